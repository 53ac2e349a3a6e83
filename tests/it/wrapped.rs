//! A known table is wrapped in titles, notes, footers and dialects. It must come back, with every line accounted for.

use fastrand::Rng;
use rust_xlsxwriter::Workbook;
use serde_json::{Value, json};
use stampsift::{OnError, Settings, Sifter};

use crate::harness::Folder;

const DATE_NAMES: [&str; 4] = ["date", "Booked on", "timestamp", "Day"];
const NUMBER_NAMES: [&str; 4] = ["crates", "Net load", "fee", "km"];
const TEXT_NAMES: [&str; 3] = ["depot", "Home port", "carrier"];
const PLAIN_WORDS: [&str; 6] = [
    "Oban",
    "Port Arthur",
    "Total Freight",
    "Vik",
    "San Juan del Sur",
    "Åland",
];
const AWKWARD_WORDS: [&str; 6] = [
    "Gate 2, north",
    "a;b|c",
    "Pipe 3\" wide",
    "St. Mary's",
    "two\nlines",
    "No. #7 ~ ^",
];
const TITLES: [&[&str]; 7] = [
    &["Harbour report"],
    &["Deliveries of the week, all depots"],
    &["Printed:", "2025-06-01"],
    &["Time span", "Past 30 days"],
    &["Account", "4711"],
    &["Prepared for the board"],
    &[],
];
const NOTES: [&str; 3] = [
    "Source: depot ledgers",
    "* provisional",
    "These figures may be revised.",
];

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Date,
    Number,
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Quotes {
    WhereNeeded,
    Everywhere,
    Single,
    Backslash,
    AfterASpace,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Delimited(char, Quotes),
    Aligned,
    Sheet,
}

/// One line of the file, before its kind writes it.
enum Line {
    Cells(Vec<String>),
    /// Not laid out as the table is.
    Loose(Vec<String>),
    Verbatim(String),
}

struct Case {
    kind: Kind,
    columns: Vec<Column>,
    lines: Vec<Line>,
    wanted: Vec<Value>,
    bad_rows: usize,
    left_out: usize,
}

fn pick<T: Copy>(random: &mut Rng, all: &[T]) -> T {
    all[random.usize(..all.len())]
}

fn strings(cells: &[&str]) -> Vec<String> {
    cells.iter().map(ToString::to_string).collect()
}

impl Case {
    fn random(random: &mut Rng) -> Case {
        let quotes = [
            Quotes::WhereNeeded,
            Quotes::Everywhere,
            Quotes::Single,
            Quotes::Backslash,
            Quotes::AfterASpace,
        ];
        let kind = match random.usize(..8) {
            0 | 1 => Kind::Aligned,
            2 => Kind::Sheet,
            _ => Kind::Delimited(
                pick(random, &[',', ',', ';', '\t', '|', '#', '~', '^']),
                pick(random, &quotes),
            ),
        };
        let mut columns = vec![(Column::Date, pick(random, &DATE_NAMES))];
        columns.extend(
            NUMBER_NAMES[..random.usize(1..=4)]
                .iter()
                .map(|name| (Column::Number, *name)),
        );
        columns.extend(
            TEXT_NAMES[..random.usize(..=3)]
                .iter()
                .map(|name| (Column::Text, *name)),
        );
        random.shuffle(&mut columns);
        let (columns, names): (Vec<Column>, Vec<&str>) = columns.into_iter().unzip();
        let mut case = Case {
            kind,
            columns,
            lines: Vec::new(),
            wanted: Vec::new(),
            bad_rows: 0,
            left_out: 0,
        };
        case.add_top(random, &names);
        case.add_rows(random, &names);
        case.add_footer(random);
        case
    }

    fn leave_out(&mut self, line: Line) {
        self.lines.push(line);
        self.left_out += 1;
    }

    fn has_comments(&self) -> bool {
        !matches!(self.kind, Kind::Sheet | Kind::Delimited('#', _))
    }

    fn add_top(&mut self, random: &mut Rng, names: &[&str]) {
        if self.has_comments() && random.usize(..4) == 0 {
            self.leave_out(Line::Verbatim("# made by the depot system".into()));
        }
        let mut titles = TITLES;
        random.shuffle(&mut titles);
        for title in &titles[..pick(random, &[0, 0, 1, 2, 3])] {
            self.left_out += usize::from(!title.is_empty());
            self.lines.push(Line::Loose(strings(title)));
        }
        self.lines.push(Line::Cells(strings(names)));
        if random.usize(..5) == 0 {
            let unit = |column: &Column| if *column == Column::Number { "kg" } else { "" };
            self.leave_out(Line::Cells(strings(&Vec::from_iter(
                self.columns.iter().map(unit),
            ))));
        }
    }

