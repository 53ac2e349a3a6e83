//! Where further tables start among the rows of one text or sheet.

use crate::detect::header::{HeaderHints, header_words};
use crate::layout::cell::{Class, has_digit, is_timestamp_under};
use crate::layout::row::{MOST_ROWS, Row};
use crate::layout::tables::FoundTable;

/// A table's first rows tell whether it is dated.
const JUDGED_ROWS: u64 = 6;
/// Titles and metadata between two tables have no more lines than this.
const MOST_LINES_BETWEEN: u64 = 20;
/// Keys with their values, and rows without a header, are a table only if they are more than this.
const MOST_ROWS_OF_METADATA: u64 = 60;
/// Lines of words and numbers that do not fill their header are titles, unless they are more than this.
const MOST_ROWS_OF_TITLES: u64 = 2;
/// No more tables are told apart.
const MOST_TABLES: usize = 10_000;

/// A table with the titles above it. It reaches down to the next.
#[derive(Clone, Debug, Default)]
pub struct Section {
    pub first_line: u64,
    pub table: FoundTable,
}

/// What the first rows of a table have shown.
#[derive(Default)]
pub struct Evidence {
    pub names: Vec<String>,
    /// The other rows of words above it, any of which may be its true header.
    rival_names: Vec<Vec<String>>,
    judged: u64,
    dated: u64,
    stamp_column: Option<usize>,
    reach: usize,
    starts_with_labels: bool,
    /// How many of the judged rows have a number in their second cell.
    second_numbers: u64,
    /// Whether a judged row has a cell for each name.
    has_full_row: bool,
}

impl Evidence {
    pub fn of_names(names: Vec<String>) -> Evidence {
        Evidence {
            names,
            ..Evidence::default()
        }
    }

    pub fn needs_rows(&self) -> bool {
        self.judged < JUDGED_ROWS
    }

    fn has_header(&self, names: &Vec<String>) -> bool {
        self.names == *names || self.rival_names.contains(names)
    }

    fn name(&self, column: usize) -> &str {
        self.names.get(column).map_or("", String::as_str)
    }

    pub fn judge<'a>(
        &mut self,
        cells: impl Iterator<Item = &'a str> + Clone,
        table: &mut FoundTable,
    ) {
        let is_year = |name: &str, cell: &str| {
            cell.len() == 4 && has_digit(cell) && header_words(name) == ["year"]
        };
        let is_date = |(column, cell): (usize, &str)| {
            is_timestamp_under(self.name(column), cell) || is_year(self.name(column), cell)
        };
        let has_date = cells.clone().enumerate().any(is_date);
        let has_dated_names = self.judged == 0
            && self
                .names
                .iter()
                .filter(|name| Class::of(name) == Class::Stamp)
                .count()
                > 1;
        self.judged += 1;
        self.dated += if has_dated_names {
            JUDGED_ROWS
        } else {
            has_date.into()
        };
        table.is_dated = self.dated * 2 >= self.judged;
        table.has_value = table.has_value || cells.clone().any(|cell| Class::of(cell).is_value());
        table.has_columns |= !self.names.is_empty() || cells.clone().nth(1).is_some();
        if table.start.is_empty() {
            let first_row = || Vec::from_iter(cells).join(", ");
            table.start = if self.names.is_empty() {
                first_row()
            } else {
                self.names.join(", ")
            };
        }
    }
}

/// The lines since the last row, where a blank line or a title has interrupted the rows.
struct Gap {
    first_line: u64,
    lines: u64,
    title: Option<String>,
}

/// A row of words, which is a header if values follow that suit it.
struct PossibleHeader {
    line: u64,
    names: Vec<String>,
    width: usize,
    title: Option<String>,
    is_set_apart: bool,
    rival_names: Vec<Vec<String>>,
}

impl PossibleHeader {
    fn filled(&self) -> usize {
        self.names.iter().filter(|name| !name.is_empty()).count()
    }

    fn suits(&self, row: &Row<'_>) -> bool {
        let names_a_value = (0..self.names.len())
            .any(|column| !self.names[column].is_empty() && row.class(column).is_value());
        names_a_value
            && row.filled() > 1
            && self.filled() * 2 > row.reach()
            && !row.reaches_past(self.width + 1)
    }

