//! Arrays, batches and streams.

use std::sync::{Arc, Mutex};

use stampsift::arrow_array::cast::AsArray;
use stampsift::arrow_array::types::{Int8Type, TimestampMillisecondType};
use stampsift::arrow_array::*;
use stampsift::arrow_schema::{DataType, TimeUnit};
use stampsift::{DateOrder, Error, ErrorKind, Evidence, Settings, Sifter};

use crate::harness::{Folder, batch};

pub fn millis(array: &dyn Array) -> Vec<Option<i64>> {
    assert_eq!(
        array.data_type(),
        &DataType::Timestamp(TimeUnit::Millisecond, Some("UTC".into()))
    );
    array
        .as_primitive::<TimestampMillisecondType>()
        .iter()
        .collect()
}

#[test]
fn every_kind_of_string_array_gives_the_same() {
    let mut random = fastrand::Rng::with_seed(14);
    let all = [
        (Some("1970-01-02"), Some(86_400_000)),
        (Some("1970-01-01 00:00:01.5"), Some(1500)),
        (None, None),
        (Some(""), None),
    ];
    for choices in [&all[..], &all[..1], &all[1..3]] {
        let (texts, expected): (Vec<Option<&str>>, Vec<Option<i64>>) =
            (0..5000).map(|_| *random.choice(choices).unwrap()).unzip();
        // A null's slot may hold anything.
        let (offsets, data, _) = texts
            .iter()
            .map(|text| text.or(Some("junk under a null")))
            .collect::<StringArray>()
            .into_parts();
        let masked = StringArray::new(
            offsets,
            data,
            Some(texts.iter().map(Option::is_some).collect()),
        );
        let arrays: [ArrayRef; 6] = [
            Arc::new(StringArray::from(texts.clone())),
            Arc::new(LargeStringArray::from(texts.clone())),
            Arc::new(StringViewArray::from(texts.clone())),
            Arc::new(texts.iter().copied().collect::<DictionaryArray<Int8Type>>()),
            Arc::new(StringViewArray::from(&masked)),
            Arc::new(masked),
        ];
        for array in arrays {
            for (start, len, settings) in [
                (0, 5000, Settings::new()),
                (77, 3001, Settings::new().with_chunk_bytes(9999)),
                (5, 0, Settings::new()),
            ] {
                let parsed = stampsift::parse(&array.slice(start, len), &settings).unwrap();
                assert_eq!(
                    millis(&parsed.data),
                    expected[start..start + len],
                    "{}",
                    array.data_type()
                );
            }
        }
    }
}

#[test]
fn numbers_are_parsed_too() {
    assert_eq!(
        millis(
            &stampsift::parse(&Int64Array::from(vec![1_566_075_873]), &Settings::new())
                .unwrap()
                .data
        ),
        [Some(1_566_075_873_000)]
    );
    assert_eq!(
        millis(
            &stampsift::parse(&Float64Array::from(vec![1_566_075_873.5]), &Settings::new())
                .unwrap()
                .data
        ),
        [Some(1_566_075_873_500)]
    );
}

#[test]
fn dotnet_json_dates_are_detected_at_any_size() {
    let values = batch(
        "created",
        vec![
            "/Date(1709643781000+0100)/",
            "/Date(0)/",
            "/Date(1709643781)/",
        ],
    );
    let converted =
        stampsift::convert(&values, &Settings::new().with_time_zone_name("Asia/Tokyo")).unwrap();
    assert_eq!(
        millis(converted.data.column(0)),
        [Some(1_709_643_781_000), Some(0), Some(1_709_643_781)]
    );
}

#[test]
fn errors_carry_their_place() {
    let values = [vec!["2024-01-05"; 300_000], vec!["2024-02-30"]].concat();
    let error =
        stampsift::convert(&batch("sold", values), &Settings::new().with_threads(2)).unwrap_err();
    let found = (
        error.kind(),
        error.row(),
        error.column(),
        error.value(),
        error.reason(),
    );
    assert_eq!(
        found,
        (
            ErrorKind::BadValue,
            Some(300_000),
            Some("sold"),
            Some("2024-02-30"),
            "February 2024 has no day 30"
        )
    );
}

#[test]
fn fields_say_how_they_were_read() {
    let converted = stampsift::convert(
        &batch("sold", ["5 Jan 2024"]),
        &Settings::new().with_time_zone_name("asia/tokyo"),
    )
    .unwrap()
    .data;
    let metadata = converted.schema_ref().field(0).metadata();
    assert_eq!(
        [
            &metadata["stampsift.format"],
            &metadata["stampsift.timeZoneName"]
        ],
        ["dd mmm yyyy", "Asia/Tokyo"]
    );
}

/// 70,000 rows of `usual`, which is more than a stream looks ahead, and then `last`.
fn stream(usual: &str, last: Vec<&str>, settings: &Settings) -> Result<Vec<Option<i64>>, Error> {
    let batches = [batch("d", vec![usual; 70_000]), batch("d", last)];
    let schema = batches[0].schema();
    let converted =
        stampsift::convert_stream(RecordBatchIterator::new(batches.map(Ok), schema), settings)?
            .collect::<Result<Vec<_>, _>>()?;
    Ok(converted
        .iter()
        .flat_map(|batch| millis(batch.column(0)))
        .collect())
}

