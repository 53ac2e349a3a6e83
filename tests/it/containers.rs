//! JSON, workbooks, Parquet, Arrow and compression.

use std::sync::Arc;

use rust_xlsxwriter::{Format, Workbook};
use stampsift::arrow_array::types::Int32Type;
use stampsift::arrow_array::*;

use crate::harness::{Folder, gzip, ingest};

const JSONL: [&str; 2] = ["--output-format", "jsonl"];

#[test]
fn every_output_reads_back_plain_and_compressed() {
    let folder = Folder::new().with(
        "in.csv",
        "at,n,x,ok,note\n2024-01-05 09:30:00.25,1,1.5,true,\"a,\"\"b\"\n,,,,c\n",
    );
    let expected = folder
        .run(&["ingest", "in.csv", "-o", "-", JSONL[0], JSONL[1]])
        .ok()
        .to_owned();
    for name in ["a.parquet", "a.arrow", "a.arrows", "a.csv", "a.jsonl"] {
        folder.run(&["ingest", "in.csv", "-o", name]).ok();
        let bytes = std::fs::read(folder.path(name)).unwrap();
        let in_two_members = [gzip(&bytes[..20]), gzip(&bytes[20..])].concat();
        for packed in [
            in_two_members,
            zstd::encode_all(&bytes[..], 1).unwrap(),
            bytes.clone(),
        ] {
            assert_eq!(ingest(&packed, &JSONL).ok(), expected, "{name}");
            assert_eq!(
                folder
                    .pipe(&packed, &["ingest", "-", "-o", "-", JSONL[0], JSONL[1]])
                    .ok(),
                expected,
                "{name}"
            );
        }
        ingest(&gzip(&bytes)[..40], &[]).fails(1, "cut short");
    }
}

#[test]
fn json_keeps_its_types_in_any_layout() {
    let expected = "{\"ts\":\"2019-08-17T21:04:33.000Z\",\"zip\":\"12\",\"x\":1.5,\"tags\":\"[1, {\\\"a\\\": \\\"]\\\"}]\"}\n\
                    {\"ts\":null,\"zip\":\"\",\"x\":null,\"tags\":null}\n";
    let records = [
        r#"{"ts": 1566075873, "zip": "\u00312", "x": 1.5, "tags": [1, {"a": "]"}]}"#,
        r#"{"x": NaN, "zip": ""}"#,
    ];
    let spread = records
        .join("\n")
        .replace("{\"ts", "{\n\"ts")
        .replace("{\"x", "{\n\"x");
    for file in [
        records.join("\r\n\r\n"),
        format!("[{}]", records.join(",")),
        format!("\u{feff} [\n{},\n]\n", records.join(",\n")),
        spread,
    ] {
        let ran = ingest(&file, &JSONL);
        assert_eq!(
            (ran.warns("1 cell with NaN").ok(), ran.warnings().len()),
            (expected, 1),
            "{file}"
        );
    }
    assert_eq!(
        ingest(format!("// exported\n{}", records.join("\n")), &JSONL)
            .notes("comment")
            .ok(),
        expected
    );
}

#[test]
fn a_late_json_key_becomes_a_column() {
    let file = "{\"n\": 1}\n".repeat(80_000) + "{\"n\": 2, \"done\": \"2024-01-05\"}\n";
    for flags in [&[][..], &["--timestamp-column", "done"]] {
        assert_eq!(
            ingest(&file, flags).ok().lines().last(),
            Some("2,2024-01-05T00:00:00.000Z")
        );
    }
}

#[test]
fn damaged_json_names_its_line() {
    ingest("{\"a\": 1}\n{\"a\": \n{\"a\": 3}\n", &[]).fails(1, "in.csv:2");
    assert_eq!(
        ingest(
            "{\"a\": 1}\n{\"a\": \n{\"a\": 3}\n",
            &["--on-error", "skip"]
        )
        .values(),
        ["1", "3"]
    );
    ingest("{\"a\": 1, \"a\": 2}\n", &[]).fails(1, "twice");
    ingest("[{\"a\": 1},\n{\"a\": 2}", &[]).fails(1, "cut short");
    ingest("[{\"a\": 1},\n7]", &[]).fails(1, "in.csv:2");
}

