//! Several tables in one text or sheet.

use fastrand::Rng;
use rust_xlsxwriter::Workbook;

use crate::harness::{Folder, check_replay, gzip, ingest, repeated, report_of};

const TWO: &str = "Cash\nDate,Amount,Balance\n2024-01-13,1,1\n2024-01-14,2,3\n2024-01-15,2,5\nBalance,5,\n\n\
    Trades\nMonth,Fund,Units,Price\n2024-01,a,6,1.5\n2024-02,b,8,2.5\n";
const TRADES: &str = "Month,Fund,Units,Price | 2024-01-01,a,6,1.5 | 2024-02-01,b,8,2.5";

#[test]
fn the_largest_dated_table_is_read_and_the_others_are_named() {
    let ran = ingest(TWO, &[]);
    assert_eq!(ran.values(), ["2024-01-13", "2024-01-14", "2024-01-15"]);
    ran.warns("left out 1 other table: \"Trades\"; --table 2 picks another")
        .warns("Balance,5");
    let undated = format!(
        "Page,Views\n{}\nDay Index,Views\n1/13/24,1\n1/14/24,2\n",
        repeated(9, |n| format!("/p{n},{n}\n"))
    );
    assert_eq!(
        ingest(undated, &[]).warns("--table 1").values(),
        ["2024-01-13", "2024-01-14"]
    );
}

