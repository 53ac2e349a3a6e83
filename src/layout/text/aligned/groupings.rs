//! Rules for how the fields of a line make cells.

use std::ops::Range;

use super::lines::SpacedLines;
use super::words::{class_of, field_count, has_wide_gap};
use crate::base::share::Share;
use crate::layout::arbiter::{Leftover, Proposal};
use crate::layout::cell::Class;
use crate::syntax::fields::spaced_fields;
use crate::syntax::lines::LineSyntax;
use crate::syntax::spaced::Grouping;
use crate::syntax::stamp_prefix::timestamp_len;

type Rule = fn(&SpacedLines<'_>) -> Vec<Proposal<Grouping>>;

/// Their own weights are small, and only say which is preferred where all give the same table.
pub const RULES: [Rule; 3] = [by_place, by_count, by_gaps];

fn by_place(lines: &SpacedLines<'_>) -> Vec<Proposal<Grouping>> {
    const UNPADDED: Leftover =
        Leftover::new("nothing is padded, so the fields may line up by chance", 3);
    const LONGEST_LINE: usize = 4096;
    let rows = &lines.rows[..];
    if rows
        .iter()
        .any(|row| row.contains('\t') || row.len() > LONGEST_LINE)
    {
        return Vec::new();
    }
    let is_padded = rows
        .iter()
        .any(|row| has_wide_gap(row) || row.starts_with(' '));
    let headers = lines
        .wordy
        .iter()
        .map(|line| Some(lines.uncommented(line.text)));
    let headerless = (rows.len() > 1 && rows.iter().all(|row| has_wide_gap(row))).then_some(None);
    let mut groupings = Vec::new();
    for header in headers.chain(headerless) {
        let grouping = lines.placed(header.as_deref());
        groupings.extend(grouping.filter(|grouping| !groupings.contains(grouping)));
    }
    let proposal = |grouping| {
        Proposal::new(grouping, "gutters run down its lines").leaving([UNPADDED.when(!is_padded)])
    };
    groupings.into_iter().map(proposal).collect()
}

/// The number of fields in each cell of a line, with timestamps kept whole.
fn fields_in_cells(line: &str) -> Vec<usize> {
    /// A date with its weekday, clock and zone has no more.
    const MOST_FIELDS: usize = 7;
    let fields: Vec<Range<usize>> = spaced_fields(line, false).collect();
    let mut counts = Vec::new();
    let mut rest = &fields[..];
    while let Some(first) = rest.first() {
        let end = first.start + timestamp_len(&line[first.start..]).unwrap_or(0);
        let count = rest
            .iter()
            .take(MOST_FIELDS)
            .take_while(|field| field.end <= end)
            .count()
            .max(1);
        counts.push(count);
        rest = &rest[count..];
    }
    counts
}

fn by_count(lines: &SpacedLines<'_>) -> Vec<Proposal<Grouping>> {
    const BLIND: Leftover = Leftover::new("it cannot tell where a blank cell is", 1);
    const JUDGED_ROWS: usize = 20;
    let rows = &lines.rows;
    let judged: Vec<Vec<usize>> = rows
        .iter()
        .rev()
        .take(JUDGED_ROWS)
        .map(|row| fields_in_cells(row))
        .collect();
    let frequency = |counts: &&Vec<usize>| judged.iter().filter(|other| other == counts).count();
    let Some(fields) = judged
        .iter()
        .rev()
        .max_by_key(|counts| (frequency(counts), counts.len()))
    else {
        return Vec::new();
    };
    let total: usize = fields.iter().sum();
    let has_text_last = |row: &&&str| {
        let last = spaced_fields(row, false).nth(total - 1);
        last.is_some_and(|last| class_of(row, last) == Class::Text)
    };
    // A long row among numbers has a word too many somewhere, and its rest must not pass for the last cell.
    let with_text = || rows.iter().filter(has_text_last);
    let ends_in_text =
        with_text().any(|row| field_count(row) == total) || with_text().count() * 2 > rows.len();
    if rows.iter().filter(|row| field_count(row) == total).count() * 2 < rows.len() {
        return Vec::new();
    }
    let grouping = Grouping::Counted {
        fields: fields.clone(),
        ends_in_text,
    };
    vec![Proposal::new(grouping, "its lines have the same number of fields").leaving([BLIND])]
}

fn by_gaps(lines: &SpacedLines<'_>) -> Vec<Proposal<Grouping>> {
    const REGULAR_PERCENT: u64 = 75;
    const BLIND: Leftover = Leftover::new("it cannot tell where a blank cell is", 2);
    let width_of = |row: &&str| {
        let mut cells = Vec::new();
        Grouping::Gapped(0).split(row, &mut cells);
        cells.len()
    };
    let mut widths: Vec<usize> = lines.rows.iter().map(width_of).collect();
    widths.sort_unstable();
    let width = widths[widths.len() / 2];
    let as_wide = widths.iter().filter(|other| **other == width).count();
    let is_regular = Share::of(as_wide, widths.len()).is_at_least(REGULAR_PERCENT);
    let proposal = Proposal::new(
        Grouping::Gapped(width),
        "its lines have the same number of wide gaps",
    );
    Vec::from_iter((is_regular && width > 1).then(|| proposal.leaving([BLIND])))
}
