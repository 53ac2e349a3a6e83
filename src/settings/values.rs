//! The values that settings take.

use arrow_schema::TimeUnit;
use serde::{Deserialize, Serialize};

use crate::base::wording::quoted;

/// Declares an enum whose variants are spelt the same in JSON, in flags and in messages.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $word:literal $(| $alias:literal)?,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
        #[non_exhaustive]
        pub enum $name {
            $(
                $(#[$variant_doc])*
                #[serde(rename = $word $(, alias = $alias)?)]
                #[cfg_attr(feature = "cli", value(name = $word $(, alias = $alias)?))]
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
    /// The kind of a text input. Binary kinds, such as workbooks and Parquet, are always told by their content.
    InputKind {
        /// CSV and its kin.
        Delimited = "delimited" | "csv",
        /// Columns that spaces part, or a database shell's bars.
        Aligned = "aligned",
        /// A log whose records start with a timestamp.
        Log = "log",
        /// The access log of a web server or a load balancer.
        AccessLog = "access-log",
        /// A log with a `#Fields` line.
        FieldsLog = "fields-log",
        /// Lines of `key=value` pairs.
        Logfmt = "logfmt",
        /// A JSON document, which may wrap its table.
        Json = "json",
        /// JSON records one after another, even if there is only one.
        Jsonl = "jsonl",
        /// An XML document, or several elements one after another.
        Xml = "xml",
        /// A web page, or part of one.
        Html = "html",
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
    /// Which of several rows stays, where they agree in the columns of `unique` and differ in others.
    Keep {
        /// Stop, and write nothing.
        Error = "error",
        /// The first.
        First = "first",
        /// The last.
        Last = "last",
    }
}

words! {
    /// What to do with a file that cannot be read.
    OnFileError {
        /// Stop, and write nothing.
        Fail = "fail",
        /// Leave all its rows out, and say so.
        Skip = "skip",
    }
}

words! {
    /// What to do with a column that is not among the expected ones.
    OnNewColumn {
        /// Write it, with nulls for the files that lack it.
        Add = "add",
        /// Leave it out, and warn.
        Drop = "drop",
        /// Fail the file.
        Fail = "fail",
    }
}

words! {
    /// What to do with a file that lacks an expected column.
    OnMissingColumn {
        /// Write nulls.
        Null = "null",
        /// Fail the file.
        Fail = "fail",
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
    /// What a column becomes.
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
        /// Text as it is written, never a timestamp or a number.
        String = "string",
        /// A 64-bit integer.
        Int = "int",
        /// A 64-bit float.
        Float = "float",
        /// An integer or a float, as written, from numbers that may have grouping, a currency or a percent sign.
        Number = "number",
        /// True or false.
        Boolean = "boolean",
        /// An exact decimal, which is never rounded.
        Decimal = "decimal",
        /// Whatever is detected, or the input's own type.
        Auto = "auto",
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
        /// Tab-separated text.
        Tsv = "tsv",
    }
}

words! {
    /// The calendar that dates are written in.
    Calendar {
        /// The usual one.
        Gregorian = "gregorian",
        /// Thai years, 543 ahead.
        Buddhist = "buddhist",
        /// Taiwanese years, from 1912.
        Minguo = "minguo",
        /// The Solar Hijri calendar of Iran and Afghanistan.
        Persian = "persian",
    }
}

words! {
    /// The precision of timestamps in the result.
    Precision {
        /// Milliseconds.
        Millis = "ms",
        /// Microseconds.
        Micros = "us",
        /// Nanoseconds, which reach from 1677 to 2262.
        Nanos = "ns",
    }
}

impl Precision {
    pub(crate) fn arrow_unit(self) -> TimeUnit {
        [
            TimeUnit::Millisecond,
            TimeUnit::Microsecond,
            TimeUnit::Nanosecond,
        ][self as usize]
    }

    /// The length of one unit.
    pub(crate) fn nanos(self) -> u32 {
        [1_000_000, 1000, 1][self as usize]
    }
}

words! {
    /// The stretch of time that one folder of a partitioned output holds.
    Period {
        /// `year=2024`
        Year = "year",
        /// `year=2024/month=1`
        Month = "month",
        /// `year=2024/month=1/day=15`
        Day = "day",
    }
}

impl Period {
    /// The names of a partition's folders, from the outermost.
    pub(crate) fn levels(self) -> &'static [&'static str] {
        &["year", "month", "day"][..=self as usize]
    }
}

words! {
    /// The encodings that Parquet output may use.
    ParquetEncodings {
        /// Plain and dictionary, which every reader knows.
        Compatible = "compatible",
        /// Delta encoding too: smaller, but some readers lack it or misread it.
        Compact = "compact",
    }
}

impl ColumnType {
    /// Whether it is a type for a column that holds no timestamps.
    pub(crate) fn is_plain(self) -> bool {
        use ColumnType::{Boolean, Decimal, Float, Int, Number};
        matches!(
            self,
            ColumnType::String | Int | Float | Number | Boolean | Decimal
        )
    }
}

/// The setting `type`: a [`ColumnType`], with the size of a decimal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct TypeSetting {
    pub kind: ColumnType,
    pub precision: u8,
    pub scale: u8,
}

impl From<ColumnType> for TypeSetting {
    fn from(kind: ColumnType) -> TypeSetting {
        TypeSetting {
            kind,
            precision: 0,
            scale: 0,
        }
    }
}

impl From<TypeSetting> for String {
    fn from(
        TypeSetting {
            kind,
            precision,
            scale,
        }: TypeSetting,
    ) -> String {
        if kind == ColumnType::Decimal {
            format!("decimal({precision},{scale})")
        } else {
            kind.word().to_owned()
        }
    }
}

impl TryFrom<String> for TypeSetting {
    type Error = String;

    fn try_from(text: String) -> std::result::Result<TypeSetting, String> {
        text.parse()
    }
}

impl std::str::FromStr for TypeSetting {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<TypeSetting, String> {
        let decimal = || {
            let (precision, scale) = text
                .strip_prefix("decimal(")?
                .strip_suffix(')')?
                .split_once(',')?;
            let precision = precision.trim().parse().ok()?;
            let scale = scale.trim().parse().ok()?;
            Some(TypeSetting {
                kind: ColumnType::Decimal,
                precision,
                scale,
            })
        };
        let word = ColumnType::deserialize(serde_json::Value::from(text))
            .ok()
            .map(TypeSetting::from);
        word.or_else(decimal).ok_or_else(|| {
            let types = "timestamp, date, day, time, text, string, int, float, number, \
                         boolean, decimal(p,s) and auto";
            format!("there is no type {}; the types are {types}", quoted(text))
        })
    }
}

/// Reads a flag whose value is JSON.
#[cfg(feature = "cli")]
pub(super) fn json_flag<T: serde::de::DeserializeOwned>(text: &str) -> serde_json::Result<T> {
    serde_json::from_str(text)
}

impl OutputKind {
    /// The kind that a word or file extension stands for.
    pub(crate) fn named(word: &str) -> Option<OutputKind> {
        match word.to_ascii_lowercase().as_str() {
            "parquet" | "pq" | "parq" => Some(OutputKind::Parquet),
            "arrow" | "ipc" | "feather" | "arrows" => Some(OutputKind::Arrow),
            "csv" => Some(OutputKind::Csv),
            "tsv" | "tab" => Some(OutputKind::Tsv),
            "jsonl" | "ndjson" | "json" => Some(OutputKind::Jsonl),
            _ => None,
        }
    }
}

/// A place in a `timeZoneTree`, such as a till, a store or a region.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ZoneNode {
    #[serde(
        default,
        skip_serializing_if = "Option::is_none",
        deserialize_with = "optional_name"
    )]
    pub(crate) parent: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) time_zone_name: Option<String>,
}

