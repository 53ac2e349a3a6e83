//! One change that `tidy` could make. It is settings, so that it can be asked for alone, pinned or turned off.

use super::facts::ColumnFacts;
use crate::base::code::Code;
use crate::base::message::{Message, Remedy, message, setting};
use crate::base::notice::Notice;
use crate::base::wording::likewise;
use crate::convert::block::ValueCounts;
use crate::detect::number_signs::NumberSigns;
use crate::settings::declared::Settings;

/// A change is made if this share of the filled cells fits it, in percent. The others are bad values.
pub const ENOUGH_PERCENT: u64 = 80;
/// From this share on, a change that is not made draws a warning.
pub const NEAR_MISS_PERCENT: u64 = 25;

/// One change to a table.
#[derive(Clone, Debug)]
pub struct Change {
    /// It completes "tidy would …".
    pub description: String,
    /// The column whose cells must fit it.
    pub column: Option<String>,
    /// Its own setting first.
    pub remedies: Vec<Remedy>,
    /// For a column of offsets, the setting to take instead if some of them turn out to be zones.
    pub as_zones: Option<Remedy>,
    /// The share of the cells looked at that seem to fit, in percent.
    pub percent: u64,
    pub check: Check,
    /// The column that it adds to the table.
    pub new_column: Option<String>,
    /// What rules it out however many cells fit. It completes "as …".
    pub obstacle: Option<String>,
    /// Why it is worth a warning when it is made. It follows the description.
    pub doubt: Option<Message>,
}

/// What shows, once rows are converted, whether a change holds. Each names the columns that it is made to.
#[derive(Clone, Debug)]
pub enum Check {
    None,
    Timestamps(Vec<String>),
    Times(String),
    Meridiems(String),
    Zones(String),
    Numbers(String),
}

impl Check {
    fn columns(&self) -> &[String] {
        match self {
            Check::None => &[],
            Check::Timestamps(names) => names,
            Check::Times(name)
            | Check::Meridiems(name)
            | Check::Zones(name)
            | Check::Numbers(name) => std::slice::from_ref(name),
        }
    }
}

/// What converting under a change has shown.
pub enum Verdict {
    Holds,
    /// It turned out to have nothing to act on.
    Pointless,
    /// It would hold with this setting in place of its own.
    Needs(Remedy),
    /// The reason completes "as …".
    Fails(String),
}

impl Change {
    pub fn new(description: String, remedies: Vec<Remedy>) -> Change {
        Change {
            description,
            column: None,
            remedies,
            as_zones: None,
            percent: 100,
            check: Check::None,
            new_column: None,
            obstacle: None,
            doubt: None,
        }
    }

    /// For a change that rests on the cells of `column`.
    pub fn resting_on(self, column: &ColumnFacts<'_>, percent: u64, check: Check) -> Change {
        Change {
            column: Some(column.name().to_owned()),
            percent,
            check,
            ..self
        }
    }

    pub fn is_supported(&self) -> bool {
        self.percent >= ENOUGH_PERCENT && self.obstacle.is_none()
    }

    /// Whether it is made to a column that `other` adds.
    pub fn builds_on(&self, other: &Change) -> bool {
        let is_its_own = self.new_column == other.new_column;
        !is_its_own
            && other
                .new_column
                .as_ref()
                .is_some_and(|name| self.check.columns().contains(name))
    }

    pub fn as_settings(&self) -> Settings {
        let each = self
            .remedies
            .iter()
            .filter_map(|remedy| Settings::from_value(remedy.as_settings()?).ok());
        each.fold(Settings::new(), |all, one| all.or(&one))
    }

