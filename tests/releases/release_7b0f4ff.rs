//! The library as of commit 7b0f4ff, the first release of version 0.1.0.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use stampsift::arrow_array::cast::AsArray;
use stampsift::arrow_array::types::TimestampMillisecondType;
use stampsift::arrow_array::{
    Array, ArrayRef, RecordBatch, RecordBatchIterator, RecordBatchReader, StringArray,
};
use stampsift::arrow_schema::ArrowError;
use stampsift::{
    AmbiguousTime, Batches, ColumnReport, ColumnSettings, ColumnType, Compression, Converted,
    DateOrder, Error, ErrorKind, Evidence, NonexistentTime, Offsets, OnError, OutputKind, Report,
    Settings, Shadow, Sifter, Table, ZoneNode,
};

/// 2024-01-05T09:30Z.
const SOLD: i64 = 1_704_447_000_000;

fn batch(values: &[&str]) -> RecordBatch {
    let column: ArrayRef = Arc::new(StringArray::from(values.to_vec()));
    RecordBatch::try_from_iter([("sold", column)]).unwrap()
}

fn first_instant(column: &dyn Array) -> i64 {
    column.as_primitive::<TimestampMillisecondType>().value(0)
}

/// A caller's own generic function must still be able to pass its path on.
fn first_instant_in(path: impl AsRef<Path>) -> i64 {
    let mut batches: Batches = stampsift::read(path, &Settings::new()).unwrap();
    first_instant(batches.next().unwrap().unwrap().column(0))
}

#[test]
fn the_types_keep_their_traits() {
    fn is_plain_data<
        T: Clone + std::fmt::Debug + Send + Sync + UnwindSafe + RefUnwindSafe + 'static,
    >() {
    }
    fn is_setting<T: Default + PartialEq + serde::Serialize + serde::de::DeserializeOwned>() {}
    fn is_error<T: std::error::Error + From<ArrowError>>() {}
    fn is_reader<T: RecordBatchReader + Send + std::fmt::Debug>() {}
    fn is_shared<T: Clone + Send + Sync + std::fmt::Debug>() {}
    is_plain_data::<(
        Error,
        ErrorKind,
        Report,
        ColumnReport,
        Settings,
        ColumnSettings,
        ZoneNode,
        Evidence,
    )>();
    is_setting::<(Settings, ColumnSettings, ZoneNode)>();
    is_error::<Error>();
    is_reader::<Batches>();
    is_shared::<(Sifter, Converted<Table>)>();
    assert_eq!(serde_json::to_value(Report::default()).unwrap()["rows"], 0);
}

#[test]
fn arrays_batches_and_streams() -> Result<(), Error> {
    let rows = batch(&["05/01/2024 10:30", "27/01/2024 10:30"]);
    let settings = Settings::new().with_time_zone_name("Europe/Berlin");

    let Converted { data, report, .. } = stampsift::parse(rows.column(0), &settings)?;
    assert_eq!(first_instant(&data), SOLD);
    assert_eq!((report.rows(), report.warnings()), (2, &[][..]));
    let column: &ColumnReport = &report.columns()[0];
    assert_eq!(
        (column.name(), column.format()),
        ("timestamp", Some("dd/mm/yyyy HH:MM"))
    );
    assert!(!column.evidence().is_empty());
    assert!(
        stampsift::detect(rows.column(0), &settings)?
            .to_json()
            .contains("%d/%m/%Y %H:%M")
    );

    let converted = stampsift::convert(&rows, &settings)?;
    assert_eq!(first_instant(converted.data.column(0)), SOLD);
    let pinned = Settings::from_json(&converted.report.config().to_json())?;
    let stream = || RecordBatchIterator::new([Ok(rows.slice(0, 1))], rows.schema());
    let mut batches = stampsift::convert_stream(stream(), &pinned)?;
    assert_eq!(first_instant(batches.next().unwrap()?.column(0)), SOLD);
    assert_eq!(batches.report().rows(), 1);

    let sifter = Sifter::new(&pinned)?;
    let Table {
        schema, batches, ..
    } = sifter.convert(rows.schema(), vec![rows.clone()])?.data;
    assert_eq!(batches[0].schema(), schema);
    assert_eq!(sifter.detect(rows.schema(), vec![rows.clone()])?.rows(), 2);
    assert_eq!(sifter.convert_stream(stream())?.count(), 1);
    Ok(())
}

