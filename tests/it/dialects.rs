//! Delimited text as people save it.

use crate::harness::{Folder, ingest};

const CLEAN: &str =
    "date,city,mm\n2024-01-05,Zürich,1.5\n2024-01-06,Besançon,2.25\n2024-01-07,Málaga,3.0\n";

fn expected() -> String {
    ingest(CLEAN, &[]).is_quiet().ok().to_owned()
}

#[test]
fn harmless_differences_change_nothing() {
    let utf16 = |to_bytes: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{CLEAN}")
            .encode_utf16()
            .flat_map(to_bytes)
            .collect::<Vec<u8>>()
    };
    let texts = [
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        format!("\u{feff}{CLEAN}\u{1a}"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        CLEAN.replace(',', ";").replace('.', ","),
        format!("sep=~\n{}", CLEAN.replace(',', "~")),
        CLEAN.replace(',', ", ").replace("Zürich", "\"Zürich\""),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace('\n', "\n\n,,\n  \n"),
        CLEAN
            .lines()
            .map(|line| format!("\"{}\"\n", line.replace(',', "\",\"")))
            .collect(),
        CLEAN
            .lines()
            .map(|line| format!("'{}'\n", line.replace(',', "','")))
            .collect(),
        format!("# {CLEAN}"),
    ];
    let files = texts.map(String::into_bytes).into_iter().chain([
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
    ]);
    for file in files {
        assert_eq!(
            ingest(&file, &[]).is_quiet().ok(),
            expected(),
            "{}",
            file.escape_ascii()
        );
    }
}

#[test]
fn whatever_is_skipped_is_reported() {
    let below_header = |line: &str| CLEAN.replacen('\n', &format!("\n{line}\n"), 1);
    let plainly_no_data = [
        (format!("Rainfall, by city\n\n{CLEAN}"), "1 line above"),
        (
            format!("# made 2024-02-01; \"draft\n# a,b,c\n{CLEAN}"),
            "1 comment line",
        ),
        (format!(",Place,Rain\n{CLEAN}"), "1 line above"),
        (below_header("yyyy-mm-dd,name,mm"), "units"),
        (below_header(",,[mm]"), "units"),
        (below_header(",,-"), "units"),
        (below_header("TS,,mm\n,,Tot"), "2 rows of units"),
        (below_header("# checked"), "comment"),
        (
            CLEAN.replace("\n2024-01-07", "\ndate,city,mm\n2024-01-07"),
            "repeated header",
        ),
    ];
    for (file, words) in plainly_no_data {
        assert_eq!(
            ingest(&file, &[]).notes(words).is_quiet().ok(),
            expected(),
            "{file}"
        );
    }
    let might_be_data = [
        (
            format!("Report,,\nExported,2024-02-01,\n,,\n{CLEAN}"),
            "2 lines above",
        ),
        (format!("2024-02-01,,\n{CLEAN}"), "1 line above"),
        (
            format!("station,lat,lon\nA7,47.4,8.5\n{CLEAN}"),
            "1 other table",
        ),
        (
            format!("from,by,pages\n2024-02-01,export,1\n\n{CLEAN}"),
            "1 other table",
        ),
        (format!("{CLEAN}Total,,6.75\n"), "totals"),
        (
            format!("{CLEAN},Summe:,6.75\n\n(3 rows)\n"),
            "2 rows of totals",
        ),
    ];
    for (file, words) in might_be_data {
        assert_eq!(ingest(&file, &[]).warns(words).ok(), expected(), "{file}");
    }
}

