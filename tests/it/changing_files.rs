//! Files that another program changes during the run.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Once;

use stampsift::{Error, Report, Settings, Sifter};

use crate::harness::Folder;

const ROW: &str = "2024-01-13,1\n";
const ROWS: usize = 50_000;

/// Converts two files, and calls `change` with the path of the one that is `named` once the first rows are done.
fn changing(named: &str, change: fn(&Path)) -> Result<Report, Error> {
    let table = format!("day,n\n{}", ROW.repeat(ROWS));
    let folder = Folder::new()
        .with("in/a.csv", &table)
        .with("in/b.csv", &table);
    let path = folder.path(named);
    let once = Once::new();
    let settings = Settings::new().with_threads(1).with_chunk_bytes(10_000);
    let sifter = Sifter::new(&settings)?.with_monitor(move |done, _| {
        if done > 0 {
            once.call_once(|| change(&path));
        }
        true
    });
    let outcome = sifter.ingest([folder.path("in")], folder.path("out.parquet"));
    assert_eq!(outcome.is_ok(), folder.path("out.parquet").exists());
    outcome
}

fn shorten(path: &Path) {
    let file = File::options().write(true).open(path).unwrap();
    let size = file.metadata().unwrap().len();
    file.set_len(size - ROW.len() as u64).unwrap();
}

fn replace(path: &Path) {
    let other = path.with_extension("new");
    std::fs::write(&other, format!("day,n\n{}", ROW.repeat(ROWS + 1))).unwrap();
    std::fs::rename(other, path).unwrap();
}

fn append(path: &Path) {
    let mut file = File::options().append(true).open(path).unwrap();
    file.write_all(ROW.as_bytes()).unwrap();
}

#[test]
fn a_file_that_shrinks_is_an_error() {
    for name in ["in/a.csv", "in/b.csv"] {
        let error = changing(name, shorten).unwrap_err();
        assert_eq!(error.reason(), "it changed while it was being read");
    }
}

#[cfg(unix)]
#[test]
fn a_replaced_file_is_an_error_unless_it_is_open_already() {
    let error = changing("in/b.csv", replace).unwrap_err();
    assert_eq!(error.reason(), "it changed while it was being read");
    let report = changing("in/a.csv", replace).unwrap();
    assert_eq!(report.rows(), 2 * ROWS as u64);
    assert!(report.warnings().is_empty());
}

#[test]
fn a_file_that_grows_is_read_as_it_was_with_a_warning() {
    let report = changing("in/a.csv", append).unwrap();
    assert_eq!(report.rows(), 2 * ROWS as u64);
    assert!(matches!(report.warnings(), [only] if only.contains("a.csv: it was written to")));
}
