//! Which files a load takes, and what it says of them.

use std::fs::{self, File};
use std::io::Write;

use serde_json::json;

use super::Nights;
use crate::harness::gzip;

const A: &str = "sold,v | 2024-03-13,1";
const B: &str = "sold,v | 2024-03-14,2";
const C: &str = "sold,v | 2024-03-15,3";

#[test]
fn the_summary_tells_each_file_s_fate() {
    let nights = Nights::new();
    nights
        .put("a.csv", A)
        .put("b.csv", B)
        .load(&[])
        .is_quiet()
        .ok();
    nights
        .put("b.csv", "sold,v | 2024-03-14,7 | 2024-03-14,8")
        .put("c.csv", C);
    let ran = nights
        .put("a (1).csv", A)
        .put("d.csv", "sold,v | 02/04/2024,4")
        .load(&[]);
    assert_eq!(ran.status, 3);
    insta::assert_snapshot!(ran.err);
    assert_eq!(
        nights.rows("v,sourceFile"),
        "1,in/a.csv | 3,in/c.csv | 7,in/b.csv | 8,in/b.csv"
    );

    let ran = nights.remove("d.csv").load(&[]);
    assert!(
        ran.err
            .starts_with("found nothing new for t, which stays at version 1\n")
            && ran.status == 0
    );
    assert_eq!(nights.report()["load"]["committed"], false);
}

#[test]
fn a_change_shows_though_size_and_time_stay_and_a_touch_is_none() {
    let nights = Nights::new();
    nights.put("a.csv", A).load(&[]).ok();
    let path = nights.0.path("in/a.csv");
    let time = path.metadata().unwrap().modified().unwrap();
    nights.put("a.csv", A).load(&[]).ok();
    assert_eq!(
        (&*nights.outcomes(), &nights.report()["load"]["version"]),
        ("", &json!(0))
    );

    nights.put("a.csv", B);
    File::options()
        .write(true)
        .open(&path)
        .unwrap()
        .set_modified(time)
        .unwrap();
    nights.load(&[]).ok();
    assert_eq!(
        (&*nights.outcomes(), &*nights.rows("v")),
        ("a.csv replaced", "2")
    );
}

#[test]
fn a_file_is_one_however_its_path_is_spelt_and_two_are_never_one() {
    let nights = Nights::new();
    nights.put("a.csv", A).load(&[]).ok();
    let absolute = nights.0.path("in");
    nights.put("a.csv", B);
    nights
        .0
        .run(&[
            "load",
            "./in/",
            "in/../in/a.csv",
            absolute.to_str().unwrap(),
            "--into",
            "./t/",
        ])
        .ok();
    assert_eq!(nights.rows("v"), "2");

    for (folder, lines) in [("x", A), ("y", C), ("x", "sold,v | 2024-03-16,4")] {
        nights.put(&format!("{folder}/day.csv"), lines);
        let mut command = nights.0.command(&["load", "day.csv", "--into", "../../t"]);
        assert!(
            command
                .current_dir(absolute.join(folder))
                .output()
                .unwrap()
                .status
                .success()
        );
    }
    assert_eq!(nights.rows("v"), "2 | 3 | 4");
}

#[test]
fn a_table_that_moves_with_its_inputs_still_knows_them() {
    let nights = Nights::new();
    nights
        .put("a.csv", "sold,v | 28/03/2024,1")
        .put("b.csv", B)
        .load(&[])
        .ok();
    let moved = Nights::new();
    for name in ["in", "t"] {
        fs::rename(nights.0.path(name), moved.0.path(name)).unwrap();
    }
    moved.put("a.csv", "sold,v | 02/04/2024,5").load(&[]).ok();
    assert_eq!(moved.outcomes(), "a.csv replaced");
    assert_eq!(moved.rows("sold,v"), "2024-03-14,2 | 2024-04-02,5");
}

