//! What completes a name that is only a month or a time of day: the year or the date in the same row.

use super::names::TimeNames;
use crate::base::code::Code;
use crate::base::digits::whole_number;
use crate::base::error::{Error, Result};
use crate::base::limits::USUAL_YEARS;
use crate::base::notice::Notice;
use crate::base::wording::quoted;
use crate::detect::header::{HeaderHints, header_words};
use crate::layout::cell::{Class, is_timestamp_under};
use crate::table::chunk::Chunk;
use crate::table::source::Source;

const YEAR_WORDS: &str =
    "year years yr yyyy jahr année annee an año ano anno jaar år ar rok vuosi год 年 年份 년";
const JUDGED_ROWS: usize = 20;
/// A clock that goes back further than this has passed midnight. One that goes back less is in a repeated hour.
const HALF_A_DAY: u64 = 12 * 3600;

/// What one column of values adds to the start that its row gives.
pub struct Ending {
    pub position: usize,
    pub text: String,
    /// It lies in the year or on the day after its row's.
    pub is_later: bool,
}

/// The columns that give each timestamp of a row its start.
pub enum Start {
    /// The names are whole.
    None,
    Year(usize),
    Date(usize),
    YearMonthDay([usize; 3]),
}

/// How the timestamps of a wide table are put together.
pub struct Completion {
    pub start: Start,
    pub endings: Vec<Ending>,
    pub warnings: Vec<Notice>,
}

/// The columns that are not named by a time, with their first filled cells.
struct OtherColumns<'a> {
    source: &'a Source,
    cells: Vec<(usize, Vec<String>)>,
}

impl OtherColumns<'_> {
    fn of<'a>(source: &'a Source, sample: &Chunk, of_values: &[usize]) -> OtherColumns<'a> {
        let first_cells = |position: usize| {
            let column = sample.text(position).ok()?;
            let cells =
                (0..sample.rows.min(JUDGED_ROWS)).map(|row| column.value(row).trim().to_owned());
            Some((
                position,
                cells
                    .filter(|cell| Class::of(cell) != Class::Empty)
                    .collect(),
            ))
        };
        let others =
            (0..source.columns.len()).filter(|position| of_values.binary_search(position).is_err());
        OtherColumns {
            source,
            cells: others.filter_map(first_cells).collect(),
        }
    }

    fn name(&self, position: usize) -> &str {
        &self.source.columns[position].name
    }

    fn named(&self, words: &str) -> Option<usize> {
        let is_one = |word: &String| words.split(' ').any(|known| known == word);
        let mut positions = self.cells.iter().map(|(position, _)| *position);
        positions.find(|position| header_words(self.name(*position)).iter().any(is_one))
    }

    /// Those in which most cells pass a test. Without rows, all do.
    fn holding(&self, test: impl Fn(&str, &str) -> bool) -> Vec<usize> {
        let has_rows = self.cells.iter().any(|(_, cells)| !cells.is_empty());
        let holds = |(position, cells): &&(usize, Vec<String>)| {
            !has_rows
                || cells
                    .iter()
                    .filter(|cell| test(self.name(*position), cell))
                    .count()
                    * 2
                    > cells.len()
        };
        self.cells
            .iter()
            .filter(holds)
            .map(|(position, _)| *position)
            .collect()
    }
}

/// The year in `2019`, or the first in `2019-20` and `2019/2020`, and whether it is such a pair.
fn year_in(cell: &str) -> Option<(u64, bool)> {
    let cell = cell.strip_suffix(".0").unwrap_or(cell);
    let (first, second) = cell.split_at_checked(4)?;
    let year = whole_number(first.as_bytes())?;
    let Some(second) = second.strip_prefix(['-', '/', '–']) else {
        return second.is_empty().then_some((year, false));
    };
    let next = whole_number(second.as_bytes())?;
    (next == year + 1 || second.len() == 2 && next == (year + 1) % 100).then_some((year, true))
}

impl Completion {
    pub fn of(names: TimeNames, source: &Source, sample: &Chunk) -> Result<Completion> {
        let others = OtherColumns::of(source, sample, &names.positions());
        match names {
            TimeNames::Dates(dates) => Ok(Completion {
                start: Start::None,
                endings: dates
                    .into_iter()
                    .map(|(position, text)| Ending {
                        position,
                        text,
                        is_later: false,
                    })
                    .collect(),
                warnings: Vec::new(),
            }),
            TimeNames::Months(months) => Completion::of_months(&months, &others),
            TimeNames::Clocks(clocks) => Completion::of_clocks(&clocks, &others),
        }
    }

