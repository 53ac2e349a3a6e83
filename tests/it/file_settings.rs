//! The setting `files`: which keys apply to an input, and renaming unlike files to one table.

use serde_json::{Value, json};

use crate::harness::{Folder, Ran};

const OPEN: &str = "at,n\n02/04/2024 12:00,1\n";

fn with_files(folder: Folder, files: Value, inputs: &[&str]) -> Ran {
    let folder = folder.with("config.json", json!({ "files": files }).to_string());
    folder.run(&[&["ingest", "-o", "-", "--config", "config.json"], inputs].concat())
}

#[test]
fn a_key_names_a_file_in_any_spelling_or_by_folder_or_glob() {
    let keys = [
        "in/uk/a.csv",
        "./in//uk/a.csv",
        "in/us/../uk/a.csv",
        "{}/in/uk/a.csv",
        "in/uk",
        "in/uk/",
        "in/uk/*.csv",
        "uk/*",
        "*.csv",
        "in/**/a.???",
        "./in/*/a.csv",
        "{}/in/u[kx]",
        "{uk,ie}",
    ];
    for key in keys {
        for input in ["in", "./in/", "in/uk/a.csv"] {
            let folder = Folder::new().with("in/uk/a.csv", OPEN);
            let root = folder.path("").canonicalize().unwrap();
            let key = key.replace("{}", root.to_str().unwrap());
            let ran = with_files(folder, json!({ &key: {"dateOrder": "dmy"} }), &[input]);
            assert_eq!(
                ran.is_quiet().values(),
                ["2024-04-02T12:00:00"],
                "{key} {input}"
            );
        }
    }
    for key in ["a.csv", "uk", "in/*.csv", "./uk/*", "k/*", "in/uk/a"] {
        let folder = Folder::new().with("in/uk/a.csv", "at,n\n2024-04-02,1\n");
        with_files(folder, json!({ key: {"dateOrder": "dmy"} }), &["in"])
            .warns("there is no input");
    }
}

#[test]
fn the_closer_key_wins_and_the_others_fill_in() {
    let folder = Folder::new()
        .with("in/a[1].csv", OPEN)
        .with("in/a1.csv", OPEN)
        .with("in/b_us.csv", OPEN);
    let files = json!({
        "*": {"dateOrder": "dmy", "timeZoneName": "+01:00"},
        "*_us.csv": {"dateOrder": "mdy"},
        "in/a[1].csv": {"timeZoneName": "+05:00"},
    });
    let expected = [
        "2024-04-02T11:00:00",
        "2024-04-02T07:00:00",
        "2024-02-04T11:00:00",
    ];
    assert_eq!(with_files(folder, files, &["in"]).values(), expected);
}

#[test]
fn renamed_columns_keep_the_zone_and_the_order_that_their_names_state() {
    let folder = || {
        Folder::new()
            .with("in/a.csv", "sold,v\n2024-03-13 10:00,1\n")
            .with("in/b.csv", "Betrag;Zeit (UTC+2)\n2;14.03.2024 10:00\n")
            .with("in/c.csv", "Date (MM/DD/YYYY),v\n03/04/2024,3\n")
    };
    let files = json!({
        "in/b.csv": {"rename": {"Zeit (UTC+2)": "sold", "Betrag": "v"}},
        "in/c.csv": {"rename": {"Date (MM/DD/YYYY)": "sold"}},
    });
    let rows = "2024-03-13T10:00,1 | 2024-03-14T08:00,2 | 2024-03-04T00:00,3";
    assert_eq!(with_files(folder(), files.clone(), &["in"]).rows(), rows);

    let folder = folder().with("config.json", json!({ "files": files }).to_string());
    for inputs in ["in", "in/b.csv"] {
        let run = |config| {
            folder.run(&[
                "ingest",
                inputs,
                "-o",
                "-",
                "--config",
                config,
                "--report",
                "report.json",
            ])
        };
        assert_eq!(run("config.json").ok(), run("report.json").ok());
    }
}

#[test]
fn a_rename_may_swap_names_but_not_double_one() {
    let run = |rename| {
        let folder = Folder::new().with("a.csv", "at,x,y\n2024-03-13,1,2\n");
        with_files(
            folder,
            json!({"a.csv": {"rename": rename}}),
            &["a.csv", "--select", "x,y"],
        )
    };
    assert_eq!(run(json!({"x": "y", "y": "x"})).rows(), "2,1");
    run(json!({"x": "y"})).fails(1, "a.csv: rename would give it two columns called \"y\"");
    run(json!({"z": "w"})).warns("a.csv: it has no column \"z\" to rename");
}