#[test]
fn files_with_a_monitor_and_rejects() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let [input, output, rejects]: [PathBuf; 3] =
        ["in.csv", "out.csv", "bad.jsonl"].map(|name| folder.path().join(name));
    std::fs::write(
        &input,
        "date,n\n2024-01-05 09:30,1\nsoon,2\n2024-01-07 09:30,3\n",
    )?;

    let error = stampsift::ingest([&input], &output, &Settings::new()).unwrap_err();
    assert_eq!(
        (error.kind(), error.file()),
        (ErrorKind::BadValue, input.to_str())
    );
    assert_eq!(
        (error.line(), error.row(), error.column(), error.value()),
        (Some(3), Some(1), Some("date"), Some("soon"))
    );
    assert!(error.to_string().contains(error.reason()) && error.help().is_some());

    let was_called = Arc::new(AtomicBool::new(false));
    let seen = was_called.clone();
    let sifter = Sifter::new(&Settings::new().with_on_error(OnError::Skip))?
        .with_rejects(&rejects)
        .with_monitor(move |_done: u64, _total: u64| {
            seen.store(true, Ordering::Relaxed);
            true
        });
    assert_eq!(
        sifter
            .ingest(vec![input.to_str().unwrap()], output.as_path())?
            .rows(),
        2
    );
    assert_eq!(sifter.read([input.as_os_str()])?.report().rows(), 2);
    assert_eq!(
        std::fs::read_to_string(&output)?,
        "date,n\n2024-01-05T09:30:00.000Z,1\n2024-01-07T09:30:00.000Z,3\n"
    );
    assert_eq!(std::fs::read_to_string(&rejects)?.lines().count(), 1);
    assert!(was_called.load(Ordering::Relaxed));
    Ok(())
}

#[test]
fn its_kinds_and_codecs_need_no_feature() {
    let names = "rows.csv.gz rows.csv.zst rows.jsonl rows.xlsx lz4.arrow zstd.arrow \
                 brotli.parquet gzip.parquet lz4.parquet snappy.parquet zstd.parquet";
    for name in names.split(' ') {
        assert_eq!(
            first_instant_in(format!("testdata/kinds-without-features/{name}")),
            SOLD,
            "{name}"
        );
    }
}

#[test]
fn evidence_from_partitions() -> Result<(), Error> {
    let settings = Settings::new();
    let rows = batch(&["03/04/2021", "27/04/2021"]);
    let mut here = Evidence::new();
    here.add(&rows.slice(0, 1), &settings)?;
    assert_eq!(
        here.decide(&rows.schema(), &settings).unwrap_err().kind(),
        ErrorKind::Ambiguous
    );
    let mut there = Evidence::default();
    there.add(&rows.slice(1, 1), &settings)?;
    here.merge(Evidence::from_json(&there.to_json())?)?;
    assert_eq!(
        here.decide(&rows.schema(), &settings)?.columns()[0].format(),
        Some("dd/mm/yyyy")
    );
    Ok(())
}

