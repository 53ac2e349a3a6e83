//! Wide tables, whose columns are named by times.

use std::sync::Arc;

use stampsift::Settings;
use stampsift::arrow_array::cast::AsArray;
use stampsift::arrow_array::types::{Int32Type, TimestampMillisecondType};
use stampsift::arrow_array::{ArrayRef, Int32Array, RecordBatch, RecordBatchIterator, StringArray};

use crate::harness::{Ran, check_cases, check_replay, ingest, repeated};

fn unpivoted(file: &str, flags: &[&str]) -> Ran {
    ingest(
        file.replace(" | ", "\n") + "\n",
        &[&["--unpivot"], flags].concat(),
    )
}

#[test]
fn each_cell_becomes_a_row_in_reading_order() {
    let file = "shop,2024-01-13,size,2024-01-14\na,1,s,\nb,3,m,4\n";
    assert_eq!(
        ingest(file, &["--unpivot"]).is_quiet().table(),
        "shop,size,timestamp,value | a,s,2024-01-13,1 | a,s,2024-01-14, | b,m,2024-01-13,3 | b,m,2024-01-14,4"
    );
    check_replay(file, &["--unpivot"]);
}

#[test]
fn names_may_be_dates_or_periods_in_any_format() {
    check_cases(
        &["--unpivot"],
        &[
            (
                "k,1/12/24,1/13/24 | a,1,2",
                "a,2024-01-12T00:00,1 | a,2024-01-13T00:00,2",
                &[],
            ),
            (
                "k,1960 [YR1960],1961 [YR1961] | a,1,2",
                "a,1960-01-01T00:00,1 | a,1961-01-01T00:00,2",
                &[],
            ),
            (
                "k,2024Q1,2024Q2,2024 | a,1,2,3",
                "a,3,2024-01-01T00:00,1 | a,3,2024-04-01T00:00,2",
                &[],
            ),
            (
                "k,2024-01-13,2024-01-14 | a,early,late | b,off,early",
                "a,2024-01-13T00:00,early | a,2024-01-14T00:00,late | b,2024-01-13T00:00,off | b,2024-01-14T00:00,early",
                &[],
            ),
        ],
    );
    unpivoted("k,01/02/2024,03/04/2024 | a,1,2", &[]).fails(1, "ambiguous");
    assert_eq!(
        unpivoted("k,01/02/2024,03/04/2024 | a,1,2", &["--date-order", "dmy"]).values_at(1),
        ["2024-02-01", "2024-04-03"]
    );
    assert!(
        unpivoted("value,2024-01,2024-02 | a,1,2", &[])
            .ok()
            .starts_with("value_2,timestamp,value\n")
    );
}

#[test]
fn a_year_completes_months() {
    assert_eq!(
        unpivoted("Jahr;Januar;März;Summe | 2020;1,5;2;3,5", &[]).table(),
        "Jahr,Summe,timestamp,value | 2020,3.5,2020-01-01,1.5 | 2020,3.5,2020-03-01,2.0"
    );
    assert_eq!(
        unpivoted("Year,Nov,Dec,Jan | 2019-20,1,2,3", &[]).values_at(1),
        ["2019-11-01", "2019-12-01", "2020-01-01"]
    );
    unpivoted("Year,Nov,Dec,Jan | 2019,1,2,3", &[]).fails(1, "in which year each month lies");
    unpivoted("Station id,Jan,Feb | 2019,1,2", &[]).fails(1, "no column gives their year");
}

#[test]
fn a_date_completes_times_of_day() {
    check_cases(
        &["--unpivot", "--tz", "Europe/Berlin"],
        &[
            (
                "Date (DD/MM/YYYY),6:00,1:00 PM | 01/02/2024,1,2",
                "2024-02-01T05:00,1 | 2024-02-01T12:00,2",
                &[],
            ),
            (
                "day,00:00-12:00,12:00-24:00 | 2024-07-13 00:00:00,1,2 | ,3,4",
                "2024-07-12T22:00,1 | 2024-07-13T10:00,2 | ,3 | ,4",
                &[],
            ),
            (
                "day,23:30,24:00 | 2024-01-13,1,2",
                "2024-01-13T22:30,1 | 2024-01-13T23:00,2",
                &[],
            ),
            (
                "day,23:30,00:00 | 2024-01-13,1,2",
                "2024-01-13T22:30,1 | 2024-01-13T23:00,2",
                &[],
            ),
            (
                "day,23:00,00:00,05:00 | 2024-03-30,1,2,3",
                "2024-03-30T22:00,1 | 2024-03-30T23:00,2 | 2024-03-31T03:00,3",
                &["layout-guessed"],
            ),
            (
                "day,01:00,02:00,02:00,03:00 | 2024-10-27,1,2,3,4",
                "2024-10-26T23:00,1 | 2024-10-27T00:00,2 | 2024-10-27T01:00,3 | 2024-10-27T02:00,4",
                &[],
            ),
            (
                "year,month,day,06:00,07:00 | 2024,1,5,1,2",
                "2024,1,5,2024-01-05T05:00,1 | 2024,1,5,2024-01-05T06:00,2",
                &[],
            ),
        ],
    );
    assert_eq!(
        unpivoted("Date (UTC+2),06:00,07:00 | 2024-01-13,1,2", &[]).values(),
        ["2024-01-13T04:00:00", "2024-01-13T05:00:00"]
    );
    unpivoted("meter,06:00,07:00 | a,1,2", &[]).fails(1, "no column gives their date");
}

