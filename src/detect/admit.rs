//! Which of the layouts and units found in a column count as timestamps.

use super::evidence::ColumnEvidence;
use super::header::{HeaderHints, Topic};
use super::offset_signs::ClockPairs;
use crate::base::number_unit::NumberUnit;
use crate::format::catalogue::{Layout, Strength};
use crate::format::pattern::Field;

/// The share of filled cells, in percent, that makes a timestamp column; and the same under a time-like header.
const ENOUGH_PERCENT: u64 = 80;
const ENOUGH_PERCENT_IF_VOUCHED: u64 = 50;
/// From this share on, a column that stays text draws a warning.
const NEAR_MISS_PERCENT: u64 = 25;
/// A date of fewer digits is as likely to be a count, a duration or a time of day.
const DIGITS_OF_A_FULL_DATE: u8 = 8;
/// One number in another unit is a bad value; this many are a unit that changes part-way.
const FEWEST_IN_A_SECOND_UNIT: u64 = 2;

/// The layouts, or else the units, in which a column's timestamps are written.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Admitted {
    pub layouts: Vec<u8>,
    /// The commonest first.
    pub units: Vec<NumberUnit>,
    /// A spreadsheet turned some of the dates in these layouts into serial days.
    pub has_serials: bool,
    /// The cells that speak for a timestamp column.
    pub count: u64,
    /// They are short numbers, of which half may be dates by chance.
    pub is_flimsy: bool,
}

/// `is_named` tells that the user has called the column a timestamp.
pub fn admit(evidence: &ColumnEvidence, header: HeaderHints, is_named: bool) -> Admitted {
    let are_ranges = evidence.offsets.clock_pairs(evidence.filled) == ClockPairs::Ranges;
    if !is_named && (are_ranges || evidence.traits.are_fiscal_years()) {
        return Admitted::default();
    }
    let header = if is_named {
        HeaderHints {
            topic: Topic::Date,
            ..header
        }
    } else {
        header
    };
    let dates = admit_layouts(evidence, header);
    let numbers = admit_units(evidence, header, is_named);
    let has_days = dates.layouts.iter().any(|id| Layout::with_id(*id).has_day);
    let serials = evidence.numbers[NumberUnit::Excel as usize];
    if serials > 0 && serials >= numbers.count && has_days && !dates.is_flimsy {
        // Only a time-like name vouches for them, so that they do not tip the balance.
        let vouched = if header.is_time_like() { serials } else { 0 };
        Admitted {
            has_serials: true,
            count: dates.count + vouched,
            is_flimsy: vouched > dates.count,
            ..dates
        }
    } else if numbers.count > dates.count {
        numbers
    } else {
        dates
    }
}

fn is_full_date(layout: &Layout) -> bool {
    layout.digits >= DIGITS_OF_A_FULL_DATE && layout.has_full_year
}

fn is_bare_year(layout: &Layout) -> bool {
    layout.first_fields == [Field::Year] && layout.digits == 4 && !layout.has_month_name
}

