//! Seeded inputs. Values are unordered unless said, so that no branch predictor learns them.

use std::sync::Arc;

use stampsift::arrow_array::cast::AsArray;
use stampsift::arrow_array::types::TimestampMillisecondType;
use stampsift::arrow_array::{Array, ArrayRef, StringArray, TimestampMillisecondArray};
use stampsift::{ColumnType, Settings};

const YEAR_2015: i64 = 1_420_070_400_000;
const YEAR_2025: i64 = 1_735_689_600_000;

pub fn instants(count: usize, step: i64) -> Vec<i64> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(|_| random.i64(YEAR_2015..YEAR_2025) / step * step).collect()
}

pub fn spelt(instants: &[i64], pattern: &str, zone: &str) -> StringArray {
    let instants = TimestampMillisecondArray::from(instants.to_vec()).with_timezone("UTC");
    let settings =
        Settings::new().with_type(ColumnType::Text).with_output_format(pattern).with_output_time_zone_name(zone);
    stampsift::parse(&instants, &settings).unwrap().data.as_string().clone()
}

pub fn one_thread() -> Settings {
    Settings::new().with_threads(1)
}

pub fn millis(array: &dyn Array) -> &[i64] {
    array.as_primitive::<TimestampMillisecondType>().values()
}

pub fn shared(array: impl Array + 'static) -> ArrayRef {
    Arc::new(array)
}
