//! The xlsx reader is this project's own, so calamine is an independent check.

use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};
use fastrand::Rng;
use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};
use serde_json::{Value, json};

use crate::harness::ingest;

const KINDS: u16 = 7;
const PIECES: [&str; 14] = [
    "a", "é", "😀", "<", ">", "&", "\"", "'", " ", "\n", "_", "]]>", "</row>", "&amp;",
];
const DATE_CODES: [&str; 4] = [
    "yyyy-mm-dd",
    "d/m/yy h:mm",
    "[$-409]mmm\\ d",
    "\"on \"dddd;@",
];
const NUMBER_CODES: [&str; 4] = ["General", "0.0\" days\"", "[Red]#,##0", "0.00E+00"];

fn write_cell(sheet: &mut Worksheet, row: u32, column: u16, random: &mut Rng) {
    let format =
        |codes: [&str; 4], random: &mut Rng| Format::new().set_num_format(codes[random.usize(..4)]);
    let text = format!(
        "x{}x",
        String::from_iter((0..random.usize(..5)).map(|_| PIECES[random.usize(..14)]))
    );
    let written = match column % KINDS {
        0 => {
            let serial =
                f64::from(random.u32(61..80_000)) + f64::from(random.u32(..86_400)) / 86_400.0;
            sheet.write_with_format(row, column, serial, &format(DATE_CODES, random))
        }
        1 => sheet.write(row, column, text),
        2 => sheet.write(row, column, random.i32(..)),
        3 => {
            let number = (random.f64() - 0.5) * 10_f64.powi(random.i32(-12..20));
            sheet.write_with_format(
                row,
                column,
                if row == 1 { 0.5 } else { number },
                &format(NUMBER_CODES, random),
            )
        }
        4 => sheet.write(row, column, random.bool()),
        5 => sheet.write(row, column, Formula::new("A1&\"<\"").set_result(text)),
        _ => sheet.write_rich_string(
            row,
            column,
            &[(&Format::new().set_bold(), "b"), (&Format::new(), &text)],
        ),
    };
    written.unwrap();
}

fn as_json(cell: &Data) -> Value {
    match cell {
        Data::Empty => Value::Null,
        Data::Float(number) => json!(number),
        Data::Bool(truth) => json!(truth),
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            json!(format!(
                "{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}Z"
            ))
        }
        other => json!(other.to_string()),
    }
}

#[test]
fn each_cell_is_what_calamine_reads() {
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let rows = random.u32(2..1500);
        let width = random.u16(KINDS..30);
        let mut book = Workbook::new();
        let sheet = book.add_worksheet();
        sheet
            .write_row(0, 0, (0..width).map(|column| format!("c{column}")))
            .unwrap();
        for (row, column) in (1..rows).flat_map(|row| (0..width).map(move |column| (row, column))) {
            if row == 1 || column == 0 || random.usize(..5) > 0 {
                write_cell(sheet, row, column, &mut random);
            }
        }
        let bytes = book.save_to_buffer().unwrap();
        let expected = Xlsx::new(Cursor::new(&bytes))
            .unwrap()
            .worksheet_range_at(0)
            .unwrap()
            .unwrap();
        let chunk_bytes = random.usize(100..100_000).to_string();
        let ran = ingest(
            &bytes,
            &[
                "--output-format",
                "jsonl",
                "--footer-rows",
                "0",
                "--chunk-bytes",
                &chunk_bytes,
            ],
        );
        assert_eq!(ran.ok().lines().count(), rows as usize - 1, "seed {seed}");
        for (line, cells) in ran.ok().lines().zip(expected.rows().skip(1)) {
            let members: indexmap::IndexMap<String, Box<serde_json::value::RawValue>> =
                serde_json::from_str(line).unwrap();
            // serde_json's own parser of floats may be off by one unit.
            let ours = members
                .values()
                .map(|cell| match cell.get().parse::<f64>() {
                    Ok(number) => json!(number),
                    Err(_) => serde_json::from_str(cell.get()).unwrap(),
                });
            assert_eq!(
                Vec::from_iter(ours),
                Vec::from_iter(cells.iter().map(as_json)),
                "seed {seed}"
            );
        }
    }
}
