//! The rule for delimited text: a reading for each separator that the text has, and one as a single column.

use super::delimited_rows::{self, Look, set_comments_aside, split_misquoted_names};
use super::dialect::{Dialect, GivenDialect, declared_separator};
use super::fit;
use super::line_rows::aside;
use super::quoting::{self, Quoting};
use super::reading::{Splitting, TextLayout};
use super::sample::{Coverage, TextSample};
use crate::base::error::Result;
use crate::base::offset::leading_digits;
use crate::kernel::syntax::CsvSyntax;
use crate::layout::arbiter::{Leftover, Proposal};
use crate::layout::cell::{Cell, Class};
use crate::layout::extent::table::Table;
use crate::layout::row::{MOST_ROWS, Row, Rows, later_half, usual_width};
use crate::syntax::comments::Comments;
use crate::syntax::delimited::{self, Extent};
use crate::syntax::lines::Line;
use crate::table::account::{Account, PartKind};

/// Of equal readings the earlier wins, as the rarer character is more likely to be meant.
const USUAL_SEPARATORS: [u8; 4] = *b"\t;|,";
/// These are more often part of a cell. The last two are what Hive and ASCII itself provide.
const RARE_SEPARATORS: [u8; 5] = *b"#~^\x01\x1f";
const LOG_LEVELS: [&str; 9] = [
    "TRACE", "DEBUG", "INFO", "NOTICE", "WARN", "WARNING", "ERROR", "FATAL", "CRITICAL",
];

const RARE_SEPARATOR: Leftover = Leftover::new("the separator is a rare one", 20);
const RARE_AND_HEADERLESS: Leftover = Leftover::new("no header has the separator", 60);
const PROSE: Leftover = Leftover::new("a space follows the separator, as in a sentence", 60);
const ONE_COLUMN_OF_VALUES: Leftover = Leftover::new("it is a single column", 15);
const ONE_COLUMN_OF_TEXT: Leftover = Leftover::new("it is a single column of text", 60);
const UNSPLIT_VALUES: Leftover = Leftover::new("a column has several values in each cell", 80);
const UNSPLIT_NAMES: Leftover = Leftover::new("its one name has a wide gap in it", 80);
const CUT_TIMESTAMPS: Leftover =
    Leftover::new("the separator cuts the timestamps' fractions off", 120);
const LOG_WITH_MISFITS: Leftover =
    Leftover::new("it has log levels, and lines that fit no row", 100);

/// The text from the first line that may be a row on.
struct Body<'a> {
    sample: TextSample<'a>,
    given: GivenDialect,
    /// Excel's `sep=` line.
    declaration: Option<Line<'a>>,
    /// They can outnumber the sample's rows, and hold any character, so they have no say in the dialect.
    comments: Vec<Line<'a>>,
    start: Line<'a>,
}

