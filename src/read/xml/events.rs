//! Walks through a piece of XML. No document type is read, and no entity that one defines is expanded.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};

use crate::base::code::Code;
use crate::base::error::{Cause, Error, Result};
use crate::base::notice::Notice;
use crate::base::wording::quoted;
use crate::kernel::lines::count_lines;

pub fn broken_xml(cause: impl Into<Cause>) -> Error {
    Error::damaged("its XML is broken", cause)
}

/// A start tag.
pub struct Tag<'a> {
    start: &'a BytesStart<'a>,
    /// Where it starts in its piece.
    pub at: usize,
}

/// An attribute, whose value is still escaped.
pub struct Attribute<'a> {
    pub name: &'a str,
    pub written: Cow<'a, str>,
}

impl<'a> Tag<'a> {
    #[inline(always)]
    pub fn name(&self) -> &'a str {
        self.start.name().0
    }

    /// Without those that only say how to read the XML.
    #[inline(always)]
    pub fn attributes(&self) -> impl Iterator<Item = Result<Attribute<'a>>> + use<'a> {
        let mut all = self.start.attributes();
        all.with_checks(false);
        let is_syntax = |name: &str| {
            name.starts_with('x')
                && (name == "xmlns"
                    || name.starts_with("xmlns:")
                    || name == "xsi:nil"
                    || name == "xml:space")
                || name.ends_with("chemaLocation")
        };
        all.filter_map(move |attribute| match attribute {
            Ok(attribute) if is_syntax(attribute.key.0) => None,
            Ok(attribute) => Some(Ok(Attribute {
                name: attribute.key.0,
                written: attribute.value,
            })),
            Err(error) => Some(Err(broken_xml(error))),
        })
    }

    #[inline(always)]
    pub fn has_attributes(&self) -> bool {
        !self.start.attributes_raw().is_empty()
    }

    /// The value of the first attribute whose name passes a test.
    pub fn attribute(&self, is_wanted: impl Fn(&str) -> bool) -> Option<Cow<'a, str>> {
        let found = self
            .attributes()
            .map_while(Result::ok)
            .find(|attribute| is_wanted(attribute.name))?;
        Some(found.into_value(&mut |_| {}))
    }
}

impl<'a> Attribute<'a> {
    /// `unknown` is told of each entity that stays as it is written.
    #[inline(always)]
    pub fn into_value(self, unknown: &mut dyn FnMut(&str)) -> Cow<'a, str> {
        if self.written.contains('&') {
            unescaped(&self.written, unknown).into()
        } else {
            self.written
        }
    }
}

fn unescaped(written: &str, unknown: &mut dyn FnMut(&str)) -> String {
    let mut parts = written.split('&').peekable();
    let mut value = parts.next().unwrap_or_default().to_owned();
    while let Some(part) = parts.next() {
        let (name, rest) = part.split_once(';').unwrap_or_default();
        let of_pair = parts.peek().filter(|_| rest.is_empty()).and_then(|next| {
            let (second, rest) = next.split_once(';')?;
            Some((paired_character(name, second)?, rest))
        });
        parts.next_if(|_| of_pair.is_some());
        match of_pair.or(character_named(name).map(|character| (character, rest))) {
            Some((character, rest)) => {
                value.push(character);
                value.push_str(rest);
            }
            None => {
                if is_entity(name) {
                    unknown(name);
                }
                value.push('&');
                value.push_str(part);
            }
        }
    }
    value
}

/// Java programs write an emoji as its two halves in UTF-16.
fn paired_character(first: &str, second: &str) -> Option<char> {
    let unit = |name: &str| u16::try_from(number_in(name)?).ok();
    let character = char::decode_utf16([unit(first)?, unit(second)?])
        .next()?
        .ok()?;
    (character.len_utf16() == 2).then_some(character)
}

/// What stands between a stray `&` and a later `;` is mostly no name.
fn is_entity(name: &str) -> bool {
    !name.is_empty()
        && name
            .chars()
            .all(|letter| letter.is_alphanumeric() || "#_-.:".contains(letter))
}

/// The character for `amp`, `#38` or `#x26`.
fn character_named(name: &str) -> Option<char> {
    match number_in(name) {
        Some(number) => char::from_u32(number),
        None => resolve_xml_entity(name)?.chars().next(),
    }
}

fn number_in(name: &str) -> Option<u32> {
    match name.strip_prefix("#x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => name.strip_prefix('#')?.parse().ok(),
    }
}

pub fn entity_warning(name: &str) -> Notice {
    let written = quoted(&format!("&{name};"));
    Code::EntitiesKept.warning(format!(
        "entities such as {written} were kept as they are written, as no DTD is read"
    ))
}

/// What is told of a piece's content, in order.
pub trait Visitor {
    fn open(&mut self, tag: &Tag<'_>) -> Result<()>;
    /// One text may come in several parts.
    fn text(&mut self, text: &str);
    /// `end` is where the end tag ends in the piece.
    fn close(&mut self, name: &str, end: usize) -> Result<()>;
    fn unknown_entity(&mut self, _name: &str) {}
}

/// The piece starts and ends between two tags, but may close elements that an earlier one has opened.
pub fn walk(piece: &str, first_line: u64, visitor: &mut impl Visitor) -> Result<()> {
    // The reader would skip a byte-order mark without counting it.
    let xml = piece.trim_start_matches('\u{feff}');
    let skipped = piece.len() - xml.len();
    let mut reader = Reader::from_str(xml);
    let config = reader.config_mut();
    config.allow_dangling_amp = true;
    config.allow_unmatched_ends = true;
    config.check_end_names = false;
    let position = |reader: &Reader<&[u8]>| skipped + reader.buffer_position() as usize;
    loop {
        let at = position(&reader);
        let outcome = match reader.read_event() {
            Ok(Event::Start(start)) => visitor.open(&Tag { start: &start, at }),
            Ok(Event::End(end)) => visitor.close(end.name().0, position(&reader)),
            Ok(Event::Empty(start)) => {
                let tag = Tag { start: &start, at };
                visitor
                    .open(&tag)
                    .and_then(|()| visitor.close(tag.name(), position(&reader)))
            }
            Ok(Event::Eof) => return Ok(()),
            Ok(other) => {
                tell_text(&other, visitor);
                continue;
            }
            Err(error) => Err(broken_xml(error)),
        };
        if let Err(error) = outcome {
            return Err(
                error.at_line(first_line + count_lines(&piece.as_bytes()[..at.min(piece.len())]))
            );
        }
    }
}

#[inline(always)]
fn tell_text(event: &Event<'_>, visitor: &mut impl Visitor) {
    match event {
        Event::Text(text) => visitor.text(text),
        Event::CData(text) => visitor.text(text),
        Event::GeneralRef(name) => match character_named(name) {
            Some(character) => visitor.text(character.encode_utf8(&mut [0; 4])),
            None => {
                if is_entity(name) {
                    visitor.unknown_entity(name);
                }
                for part in ["&", name, ";"] {
                    visitor.text(part);
                }
            }
        },
        _ => {}
    }
}