impl ZoneNode {
    /// A place below `parent`, with a zone of its own or that of its nearest ancestor.
    pub fn new(parent: Option<&str>, time_zone_name: Option<&str>) -> ZoneNode {
        ZoneNode {
            parent: parent.map(str::to_owned),
            time_zone_name: time_zone_name.map(str::to_owned),
        }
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

pub(super) fn optional_name<'de, D: serde::Deserializer<'de>>(
    input: D,
) -> Result<Option<String>, D::Error> {
    Option::<serde_json::Value>::deserialize(input)?
        .map(name_of)
        .transpose()
}

/// Reads one name or a list of them.
pub(super) fn names<'de, D: serde::Deserializer<'de>>(
    input: D,
) -> Result<Option<Vec<String>>, D::Error> {
    match serde_json::Value::deserialize(input)? {
        serde_json::Value::Null => Ok(None),
        serde_json::Value::Array(items) => items
            .into_iter()
            .map(name_of)
            .collect::<Result<_, _>>()
            .map(Some),
        single => Ok(Some(vec![name_of(single)?])),
    }
}

/// Writes a list of one as that one.
pub(super) fn one_or_list<S: serde::Serializer>(
    items: &Option<Vec<String>>,
    out: S,
) -> Result<S::Ok, S::Error> {
    match items.as_deref() {
        Some([only]) => only.serialize(out),
        other => other.serialize(out),
    }
}