#[test]
fn rows_that_only_look_odd_are_kept() {
    assert_eq!(
        ingest("2024-01-05,1\n2024-01-06,2\n", &[])
            .ok()
            .lines()
            .collect::<Vec<_>>()[..2],
        ["column_1,column_2", "2024-01-05T00:00:00.000Z,1"]
    );
    assert_eq!(
        ingest("#1,2024-01-05\n#2,2024-01-06\n", &[]).values(),
        ["#1", "#2"]
    );
    assert_eq!(
        ingest("tag,date\n#a,2024-01-05\nTotal,2024-01-06\n", &[]).values(),
        ["#a", "Total"]
    );
    assert_eq!(
        ingest(",1\n2024-01-06,2\n2024-01-07,3\n", &[]).values(),
        ["", "2024-01-06", "2024-01-07"]
    );
    assert_eq!(
        ingest(",name\n2024-01-06,x\n", &[]).values(),
        ["2024-01-06"]
    );
    assert_eq!(
        ingest("country,2019,2020\nChad,1.5,2\nPeru,3,4\n", &[]).values(),
        ["Chad", "Peru"]
    );
    assert_eq!(
        ingest("day\nDec 18, 2022\nJan 5, 2023\n", &[]).values(),
        ["2022-12-18", "2023-01-05"]
    );
    ingest("date,note\npending,x\n2024-01-06,y\n2024-01-07,z\n", &[]).fails(1, "pending");
    ingest(format!("{CLEAN}2024-01-0"), &[]).fails(1, "2024-01-0");
}

#[test]
fn settings_override_what_is_detected() {
    assert_eq!(
        ingest("a,b\n1,2\n", &["--header", "false"]).values(),
        ["a", "1"]
    );
    assert_eq!(ingest("1,2\n3,4\n", &["--header"]).values(), ["3"]);
    assert_eq!(
        ingest("a,b\nc,d\n5,6\n", &["--skip-lines", "1"]).ok(),
        "c,d\n5,6\n"
    );
    assert_eq!(
        ingest("a;b,c\n1;2,3\n", &["--csv-separator", ","]).values(),
        ["1;2"]
    );
    assert_eq!(
        ingest("a\tb\n\"5 disk\t1\n", &["--csv-quote", "none"]).values(),
        ["\"5 disk"]
    );
    assert_eq!(
        ingest("a;b\n1,500;x\n", &[]).notes("as numbers").values(),
        ["1,500"]
    );
    assert_eq!(
        ingest("a;b\n1,500;x\n", &["--decimal-separator", ","]).values(),
        ["1.5"]
    );
    let flags = ["--null-values", "-999", "--null-values", "1900-01-01"];
    assert_eq!(
        ingest("d,x\n1900-01-01,-999\n2024-01-05,7\n", &flags).ok(),
        "d,x\n,\n2024-01-05T00:00:00.000Z,7\n"
    );
}

#[test]
fn quotes_keep_their_text() {
    let file = "item,n\n5\" disk,1\n\"two\r\nlines, \"\"quoted\"\"\",2\n\"Hi\" she said,3\n";
    assert_eq!(
        ingest(file, &[]).values(),
        ["5\" disk", "two\r\nlines, \"quoted\"", "\"Hi\" she said"]
    );
    assert_eq!(
        ingest("item,n\n\"a \\\"b\\\", c\\\\\",1\n", &[]).values(),
        ["a \"b\", c\\"]
    );
    ingest("item,n\nx,1\n\"open,2\ny,3\n\"z\",4\n", &[]).fails(1, "in.csv:3: a quote opens");
}

#[test]
fn names_are_made_unique() {
    assert_eq!(
        ingest(",a,a,a_2,a\n1,x,y,z,w\n", &[]).ok().lines().next(),
        Some("column_1,a,a_3,a_2,a_4")
    );
}

#[test]
fn ragged_rows_are_padded_or_bad() {
    assert_eq!(
        ingest("a,b,c\n1,2,3\n4,5\n6,7,8\n", &[])
            .warns("in.csv:3: padded 1 short row")
            .ok(),
        "a,b,c\n1,2,3\n4,5,\n6,7,8\n"
    );
    ingest("a,b\n1,2\n3,4,5\n", &[]).fails(1, "in.csv:3");
    assert_eq!(
        ingest("a,b\n1,2\n3,4,5\n", &["--on-error", "skip"])
            .warns("1 malformed row")
            .values(),
        ["1"]
    );
}

