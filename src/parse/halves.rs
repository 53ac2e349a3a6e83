//! Where the start and the end of an interval are in a cell, and what each takes from the other.

use std::ops::Range;
use std::sync::LazyLock;

use super::interval::split_interval;
use super::reference::{CatalogueMatch, ParseContext, Recipe};
use super::trace::{Trace, ZoneText};
use crate::format::catalogue::Strength;
use crate::format::compile::Format;
use crate::format::pattern::Field;

/// These part a cell only where both sides are known formats.
const MARKS: [&str; 7] = ["-", "–", "—", "/", "~", " to ", " bis "];

pub static CLOCKS: LazyLock<Format> = LazyLock::new(Format::time_of_day);

/// The two halves of all cells of one shape. Each is some stretches of the cell, end to end.
#[derive(Clone, Debug)]
pub struct Halves {
    pub start: [Range<usize>; 3],
    pub end: [Range<usize>; 3],
    /// Both are timestamps of the catalogue.
    pub are_known: bool,
    /// For an end that is only a clock: the two halves' traces, each with its place in the cell.
    clocks: Option<Box<[(usize, Trace); 2]>>,
}

impl Halves {
    /// A cell with one value is both its start and its end.
    pub fn of(cell: &str) -> Halves {
        let place = |part: &str| {
            let start = part.as_ptr() as usize - cell.as_ptr() as usize;
            start..start + part.len()
        };
        let in_middle = split_interval(cell);
        let at_marks = MARKS.iter().flat_map(|mark| cell.rmatch_indices(mark));
        let others = at_marks.map(|(at, mark)| (cell[..at].trim(), cell[at + mark.len()..].trim()));
        let mut splits = in_middle
            .into_iter()
            .chain(others.filter(|_| cell.len() <= 128));
        let known = splits.find_map(|(start, end)| Halves::known(cell, place(start), place(end)));
        known.unwrap_or_else(|| {
            let (start, end) = in_middle.unwrap_or((cell, cell));
            Halves {
                start: [0..0, place(start), 0..0],
                end: [0..0, place(end), 0..0],
                are_known: false,
                clocks: None,
            }
        })
    }

    fn known(cell: &str, start: Range<usize>, end: Range<usize>) -> Option<Halves> {
        let first = whole_date(&cell[start.clone()])?;
        let (last, date) = match whole_date(&cell[end.clone()]) {
            Some(last) => (last, 0..0),
            None => {
                let hour = first.span(Field::Hour).start;
                let last = clock(&cell[end.clone()])
                    .filter(|last| last.is_pm.is_some() == first.is_pm.is_some())?;
                (hour > first.span(Field::Day).start)
                    .then_some((last, start.start..start.start + hour))?
            }
        };
        // A zone that is written once holds for both.
        let zone_for = |half: &Trace, other: &Trace, at: usize| {
            if half.zone == ZoneText::None && half.has(Field::Hour) {
                at + other.zone_span.start..at + other.zone_span.range().end
            } else {
                0..0
            }
        };
        Some(Halves {
            clocks: (!date.is_empty()).then(|| Box::new([(start.start, first), (end.start, last)])),
            start: [0..0, start.clone(), zone_for(&first, &last, end.start)],
            end: [date, end, zone_for(&last, &first, start.start)],
            are_known: true,
        })
    }

    /// Whether the end took the start's date, and is the earlier clock: `22:00-06:00`.
    pub fn ends_next_day(&self, cell: &[u8]) -> bool {
        let seconds = |(at, trace): &(usize, Trace)| {
            let field = |field: Field| trace.span(field).number(&cell[*at..]);
            let hour = trace.is_pm.map_or(field(Field::Hour), |is_pm| {
                field(Field::Hour) % 12 + 12 * i64::from(is_pm)
            });
            (hour * 60 + field(Field::Minute)) * 60 + field(Field::Second)
        };
        self.clocks
            .as_ref()
            .is_some_and(|clocks| seconds(&clocks[1]) < seconds(&clocks[0]))
    }
}

/// None that could be a number or a code.
fn whole_date(text: &str) -> Option<Trace> {
    let recipes = CatalogueMatch::of(text, ParseContext::default())?.recipes;
    let recipe = recipes
        .into_iter()
        .flatten()
        .find(|recipe| recipe.strength == Strength::Sure)?;
    Some(recipe.trace)
}

/// Digits alone could be an offset or a count.
fn clock(text: &str) -> Option<Trace> {
    let trace = Recipe::of_first(&CLOCKS.patterns, text, ParseContext::default())
        .ok()?
        .trace;
    (text.contains(':') || trace.is_pm.is_some()).then_some(trace)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_half_takes_what_it_lacks_from_the_other() {
        let cases = [
            ("2025-02-10/2025-02-12", "2025-02-10", "2025-02-12", false),
            ("10.02.2025-12.02.2025", "10.02.2025", "12.02.2025", false),
            (
                "2025-02-10 08:00 - 2025-02-10 09:30 CET",
                "2025-02-10 08:00 CET",
                "2025-02-10 09:30 CET",
                false,
            ),
            (
                "2025-02-10T08:00+01:00/09:30",
                "2025-02-10T08:00+01:00",
                "2025-02-10T09:30+01:00",
                false,
            ),
            (
                "2025-02-10 22:00-06:00",
                "2025-02-10 22:00",
                "2025-02-10 06:00",
                true,
            ),
            (
                "2/10/2025 11:00 AM – 1:00 PM",
                "2/10/2025 11:00 AM",
                "2/10/2025 1:00 PM",
                false,
            ),
            ("one ~ two", "one", "two", false),
            ("2025-02-10", "2025-02-10", "2025-02-10", false),
        ];
        for (cell, start, end, is_overnight) in cases {
            let halves = Halves::of(cell);
            let text = |stretches: &[Range<usize>; 3]| {
                stretches.clone().map(|stretch| &cell[stretch]).concat()
            };
            assert_eq!((&*text(&halves.start), &*text(&halves.end)), (start, end));
            assert_eq!(
                halves.ends_next_day(cell.as_bytes()),
                is_overnight,
                "{cell}"
            );
        }
    }
}
