//! Splits a JSON object into its members. A quick scan takes the usual record, and serde_json the rest.

use std::borrow::Cow;

use serde::Deserialize;
use serde::de::{IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::extent::{plain_len, string_len, value_len};

/// One key of a record, with its value.
#[derive(Debug, PartialEq)]
pub struct JsonMember<'a> {
    /// Its value was wrapped as `{"$date": …}`.
    pub is_date: bool,
    pub name: Cow<'a, str>,
    /// A string's text, or any other value as it is written. `None` is null.
    pub value: Option<Cow<'a, str>>,
    pub is_string: bool,
}

impl JsonMember<'_> {
    pub fn is_object(&self) -> bool {
        !self.is_string
            && self
                .value
                .as_ref()
                .is_some_and(|value| value.starts_with('{'))
    }

    pub fn into_owned(self) -> JsonMember<'static> {
        let JsonMember {
            name,
            value,
            is_string,
            is_date,
        } = self;
        JsonMember {
            name: name.into_owned().into(),
            value: value.map(|value| value.into_owned().into()),
            is_string,
            is_date,
        }
    }
}

/// The same as [`split`] for a record that is an array, whose places have `names` or else numbers.
pub fn split_array<'a>(
    record: &'a str,
    names: &'a [String],
    members: &mut Vec<JsonMember<'a>>,
) -> Result<(), String> {
    members.clear();
    let refuse = |error: serde_json::Error| {
        format!(
            "it is no JSON array: {}",
            error.to_string().replace("line 1 column", "character")
        )
    };
    for (index, value) in serde_json::from_str::<Vec<&RawValue>>(record)
        .map_err(refuse)?
        .into_iter()
        .enumerate()
    {
        let name = names.get(index).map_or_else(
            || format!("column_{}", index + 1).into(),
            |name| name.into(),
        );
        members.push(member(name, value).map_err(refuse)?);
    }
    Ok(())
}

fn member<'a>(name: Cow<'a, str>, value: &'a RawValue) -> serde_json::Result<JsonMember<'a>> {
    let is_string = value.get().starts_with('"');
    let value = match value.get() {
        "null" => None,
        quoted if is_string => Some(serde_json::from_str::<Text<'_>>(quoted)?.0),
        other => Some(other.into()),
    };
    Ok(JsonMember {
        name,
        value,
        is_string,
        is_date: false,
    })
}

/// Fills `members`, or says why the record is no object.
pub fn split<'a>(record: &'a str, members: &mut Vec<JsonMember<'a>>) -> Result<(), String> {
    members.clear();
    if scan(record, members).is_some() {
        return Ok(());
    }

    let found = parse(record).or_else(|error| match with_words_quoted(record) {
        Some(mended) => {
            parse(&mended).map(|members| members.into_iter().map(JsonMember::into_owned).collect())
        }
        None => Err(error),
    });
    let in_words =
        |error: serde_json::Error| error.to_string().replace("line 1 column", "character");
    *members = found.map_err(|error| format!("it is no JSON object: {}", in_words(error)))?;
    Ok(())
}

/// `None` for a record that is not valid, or has an escape in a name.
#[inline(always)]
fn scan<'a>(record: &'a str, members: &mut Vec<JsonMember<'a>>) -> Option<()> {
    let bytes = record.as_bytes();
    let skip_spaces = |mut at: usize| {
        while bytes
            .get(at)
            .is_some_and(|byte| *byte <= b' ' && matches!(byte, b' ' | b'\t' | b'\n' | b'\r'))
        {
            at += 1;
        }
        at
    };
    // Where the byte after the next token is, if that token is `wanted`.
    let after = |at: usize, wanted: u8| {
        let at = if bytes.get(at) == Some(&wanted) {
            at
        } else {
            skip_spaces(at)
        };
        (bytes.get(at) == Some(&wanted)).then_some(at + 1)
    };
    let mut at = after(0, b'{')?;
    loop {
        let start = after(at, b'"')?;
        let end = start + plain_len(&bytes[start..])?;
        let name = Cow::Borrowed(record.get(start..end).filter(|_| bytes[end] == b'"')?);
        at = skip_spaces(after(end + 1, b':')?);
        let (value, len) = scan_value(record.get(at..)?)?;
        members.push(JsonMember {
            name,
            value,
            is_string: bytes[at] == b'"',
            is_date: false,
        });
        at = match after(at + len, b',') {
            Some(next) => next,
            None if skip_spaces(after(at + len, b'}')?) == bytes.len() => return Some(()),
            None => return None,
        };
    }
}

