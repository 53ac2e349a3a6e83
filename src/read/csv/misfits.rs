//! What becomes of a delimited record that does not fit its table: it is mended, or it is a bad row.

use std::ops::Range;

use crate::base::error::Error;
use crate::base::message::{message, setting};
use crate::base::wording::counted;
use crate::kernel::lines::count_lines;
use crate::kernel::syntax::CsvSyntax;
use crate::layout::cell::Class;
use crate::layout::profile::Profile;
use crate::layout::row::is_split_date;
use crate::layout::text::dialect::Dialect;
use crate::syntax::delimited::{FieldQuotes, cell_text, is_blank};
use crate::syntax::mending;
use crate::table::chunk::{BadRecord, LineRemark, Treatment, add_remark};
use crate::table::grid::Grid;
use crate::table::source::SourceColumn;

/// What the records of one delimited file are held against.
pub struct CsvTable {
    pub dialect: Dialect,
    pub columns: Vec<SourceColumn>,
    pub profile: Profile,
    /// As it is written, or nothing.
    pub header: Vec<u8>,
}

/// What a record makes.
pub enum Fit {
    /// A row of its fields, padded or without empty ones at its end.
    AsWritten,
    /// A row of these cells, with a warning unless there is no doubt of them.
    Mended(Vec<String>, Option<Treatment>),
    Bad(Box<BadRecord>),
}

impl CsvTable {
    /// In a table of one column, `""` is how a null is told from a blank line.
    pub fn is_empty_row(&self, record: &[u8]) -> bool {
        let syntax = self.dialect.syntax;
        let is_null =
            self.columns.len() == 1 && syntax.quote.is_some_and(|quote| record == [quote, quote]);
        is_blank(record, syntax) && !is_null
    }

    /// Files that were joined end to end repeat their header, and may repeat their byte-order mark.
    pub fn is_header(&self, record: &[u8]) -> bool {
        let record = record.strip_prefix("\u{feff}".as_bytes()).unwrap_or(record);
        record.starts_with(&self.header)
            && !self.header.is_empty()
            && record.trim_ascii_end().len() == self.header.len()
            && self.profile.is_typed()
    }

    /// `fields` are the record's places in `data`.
    pub fn fit(
        &self,
        data: &[u8],
        fields: &[Range<usize>],
        may_have_quotes: bool,
        line: u64,
    ) -> Fit {
        let syntax = self.dialect.syntax;
        let width = self.columns.len();
        let quotes_of = |field: &Range<usize>| FieldQuotes::of(syntax, &data[field.clone()]);
        let quotes = fields
            .iter()
            .filter(|_| may_have_quotes)
            .map(quotes_of)
            .max()
            .unwrap_or(FieldQuotes::Sound);
        if quotes == FieldQuotes::Sound && fields.len() <= width {
            return Fit::AsWritten;
        }
        let start = fields[0].start;
        let end = fields[fields.len() - 1].end;
        let record = String::from_utf8_lossy(&data[start..end]);
        let fits_width = fields.get(width).is_none_or(|extra| {
            is_blank(&data[extra.start..end], syntax)
                && (fields.len() == self.profile.width() || !self.is_shifted(&record))
        });
        if quotes == FieldQuotes::Sound && fits_width {
            return Fit::AsWritten;
        }
        if let Some(mended) = self.mended(&record) {
            return mended;
        }
        if quotes == FieldQuotes::TextAfter && fits_width {
            return Fit::AsWritten;
        }
        let error = match fields
            .iter()
            .find(|field| quotes_of(field) == FieldQuotes::Unclosed)
        {
            Some(field) => unclosed_quote().at_line(line + count_lines(&data[start..field.start])),
            None => self
                .too_wide(&record, fields.len())
                .at_line(line)
                .with_value(&*record),
        };
        Fit::Bad(Box::new(BadRecord {
            error,
            text: record.into_owned(),
        }))
    }

    /// The first other way to split a record that gives it just enough cells.
    fn mended(&self, record: &str) -> Option<Fit> {
        let syntax = self.dialect.syntax;
        let fitting = |cells: Option<Vec<String>>, treatment| {
            let mut cells = cells?;
            let is_spare = |cell: &mut String| cell.trim().is_empty();
            while cells.len() > self.columns.len()
                && self.profile.width() > self.columns.len()
                && cells.pop_if(is_spare).is_some()
            {}
            (cells.len() == self.columns.len()).then_some(Fit::Mended(cells, treatment))
        };
        let escaped = CsvSyntax {
            backslash: true,
            ..syntax
        };
        let padded = CsvSyntax {
            padded: true,
            ..syntax
        };
        let is_sound = mending::under(syntax, record).is_some();
        let if_sound = |cells: Vec<String>| is_sound.then_some(cells);
        let requoted = |cells| fitting(cells, Some(Treatment::MendedQuotes));
        fitting(
            if_sound(mending::with_escaped_separators(syntax, record)),
            None,
        )
        .or_else(|| requoted(mending::under(padded, record)))
        .or_else(|| requoted(mending::under(escaped, record)))
        .or_else(|| requoted(mending::with_inner_quotes(syntax, record)))
        .or_else(|| {
            fitting(
                if_sound(with_dates_joined(syntax, record)),
                Some(Treatment::JoinedSplitDate),
            )
        })
    }