    fn names_a_timestamp(&self, row: &Row<'_>) -> bool {
        let is_named = |(column, name): (usize, &String)| {
            HeaderHints::read(name).is_time_like() && is_timestamp_under(name, row.cell(column))
        };
        self.names.iter().enumerate().any(is_named)
    }
}

/// The table above one that has just started.
struct TableAbove {
    evidence: Evidence,
    width: usize,
}

/// Is shown every row in turn. PERF: it looks only into those near a blank line or a change of width.
pub struct SectionFinder {
    sections: Vec<Section>,
    evidence: Evidence,
    gap: Option<Gap>,
    /// The rows of words since the last blank line or row of values.
    headers: Vec<PossibleHeader>,
    above: Option<TableAbove>,
    /// Lines without values since the last row, which are rows too unless a table starts.
    undecided: u64,
    last_width: usize,
    seen: usize,
    /// Whether a header that comes again below a title starts another table.
    parts_alike_tables: bool,
}

impl SectionFinder {
    pub fn new(parts_alike_tables: bool) -> SectionFinder {
        SectionFinder {
            sections: vec![Section {
                first_line: 1,
                ..Section::default()
            }],
            evidence: Evidence::default(),
            gap: None,
            headers: Vec::new(),
            above: None,
            undecided: 0,
            last_width: 0,
            seen: 0,
            parts_alike_tables,
        }
    }

    fn table(&mut self) -> &mut FoundTable {
        let last = self.sections.len() - 1;
        &mut self.sections[last].table
    }

    pub fn see(&mut self, row: &Row<'_>) {
        self.seen += 1;
        let is_interrupted = self.gap.is_some() || !self.headers.is_empty() || row.follows_blank;
        let is_early_text = self.seen <= MOST_ROWS && !has_digit(&row.text);
        if !is_interrupted
            && !is_early_text
            && row.width() == self.last_width
            && !self.evidence.needs_rows()
        {
            self.table().rows += 1;
            return;
        }
        let is_title = row.filled() <= 1 && !row.has_value();
        if row.follows_blank || is_title {
            self.gap.get_or_insert(Gap {
                first_line: row.line(),
                lines: 0,
                title: None,
            });
        }
        if let Some(gap) = &mut self.gap {
            gap.lines += 1;
            if is_title {
                gap.title = row.filled_cells().next().map(str::to_owned);
            }
        }
        if row.has_value() {
            self.see_values(row)
        } else {
            self.see_words(row)
        }
    }

    fn see_words(&mut self, row: &Row<'_>) {
        self.undecided += 1;
        if row.filled() > 1 {
            if row.follows_blank {
                self.headers.clear();
            } else if self.headers.len() as u64 >= MOST_LINES_BETWEEN {
                self.headers.remove(0);
            }
            self.headers.push(PossibleHeader {
                line: row.line(),
                names: (0..row.reach())
                    .map(|column| row.cell(column).to_owned())
                    .collect(),
                width: row.width(),
                title: self.gap.as_ref().and_then(|gap| gap.title.clone()),
                is_set_apart: self.gap.is_some(),
                rival_names: Vec::new(),
            });
        }
    }

    /// Of equals it is the first, as units follow a header and name no more columns.
    fn take_header_of(&mut self, row: &Row<'_>) -> Option<PossibleHeader> {
        let suited = self.headers.drain(..).filter(|header| header.suits(row));
        let mut suited: Vec<PossibleHeader> = suited.rev().collect();
        suited.sort_by_key(|header| (header.names_a_timestamp(row), header.filled()));
        let best = suited.pop()?;
        Some(PossibleHeader {
            rival_names: suited.into_iter().map(|rival| rival.names).collect(),
            ..best
        })
    }

    /// Where the dates of the table above go on, the supposed header and its rows were only bad rows among them.
    fn undo_false_start(&mut self, row: &Row<'_>) {
        let goes_on = |above: &mut TableAbove| {
            above.evidence.stamp_column.is_some_and(|column| {
                row.width() == above.width
                    && row.class(column) == Class::Stamp
                    && self.evidence.stamp_column != Some(column)
                    && !HeaderHints::read(self.evidence.name(column)).is_time_like()
            })
        };
        if self.evidence.needs_rows()
            && let Some(above) = self.above.take_if(goes_on)
            && let Some(section) = self.sections.pop()
        {
            self.table().rows += 1 + section.table.rows;
            self.evidence = above.evidence;
            self.last_width = above.width;
        }
    }

