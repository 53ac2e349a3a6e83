//! What must hold for any bytes. The tests and libFuzzer both run these.

use std::cell::Cell;
use std::io::{Cursor, Write};

use stampsift::arrow_array::{Array, StringArray};
use stampsift::{ColumnType, Error, ErrorKind, OnError, Settings};

use super::seeds;

/// One kind of input.
pub struct Target {
    pub name: &'static str,
    pub seeds: fn() -> Vec<Vec<u8>>,
    /// Panics on a find.
    pub check: fn(&[u8]),
}

pub static TARGETS: [Target; 8] = [
    Target {
        name: "patterns",
        seeds: seeds::patterns,
        check: patterns,
    },
    Target {
        name: "values",
        seeds: seeds::values,
        check: values,
    },
    Target {
        name: "files",
        seeds: seeds::files,
        check: file,
    },
    Target {
        name: "sheets",
        seeds: seeds::sheets,
        check: sheet,
    },
    Target {
        name: "columnar",
        seeds: seeds::columnar,
        check: file,
    },
    Target {
        name: "markup",
        seeds: seeds::markup,
        check: file,
    },
    Target {
        name: "databases",
        seeds: seeds::databases,
        check: file,
    },
    Target {
        name: "shapes",
        seeds: seeds::shapes,
        check: shaped_file,
    },
];

fn lenient() -> Settings {
    Settings::new().with_threads(1).with_on_error(OnError::Null)
}

thread_local! {
    static HAS_PANICKED: Cell<bool> = Cell::default();
}

/// Makes a panic in this project's code a find, even one that is caught. Some decoders of other crates panic on
/// damaged data, and stampsift turns that into an error.
pub fn watch_for_panics() {
    let earlier = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let file = panic.location().map_or("", |place| place.file());
        if !file.contains("registry") && !file.starts_with("/rustc/") {
            HAS_PANICKED.set(true);
        }
        earlier(panic);
    }));
}

fn assert_no_bug(errors: impl IntoIterator<Item = Option<Error>>) {
    let errors: Vec<Error> = errors.into_iter().flatten().collect();
    let is_bug = |error: &Error| error.kind() == ErrorKind::Bug;
    assert!(
        !HAS_PANICKED.take() && !errors.iter().any(is_bug),
        "{errors:?}"
    );
}

/// Lines: a pattern, a filter, and values to read with that pattern and print in it.
fn patterns(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let mut lines = text.split('\n');
    let pattern = lines.next().unwrap_or_default();
    let filter = lines.next().unwrap_or_default();
    let values = StringArray::from_iter_values(lines.collect::<Vec<_>>());
    let settings = lenient().with_time_zone_name("Europe/Dublin");
    let printing = settings
        .clone()
        .with_type(ColumnType::Text)
        .with_output_format(pattern);
    assert_no_bug([
        stampsift::parse(&values, &settings.with_timestamp_format(pattern)).err(),
        stampsift::parse(&values, &printing).err(),
        stampsift::Sifter::new(&Settings::new().with_where(filter)).err(),
    ])
}

/// A column, a value to a line. What is detected must be read alike under the report's settings.
fn values(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    // Repeated, so that the values reach the vector kernels.
    let values = StringArray::from_iter_values(text.split('\n').collect::<Vec<_>>().repeat(9));
    let detected = stampsift::parse(&values, &lenient().with_time_zone_name("America/Havana"));
    if let Some(detected) = detected
        .as_ref()
        .ok()
        .filter(|result| result.data.null_count() == 0)
    {
        let again = stampsift::parse(&values, detected.report.config()).unwrap();
        assert_eq!(&again.data, &detected.data);
    }
    assert_no_bug([detected.err()])
}

/// A file of any kind. The result must not depend on the chunk size.
fn file(bytes: &[u8]) {
    file_under(bytes, lenient())
}

/// The same, unpivoted or with a table picked, by the file's length.
fn shaped_file(bytes: &[u8]) {
    let settings = match bytes.len() % 5 {
        0 | 1 => lenient().with_unpivot(true),
        2 => lenient().with_table("2"),
        3 => lenient().with_header_rows(2),
        _ => lenient().with_on_error(OnError::Fail),
    };
    file_under(bytes, settings)
}

fn file_under(bytes: &[u8], settings: Settings) {
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("in");
    std::fs::write(&input, bytes).unwrap();
    let convert = |chunk_bytes, name: &str| {
        let settings = settings
            .clone()
            .with_tidy(bytes.len().is_multiple_of(2))
            .with_chunk_bytes(chunk_bytes);
        let output = folder.path().join(name);
        stampsift::ingest([&input], &output, &settings).map(|_| std::fs::read(&output).unwrap())
    };
    let results = [
        convert(1 << 20, "large.jsonl"),
        convert(100, "small.jsonl"),
        convert(1 << 20, "out.parquet"),
    ];
    let [large, small, _] = results
        .each_ref()
        .map(|result| result.as_deref().map(String::from_utf8_lossy));
    assert_eq!(
        large.as_ref().ok(),
        small.as_ref().ok(),
        "{large:?}\n{small:?}"
    );
    assert_no_bug(results.map(Result::err))
}

/// An xlsx sheet, its texts and its styles, parted by line breaks. They are zipped here, as checksums would stop the fuzzer.
fn sheet(bytes: &[u8]) {
    let frame: [(&str, &[u8]); 2] = [
        (
            "workbook.xml",
            b"<workbook><sheet name='S' r:id='a'/></workbook>",
        ),
        (
            "_rels/workbook.xml.rels",
            b"<Relationship Id='a' Target='sheet.xml'/>",
        ),
    ];
    let names = ["sheet.xml", "sharedStrings.xml", "styles.xml"];
    let given = names.into_iter().zip(bytes.split(|byte| *byte == b'\n'));
    let options =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, xml) in frame.into_iter().chain(given) {
        archive.start_file(format!("xl/{name}"), options).unwrap();
        archive.write_all(xml).unwrap();
    }
    file(archive.finish().unwrap().get_ref())
}
