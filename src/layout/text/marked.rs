//! Rules for the kinds of text that their first lines give away.

use std::sync::Arc;

use super::line_rows::aside;
use super::reading::{Splitting, TextLayout};
use super::sample::TextSample;
use crate::base::error::Result;
use crate::base::share::Share;
use crate::layout::arbiter::{Leftover, Proposal};
use crate::layout::extent::table::Table;
use crate::settings::values::InputKind;
use crate::syntax::access_log::LAYOUTS;
use crate::syntax::fields::spaced_fields;
use crate::syntax::fields_log::{NamedFields, names_on};
use crate::syntax::lines::Line;
use crate::syntax::logfmt::pairs;
use crate::table::account::PartKind;
use crate::table::source::{SourceColumn, unique_names};

const OTHER_LINES: Leftover = Leftover::new("some lines are of another kind", 100);

fn columns(names: Vec<String>) -> Vec<SourceColumn> {
    unique_names(names)
        .into_iter()
        .map(SourceColumn::untyped)
        .collect()
}

/// What is left if most of the first lines pass a test, or any of them where the settings name the kind.
fn tried(sample: TextSample<'_>, kind: InputKind, test: impl Fn(&str) -> bool) -> Option<Leftover> {
    const OTHER_LINES_PERCENT: u64 = 20;
    const TRIED: usize = 20;
    let lines = || {
        sample
            .lines()
            .filter(|line| !line.text.starts_with('#'))
            .take(TRIED)
    };
    // PERF: other kinds of text are given up early.
    if !sample.is_named(kind) && !lines().take(3).any(|line| test(line.text)) {
        return None;
    }
    let all = lines().count();
    let misfits = lines().filter(|line| !test(line.text)).count();
    let is_enough = Share::of(misfits, all).is_at_most(OTHER_LINES_PERCENT)
        || sample.is_named(kind) && misfits < all;
    is_enough.then(|| OTHER_LINES.share(misfits, all))
}

pub fn access_log(sample: TextSample<'_>) -> Result<Vec<Proposal<TextLayout>>> {
    let fitting = LAYOUTS.iter().find_map(|layout| {
        let misfits = tried(sample, InputKind::AccessLog, |line| layout.fits(line))?;
        Some((layout, misfits))
    });
    let Some((layout, misfits)) = fitting else {
        return Ok(Vec::new());
    };
    let lines = sample.lines().filter(|line| layout.fits(line.text));
    let width = lines
        .map(|line| spaced_fields(line.text, true).count())
        .max();
    let mut names: Vec<String> = layout.names.split_whitespace().map(str::to_owned).collect();
    names.resize(width.unwrap_or(0), String::new());
    let mut table = Table::with_columns(columns(names), sample.first_line);
    table.columns[layout.time].is_dated = true;
    let splitting = Splitting::Lines(InputKind::AccessLog, Arc::new(layout));
    let reason = "its lines have a time and a quoted request in their usual places";
    Ok(vec![
        Proposal::new(TextLayout { splitting, table }, reason).leaving([misfits]),
    ])
}

pub fn fields_log(sample: TextSample<'_>) -> Result<Vec<Proposal<TextLayout>>> {
    let is_directive = |line: &Line<'_>| line.text.starts_with('#');
    let directives: Vec<Line<'_>> = sample.lines().take_while(is_directive).collect();
    let naming = directives
        .iter()
        .rev()
        .find_map(|line| Some((line.number, names_on(line.text)?)));
    let Some((header_line, names)) = naming.filter(|(_, names)| names.len() > 1) else {
        return Ok(Vec::new());
    };
    let first_row = sample.lines().nth(directives.len());
    let has_tabs = first_row.is_some_and(|line| line.text.contains('\t'));
    let is_delimited = names.iter().any(|name| name.ends_with(','))
        || first_row.is_some_and(|line| !has_tabs && !line.text.contains(' '));
    if is_delimited {
        return Ok(Vec::new());
    }
    let mut table = Table::with_columns(columns(names.clone()), header_line + 1);
    for line in directives.iter().filter(|line| line.number < header_line) {
        table
            .account
            .leave_out(aside(PartKind::Frame, line.number, line.text));
    }
    let splitting = Splitting::Lines(
        InputKind::FieldsLog,
        Arc::new(NamedFields { names, has_tabs }),
    );
    Ok(vec![Proposal::new(
        TextLayout { splitting, table },
        "a #Fields line names its columns",
    )])
}

pub fn logfmt(sample: TextSample<'_>) -> Result<Vec<Proposal<TextLayout>>> {
    let fewest_pairs = if sample.is_named(InputKind::Logfmt) {
        1
    } else {
        2
    };
    let is_pairs =
        |line: &str| pairs(line).all(|pair| pair.is_some()) && pairs(line).count() >= fewest_pairs;
    let proposal = |misfits: Leftover| {
        let layout = TextLayout {
            splitting: Splitting::Logfmt,
            table: Table::with_columns(Vec::new(), sample.first_line),
        };
        Proposal::new(layout, "its lines are key=value pairs").leaving([misfits])
    };
    Ok(Vec::from_iter(
        tried(sample, InputKind::Logfmt, is_pairs).map(proposal),
    ))
}
