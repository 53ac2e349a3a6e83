//! The rule for columns that spaces part, and within it the rules for how a line's fields make cells.

use std::ops::Range;
use std::sync::Arc;

use super::fit::{self, ragged_rows};
use super::line_rows;
use super::places::AlignedLines;
use super::reading::{Splitting, TextLayout};
use super::sample::{Coverage, TextSample};
use crate::base::error::Result;
use crate::base::limits::USUAL_YEARS;
use crate::base::message::Remedy;
use crate::layout::arbiter::{Leftover, Proposal, Question, Reading, choose};
use crate::layout::cell::Class;
use crate::layout::extent::table::Table;
use crate::layout::row::{MOST_ROWS, Row, Rows};
use crate::settings::values::InputKind;
use crate::syntax::boxed::{is_row_count, is_rule};
use crate::syntax::comments::Comments;
use crate::syntax::fields::spaced_fields;
use crate::syntax::lines::{Line, LineKind, LineSyntax};
use crate::syntax::spaced::{Grouping, Spaced};
use crate::syntax::stamp_prefix::timestamp_len;
use crate::table::account::Account;

type Rule = fn(&SpacedLines<'_>) -> Vec<Proposal<Grouping>>;

const RULES: [Rule; 3] = [by_place, by_count, by_gaps];
const QUESTION: Question = Question {
    name: "columns",
    margin: 0,
};
pub const SPACES: Leftover = Leftover::new("spaces part words as well as cells", 60);
const COMMENTED_HEADER: Leftover =
    Leftover::new("its header may be a comment of as many words", 10);
const SENTENCES: Leftover = Leftover::new("its lines read like sentences", 200);
/// A header may have this many lines of units below it.
const MOST_UNIT_LINES: usize = 2;

/// A sample's lines, roughly sorted before any is split.
struct SpacedLines<'a> {
    sample: TextSample<'a>,
    comments: Comments,
    all: Vec<Line<'a>>,
    /// Those that are like the later ones.
    rows: Vec<&'a str>,
    first_row_line: u64,
    /// The lines of words right above the first row, of which one may be the header.
    wordy: Vec<Line<'a>>,
    rule: Option<&'a str>,
}

/// One way to make cells, with the table that it gives.
struct Cells<'a> {
    grouping: Grouping,
    sample: Rows<'a>,
    table: Table,
}

impl Reading for Cells<'_> {
    fn describe(&self) -> String {
        let how = match self.grouping {
            Grouping::Placed(_) => "by where they stand",
            Grouping::Counted { .. } => "by counting the fields",
            Grouping::Gapped(_) => "at the wider gaps",
        };
        format!("as {} columns, {how}", self.table.columns.len())
    }

    fn settings(&self) -> Vec<Remedy> {
        Vec::new()
    }
}

pub fn propose(sample: TextSample<'_>) -> Result<Vec<Proposal<TextLayout>>> {
    let Some(lines) = SpacedLines::of(sample) else {
        return Ok(Vec::new());
    };
    let mut proposals = Vec::new();
    for proposal in RULES.iter().flat_map(|rule| rule(&lines)) {
        let rows = lines.split(&proposal.reading);
        if rows.rows.is_empty() {
            continue;
        }
        let table = Table::among(&rows, sample.settings)?;
        // Places hold only for the header that they were taken with.
        let header = table
            .header_in(&rows.rows)
            .map(|header| lines.uncommented(&header.text));
        if matches!(proposal.reading, Grouping::Placed(_))
            && lines.placed(header.as_deref()).as_ref() != Some(&proposal.reading)
        {
            continue;
        }
        let leftovers = lines.leftovers(&rows.rows, &table);
        let cells = |grouping| Cells {
            grouping,
            sample: rows,
            table,
        };
        proposals.push(proposal.map(cells).leaving(leftovers));
    }
    proposals.retain(|proposal| proposal.reading.table.columns.len() > 1);
    let Some(mut verdict) = choose(QUESTION, proposals) else {
        return Ok(Vec::new());
    };
    let width = verdict.winner.reading.table.columns.len();
    let weight = verdict.winner.weight();
    verdict
        .rivals
        .retain(|rival| rival.weight() > weight || rival.reading.table.columns.len() != width);
    let mut account = Account::default();
    let Cells {
        grouping,
        sample: rows,
        mut table,
    } = verdict.settle(&mut account);
    table.account.prepend(account);
    let mut leftovers = fit::leftovers(&rows.rows, &table);
    let is_header_commented = table
        .header
        .as_ref()
        .is_some_and(|header| header.starts_with('#'));
    leftovers.extend([
        SPACES,
        COMMENTED_HEADER.when(is_header_commented),
        SENTENCES.when(!is_table(&rows.rows, &table)),
    ]);
    let syntax = Spaced {
        grouping,
        comments: lines.comments,
        header: table
            .header_in(&rows.rows)
            .map(|header| header.text.to_string()),
    };
    let splitting = Splitting::Lines(InputKind::Aligned, Arc::new(syntax));
    Ok(vec![
        Proposal::new(
            TextLayout { splitting, table },
            "its lines have values between spaces",
        )
        .leaving(leftovers),
    ])
}

