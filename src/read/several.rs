//! A text or a sheet that may hold several tables, one below the other.
//!
//! PERF: the usual file has one, and is not searched. It takes a sign: in its first rows, in a chunk, or an error.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::reader::{Load, Loads, TableReader};
use crate::base::error::Result;
use crate::detect::header::HeaderHints;
use crate::layout::cell::Class;
use crate::layout::extent::several::{Section, SectionFinder};
use crate::layout::row::MOST_ROWS;
use crate::layout::tables::{FoundTable, Naming, account_for_tables, pick_table};
use crate::layout::text::kinds;
use crate::settings::declared::Settings;
use crate::settings::shared::shared;
use crate::settings::values::OnError;
use crate::table::account::Account;
use crate::table::choices::LayoutChoice;
use crate::table::chunk::{Chunk, Revision, Treatment};
use crate::table::grid::Grid;
use crate::table::source::{Source, Surroundings};

/// So many lines around a sign are looked at before the whole input is searched.
const LINES_AROUND: u64 = 2 * MOST_ROWS as u64;

/// An input that can be searched for tables, and read in part.
pub trait Divisible: TableReader + 'static {
    /// Whether its first rows have a sign of another table.
    fn may_have_tables(&self) -> bool;

    /// The tables among these lines, and perhaps some lines around them.
    fn sections(&self, finder: SectionFinder, lines: Range<u64>) -> Result<Vec<Section>>;

    /// The table within these lines.
    fn part(&self, lines: Range<u64>, settings: &Settings) -> Result<Box<dyn TableReader>>;

    fn naming(&self) -> Naming<'_>;
}

/// The table that is read, where there are several.
struct Chosen {
    reader: Box<dyn TableReader>,
    number: usize,
    /// What became of the others.
    account: Account,
}

/// Reads all of an input as one table until it is known to have more.
struct Divided<Whole> {
    whole: Whole,
    settings: Arc<Settings>,
    is_searched: bool,
    chosen: Option<Chosen>,
}

pub fn open(whole: impl Divisible, settings: &Settings) -> Result<Box<dyn TableReader>> {
    let given = &settings.table;
    // These settings say that no later row is a header, or how the file ends.
    if given.table.is_none() && (given.footer_rows.is_some() || given.header == Some(false)) {
        return Ok(Box::new(whole));
    }
    let mut input = Divided {
        whole,
        settings: shared(settings),
        is_searched: false,
        chosen: None,
    };
    if given.table.is_some() {
        input.search()?;
    } else if input.whole.may_have_tables() {
        input.look_for_tables(given.skip_lines.unwrap_or(0))?;
    }
    Ok(Box::new(input))
}

impl<Whole: Divisible> Divided<Whole> {
    fn reader(&self) -> &dyn TableReader {
        self.chosen
            .as_ref()
            .map_or(&self.whole, |chosen| &*chosen.reader)
    }

    fn reader_mut(&mut self) -> &mut dyn TableReader {
        match &mut self.chosen {
            Some(chosen) => &mut *chosen.reader,
            None => &mut self.whole,
        }
    }

    fn sections(&self, lines: Range<u64>) -> Result<Vec<Section>> {
        // Where bad rows may pass, the titles on a report's pages are such rows, and the pages one table.
        let stops_at_bad_rows = self
            .settings
            .column
            .on_error
            .is_none_or(|rule| rule == OnError::Fail);
        let finder = SectionFinder::new(stops_at_bad_rows || self.settings.table.table.is_some());
        self.whole.sections(finder, lines)
    }

    fn search(&mut self) -> Result<()> {
        self.is_searched = true;
        let sections = self.sections(0..u64::MAX)?;
        if sections.len() < 2 {
            return Ok(());
        }
        let tables: Vec<FoundTable> = sections
            .iter()
            .map(|section| section.table.clone())
            .collect();
        let mut settings = Settings::clone(&self.settings);
        let mut account = Account::default();
        let index = match (settings.table.table.take(), settings.table.skip_lines) {
            (None, Some(skipped)) => {
                let index =
                    sections.partition_point(|section| section.first_line - 1 <= skipped) - 1;
                account_for_tables(&tables, index, index, self.whole.naming(), &mut account);
                index
            }
            (wanted, _) => pick_table(
                &tables,
                wanted.as_deref(),
                self.whole.naming(),
                &mut account,
            )?,
        };
        let lines = sections[index].first_line
            ..sections
                .get(index + 1)
                .map_or(u64::MAX, |next| next.first_line);
        settings
            .table
            .skip_lines
            .take_if(|skipped| *skipped < lines.start - 1);
        self.chosen = Some(Chosen {
            reader: self.whole.part(lines, &settings)?,
            number: index + 1,
            account,
        });
        Ok(())
    }
}

