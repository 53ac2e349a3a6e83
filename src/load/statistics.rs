//! What the log says of a data file's columns, so that readers can pass the file over.

use std::cmp::Ordering;

use arrow_schema::{DataType, Schema};
use delta_kernel::expressions::Scalar;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::statistics::Statistics;
use serde_json::{Map, Value, json};

use crate::base::civil::{DAY, instant_text};

/// Delta keeps statistics for this many columns, unless a table asks otherwise.
const MOST_COLUMNS: usize = 32;
/// The milliseconds of the years 1 to 9999, which are all that readers can parse.
const PRINTABLE_MILLIS: std::ops::Range<i64> = -62_135_596_800_000..253_402_300_800_000;

/// One column of one data file.
pub struct ColumnStatistics {
    pub name: String,
    pub nulls: u64,
    /// The least and the greatest value. `None` if there is no value, or if that is not known.
    pub range: Option<(Scalar, Scalar)>,
}

/// Adds up the row groups of a file that has the columns of `schema`. Nested columns are left out.
pub fn statistics_of(footer: &ParquetMetaData, schema: &Schema) -> Vec<ColumnStatistics> {
    let leaves = footer.file_metadata().schema_descr();
    let of_leaf = |leaf: usize| {
        let field = schema.field(leaves.get_column_root_idx(leaf));
        if field.data_type().is_nested() {
            return None;
        }
        let mut nulls = 0;
        let mut ranges = Vec::new();
        for group in footer.row_groups() {
            let statistics = group.column(leaf).statistics()?;
            nulls += statistics.null_count_opt()?;
            if statistics.null_count_opt()? < group.num_rows() as u64 {
                ranges.push(range_of(statistics, field.data_type()));
            }
        }
        Some(ColumnStatistics {
            name: field.name().clone(),
            nulls,
            range: range_around(ranges),
        })
    };
    let leaves = (0..leaves.num_columns()).take(MOST_COLUMNS);
    leaves.filter_map(of_leaf).collect()
}

/// The range that holds all of these. `None` if one is not known.
pub fn range_around(
    ranges: impl IntoIterator<Item = Option<(Scalar, Scalar)>>,
) -> Option<(Scalar, Scalar)> {
    let mut ranges = ranges.into_iter();
    let (mut least, mut greatest) = ranges.next()??;
    for range in ranges {
        let (min, max) = range?;
        if min.logical_partial_cmp(&least)? == Ordering::Less {
            least = min;
        }
        if max.logical_partial_cmp(&greatest)? == Ordering::Greater {
            greatest = max;
        }
    }
    Some((least, greatest))
}

fn range_of(statistics: &Statistics, data_type: &DataType) -> Option<(Scalar, Scalar)> {
    fn both<T>(
        statistics: &parquet::file::statistics::ValueStatistics<T>,
        scalar: impl Fn(&T) -> Option<Scalar>,
    ) -> Option<(Scalar, Scalar)> {
        scalar(statistics.min_opt()?).zip(scalar(statistics.max_opt()?))
    }
    match (statistics, data_type) {
        (Statistics::Int64(typed), DataType::Int64) => {
            both(typed, |value| Some(Scalar::Long(*value)))
        }
        (Statistics::Int64(typed), DataType::Timestamp(_, Some(_))) => {
            both(typed, |micros| Some(Scalar::Timestamp(*micros)))
        }
        (Statistics::Int32(typed), DataType::Date32) => {
            both(typed, |days| Some(Scalar::Date(*days)))
        }
        (Statistics::Double(typed), _) => both(typed, |value| Some(Scalar::Double(*value))),
        (Statistics::Boolean(typed), _) => both(typed, |value| Some(Scalar::Boolean(*value))),
        (Statistics::ByteArray(typed), DataType::Utf8) => both(typed, |text| {
            Some(Scalar::String(text.as_utf8().ok()?.to_owned()))
        }),
        _ => None,
    }
}

/// The `stats` of an `add` action.
pub fn as_json(rows: u64, columns: &[ColumnStatistics]) -> Value {
    let mut least = Map::new();
    let mut greatest = Map::new();
    let mut nulls = Map::new();
    for ColumnStatistics {
        name,
        nulls: count,
        range,
    } in columns
    {
        nulls.insert(name.clone(), json!(count));
        let bounds = range.as_ref();
        if let Some((min, max)) =
            bounds.and_then(|(min, max)| bound(min, false).zip(bound(max, true)))
        {
            least.insert(name.clone(), min);
            greatest.insert(name.clone(), max);
        }
    }
    json!({"numRecords": rows, "minValues": least, "maxValues": greatest, "nullCount": nulls})
}

/// Statistics have milliseconds, so a timestamp is rounded outwards.
fn bound(value: &Scalar, is_upper: bool) -> Option<Value> {
    let text = |millis: i64| {
        PRINTABLE_MILLIS
            .contains(&millis)
            .then(|| instant_text(millis))
    };
    Some(match value {
        Scalar::Long(number) => json!(number),
        Scalar::Double(number) if number.is_finite() => json!(number),
        Scalar::Boolean(truth) => json!(truth),
        Scalar::String(text) => json!(text),
        Scalar::Timestamp(micros) => {
            let rounds_up = is_upper && micros.rem_euclid(1000) > 0;
            json!(text(micros.div_euclid(1000) + i64::from(rounds_up))?)
        }
        Scalar::Date(days) => json!(text(i64::from(*days) * DAY)?.split_once('T')?.0),
        _ => return None,
    })
}