    fn see_values(&mut self, row: &Row<'_>) {
        let header = self.take_header_of(row);
        if header.is_none() {
            self.undo_false_start(row);
        }
        if let Some(header) = header {
            if self.starts_table(&header, row) {
                self.start_table(header);
            } else if self.evidence.has_header(&header.names) {
                self.undecided -= 1;
            }
        }
        let may_be_metadata = self
            .gap
            .as_ref()
            .is_some_and(|gap| gap.lines <= MOST_LINES_BETWEEN);
        if may_be_metadata && self.evidence.judged > 0 && !self.fits(row) {
            self.undecided += 1;
            return;
        }
        self.gap = None;
        self.last_width = row.width();
        self.table().rows += 1 + std::mem::take(&mut self.undecided);
        if self.evidence.needs_rows() {
            let last = self.sections.len() - 1;
            let evidence = &mut self.evidence;
            evidence.stamp_column = evidence
                .stamp_column
                .or(row.classes().position(|class| class == Class::Stamp));
            evidence.reach = evidence.reach.max(row.reach()).max(evidence.names.len());
            evidence.second_numbers += u64::from(row.class(1) == Class::Number);
            evidence.has_full_row |= row.width() >= evidence.names.len();
            evidence.starts_with_labels |= row.class(0) == Class::Text;
            evidence.judge(
                (0..row.reach()).map(|column| row.cell(column)),
                &mut self.sections[last].table,
            );
        }
    }

    /// Whether a row is like those of the table so far.
    fn fits(&self, row: &Row<'_>) -> bool {
        let is_dated_alike = match self.evidence.stamp_column {
            Some(column) => row.class(column) == Class::Stamp,
            None => row.classes().all(|class| class != Class::Stamp),
        };
        is_dated_alike && row.width() == self.last_width && !row.reaches_past(self.evidence.reach)
    }

    /// A row of words among a table's rows may as well be one with bad values, so it takes more than that.
    fn starts_table(&self, header: &PossibleHeader, row: &Row<'_>) -> bool {
        if self.evidence.judged == 0 {
            return true;
        }
        if self.sections.len() >= MOST_TABLES {
            return false;
        }
        if self.evidence.has_header(&header.names) {
            return self.parts_alike_tables && header.title.is_some();
        }
        let has_own_width = header.width != self.last_width && header.width == row.width();
        header.names_a_timestamp(row) || !self.fits(row) && (header.is_set_apart || has_own_width)
    }

    fn start_table(&mut self, header: PossibleHeader) {
        let first_line = self
            .gap
            .take()
            .map_or(header.line, |gap| gap.first_line.min(header.line));
        let is_table_above = !self.is_metadata();
        let evidence = Evidence {
            rival_names: header.rival_names,
            ..Evidence::of_names(header.names)
        };
        let above = TableAbove {
            evidence: std::mem::replace(&mut self.evidence, evidence),
            width: self.last_width,
        };
        self.above = is_table_above.then_some(above);
        if is_table_above {
            self.sections.push(Section {
                first_line,
                ..Section::default()
            });
        }
        *self.table() = FoundTable {
            name: header.title.unwrap_or_default(),
            ..FoundTable::default()
        };
        self.undecided = 0;
    }

    /// Whether the lines so far are keys and values, or other titles of the table that follows them.
    fn is_metadata(&self) -> bool {
        let Evidence {
            names,
            reach,
            starts_with_labels,
            ..
        } = &self.evidence;
        let rows = self.sections[self.sections.len() - 1].table.rows;
        let has_label = names.first().is_some_and(|first| first.ends_with(':'));
        let counts_things = rows > 2 && self.evidence.second_numbers == self.evidence.judged;
        let is_pairs = *reach <= 2 && *starts_with_labels && !counts_things;
        let is_headerless = names.is_empty() || has_label || names.len() < *reach;
        let is_prose = !self.evidence.has_full_row && rows <= MOST_ROWS_OF_TITLES;
        rows == 0 || is_prose || (is_pairs || is_headerless) && rows < MOST_ROWS_OF_METADATA
    }

    pub fn finish(self) -> Vec<Section> {
        self.sections
    }
}
