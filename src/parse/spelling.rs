//! What a parser notes about how a column's values are written.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::interval::clock_pair_len;
use super::reference::Recipe;
use super::trace::{Trace, ZoneText};
use crate::format::catalogue::{Reading, Strength};
use crate::format::notation;
use crate::format::pattern::{Field, is_space};

/// Details of some values' text that matter to other languages' parsers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quirks(u16);

bitflags::bitflags! {
    impl Quirks: u16 {
        const UNPADDED = 1;
        /// A name, a space or a clock that neither Python nor Java reads as we do.
        const FOREIGN = 1 << 1;
        /// Letter case, or a run of spaces, that Python takes and Java does not.
        const LOOSE = 1 << 2;
        /// The ways to write an offset.
        const Z = 1 << 3;
        const UTC_WORD = 1 << 4;
        const HOURS = 1 << 5;
        const HOURS_MINUTES = 1 << 6;
        const WITH_COLON = 1 << 7;
        const WITH_SECONDS = 1 << 8;
        const SPACE_BEFORE_OFFSET = 1 << 9;
        const NO_SPACE_BEFORE_OFFSET = 1 << 10;
    }
}

/// What is known of the values that spelt one pattern.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spelling {
    pub layout: u8,
    pub reading: u8,
    pub strength: Strength,
    /// Those that any of them has.
    pub quirks: Quirks,
    /// Every month name was both a short and a long one, like May.
    pub fits_long_names: bool,
}

/// All that a parser has noted. Notes on parts of a column add up to those on the whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SpellingNotes {
    /// By the pattern that was spelt.
    pub patterns: BTreeMap<String, Spelling>,
    pub abbreviations: BTreeSet<String>,
    /// The zones that values spell out in words, as in `Eastern Standard Time`.
    pub zone_names: BTreeSet<String>,
    /// Some value ends like `09:00-10:00`.
    pub has_clock_pairs: bool,
    /// PostgreSQL's `infinity` was read as null.
    pub has_infinity: bool,
    /// Some value has hour 24 or second 60.
    pub overflows_clock: bool,
}

impl SpellingNotes {
    /// Notes the first value of a new shape.
    pub fn note(&mut self, recipe: &Recipe, reading: Reading, value: &str) {
        let trace = &recipe.trace;
        let spelling = Spelling {
            layout: reading.layout,
            reading: reading.index,
            strength: recipe.strength,
            quirks: quirks(trace, value),
            fits_long_names: trace.month_name.is_some_and(|name| name.long_month != 0),
        };
        self.add(notation::write(&recipe.spelling.tokens), spelling);
        self.has_clock_pairs |= clock_pair_len(value.as_bytes()).is_some();
        if let ZoneText::Abbreviation(span) = trace.zone {
            self.abbreviations.insert(value[span.range()].to_owned());
        } else if let ZoneText::Name(span) = trace.zone
            && !value[span.range()].contains('/')
        {
            self.zone_names.insert(value[span.range()].to_owned());
        }
    }

    fn add(&mut self, pattern: String, new: Spelling) {
        let known = self.patterns.entry(pattern).or_insert(new);
        known.strength = known.strength.max(new.strength);
        known.quirks |= new.quirks;
        known.fits_long_names &= new.fits_long_names;
    }

    pub fn absorb(&mut self, other: SpellingNotes) {
        for (pattern, spelling) in other.patterns {
            self.add(pattern, spelling);
        }
        self.abbreviations.extend(other.abbreviations);
        self.zone_names.extend(other.zone_names);
        self.has_clock_pairs |= other.has_clock_pairs;
        self.has_infinity |= other.has_infinity;
        self.overflows_clock |= other.overflows_clock;
    }
}

fn quirks(trace: &Trace, value: &str) -> Quirks {
    let zone = &value[trace.zone_span.range()];
    let mut quirks = match (trace.zone, zone.trim_start()) {
        (ZoneText::None, _) => Quirks::empty(),
        (_, "Z") => Quirks::Z,
        (_, "UTC" | "GMT") => Quirks::UTC_WORD,
        (ZoneText::Offset(offset), text)
            if text.starts_with(['+', '-']) && offset.hours.len == 2 =>
        {
            match text.len() {
                3 => Quirks::HOURS,
                5 => Quirks::HOURS_MINUTES,
                6 => Quirks::WITH_COLON,
                9 if offset.seconds.len > 0 => Quirks::WITH_SECONDS,
                _ => Quirks::FOREIGN,
            }
        }
        _ => Quirks::FOREIGN,
    };
    let has_odd_space = value != value.trim()
        || value.contains(|character| is_space(character) && character != ' ');
    if trace.has_foreign_name || has_odd_space || trace.span(Field::Year).len == 3 {
        quirks |= Quirks::FOREIGN;
    }
    quirks.set(Quirks::UNPADDED, trace.is_unpadded());
    quirks.set(Quirks::LOOSE, trace.has_odd_case || value.contains("  "));
    quirks.set(Quirks::SPACE_BEFORE_OFFSET, zone.starts_with(' '));
    quirks.set(
        Quirks::NO_SPACE_BEFORE_OFFSET,
        !zone.is_empty() && !zone.starts_with(' '),
    );
    quirks
}
