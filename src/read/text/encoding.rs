//! Text encodings: told by a mark, a setting or the bytes, and turned into UTF-8.

use std::io::{BufReader, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::base::error::{Error, Result};
use crate::base::wording::quoted;
use crate::kernel::lines::count_lines;
use crate::layout::encodings::best_encoding;
use crate::read::packing::{ByteStream, fill};
use crate::table::chunk::{LineRemark, Treatment};

pub fn named(label: &str) -> Result<&'static Encoding> {
    let alias = match label.to_ascii_lowercase().as_str() {
        "cp932" => "shift_jis".to_owned(),
        "cp936" => "gbk".to_owned(),
        "cp949" => "euc-kr".to_owned(),
        "latin-1" => "latin1".to_owned(),
        "utf-8-sig" => "utf-8".to_owned(),
        other => other.replace("-16-", "-16"),
    };
    Encoding::for_label_no_replacement(alias.as_bytes()).ok_or_else(|| {
        Error::settings(format!("there is no encoding {}", quoted(label))).with_help(
            "try utf-8, utf-16le, windows-1250 to windows-1258, shift_jis, gbk, big5 or euc-kr",
        )
    })
}

/// What the first bytes prove: a byte-order mark, or the zeros of UTF-16.
pub fn marked(start: &[u8]) -> Result<Option<&'static Encoding>> {
    if start.starts_with(b"\xFF\xFE\0\0") || start.starts_with(b"\0\0\xFE\xFF") {
        return Err(Error::bad_input("it is in UTF-32, which is not supported")
            .with_help("save it as UTF-8"));
    }
    let pairs = &start.as_chunks::<2>().0[..(start.len() / 2).min(512)];
    let is_mostly_zero = |side: usize| {
        pairs
            .iter()
            .filter(|pair| pair[side] == 0 && pair[1 - side] != 0)
            .count()
            * 3
            > pairs.len().max(3)
    };
    let unmarked = [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|(side, _)| is_mostly_zero(*side))
        .map(|(_, encoding)| encoding);
    Ok(Encoding::for_bom(start)
        .map(|(encoding, _)| encoding)
        .or(unmarked))
}

/// The encoding that a text seems to be in.
pub struct Guess {
    pub encoding: &'static Encoding,
    /// It has only the usual signs, or enough foreign words to go by.
    pub is_sure: bool,
}

/// Reads to the end, unless the answer is clear before. UTF-8 wins if most of what is not ASCII is UTF-8.
pub fn guess(reader: &mut dyn Read) -> Result<Guess> {
    /// A few words use fewer distinct bytes than this.
    const VARIED: usize = 48;
    const ENOUGH_BYTES: usize = 256 << 10;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let mut valid = 0;
    let mut invalid = 0;
    let mut clean_lines = 0;
    let mut dirty_lines = 0;
    let mut buffer = Vec::new();
    let mut has_ended = false;
    let mut is_lone_bytes = true;
    let mut foreign_lines = Vec::new();
    while !has_ended && foreign_lines.len() < ENOUGH_BYTES {
        let wanted = buffer.len() + (64 << 10);
        has_ended = fill(reader, &mut buffer, wanted)?;
        let whole = if has_ended {
            buffer.len()
        } else {
            memchr::memrchr2(b'\n', b'\r', &buffer).map_or(buffer.len(), |end| end + 1)
        };
        for line in buffer[..whole]
            .split_inclusive(|byte| matches!(byte, b'\n' | b'\r'))
            .filter(|line| !line.is_ascii())
        {
            for piece in line.utf8_chunks() {
                valid += piece
                    .valid()
                    .chars()
                    .filter(|character| !character.is_ascii())
                    .count();
                invalid += usize::from(!piece.invalid().is_empty());
            }
            *if std::str::from_utf8(line).is_ok() {
                &mut clean_lines
            } else {
                &mut dirty_lines
            } += 1;
            is_lone_bytes &= line.iter().all(|byte| {
                byte.is_ascii()
                    || b"\x80\x91\x92\x93\x94\x96\x97\xA0\xA3\xA7\xA9\xAE\xB0\xB2\xB3\xB5"
                        .contains(byte)
            }) && !line
                .windows(2)
                .any(|pair| !pair[0].is_ascii() && !pair[1].is_ascii());
            detector.feed(line, false);
            foreign_lines.extend_from_slice(line);
        }
        buffer.drain(..whole);
    }
    let encoding = if clean_lines >= dirty_lines || valid > 2 * invalid {
        // Pairs of bytes in East Asian encodings are often valid UTF-8 by chance, but whole lines are not.
        UTF_8
    } else if is_lone_bytes {
        // Only signs such as ° and £: the detector has no words to go by, and would guess wildly.
        WINDOWS_1252
    } else {
        best_encoding(&foreign_lines, detector.guess(None, Utf8Detection::Deny))
    };
    let distinct = (0x80..=0xFF)
        .filter(|byte| foreign_lines.contains(byte))
        .count();
    Ok(Guess {
        encoding,
        is_sure: is_lone_bytes || distinct >= VARIED,
    })
}

