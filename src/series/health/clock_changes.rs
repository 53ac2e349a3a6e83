//! Whether gaps and repeats fall where the clocks of some zone change, as they do in local times that are read as UTC.

use std::collections::BTreeSet;

use crate::base::civil::{DAY, HOUR, MINUTE};
use crate::base::step::Step;
use crate::series::time_scale::TimeScale;
use crate::zone::database::Zone;

/// Among more than this many of a kind, a few fall on a change by chance.
const MOST_SUSPECTS: usize = 512;
const SHORTEST_CHANGE: i64 = 30 * MINUTE;
const LONGEST_CHANGE: i64 = 2 * HOUR;
/// Of the zones that fit, one of these is named if it can be.
const WELL_KNOWN_ZONES: [&str; 9] = [
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Santiago",
    "America/Sao_Paulo",
    "America/Mexico_City",
];

/// A flaw that is about as long as a change of the clocks. Its times are on the wall clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Suspect {
    /// The rows on either side of a gap, or the first and last time that is repeated.
    pub first: i64,
    pub last: i64,
    /// For a gap, the step of its series.
    pub step: Option<i64>,
}

/// The flaws of all series, without repeats.
#[derive(Default)]
pub struct Suspects {
    gaps: BTreeSet<Suspect>,
    repeats: BTreeSet<Suspect>,
}

/// A zone whose clocks would explain some flaws.
#[derive(Clone, Copy)]
pub struct LocalTimeSign {
    pub zone: &'static Zone,
    pub example: Suspect,
    /// They fall one step late, as the ends of intervals do.
    pub are_ends: bool,
}

/// How well a flaw fits a change, the best last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    AsIntervalEnds,
    Exact,
}

impl Suspect {
    fn fit(self, zone: &Zone) -> Option<Fit> {
        let change = Some(zone.next_transition(self.first - DAY))
            .filter(|change| *change < self.last + DAY)?;
        let before = change + zone.offset_at(change - 1);
        let after = change + zone.offset_at(change);
        let (is_exact, fits_as_ends) = match self.step {
            Some(step)
                if after > before
                    && (self.last - self.first - step - (after - before)).abs() <= step / 2 =>
            {
                (
                    self.first < before && self.last >= after,
                    self.first == before,
                )
            }
            None if after < before => (
                self.first >= after && self.last < before,
                self.first > after && self.last == before,
            ),
            _ => return None,
        };
        is_exact
            .then_some(Fit::Exact)
            .or(fits_as_ends.then_some(Fit::AsIntervalEnds))
    }
}

fn add(suspects: &mut BTreeSet<Suspect>, scale: TimeScale, ends: [i64; 2], step: Option<i64>) {
    if suspects.len() <= MOST_SUSPECTS {
        let [first, last] = ends.map(|count| scale.zone.wall_clock_at(scale.millis(count)));
        suspects.insert(Suspect { first, last, step });
    }
}

impl Suspects {
    pub fn add_gap(&mut self, scale: TimeScale, from: i64, to: i64, step: Step) {
        let Some(step) = step.millis_within_a_day().filter(|step| *step <= HOUR) else {
            return;
        };
        let missing = scale.millis(to) - scale.millis(from) - step;
        if (SHORTEST_CHANGE - step / 2..=LONGEST_CHANGE + step / 2).contains(&missing) {
            add(&mut self.gaps, scale, [from, to], Some(step));
        }
    }

    pub fn add_repeat(&mut self, scale: TimeScale, first: i64, last: i64) {
        // Midnight is more likely a date without a time than an hour that is repeated.
        let is_midnight =
            || first == last && scale.zone.wall_clock_at(scale.millis(first)) % DAY == 0;
        if self.repeats.len() <= MOST_SUSPECTS
            && scale.millis(last) - scale.millis(first) < LONGEST_CHANGE
            && !is_midnight()
        {
            add(&mut self.repeats, scale, [first, last], None);
        }
    }

    /// Rows that turn back by most of an hour repeat it, even where no instant is there twice.
    pub fn add_turn(&mut self, scale: TimeScale, earlier: i64, later: i64) {
        if scale.millis(later) - scale.millis(earlier) >= SHORTEST_CHANGE {
            self.add_repeat(scale, earlier, later);
        }
    }

    /// The zone that explains the most, unless chance would explain as much. `used` is the one that they were read in.
    pub fn sign_of_local_time(&self, used: &Zone) -> Option<LocalTimeSign> {
        let kinds = [&self.gaps, &self.repeats].map(|suspects| {
            let unexplained = suspects
                .iter()
                .copied()
                .filter(|suspect| suspect.fit(used).is_none());
            Vec::from_iter(unexplained.filter(|_| suspects.len() <= MOST_SUSPECTS))
        });
        if kinds.iter().all(Vec::is_empty) {
            return None;
        }
        let names = WELL_KNOWN_ZONES.into_iter().chain(Zone::names());
        let rated = names.filter_map(Zone::find).filter_map(|zone| {
            let mut fits = Vec::new();
            for suspects in &kinds {
                let found = Vec::from_iter(
                    suspects
                        .iter()
                        .filter_map(|suspect| Some((suspect.fit(zone)?, *suspect))),
                );
                if beats_chance(found.len(), suspects.len()) {
                    fits.extend(found);
                }
            }
            let (_, example) = *fits.first()?;
            let is_well_known = WELL_KNOWN_ZONES.contains(&zone.name.as_str());
            let worst_fit = fits.iter().map(|(fit, _)| *fit).min();
            Some((
                (fits.len(), is_well_known, worst_fit),
                LocalTimeSign {
                    zone,
                    example,
                    are_ends: worst_fit == Some(Fit::AsIntervalEnds),
                },
            ))
        });
        let best = rated.reduce(|best, other| if other.0 > best.0 { other } else { best });
        best.map(|(_, sign)| sign)
    }
}

/// About one hour in 500 is a change in some zone. So one fit counts among ten suspects, and two among forty.
fn beats_chance(fits: usize, suspects: usize) -> bool {
    10 * fits * fits >= suspects
}