impl<'a> Body<'a> {
    fn of(sample: TextSample<'a>) -> Result<Option<Body<'a>>> {
        let mut given = GivenDialect::of(sample.settings)?;
        let mut lines = sample.all_lines().peekable();
        let separator_in = |line: &Line<'_>| declared_separator(line.text.as_bytes());
        let declaration = lines.next_if(|line| separator_in(line).is_some());
        given.separator = given
            .separator
            .or(declaration.as_ref().and_then(separator_in));
        let marking = Comments::given(sample.settings);
        let is_comment = |line: &Line<'_>| marking.marks(line.text.trim_start().as_bytes());
        let mut comments: Vec<Line<'_>> =
            std::iter::from_fn(|| lines.next_if(is_comment)).collect();
        let start = match lines.next() {
            None if sample.coverage != Coverage::Start && marking == Comments::Possible => {
                std::mem::take(&mut comments).first().copied()
            }
            first => first,
        };
        Ok(start.map(|start| Body {
            sample,
            given,
            declaration,
            comments,
            start,
        }))
    }

    fn text_from(&self, line: Line<'_>) -> &'a str {
        &self.sample.text[line.start..]
    }

    fn extent(&self) -> Extent {
        match self.sample.coverage {
            Coverage::Start => Extent::Start,
            _ => Extent::Whole,
        }
    }

    fn has(&self, byte: u8) -> bool {
        memchr::memchr(byte, self.text_from(self.start).as_bytes()).is_some()
    }

    fn rows(&self, separator: u8) -> (Dialect, Rows<'a>, Account) {
        let mut account = Account::default();
        let text = self.text_from(self.start);
        let Quoting { syntax, mut sample } = quoting::find(
            text,
            self.start.number,
            self.extent(),
            separator,
            self.given,
            &mut account,
        );
        let marking = Comments::given(self.sample.settings);
        let in_table = match marking {
            Comments::Possible => self.comments_in_table(syntax, usual_width(&sample.rows)),
            _ => 0,
        };
        let (above, as_rows) = self.comments.split_at(self.comments.len() - in_table);
        if let Some(first) = as_rows.first() {
            sample = delimited_rows::read(
                self.text_from(*first),
                first.number,
                syntax,
                self.extent(),
                MOST_ROWS,
                Look::IntoFew,
            );
        }
        sample.are_all &= self.sample.coverage == Coverage::Whole;
        sample.asides.extend(
            self.declaration
                .map(|line| aside(PartKind::Frame, line.number, line.text)),
        );
        sample.asides.extend(
            above
                .iter()
                .map(|line| aside(PartKind::Comment, line.number, line.text)),
        );
        let comments = match marking {
            Comments::Possible if separator == b'#' => Comments::Never,
            Comments::Possible if !above.is_empty() || self.sample.has_skipped_comments() => {
                Comments::Expected
            }
            other => other,
        };
        set_comments_aside(&mut sample, &comments, None);
        split_misquoted_names(&mut sample.rows, syntax);
        (Dialect { syntax, comments }, sample, account)
    }

    /// A last comment as wide as the table may be its header, and lines like `#12,…` are rows.
    fn comments_in_table(&self, syntax: CsvSyntax, width: usize) -> usize {
        let is_as_wide = |line: &&Line<'_>| {
            width > 1
                && delimited::index(syntax, line.text.as_bytes(), Extent::Whole)
                    .positions
                    .len()
                    == width
        };
        self.comments.iter().rev().take_while(is_as_wide).count()
    }

    fn proposal(
        &self,
        separator: u8,
        reason: &'static str,
    ) -> Result<Option<Proposal<TextLayout>>> {
        let (dialect, sample, account) = self.rows(separator);
        if sample.rows.is_empty() {
            return Ok(None);
        }
        let mut table = Table::among(&sample, self.sample.settings)?;
        table.account.prepend(account);
        let rows = &sample.rows[..];
        let is_rare = RARE_SEPARATORS.contains(&separator);
        let is_words_below_a_name =
            !table.profile.is_typed() && rows[0].width() == 1 && table.columns.len() > 1;
        let one_column = if table.profile.is_typed() {
            ONE_COLUMN_OF_VALUES
        } else {
            ONE_COLUMN_OF_TEXT
        };
        let mut leftovers = fit::leftovers(rows, &table);
        leftovers.extend([
            one_column.when(table.columns.len() == 1),
            UNSPLIT_VALUES.when(!table.has_timestamps() && has_spaced_values(rows, &table)),
            UNSPLIT_NAMES.when(table.columns.len() == 1 && table.columns[0].name.contains("  ")),
            RARE_SEPARATOR.when(is_rare),
            RARE_AND_HEADERLESS.when(is_rare && (table.header.is_none() || is_words_below_a_name)),
            PROSE.when(is_words_below_a_name && later_half(rows).iter().all(Row::is_padded)),
            CUT_TIMESTAMPS.when(separator == b',' && cuts_fractions(table.rows_in(rows), &table)),
            LOG_WITH_MISFITS.when(table.header.is_none() && is_log_with_misfits(rows, &table)),
        ]);
        let splitting = Splitting::Delimited(dialect);
        Ok(Some(
            Proposal::new(TextLayout { splitting, table }, reason).leaving(leftovers),
        ))
    }
}

pub fn propose(sample: TextSample<'_>) -> Result<Vec<Proposal<TextLayout>>> {
    let Some(body) = Body::of(sample)? else {
        return Ok(Vec::new());
    };
    if let Some(separator) = body.given.separator {
        let reason = match sample.settings.table.csv_separator {
            Some(_) => "the settings give the separator",
            None => "its first line gives the separator",
        };
        return Ok(Vec::from_iter(body.proposal(separator, reason)?));
    }
    let is_usable = |separator: &u8| body.given.quote != Some(Some(*separator));
    let mut proposals: Vec<Proposal<TextLayout>> = Vec::new();
    for separator in [&USUAL_SEPARATORS[..], &RARE_SEPARATORS]
        .concat()
        .into_iter()
        .filter(is_usable)
    {
        let is_beaten = || proposals.iter().any(|other| beats(other, &body, separator));
        if body.has(separator) && !is_beaten() && splits_some_lines(&body, separator) {
            proposals.extend(body.proposal(separator, "the separator parts its lines")?);
        }
    }
    proposals.retain(|proposal| proposal.reading.table.columns.len() > 1);
    // A first line that a usual separator parts is no name or value of a single column.
    let has_parted_start = |proposal: &Proposal<TextLayout>| {
        let TextLayout { splitting, table } = &proposal.reading;
        let is_usual = match splitting {
            Splitting::Delimited(dialect) => USUAL_SEPARATORS.contains(&dialect.syntax.separator),
            _ => false,
        };
        is_usual && table.header.is_some() && table.top_line <= body.start.number
            || is_sound(proposal)
    };
    if !proposals.iter().any(has_parted_start) {
        let absent = [b',', b'\t', b';', b'|', 0x1F]
            .into_iter()
            .filter(is_usable)
            .find(|separator| !body.has(*separator));
        let proposal = body.proposal(absent.unwrap_or(b'\t'), "each line is one cell")?;
        proposals.extend(proposal);
    }
    Ok(proposals)
}

/// Whether a reading has timestamps and regular rows, below a header that its separator parts.
fn is_sound(proposal: &Proposal<TextLayout>) -> bool {
    let TextLayout { splitting, table } = &proposal.reading;
    let has_parted_header = matches!(
        (splitting, &table.header),
        (Splitting::Delimited(dialect), Some(header)) if header.as_bytes().contains(&dialect.syntax.separator)
    );
    has_parted_header && table.has_timestamps() && proposal.weight() < fit::NO_HEADER.weight * 2 / 3
}

/// PERF: a separator that only the rows of a sound table have, as a decimal comma, would give a table with no header.
fn beats(proposal: &Proposal<TextLayout>, body: &Body<'_>, separator: u8) -> bool {
    let lines = body.sample.all_lines();
    let mut top = lines.take_while(|line| line.number < proposal.reading.table.first_line);
    is_sound(proposal) && !top.any(|line| line.text.as_bytes().contains(&separator))
}

/// Whether so many lines have a separator that it is worth reading the rows by it. A cell may span several.
fn splits_some_lines(body: &Body<'_>, separator: u8) -> bool {
    let has_it = |line: &Line<'_>| line.text.as_bytes().contains(&separator);
    let lines = || {
        body.sample
            .all_lines()
            .filter(|line| line.number >= body.start.number)
            .take(MOST_ROWS)
    };
    let is_in_one_of = |count: usize| lines().filter(has_it).count() * count >= lines().count();
    let later = || lines().skip(lines().count() / 2);
    if RARE_SEPARATORS.contains(&separator) {
        is_in_one_of(3) || later().filter(has_it).count() * 3 >= later().count()
    } else {
        has_it(&body.start) || is_in_one_of(10)
    }
}

fn has_spaced_values(rows: &[Row<'_>], table: &Table) -> bool {
    const ROWS_LOOKED_AT: usize = 5;
    let has_several = |row: &Row<'_>| {
        let in_cell = |index: usize| {
            row.cell(index)
                .split_whitespace()
                .filter(|word| Class::of(word).is_value())
                .nth(1)
                .is_some()
        };
        (0..row.width())
            .filter(|index| row.class(*index) == Class::Text)
            .any(in_cell)
    };
    let is_vouched_for = table.header.is_some()
        && table.profile.is_typed()
        && table.profile.misfits(&rows[rows.len() - 1]) == 0;
    !is_vouched_for
        && later_half(rows)
            .iter()
            .take(ROWS_LOOKED_AT)
            .all(has_several)
}

/// `09:00:01,120 INFO` has a comma in its timestamp.
fn cuts_fractions(rows: &[Row<'_>], table: &Table) -> bool {
    let is_cut = |row: &Row<'_>, index: usize| {
        let next = row.cell(index + 1);
        row.class(index + 1) == Class::Text
            && leading_digits(next.as_bytes()) == 3
            && !row.cells[index + 1].starts_with_space()
            && row
                .cell(index)
                .rsplit(' ')
                .next()
                .is_some_and(|clock| clock.matches(':').count() == 2)
    };
    let dated = || rows.iter().filter(|row| table.profile.is_dated(row));
    let mut stamps = table.profile.columns(Class::Stamp);
    stamps.any(|index| dated().next().is_some() && dated().all(|row| is_cut(row, index)))
}

/// A log with separators between its level and its message is a table only while no message has more, or more lines.
fn is_log_with_misfits(rows: &[Row<'_>], table: &Table) -> bool {
    let has_level = |row: &&Row<'_>| {
        row.cells
            .iter()
            .map(Cell::text)
            .any(|cell| LOG_LEVELS.contains(&cell))
    };
    let is_misfit = |row: &Row<'_>| row.width() != table.profile.width();
    let from_first_row = &rows[rows.partition_point(|row| row.line() < table.first_line)..];
    let split_rows = || later_half(rows).iter().filter(|row| row.width() > 1);
    from_first_row.iter().any(is_misfit)
        && split_rows().filter(has_level).count() * 2 > split_rows().count()
}