    fn add_rows(&mut self, random: &mut Rng, names: &[&str]) {
        let count = pick(random, &[5, 6, 9, 20, 60, 500, 4000]);
        let is_delimited = matches!(self.kind, Kind::Delimited(..));
        for index in 0..count {
            let day = format!(
                "{}-{:02}-{:02}",
                2000 + index / 336,
                index / 28 % 12 + 1,
                index % 28 + 1
            );
            let mut cell = |column: &Column| match column {
                Column::Date => (day.clone(), json!(format!("{day}T00:00:00.000Z"))),
                Column::Number if index > 3 && random.usize(..12) == 0 => {
                    (String::new(), Value::Null)
                }
                Column::Number => {
                    let number = random.u32(1..900);
                    (number.to_string(), json!(number))
                }
                Column::Text => {
                    // The dialect must show in the first rows.
                    let word = if is_delimited && (index < 4 || random.usize(..5) == 0) {
                        AWKWARD_WORDS[index % AWKWARD_WORDS.len()]
                    } else {
                        pick(random, &PLAIN_WORDS)
                    };
                    (word.to_owned(), json!(word))
                }
            };
            let (cells, values): (Vec<String>, Vec<Value>) =
                self.columns.iter().map(&mut cell).unzip();
            self.lines.push(Line::Cells(cells.clone()));
            self.wanted.push(Value::Object(
                strings(names).into_iter().zip(values).collect(),
            ));
            if count >= 20 && index + 1 < count && random.usize(..count) < 2 {
                self.add_interruption(random, names, cells);
            }
        }
    }

    fn add_interruption(&mut self, random: &mut Rng, names: &[&str], row: Vec<String>) {
        match (random.usize(..5), self.kind) {
            (0, _) => self.leave_out(Line::Cells(strings(names))),
            (1, _) if self.has_comments() => {
                self.leave_out(Line::Verbatim("# scale replaced".into()))
            }
            (2, Kind::Delimited(..)) => {
                self.lines
                    .push(Line::Cells([row, strings(&["8", "9"])].concat()));
                self.bad_rows += 1;
            }
            (3, Kind::Delimited(_, Quotes::WhereNeeded | Quotes::Everywhere)) => {
                self.lines.push(Line::Verbatim("\"cut off".into()));
                self.bad_rows += 1;
            }
            _ => self.lines.push(Line::Loose(Vec::new())),
        }
    }

    fn add_footer(&mut self, random: &mut Rng) {
        if random.usize(..3) == 0 {
            let mut label = Some("Total");
            let total = |(index, column): (usize, &Column)| match column {
                Column::Number => {
                    let numbers = self
                        .wanted
                        .iter()
                        .filter_map(|row| row.as_object()?.values().nth(index)?.as_u64());
                    numbers.sum::<u64>().to_string()
                }
                _ => label.take().unwrap_or_default().to_owned(),
            };
            let totals = self.columns.iter().enumerate().map(total).collect();
            self.leave_out(Line::Cells(totals));
        }
        if random.usize(..3) == 0 {
            if random.bool() {
                self.lines.push(Line::Loose(Vec::new()));
            }
            for note in &NOTES[..random.usize(1..=3)] {
                self.leave_out(Line::Loose(strings(&[note])));
            }
        }
    }

    fn file(&self, random: &mut Rng) -> Vec<u8> {
        let line_end = pick(random, &["\n", "\n", "\r\n", "\r"]);
        let lines = match self.kind {
            Kind::Sheet => return self.as_sheet(),
            Kind::Aligned => self.as_aligned(),
            Kind::Delimited(separator, quotes) => {
                self.as_delimited(separator, quotes, random.bool())
            }
        };
        (lines.join(line_end) + pick(random, &[line_end, line_end, ""])).into_bytes()
    }

    fn as_delimited(&self, separator: char, quotes: Quotes, pads_titles: bool) -> Vec<String> {
        let quote = if quotes == Quotes::Single { "'" } else { "\"" };
        let escaped = if quotes == Quotes::Backslash {
            "\\\"".into()
        } else {
            quote.repeat(2)
        };
        let field = |cell: &String| {
            let is_awkward = cell.contains([separator, '\n', '"'])
                || cell.starts_with('#')
                || cell.contains(quote);
            if is_awkward
                || matches!(quotes, Quotes::Everywhere | Quotes::Single) && !cell.is_empty()
            {
                format!("{quote}{}{quote}", cell.replace(quote, &escaped))
            } else {
                cell.clone()
            }
        };
        let between = format!(
            "{separator}{}",
            if quotes == Quotes::AfterASpace {
                " "
            } else {
                ""
            }
        );
        let line = |line: &Line| match line {
            Line::Verbatim(text) => text.clone(),
            Line::Cells(cells) | Line::Loose(cells) => {
                let mut fields: Vec<String> = cells.iter().map(field).collect();
                if pads_titles && fields.len() < self.columns.len() {
                    fields.resize(self.columns.len(), String::new());
                }
                fields.join(&between)
            }
        };
        self.lines.iter().map(line).collect()
    }