    /// Whether a record that ends in spare empty fields fits better without an earlier empty one: a separator too
    /// many has then pushed its cells to the right.
    fn is_shifted(&self, record: &str) -> bool {
        let syntax = self.dialect.syntax;
        let cells = mending::fields(syntax, record)
            .into_iter()
            .map(|field| cell_text(syntax, field));
        let classes: Vec<Class> = cells.map(|cell| Class::of(cell.trim())).collect();
        let usual = &self.profile.classes;
        let misfits_from = |start: usize, shift: usize| {
            let pairs = usual
                .iter()
                .skip(start)
                .zip(classes.iter().skip(start + shift));
            pairs
                .filter(|(column, cell)| **cell != Class::Empty && column != cell)
                .count()
        };
        const MOST_TRIED: usize = 20;
        let blanks =
            (0..usual.len().min(classes.len())).filter(|index| classes[*index] == Class::Empty);
        blanks
            .take(MOST_TRIED)
            .any(|blank| misfits_from(blank, 1) < misfits_from(blank, 0))
    }

    fn too_wide(&self, record: &str, fields: usize) -> Error {
        let syntax = self.dialect.syntax;
        let width = self.columns.len();
        let single_quoted = CsvSyntax {
            quote: Some(b'\''),
            ..syntax
        };
        let skip = message![setting("onError").to("skip"), " leaves such rows out"];
        let fits_single_quoted =
            mending::under(single_quoted, record).is_some_and(|cells| cells.len() == width);
        let may_be_a_log = self.header.is_empty()
            && self.profile.classes.first() == Some(&Class::Stamp)
            && self.profile.classes.last() == Some(&Class::Text);
        let help = if fits_single_quoted {
            message![
                setting("csvQuote").to("'"),
                " reads its single quotes, and ",
                skip
            ]
        } else if may_be_a_log {
            message![
                "if the file is a log, pass ",
                setting("inputKind").to("log"),
                "; ",
                skip
            ]
        } else {
            message!["put quotes around fields that hold the separator; ", skip]
        };
        let reason = format!(
            "the row has {}, and the table {}",
            counted(fields as u64, "field"),
            counted(width as u64, "column")
        );
        Error::bad_input(reason).with_help(help)
    }

    /// Whether a record's first and last lines would each be a whole row if its quotes were text. One stray quote has
    /// then met another, as that of `"cut off` meets that of `27"`.
    pub fn holds_rows(&self, record: &[u8]) -> bool {
        let separator = self.dialect.syntax.separator;
        let is_row = |line: Option<&[u8]>| {
            let cells: Vec<&[u8]> = line
                .unwrap_or_default()
                .split(|byte| *byte == separator)
                .collect();
            let is_typed_alike = |(index, cell): (usize, &&[u8])| {
                let class = || Class::of(String::from_utf8_lossy(cell).trim().trim_matches('"'));
                self.profile.classes.get(index) != Some(&Class::Stamp) || class() == Class::Stamp
            };
            cells.len() == self.columns.len() && cells.iter().enumerate().all(is_typed_alike)
        };
        let first = memchr::memchr2(b'\n', b'\r', record).map(|end| &record[..end]);
        let last = memchr::memrchr2(b'\n', b'\r', record).map(|end| &record[end + 1..]);
        self.profile.has(Class::Stamp) && self.columns.len() > 1 && is_row(last) && is_row(first)
    }

    /// The same for all rows of a regular grid in which some span lines.
    pub fn swallowed_rows(&self, grid: &Grid) -> Vec<LineRemark> {
        let width = self.columns.len();
        let separator = self.dialect.syntax.separator;
        let mut remarks = Vec::new();
        let mut counted_to = 0;
        let mut line = grid.first_line;
        // PERF: the last line of such a row has all the separators of a row, which few last lines have.
        for row in 0..grid.rows {
            let span = grid.span(row, 0).start..grid.span(row, width - 1).end;
            let record = &grid.data[span.clone()];
            let Some(end) = memchr::memrchr2(b'\n', b'\r', record) else {
                continue;
            };
            let separators = record[end..]
                .iter()
                .filter(|byte| **byte == separator)
                .count();
            if separators + 1 == width && self.holds_rows(record) {
                line += count_lines(&grid.data[counted_to..span.start]);
                counted_to = span.start;
                add_remark(
                    &mut remarks,
                    LineRemark::of_line(Treatment::KeptRowsInOneCell, line, record),
                );
            }
        }
        remarks
    }
}

fn unclosed_quote() -> Error {
    Error::bad_input("a quote opens on this line and is not closed where its field ends").with_help(
        message![
            "close it; ",
            setting("onError").to("skip"),
            " leaves such lines out, and ",
            setting("csvQuote").to("none"),
            " reads quotes as plain text"
        ],
    )
}

/// The cells, with a date like `Jan 5, 2024` in one.
fn with_dates_joined(syntax: CsvSyntax, record: &str) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    for field in mending::fields(syntax, record) {
        match cells.last_mut() {
            Some(last) if syntax.separator == b',' && is_split_date(last, field) => {
                last.push(',');
                last.push_str(field);
            }
            _ => cells.push(cell_text(syntax, field).into_owned()),
        }
    }
    cells
}