#[test]
fn legacy_encodings_are_found_even_late() {
    let texts = [
        ("windows-1252", "Crème brûlée à Besançon"),
        ("windows-1252", "21 °C"),
        ("windows-1251", "Счётчик заменён вчера вечером"),
        ("shift_jis", "東京の倉庫でメーターを交換しました"),
        ("gbk", "北京的仓库昨天更换了电表"),
        ("euc-kr", "서울 창고에서 계량기를 교체했습니다"),
    ];
    for (label, text) in texts {
        for plain_rows in [0, 30_000] {
            let file = format!(
                "note,date\n{}{text},2024-01-05\n",
                "ok,2024-01-05\n".repeat(plain_rows)
            );
            let encoded = encoding_rs::Encoding::for_label(label.as_bytes())
                .unwrap()
                .encode(&file)
                .0;
            let ran = ingest(&encoded, &[]);
            // A sign alone leaves no doubt, and a few words do.
            let told = if text.contains('°') {
                ran.is_quiet().notes("not UTF-8")
            } else {
                ran.warns("not UTF-8")
            };
            assert_eq!(told.values()[plain_rows], text, "{label}");
            assert_eq!(
                ingest(&encoded, &["--encoding", label]).is_quiet().values()[plain_rows],
                text
            );
        }
    }
}

#[test]
fn a_stray_byte_does_not_spoil_utf8() {
    let ran = ingest(
        [CLEAN.as_bytes(), b"2024-01-08,Li\xE8ge,4.0\n"].concat(),
        &[],
    );
    assert_eq!(
        ran.warns("in.csv:5").ok(),
        expected() + "2024-01-08T00:00:00.000Z,Liège,4.0\n"
    );
}

#[test]
fn the_splitter_agrees_with_the_csv_crate() {
    let mut random = fastrand::Rng::with_seed(11);
    let folder = Folder::new();
    for _ in 0..150 {
        let separator = random.choice([',', ';', '\t', '|']).unwrap();
        let width = random.usize(2..7);
        let line_end = random.choice(["\n", "\r\n", "\r"]).unwrap();
        let quoted_share = random.choice([0, 1, 30, 100]).unwrap();
        let inner = random
            .choice([
                &["a", "é", " ", "\"\""][..],
                &[
                    "a",
                    "\"\"",
                    ",",
                    ";",
                    "\t",
                    "|",
                    "\n",
                    "\r\n",
                    "long stretch of plain text",
                ],
            ])
            .unwrap();
        let mut text = (0..width)
            .map(|index| format!("c{index}"))
            .collect::<Vec<_>>()
            .join(&separator.to_string())
            + line_end;
        for _ in 0..random.usize(1..400) {
            for index in 0..width {
                let is_quoted = random.usize(..100) < quoted_share;
                let pieces = if is_quoted {
                    inner
                } else {
                    &["b", "ü", "5\" disk", " ", "\\"]
                };
                let body: String = (0..random.usize(..5))
                    .map(|_| random.choice(pieces).copied().unwrap())
                    .collect();
                text += &if is_quoted {
                    format!("\"x{body}\"")
                } else if index > 0 && body.is_empty() {
                    body
                } else {
                    format!("x{body}")
                };
                text += &if index + 1 < width {
                    separator.to_string()
                } else {
                    line_end.repeat(1 + usize::from(random.usize(..200) == 0))
                };
            }
        }
        std::fs::write(folder.path("in.csv"), &text).unwrap();
        let settings = stampsift::Settings::new()
            .with_csv_separator(separator)
            .with_csv_backslash(false)
            .with_header(true)
            .with_skip_lines(0);
        let settings = settings
            .with_chunk_bytes(random.usize(1..3000))
            .with_escape_formulas(false);
        stampsift::ingest([folder.path("in.csv")], folder.path("out.csv"), &settings).unwrap();
        let records = |text: &str, separator: char| {
            let mut reader = csv::ReaderBuilder::new()
                .delimiter(separator as u8)
                .from_reader(text.as_bytes());
            reader.records().map(Result::unwrap).collect::<Vec<_>>()
        };
        assert_eq!(
            records(&folder.text("out.csv"), ','),
            records(&text, separator),
            "{text:?}"
        );
    }
}