#[test]
fn a_stream_looks_further_while_ambiguous_and_takes_new_layouts() {
    assert_eq!(
        stream("01/02/1970", vec!["01/13/1970"], &Settings::new()).unwrap()[0],
        Some(86_400_000)
    );
    assert_eq!(
        stream("1970-01-01", vec!["2 Jan 1970"], &Settings::new()).unwrap()[70_000],
        Some(86_400_000)
    );
}

#[test]
fn a_stream_that_is_overturned_names_the_setting_to_pin() {
    let error = stream("01.02.1970", vec!["01.13.1970"], &Settings::new()).unwrap_err();
    assert_eq!(error.help(), Some("set timestampFormat or dateOrder"));
    assert_eq!(
        stream(
            "01.02.1970",
            vec!["01.13.1970"],
            &Settings::new().with_date_order(DateOrder::Mdy)
        )
        .unwrap()[0],
        Some(86_400_000)
    );
    assert_eq!(
        stream("", vec!["1970-01-01"], &Settings::new())
            .unwrap_err()
            .help(),
        Some("set timestampColumn")
    );
    assert_eq!(
        stream("1970-01-01", vec!["soon"], &Settings::new())
            .unwrap_err()
            .row(),
        Some(70_000)
    );
}

#[test]
fn a_stream_settles_a_repeated_hour_across_batches() {
    let batches = ["03:00", "02:30", "02:00", "02:30", "02:00"]
        .map(|clock| batch("d", [format!("2023-10-29 {clock}")]));
    let reader = RecordBatchIterator::new(batches.clone().map(Ok), batches[0].schema());
    let converted = stampsift::convert_stream(
        reader,
        &Settings::new().with_time_zone_name("Europe/Berlin"),
    )
    .unwrap();
    let instants = converted
        .flat_map(|batch| millis(batch.unwrap().column(0)))
        .flatten();
    assert!(
        instants.eq((0..5)
            .rev()
            .map(|step| 1_698_537_600_000 + step * 1_800_000))
    );
}

#[test]
fn evidence_merges_in_any_order() {
    let parts = [
        batch("d", ["03/04/2021", "NA"]),
        batch("d", ["04/27/2021 10:00"]),
        batch("d", [""]),
    ];
    for order in [[0, 1, 2], [2, 1, 0], [1, 0, 2]] {
        let mut all = Evidence::new();
        for part in order.map(|index| &parts[index]) {
            let mut of_part = Evidence::new();
            of_part.add(part, &Settings::new()).unwrap();
            all.merge(Evidence::from_json(&of_part.to_json()).unwrap())
                .unwrap();
        }
        let report = all.decide(&parts[0].schema(), &Settings::new()).unwrap();
        assert_eq!(
            millis(
                stampsift::convert(&parts[0], report.config())
                    .unwrap()
                    .data
                    .column(0)
            ),
            [Some(1_614_816_000_000), None]
        );
    }
}

#[test]
fn a_monitor_can_stop_a_run_and_a_reader_can_be_dropped() {
    let folder = Folder::new().with("in.csv", format!("d\n{}", "2024-01-05\n".repeat(200_000)));
    let sifter = Sifter::new(&Settings::new().with_chunk_bytes(10_000)).unwrap();
    let stopping = sifter.clone().with_monitor(|done, total| done < total / 2);
    assert_eq!(
        stopping
            .ingest([folder.path("in.csv")], folder.path("out.parquet"))
            .unwrap_err()
            .kind(),
        ErrorKind::Interrupted
    );
    assert_eq!(folder.names(), ["in.csv"]);
    assert!(
        sifter
            .read([folder.path("in.csv")])
            .unwrap()
            .next()
            .unwrap()
            .is_ok()
    );
}

#[test]
fn the_usual_file_is_read_once_also_when_tidied() {
    let passes = |header: &str, row: &dyn Fn(usize) -> String| {
        let rows: String = (0..28 * 1000).map(|number| row(number) + "\n").collect();
        let folder = Folder::new().with("in", format!("{header}{rows}"));
        let seen = Arc::new(Mutex::new(Vec::new()));
        let noted = seen.clone();
        let settings = Settings::new()
            .with_tidy(true)
            .with_threads(1)
            .with_chunk_bytes(50_000);
        let sifter = Sifter::new(&settings)
            .unwrap()
            .with_monitor(move |done, _| {
                noted.lock().unwrap().push(done);
                true
            });
        sifter
            .ingest([folder.path("in")], folder.path("out.parquet"))
            .unwrap();
        let seen = seen.lock().unwrap();
        1 + seen.windows(2).filter(|pair| pair[1] < pair[0]).count()
    };
    let day = |row: usize| 1 + row / 1000;
    assert_eq!(
        passes("date,time,paid\n", &|row| format!(
            "{:02}/01/2024,10:30,$5.50",
            day(row)
        )),
        1
    );
    assert_eq!(
        passes("date,time,paid\n", &|row| format!(
            "01/{:02}/2024,10:30,$5.50",
            day(row)
        )),
        1
    );
    assert_eq!(
        passes("year,month,day,hour,tz\n", &|row| format!(
            "2024,1,{},9,Asia/Tokyo",
            day(row)
        )),
        1
    );
    assert_eq!(
        passes("", &|row| format!(
            r#"{{"a": {{"on": "2024-01-{:02}"}}}}"#,
            day(row)
        )),
        1
    );
    let changes_its_unit = |row: usize| format!("{}5,1", if day(row) < 20 { "$" } else { "€" });
    assert!(passes("paid,n\n", &changes_its_unit) > 1);
}
