//! Old dates as Spark 2, and Spark 3 in its legacy mode, wrote them: in the Julian calendar.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Int64Type};
use arrow_array::{Array, ArrayRef, make_array};
use arrow_schema::DataType;
use parquet::file::metadata::FileMetaData;

use crate::base::civil::{self, DAY, nanos_in};
use crate::base::error::Result;

/// The first day of the Gregorian calendar.
const REFORM: i64 = civil::days_from_civil(1582, 10, 15);

/// What a footer says of its writer.
#[derive(Clone, Copy, Default)]
pub struct SparkFooter {
    pub is_spark: bool,
    pub has_julian_dates: bool,
    pub has_julian_int96: bool,
}

impl SparkFooter {
    pub fn of(footer: &FileMetaData) -> SparkFooter {
        let entries = || footer.key_value_metadata().into_iter().flatten();
        let has = |key: &str| entries().any(|entry| entry.key == key);
        let version = entries()
            .find(|entry| entry.key == "org.apache.spark.version")
            .and_then(|entry| entry.value.as_deref());
        let is_before = |release: &str| {
            version.is_some_and(|version| {
                version.as_bytes().get(1) == Some(&b'.') && version < release
            })
        };
        SparkFooter {
            is_spark: entries().any(|entry| entry.key.starts_with("org.apache.spark")),
            has_julian_dates: is_before("3.0") || has("org.apache.spark.legacyDateTime"),
            has_julian_int96: is_before("3.1") || has("org.apache.spark.legacyINT96"),
        }
    }
}

/// The day that has the same year, month and day in the Gregorian calendar as `days` has in the Julian.
fn same_date(days: i64) -> i64 {
    const DAYS_BEFORE_1970: i64 = 719_163;
    let fixed = calendrical_calculations::rata_die::RataDie::new(days + DAYS_BEFORE_1970);
    let julian = (days < REFORM)
        .then(|| calendrical_calculations::julian::julian_from_fixed(fixed).ok())
        .flatten();
    julian.map_or(days, |(year, month, day)| {
        civil::days_from_civil(year.into(), month.into(), day.into())
    })
}

/// Dates or timestamps, with the dates that their writer meant.
pub fn rebased(array: &ArrayRef) -> Result<ArrayRef> {
    match array.data_type() {
        DataType::Date32 => Ok(Arc::new(
            array
                .as_primitive::<Date32Type>()
                .unary::<_, Date32Type>(|days| same_date(days.into()) as i32),
        )),
        DataType::Timestamp(unit, _) => {
            let per_day = DAY * 1_000_000 / nanos_in(*unit);
            let moved = |count: i64| {
                count.saturating_add(
                    (same_date(count.div_euclid(per_day)) - count.div_euclid(per_day))
                        .saturating_mul(per_day),
                )
            };
            let counts = arrow_cast::cast(array, &DataType::Int64)?
                .as_primitive::<Int64Type>()
                .unary::<_, Int64Type>(moved);
            Ok(make_array(
                counts
                    .into_data()
                    .into_builder()
                    .data_type(array.data_type().clone())
                    .build()?,
            ))
        }
        _ => Ok(array.clone()),
    }
}
