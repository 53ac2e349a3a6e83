//! What commit d9142fe, the second release of version 0.1.0, added to the library.

use std::sync::Arc;

use stampsift::arrow_array::{ArrayRef, RecordBatch, StringArray};
use stampsift::{
    Calendar, ColumnSettings, ColumnType, DstCounts, Error, ErrorKind, Evidence, Naming, OnError,
    OutputKind, ParquetEncodings, Parser, Period, Precision, Remedy, Settings,
};

fn dates_and_times() -> RecordBatch {
    let column = |value| Arc::new(StringArray::from(vec![value])) as ArrayRef;
    RecordBatch::try_from_iter([("Date", column("14/03/2025")), ("Time", column("09:30"))]).unwrap()
}

#[test]
fn a_parser_and_its_remedies() -> Result<(), Error> {
    fn is_shared<T: Send + Sync + std::fmt::Debug>(_: &T) {}
    let parser = Parser::new(&Settings::new())?;
    is_shared(&parser);
    assert_eq!(
        parser
            .parse(&StringArray::from(vec!["27/04/2021"]))?
            .data
            .len(),
        1
    );

    let error = parser
        .parse(&StringArray::from(vec!["07/02/2021"]))
        .unwrap_err();
    assert_ne!(error.kind(), ErrorKind::Bug);
    let remedy: &Remedy = error.remedies().next().unwrap();
    assert_eq!((remedy.setting(), remedy.column()), ("dateOrder", None));
    assert_eq!(remedy.to_json().as_deref(), Some(r#"{"dateOrder":"dmy"}"#));
    let spellings = [
        (Naming::Flags, "--date-order dmy"),
        (Naming::Keywords, r#"date_order="dmy""#),
        (Naming::Json, r#""dateOrder": "dmy""#),
    ];
    for (naming, words) in spellings {
        assert!(
            error
                .clone()
                .with_naming(naming)
                .to_string()
                .contains(words)
        );
    }
    Ok(())
}

#[test]
fn the_counts_of_a_report() -> Result<(), Error> {
    let values = [
        "2024-03-31 02:30",
        "2024-04-01 00:00:00.0001",
        "",
        "soon",
        "2025-01-01 00:00",
    ];
    let settings = Settings::new()
        .with_time_zone_name("Europe/Berlin")
        .with_on_error(OnError::Skip)
        .with_to("2024-12-01");
    let report = stampsift::parse(&StringArray::from(values.to_vec()), &settings)?.report;
    assert_eq!(
        (
            report.rows(),
            report.rows_skipped(),
            report.rows_filtered_out()
        ),
        (2, 1, 2)
    );
    assert_eq!(report.bad_value_examples()[0].value(), Some("soon"));
    let column = &report.columns()[0];
    assert_eq!(column.range(), Some(1_711_848_600_000..=1_711_922_400_000));
    assert_eq!(column.time_zone_name(), Some("Europe/Berlin"));
    assert_eq!(
        (
            column.nulls(),
            column.bad_values(),
            column.floored_fractions()
        ),
        (1, 1, 1)
    );
    let DstCounts {
        repeated_inferred,
        repeated_assumed,
        repeated_by_setting,
        nonexistent_moved,
        nonexistent_nulled,
        ..
    } = column.dst();
    assert_eq!(
        [
            repeated_inferred,
            repeated_assumed,
            repeated_by_setting,
            nonexistent_moved,
            nonexistent_nulled
        ],
        [0, 0, 0, 1, 0]
    );
    Ok(())
}

#[test]
fn tidying() -> Result<(), Error> {
    let rows = dates_and_times();
    let plain = stampsift::convert(&rows, &Settings::new())?.report;
    assert!(plain.with_naming(Naming::Keywords).notes()[0].contains("tidy=True"));

    let tidy = Settings::new().with_tidy(true);
    let changes: Vec<String> = stampsift::convert(&rows, &tidy)?
        .report
        .changes()
        .map(str::to_owned)
        .collect();
    assert_eq!(changes.len(), 1);

    let mut evidence = Evidence::new();
    evidence.add(&rows, &tidy)?;
    let changed: Option<Settings> = evidence.tidied(&rows.schema(), &tidy)?;
    assert!(
        changed
            .unwrap()
            .to_json()
            .contains(r#""timeColumn":"Time""#)
    );
    Ok(())
}

#[test]
fn its_kinds_and_codecs_need_no_feature() {
    for name in "rows.csv.bz2 rows.csv.xz rows.zip rows.tar.gz rows.xls rows.ods".split(' ') {
        let batches = stampsift::read(
            format!("testdata/kinds-without-features/{name}"),
            &Settings::new(),
        );
        let range = batches.unwrap().report().columns()[0].range();
        assert_eq!(range, Some(1_704_447_000_000..=1_704_447_000_000), "{name}");
    }
}

#[test]
fn every_builder_sets_its_key() {
    let column = ColumnSettings::new()
        .with_timestamp_formats(["iso", "excel"])
        .with_calendar(Calendar::Minguo)
        .with_time_optional(true)
        .with_interval(true)
        .with_trim(true)
        .with_time_unit(Precision::Nanos)
        .with_decimal(9, 2);
    let built = Settings::new()
        .with_column("a", column)
        .with_timestamp_formats(["iso", "excel"])
        .with_calendar(Calendar::Buddhist)
        .with_time_optional(true)
        .with_interval(true)
        .with_trim(true)
        .with_time_unit(Precision::Micros)
        .with_records("/rows")
        .with_year(2024_u16)
        .with_include(["*.csv"])
        .with_exclude(["old/*"])
        .with_tidy(true)
        .with_timestamp_parts(["y", "m", "d"])
        .with_flatten(true)
        .with_folder_columns(true)
        .with_schema([("n", ColumnType::Int)])
        .with_select(["n"])
        .with_rename([("n".to_owned(), "count".to_owned())])
        .with_source_column("file")
        .with_partition_by(Period::Month)
        .with_parquet_encodings(ParquetEncodings::Compact)
        .with_output_kind(OutputKind::Tsv);
    let file = r#"{"columns": {"a": {"timestampFormat": ["iso", "excel"], "calendar": "minguo", "timeOptional": true,
        "interval": true, "trim": true, "timeUnit": "ns", "type": "decimal(9,2)"}},
        "timestampFormat": ["iso", "excel"], "calendar": "buddhist", "timeOptional": true, "interval": true,
        "trim": true, "timeUnit": "us", "records": "/rows", "year": 2024, "include": ["*.csv"], "exclude": ["old/*"],
        "tidy": true, "timestampParts": ["y", "m", "d"], "flatten": true, "folderColumns": true, "schema": {"n": "int"},
        "select": ["n"], "rename": {"n": "count"}, "sourceColumn": "file", "partitionBy": "month",
        "parquetEncodings": "compact", "outputKind": "tsv"}"#;
    assert_eq!(Settings::from_json(file).unwrap(), built);
}

#[test]
fn every_value_keeps_its_word() {
    use ColumnType as Type;
    let values = (
        [
            Calendar::Gregorian,
            Calendar::Buddhist,
            Calendar::Minguo,
            Calendar::Persian,
        ],
        [Precision::Millis, Precision::Micros, Precision::Nanos],
        [Period::Year, Period::Month, Period::Day],
        [ParquetEncodings::Compatible, ParquetEncodings::Compact],
        [
            Type::String,
            Type::Int,
            Type::Float,
            Type::Number,
            Type::Boolean,
            Type::Decimal,
            Type::Auto,
        ],
    );
    let words = serde_json::to_string(&values)
        .unwrap()
        .replace(['"', '[', ']'], "");
    assert_eq!(
        words,
        "gregorian,buddhist,minguo,persian,ms,us,ns,year,month,day,compatible,compact,\
         string,int,float,number,boolean,decimal,auto"
    );
}
