//! A column's format in Python's and Java's words, where those read all its values as stampsift does.

use std::ops::RangeInclusive;

use crate::advise::facts::ColumnFacts;
use crate::base::civil::DAY;
use crate::format::pattern::{Field, Pattern, Token};
use crate::format::{java, strptime};
use crate::parse::spelling::Quirks;
use crate::settings::values::{Calendar, Offsets};

/// The years that two digits mean to Python's `%y`, and to Java's `yy`.
const PYTHON_CENTURY: RangeInclusive<i64> = 1969..=2068;
const JAVA_CENTURY: RangeInclusive<i64> = 2000..=2099;
/// The ways to write an offset, but for `Z`, which every pattern for an offset takes.
const OFFSET_FORMS: Quirks = Quirks::UTC_WORD
    .union(Quirks::HOURS)
    .union(Quirks::HOURS_MINUTES)
    .union(Quirks::WITH_COLON)
    .union(Quirks::WITH_SECONDS);

/// What all of a column's values spelt, longest first.
pub struct Spelt {
    patterns: Vec<Pattern>,
    quirks: Quirks,
    years: Option<(i64, i64)>,
}

impl Spelt {
    /// `None` where no pattern can be faithful.
    pub fn of(column: &ColumnFacts<'_>) -> Option<Spelt> {
        let explanations = column
            .column
            .inputs
            .iter()
            .map(|address| &column.run.decision.explanations[*address]);
        let quirks = explanations
            .filter_map(|explanation| explanation.patterns.as_ref())
            .fold(Quirks::empty(), |all, cover| all | cover.quirks);
        let has_space = quirks.intersects(Quirks::SPACE_BEFORE_OFFSET);
        let is_foreign = quirks.intersects(Quirks::FOREIGN)
            || has_space && quirks.intersects(Quirks::NO_SPACE_BEFORE_OFFSET)
            || column.column.rules.context.calendar != Calendar::Gregorian
            || column.column.rules.offsets == Offsets::Ignore
            || column.plans().any(|plan| plan.swaps_date_cells);
        let mut patterns: Vec<Pattern> = Vec::new();
        for mut pattern in column.spelt().cloned() {
            if let Some(at) = pattern
                .tokens
                .iter()
                .position(|token| *token == Token::Offset)
                .filter(|_| has_space)
            {
                pattern.tokens.insert(at, Token::Space);
            }
            if !patterns.contains(&pattern) {
                patterns.push(pattern);
            }
        }
        // A value with an offset may spell another year than its instant has.
        let is_zone = |token: &Token| matches!(token, Token::Offset | Token::Zone);
        let has_offsets = patterns
            .iter()
            .any(|pattern| pattern.tokens.iter().any(is_zone));
        let slack = if has_offsets { DAY } else { 0 };
        (!is_foreign && !patterns.is_empty()).then_some(Spelt {
            patterns,
            quirks,
            years: column.years_within(slack),
        })
    }

    fn suits_century(&self, century: RangeInclusive<i64>) -> bool {
        !self
            .patterns
            .iter()
            .any(|pattern| pattern.has(Field::ShortYear))
            || self
                .years
                .is_some_and(|(first, last)| century.contains(&first) && century.contains(&last))
    }

    pub fn strptime(&self) -> Option<String> {
        let has_foreign_offset = self.quirks.intersects(Quirks::UTC_WORD | Quirks::HOURS);
        let first = strptime::write(&self.patterns[0])
            .filter(|_| !has_foreign_offset && self.suits_century(PYTHON_CENTURY))?;
        self.patterns
            .iter()
            .all(|pattern| strptime::write(pattern).as_ref() == Some(&first))
            .then_some(first)
    }

    pub fn java(&self) -> Option<String> {
        let offsets = [
            (Quirks::WITH_COLON, "XXX"),
            (Quirks::HOURS_MINUTES, "XX"),
            (Quirks::HOURS, "X"),
            (Quirks::WITH_COLON | Quirks::WITH_SECONDS, "XXXXX"),
            (Quirks::UTC_WORD, "z"),
        ];
        let forms = self.quirks & OFFSET_FORMS;
        let (_, offset) = offsets
            .into_iter()
            .find(|(taken, _)| taken.contains(forms))?;
        if self.quirks.intersects(Quirks::LOOSE) || !self.suits_century(JAVA_CENTURY) {
            return None;
        }
        java::write(
            &self.with_optional_fractions()?,
            self.quirks.intersects(Quirks::UNPADDED),
            offset,
        )
    }

    /// One pattern for all, if they differ only in their fractions. Java takes no fewer digits than it is told.
    fn with_optional_fractions(&self) -> Option<Pattern> {
        if let [only] = &self.patterns[..] {
            return Some(only.clone());
        }
        let fraction_of = |pattern: &Pattern| {
            let start = pattern
                .tokens
                .iter()
                .position(|token| token.field() == Some(Field::Second))?
                + 1;
            let has_fraction = pattern
                .tokens
                .get(start + 1)
                .is_some_and(|token| token.field() == Some(Field::Fraction));
            Some(start..start + if has_fraction { 2 } else { 0 })
        };
        let first = &self.patterns[0].tokens;
        let first_fraction = fraction_of(&self.patterns[0])?;
        let mut tokens = first[..first_fraction.start].to_vec();
        for pattern in &self.patterns {
            let fraction = fraction_of(pattern)?;
            if pattern.tokens[..fraction.start] != first[..first_fraction.start]
                || pattern.tokens[fraction.end..] != first[first_fraction.end..]
            {
                return None;
            }
            if !fraction.is_empty() {
                tokens
                    .extend([&[Token::Open], &pattern.tokens[fraction], &[Token::Close]].concat());
            }
        }
        Some(Pattern::new(
            [&tokens, &first[first_fraction.end..]].concat(),
        ))
    }
}