fn admit_layouts(evidence: &ColumnEvidence, header: HeaderHints) -> Admitted {
    let topic = header.topic;
    let mut strong = Vec::new();
    let mut weak = Vec::new();
    for (&id, found) in evidence.layouts.iter().filter(|(_, found)| found.count > 0) {
        let spellings = evidence
            .spellings
            .patterns
            .values()
            .filter(|spelling| spelling.layout == id);
        let could_be_a_code =
            !Layout::with_id(id).has_full_year && !Layout::with_id(id).has_month_name;
        match spellings.map(|spelling| spelling.strength).max() {
            Some(Strength::Sure) if topic != Topic::Other || !could_be_a_code => {
                strong.push((id, found.count))
            }
            Some(Strength::Period) if topic != Topic::Other => strong.push((id, found.count)),
            _ => weak.push((id, found.count)),
        }
    }
    let is_vouched_for = |id: u8| match topic {
        Topic::Date => true,
        Topic::Calendar => !(header.is_within_a_year && is_bare_year(Layout::with_id(id))),
        Topic::Time => is_full_date(Layout::with_id(id)),
        Topic::Unknown | Topic::Other => false,
    };
    if strong.is_empty() {
        let best = weak
            .iter()
            .filter(|(id, _)| is_vouched_for(*id))
            .max_by_key(|(_, count)| count);
        return best.map_or_else(Admitted::default, |&(id, count)| {
            let layout = Layout::with_id(id);
            let is_flimsy = layout.digits < DIGITS_OF_A_FULL_DATE
                && !(layout.has_day && layout.separator.is_some() && !layout.has_full_year);
            Admitted {
                layouts: vec![id],
                count,
                is_flimsy,
                ..Admitted::default()
            }
        });
    }
    // Beside sure values, a full date, a bare year and a dotted short date are believed too.
    weak.retain(|(id, _)| {
        let layout = Layout::with_id(*id);

        is_full_date(layout)
            || is_bare_year(layout)
            || layout.has_day && !layout.has_full_year && layout.separator.is_some()
    });
    // The sure values vouch for as many doubtful ones.
    let sure: u64 = strong.iter().map(|(_, count)| count).sum();
    let doubtful: u64 = weak
        .iter()
        .map(|(id, count)| {
            if is_vouched_for(*id) {
                *count
            } else {
                sure.min(*count)
            }
        })
        .sum();
    let mut layouts: Vec<u8> = strong.iter().chain(&weak).map(|(id, _)| *id).collect();
    layouts.sort_unstable();
    Admitted {
        layouts,
        count: sure + doubtful,
        ..Admitted::default()
    }
}

fn admit_units(evidence: &ColumnEvidence, header: HeaderHints, is_named: bool) -> Admitted {
    let mut counts = evidence.numbers;
    // Nanoseconds of 1974 and 1990 look like the other epochs, but not beside nanoseconds of other years.
    let look_alikes = [NumberUnit::Filetime as usize, NumberUnit::Ticks as usize];
    let alike: u64 = look_alikes.iter().map(|unit| counts[*unit]).sum();
    if counts[NumberUnit::Nanos as usize] > 0 || header.unit == Some(NumberUnit::Nanos) {
        counts[NumberUnit::Nanos as usize] += alike;
        for unit in look_alikes.iter() {
            counts[*unit] = 0;
        }
    }
    let suits_the_header = |unit: &NumberUnit| match unit {
        NumberUnit::Excel => header.topic == Topic::Date && header.unit.is_none(),
        _ => {
            matches!(header.topic, Topic::Date | Topic::Time)
                && (is_named || header.unit.is_none_or(|named_unit| named_unit == *unit))
        }
    };
    let Some(main) = NumberUnit::ALL
        .into_iter()
        .filter(suits_the_header)
        .max_by_key(|unit| counts[*unit as usize])
        .filter(|unit| counts[*unit as usize] > 0)
    else {
        return Admitted::default();
    };
    let is_second = |unit: &NumberUnit| {
        *unit != main
            && NumberUnit::UNIX.contains(&main)
            && counts[*unit as usize] >= FEWEST_IN_A_SECOND_UNIT
    };
    let units: Vec<NumberUnit> = [main]
        .into_iter()
        .chain(NumberUnit::UNIX.into_iter().filter(is_second))
        .collect();
    let count = units.iter().map(|unit| counts[*unit as usize]).sum();
    Admitted {
        units,
        count,
        is_flimsy: main == NumberUnit::Excel,
        ..Admitted::default()
    }
}

/// Whether `count` of `filled` cells make a timestamp column.
pub fn is_enough(count: u64, filled: u64, header: HeaderHints, is_flimsy: bool) -> bool {
    let percent = if header.is_time_like() && !is_flimsy {
        ENOUGH_PERCENT_IF_VOUCHED
    } else {
        ENOUGH_PERCENT
    };
    count > 0 && count * 100 >= filled * percent
}

pub fn is_near_miss(count: u64, filled: u64) -> bool {
    count > 0 && count * 100 >= filled * NEAR_MISS_PERCENT
}
