//! A column, a value to a line. What is detected must be read alike under the report's settings.

#![no_main]

use stampsift::arrow_array::{Array, StringArray};
use stampsift::{OnError, Settings};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Repeated, so that the values reach the vector kernels.
    let values = StringArray::from_iter_values(text.split('\n').collect::<Vec<_>>().repeat(9));
    let settings = Settings::new()
        .with_threads(1)
        .with_on_error(OnError::Null)
        .with_time_zone_name("America/Havana");
    let Ok(detected) = stampsift::parse(&values, &settings) else {
        return;
    };
    if detected.data.null_count() == 0 {
        assert_eq!(
            &stampsift::parse(&values, detected.report.config())
                .unwrap()
                .data,
            &detected.data
        );
    }
});
