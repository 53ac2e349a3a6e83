//! Tells of the lines, lists, sheets and files that a run left out.

use crate::base::code::Code;
use crate::base::error::Place;
use crate::base::message::{Message, message, setting};
use crate::base::notice::{Level, Notice};
use crate::base::wording::{counted, listed, printable, quoted};
use crate::table::account::{Account, Concern, LeftOut, PartKind, PartPlace};

/// One finding for each kind of part. It is a warning if some part might be data.
pub fn findings(account: &Account, file: Option<&str>) -> Vec<Notice> {
    let finding = |parts: &[LeftOut]| {
        let concern = parts.iter().map(|part| part.concern).max()?;
        let level = match concern {
            Concern::None => return None,
            Concern::Note => Level::Note,
            Concern::Warning => Level::Warning,
        };
        let told: Vec<&LeftOut> = parts
            .iter()
            .filter(|part| part.concern != Concern::None)
            .collect();
        let example = told.iter().find(|part| part.concern == concern)?;
        let (code, message) = match (&example.place, example.kind) {
            (PartPlace::Line(line), _) => {
                (Code::LinesLeftOut, about_lines(&told, example, file, *line))
            }
            (_, PartKind::File) => (Code::FilesLeftOut, about_named_parts(&told, example, file)),
            _ => (Code::TablesLeftOut, about_named_parts(&told, example, file)),
        };
        Some(code.at(level, message).in_file(file))
    };
    let kinds = account.left_out().chunk_by(|a, b| a.kind == b.kind);
    kinds.filter_map(finding).collect()
}

fn total(parts: &[&LeftOut]) -> u64 {
    parts.iter().map(|part| part.count).sum()
}

fn about_lines(parts: &[&LeftOut], example: &LeftOut, file: Option<&str>, line: u64) -> Message {
    let count = |noun| counted(total(parts), noun);
    let what = match example.kind {
        PartKind::Title => format!("{} above the table", count("line")),
        PartKind::Units => format!("{} of units or descriptions below the header", count("row")),
        PartKind::Comment => count("comment line"),
        PartKind::RepeatedHeader => count("repeated header"),
        PartKind::Footer => format!("{} of totals or notes below the table", count("row")),
        PartKind::Cell => format!("{} far from the table", count("cell")),
        _ => count("line"),
    };
    let place = Place {
        file: file.map(str::to_owned),
        line: Some(line),
        row: None,
    };
    let lead = if total(parts) == 1 { ":" } else { ", such as" };
    let text = format!("{place}: skipped {what}{lead} {}", quoted(&example.text));
    if example.concern == Concern::Warning && !example.settings.is_empty() {
        message![
            text,
            "; ",
            Message::joined(example.settings.clone(), " "),
            " reads that"
        ]
    } else {
        text.into()
    }
}

fn about_named_parts(parts: &[&LeftOut], example: &LeftOut, file: Option<&str>) -> Message {
    let name = |part: &&LeftOut| match &part.place {
        PartPlace::Named(name) if !name.is_empty() => format!("\"{}\"", printable(name)),
        _ => part.text.clone(),
    };
    let mut parts = parts.to_vec();
    parts.sort_by_key(|part| std::cmp::Reverse(part.concern));
    let names = listed(&parts.iter().map(name).collect::<Vec<_>>());
    let count = |noun| counted(total(&parts), noun);
    let file = printable(file.unwrap_or_default());
    let remedy = || Message::joined(example.settings.clone(), " ");
    match example.kind {
        PartKind::File => message![
            format!("passed over {}: {names}; ", count("other file")),
            setting("include"),
            " chooses what to read"
        ],
        PartKind::Sheet => message![
            format!("{file}: left out {}: {names}; ", count("other sheet")),
            remedy(),
            " picks another"
        ],
        PartKind::Table => message![
            format!("{file}: left out {}: {names}; ", count("other table")),
            remedy(),
            " picks another"
        ],
        PartKind::Member if example.settings.is_empty() => {
            format!("{file}: left out {}", example.text).into()
        }
        PartKind::List => message![
            format!("{file}: left out {}: {names}; ", count("other list")),
            remedy(),
            " picks another"
        ],
        _ => message![
            format!("{file}: left out values beside the table that may be records: {names}; "),
            remedy(),
            " reads the whole document as one row"
        ],
    }
}
