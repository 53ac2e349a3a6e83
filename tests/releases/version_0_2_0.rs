//! What version 0.2.0 added to the library.

use stampsift::arrow_schema::DataType;
use stampsift::{
    ChangeReport, Error, ErrorKind, FileStatus, Flaw, FlawExample, Input, InputKind, InputReport,
    Keep, LayoutChoice, LeftOutReport, Level, ListedTable, Notice, OnFileError, OnMissingColumn,
    OnNewColumn, PartKind, SeriesHealth, Settings, Sifter, WeighedReading,
};

const SALES: &str =
    "Sales report\n\nsold,paid\n2024-01-13,$1\n2024-01-14,$2\n2024-01-15,$3\n2024-01-18,$4\n";

fn sales() -> Input {
    Input::from_reader("sales", SALES.as_bytes()).unwrap()
}

#[test]
fn readers_and_writers() -> Result<(), Error> {
    let settings = Settings::new()
        .with_select(["sold"])
        .or(&Settings::new().with_to("2024-01-13"));
    let mut written = Vec::new();
    stampsift::ingest_to([sales()], &mut written, &settings)?;
    Sifter::new(&settings)?.ingest_to([sales()], &mut written)?;
    assert_eq!(written, b"sold\n2024-01-13T00:00:00.000Z\n".repeat(2));

    let error = Settings::from_file("no such file").unwrap_err();
    assert_eq!(error.code(), "settings");
    assert!(std::error::Error::source(&error).is_some());
    let error =
        stampsift::read(sales(), &Settings::new().with_fail_on(["lines-left-out"])).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::FailOn);
    Ok(())
}

#[test]
fn all_of_a_report() -> Result<(), Error> {
    let report = Sifter::new(&Settings::new().with_tidy(true))?.detect_files([sales()])?;
    assert_eq!(
        (
            report.duplicates_removed(),
            report.rows_filled(),
            report.rows_replaced()
        ),
        (0, 0, 0)
    );
    assert!(
        report.load().is_none()
            && report.table_version().is_none()
            && report.failed_inputs().next().is_none()
    );
    assert!(report.time_zone_database().starts_with("20"));
    assert!(
        report
            .schema()
            .eq([("sold", "timestamp".to_owned()), ("paid", "int".to_owned())])
    );

    let input: &InputReport = &report.inputs()[0];
    assert_eq!(
        (input.file(), input.status(), input.rows()),
        ("sales", FileStatus::Loaded, 4)
    );
    assert_eq!(
        (input.kind(), input.compression(), input.copy_of()),
        (Some("csv"), None, None)
    );
    assert!(input.error().is_none() && input.settings().to_json().contains(r#""skipLines":2"#));
    assert!(
        input
            .tables()
            .iter()
            .all(|ListedTable { dated, read, .. }| *dated && *read)
    );
    let LayoutChoice {
        question,
        chosen: WeighedReading { reading, .. },
        ..
    } = &input.layout()[0];
    assert!(!question.is_empty() && !reading.is_empty());

    let sold = &report.columns()[0];
    assert_eq!(
        (sold.strptime(), sold.java(), sold.sampling_period()),
        (Some("%Y-%m-%d"), Some("yyyy-MM-dd"), Some("P1D"))
    );
    assert!(
        sold.other_formats().is_empty()
            && !sold.used_row_order()
            && sold.time_zone_stated_by().is_none()
    );
    assert_eq!(report.columns()[1].data_type(), &DataType::Int64);

    let title: &LeftOutReport = &report.left_out()[0];
    assert_eq!(
        (title.file(), title.place(), title.kind()),
        (Some("sales"), "line 1", PartKind::Title)
    );
    assert_eq!((title.text(), title.count()), ("Sales report", 1));
    assert!(title.settings().is_some());

    let note: &Notice = &report.messages()[0];
    assert_eq!(
        (note.code(), note.level(), note.file(), note.column()),
        ("lines-left-out", Level::Note, Some("sales"), None)
    );
    assert!(note.text().contains("Sales report") && report.codes().eq(["lines-left-out"]));
    assert!(
        note.remedies()
            .all(|remedy| remedy.setting() == "skipLines")
    );

    let ChangeReport {
        description,
        settings,
        ..
    } = &report.change_details()[0];
    assert!(description.contains("paid") && settings.to_json().contains("number"));

    let series: &SeriesHealth = report.series().unwrap();
    assert_eq!(
        [
            series.groups,
            series.gaps,
            series.missing,
            series.duplicates,
            series.out_of_order
        ],
        [1, 1, 2, 0, 0]
    );
    let example: &FlawExample = &series.examples[0];
    assert!(matches!(example.flaw(), Flaw::Gap { missing: 2, .. }) && example.group().count() == 0);
    Ok(())
}

#[cfg(feature = "delta")]
#[test]
fn loading() -> Result<(), Box<dyn std::error::Error>> {
    let table = tempfile::tempdir()?;
    let sifter = Sifter::new(&Settings::new())?;
    let foreseen = sifter.dry_run_load(["testdata/meter.csv"], table.path())?;
    assert!(matches!(
        foreseen.load(),
        Some(stampsift::LoadReport {
            is_dry_run: true,
            is_committed: false,
            ..
        })
    ));
    assert_eq!(
        sifter
            .load(["testdata/meter.csv"], table.path())?
            .table_version(),
        Some(0)
    );
    let again = stampsift::load(["testdata/meter.csv"], table.path(), &Settings::new())?;
    assert_eq!(again.inputs()[0].status(), FileStatus::Unchanged);
    Ok(())
}

#[test]
fn every_builder_sets_its_key() {
    let built = Settings::new()
        .with_meridiem_column("half")
        .with_period_column("SP")
        .with_period("PT30M")
        .with_interval_ending("PT1H")
        .with_input_kind(InputKind::AccessLog)
        .with_header_rows(2_usize)
        .with_unit_rows(1_usize)
        .with_footer_rows(3_usize)
        .with_comment_prefix("#")
        .with_table("Cash")
        .with_unpivot(true)
        .with_timestamp_as("time")
        .with_aliases("amount", ["Betrag"])
        .with_file("a.csv", Settings::new().with_max_bad_percent(1.0))
        .with_partition_time_zone_name("UTC")
        .with_fail_on(["warning"])
        .with_on_file_error(OnFileError::Skip)
        .with_max_bad_rows(5_u64)
        .with_on_new_column(OnNewColumn::Drop)
        .with_on_missing_column(OnMissingColumn::Null)
        .with_sort(["time"])
        .with_unique(["id"])
        .with_keep(Keep::Last)
        .with_every("P1D")
        .with_key(["id"]);
    let file = r##"{"meridiemColumn": "half", "periodColumn": "SP", "period": "PT30M", "intervalEnding": "PT1H",
        "inputKind": "access-log", "headerRows": 2, "unitRows": 1, "footerRows": 3, "commentPrefix": "#",
        "table": "Cash", "unpivot": true, "timestampAs": "time", "aliases": {"amount": ["Betrag"]},
        "files": {"a.csv": {"maxBadRows": "1%"}}, "partitionTimeZoneName": "UTC", "failOn": ["warning"],
        "onFileError": "skip", "maxBadRows": 5, "onNewColumn": "drop", "onMissingColumn": "null", "sort": ["time"],
        "unique": ["id"], "keep": "last", "every": "P1D", "key": ["id"]}"##;
    assert_eq!(Settings::from_json(file).unwrap(), built);
}