/// The value that `text` starts with, and its length.
#[inline(always)]
fn scan_value(text: &str) -> Option<(Option<Cow<'_, str>>, usize)> {
    let bytes = text.as_bytes();
    let len = match bytes.first()? {
        b'"' => {
            let end = 1 + plain_len(&bytes[1..])?;
            if bytes[end] == b'"' {
                return Some((Some(text.get(1..end)?.into()), end + 1));
            }
            let len = string_len(bytes)?;
            return Some((
                Some(serde_json::from_str::<Text<'_>>(text.get(..len)?).ok()?.0),
                len,
            ));
        }
        b'n' => return text.starts_with("null").then_some((None, 4)),
        b't' => text.starts_with("true").then_some(4)?,
        b'f' => text.starts_with("false").then_some(5)?,
        b'{' | b'[' => {
            let len = value_len(bytes).ok()??;
            serde_json::from_str::<IgnoredAny>(text.get(..len)?)
                .ok()
                .map(|_| len)?
        }
        _ => number_len(bytes)?,
    };
    Some((Some(text.get(..len)?.into()), len))
}

#[inline(always)]
fn number_len(bytes: &[u8]) -> Option<usize> {
    let after_digits = |from: usize| {
        let count = bytes
            .get(from..)?
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        (count > 0).then_some(from + count)
    };
    let start = usize::from(bytes.first() == Some(&b'-'));
    let mut at = after_digits(start).filter(|end| (bytes[start] != b'0') | (*end == start + 1))?;
    if bytes.get(at) == Some(&b'.') {
        at = after_digits(at + 1)?;
    }
    if matches!(bytes.get(at), Some(b'e' | b'E')) {
        at = after_digits(at + 1 + usize::from(matches!(bytes.get(at + 1), Some(b'+' | b'-'))))?;
    }
    Some(at)
}

fn parse<'a>(record: &'a str) -> serde_json::Result<Vec<JsonMember<'a>>> {
    serde_json::from_str::<Members<'_>>(record)?
        .0
        .into_iter()
        .map(|(Text(name), value)| member(name, value))
        .collect()
}

/// What Python writes for floats that JSON has no number for.
pub const NOT_FINITE: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

/// The record with those words put in quotes, if it has any outside its strings.
fn with_words_quoted(record: &str) -> Option<String> {
    let mut quoted = String::new();
    let mut rest = record;
    let mut in_string = false;
    let mut is_escaped = false;
    while let Some(first) = rest.chars().next() {
        if let Some(word) = NOT_FINITE
            .iter()
            .find(|word| !in_string && rest.starts_with(**word))
        {
            quoted += &format!("\"{word}\"");
            rest = &rest[word.len()..];
            continue;
        }
        in_string ^= first == '"' && !is_escaped;
        is_escaped = first == '\\' && !is_escaped;
        quoted.push(first);
        rest = &rest[first.len_utf8()..];
    }
    (quoted.len() > record.len()).then_some(quoted)
}

/// A string, borrowed unless it has escapes.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members, in order and with their values unparsed.
struct Members<'a>(Vec<(Text<'a>, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> std::result::Result<Self, D::Error> {
        input.deserialize_map(Members(Vec::with_capacity(16)))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scan_agrees_with_serde_json() {
        let values = [
            "0",
            "-12",
            "1.50",
            "-0.5e+3",
            "2E7",
            "true",
            "false",
            "null",
            r#""""#,
            r#""Köln 2024-01-05 09:30""#,
            r#""a\"b\\""#,
            r#""\u00e9\ud83d\ude00""#,
            "[]",
            r#"[1, "]", {"a": null}]"#,
            r#"{"b":{"c":"}"}}"#,
        ];
        let damage: Vec<char> = "\"\\{}[],:0-+.eEn \t\n\u{1}\u{c}é".chars().collect();
        let mut random = fastrand::Rng::with_seed(9);
        let mut refused = 0;
        for _ in 0..50_000 {
            let space = ["", " ", "\n\t"][random.usize(..3)];
            let members: Vec<String> = (0..random.usize(1..5))
                .map(|index| {
                    format!(
                        r#"{space}"{}":{space}{}"#,
                        "key".repeat(index),
                        values[random.usize(..values.len())]
                    )
                })
                .collect();
            let mut record: Vec<char> = format!("{{{}{space}}}", members.join(","))
                .chars()
                .collect();
            let changes = random.usize(..3);
            for _ in 0..changes {
                let at = random.usize(..record.len());
                let new = random.bool().then(|| damage[random.usize(..damage.len())]);
                record.splice(at..at + random.usize(..2), new);
            }
            let record = String::from_iter(record);
            let mut found = Vec::new();
            match scan(&record, &mut found) {
                Some(()) => assert_eq!(Some(found), parse(&record).ok(), "{record}"),
                None if changes == 0 => panic!("{record} was not scanned"),
                None => refused += 1,
            }
        }
        assert!(refused > 10_000);
    }
}