fn workbook() -> Vec<u8> {
    let mut book = Workbook::new();
    book.add_worksheet()
        .set_name("About")
        .unwrap()
        .write(0, 0, "Readings for January")
        .unwrap();
    let sheet = book.add_worksheet().set_name("Data").unwrap();
    sheet
        .write(0, 1, "Readings")
        .unwrap()
        .write_row(2, 1, ["when", "clock", "zip", "x"])
        .unwrap();
    let date = Format::new().set_num_format("d/m/yy h:mm");
    let clock = Format::new().set_num_format("h:mm");
    for (row, serial) in [(3, 45_296.395_833_333_33), (4, 45_297.0)] {
        sheet
            .write_with_format(row, 1, serial, &date)
            .unwrap()
            .write_with_format(row, 2, 0.75, &clock)
            .unwrap();
        sheet
            .write(row, 3, "01234")
            .unwrap()
            .write(row, 4, 0.1)
            .unwrap();
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn workbooks_give_their_date_cells() {
    let expected = "when,clock,zip,x\n2024-01-05T08:30:00.000Z,18:00:00,01234,0.1\n2024-01-05T23:00:00.000Z,18:00:00,01234,0.1\n";
    let zone = ["--time-zone-name", "Europe/Rome"];
    assert_eq!(
        ingest(workbook(), &zone)
            .notes("other sheet: \"About\"")
            .notes("above the table")
            .ok(),
        expected
    );
    assert_eq!(
        ingest(
            workbook(),
            &[
                &zone[..],
                &["--sheet", "2", "--timestamp-format", "dd/mm/yyyy"]
            ]
            .concat()
        )
        .ok(),
        expected
    );
    ingest(workbook(), &["--sheet", "Dat"]).fails(2, "did you mean \"Data\"");
    ingest(workbook(), &["--type", "date"]).fails(1, "in.csv:4");
}

#[test]
fn workbooks_may_count_from_1904() {
    let mut original = zip::ZipArchive::new(std::io::Cursor::new(workbook())).unwrap();
    let mut changed = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for index in 0..original.len() {
        let mut part = original.by_index(index).unwrap();
        let text = std::io::read_to_string(&mut part)
            .unwrap()
            .replace("<workbookPr ", "<workbookPr date1904=\"1\" ");
        changed
            .start_file(
                part.name().unwrap(),
                zip::write::SimpleFileOptions::default(),
            )
            .unwrap();
        std::io::Write::write_all(&mut changed, text.as_bytes()).unwrap();
    }
    assert_eq!(
        ingest(changed.finish().unwrap().into_inner(), &[]).values(),
        ["2028-01-06T09:30:00", "2028-01-07"]
    );
}

#[test]
fn typed_input_keeps_its_types() {
    let columns: [(&str, ArrayRef); 7] = [
        ("naive", Arc::new(TimestampNanosecondArray::from(vec![-1]))),
        (
            "zoned",
            Arc::new(TimestampSecondArray::from(vec![60]).with_timezone("Asia/Tokyo")),
        ),
        (
            "text",
            Arc::new(DictionaryArray::<Int32Type>::from_iter(["2024-01-05"])),
        ),
        ("day", Arc::new(Date32Array::from(vec![1]))),
        ("small", Arc::new(Int8Array::from(vec![7]))),
        ("digits", Arc::new(StringArray::from(vec!["12"]))),
        (
            "list",
            Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>([Some([
                Some(1),
                None,
            ])])),
        ),
    ];
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer =
        parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    let folder = Folder::new().with("in", writer.into_inner().unwrap());
    folder
        .run(&[
            "ingest",
            "in",
            "-o",
            "out.parquet",
            "--time-zone-name",
            "+01:00",
        ])
        .ok();

    let expected = r#"{"naive":"1969-12-31T22:59:59.999Z","zoned":"1970-01-01T00:01:00.000Z","text":"2024-01-04T23:00:00.000Z","day":"1970-01-02","small":7,"digits":"12","list":[1,null]}"#;
    assert_eq!(
        folder
            .run(&["ingest", "out.parquet", "-o", "-", JSONL[0], JSONL[1]])
            .ok()
            .trim_end(),
        expected
    );
    let read = stampsift::read(folder.path("out.parquet"), &stampsift::Settings::new())
        .unwrap()
        .next()
        .unwrap()
        .unwrap();
    assert_eq!(read.columns()[3..], batch.columns()[3..]);
}

#[test]
fn a_parquet_page_whose_stated_size_is_wrong_gives_no_wrong_rows() {
    const FIRST_PAGES_SIZE_AT: usize = 7;
    let folder = Folder::new().with("in.csv", "at,note\n2024-01-05,a\n2024-01-06,b\n");
    folder.run(&["ingest", "in.csv", "-o", "a.parquet"]).ok();
    let mut bytes = std::fs::read(folder.path("a.parquet")).unwrap();
    let whole = ingest(&bytes, &[]);
    bytes[FIRST_PAGES_SIZE_AT] += 2;
    assert_eq!(ingest(&bytes, &[]).ok(), whole.ok());
    bytes[FIRST_PAGES_SIZE_AT] -= 4;
    ingest(&bytes, &[]).fails(1, "damaged");
}

#[test]
fn damaged_files_of_any_kind_end_in_a_message() {
    let folder = Folder::new()
        .with("in.csv", "at,note\n2024-01-05,a\n2024-01-06,b\n")
        .with("a.xlsx", workbook())
        .with("a.xml", "<a><g n='1'><r at='2024-01-05'><t>a &amp; b</t><t/></r><r at='2024-01-06'/></g><g/></a>")
        .with("a.html", "<table><tr><th colspan=2>at<tr><td rowspan=2>2024-01-05<td>a<tr><td>b</table>")
        .with("a.db", include_bytes!("../../testdata/databases/readings.db"))
        .with("a.avro", include_bytes!("../../testdata/databases/null.avro"));
    for name in ["a.parquet", "a.arrow", "a.arrows"] {
        folder.run(&["ingest", "in.csv", "-o", name]).ok();
    }
    let mut random = fastrand::Rng::with_seed(12);
    for name in folder.names().into_iter().filter(|name| name != "in.csv") {
        let bytes = std::fs::read(folder.path(&name)).unwrap();
        for _ in 0..150 {
            let mut damaged = bytes.clone();
            for _ in 0..3 {
                damaged[random.usize(..bytes.len())] = random.choice([0, 0x7F, 0xFF, 9]).unwrap()
            }
            damaged.truncate(if random.usize(..8) == 0 {
                random.usize(..bytes.len())
            } else {
                bytes.len()
            });
            let ran = ingest(&damaged, &[]);
            let has_panicked = ["bug in stampsift", "cannot be decoded"]
                .iter()
                .any(|words| ran.err.contains(words));
            assert!(
                ran.status == 0
                    || ran.status == 1 && ran.err.starts_with("error: ") && !has_panicked,
                "{name}: {ran:?}"
            );
        }
    }
}
