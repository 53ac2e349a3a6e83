//! Takes from the tokenizer just what tables need: tags with their spans, and text.

use html5gum::{Emitter, IoReader, State, Tokenizer};

use crate::base::error::{Error, Result};
use crate::base::limits::MAX_RECORD_BYTES;
use crate::read::packing::{ByteStream, read_error};

/// No name or value that matters is longer.
const LONGEST_KEPT: usize = 256;

/// A start or end tag.
#[derive(Default)]
pub struct Tag {
    /// In lower case.
    pub name: Vec<u8>,
    pub is_end: bool,
    pub columns: Option<u64>,
    pub rows: Option<u64>,
    pub id: Vec<u8>,
    /// Its style or an attribute says that it is not shown, or it is the mark of a footnote.
    pub is_hidden: bool,
}

/// What is told of a page's content, in order.
pub trait Content {
    fn tag(&mut self, tag: &Tag) -> Result<()>;
    /// One text may come in several parts, which may cut a character.
    fn text(&mut self, text: &[u8]) -> Result<()>;
}

/// Puts tags together from the tokenizer's calls.
struct TagEmitter<'a, C> {
    content: &'a mut C,
    tag: Tag,
    is_self_closing: bool,
    attribute: Vec<u8>,
    value: Vec<u8>,
    /// The element whose content is no markup and no text, as that of a script is.
    raw_element: Vec<u8>,
    error: Option<Error>,
}

pub fn tokenize(text: ByteStream, content: &mut impl Content) -> Result<()> {
    let emitter = TagEmitter {
        content,
        tag: Tag::default(),
        is_self_closing: false,
        attribute: Vec::new(),
        value: Vec::new(),
        raw_element: Vec::new(),
        error: None,
    };
    let mut buffer = vec![0; 256 << 10];
    match Tokenizer::new_with_emitter(IoReader::new_with_buffer(text, &mut buffer), emitter).next()
    {
        Some(Ok(error)) => Err(error),
        Some(Err(error)) => Err(read_error(error)),
        None => Ok(()),
    }
}

pub fn too_long() -> Error {
    Error::limit(format!(
        "a row of its HTML is longer than the limit of {} MiB",
        MAX_RECORD_BYTES >> 20
    ))
}

#[inline]
fn push_start(out: &mut Vec<u8>, bytes: &[u8]) {
    out.extend_from_slice(&bytes[..bytes.len().min(LONGEST_KEPT - out.len())]);
}

/// The digits at the start, as a browser takes them.
fn count_in(value: &[u8]) -> Option<u64> {
    let digits = value
        .trim_ascii_start()
        .iter()
        .take_while(|byte| byte.is_ascii_digit());
    digits
        .map(|digit| u64::from(digit - b'0'))
        .reduce(|count, digit| count.saturating_mul(10).saturating_add(digit))
}

impl<C: Content> TagEmitter<'_, C> {
    #[inline]
    fn start_tag(&mut self, is_end: bool) {
        self.tag.name.clear();
        self.tag.id.clear();
        self.tag.is_end = is_end;
        self.tag.columns = None;
        self.tag.rows = None;
        self.tag.is_hidden = false;
        self.is_self_closing = false;
        self.attribute.clear();
    }

    #[inline]
    fn end_attribute(&mut self) {
        match &self.attribute[..] {
            b"colspan" => self.tag.columns = count_in(&self.value),
            b"rowspan" => self.tag.rows = count_in(&self.value),
            b"id" => self.tag.id.clone_from(&self.value),
            // Wikis mark the numbers of their footnotes so.
            b"class" => {
                self.tag.is_hidden |= self.tag.name == b"sup" && self.value.ends_with(b"reference")
            }
            b"hidden" => self.tag.is_hidden = true,
            b"style" => {
                self.value.retain(|byte| *byte != b' ');
                self.tag.is_hidden |= self
                    .value
                    .split(|byte| *byte == b';')
                    .any(|rule| rule == b"display:none");
            }
            _ => {}
        }
        self.attribute.clear();
        self.value.clear();
    }

    #[inline]
    fn note(&mut self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.error.get_or_insert(error);
        }
    }
}

impl<C: Content> Emitter for TagEmitter<'_, C> {
    /// The only token is the first error, which stops the tokenizer.
    type Token = Error;

    #[inline]
    fn pop_token(&mut self) -> Option<Error> {
        self.error.take()
    }

    #[inline]
    fn emit_string(&mut self, text: &[u8]) {
        if self.raw_element.is_empty() {
            let outcome = self.content.text(text);
            self.note(outcome);
        }
    }

    fn init_start_tag(&mut self) {
        self.start_tag(false);
    }

    fn init_end_tag(&mut self) {
        self.start_tag(true);
    }

    #[inline]
    fn push_tag_name(&mut self, name: &[u8]) {
        push_start(&mut self.tag.name, name);
    }

    fn init_attribute(&mut self) {
        self.end_attribute();
    }

    #[inline]
    fn push_attribute_name(&mut self, name: &[u8]) {
        push_start(&mut self.attribute, name);
    }

    #[inline]
    fn push_attribute_value(&mut self, value: &[u8]) {
        push_start(&mut self.value, value);
    }

    fn set_self_closing(&mut self) {
        self.is_self_closing = true;
    }

    #[inline]
    fn emit_current_tag(&mut self) -> Option<State> {
        self.end_attribute();
        self.raw_element.clear();
        let outcome = self.content.tag(&self.tag);
        self.note(outcome);
        // XHTML closes an empty script within its start tag.
        if self.tag.is_end || self.is_self_closing {
            return None;
        }
        let state = match &self.tag.name[..] {
            b"script" => State::ScriptData,
            b"style" | b"title" | b"iframe" | b"noembed" => State::RawText,
            _ => return None,
        };
        self.raw_element.clone_from(&self.tag.name);
        Some(state)
    }

    fn current_is_appropriate_end_tag_token(&mut self) -> bool {
        self.tag.is_end && self.tag.name == self.raw_element
    }

    #[inline]
    fn should_emit_errors(&mut self) -> bool {
        false
    }

    // Comments, document types and instructions hold no cells.
    fn set_last_start_tag(&mut self, _: Option<&[u8]>) {}
    fn emit_eof(&mut self) {}
    fn emit_error(&mut self, _: html5gum::Error) {}
    fn init_comment(&mut self) {}
    fn push_comment(&mut self, _: &[u8]) {}
    fn emit_current_comment(&mut self) {}
    fn init_doctype(&mut self) {}
    fn push_doctype_name(&mut self, _: &[u8]) {}
    fn set_force_quirks(&mut self) {}
    fn set_doctype_public_identifier(&mut self, _: &[u8]) {}
    fn set_doctype_system_identifier(&mut self, _: &[u8]) {}
    fn push_doctype_public_identifier(&mut self, _: &[u8]) {}
    fn push_doctype_system_identifier(&mut self, _: &[u8]) {}
    fn emit_current_doctype(&mut self) {}
    fn init_processing_instruction(&mut self) {}
    fn push_processing_instruction_target(&mut self, _: &[u8]) {}
    fn push_processing_instruction_data(&mut self, _: &[u8]) {}
    fn emit_current_processing_instruction(&mut self) {}
}