    fn as_aligned(&self) -> Vec<String> {
        let cell = |(cell, column): (&String, &Column)| match column {
            Column::Number => format!("{cell:>8}"),
            _ => format!("{cell:16}"),
        };
        let line = |line: &Line| match line {
            Line::Verbatim(text) => text.clone(),
            Line::Loose(cells) => cells.join(" "),
            Line::Cells(cells) => {
                Vec::from_iter(cells.iter().zip(&self.columns).map(cell)).join("  ")
            }
        };
        self.lines.iter().map(line).collect()
    }

    fn as_sheet(&self) -> Vec<u8> {
        let mut book = Workbook::new();
        let sheet = book.add_worksheet();
        for (line, row) in self.lines.iter().zip(0..) {
            let (Line::Cells(cells) | Line::Loose(cells)) = line else {
                unreachable!("a sheet has no verbatim lines");
            };
            for (cell, column) in cells.iter().zip(0..) {
                match cell.parse::<f64>() {
                    Ok(number) => sheet.write(row, column, number).unwrap(),
                    Err(_) => sheet.write(row, column, cell).unwrap(),
                };
            }
        }
        book.save_to_buffer().unwrap()
    }

    fn filled_lines(&self) -> usize {
        let is_blank = |line: &&Line| matches!(line, Line::Loose(cells) if cells.is_empty());
        self.lines.len() - self.lines.iter().filter(is_blank).count()
    }
}

/// What went wrong with one seed's file, if anything did.
fn fault(seed: u64, folder: &Folder) -> Option<String> {
    let mut random = Rng::with_seed(seed);
    let case = Case::random(&mut random);
    let file = case.file(&mut random);
    std::fs::write(folder.path("in"), &file).unwrap();
    let settings = Settings::new()
        .with_on_error(OnError::Skip)
        .with_chunk_bytes(pick(&mut random, &[300, 5000, 1 << 20]));
    let sifter = Sifter::new(&settings)
        .unwrap()
        .with_rejects(folder.path("rejects.jsonl"));
    let start = String::from_utf8_lossy(
        &file[..file
            .len()
            .min(if case.kind == Kind::Sheet { 0 } else { 400 })],
    );
    let fault = |what: String| {
        Some(format!(
            "seed {seed}, {:?}: {what}\n{}",
            case.kind,
            start.replace('\r', "\n")
        ))
    };
    let report: Value = match sifter.ingest([folder.path("in")], folder.path("out.jsonl")) {
        Ok(report) => serde_json::from_str(&report.to_json()).unwrap(),
        Err(error) => return fault(error.to_string()),
    };
    let output = folder.text("out.jsonl");
    let rows: Vec<Value> = output
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    if rows != case.wanted {
        let same = rows
            .iter()
            .zip(&case.wanted)
            .take_while(|(a, b)| a == b)
            .count();
        return fault(format!(
            "row {same} is {:?}, not {:?}; {}",
            rows.get(same),
            case.wanted.get(same),
            report["warnings"]
        ));
    }
    let rejects = folder.text("rejects.jsonl").lines().count();
    let left_out = report["leftOut"].as_array().unwrap().iter();
    let left_out: usize = left_out
        .map(|part| part["count"].as_u64().unwrap() as usize)
        .sum();
    let is_accounted_for = case.filled_lines() == rows.len() + 1 + rejects + left_out;
    if !is_accounted_for || (rejects, left_out) != (case.bad_rows, case.left_out) {
        return fault(format!(
            "{rejects} rejects and {left_out} left out: {} {}",
            report["leftOut"], report["warnings"]
        ));
    }
    let is_plain = case.bad_rows == 0 && case.left_out == 0;
    (is_plain && report["warnings"] != json!([])).then(|| fault(report["warnings"].to_string()))?
}

/// `STAMPSIFT_SEEDS` asks for more files than the usual few.
#[test]
fn the_table_comes_back_and_every_line_is_accounted_for() {
    let seeds = std::env::var("STAMPSIFT_SEEDS").map_or(400, |count| count.parse().unwrap());
    let folder = Folder::new();
    let faults: Vec<String> = (0..seeds).filter_map(|seed| fault(seed, &folder)).collect();
    assert!(
        faults.is_empty(),
        "{} of {seeds} fail:\n{}",
        faults.len(),
        faults[..faults.len().min(12)].join("\n\n")
    );
}