fn field_count(line: &str) -> usize {
    spaced_fields(line, false).count()
}

fn class_of(line: &str, field: Range<usize>) -> Class {
    Class::of(line[field].trim_matches('"'))
}

/// Whether a line has values where a header or a title has only words.
fn has_values(line: &str) -> bool {
    let mut fields = spaced_fields(line, false);
    fields.any(|field| {
        timestamp_len(&line[field.start..]).is_some() || class_of(line, field) == Class::Number
    })
}

/// Unlike its class, this is not true of three numbers that only could be a date.
fn is_timestamp(cell: &str) -> bool {
    timestamp_len(cell) == Some(cell.len())
}

fn has_wide_gap(text: &str) -> bool {
    text.trim().contains("  ") || text.trim().contains('\t')
}

impl<'a> SpacedLines<'a> {
    fn of(sample: TextSample<'a>) -> Option<SpacedLines<'a>> {
        let comments = Comments::given(sample.settings);
        let is_comment = |line: &Line<'_>| comments.marks(line.text.as_bytes());
        let leading_comments = sample.all_lines().take_while(is_comment).count();
        let all: Vec<Line<'a>> = sample
            .all_lines()
            .take(leading_comments + MOST_ROWS)
            .collect();
        let is_frame = |line: &Line<'_>| is_rule(line.text) || is_row_count(line.text);
        let lines: Vec<Line<'a>> = all
            .iter()
            .copied()
            .filter(|line| !is_frame(line) && !is_comment(line))
            .collect();
        let is_named = sample.is_named(InputKind::Aligned);
        let has_any_values = lines.iter().any(|line| has_values(line.text));
        let is_row = |index: &usize| match has_any_values {
            true => has_values(lines[*index].text),
            false => is_named && *index > 0,
        };
        let mut later: Vec<&str> = (lines.len() / 2..lines.len())
            .filter(is_row)
            .map(|index| lines[index].text)
            .collect();
        if later.is_empty() || later.len() * 4 < lines.len() && !is_named {
            return None;
        }
        later.sort_by_cached_key(|line| field_count(line));
        let model = later[later.len() / 2];
        let first_class = |line: &str| {
            spaced_fields(line, false)
                .next()
                .map(|first| class_of(line, first))
        };
        let is_header_with_numbers = |index: usize| {
            let line = lines[index].text;
            could_be_names(line) && !could_be_names(model) && has_any_values
        };
        let is_like_the_rest = |index: &usize| {
            let line = lines[*index].text;
            let starts_alike = first_class(line) == first_class(model);
            is_row(index)
                && !is_header_with_numbers(*index)
                && (starts_alike && field_count(line) * 3 > field_count(model) * 2
                    || field_count(line) == field_count(model) && !starts_with_words(line, model))
        };
        let first = (0..lines.len()).find(is_like_the_rest)?;
        let first_row_line = lines[first].number;
        let above = all
            .iter()
            .copied()
            .filter(|line| line.number < first_row_line);
        let mut wordy: Vec<Line<'a>> = above
            .clone()
            .rev()
            .filter(|line| !is_frame(line))
            .take(1 + MOST_UNIT_LINES)
            .collect();
        wordy.truncate(if wordy.iter().all(is_comment) {
            2
        } else {
            1 + MOST_UNIT_LINES
        });
        wordy.retain(|line| {
            sample.settings.table.header != Some(false) && could_be_names(line.text)
        });
        wordy.reverse();
        let is_gapped_rule = |line: &Line<'_>| is_rule(line.text) && field_count(line.text) > 1;
        Some(SpacedLines {
            sample,
            rows: (first..lines.len())
                .filter(is_row)
                .map(|index| lines[index].text)
                .collect(),
            first_row_line,
            wordy,
            rule: above
                .rev()
                .take(2)
                .find(is_gapped_rule)
                .map(|line| line.text),
            all,
            comments,
        })
    }

    /// The text of a line that may be a header, with a space in place of a `#` before it.
    fn uncommented(&self, line: &str) -> String {
        match line.strip_prefix('#') {
            Some(rest) if self.comments == Comments::Possible => format!(" {rest}"),
            _ => line.to_owned(),
        }
    }

    fn placed(&self, header: Option<&str>) -> Option<Grouping> {
        let lines = AlignedLines {
            rows: &self.rows,
            header,
            rule: self.rule,
        };
        lines.columns().map(Grouping::Placed)
    }

    fn split(&self, grouping: &Grouping) -> Rows<'a> {
        let syntax = Spaced {
            grouping: grouping.clone(),
            comments: self.comments.clone(),
            header: None,
        };
        let width = grouping.width();
        let split = |line: Line<'_>, cells: &mut Vec<Range<usize>>| {
            let may_be_header = self.wordy.iter().any(|other| other.number == line.number);
            let as_names = may_be_header
                .then(|| names(grouping, &self.uncommented(line.text)))
                .flatten();
            let is_comment = self.comments.marks(line.text.as_bytes());
            if let Some(names) = as_names.filter(|names| {
                !is_comment || names.iter().filter(|name| name.is_empty()).count() * 2 < width
            }) {
                *cells = names;
                return LineKind::Row;
            }
            match syntax.split(line.text, cells) {
                LineKind::Row
                    if line.number < self.first_row_line
                        && !is_like_a_row(line.text, grouping, cells) =>
                {
                    LineKind::Bad("it is a title")
                }
                kind => kind,
            }
        };
        let mut rows = line_rows::read(self.all.iter().copied(), width, split);
        rows.are_all = self.sample.coverage == Coverage::Whole
            && self.sample.all_lines().nth(self.all.len()).is_none();
        rows
    }

    fn leftovers(&self, rows: &[Row<'_>], table: &Table) -> Vec<Leftover> {
        let profile = &table.profile;
        let data = table.rows_in(rows);
        let share = |what: &'static str, test: &dyn Fn(&Row<'_>) -> bool| {
            Leftover::new(what, 60).share(data.iter().filter(|row| test(row)).count(), data.len())
        };
        let has_inner_gap = |row: &Row<'_>| {
            let mut inner = (0..row.width().saturating_sub(1)).chain(
                (row.class(row.width().saturating_sub(1)) != Class::Text).then(|| row.width() - 1),
            );
            inner.any(|index| has_wide_gap(row.cell(index)) && !is_timestamp(row.cell(index)))
        };
        let holds_a_number = |index: usize| {
            let is_at_an_end = |row: &Row<'_>| {
                let mut words = row.cell(index).split_whitespace();
                let ends = [words.next(), words.next_back()];
                ends[1].is_some()
                    && ends
                        .into_iter()
                        .flatten()
                        .any(|word| Class::of(word).is_value())
            };
            data.iter().all(is_at_an_end)
        };
        let header = table.header_in(rows);
        let mut leftovers = vec![
            Leftover::new("a line of words above it is no header", 20)
                .when(header.is_none() && !self.wordy.is_empty()),
            Leftover::new("a name has a wide gap in it", 25)
                .when(header.is_some_and(|header| header.filled_cells().any(has_wide_gap))),
            Leftover::new("a column of text has a number in every cell", 15)
                .when(profile.columns(Class::Text).any(holds_a_number)),
            Leftover::new("very many cells are blank", 10).when(
                data.iter().map(Row::filled).sum::<usize>() * 3 < data.len() * profile.width() * 2,
            ),
            Leftover::new("it has no column of timestamps", 30).when(!profile.has(Class::Stamp)),
            share(
                "some cells hold words where the column has values",
                &|row| profile.misfits(row) > 0,
            ),
            share("some cells have a wide gap in them", &has_inner_gap),
        ];
        leftovers.extend(ragged_rows(data, table.columns.len()));
        // Any fault outweighs the order in which the rules are preferred.
        leftovers.into_iter().map(|left| left.times(4)).collect()
    }
}