#[test]
fn copies_are_judged_by_what_the_table_will_hold() {
    let nights = Nights::new();
    nights
        .put("app.csv", A)
        .put("twin.csv", A)
        .load(&[])
        .notes("in/twin.csv: it is a copy of in/app.csv");
    assert_eq!(nights.outcomes(), "app.csv loaded, twin.csv duplicate");

    // A rotated log: its old rows live on under another name.
    nights
        .remove("twin.csv")
        .put("app.1.csv", A)
        .put("app.csv", B)
        .load(&[])
        .warns("before it changed");
    assert_eq!(nights.rows("v,sourceFile"), "1,in/app.1.csv | 2,in/app.csv");

    // The changed file fails and keeps its rows, so their copy is still a copy.
    nights
        .put("app.2.csv", B)
        .put("app.csv", "Access denied | Log in")
        .load(&[]);
    assert_eq!(
        nights.outcomes(),
        "app.2.csv duplicate, app.csv missing-column"
    );

    nights
        .remove("app.2.csv")
        .put("app.csv", A)
        .load(&[])
        .warns("it has become a copy of in/app.1.csv");
    assert_eq!(nights.rows("v"), "1");
}

#[test]
fn the_copy_of_a_file_that_fails_gets_its_own_try() {
    let nights = Nights::new();
    nights
        .put("uk/1.csv", "sold,v | 28/03/2024,1")
        .load(&[])
        .ok();
    nights
        .put("new/2.csv", "sold,v | 02/04/2024,2")
        .put("uk/2.csv", "sold,v | 02/04/2024,2")
        .load(&[]);
    assert_eq!(nights.outcomes(), "new/2.csv ambiguous, uk/2.csv loaded");
    assert_eq!(nights.rows("sold"), "2024-03-28 | 2024-04-02");
}

#[test]
fn large_files_that_start_alike_are_told_apart_and_folder_values_count() {
    let nights = Nights::new();
    let start = "sold,v | ".to_owned() + &"2024-03-13,1 | ".repeat(2000);
    nights
        .put("a.csv", &format!("{start}2024-03-13,2"))
        .put("b.csv", &format!("{start}2024-03-13,3"));
    nights
        .put("c.csv", &format!("{start}2024-03-13,3"))
        .load(&[])
        .ok();
    assert_eq!(
        nights.outcomes(),
        "a.csv loaded, b.csv loaded, c.csv duplicate"
    );

    let nights = Nights::new();
    nights
        .put("shop=1/a.csv", A)
        .put("shop=2/a.csv", A)
        .load(&["--folder-columns"])
        .ok();
    assert_eq!(nights.rows("shop,v"), "1,1 | 2,1");
}

#[test]
fn a_file_that_is_packed_later_is_a_copy_and_one_that_is_unpacked_draws_a_warning() {
    let packed = |lines: &str| gzip((lines.replace(" | ", "\n") + "\n").as_bytes());
    let nights = Nights::new();
    nights
        .put("a.csv", A)
        .put("b.csv", B)
        .put_bytes("b.csv.gz", packed(B))
        .load(&[])
        .ok();
    assert_eq!(
        nights.outcomes(),
        "a.csv loaded, b.csv loaded, b.csv.gz duplicate"
    );
    nights
        .remove("a.csv")
        .put_bytes("a.csv.gz", packed(A))
        .put_bytes("b.csv.gz", packed(C))
        .load(&[])
        .is_quiet()
        .ok();
    assert_eq!(nights.outcomes(), "a.csv.gz duplicate, b.csv.gz loaded");
    nights
        .put_bytes("d.csv.gz", packed("sold,v | 2024-03-16,4"))
        .load(&[])
        .ok();
    assert_eq!(nights.rows("v"), "1 | 2 | 3 | 4");
    nights
        .put("d.csv", "sold,v | 2024-03-16,4")
        .load(&[])
        .warns("in/d.csv.gz was loaded before");
}

#[test]
fn an_upload_waits_until_it_has_its_real_name() {
    let nights = Nights::new();
    nights
        .put("a.csv", A)
        .put("b.csv.filepart", "sold,v | 2024-03-14,2")
        .load(&[])
        .notes("b.csv.filepart")
        .ok();
    nights
        .remove("b.csv.filepart")
        .put("b.csv", "sold,v | 2024-03-14,2 | 2024-03-14,3")
        .load(&[])
        .ok();
    assert_eq!(nights.rows("v"), "1 | 2 | 3");
}

