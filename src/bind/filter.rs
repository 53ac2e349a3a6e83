//! `from`, `to` and `where`: which rows to keep.

use arrow_array::{Array, Int64Array};
use arrow_buffer::BooleanBuffer;

use crate::base::error::{Error, Result};
use crate::base::wording::{printable, quoted};
use crate::format::compile::Format;
use crate::parse::reference::{self, ParseContext};
use crate::settings::declared::Settings;

const MAX_DEPTH: usize = 64;

/// The orderings that a comparison accepts: less, equal, greater.
type Accepts = [bool; 3];
const OPERATORS: [(&str, Accepts); 6] = [
    ("eq", [false, true, false]),
    ("ne", [true, false, true]),
    ("gt", [false, false, true]),
    ("ge", [false, true, true]),
    ("lt", [true, false, false]),
    ("le", [true, true, false]),
];

/// Milliseconds since 1970, and the nanoseconds past the last of them.
pub type FineInstant = (i64, u32);

/// A column's instants, with the nanoseconds past each if they are kept.
#[derive(Clone)]
pub struct FineInstants {
    pub millis: Int64Array,
    pub nanos: arrow_buffer::ScalarBuffer<u32>,
}

impl FineInstants {
    pub fn value(&self, row: usize) -> FineInstant {
        (
            self.millis.value(row),
            self.nanos.get(row).copied().unwrap_or(0),
        )
    }

    pub fn iter(&self) -> impl Iterator<Item = Option<FineInstant>> + '_ {
        (0..self.millis.len()).map(|row| self.millis.is_valid(row).then(|| self.value(row)))
    }
}

/// A condition on a row's timestamps.
#[derive(Clone, Debug, PartialEq)]
pub enum Filter {
    /// Without a name, the column is the first timestamp column.
    Compare {
        column: Option<String>,
        accepts: Accepts,
        instant: FineInstant,
    },
    All(Vec<Filter>),
    Any(Vec<Filter>),
}

/// An instant in a parameter: any `iso` format, in UTC where it has no offset.
pub fn parse_instant(setting: &str, text: &str) -> Result<FineInstant> {
    let patterns = Format::built_in(&[
        "iso",
        "yyyy-mm-ddTHH:MM:SS[.sssssssss][z]",
        "yyyy-mm-dd HH:MM:SS[.sssssssss][z]",
    ])
    .patterns;
    reference::parse(&patterns, text, ParseContext::default())
        .map(|stamp| (stamp.millis, stamp.nanos))
        .map_err(|reason| {
            Error::settings(format!(
                "{setting}: {} is no instant: {}",
                quoted(text),
                reason.in_words(text)
            ))
            .with_help("write it like 2024-01-05 or 2024-01-05T09:30:00Z")
        })
}

impl Filter {
    pub fn of(settings: &Settings) -> Result<Option<Filter>> {
        let table = &settings.table;
        let bound = |name, text: &Option<String>| {
            text.as_deref()
                .map(|text| parse_instant(name, text))
                .transpose()
        };
        let from = bound("from", &table.from)?;
        let to = bound("to", &table.to)?;
        if from.zip(to).is_some_and(|(from, to)| from > to) {
            return Err(Error::settings(
                "from is later than to, so no row could be kept",
            ));
        }
        let bounds = [(from, [false, true, true]), (to, [true, true, false])].into_iter();
        let mut parts: Vec<Filter> = bounds
            .filter_map(|(instant, accepts)| {
                Some(Filter::Compare {
                    column: None,
                    accepts,
                    instant: instant?,
                })
            })
            .collect();
        if let Some(text) = &table.r#where {
            let mut reader = FilterParser {
                text,
                at: 0,
                depth: 0,
            };
            parts.push(reader.any()?);
            if !reader.rest().is_empty() {
                return Err(reader.error("expected \"and\", \"or\" or the end"));
            }
        }
        Ok((!parts.is_empty()).then_some(Filter::All(parts)))
    }

    pub fn columns(&self) -> Vec<Option<&str>> {
        match self {
            Filter::Compare { column, .. } => vec![column.as_deref()],
            Filter::All(parts) | Filter::Any(parts) => {
                parts.iter().flat_map(Filter::columns).collect()
            }
        }
    }

    /// A null, like a column that is not there, passes no comparison.
    pub fn keeps(
        &self,
        rows: usize,
        instants: &impl Fn(Option<&str>) -> Option<FineInstants>,
    ) -> BooleanBuffer {
        match self {
            Filter::Compare {
                column,
                accepts,
                instant,
            } => {
                let Some(values) = instants(column.as_deref()) else {
                    return BooleanBuffer::new_unset(rows);
                };
                let passes = BooleanBuffer::collect_bool(rows, |row| {
                    accepts[(values.value(row).cmp(instant) as i8 + 1) as usize]
                });
                values
                    .millis
                    .nulls()
                    .map_or(passes.clone(), |nulls| &passes & nulls.inner())
            }
            Filter::All(parts) => parts
                .iter()
                .fold(BooleanBuffer::new_set(rows), |all, part| {
                    &all & &part.keeps(rows, instants)
                }),
            Filter::Any(parts) => parts
                .iter()
                .fold(BooleanBuffer::new_unset(rows), |any, part| {
                    &any | &part.keeps(rows, instants)
                }),
        }
    }
}

/// Reads the text of `where`.
struct FilterParser<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
}

