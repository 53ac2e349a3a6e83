//! The built catalogue: its formats, their layouts, and the automata that pick candidates.

use std::sync::OnceLock;

use regex_automata::Anchored;
use regex_automata::dfa::Automaton;
use regex_automata::dfa::sparse::DFA;
use regex_automata::util::start;

use super::notation::{self, StrayLetters};
use super::pattern::{Field, Pattern, is_space};
use crate::kernel::automata;
use crate::settings::values::DateOrder;

/// How much a format's shape alone says that a value is a timestamp.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub enum Strength {
    /// It could be a number, an id or a version.
    Weak,
    /// A month, quarter or week: believed when its year is plausible.
    Period,
    Sure,
}

/// One format of the catalogue.
#[cfg_attr(
    not(feature = "cli"),
    allow(dead_code, reason = "only the command lists examples and producers")
)]
pub struct Entry {
    pub pattern: &'static str,
    /// Empty where the table gives none.
    pub example: &'static str,
    pub producers: &'static str,
    pub strength: Strength,
    /// An index into [`LAYOUTS`].
    pub layout: u8,
    /// An index into the layout's readings.
    pub reading: u8,
}

/// Dates that look the same on the page, such as `dd/mm/yyyy` and `mm/dd/yyyy`: each is one reading.
pub struct Layout {
    pub readings: &'static [&'static str],
    /// The field that each reading starts with.
    pub first_fields: &'static [Field],
    /// The digits of the date, when it is padded.
    pub digits: u8,
    /// The first mark between its fields.
    pub separator: Option<char>,
    pub has_day: bool,
    pub has_full_year: bool,
    pub has_month_name: bool,
}

impl Layout {
    pub fn with_id(id: u8) -> &'static Layout {
        &LAYOUTS[usize::from(id)]
    }

    pub fn order(&self, reading: usize) -> DateOrder {
        order_starting_with(self.first_fields[reading])
    }
}

pub fn order_starting_with(field: Field) -> DateOrder {
    match field {
        Field::Day => DateOrder::Dmy,
        Field::Month => DateOrder::Mdy,
        _ => DateOrder::Ymd,
    }
}

/// One way to read one layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    pub layout: u8,
    pub index: u8,
}

pub const MAX_READINGS: usize = 4;

include!(concat!(env!("OUT_DIR"), "/catalogue.rs"));

/// Longer values are not timestamps, and this bounds the work spent on one.
pub const MAX_VALUE_BYTES: usize = 256;

pub fn is_period(pattern: &str) -> bool {
    PERIODS.contains(&pattern)
}

pub fn pattern(entry: usize) -> &'static Pattern {
    static PATTERNS: [OnceLock<Pattern>; ENTRY_COUNT] = [const { OnceLock::new() }; ENTRY_COUNT];
    // The build has parsed every row already.
    PATTERNS[entry].get_or_init(|| {
        notation::parse(ENTRIES[entry].pattern, StrayLetters::Refuse).unwrap_or_default()
    })
}

/// The two halves of the catalogue, each with an automaton of its own.
#[derive(Clone, Copy)]
pub enum Tier {
    Core,
    Extended,
}

impl Tier {
    pub const ALL: [Tier; 2] = [Tier::Core, Tier::Extended];

    fn automaton(self) -> &'static DFA<&'static [u8]> {
        static LOADED: OnceLock<[DFA<&[u8]>; 2]> = OnceLock::new();
        &LOADED.get_or_init(automata::load)[self as usize]
    }

    /// The entries whose shape fits `value`, in table order, from one pass of the automaton.
    /// Any word passes for a name and any digits for a field: the reference parser has the last word.
    pub fn candidates(self, value: &str) -> Vec<usize> {
        let automaton = self.automaton();
        let Ok(mut state) = automaton.start_state(&start::Config::new().anchored(Anchored::Yes))
        else {
            return Vec::new();
        };
        let mut after_space = false;
        for character in value.trim().chars() {
            if is_space(character) && after_space {
                continue;
            }
            after_space = is_space(character);
            let mut buffer = [0; 4];
            for byte in if after_space { ' ' } else { character }
                .encode_utf8(&mut buffer)
                .bytes()
            {
                state = automaton.next_state(state, byte);
            }
            if automaton.is_dead_state(state) {
                return Vec::new();
            }
        }
        // A DFA reports a match one transition late.
        state = automaton.next_eoi_state(state);
        if !automaton.is_match_state(state) {
            return Vec::new();
        }
        let first = if matches!(self, Tier::Core) {
            0
        } else {
            CORE_COUNT
        };
        let matches = 0..automaton.match_len(state);
        let mut entries: Vec<usize> = matches
            .map(|n| first + automaton.match_pattern(state, n).as_usize())
            .collect();
        entries.sort_unstable();
        entries
    }
}