/// UTF-8 passes through untouched, with its byte-order mark.
pub fn decoded(reader: ByteStream, encoding: &'static Encoding) -> ByteStream {
    if encoding == UTF_8 {
        return reader;
    }
    let decoder = encoding_rs_io::DecodeReaderBytesBuilder::new()
        .encoding(Some(encoding))
        .build(reader);
    // Asked for fewer than four bytes at a time, the decoder loses the end of the text's last character.
    Box::new(BufReader::new(decoder))
}

/// The text, with each byte that is not UTF-8 read as Windows-1252 so that it is not lost.
pub fn mended_text(data: &[u8]) -> String {
    let mut text = String::with_capacity(data.len() + data.len() / 8);
    for piece in data.utf8_chunks() {
        text.push_str(piece.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(piece.invalid()).0);
    }
    text
}

/// The places that [`mended_text`] changes.
pub fn stray_bytes(data: &[u8], first_line: u64) -> LineRemark {
    let first = data
        .utf8_chunks()
        .next()
        .map_or(0, |piece| piece.valid().len());
    let count = data
        .utf8_chunks()
        .filter(|piece| !piece.invalid().is_empty())
        .count();
    remark(
        mended_text(data).as_bytes(),
        first,
        count as u64,
        first_line,
    )
}

/// The places where a decoder met bytes that its encoding does not have.
pub fn replacements(data: &[u8], first_line: u64) -> Option<LineRemark> {
    let mut found = memchr::memmem::find_iter(data, "\u{fffd}");
    Some(remark(
        data,
        found.next()?,
        1 + found.count() as u64,
        first_line,
    ))
}

fn remark(data: &[u8], at: usize, count: u64, first_line: u64) -> LineRemark {
    let start = memchr::memrchr2(b'\n', b'\r', &data[..at]).map_or(0, |end| end + 1);
    let end = memchr::memchr2(b'\n', b'\r', &data[at..]).map_or(data.len(), |end| at + end);
    let first_text = String::from_utf8_lossy(&data[start..end.min(start + 400)]).into_owned();
    LineRemark {
        treatment: Treatment::DecodedStrayByte,
        count,
        first_line: first_line + count_lines(&data[..start]),
        first_text,
    }
}

/// A shorter run of NUL may be content.
const NUL_RUN: &[u8] = &[0; 4];

/// Takes out the runs of NUL that a power cut leaves in a file. One that cuts a line short ends that line.
pub fn drop_nul_runs(data: &mut Vec<u8>, first_line: u64) -> Option<LineRemark> {
    let first = memchr::memchr(0, data)
        .and_then(|at| Some(at + memchr::memmem::find(&data[at..], NUL_RUN)?))?;
    let mut kept = Vec::with_capacity(data.len());
    let mut rest = &data[..];
    let mut count = 0;
    while let Some(at) = memchr::memmem::find(rest, NUL_RUN) {
        kept.extend_from_slice(&rest[..at]);
        rest = &rest[at + rest[at..].iter().take_while(|byte| **byte == 0).count()..];
        let is_in_line =
            |byte: Option<&u8>| byte.is_some_and(|byte| !matches!(byte, b'\n' | b'\r'));
        if is_in_line(kept.last()) && is_in_line(rest.first()) {
            kept.push(b'\n');
        }
        count += 1;
    }
    kept.extend_from_slice(rest);
    *data = kept;
    Some(LineRemark {
        treatment: Treatment::SkippedZeros,
        ..remark(data, first, count, first_line)
    })
}

/// Whether the start of a file has too many NULs to be text, not counting long runs of them among text.
pub fn is_binary(text: &[u8]) -> bool {
    const ONE_IN: usize = 20;
    let start = &text[..text.len().min(4096)];
    if !start.contains(&0) {
        return false;
    }
    let runs = start
        .chunk_by(|a, b| (*a == 0) == (*b == 0))
        .filter(|run| run[0] == 0);
    let has_only_long_runs = start.first() != Some(&0)
        && runs.clone().all(|run| run.len() >= 4 * NUL_RUN.len())
        && start.iter().all(|byte| !matches!(byte, 1..=8));
    !has_only_long_runs && runs.map(<[u8]>::len).sum::<usize>() * ONE_IN > start.len().max(100)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_character_survives_reads_of_any_size() {
        let cases: [(&'static Encoding, &'static [u8], &str); 3] = [
            (UTF_16LE, b"a\0\xAC\x20b", "a€\u{fffd}"),
            (encoding_rs::SHIFT_JIS, b"a\x93\xFA\x93", "a日\u{fffd}"),
            (WINDOWS_1252, b"a\x80", "a€"),
        ];
        for (encoding, bytes, expected) in cases {
            for size in 1..8 {
                let mut reader = decoded(Box::new(bytes), encoding);
                let mut text = Vec::new();
                let mut piece = vec![0; size];
                while let count @ 1.. = reader.read(&mut piece).unwrap() {
                    text.extend_from_slice(&piece[..count]);
                }
                assert_eq!(text, expected.as_bytes(), "{encoding:?} by {size}");
            }
        }
    }
}
