//! What a program needs that embeds the library: readers, writers, rejects and the causes of errors.

use std::error::Error as _;
use std::io::{self, Read, Write};

use stampsift::arrow_array::RecordBatchIterator;
use stampsift::{ErrorKind, Input, OnError, OnFileError, OutputKind, Period, Settings, Sifter};

use crate::harness::{Folder, batch, gzip, repeated};

fn input(bytes: impl AsRef<[u8]>) -> Input {
    Input::from_reader("upload", bytes.as_ref()).unwrap()
}

/// Gives one byte at a time, is interrupted between them, and may fail at the end.
struct Trickle<'a> {
    bytes: &'a [u8],
    was_interrupted: bool,
    failure: Option<io::ErrorKind>,
}

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.was_interrupted = !self.was_interrupted;
        match self.failure {
            _ if self.was_interrupted => Err(io::ErrorKind::Interrupted.into()),
            Some(kind) if self.bytes.is_empty() => Err(kind.into()),
            _ => self.bytes.read(&mut buffer[..1]),
        }
    }
}

/// Takes writes, and fails when it is flushed.
struct FullDisk;

impl Write for FullDisk {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Err(io::ErrorKind::StorageFull.into())
    }
}

fn io_kind(error: &stampsift::Error) -> Option<io::ErrorKind> {
    error.source()?.downcast_ref().map(io::Error::kind)
}

#[test]
fn a_reader_and_a_writer_give_what_files_give() {
    // The last row settles the order and makes a column text, so the input is read again.
    let text = "due,n\n".to_owned()
        + &repeated(20_000, |row| format!("03/04/2021,{row}\n"))
        + "27/04/2021,x\n";
    let kinds = [
        (OutputKind::Csv, "out.csv"),
        (OutputKind::Parquet, "out.parquet"),
        (OutputKind::Arrow, "out.arrows"),
        (OutputKind::Jsonl, "out.jsonl"),
    ];
    let folder = Folder::new().with("in.csv", &text);
    let packed = input(gzip(text.as_bytes()));
    for (kind, name) in kinds {
        let settings = Settings::new().with_output_kind(kind);
        stampsift::ingest([folder.path("in.csv")], folder.path(name), &settings).unwrap();
        let mut written = Vec::new();
        let report = stampsift::ingest_to([packed.clone()], &mut written, &settings).unwrap();
        assert!(
            written == std::fs::read(folder.path(name)).unwrap(),
            "{name}"
        );
        assert_eq!(report.inputs()[0].compression(), Some("gzip"));
        assert_eq!(
            stampsift::read(input(written), &Settings::new())
                .unwrap()
                .report()
                .rows(),
            20_001
        );
    }
}

#[test]
fn readers_mix_with_paths_and_go_by_their_names() {
    let folder = Folder::new().with("a.csv", "at\n2024-01-05 09:00\n");
    let trickle = Trickle {
        bytes: b"at\n2024-01-05 09:00\n",
        was_interrupted: false,
        failure: None,
    };
    let inputs = [
        folder.path("a.csv").into(),
        Input::from_reader("tokyo", trickle).unwrap(),
        Input::from_reader("broken", &b"PAR1 and no more"[..]).unwrap(),
    ];
    let settings = Settings::new()
        .with_file("tokyo", Settings::new().with_time_zone_name("Asia/Tokyo"))
        .with_on_file_error(OnFileError::Skip);
    let mut written = Vec::new();
    let report = stampsift::ingest_to(inputs, &mut written, &settings).unwrap();
    assert_eq!(
        written,
        b"at\n2024-01-05T09:00:00.000Z\n2024-01-05T00:00:00.000Z\n"
    );
    assert!(
        report
            .failed_inputs()
            .map(|input| input.file())
            .eq(["broken"])
    );
}

#[test]
fn a_writer_gets_nothing_from_a_run_that_fails() {
    let late_fault =
        "date,n\n".to_owned() + &repeated(50_000, |row| format!("2024-01-05,{row}\n")) + "soon,0\n";
    let cases = [
        (&*late_fault, Settings::new(), ErrorKind::BadValue),
        (
            "date\n01.02.2024\n",
            Settings::new().with_fail_on(["warning"]),
            ErrorKind::FailOn,
        ),
        (
            "date\n2024-01-05\n",
            Settings::new().with_partition_by(Period::Day),
            ErrorKind::Settings,
        ),
        ("", Settings::new(), ErrorKind::BadInput),
    ];
    for (text, settings, kind) in cases {
        let mut written = Vec::new();
        let error = stampsift::ingest_to([input(text)], &mut written, &settings).unwrap_err();
        assert_eq!((error.kind(), written.len()), (kind, 0), "{error}");
    }
}

#[test]
fn an_error_has_its_cause_as_its_source() {
    let settings = Settings::new();
    let missing = stampsift::read("no such file.csv", &settings).unwrap_err();
    assert_eq!(io_kind(&missing), Some(io::ErrorKind::NotFound));

    let failure = Some(io::ErrorKind::ConnectionReset);
    let trickle = Trickle {
        bytes: b"at\n2024",
        was_interrupted: false,
        failure,
    };
    let cut = Input::from_reader("upload", trickle).unwrap_err();
    assert_eq!((cut.file(), io_kind(&cut)), (Some("upload"), failure));

    let full = stampsift::ingest_to([input("at\n2024-01-05\n")], FullDisk, &settings).unwrap_err();
    assert_eq!(io_kind(&full), Some(io::ErrorKind::StorageFull));

    let damaged = stampsift::read(input("PAR1 and no more"), &settings).unwrap_err();
    assert!(
        damaged
            .source()
            .unwrap()
            .is::<parquet::errors::ParquetError>()
    );

    let no_json = Settings::from_json("{").unwrap_err();
    assert!(no_json.source().unwrap().is::<serde_json::Error>());

    let ambiguous = stampsift::read(input("at\n07/02/2021\n"), &settings).unwrap_err();
    assert!(ambiguous.source().is_none());
}

#[test]
fn batches_and_streams_keep_the_same_rejects() {
    let values = (0..100_000).map(|row| {
        if row % 30_000 == 7 {
            "soon"
        } else {
            "2024-01-05"
        }
    });
    let rows = batch("date", values);
    let slices = Vec::from_iter((0..10).map(|part| rows.slice(part * 10_000, 10_000)));
    let folder = Folder::new();
    let sifter = |name| {
        let settings = Settings::new().with_on_error(OnError::Skip);
        Sifter::new(&settings)
            .unwrap()
            .with_rejects(folder.path(name))
    };
    sifter("table")
        .convert(rows.schema(), slices.clone())
        .unwrap();
    let lines = folder.text("table");
    let row_of = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["row"].clone();
    assert_eq!(
        Vec::from_iter(lines.lines().map(row_of)),
        [7, 30_007, 60_007, 90_007]
    );

    let stream = RecordBatchIterator::new(slices.into_iter().map(Ok), rows.schema());
    let mut converted = sifter("stream").convert_stream(stream).unwrap();
    converted.next().unwrap().unwrap();
    assert!(!folder.path("stream").exists());
    assert_eq!(converted.map(Result::unwrap).count(), 9);
    assert_eq!(folder.text("stream"), lines);
}
