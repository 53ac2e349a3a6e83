//! The values that settings take.

use serde::{Deserialize, Serialize};

/// Declares an enum whose variants are spelt the same in JSON, in flags and in messages.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
        #[non_exhaustive]
        pub enum $name {
            $(
                $(#[$variant_doc])*
                #[serde(rename = $word)]
                #[cfg_attr(feature = "cli", value(name = $word))]
                $variant,
            )*
        }

        impl $name {
            #[allow(dead_code, reason = "not every setting appears in a message")]
            pub(crate) fn word(self) -> &'static str {
                match self { $($name::$variant => $word,)* }
            }
        }
    };
}

words! {
    /// The order of day, month and year in dates whose values do not tell.
    DateOrder {
        /// Day, month, year.
        Dmy = "dmy",
        /// Month, day, year.
        Mdy = "mdy",
        /// Year, month, day.
        Ymd = "ymd",
    }
}

words! {
    /// What to do with a time in the hour that repeats when clocks go back.
    AmbiguousTime {
        /// Follow row order; where it does not tell, take the earlier instant and warn.
        Infer = "infer",
        /// Take the first pass.
        Earlier = "earlier",
        /// Take the second pass.
        Later = "later",
        /// Treat it as a bad value.
        Error = "error",
        /// Write null.
        Null = "null",
    }
}

words! {
    /// What to do with a time in the hour that is skipped when clocks go forward.
    NonexistentTime {
        /// Move it forward by the length of the gap, and warn.
        Later = "later",
        /// Move it back by the length of the gap, and warn.
        Earlier = "earlier",
        /// Treat it as a bad value.
        Error = "error",
        /// Write null.
        Null = "null",
    }
}

words! {
    /// What to do with a bad value.
    OnError {
        /// Stop, and write nothing.
        Fail = "fail",
        /// Write null in its place.
        Null = "null",
        /// Leave its row out.
        Skip = "skip",
    }
}

words! {
    /// What an offset in a value means, and whether there must be one.
    Offsets {
        /// Use an offset where there is one.
        Use = "use",
        /// Every value must have one.
        Require = "require",
        /// Every value must be marked as UTC.
        UtcOnly = "utcOnly",
        /// No value may have one.
        Forbid = "forbid",
        /// Drop it, and read the wall clock in the zone.
        Ignore = "ignore",
    }
}

words! {
    /// A column to add beside a timestamp column.
    Shadow {
        /// `NAMEInputOffset`: the offset that the value came with.
        InputOffset = "inputOffset",
        /// `NAMEInMillis`: milliseconds since 1970.
        Millis = "millis",
        /// `NAMEISO`: text in the output zone.
        Iso = "iso",
    }
}

words! {
    /// What a timestamp column becomes.
    ColumnType {
        /// An instant, in UTC milliseconds.
        Timestamp = "timestamp",
        /// A date; a time of day is a bad value.
        Date = "date",
        /// The calendar day of the instant in the zone.
        Day = "day",
        /// A time of day.
        Time = "time",
        /// Text, in the output format and zone.
        Text = "text",
    }
}

words! {
    /// How Parquet output is compressed.
    Compression {
        /// Fast.
        Snappy = "snappy",
        /// Smaller.
        Zstd = "zstd",
        /// Not at all.
        None = "none",
    }
}

words! {
    /// The kind of file to write.
    OutputKind {
        /// Apache Parquet.
        Parquet = "parquet",
        /// Arrow IPC.
        Arrow = "arrow",
        /// Comma-separated text.
        Csv = "csv",
        /// JSON Lines.
        Jsonl = "jsonl",
    }
}

impl OutputKind {
    /// The kind that a word or file extension stands for.
    pub(crate) fn named(word: &str) -> Option<OutputKind> {
        match word.to_ascii_lowercase().as_str() {
            "parquet" | "pq" | "parq" => Some(OutputKind::Parquet),
            "arrow" | "ipc" | "feather" | "arrows" => Some(OutputKind::Arrow),
            "csv" => Some(OutputKind::Csv),
            "jsonl" | "ndjson" | "json" => Some(OutputKind::Jsonl),
            _ => None,
        }
    }
}

/// A place in a `timeZoneTree`, such as a till, a store or a region.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ZoneNode {
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "optional_name")]
    pub(crate) parent: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) time_zone_name: Option<String>,
}

impl ZoneNode {
    /// A place below `parent`, with a zone of its own or that of its nearest ancestor.
    pub fn new(parent: Option<&str>, time_zone_name: Option<&str>) -> ZoneNode {
        ZoneNode { parent: parent.map(str::to_owned), time_zone_name: time_zone_name.map(str::to_owned) }
    }
}

/// A name may be written as a number: a position, or a numeric id.
fn name_of<E: serde::de::Error>(value: serde_json::Value) -> Result<String, E> {
    match value {
        serde_json::Value::String(text) => Ok(text),
        serde_json::Value::Number(number) => Ok(number.to_string()),
        other => Err(E::custom(format!("expected text, not {other}"))),
    }
}

pub(super) fn optional_name<'de, D: serde::Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    Option::<serde_json::Value>::deserialize(input)?.map(name_of).transpose()
}

/// Reads one name or a list of them.
pub(super) fn names<'de, D: serde::Deserializer<'de>>(input: D) -> Result<Option<Vec<String>>, D::Error> {
    match serde_json::Value::deserialize(input)? {
        serde_json::Value::Null => Ok(None),
        serde_json::Value::Array(items) => items.into_iter().map(name_of).collect::<Result<_, _>>().map(Some),
        single => Ok(Some(vec![name_of(single)?])),
    }
}

/// Writes a list of one as that one.
pub(super) fn one_or_list<S: serde::Serializer>(items: &Option<Vec<String>>, out: S) -> Result<S::Ok, S::Error> {
    match items.as_deref() {
        Some([only]) => only.serialize(out),
        other => other.serialize(out),
    }
}