#[test]
fn an_archive_is_loaded_replaced_and_failed_as_one_file() {
    let zip = |members: &[(&str, &str)]| {
        let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        for (name, lines) in members {
            zip.start_file(*name, zip::write::SimpleFileOptions::default())
                .unwrap();
            writeln!(zip, "{}", lines.replace(" | ", "\n")).unwrap();
        }
        zip.finish().unwrap().into_inner()
    };
    let nights = Nights::new();
    nights
        .put_bytes("x.zip", zip(&[("a.csv", A), ("b.csv", B)]))
        .load(&[])
        .ok();
    assert_eq!(nights.outcomes(), "x.zip/a.csv loaded, x.zip/b.csv loaded");
    nights
        .put_bytes("x.zip", zip(&[("a.csv", C), ("b.csv", "sold,v | never,1")]))
        .load(&[]);
    assert_eq!(
        (&*nights.outcomes(), &*nights.rows("v")),
        ("x.zip bad-value", "1 | 2")
    );
    nights
        .put_bytes("x.zip", zip(&[("c.csv", C)]))
        .load(&[])
        .ok();
    assert_eq!(nights.rows("v,sourceFile"), "3,in/x.zip/c.csv");
}

#[test]
fn empty_files_and_notes_neither_fail_a_load_nor_empty_a_table() {
    let nights = Nights::new();
    fs::create_dir(nights.0.path("in")).unwrap();
    nights.load(&[]).notes("the folder holds no tables").ok();
    assert!(!nights.0.path("t").exists());

    nights
        .put("a.csv", A)
        .put("notes.txt", "Sent by the north shop. | Ask for more.")
        .load(&[])
        .ok();
    nights.load(&[]).warns("notes.txt").ok();
    nights
        .put_bytes("b.jsonl", "")
        .put_bytes("c.csv", "")
        .load(&[])
        .warns("in/b.jsonl")
        .ok();
    assert_eq!(nights.outcomes(), "b.jsonl loaded, c.csv loaded");

    nights
        .put_bytes("a.csv", "")
        .put("c.csv", C)
        .load(&[])
        .fails(3, "its earlier rows stay");
    assert_eq!(nights.rows("v"), "1 | 3");
    nights.put("a.csv", "sold,v").load(&[]).ok();
    assert_eq!(nights.rows("v"), "3");
}

#[test]
fn a_dry_run_counts_what_a_load_would_do_and_writes_nothing() {
    let nights = Nights::new();
    nights.put("a.csv", A).load(&["--dry-run"]).ok();
    assert!(!nights.0.path("t").exists());
    nights.load(&["--key", "sold"]).ok();
    let ran = nights
        .put("b.csv", "sold,v | 2024-03-13,5 | 2024-03-14,6")
        .load(&["--dry-run"]);
    assert!(
        ran.err
            .starts_with("would load 2 rows into t, in place of 1 earlier row\n"),
        "{}",
        ran.err
    );
    assert_eq!(nights.rows("v"), "1");
    assert_eq!(nights.0.path("t/_stampsift").read_dir().unwrap().count(), 1);
}

#[test]
fn with_on_file_error_fail_one_bad_file_stops_all() {
    let nights = Nights::new();
    nights.put("a.csv", A).load(&[]).ok();
    nights
        .put("b.csv", B)
        .put_bytes("c.csv.gz", &gzip(C.as_bytes())[..20]);
    nights
        .load(&["--on-file-error", "fail"])
        .fails(1, "in/c.csv.gz");
    assert_eq!(
        (&*nights.outcomes(), &*nights.rows("v")),
        ("c.csv.gz bad-input", "1")
    );
}

#[test]
fn a_table_may_lie_among_its_inputs_but_is_none_of_them() {
    let nights = Nights::new();
    for (name, lines) in [("a.csv", A), ("b.csv", B)] {
        nights
            .put(name, lines)
            .0
            .run(&["load", "in", "--into", "in/t"])
            .is_quiet()
            .ok();
    }
    assert_eq!(
        nights
            .0
            .run(&["ingest", "in/t", "-o", "-", "--select", "v"])
            .is_quiet()
            .rows(),
        "1 | 2"
    );
    let run = |arguments: &[&str]| nights.0.run(&[&["load"], arguments].concat());
    run(&["in/t", "--into", "in/t"]).fails(2, "it lies in the table");
    run(&["in", "--into", "in/a.csv"]).fails(2, "a table is a folder");
    run(&["-", "--into", "t"]).fails(2, "save it as a file");
    run(&["in", "--into", "in/t", "--report", "in/t/report.json"])
        .fails(2, "one lies within the other");
    run(&["in", "--into", "t", "--time-unit", "ns"]).fails(2, "no nanoseconds");
    assert!(!nights.0.path("t").exists());
}

