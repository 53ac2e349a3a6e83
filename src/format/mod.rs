//! Patterns in three dialects, their subformats, and the catalogue.

pub mod catalogue;
pub mod java;
pub mod names;
pub mod notation;
pub mod pattern;
pub mod render;
pub mod strptime;
pub mod subformat;

use notation::StrayLetters;
use pattern::Pattern;

pub const MAX_PATTERN_BYTES: usize = 256;
const DEFAULT: &str = "yyyy-mm-dd HH:MM:SS.sss";

/// What a number counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unit {
    Seconds,
    Millis,
    Micros,
    Nanos,
    /// Days in Excel's 1900 date system.
    Excel,
}

impl Unit {
    pub const ALL: [Unit; 5] = [Unit::Seconds, Unit::Millis, Unit::Micros, Unit::Nanos, Unit::Excel];

    pub fn word(self) -> &'static str {
        ["epoch-s", "epoch-ms", "epoch-us", "epoch-ns", "excel"][self as usize]
    }

    pub fn named(word: &str) -> Option<Unit> {
        match word {
            "%s" | "%s.%f" | "%s%.f" => Some(Unit::Seconds),
            _ => Unit::ALL.into_iter().find(|unit| unit.word() == word),
        }
    }
}

/// An enforced `timestampFormat`: the first pattern that a value's shape fits, or else the unit.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Format {
    /// As the user wrote it.
    pub texts: Vec<String>,
    pub patterns: Vec<Pattern>,
    pub unit: Option<Unit>,
}

impl Format {
    pub fn compile(texts: &[impl AsRef<str>], subformats: bool) -> Result<Format, String> {
        let mut format = Format::default();
        for text in texts.iter().map(AsRef::as_ref) {
            format.texts.push(text.to_owned());
            if let Some(unit) = Unit::named(text) {
                if format.unit.replace(unit).is_some_and(|other| other != unit) {
                    return Err("a number can be read in only one unit".into());
                }
            } else if text == "iso" {
                format.patterns.extend(iso_patterns());
            } else {
                let (pattern, dialect) = compile_pattern(text)?;
                let cuts = if subformats && dialect == Dialect::Own { subformat::subformats(&pattern) } else { vec![] };
                format.patterns.push(pattern);
                format.patterns.extend(cuts);
            }
        }
        Ok(format)
    }

    /// One of the project's own formats, which tests show to compile.
    pub fn built_in(texts: &[&str]) -> Format {
        Format::compile(texts, false).unwrap_or_default()
    }

    /// Times of day, for `timeColumn` and the type `time`.
    pub fn time_of_day() -> Format {
        Format::built_in(&[
            "HH:MM[:SS[.sssssssss][,sssssssss]][[ ]AM][z]",
            "HH[ ]AM",
            "HHMM[SS]",
            "HH.MM.SS",
            "HH'h'MM",
        ])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Own,
    Strptime,
    Java,
}

/// Compiles a pattern in whichever dialect it makes sense in.
pub fn compile_pattern(text: &str) -> Result<(Pattern, Dialect), String> {
    if text.len() > MAX_PATTERN_BYTES {
        return Err(format!("it is longer than the limit of {MAX_PATTERN_BYTES} bytes"));
    }
    let text = if text == "default" { DEFAULT } else { text };
    if text.contains('%') {
        return Ok((strptime::parse(text)?, Dialect::Strptime));
    }
    if let Ok(pattern) = notation::parse(text, StrayLetters::Refuse) {
        return Ok((pattern, Dialect::Own));
    }
    match (java::parse(text), notation::parse(text, StrayLetters::Literal)) {
        (Ok(pattern), _) => Ok((pattern, Dialect::Java)),
        (_, Ok(pattern)) => Ok((pattern, Dialect::Own)),
        (Err(java), Err(own)) if java == own => Err(own),
        (Err(java), Err(own)) => Err(format!("{own}; and as a Java pattern, {java}")),
    }
}

/// The 31 `iso` formats, with fractions of one to three digits.
fn iso_patterns() -> Vec<Pattern> {
    let texts = [
        "yyyy-mm-dd",
        "yyyy-mm-dd HH[:MM[:SS[.sss][,sss]]][z]",
        "yyyy-mm-ddTHH[:MM[:SS[.sss][,sss]]][z]",
        "yyyymmddTHH[MM[SS[.sss][,sss]]][z]",
    ];
    texts.iter().filter_map(|text| notation::parse(text, StrayLetters::Refuse).ok()).collect()
}
