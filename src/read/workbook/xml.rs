//! The little of XML that a sheet's cells need. PERF: a general parser takes several times as long over them.

use crate::base::error::Result;
use crate::read::text::cut::Framing;

/// A start, end or empty tag, with the text that follows it.
pub struct Tag<'a> {
    /// Without any prefix.
    pub name: &'a [u8],
    attributes: &'a [u8],
    pub is_end: bool,
    pub is_empty: bool,
    /// Still escaped.
    pub text: &'a [u8],
}

impl<'a> Tag<'a> {
    /// The attributes' names, without any prefix, and their values, still escaped.
    #[inline]
    pub fn attributes(&self) -> impl Iterator<Item = (&'a [u8], &'a [u8])> + use<'a> {
        let mut rest = self.attributes;
        std::iter::from_fn(move || {
            let equals = rest.iter().position(|byte| *byte == b'=')?;
            let (name, (quote, value)) = (
                rest[..equals].trim_ascii(),
                rest[equals + 1..].trim_ascii_start().split_first()?,
            );
            let len = value.iter().position(|byte| byte == quote)?;
            rest = &value[len + 1..];
            Some((without_prefix(name), &value[..len]))
        })
    }

    pub fn attribute(&self, name: &str) -> Option<String> {
        let (_, value) = self.attributes().find(|(own, _)| *own == name.as_bytes())?;
        let mut text = Vec::new();
        push_unescaped(value, &mut text);
        String::from_utf8(text).ok()
    }
}

#[inline]
fn without_prefix(name: &[u8]) -> &[u8] {
    name.iter()
        .position(|byte| *byte == b':')
        .map_or(name, |colon| &name[colon + 1..])
}

/// The tags in some XML. A section of character data is text of the tag before it.
#[inline]
pub fn tags(xml: &[u8]) -> impl Iterator<Item = Tag<'_>> {
    let mut rest = &xml[memchr::memchr(b'<', xml).unwrap_or(xml.len())..];
    std::iter::from_fn(move || {
        let mut quote = 0;
        let ends_tag = |byte: &u8| {
            quote = if quote == 0 && matches!(byte, b'"' | b'\'') {
                *byte
            } else if *byte == quote {
                0
            } else {
                quote
            };
            *byte == b'>' && quote == 0
        };
        let end = if rest.starts_with(b"<!--") {
            memchr::memmem::find(rest, b"-->")? + 2
        } else {
            rest.iter().position(ends_tag)?
        };
        let (inside, after) = (&rest[1..end], &rest[end + 1..]);
        let mut len = 0;
        loop {
            len += if after.get(len) == Some(&b'<') {
                0
            } else {
                memchr::memchr(b'<', &after[len..]).unwrap_or(after.len() - len)
            };
            if !after[len..].starts_with(b"<![CDATA[") {
                break;
            }
            len += memchr::memmem::find(&after[len..], b"]]>")?;
        }
        rest = &after[len..];
        let (is_end, is_empty) = (inside.first() == Some(&b'/'), inside.last() == Some(&b'/'));
        let inside = inside
            .get(usize::from(is_end)..inside.len() - usize::from(is_empty))
            .unwrap_or_default();
        let (name, attributes) = inside.split_at(
            inside
                .iter()
                .position(|byte| *byte <= b' ')
                .unwrap_or(inside.len()),
        );
        Some(Tag {
            name: without_prefix(name),
            attributes,
            is_end,
            is_empty,
            text: &after[..len],
        })
    })
}

/// Appends text without XML's escapes, and without Excel's own: `_x000D_`.
pub fn push_unescaped(mut text: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = text
        .iter()
        .position(|byte| matches!(byte, b'&' | b'_' | b'<' | b'\r'))
    {
        out.extend_from_slice(&text[..at]);
        text = &text[at..];
        let len = if let Some(data) = text.strip_prefix(b"<![CDATA[") {
            let len = memchr::memmem::find(data, b"]]>").unwrap_or(data.len());
            out.extend_from_slice(&data[..len]);
            text.len().min(len + b"<![CDATA[]]>".len())
        } else {
            let (character, len) = escaped_character(text).unwrap_or((char::from(text[0]), 1));
            out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            len
        };
        text = &text[len..];
    }
    out.extend_from_slice(text);
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
fn escaped_character(text: &[u8]) -> Option<(char, usize)> {
    let numbered = |digits: &[u8], radix| {
        char::from_u32(u32::from_str_radix(std::str::from_utf8(digits).ok()?, radix).ok()?)
    };
    match text {
        [b'\r', b'\n', ..] => Some(('\n', 2)),
        [b'_', b'x', _, _, _, _, b'_', ..] => Some((numbered(&text[2..6], 16)?, 7)),
        [b'&', ..] => {
            let end = text.iter().take(12).position(|byte| *byte == b';')?;
            let character = match &text[1..end] {
                [b'#', b'x', digits @ ..] => numbered(digits, 16)?,
                [b'#', digits @ ..] => numbered(digits, 10)?,
                name => {
                    [
                        ("lt", '<'),
                        ("gt", '>'),
                        ("amp", '&'),
                        ("quot", '"'),
                        ("apos", '\''),
                    ]
                    .into_iter()
                    .find(|(own, _)| own.as_bytes() == name)?
                    .1
                }
            };
            Some((character, end + 1))
        }
        _ => None,
    }
}

/// Cuts XML after the end tags of one element.
pub struct AfterEach(pub &'static str);

impl Framing for AfterEach {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        let ending = format!("{}>", self.0);
        let is_end_tag = |at: &usize| {
            memchr::memrchr(b'<', &window[..*at]).is_some_and(|open| {
                window[open + 1] == b'/' && matches!(window[at - 1], b'/' | b':')
            })
        };
        Ok(memchr::memmem::rfind_iter(window, &ending)
            .find(is_end_tag)
            .map(|at| at + ending.len()))
    }

    /// Rows need not give their numbers, so they are counted.
    fn carry(&self, piece: &[u8], carried: u64) -> u64 {
        let mut own = tags(piece)
            .filter(|tag| tag.name == self.0.as_bytes() && !tag.is_end)
            .peekable();
        match own.peek() {
            Some(first) if self.0 == "row" && first.attribute("r").is_none() => {
                carried + own.count() as u64
            }
            _ => carried,
        }
    }
}