#[test]
fn it_is_suggested_and_never_part_of_tidy() {
    let file = "shop,2024-01,2024-02,2024-03\na,1,2,3\n";
    assert_eq!(
        ingest(file, &["--tidy"])
            .notes("--unpivot")
            .is_quiet()
            .values(),
        ["a"]
    );
    assert!(
        !ingest("Jan,May,total\n1,2,3\n", &[])
            .err
            .contains("--unpivot")
    );
    unpivoted("a,b | 1,2", &[]).fails(1, "none of its columns is named by a date");
}

#[test]
fn a_long_file_keeps_its_order_its_lines_and_its_bad_rows() {
    let names = repeated(28, |day| format!(",2024-02-{:02}", day + 1));
    let rows = repeated(5000, |row| {
        format!(
            "\"r,{row}\"{}\n",
            repeated(28, |day| format!(",{}", row * 28 + day))
        )
    });
    let file = format!("key{names}\n{rows}");
    for chunk_bytes in ["300", "9000000"] {
        let ran = ingest(&file, &["--unpivot", "--chunk-bytes", chunk_bytes]);
        assert!(
            ran.values_at(2)
                .into_iter()
                .eq((0..140_000).map(|n| n.to_string()))
        );
        assert!(
            ran.values()
                .into_iter()
                .eq((0..140_000).map(|n| format!("r,{}", n / 28)))
        );
    }
    ingest(format!("{file}x{}\n", ",1".repeat(29)), &["--unpivot"]).fails(1, "in.csv:5002");
    ingest(
        format!("{file}x,some{}\n", ",1".repeat(27)),
        &["--unpivot", "--columns", r#"{"value":{"type":"int"}}"#],
    )
    .fails(1, "in.csv:5002");
}

#[test]
fn a_key_that_json_shows_late_is_unpivoted_too() {
    let lines = "{\"k\":\"007\",\"2024-01-13\":1,\"2024-01-14\":2}\n".repeat(3000)
        + "{\"k\":\"8\",\"2024-01-15\":3}\n";
    let ran = ingest(lines, &["--unpivot"]);
    assert_eq!(ran.values().len(), 9003);
    assert!(
        ran.table()
            .ends_with("007,2024-01-15, | 8,2024-01-13, | 8,2024-01-14, | 8,2024-01-15,3")
    );
}

#[test]
fn batches_keep_their_types() {
    let numbers = |values: [Option<i32>; 2]| Arc::new(Int32Array::from_iter(values)) as ArrayRef;
    let wide = RecordBatch::try_from_iter([
        (
            "shop",
            Arc::new(StringArray::from(vec!["a", "b"])) as ArrayRef,
        ),
        ("1970-01-01", numbers([Some(1), Some(3)])),
        ("1970-01-02", numbers([None, Some(4)])),
    ])
    .unwrap();
    let settings = Settings::new().with_unpivot(true);
    let long = stampsift::convert(&wide, &settings).unwrap().data;
    assert_eq!(
        long["timestamp"]
            .as_primitive::<TimestampMillisecondType>()
            .values(),
        &[0, 86_400_000, 0, 86_400_000]
    );
    assert_eq!(
        long["value"].as_primitive::<Int32Type>(),
        &Int32Array::from(vec![Some(1), None, Some(3), Some(4)])
    );
    let stream = RecordBatchIterator::new([Ok(wide.clone())], wide.schema());
    assert_eq!(
        stampsift::convert_stream(stream, &settings)
            .unwrap()
            .next()
            .unwrap()
            .unwrap(),
        long
    );
}

#[test]
fn a_row_that_would_grow_beyond_the_limit_is_refused() {
    let names = repeated(1000, |n| format!(",{}-{:02}", 1900 + n / 12, n % 12 + 1));
    let file = format!(
        "text{names}\n{}{}\n",
        "x".repeat(100_000),
        ",1".repeat(1000)
    );
    ingest(file, &["--unpivot"]).fails(1, "limit of 64 MiB");
}
