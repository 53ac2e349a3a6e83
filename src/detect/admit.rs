//! Which of the layouts found in a column count as timestamps.

use super::evidence::ColumnEvidence;
use super::header::{Header, Topic};
use crate::format::Unit;
use crate::format::catalogue::{LAYOUTS, Strength};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Admitted {
    pub layouts: Vec<u8>,
    pub unit: Option<Unit>,
    /// The cells that speak for a timestamp column.
    pub count: u64,
    /// They are short numbers, of which half may be dates by chance.
    pub is_flimsy: bool,
}

pub fn layout_name(layout: u8) -> &'static str {
    LAYOUTS[usize::from(layout)].readings[0]
}

/// `is_named` tells that the user has called the column a timestamp.
pub fn admit(evidence: &ColumnEvidence, header: Header, is_named: bool) -> Admitted {
    let topic = if is_named { Topic::Date } else { header.topic };
    let (mut strong, mut weak) = (Vec::new(), Vec::new());
    for (&layout, found) in evidence.layouts.iter().filter(|(_, found)| found.count > 0) {
        let spellings = evidence.spellings.values().filter(|spelling| spelling.layout == layout);
        let name = layout_name(layout);
        let could_be_a_code = !name.contains("yyyy") && !name.contains("mmm");
        match spellings.map(|spelling| spelling.strength).max() {
            Some(Strength::Sure) if topic != Topic::Other || !could_be_a_code => strong.push((layout, found.count)),
            Some(Strength::Period) if topic != Topic::Other => strong.push((layout, found.count)),
            _ => weak.push((layout, found.count)),
        }
    }
    // Under "time", a short number is as likely to be a duration or a time of day.
    let is_long = |layout: u8| ["yyyymmdd", "yyyy_mm_dd", "yyyy mm dd"].contains(&layout_name(layout));
    let is_vouched_for =
        |layout: u8| matches!(topic, Topic::Date | Topic::Calendar) || topic == Topic::Time && is_long(layout);

    let calendar = if strong.is_empty() {
        let best = weak.iter().filter(|(layout, _)| is_vouched_for(*layout)).max_by_key(|(_, count)| count);
        best.map_or_else(Admitted::default, |&(layout, count)| Admitted {
            layouts: vec![layout],
            unit: None,
            count,
            is_flimsy: layout_name(layout).len() < 8,
        })
    } else {
        weak.retain(|(layout, _)| is_long(*layout) || ["yyyy", "dd.mm.yy"].contains(&layout_name(*layout)));
        // The sure values vouch for as many doubtful ones.
        let sure: u64 = strong.iter().map(|(_, count)| count).sum();
        let count = sure
            + weak
                .iter()
                .map(|(layout, count)| if is_vouched_for(*layout) { *count } else { sure.min(*count) })
                .sum::<u64>();
        let mut layouts: Vec<u8> = strong.iter().chain(&weak).map(|(layout, _)| *layout).collect();
        layouts.sort_unstable();
        Admitted { layouts, unit: None, count, is_flimsy: false }
    };

    let suits_the_header = |unit: &Unit| match unit {
        Unit::Excel => topic == Topic::Date && header.unit.is_none(),
        _ => matches!(topic, Topic::Date | Topic::Time) && (is_named || header.unit.is_none_or(|own| own == *unit)),
    };
    match Unit::ALL.into_iter().filter(suits_the_header).max_by_key(|unit| evidence.numbers[*unit as usize]) {
        Some(unit) if evidence.numbers[unit as usize] > calendar.count => Admitted {
            layouts: Vec::new(),
            unit: Some(unit),
            count: evidence.numbers[unit as usize],
            is_flimsy: unit == Unit::Excel,
        },
        _ => calendar,
    }
}

/// Whether `count` of `filled` cells make a timestamp column.
pub fn is_enough(count: u64, filled: u64, header: Header, is_flimsy: bool) -> bool {
    let percent = if header.is_time_like() && !is_flimsy { 50 } else { 80 };
    count > 0 && count * 100 >= filled * percent
}

pub fn is_near_miss(count: u64, filled: u64) -> bool {
    count > 0 && count * 4 >= filled
}
