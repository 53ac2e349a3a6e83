//! The text of `timestampFormat` to patterns, in whichever dialect it is.

use super::notation::{self, StrayLetters};
use super::pattern::Pattern;
use super::{java, strptime, subformat};
use crate::base::number_unit::NumberUnit;

pub const MAX_PATTERN_BYTES: usize = 256;
const DEFAULT: &str = "yyyy-mm-dd HH:MM:SS.sss";

/// An enforced `timestampFormat`: the first pattern that a value's shape fits, or else a unit.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Format {
    /// As the user wrote it.
    pub texts: Vec<String>,
    pub patterns: Vec<Pattern>,
    /// Several only for counts from 1970, each of which is then read in the unit that suits its size.
    pub units: Vec<NumberUnit>,
}

impl Format {
    pub fn compile(texts: &[impl AsRef<str>], subformats: bool) -> Result<Format, String> {
        let mut format = Format::default();
        for text in texts.iter().map(AsRef::as_ref) {
            format.texts.push(text.to_owned());
            if let Some(unit) = NumberUnit::named(text) {
                if !format.units.contains(&unit) {
                    format.units.push(unit);
                }
                if format.units.len() > 1
                    && !format
                        .units
                        .iter()
                        .all(|unit| NumberUnit::UNIX.contains(unit))
                {
                    return Err("a number can be read in only one unit".into());
                }
            } else if text == "iso" {
                format.patterns.extend(iso_patterns());
            } else {
                let (pattern, dialect) = compile_pattern(text)?;
                let cuts = if subformats && dialect == Dialect::Own {
                    subformat::subformats(&pattern)
                } else {
                    vec![]
                };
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
            "HH:MM[:SS[.sssssssss]][[ ]AM] zzz",
            "HH:MM:SS:sss",
            "AM[ ]HH:MM[:SS]",
            "HH[ ]AM",
            "HHMM[SS]",
            "HH.MM.SS",
            "HH'h'MM",
        ])
    }
}

/// The language that a pattern is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Own,
    Strptime,
    Java,
}

/// Compiles a pattern in whichever dialect it makes sense in.
pub fn compile_pattern(text: &str) -> Result<(Pattern, Dialect), String> {
    if text.len() > MAX_PATTERN_BYTES {
        return Err(format!(
            "it is longer than the limit of {MAX_PATTERN_BYTES} bytes"
        ));
    }
    let text = if text == "default" { DEFAULT } else { text };
    if text.contains('%') {
        return Ok((strptime::parse(text)?, Dialect::Strptime));
    }
    if let Ok(pattern) = notation::parse(text, StrayLetters::Refuse) {
        return Ok((pattern, Dialect::Own));
    }
    match (
        java::parse(text),
        notation::parse(text, StrayLetters::Literal),
    ) {
        (Ok(pattern), _) => Ok((pattern, Dialect::Java)),
        (_, Ok(pattern)) => Ok((pattern, Dialect::Own)),
        (Err(java), Err(notation)) if java == notation => Err(notation),
        (Err(java), Err(notation)) => Err(format!("{notation}; and as a Java pattern, {java}")),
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
    texts
        .iter()
        .filter_map(|text| notation::parse(text, StrayLetters::Refuse).ok())
        .collect()
}