impl<'a> FilterParser<'a> {
    /// What is left, after any spaces.
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    fn word(&mut self) -> &'a str {
        let rest = self.rest();
        &rest[..rest
            .find(|character: char| character.is_whitespace() || "()'\"".contains(character))
            .unwrap_or(rest.len())]
    }

    fn takes(&mut self, expected: &str) -> bool {
        let is_word = expected.starts_with(char::is_alphabetic);
        let found = if is_word {
            self.word().eq_ignore_ascii_case(expected)
        } else {
            self.rest().starts_with(expected)
        };
        self.at += if found { expected.len() } else { 0 };
        found
    }

    fn expect(&mut self, mark: &str) -> Result<()> {
        if self.takes(mark) {
            Ok(())
        } else {
            Err(self.error(&format!("expected {mark}")))
        }
    }

    fn error(&self, reason: &str) -> Error {
        const SHOWN: usize = 50;
        let position = self.text[..self.at].chars().count();
        let before = printable(
            &self.text[..self.at]
                .chars()
                .skip(position.saturating_sub(SHOWN))
                .collect::<String>(),
        );
        let after = printable(&self.text[self.at..].chars().take(SHOWN).collect::<String>());
        Error::settings(format!("where: {reason} at character {}", position + 1))
            .with_note(format!("{before}{after}"))
            .with_note(" ".repeat(before.chars().count()) + "^")
    }

    fn any(&mut self) -> Result<Filter> {
        self.joined("or", |reader| {
            reader.joined("and", FilterParser::term).map(Filter::All)
        })
        .map(Filter::Any)
    }

    fn joined(
        &mut self,
        word: &str,
        part: fn(&mut FilterParser<'a>) -> Result<Filter>,
    ) -> Result<Vec<Filter>> {
        let mut parts = vec![part(self)?];
        while self.takes(word) {
            parts.push(part(self)?);
        }
        Ok(parts)
    }

    fn term(&mut self) -> Result<Filter> {
        if self.depth == MAX_DEPTH && self.rest().starts_with('(') {
            return Err(self.error(&format!(
                "parentheses nest deeper than the limit of {MAX_DEPTH}"
            )));
        }
        if self.takes("(") {
            self.depth += 1;
            let inner = self.any()?;
            self.depth -= 1;
            return self.expect(")").map(|()| inner);
        }
        let column = if self.rest().starts_with('"') {
            self.between('"')?
        } else {
            self.word()
        };
        if column.is_empty() {
            return Err(self.error("expected a column's name"));
        }
        self.at += column.len() + 2 * usize::from(self.rest().starts_with('"'));
        let Some((_, accepts)) = OPERATORS.into_iter().find(|(word, _)| self.takes(word)) else {
            return Err(self
                .error("expected eq, ne, gt, ge, lt or le")
                .with_help("put a name that has spaces in double quotes"));
        };
        Ok(Filter::Compare {
            column: Some(column.to_owned()),
            accepts,
            instant: self.literal()?,
        })
    }

    /// The text between the quote that is next and its partner, without moving on.
    fn between(&mut self, quote: char) -> Result<&'a str> {
        let inside = self
            .rest()
            .strip_prefix(quote)
            .ok_or_else(|| self.error(&format!("expected {quote}")))?;
        Ok(inside
            .split_once(quote)
            .ok_or_else(|| self.error("this quote is not closed"))?
            .0)
    }

    fn literal(&mut self) -> Result<FineInstant> {
        let is_utc = self.takes("datetime");
        if !is_utc && !self.takes("datetimeoffset") {
            return Err(self.error("expected datetime('…Z') or datetimeoffset('…±hh:mm')"));
        }
        self.expect("(")?;
        let text = self.between('\'')?;
        let patterns = Format::built_in(&["yyyy-mm-ddTHH:MM[:SS[.sssssssss]][z]"]).patterns;
        let stamp = reference::parse(&patterns, text, ParseContext::default())
            .map_err(|reason| self.error(&reason.in_words(text)))?;
        let instant = match (is_utc, text.ends_with(['Z', 'z']), stamp.mark.has_offset()) {
            (true, false, _) => Err(self
                .error("a datetime literal must end in Z")
                .with_help("for another offset, write datetimeoffset('…±hh:mm')")),
            (false, _, false) => {
                Err(self.error("a datetimeoffset literal needs an offset, such as +12:00"))
            }
            _ => Ok((stamp.millis, stamp.nanos)),
        }?;
        self.at += text.len() + 2;
        self.expect(")").map(|()| instant)
    }
}

#[cfg(feature = "server")]
impl Filter {
    /// Whether a row may pass if the column that `is_known` picks lies within `range`, in milliseconds.
    pub fn may_keep(
        &self,
        range: Option<(i64, i64)>,
        is_known: &impl Fn(Option<&str>) -> bool,
    ) -> bool {
        match self {
            Filter::Compare {
                column,
                accepts: [before, same, after],
                instant: (millis, _),
            } if is_known(column.as_deref()) => range.is_some_and(|(first, last)| {
                *before && first <= *millis
                    || *after && last >= *millis
                    || *same && (first..=last).contains(millis)
            }),
            Filter::Compare { .. } => true,
            Filter::All(parts) => parts.iter().all(|part| part.may_keep(range, is_known)),
            Filter::Any(parts) => parts.iter().any(|part| part.may_keep(range, is_known)),
        }
    }
}