#[test]
fn a_table_is_picked_by_its_title_its_number_or_its_first_line() {
    for flags in [
        ["--table", "2"],
        ["--table", "Trades"],
        ["--skip-lines", "8"],
    ] {
        assert_eq!(ingest(TWO, &flags).is_quiet().table(), TRADES);
        check_replay(TWO, &flags);
    }
    check_replay(TWO, &[]);
    let wide = Vec::from_iter(
        format!("\u{feff}{TWO}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes),
    );
    for file in [
        wide,
        gzip(TWO.as_bytes()),
        TWO.replace('\n', "\r\n").into_bytes(),
    ] {
        assert_eq!(ingest(&file, &["--table", "2"]).table(), TRADES);
        check_replay(file, &["--table", "2"]);
    }
    ingest(TWO, &["--table", "3"]).fails(2, "the tables are \"Cash\", \"Trades\"");
    ingest(
        TWO.replace("2024-02,", "2024-13,"),
        &["--table", "2", "--timestamp-column", "Month"],
    )
    .fails(1, "in.csv:11");
}

#[test]
fn any_input_has_a_table_1() {
    for file in [
        "day,n\n2024-01-13,1\n",
        "{\"day\":\"2024-01-13\"}\n{\"day\":null}\n",
        "2024-01-13 10:00:00 INFO up again\n",
    ] {
        assert_eq!(ingest(file, &["--table", "1"]).ok(), ingest(file, &[]).ok());
        ingest(file, &["--table", "2"]).fails(2, "it has only one table");
    }
}

#[test]
fn a_json_list_is_picked_by_its_key_or_its_number() {
    let json = r#"{"a": [{"at": "2024-01-13"}, {"at": "2024-01-14"}], "more": {"b": [{"on": "2024-01-15"}]}}"#;
    for name in ["b", "2", "/more/b"] {
        assert_eq!(
            ingest(json, &["--table", name]).is_quiet().table(),
            "on | 2024-01-15"
        );
    }
    assert_eq!(
        report_of(json, &[])["inputs"][0]["tables"][1]["name"],
        "/more/b"
    );
}

#[test]
fn detect_lists_the_tables() {
    let ran = Folder::new().with("in.csv", TWO).run(&["detect", "in.csv"]);
    let lines = Vec::from_iter(ran.ok().lines().filter(|line| line.contains("--table")));
    assert_eq!(
        lines,
        [
            "  table      --table 1: \"Cash\", 4 rows, dated, read",
            "  table      --table 2: \"Trades\", 2 rows, dated"
        ]
    );
}

#[test]
fn tables_need_no_blank_line_where_their_headers_are_plain() {
    let file = "NAV,Header,Asset,Prior,Now\nNAV,Data,Cash,1,2\nTrades,Header,Date,Qty\nTrades,Data,2024-01-13,1\n\
        Trades,Data,2024-01-14,1\nFees,Header,Date,Fee\nFees,Data,2024-02-13,1\n";
    assert_eq!(ingest(file, &[]).values_at(2), ["2024-01-13", "2024-01-14"]);
    assert_eq!(ingest(file, &["--table", "3"]).values_at(2), ["2024-02-13"]);
}

#[test]
fn blank_lines_metadata_and_bad_rows_make_no_second_table() {
    let files = [
        "day,n\n2024-01-13,1\n\n2024-01-14,2\n",
        "day,n\n2024-01-13,1\n\nday,n\n2024-01-14,2\n",
        "Account,Savings\nFrom,2024-01-01\nTo,2024-02-01\nMade,2024-02-02\n\nday,n\n2024-01-13,1\n2024-01-14,2\n",
        "day,n\n2024-01-13,1\n\nunknown,pending\n2024-01-14,2\n",
        "day,n\n2024-01-13,1\n\nx,y\n1,2,3\n2024-01-14,2\n",
        "Account 4711\nAll depots\nday         n\n2024-01-13  1\nday         n\n2024-01-14  2\n",
        "Time span,Past month\nday,n\n2024-01-13,1\nday,n\n2024-01-14,2\n",
        "day,n\n2024-01-13,1\n\nPage two\nday,n\n2024-01-14,2\n",
    ];
    for file in files {
        let ran = ingest(file, &["--on-error", "skip", "--timestamp-column", "day"]);
        assert_eq!(ran.values(), ["2024-01-13", "2024-01-14"], "{file}");
        assert!(!ran.err.contains("--table"), "{}", ran.err);
    }
}

#[test]
fn a_statement_of_the_zone_at_the_top_holds_for_a_later_table() {
    let file = "Time zone: Asia/Tokyo\n\nSites\nid,name,height\n1,a,5\n2,b,6\n\nReadings\ntime,id\n2024-01-13 10:00,1\n2024-01-14 10:00,2\n";
    assert_eq!(
        ingest(file, &[]).values(),
        ["2024-01-13T01:00:00", "2024-01-14T01:00:00"]
    );
}

/// The boundary lies far beyond the sample, and anywhere in a chunk.
#[test]
fn a_late_table_is_found_whatever_the_chunks_and_the_rule_for_bad_values() {
    for seed in 0..24 {
        let mut random = Rng::with_seed(seed);
        let counts = [random.usize(5000..6000), random.usize(4500..6500)];
        let is_first_dated = seed % 4 != 0;
        let first = repeated(counts[0], |n| {
            if is_first_dated {
                format!("2023-01-13,{n},x\n")
            } else {
                format!("12345678{n},{n},x\n")
            }
        });
        let between = ["\n", "Total,1,\n\nSecond\n", ",,\nSecond,,\n,,\n"][random.usize(..3)];
        let (names, extra) =
            [("when,m,u", ",y"), ("when,m", ""), ("when,m,u,v", ",y,z")][random.usize(..3)];
        let second = repeated(counts[1], |n| format!("2024-01-13,{n}{extra}\n"));
        let file = format!(
            "{},n,t\n{first}{between}{names}\n{second}",
            if is_first_dated { "day" } else { "id" }
        );
        let chunk_bytes = random.usize(20..400).to_string();
        let rule = if names.len() > 8 {
            "fail"
        } else {
            ["fail", "null", "skip"][random.usize(..3)]
        };
        let ran = ingest(file, &["--chunk-bytes", &chunk_bytes, "--on-error", rule]);
        let largest = if is_first_dated {
            counts[0].max(counts[1])
        } else {
            counts[1]
        };
        assert_eq!(ran.warns("--table").values().len(), largest, "seed {seed}");
    }
}

#[test]
fn text_that_is_laid_out_with_spaces_may_have_several_tables() {
    let file = "Sites\n\nid   name   height\n1    north  10\n2    south  20\n\nReadings\n\ndate        id   value\n\
        2024-01-13  1    0.5\n2024-01-14  1    1.5\n";
    assert_eq!(
        ingest(file, &[]).table(),
        "date,id,value | 2024-01-13,1,0.5 | 2024-01-14,1,1.5"
    );
    assert_eq!(
        ingest(file, &["--table", "Sites"]).table(),
        "id,name,height | 1,north,10 | 2,south,20"
    );
}

fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut workbook = Workbook::new();
    for (name, text) in sheets {
        let sheet = workbook.add_worksheet().set_name(*name).unwrap();
        for (line, row) in text.lines().zip(0..) {
            sheet.write_row(row, 0, line.split(',')).unwrap();
        }
    }
    workbook.save_to_buffer().unwrap()
}