#[test]
fn a_table_s_name_may_have_any_characters() {
    let nights = Nights::new();
    for table in ["a b é", "100%41", "a#1", "x?y[1]*"] {
        for (name, lines) in [("a.csv", A), ("b.csv", B), ("a.csv", C)] {
            nights
                .put(name, lines)
                .0
                .run(&["load", &format!("in/{name}"), "--into", table])
                .ok();
        }
        assert_eq!(
            nights
                .0
                .run(&["ingest", table, "-o", "-", "--select", "v"])
                .rows(),
            "2 | 3"
        );
    }
}

#[test]
fn rejects_are_not_lost_to_a_run_with_nothing_new() {
    let nights = Nights::new();
    nights.put("a.csv", A).load(&[]).ok();
    nights.put("b.csv", "sold,v | 2024-03-14,2 | soon,3");
    for _ in 0..2 {
        nights
            .load(&["--on-error", "skip", "--rejects", "bad.jsonl"])
            .ok();
        assert_eq!(nights.0.json("bad.jsonl")["value"], "soon");
    }
}

#[test]
fn the_library_loads_from_within_a_runtime_and_stops_when_told() {
    let nights = Nights::new();
    let inputs = [nights.put("a.csv", A).0.path("in")];
    let sifter = stampsift::Sifter::new(&stampsift::Settings::new()).unwrap();
    let stopped = sifter
        .clone()
        .with_monitor(|_, _| false)
        .load(&inputs, nights.0.path("t"));
    assert_eq!(
        stopped.unwrap_err().kind(),
        stampsift::ErrorKind::Interrupted
    );
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    let report = runtime
        .block_on(async { sifter.load(&inputs, nights.0.path("t")) })
        .unwrap();
    assert_eq!((report.rows(), report.table_version()), (1, Some(0)));
}

#[test]
fn the_first_load_fixes_the_partitions_the_key_and_the_source_column() {
    let nights = Nights::new();
    let first = [
        "--partition-by",
        "day",
        "--partition-time-zone-name",
        "Europe/Berlin",
        "--key",
        "v",
        "--source-column",
        "from",
    ];
    nights
        .put(
            "a.csv",
            "sold,v | 2024-03-30T23:30Z,1 | 2024-03-31T21:59Z,2 | ,3",
        )
        .load(&first)
        .ok();
    nights
        .put("b.csv", "sold,v | 2024-03-31T22:00Z,2 | ,4")
        .load(&[])
        .ok();
    assert_eq!(
        nights.rows("v,month,day,from"),
        "1,3,31,in/a.csv | 2,4,1,in/b.csv | 3,,,in/a.csv | 4,,,in/b.csv"
    );
    nights.load(&first).ok();
    for other in [
        ["--partition-by", "month"],
        ["--partition-time-zone-name", "UTC"],
        ["--key", "sold"],
        ["--source-column", "x"],
    ] {
        nights.load(&other).fails(2, "cannot change");
    }
}

#[test]
fn documents_and_databases_are_loaded_once_and_replaced_when_they_change() {
    let nights = Nights::new();
    let xml = |v: u8| format!("<a><r sold='2024-03-13' v='{v}'/><r sold='2024-03-14' v='2'/></a>");
    nights.put("a.xml", &xml(1)).put(
        "b.xls",
        "<table><tr><th>sold<th>v<tr><td>15.03.2024<td>3</table>",
    );
    let database = rusqlite::Connection::open(nights.0.path("in/c.db")).unwrap();
    database
        .execute_batch("CREATE TABLE t(sold, v); INSERT INTO t VALUES ('2024-03-16', 4)")
        .unwrap();
    nights.load(&[]).is_quiet();
    assert_eq!(nights.rows("v"), "1 | 2 | 3 | 4");

    nights.put("a.xml", &xml(7)).load(&[]).is_quiet();
    assert_eq!(nights.outcomes(), "a.xml replaced");
    database.execute_batch("UPDATE t SET v = 5").unwrap();
    nights.load(&[]).is_quiet();
    assert_eq!(nights.rows("v"), "2 | 3 | 5 | 7");
}
