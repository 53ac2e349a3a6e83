//! A table's columns and their types, as later files differ from the first.

use super::Nights;

#[test]
fn a_later_file_is_read_in_the_table_s_types() {
    let nights = Nights::new();
    nights
        .put(
            "1.csv",
            "at,zip,price,ok,note | 2024-03-13,01234,2.5,true,soon",
        )
        .load(&[])
        .ok();
    assert_eq!(
        nights.declared_columns(),
        "at timestamp, zip string, price double, ok boolean, note string, sourceFile string"
    );
    nights
        .put(
            "2.csv",
            "NOTE,ok,price,zip,At | 2024-03-14,,3,1.50,1710374400",
        )
        .load(&[])
        .ok();
    assert_eq!(nights.declared_columns(), "");
    assert_eq!(
        nights.rows("at,zip,price,ok"),
        "2024-03-13,01234,2.5,true | 2024-03-14,1.50,3.0,"
    );
    assert!(nights.rows("note").starts_with("2024-03-14"));
}

#[test]
fn a_value_that_the_table_s_type_would_change_fails_its_file() {
    let nights = Nights::new();
    nights
        .put("0.csv", "sold,n,x | 2024-03-13,90210,0.5")
        .load(&[])
        .ok();
    let rows = [
        "2024-03-14,01234,1",
        "2024-03-14,many,1",
        "2024-03-14,+4930123456,1",
        "2024-03-14,1,9007199254740993",
        "soon,1,1",
        "2024-03-14,5%,1",
    ];
    for (number, row) in rows.iter().enumerate() {
        nights.put(&format!("{}.csv", number + 1), &format!("sold,n,x | {row}"));
    }
    nights
        .put("7.csv", "sold,n,x | 2024-03-15,NA,-0.5")
        .load(&[])
        .fails(3, "\"01234\": it does not fit the table's type int");
    assert_eq!(nights.outcomes().matches("bad-value").count(), rows.len());
    assert_eq!(nights.rows("n,x"), ",-0.5 | 90210,0.5");
    nights.load(&["--on-error", "null"]).ok();
    assert_eq!(nights.report()["rows"], rows.len());
}

#[test]
fn integers_widen_unless_one_is_too_long_for_a_float() {
    let nights = Nights::new();
    nights
        .put("1.csv", "sold,id,v | 2024-03-13,9007199254740993,1")
        .load(&["--partition-by", "month"])
        .ok();
    nights
        .put("2.csv", "sold,id,v | 2024-04-14,2.5,2")
        .put("3.csv", "sold,id,v | 2024-05-15,3,3.5");
    nights
        .load(&[])
        .notes("column \"v\": it now has the type Float64");
    assert_eq!(nights.outcomes(), "2.csv bad-value, 3.csv loaded");
    assert_eq!(
        nights.declared_columns(),
        "sold timestamp, id long, v double, sourceFile string, year integer, month integer"
    );
    assert_eq!(
        nights.rows("month,id,v"),
        "3,9007199254740993,1.0 | 5,3,3.5"
    );
}

#[test]
fn a_column_without_values_takes_the_type_of_its_first_ones() {
    let nights = Nights::new();
    nights
        .put("1.csv", "sold,shipped,fee | 2024-03-13,,")
        .load(&[])
        .ok();
    nights
        .put("2.csv", "sold,shipped,fee | 2024-03-14,16/03/2024,")
        .load(&[])
        .ok();
    nights
        .put("3.csv", "sold,shipped,fee | 2024-03-15,,2")
        .load(&[])
        .ok();
    assert_eq!(
        nights.declared_columns(),
        "sold timestamp, shipped timestamp, fee long, sourceFile string"
    );
    assert_eq!(nights.rows("shipped,fee"), ", | ,2 | 2024-03-16,");
}

#[test]
fn new_and_missing_columns_follow_their_rules() {
    let nights = Nights::new();
    nights.put("1.csv", "sold,v | 2024-03-13,1").load(&[]).ok();
    nights
        .put("2.csv", "sold,v,shop | 2024-03-14,2,north")
        .load(&["--on-new-column", "fail"])
        .fails(3, "which the table lacks");
    nights
        .put("2.csv", "sold,v,due | 2024-03-14,2,02/04/2024")
        .load(&["--on-new-column", "drop"])
        .warns("\"due\" is not in the table")
        .ok();
    nights
        .put("3.csv", "sold,v,shop name | 2024-03-15,3,south")
        .put("4.csv", "sold,v | 2024-03-16,4");
    nights
        .load(&[])
        .notes("the table has gained the column \"shop name\"")
        .ok();
    nights
        .put("5.csv", "sold,shop name | 2024-03-17,east")
        .load(&[])
        .fails(3, "it lacks the column \"v\", which the table has");
    nights
        .load(&[
            "--on-missing-column",
            "null",
            "--columns",
            r#"{"v": {"type": "int"}}"#,
        ])
        .ok();
    assert_eq!(nights.rows("v,shop name"), ",east | 1, | 2, | 3,south | 4,");
}

