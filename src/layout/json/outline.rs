//! What a walk through a JSON document has seen: its lists, and the plain values around them.

use std::ops::Range;

use serde_json::Value;

use crate::base::number_unit::NumberUnit;
use crate::detect::header::HeaderHints;
use crate::layout::cell::Class;
use crate::parse::number::Decimal;

/// All of a document but the items of its lists. A list of one object may only wrap the table, so it is looked into.
#[derive(Default)]
pub struct Outline {
    pub lists: Vec<List>,
    pub members: Vec<Member>,
    /// The number of members that were too many to keep.
    pub unlisted: u64,
    pub is_one_line: bool,
}

/// Where a value is, as a JSON pointer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pointer(pub String);

impl Pointer {
    pub fn child(&self, key: &str) -> Pointer {
        Pointer(format!(
            "{}/{}",
            self.0,
            key.replace('~', "~0").replace('/', "~1")
        ))
    }

    pub fn parent(&self) -> &str {
        self.0.rsplit_once('/').map_or("", |(parent, _)| parent)
    }

    pub fn key(&self) -> String {
        let last = self.0.rsplit('/').next().unwrap_or_default();
        last.replace("~1", "/").replace("~0", "~")
    }

    /// Whether it lies somewhere below `outer`.
    pub fn is_within(&self, outer: &str) -> bool {
        self.0
            .strip_prefix(outer)
            .is_some_and(|rest| rest.starts_with('/'))
    }
}

/// What a list holds, by its first item.
#[derive(Clone, Debug, PartialEq)]
pub enum Items {
    Objects,
    Arrays {
        width: usize,
    },
    Scalars,
    /// It is an object, whose keys are timestamps and whose values are rows.
    Keyed,
    /// It stands under a key like `columns`, and has these names.
    Names(Vec<String>),
}

/// One list that is not empty.
#[derive(Clone, Debug)]
pub struct List {
    pub pointer: Pointer,
    pub items: Items,
    /// From the opening bracket to after the closing one.
    pub bytes: Range<u64>,
    pub line: u64,
    pub rows: u64,
    pub first: FirstItem,
}

/// What a list's first item shows.
#[derive(Clone, Debug, Default)]
pub struct FirstItem {
    /// Its start, as it is written.
    pub text: String,
    pub is_dated: bool,
    pub is_object: bool,
    pub is_word: bool,
}

impl FirstItem {
    /// `key` is that of the list.
    pub fn of(key: &str, text: &[u8]) -> FirstItem {
        const MOST_KEPT: usize = 200;
        let value: Value = serde_json::from_slice(text).unwrap_or_default();
        let starts_with_epoch = value.get(0).is_some_and(is_epoch);
        FirstItem {
            text: String::from_utf8_lossy(&text[..text.len().min(MOST_KEPT)]).into_owned(),
            is_dated: starts_with_epoch
                || key == "index" && is_epoch(&value)
                || has_timestamp(key, &value),
            is_object: value.is_object(),
            is_word: value
                .as_str()
                .is_some_and(|text| !Class::of(text).is_value()),
        }
    }
}

/// A value that is neither a list nor an object.
pub struct Member {
    pub pointer: Pointer,
    pub value: Value,
}

impl Member {
    pub fn is_timestamp(&self) -> bool {
        has_timestamp(&self.pointer.key(), &self.value)
    }

    /// Without quotes.
    pub fn text(&self) -> String {
        self.value
            .as_str()
            .map_or_else(|| self.value.to_string(), str::to_owned)
    }
}

/// Whether a value is a count of seconds or milliseconds that falls in the usual years.
pub fn is_epoch(value: &Value) -> bool {
    let number = value
        .is_number()
        .then(|| Decimal::parse(value.to_string().as_bytes()));
    let unit = number.flatten().and_then(Decimal::plausible_unit);
    matches!(unit, Some(NumberUnit::Seconds | NumberUnit::Millis))
}

fn has_timestamp(key: &str, value: &Value) -> bool {
    match value {
        Value::String(text) => Class::of(text) == Class::Stamp,
        Value::Number(_) => is_epoch(value) && HeaderHints::read(key).is_time_like(),
        Value::Array(items) => items.iter().any(|item| has_timestamp(key, item)),
        Value::Object(members) => members.iter().any(|(key, value)| has_timestamp(key, value)),
        _ => false,
    }
}
