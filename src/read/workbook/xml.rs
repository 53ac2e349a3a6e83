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
            let name = rest[..equals].trim_ascii();
            let (quote, value) = rest[equals + 1..].trim_ascii_start().split_first()?;
            let len = value.iter().position(|byte| byte == quote)?;
            rest = &value[len + 1..];
            Some((without_prefix(name), &value[..len]))
        })
    }

    pub fn attribute(&self, name: &str) -> Option<String> {
        let (_, value) = self.attributes().find(|(key, _)| *key == name.as_bytes())?;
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

/// The name of the last tag of XML that is not well formed.
pub const BROKEN: &[u8] = b"<";

/// The tags in some XML. Character data, comments and instructions are text of the tag before them.
#[inline]
pub fn tags(xml: &[u8]) -> impl Iterator<Item = Tag<'_>> {
    let mut rest = &xml[memchr::memchr(b'<', xml).unwrap_or(xml.len())..];
    std::iter::from_fn(move || {
        if rest.is_empty() {
            return None;
        }
        let broken = Tag {
            name: BROKEN,
            attributes: &[],
            is_end: false,
            is_empty: false,
            text: &[],
        };
        let (tag, after) = first_tag(rest).unwrap_or((broken, &[]));
        rest = after;
        Some(tag)
    })
}

/// Where the tag or comment that `xml` starts with ends.
#[inline(always)]
fn tag_end(xml: &[u8]) -> Option<usize> {
    if xml.starts_with(b"<!--") {
        return Some(memchr::memmem::find(xml, b"-->")? + 2);
    }
    let mut quote = 0;
    for (at, byte) in xml.iter().enumerate().skip(1) {
        match *byte {
            b'<' => return None,
            b'>' if quote == 0 => return Some(at),
            b'"' | b'\'' if quote == 0 => quote = *byte,
            other if other == quote => quote = 0,
            _ => {}
        }
    }
    None
}

const CHARACTER_DATA: &[u8] = b"<![CDATA[";

/// What opens and what closes the markup at the start of `xml`, if that may stand within a text.
#[inline(always)]
fn enclosure_at(xml: &[u8]) -> Option<(&'static [u8], &'static [u8])> {
    match xml {
        [b'<', b'!', b'-', b'-', ..] => Some((b"<!--", b"-->")),
        [b'<', b'?', ..] => Some((b"<?", b"?>")),
        [b'<', b'!', ..] if xml.starts_with(CHARACTER_DATA) => Some((CHARACTER_DATA, b"]]>")),
        _ => None,
    }
}

/// The tag that `xml` starts with, and the XML from the next one on.
#[inline(always)]
fn first_tag(xml: &[u8]) -> Option<(Tag<'_>, &[u8])> {
    let end = tag_end(xml)?;
    let inside = &xml[1..end];
    let after = &xml[end + 1..];
    let mut len = 0;
    loop {
        if after.get(len) != Some(&b'<') {
            len += memchr::memchr(b'<', &after[len..]).unwrap_or(after.len() - len);
        }
        let Some((_, closing)) = enclosure_at(&after[len..]) else {
            break;
        };
        len += memchr::memmem::find(&after[len..], closing)?;
    }
    let is_end = inside.first() == Some(&b'/');
    let is_empty = inside.last() == Some(&b'/');
    let inside = inside.get(usize::from(is_end)..inside.len() - usize::from(is_empty))?;
    let name_len = inside.iter().position(|byte| *byte <= b' ');
    let (name, attributes) = inside.split_at(name_len.unwrap_or(inside.len()));
    let tag = Tag {
        name: without_prefix(name),
        attributes,
        is_end,
        is_empty,
        text: &after[..len],
    };
    Some((tag, &after[len..]))
}

/// Appends text without XML's escapes, and without Excel's own: `_x000D_`.
pub fn push_unescaped(mut text: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = text
        .iter()
        .position(|byte| matches!(byte, b'&' | b'_' | b'<' | b'\r'))
    {
        out.extend_from_slice(&text[..at]);
        text = &text[at..];
        let len = if let Some((opening, closing)) = enclosure_at(text) {
            let inside = &text[opening.len()..];
            let len = memchr::memmem::find(inside, closing).unwrap_or(inside.len());
            if opening == CHARACTER_DATA {
                out.extend_from_slice(&inside[..len]);
            }
            text.len().min(opening.len() + len + closing.len())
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
        [b'_', ..] => {
            // A character beyond the first 65,536 is two escapes, as in UTF-16.
            let units = text.as_chunks().0.iter().take(2).map_while(escaped_unit);
            let character = char::decode_utf16(units).next()?.ok()?;
            Some((character, character.len_utf16() * "_x0000_".len()))
        }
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
                    .find(|(entity, _)| entity.as_bytes() == name)?
                    .1
                }
            };
            Some((character, end + 1))
        }
        _ => None,
    }
}

fn escaped_unit(escape: &[u8; 7]) -> Option<u16> {
    let [b'_', b'x', digits @ .., b'_'] = escape else {
        return None;
    };
    digits.iter().try_fold(0, |unit, digit| {
        Some(unit << 4 | char::from(*digit).to_digit(16)? as u16)
    })
}

/// Cuts XML after the end tags of one element.
pub struct AfterEach(pub &'static str);

impl Framing for AfterEach {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        let end_of_tag = |at: usize| {
            let open = memchr::memrchr(b'<', &window[..at])?;
            let rest = window[at + self.0.len()..]
                .trim_ascii_start()
                .strip_prefix(b">")?;
            let is_end_tag = window[open + 1] == b'/' && matches!(window[at - 1], b'/' | b':');
            is_end_tag.then(|| window.len() - rest.len())
        };
        Ok(memchr::memmem::rfind_iter(window, self.0).find_map(end_of_tag))
    }

    /// Rows need not give their numbers, so they are counted.
    fn carry(&self, piece: &[u8], carried: u64) -> u64 {
        let mut openings = tags(piece)
            .filter(|tag| tag.name == self.0.as_bytes() && !tag.is_end)
            .peekable();
        match openings.peek() {
            Some(first) if self.0 == "row" && first.attribute("r").is_none() => {
                carried + openings.count() as u64
            }
            _ => carried,
        }
    }
}
