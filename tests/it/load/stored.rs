//! The ledger as a stored format, and tables that a load must leave alone.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::Nights;

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()))
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

fn loaded() -> Nights {
    let nights = Nights::new();
    nights.put("a.csv", "sold,v | 2024-03-13,1").load(&[]).ok();
    nights.put("b.csv", "sold,v | 2024-03-14,2");
    nights
}

fn ledger(nights: &Nights) -> PathBuf {
    let mut files = nights.0.path("t/_stampsift").read_dir().unwrap();
    files.next().unwrap().unwrap().path()
}

#[test]
fn a_table_with_a_ledger_of_format_1_goes_on() {
    let nights = Nights::new();
    copy_folder(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/ledger-v1"),
        &nights.0.path(""),
    );
    nights.load(&["--tz", "Europe/London"]).is_quiet().ok();
    assert_eq!(nights.outcomes(), "us/copy.csv duplicate");

    nights
        .put("uk/1.csv", "id;sold;price;fee | 1;02/04/2024;1.234;7")
        .put("us/2.csv", "id,sold,price,fee | 3,02/04/2024,9,");
    nights.load(&["--tz", "Europe/London"]).is_quiet().ok();
    assert_eq!(
        nights.outcomes(),
        "uk/1.csv replaced, us/2.csv loaded, us/copy.csv duplicate"
    );
    assert_eq!(
        nights.rows("id,month,sold,price,fee"),
        "1,4,2024-04-01T23:00,1234.0,7 | 3,2,2024-02-04,9.0, | 4,3,2024-03-30,4.0,"
    );
}

#[test]
fn a_ledger_that_is_gone_damaged_or_newer_stops_the_load() {
    let nights = loaded();
    let path = ledger(&nights);
    let whole = fs::read(&path).unwrap();
    let newer = zstd::encode_all(&br#"{"formatVersion": 2, "ledger": []}"#[..], 1).unwrap();
    for (bytes, words) in [
        (&whole[..whole.len() - 1], "its ledger is damaged"),
        (&newer, "its ledger has format 2"),
    ] {
        fs::write(&path, bytes).unwrap();
        nights.load(&[]).fails(1, words);
    }
    fs::remove_file(&path).unwrap();
    nights.load(&[]).fails(1, "is gone");
    fs::write(&path, whole).unwrap();
    nights.load(&[]).ok();
    assert_eq!(nights.rows("v"), "1 | 2");
}

#[test]
fn rules_that_a_load_would_break_stop_it() {
    let features = |name| json!({"protocol": {"minReaderVersion": 1, "minWriterVersion": 7, "writerFeatures": [name]}});
    for (action, words) in [
        (features("fromTheFuture"), "the feature fromTheFuture"),
        (json!({"add": 1}), "cannot read the table's log"),
    ] {
        let nights = loaded();
        fs::write(
            nights.0.path("t/_delta_log/00000000000000000001.json"),
            format!("{action}\n"),
        )
        .unwrap();
        nights.load(&["--key", "v"]).fails(1, words);
    }
}

#[test]
fn what_a_killed_load_leaves_is_no_obstacle() {
    let nights = loaded();
    let commit = nights.0.path("t/_delta_log/00000000000000000000.json");
    fs::rename(&commit, commit.with_extension("json#1")).unwrap();
    nights.load(&[]).ok();
    fs::write(
        nights.0.path("t/_delta_log/00000000000000000001.json#1"),
        "{",
    )
    .unwrap();
    assert_eq!(
        (&*nights.outcomes(), &*nights.rows("v")),
        ("a.csv loaded, b.csv loaded", "1 | 2")
    );
}

#[test]
fn a_long_history_has_checkpoints_and_a_bounded_number_of_ledgers() {
    let nights = Nights::new();
    for night in 0..104 {
        nights
            .put("a.csv", &format!("sold,v | 2024-03-13,{night}"))
            .load(&[])
            .is_quiet()
            .ok();
    }
    assert_eq!(
        nights.0.path("t/_stampsift").read_dir().unwrap().count(),
        101
    );
    for version in 0..100 {
        fs::remove_file(nights.0.path(&format!("t/_delta_log/{version:020}.json"))).unwrap();
    }
    nights.put("b.csv", "sold,v | 2024-03-14,7").load(&[]).ok();
    assert_eq!(
        (&*nights.outcomes(), &*nights.rows("v")),
        ("b.csv loaded", "103 | 7")
    );
}
