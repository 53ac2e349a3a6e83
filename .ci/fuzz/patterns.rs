//! Lines: a pattern, a filter, and values to read with that pattern and print in it.

#![no_main]

use stampsift::arrow_array::StringArray;
use stampsift::{ColumnType, OnError, Settings};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut lines = text.split('\n');
    let (pattern, filter) = (
        lines.next().unwrap_or_default(),
        lines.next().unwrap_or_default(),
    );
    let values = StringArray::from_iter_values(lines.collect::<Vec<_>>());
    let settings = Settings::new()
        .with_threads(1)
        .with_on_error(OnError::Null)
        .with_time_zone_name("Europe/Dublin");
    drop(stampsift::parse(
        &values,
        &settings.clone().with_timestamp_format(pattern),
    ));
    drop(stampsift::parse(
        &values,
        &settings
            .with_type(ColumnType::Text)
            .with_output_format(pattern),
    ));
    drop(stampsift::Sifter::new(&Settings::new().with_where(filter)));
});