#[test]
fn every_builder_sets_its_key() {
    macro_rules! with_column_settings {
        ($start:expr) => {
            $start
                .with_timestamp_format("iso")
                .with_subformats(false)
                .with_date_order(DateOrder::Dmy)
                .with_two_digit_year_start(1940_u16)
                .with_time_column("clock")
                .with_group_keys(["meter"])
                .with_preset("zuora")
                .with_time_zone_name("UTC")
                .with_ambiguous_time(AmbiguousTime::Earlier)
                .with_nonexistent_time(NonexistentTime::Null)
                .with_offsets(Offsets::UtcOnly)
                .with_offset_column("offset")
                .with_time_zone_columns(["zone"])
                .with_time_zone_tree([("till".to_owned(), ZoneNode::new(Some("shop"), None))])
                .with_furthest_ahead_of("UTC")
                .with_on_error(OnError::Null)
                .with_required(true)
                .with_null_values(["-"])
                .with_decimal_separator(',')
                .with_type(ColumnType::Day)
                .with_shadows([Shadow::InputOffset, Shadow::Millis, Shadow::Iso])
                .with_keep_original(true)
                .with_output_format("yyyy")
                .with_output_time_zone_name("UTC")
        };
    }
    let of_column = r#""timestampFormat": "iso", "subformats": false, "dateOrder": "dmy", "twoDigitYearStart": 1940,
        "timeColumn": "clock", "groupKeys": ["meter"], "preset": "zuora", "timeZoneName": "UTC",
        "ambiguousTime": "earlier", "nonexistentTime": "null", "offsets": "utcOnly", "offsetColumn": "offset",
        "timeZoneColumns": ["zone"], "timeZoneTree": {"till": {"parent": "shop"}}, "furthestAheadOf": "UTC",
        "onError": "null", "required": true, "nullValues": ["-"], "decimalSeparator": ",", "type": "day",
        "shadows": ["inputOffset", "millis", "iso"], "keepOriginal": true, "outputFormat": "yyyy",
        "outputTimeZoneName": "UTC""#;
    let built = with_column_settings!(Settings::new())
        .with_timestamp_columns(["a", "b"])
        .with_timestamp_column("sold")
        .with_columns([("due".to_owned(), ColumnSettings::new())])
        .with_column("sold", with_column_settings!(ColumnSettings::new()))
        .with_csv_separator(";")
        .with_csv_quote("'")
        .with_csv_backslash(true)
        .with_encoding("utf-8")
        .with_header(true)
        .with_skip_lines(2_u64)
        .with_sheet("Data")
        .with_from("2024-01-01")
        .with_to("2025-01-01")
        .with_where("sold ge datetime('2024-01-01T00:00Z')")
        .with_output_kind(OutputKind::Parquet)
        .with_compression(Compression::Zstd)
        .with_escape_formulas(false)
        .with_threads(2_usize)
        .with_chunk_bytes(1024_usize);
    let file = format!(
        r#"{{{of_column}, "timestampColumn": "sold", "columns": {{"due": {{}}, "sold": {{{of_column}}}}},
        "csvSeparator": ";", "csvQuote": "'", "csvBackslash": true, "encoding": "utf-8", "header": true, "skipLines": 2,
        "sheet": "Data", "from": "2024-01-01", "to": "2025-01-01", "where": "sold ge datetime('2024-01-01T00:00Z')",
        "outputKind": "parquet", "compression": "zstd", "escapeFormulas": false, "threads": 2, "chunkBytes": 1024}}"#
    );
    assert_eq!(Settings::from_json(&file).unwrap(), built);
}

#[test]
fn every_value_keeps_its_word() {
    use {AmbiguousTime as Repeated, ColumnType as Type, NonexistentTime as Skipped};
    let values = (
        [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd],
        [
            Repeated::Infer,
            Repeated::Earlier,
            Repeated::Later,
            Repeated::Error,
            Repeated::Null,
        ],
        [
            Skipped::Later,
            Skipped::Earlier,
            Skipped::Error,
            Skipped::Null,
        ],
        [OnError::Fail, OnError::Null, OnError::Skip],
        [
            Offsets::Use,
            Offsets::Require,
            Offsets::UtcOnly,
            Offsets::Forbid,
            Offsets::Ignore,
        ],
        [
            Type::Timestamp,
            Type::Date,
            Type::Day,
            Type::Time,
            Type::Text,
        ],
        [Compression::Snappy, Compression::Zstd, Compression::None],
        [
            OutputKind::Parquet,
            OutputKind::Arrow,
            OutputKind::Csv,
            OutputKind::Jsonl,
        ],
    );
    let words = serde_json::to_string(&values)
        .unwrap()
        .replace(['"', '[', ']'], "");
    assert_eq!(
        words,
        "dmy,mdy,ymd,infer,earlier,later,error,null,later,earlier,error,null,fail,null,skip,use,require,utcOnly,\
         forbid,ignore,timestamp,date,day,time,text,snappy,zstd,none,parquet,arrow,csv,jsonl"
    );
    let kinds = [
        ErrorKind::Settings,
        ErrorKind::BadInput,
        ErrorKind::Limit,
        ErrorKind::Io,
        ErrorKind::Interrupted,
    ];
    assert_eq!(
        format!("{kinds:?}"),
        "[Settings, BadInput, Limit, Io, Interrupted]"
    );
}

#[cfg(feature = "cli")]
#[test]
fn the_command_as_a_function() {
    assert_eq!(
        stampsift::run_command(["stampsift", "detect", "no such file"]),
        1_u8
    );
}