#[test]
fn a_stray_file_fixes_no_columns_and_fails_alone() {
    let nights = Nights::new();
    let flags = [
        "--timestamp-column",
        "sold",
        "--timestamp-format",
        "yyyy-mm-dd",
    ];
    nights
        .put("0.csv", "Access denied | Log in")
        .put("1.csv", "sold,v | 2024-03-13,1")
        .load(&flags);
    assert_eq!(nights.outcomes(), "0.csv missing-column, 1.csv loaded");
    nights.load(&flags).fails(3, "there is no column \"sold\"");
    nights
        .put("2.csv", "v,sold | 2,2024-03-14")
        .load(&flags[2..]);
    assert_eq!(nights.rows("sold,v"), "2024-03-13,1 | 2024-03-14,2");
}

#[test]
fn one_file_of_rubbish_does_not_make_a_first_load_s_timestamps_text() {
    let nights = Nights::new();
    nights
        .put("1.csv", "sold,v | 2024-03-13,1")
        .put("2.csv", "sold,v | soon,2 | later,3 | never,4")
        .load(&[]);
    assert_eq!(nights.outcomes(), "1.csv loaded, 2.csv bad-value");
    assert!(nights.declared_columns().starts_with("sold timestamp"));
}

#[test]
fn other_shapes_of_output_load_again_and_again() {
    let cases: [(&[&str], &str); 5] = [
        (&["--type", "date"], "sold date, v long, sourceFile string"),
        (
            &["--type", "text"],
            "sold string, v long, sourceFile string",
        ),
        (
            &["--shadows", "millis", "--keep-original"],
            "sold string, soldInMillis long, v long, sourceFile string",
        ),
        (
            &["--rename", r#"{"sold": "at"}"#, "--select", "sold"],
            "at timestamp, sourceFile string",
        ),
        (
            &["--schema", r#"{"v": "decimal(5,2)", "sold": "timestamp"}"#],
            "v decimal(5,2), sold timestamp, sourceFile string",
        ),
    ];
    for (flags, columns) in cases {
        let nights = Nights::new();
        nights
            .put("1.csv", "sold,v | 28/03/2024,1")
            .load(flags)
            .ok();
        assert_eq!(nights.declared_columns(), columns);
        nights
            .put("2.csv", "sold,v | 02/04/2024,2")
            .load(flags)
            .is_quiet()
            .ok();
        assert_eq!(
            (&*nights.declared_columns(), &*nights.outcomes()),
            ("", "2.csv loaded")
        );
        assert_eq!(
            nights.report()["columns"]
                .to_string()
                .matches("2024-04-02T")
                .count(),
            2,
            "{flags:?}"
        );
    }
}

#[test]
fn names_that_delta_cannot_tell_apart_are_refused() {
    let nights = Nights::new();
    nights
        .put("1.csv", "sold,v,V | 2024-03-13,1,2")
        .load(&[])
        .fails(3, "are one to a Delta table");
    nights
        .put("1.csv", "sold,day | 2024-03-13,1")
        .load(&["--partition-by", "day"])
        .fails(2, "give it another name");
    nights
        .load(&["--key", "id"])
        .fails(2, "key: there is no column \"id\"");
    nights.load(&[]).ok();
    nights
        .put("2.csv", "sold,day,DAY | 2024-03-14,1,2")
        .put("3.csv", "sold,day | 2024-03-15,3")
        .load(&[]);
    assert_eq!(nights.outcomes(), "2.csv bad-input, 3.csv loaded");
}

#[test]
fn a_first_load_s_last_row_may_change_a_type_with_any_key() {
    const ROWS: usize = 40_000;
    let mut lines = Vec::from_iter((0..ROWS).map(|row| format!("2024-03-13,{row},{row},")));
    lines.extend(["2024-03-14,7,-1,".to_owned(), "2024-03-15,-2,7,".to_owned()]);
    lines.push("2024-03-16,-3,lost,".to_owned());
    let cases: [(&[&str], &[&str]); 4] = [
        (&[], &[]),
        (&["--key", "id"], &["2024-03-13,7,7,"]),
        (&["--key", "stops"], &["2024-03-13,7,7,"]),
        (&["--partition-by", "day"], &[]),
    ];
    for (flags, replaced) in cases {
        let nights = Nights::new();
        nights
            .put("1.csv", &format!("sold,id,stops,fee\n{}", lines.join("\n")))
            .load(flags)
            .ok();
        let columns = nights.declared_columns();
        assert!(columns.contains("id long, stops string"), "{columns}");
        let mut expected = Vec::from_iter(lines.iter().map(String::as_str));
        expected.retain(|line| !replaced.contains(line));
        expected.sort_unstable();
        assert!(
            nights.rows("sold,id,stops,fee") == expected.join(" | "),
            "{flags:?}"
        );

        // The empty column is still free to take a type, and the rows still know their file.
        nights
            .put("1.csv", "sold,id,stops,fee | 2024-03-17,1,2,3")
            .load(&[])
            .ok();
        assert!(nights.declared_columns().contains("fee long"));
        assert_eq!(nights.rows("sold,id,stops,fee"), "2024-03-17,1,2,3");
    }
}