/// A name may have a number in it, as `PM 10` does, or be a year, but then wider gaps part the names.
fn could_be_names(line: &str) -> bool {
    let mut names = line
        .split("  ")
        .map(str::trim)
        .filter(|name| !name.is_empty());
    let is_name = |name: &str| {
        let is_year = name.parse().is_ok_and(|year| USUAL_YEARS.contains(&year));
        is_year
            || name.starts_with(char::is_alphabetic)
                && field_count(name) <= 3
                && Class::of(name) == Class::Text
    };
    !has_values(line) || has_wide_gap(line) && names.all(is_name)
}

/// Whether a line starts with a word where a row starts with a value, as a header with a number in a name does.
fn starts_with_words(line: &str, row: &str) -> bool {
    let starts_with_value = |line: &str| {
        let first = spaced_fields(line, false).next();
        timestamp_len(line.trim_start()).is_some()
            || first.is_some_and(|first| class_of(line, first) != Class::Text)
    };
    starts_with_value(row) && !starts_with_value(line)
}

/// Whether a line above the first usual row is split as one, rather than being a title.
fn is_like_a_row(line: &str, grouping: &Grouping, cells: &[Range<usize>]) -> bool {
    let starts_with_date = timestamp_len(line.trim_start()).is_some();
    match grouping {
        Grouping::Placed(_) => starts_with_date || has_wide_gap(line) && has_values(line),
        _ => starts_with_date && cells.len() > 1,
    }
}