#[test]
fn in_a_workbook_table_names_a_sheet_until_that_is_settled() {
    let alone = workbook(&[("Bank", TWO)]);
    assert_eq!(ingest(&alone, &[]).warns("--table 2").values().len(), 3);
    assert_eq!(ingest(&alone, &["--table", "Trades"]).table(), TRADES);
    assert_eq!(ingest(&alone, &["--table", "Bank"]).values().len(), 3);
    let both = workbook(&[("Bank", TWO), ("Other", "on,n\n2023-01-13,1")]);
    ingest(&both, &[]).warns("--sheet Bank --table 2");
    assert_eq!(
        ingest(&both, &["--table", "2"]).table(),
        "on,n | 2023-01-13,1"
    );
    assert_eq!(
        ingest(&both, &["--sheet", "Bank", "--table", "2"]).table(),
        TRADES
    );
    check_replay(&both, &["--sheet", "Bank", "--table", "2"]);
    assert_eq!(
        report_of(both, &[])["inputs"][0]["tables"]
            .as_array()
            .unwrap()
            .len(),
        4
    );
}

#[test]
fn a_long_table_in_a_sheet_loses_its_total_though_another_follows() {
    let rows = repeated(6000, |n| format!("2024-01-13,{n}\n"));
    let file = workbook(&[(
        "S",
        &format!("day,n\n{rows}Total,17997000\n\nwhen,m\n2023-01-13,1\n2023-01-14,1"),
    )]);
    for rule in ["fail", "null"] {
        assert_eq!(
            ingest(&file, &["--on-error", rule])
                .warns("Total")
                .warns("--table 2")
                .values()
                .len(),
            6000
        );
    }
}

#[test]
fn a_markdown_document_gives_its_largest_dated_table() {
    let file = format!(
        "---\ntitle: a\n---\n<p><b>Logo</b></p>\n{}\n## Sizes\n| a | b |\n|-|-|\n| x | 1 |\n| y | 2 |\n| z | 3 |\n\n## Releases\n\n\
         Version | Date\n:-: | ---\na\\|b | **2024-01-13**\nc | `2024-01-14`\n\nThanks.\n",
        "Some words, and some more.\n".repeat(10)
    );
    assert_eq!(
        ingest(&file, &[]).warns("\"Sizes\"").table(),
        "Version,Date | a\\|b,2024-01-13 | c,2024-01-14"
    );
    assert_eq!(
        ingest(&file, &["--table", "Sizes"]).table(),
        "a,b | x,1 | y,2 | z,3"
    );
    check_replay(file, &[]);
}

#[test]
fn boxes_of_every_style_give_their_names_and_rows() {
    let boxes = [
        "┌────────────┬───────┐\n│    day     │   n   │\n│    date    │ int64 │\n├────────────┼───────┤\n│ 2024-01-13 │     1 │\n\
         ├────────────┴───────┤\n│ 1 rows   2 columns │\n└────────────────────┘\n",
        "shape: (1, 2)\n┌────────────┬─────┐\n│ day        ┆ n   │\n│ ---        ┆ --- │\n│ date       ┆ i64 │\n╞════════════╪═════╡\n\
         │ 2024-01-13 ┆ 1   │\n└────────────┴─────┘\n",
        "┏━━━━━━━━━━━━┳━━━┓\n┃ day        ┃ n ┃\n┡━━━━━━━━━━━━╇━━━┩\n│ 2024-01-13 │ 1 │\n└────────────┴───┘\n",
        "+------------+---+\n| day        | n |\n+============+===+\n| 2024-01-13 | 1 |\n+------------+---+\n",
        "| day | n |\n|-----+---|\n| 2024-01-13 | 1 |\n",
    ];
    for file in boxes {
        assert_eq!(
            ingest(file, &[]).is_quiet().table(),
            "day,n | 2024-01-13,1",
            "{file}"
        );
    }
}

#[test]
fn a_box_within_a_log_or_a_cell_is_not_the_table() {
    let inner = "+---+---+\n| a | b |\n+---+---+\n| 1 | 2 |\n+---+---+\n";
    let log = format!(
        "{}{inner}",
        "2024-01-13 10:00:00 INFO the job goes on\n".repeat(9)
    );
    assert_eq!(ingest(log, &[]).values().len(), 9);
    let issues = format!(
        "day,body\n2024-01-13,\"{}{inner}\"\n2024-01-14,x\n",
        "words\n".repeat(9)
    );
    assert_eq!(ingest(issues, &[]).values(), ["2024-01-13", "2024-01-14"]);
}
