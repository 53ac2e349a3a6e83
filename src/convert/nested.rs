//! Naive timestamps inside structs, lists and maps, taken to UTC.

use arrow_array::{Array, ArrayRef, Int64Array, make_array};
use arrow_data::ArrayData;
use arrow_schema::DataType;

use super::block::ValueCounts;
use crate::base::civil::{self, nanos_in, split_count};
use crate::base::error::{Error, ErrorKind, Result};
use crate::bind::rules::Rules;
use crate::plan::plain_types::with_nested_instants;
use crate::settings::values::{AmbiguousTime, NonexistentTime};
use crate::zone::database::LocalTime;

/// The array as `target`, which is its own type but for the zones. Rows have no order there to settle a repeated hour.
pub fn zone_nested(
    array: &ArrayRef,
    target: &DataType,
    rules: &Rules,
    counts: &mut ValueCounts,
) -> Result<ArrayRef> {
    Ok(make_array(zoned(array.to_data(), target, rules, counts)?))
}

fn zoned(
    data: ArrayData,
    target: &DataType,
    rules: &Rules,
    counts: &mut ValueCounts,
) -> Result<ArrayData> {
    if data.data_type() == target {
        return Ok(data);
    }
    if let DataType::Timestamp(unit, _) = target {
        let walls = Int64Array::from(data.into_builder().data_type(DataType::Int64).build()?);
        let instants = walls.iter().map(|wall| {
            wall.map_or(Ok(None), |wall| {
                to_utc(wall, nanos_in(*unit), rules, counts)
            })
        });
        return Ok(instants
            .collect::<Result<Int64Array>>()?
            .into_data()
            .into_builder()
            .data_type(target.clone())
            .build()?);
    }
    let children = data.child_data().iter().map(|child| {
        zoned(
            child.clone(),
            &with_nested_instants(child.data_type()),
            rules,
            counts,
        )
    });
    let children = children.collect::<Result<_>>()?;
    Ok(data
        .into_builder()
        .data_type(target.clone())
        .child_data(children)
        .build()?)
}

fn to_utc(
    count: i64,
    nanos_per_count: i64,
    rules: &Rules,
    counts: &mut ValueCounts,
) -> Result<Option<i64>> {
    let wall = split_count(count, nanos_per_count).0;
    let zone = rules.context.zone;
    let refuse = |why: &str| {
        Error::new(
            ErrorKind::BadValue,
            format!(
                "the nested time {} {why} in {}",
                civil::wall_clock_text(wall),
                zone.name
            ),
        )
    };
    let offset = match (
        zone.local(wall),
        rules.ambiguous_time,
        rules.nonexistent_time,
    ) {
        (LocalTime::Unique(offset), ..) => offset,
        (LocalTime::Repeated { .. }, AmbiguousTime::Error, _) => {
            return Err(refuse("happens twice"));
        }
        (LocalTime::Skipped { .. }, _, NonexistentTime::Error) => return Err(refuse("is skipped")),
        (LocalTime::Repeated { .. }, AmbiguousTime::Null, _)
        | (LocalTime::Skipped { .. }, _, NonexistentTime::Null) => return Ok(None),
        (LocalTime::Repeated { after, .. }, AmbiguousTime::Later, _) => after,
        (LocalTime::Repeated { before, .. }, rule, _) => {
            counts.dst.repeated_assumed += u64::from(rule == AmbiguousTime::Infer);
            counts.first_assumed.get_or_insert(wall);
            before
        }
        (LocalTime::Skipped { before, after }, _, rule) => {
            counts.dst.nonexistent_moved += 1;
            counts.first_moved.get_or_insert(wall);
            if rule == NonexistentTime::Later {
                before
            } else {
                after
            }
        }
    };
    count
        .checked_sub(offset * 1_000_000 / nanos_per_count)
        .map(Some)
        .ok_or_else(|| refuse("is beyond its type's range"))
}
