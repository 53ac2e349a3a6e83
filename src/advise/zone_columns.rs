//! Which column of zones or offsets belongs to which times: by name first, and by place second.

use super::change::{Change, Check, NEAR_MISS_PERCENT};
use super::facts::ColumnFacts;
use super::kinship::{Kinship, Owner};
use super::pairing::{DURATION_WORDS, NEAR};
use crate::base::wording::quoted;
use crate::detect::makeup::Sort;
use crate::settings::values::Offsets;
use crate::zone::database::Zone;

/// The column that is named as one of zones or holds some, for offsetless times that have no zone yet.
pub fn zone_column_for<'a, 'b>(
    times: &ColumnFacts<'_>,
    all: &'b [ColumnFacts<'a>],
) -> Option<&'b ColumnFacts<'a>> {
    let is_stated = times.plans().any(|plan| plan.stated_zone.is_some())
        || times.column.own_options.time_zone_name.is_some();
    let uses_offsets = times
        .options()
        .offsets
        .is_none_or(|offsets| offsets == Offsets::Use);
    if !times.has_wall_clock() || is_stated || times.has_row_zones() || !uses_offsets {
        return None;
    }
    let end = times.clock_column(all).index.max(times.index);
    let is_candidate = |other: &&ColumnFacts<'_>| {
        let label = other.column.zone_label;
        let holds_zones = other.makeup.percent(Sort::Zone) >= NEAR_MISS_PERCENT;
        let is_near =
            || (end + 1..=end + NEAR).contains(&other.index) && !other.is_called(&DURATION_WORDS);
        let is_meant = label.is_sure && !other.first_cells().is_empty()
            || holds_zones && label.is_possible
            || other.makeup.is_mostly(Sort::Zone) && is_near();
        is_meant && !other.is_timestamp && other.column.own_options.r#type.is_none()
    };
    let kinship = |times: &ColumnFacts<'_>, zones: &ColumnFacts<'_>| {
        Owner::of(times.name()).kinship(&Owner::of(zones.name()))
    };
    // `departure_tz` is not for `arrival_time` where there is a `departure_time`.
    let is_anothers = |zones: &ColumnFacts<'_>| {
        kinship(times, zones) == Kinship::Different
            && all
                .iter()
                .any(|other| other.is_timestamp && kinship(other, zones) == Kinship::Same)
    };
    let rank = |zones: &&ColumnFacts<'_>| {
        let by_name = kinship(times, zones).min(Kinship::Open);
        (
            !zones.makeup.has(Sort::Zone),
            by_name,
            zones.index < end,
            zones.index.abs_diff(end),
        )
    };
    let zones = all
        .iter()
        .filter(is_candidate)
        .filter(|zones| !is_anothers(zones))
        .min_by_key(rank)?;
    let adds_nothing = zones.makeup.percent(Sort::Utc) == 100 && times.zone() == Zone::utc();
    (!adds_nothing).then_some(zones)
}

pub fn applied_zones(times: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> Option<Change> {
    let zones = zone_column_for(times, all)
        .filter(|zones| zones.makeup.percent(Sort::Zone) >= NEAR_MISS_PERCENT)?;
    let by_name = times.setting("timeZoneColumns", [zones.name()]);
    let (remedy, as_zones) = if zones.makeup.count(Sort::Offset) == zones.makeup.count(Sort::Zone) {
        (times.setting("offsetColumn", zones.name()), Some(by_name))
    } else {
        (by_name, None)
    };
    let description = format!(
        "read column {} in the zones of {}",
        quoted(times.name()),
        quoted(zones.name())
    );
    let check = Check::Zones(times.name().into());
    let change = Change {
        as_zones,
        ..Change::new(description, vec![remedy])
    };
    Some(change.resting_on(zones, zones.makeup.percent(Sort::Zone), check))
}
