//! Cuts XML before tags, and never within a comment or the like.

use memchr::memmem;

use crate::base::error::{Error, Result};
use crate::kernel::strings::string_of;
use crate::read::reader::{CHUNK_BYTES, SAMPLE_BYTES};
use crate::read::stored::Stored;
use crate::read::text::cut::{Cutter, Framing};

/// Some XML from one place between tags to another.
pub struct XmlPiece {
    pub text: String,
    pub offset: u64,
    pub first_line: u64,
}

/// The text was valid when it was first read.
pub fn text_of(bytes: Vec<u8>) -> Result<String> {
    string_of(bytes).map_err(|_| Error::changed_input())
}

/// A whole document. The pieces grow from the size of a sample, unless `chunk_bytes` asks for smaller ones.
pub fn pieces(
    stored: &Stored,
    chunk_bytes: Option<usize>,
) -> Result<impl Iterator<Item = Result<XmlPiece>> + use<>> {
    const PIECES_OF_ONE_SIZE: u64 = 64;
    let mut cutter = Cutter::new(stored.open()?, 1);
    let mut next_offset = 0;
    let mut next = move || {
        let usual = (next_offset / PIECES_OF_ONE_SIZE)
            .clamp(SAMPLE_BYTES as u64, CHUNK_BYTES as u64) as usize;
        let Some(piece) = cutter.next(usual.min(chunk_bytes.unwrap_or(usual)), &BeforeTags)? else {
            return Ok(None);
        };
        let offset = next_offset;
        next_offset += piece.data.len() as u64;
        Ok(Some(XmlPiece {
            text: text_of(piece.data)?,
            offset,
            first_line: piece.first_line,
        }))
    };
    Ok(std::iter::from_fn(move || next().transpose()))
}

/// The framing of XML.
struct BeforeTags;

impl Framing for BeforeTags {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        let mut clear_from = 0;
        let mut last_enclosure = 0;
        let mut limit = window.len();
        for mark in memchr::memchr2_iter(b'!', b'?', window) {
            if mark <= clear_from || window[mark - 1] != b'<' {
                continue;
            }
            last_enclosure = mark - 1;
            match enclosure_len(&window[last_enclosure..]) {
                Some(len) => clear_from = last_enclosure + len,
                None => {
                    limit = clear_from;
                    break;
                }
            }
        }
        let last_tag = memchr::memrchr(b'<', &window[clear_from..limit]).map(|at| clear_from + at);
        Ok(Some(last_tag.unwrap_or(last_enclosure)).filter(|end| *end > 0))
    }
}

/// The length of the comment, character data, instruction or document type at the start of `xml`, if it ends there.
fn enclosure_len(xml: &[u8]) -> Option<usize> {
    let up_to = |from: usize, closing: &[u8]| {
        Some(from + memmem::find(xml.get(from..)?, closing)? + closing.len())
    };
    match xml {
        [b'<', b'?', ..] => up_to(2, b"?>"),
        [b'<', b'!', b'-', ..] => up_to(4, b"-->"),
        [b'<', b'!', b'[', ..] => up_to(3, b"]]>"),
        _ => document_type_len(xml),
    }
}

/// Its declarations have brackets, quotes and comments of their own.
fn document_type_len(xml: &[u8]) -> Option<usize> {
    let mut depth = 0_usize;
    let mut at = 0;
    loop {
        at += match &xml[at..] {
            rest @ ([b'<', b'!', b'-', ..] | [b'<', b'?', ..]) => enclosure_len(rest)?,
            [quote @ (b'"' | b'\''), rest @ ..] => memchr::memchr(*quote, rest)? + 2,
            [b'>', ..] if depth == 1 => return Some(at + 1),
            [byte, ..] => {
                depth = depth + usize::from(*byte == b'<') - usize::from(*byte == b'>');
                1
            }
            [] => return None,
        };
    }
}