/// The cells of a line that has a name for each column, or for each field.
fn names(grouping: &Grouping, line: &str) -> Option<Vec<Range<usize>>> {
    let words: Vec<Range<usize>> = spaced_fields(line, false).collect();
    let mut cells = Vec::new();
    let kind = grouping.split(line, &mut cells);
    let is_quoted = || words.iter().all(|word| line[word.clone()].starts_with('"'));
    match grouping {
        // R leaves its row names without a name.
        Grouping::Counted { fields, .. }
            if words.len() == fields.len() || words.len() + 1 == fields.len() && is_quoted() =>
        {
            Some(words)
        }
        Grouping::Counted { fields, .. } if words.len() == fields.iter().sum::<usize>() => {
            Some(cells)
        }
        Grouping::Counted { fields, .. } => {
            cells.clear();
            Grouping::Gapped(fields.len()).split(line, &mut cells);
            (cells.len() == fields.len()).then_some(cells)
        }
        _ => (kind == LineKind::Row && cells.len() == grouping.width()).then_some(cells),
    }
}

fn by_place(lines: &SpacedLines<'_>) -> Vec<Proposal<Grouping>> {
    const UNPADDED: Leftover =
        Leftover::new("nothing is padded, so the fields may line up by chance", 3);
    let rows = &lines.rows[..];
    if rows.iter().any(|row| row.contains('\t')) {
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
    let ends_in_text = rows.iter().any(|row| {
        let last = spaced_fields(row, false).nth(total - 1);
        last.is_some_and(|last| class_of(row, last) == Class::Text)
    });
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
    const BLIND: Leftover = Leftover::new("it cannot tell where a blank cell is", 2);
    let width_of = |row: &&str| {
        let mut cells = Vec::new();
        Grouping::Gapped(0).split(row, &mut cells);
        cells.len()
    };
    let mut widths: Vec<usize> = lines.rows.iter().map(width_of).collect();
    widths.sort_unstable();
    let width = widths[widths.len() / 2];
    let is_regular = widths.iter().filter(|other| **other == width).count() * 4 >= widths.len() * 3;
    let proposal = Proposal::new(
        Grouping::Gapped(width),
        "its lines have the same number of wide gaps",
    );
    Vec::from_iter((is_regular && width > 1).then(|| proposal.leaving([BLIND])))
}

/// Words with a number among them are one column of text, and a timestamp before words is a log.
fn is_table(rows: &[Row<'_>], table: &Table) -> bool {
    let profile = &table.profile;
    let numbers = profile.columns(Class::Number).count();
    let texts = profile.columns(Class::Text).count();
    let is_mostly_numbers = numbers > 0 && numbers * 2 >= texts * 3;
    let has_header = table.header_in(rows).is_some_and(|header| {
        header.filled() + 1 >= profile.reach && header.filled() > 1
            || header.filled() * 4 >= profile.reach * 3
    });
    let last_row = table.rows_in(rows).last().map_or("", |row| &row.text);
    let has_lone_name = rows
        .iter()
        .rfind(|row| row.line() < table.first_line)
        .is_some_and(|row| field_count(&row.text) == 1 && !row.text.starts_with('#'));
    match (profile.has(Class::Stamp), has_header) {
        (true, true) => true,
        (true, false) => {
            let starts_like_a_log = profile.classes[0] == Class::Stamp && texts > 2;
            is_mostly_numbers || numbers > 0 && !starts_like_a_log && !last_row.contains(": ")
        }
        (false, true) => numbers > 0 && (is_mostly_numbers || has_wide_gap(last_row)),
        (false, false) => is_mostly_numbers && !has_lone_name && profile.width() > 2,
    }
}