    fn of_months(months: &[(usize, u8)], others: &OtherColumns<'_>) -> Result<Completion> {
        let is_usual_year = |_: &str, cell: &str| {
            year_in(cell)
                .is_some_and(|(year, _)| (1700..=*USUAL_YEARS.end() as u64).contains(&year))
        };
        let is_unnamed_first =
            |position: &usize| *position == 0 && !HeaderHints::read(others.name(0)).is_code;
        let with_years = others.holding(|_, cell| year_in(cell).is_some());
        let named = others
            .named(YEAR_WORDS)
            .filter(|position| with_years.contains(position));
        let Some(year) = named.or_else(|| {
            others
                .holding(is_usual_year)
                .into_iter()
                .find(is_unnamed_first)
        }) else {
            return Err(Error::bad_input(
                "its columns are named by months, but no column gives their year",
            )
            .with_help("add a column \"year\", with four digits in each cell"));
        };
        let wraps_at = (1..months.len()).find(|at| months[at - 1].1 > months[*at].1 + 1);
        let has_two_years = others
            .holding(|_, cell| year_in(cell).is_some_and(|(_, is_pair)| is_pair))
            .contains(&year);
        if wraps_at.is_some() != has_two_years
            && others.cells.iter().any(|(_, cells)| !cells.is_empty())
        {
            let reason = format!(
                "its months and its column {} do not tell in which year each month lies",
                quoted(others.name(year))
            );
            return Err(Error::bad_input(reason)
                .with_help("where the months run over New Year, write both years, as in 2019-20"));
        }
        let ending = |(at, (position, month)): (usize, &(usize, u8))| Ending {
            position: *position,
            text: format!("-{month:02}"),
            is_later: wraps_at.is_some_and(|first_later| at >= first_later),
        };
        Ok(Completion {
            start: Start::Year(year),
            endings: months.iter().enumerate().map(ending).collect(),
            warnings: Vec::new(),
        })
    }

    fn of_clocks(clocks: &[(usize, u64)], others: &OtherColumns<'_>) -> Result<Completion> {
        let mut dated = others
            .holding(|name, cell| is_timestamp_under(name, cell) && cell.len() > "yyyymm".len());
        dated.sort_by_key(|position| !HeaderHints::read(others.name(*position)).is_time_like());
        let mut warnings = Vec::new();
        let start = match (
            &dated[..],
            [YEAR_WORDS, "month mo monat", "day dy tag"].map(|words| others.named(words)),
        ) {
            ([date, rivals @ ..], _) => {
                let has_cells = others.cells.iter().any(|(_, cells)| !cells.is_empty());
                if has_cells && let Some(rival) = rivals.first() {
                    warnings.push(Code::LayoutTie.warning(format!(
                        "the times of day were added to the dates in {}, but {} has dates too",
                        quoted(others.name(*date)),
                        quoted(others.name(*rival))
                    )));
                }
                Start::Date(*date)
            }
            ([], [Some(year), Some(month), Some(day)]) => Start::YearMonthDay([year, month, day]),
            _ => {
                return Err(Error::bad_input(
                    "its columns are named by times of day, but no column gives their date",
                ));
            }
        };
        let wraps_at = (1..clocks.len()).find(|at| clocks[at - 1].1 > clocks[*at].1 + HALF_A_DAY);
        // A last column of 00:00 plainly ends the day.
        warnings.extend(wraps_at.filter(|at| at + 1 < clocks.len()).map(|at| {
            let name = quoted(others.name(clocks[at].0));
            Code::LayoutGuessed.warning(format!(
                "the columns from {name} on were taken to lie on the day after their row's date"
            ))
        }));
        let has_seconds = clocks.iter().any(|(_, seconds)| seconds % 60 != 0);
        let ending = |(at, (position, seconds)): (usize, &(usize, u64))| {
            let mut text = format!(
                " {:02}:{:02}:{:02}",
                seconds / 3600,
                seconds / 60 % 60,
                seconds % 60
            );
            text.truncate(if has_seconds { " 00:00:00" } else { " 00:00" }.len());
            Ending {
                position: *position,
                text,
                is_later: wraps_at.is_some_and(|first_later| at >= first_later),
            }
        };
        Ok(Completion {
            start,
            endings: clocks.iter().enumerate().map(ending).collect(),
            warnings,
        })
    }
}

impl Start {
    pub fn positions(&self) -> &[usize] {
        match self {
            Start::None => &[],
            Start::Year(position) | Start::Date(position) => std::slice::from_ref(position),
            Start::YearMonthDay(positions) => positions,
        }
    }

    /// The start of a row's timestamps from its cells, and that of its later ones. `None` if a cell is empty.
    pub fn texts(&self, cells: &[&str]) -> Option<[String; 2]> {
        if cells.iter().any(|cell| {
            !cell.contains(|digit: char| digit.is_ascii_digit()) && Class::of(cell) == Class::Empty
        }) {
            return None;
        }
        let start = match (self, cells) {
            (Start::Year(_), [cell]) if let Some((year, _)) = year_in(cell) => {
                return Some([year, year + 1].map(|year| format!("{year:04}")));
            }
            (Start::Date(_), [cell]) => without_midnight(cell).to_owned(),
            _ => cells.join("-"),
        };
        Some([start.clone(), start])
    }
}

fn without_midnight(date: &str) -> &str {
    let is_midnight = |clock: &str| {
        let digits = clock.trim_end_matches('Z');
        digits.contains(':') && digits.bytes().all(|byte| b"0:.".contains(&byte))
    };
    match date.rsplit_once([' ', 'T']) {
        Some((date, clock)) if is_midnight(clock) => date,
        _ => date.strip_suffix(" 12:00:00 AM").unwrap_or(date),
    }
}