impl<Whole: Divisible> TableReader for Divided<Whole> {
    fn source(&self) -> Source {
        let whole = self.whole.source();
        let Some(chosen) = &self.chosen else {
            return whole;
        };
        let mut source = chosen.reader.source();
        let account = Arc::make_mut(&mut source.account);
        account.absorb(chosen.account.clone());
        // A part is told its kind, so the reasons for that are the whole's.
        let is_kind = |choice: &LayoutChoice| choice.question == kinds::QUESTION.name;
        if let Some(reasoned) = whole.account.choices.iter().find(|choice| is_kind(choice)) {
            account.choices.retain(|choice| !is_kind(choice));
            account.choices.insert(0, reasoned.clone());
        }
        if let Some(report) = &mut source.report {
            report.settings =
                shared(&Settings::clone(&report.settings).with_table(chosen.number.to_string()));
        }
        // The lines at the very top may state the zone of all tables. The title of another table does not.
        let is_title = |line: &&String| {
            let mut titles = chosen.account.tables.iter().map(|table| &table.name);
            titles.any(|title| !title.is_empty() && line.contains(title))
        };
        let own_lines = &source.surroundings.lines_above;
        let at_the_top = whole
            .surroundings
            .lines_above
            .iter()
            .filter(|line| !is_title(line) && !own_lines.contains(line));
        let lines_above = own_lines.iter().chain(at_the_top).cloned().collect();
        source.surroundings = Arc::new(Surroundings {
            lines_above,
            ..Surroundings::default()
        });
        source
    }

    fn chunks(&self, chunk_bytes: Option<usize>) -> Result<Loads<'_>> {
        let loads = self.reader().chunks(chunk_bytes)?;
        if self.is_searched {
            return Ok(loads);
        }
        let with_sign = |mut chunk: Chunk| {
            if has_header(&chunk) {
                chunk.revisions.push(Revision::OtherTable);
            }
            chunk
        };
        Ok(Box::new(loads.map(move |load| {
            load.map(|Load { progress, run }| Load {
                progress,
                run: Box::new(move || run().map(with_sign)),
            })
        })))
    }

    fn sample(&self) -> Result<Chunk> {
        self.reader().sample()
    }

    fn revise(&mut self, revisions: &[Revision]) -> Result<()> {
        self.reader_mut().revise(revisions)?;
        if revisions.contains(&Revision::OtherTable) && !self.is_searched {
            self.search()
        } else {
            Ok(())
        }
    }

    fn months(&self) -> Result<Option<RangeInclusive<u64>>> {
        self.reader().months()
    }

    fn look_for_tables(&mut self, line: u64) -> Result<bool> {
        let around = line.saturating_sub(LINES_AROUND)..line.saturating_add(LINES_AROUND);
        if self.is_searched || self.sections(around)?.len() < 2 {
            return Ok(false);
        }
        self.search().map(|()| true)
    }
}

/// Whether a row of words follows a blank line, starts the chunk and so may follow one, or is among short rows.
fn has_header(chunk: &Chunk) -> bool {
    /// A title or two may stand between the blank line and the header.
    const LOOKED_AT: usize = 3;
    let Some(grid) = &chunk.grid else {
        return false;
    };
    let names_from = |first: usize| {
        (first..chunk.rows.min(first + LOOKED_AT))
            .map_while(|row| words_of(grid, row, chunk.columns.len()))
    };
    let names_a_time = |words: Vec<String>| {
        words.len() > 1
            && words
                .iter()
                .any(|word| HeaderHints::read(word).is_time_like())
    };
    let lines = chunk.lines.as_deref().unwrap_or_default();
    let after_blanks = (1..lines.len()).filter(|row| lines[*row] > lines[row - 1] + 1);
    let mut below_values = after_blanks.filter(|row| {
        words_of(grid, row - 1, chunk.columns.len()).is_none_or(|words| words.len() <= 1)
    });
    let has_short_rows = chunk
        .remarks
        .iter()
        .any(|remark| remark.treatment == Treatment::PaddedShortRow);
    let mut all_words = (0..chunk.rows).filter_map(|row| words_of(grid, row, chunk.columns.len()));
    names_from(0).any(names_a_time)
        || has_short_rows && all_words.any(names_a_time)
        || below_values.any(|first| names_from(first).any(|words| words.len() > 1))
}

/// The filled cells of a row that has no number and no timestamp.
fn words_of(grid: &Grid, row: usize, width: usize) -> Option<Vec<String>> {
    let cells = (0..width).map(|column| grid.data[grid.span(row, column)].trim_ascii());
    let cells = cells.map(|cell| {
        cell.strip_prefix(b"\"")
            .and_then(|inner| inner.strip_suffix(b"\""))
            .unwrap_or(cell)
    });
    // PERF: nearly all rows have a cell that starts and ends with a digit.
    let is_plainly_a_value = |cell: &[u8]| {
        [cell.first(), cell.last()]
            .iter()
            .all(|end| end.is_some_and(u8::is_ascii_digit))
    };
    if cells.clone().any(is_plainly_a_value) {
        return None;
    }
    let filled = cells
        .filter(|cell| !cell.is_empty())
        .map(String::from_utf8_lossy);
    filled
        .map(|cell| (!Class::of(&cell).is_value()).then(|| cell.into_owned()))
        .collect()
}