    /// `are_counts_final` is false after a pass whose plan was overturned, as its bad values may
    /// have been the plan's fault.
    pub fn verdict(&self, all: &[ColumnFacts<'_>], are_counts_final: bool) -> Verdict {
        let names = self.check.columns();
        let columns = all.iter().filter(|column| {
            column.column.is_written && names.iter().any(|name| name == column.name())
        });
        let mut verdicts = columns.map(|column| self.verdict_on(column, are_counts_final));
        verdicts
            .find(|verdict| !matches!(verdict, Verdict::Holds))
            .unwrap_or(Verdict::Holds)
    }

    fn verdict_on(&self, column: &ColumnFacts<'_>, are_counts_final: bool) -> Verdict {
        let counts: &ValueCounts = &column.totals.counts;
        if let Some(remedy) = self
            .as_zones
            .as_ref()
            .filter(|_| counts.has_zone_for_offset)
        {
            return Verdict::Needs(remedy.clone());
        }
        let (misfits, filled) = match self.check {
            Check::Numbers(_) => match column.number_signs().iter().find_map(obstacle_to_numbers) {
                Some(obstacle) => return Verdict::Fails(obstacle),
                None if are_counts_final && counts.bad > counts.formatted => {
                    return Verdict::Pointless;
                }
                None => (counts.bad, counts.filled),
            },
            _ if !column.is_timestamp => return Verdict::Pointless,
            Check::Zones(_) | Check::Meridiems(_)
                if counts.filled > 0 && !column.has_wall_clock() =>
            {
                return Verdict::Pointless;
            }
            // The clock has 24 hours, and the column only repeats it or names a shift.
            Check::Meridiems(_) if counts.afternoons > counts.moved_by_meridiem => {
                return Verdict::Pointless;
            }
            Check::Times(_) => (counts.bad_times, counts.filled - counts.without_time),
            Check::Meridiems(_) => (counts.bad_meridiems, counts.filled - counts.without_time),
            Check::Zones(_) => (counts.bad_zones, counts.filled),
            Check::None | Check::Timestamps(_) => {
                let lent = counts.bad_times + counts.bad_meridiems + counts.bad_zones;
                (counts.bad - lent, counts.filled)
            }
        };
        match (filled.saturating_sub(misfits) * 100).checked_div(filled) {
            Some(percent) if percent < ENOUGH_PERCENT && are_counts_final => {
                Verdict::Fails(too_few_fit(percent))
            }
            _ => Verdict::Holds,
        }
    }

    /// The warning for a change that was made, if it needs one.
    fn doubted(&self) -> Option<Notice> {
        let text = message![
            setting("tidy").to(true),
            format!(" chose to {}", self.description),
            self.doubt.clone()?
        ];
        Some(self.placed(Code::TidyDoubtful.warning(text)))
    }

    fn reason(&self) -> String {
        self.obstacle
            .clone()
            .unwrap_or_else(|| too_few_fit(self.percent))
    }

    pub fn placed(&self, notice: Notice) -> Notice {
        Notice {
            column: self.column.clone(),
            ..notice
        }
    }
}

fn too_few_fit(percent: u64) -> String {
    format!("only {percent}% of the filled cells fit")
}

/// What numbers would lose of a column.
pub fn obstacle_to_numbers(signs: &NumberSigns) -> Option<String> {
    match Vec::from_iter(&signs.units)[..] {
        [one, other] => Some(format!("it mixes the units {one} and {other}")),
        _ if signs.point.is_proven && signs.comma.is_proven => {
            Some("it mixes decimal points and decimal commas".into())
        }
        _ => signs
            .has_too_long
            .then(|| "some have more digits than a number holds".into()),
    }
}

/// What `tidy` has made of a run so far.
#[derive(Clone, Debug, Default)]
pub struct Changes {
    pub made: Vec<Change>,
    pub given_up: Vec<Change>,
}

impl Changes {
    /// It replaces an earlier try at the same.
    pub fn give_up(&mut self, change: Change) {
        self.forget(&change);
        self.given_up.push(change);
    }

    pub fn make(&mut self, change: Change) {
        self.forget(&change);
        self.made.push(change);
    }

    fn forget(&mut self, change: &Change) {
        let adds_the_same =
            |old: &Change| old.new_column.is_some() && old.new_column == change.new_column;
        self.given_up
            .retain(|old| old.remedies != change.remedies && !adds_the_same(old));
    }

    /// Changes that were given up for one reason share a warning.
    pub fn warnings(&self) -> Vec<Notice> {
        let is_alike = |one: &Change, other: &Change| {
            one.reason() == other.reason()
                && one.remedies[0].setting() == other.remedies[0].setting()
        };
        let given_up = self.given_up.chunk_by(is_alike).map(|alike| {
            let first = &alike[0];
            let others = likewise(
                alike[1..]
                    .iter()
                    .filter_map(|other| other.column.as_deref()),
            );
            let text = format!(
                " did not {}{others}, as {}; ",
                first.description,
                first.reason()
            );
            first.placed(Code::TidyGivenUp.warning(message![
                setting("tidy").to(true),
                text,
                first.remedies[0].clone(),
                " asks for it"
            ]))
        });
        self.made
            .iter()
            .filter_map(Change::doubted)
            .chain(given_up)
            .collect()
    }
}
