//! The first step for a timestamp column: cells to milliseconds and marks, by the planned method.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, Int64Array};
use arrow_schema::{DataType, TimeUnit};

use super::plan::Method;
use super::rules::Rules;
use super::stamps::Tally;
use crate::civil::{self, DAY};
use crate::detect::evidence::ColumnEvidence;
use crate::detect::survey::{Origin, Surveyor};
use crate::error::Result;
use crate::format::{Format, Unit};
use crate::kernel::mark::{self, Summary};
use crate::kernel::{Cells, numbers};
use crate::parse::nulls::Nulls;
use crate::parse::number::Decimal;
use crate::parse::reference::Stamp;
use crate::parse::{Formats, Parser, add_spelling};
use crate::settings::ColumnType;
use crate::table::{Scratch, Table, TextColumn};

pub enum Engine {
    Enforced(Box<Parser>),
    Catalogue {
        surveyor: Box<Surveyor>,
        admitted: Vec<u8>,
    },
    /// The surveyor looks at whatever is no number, in case that turns out to be most of the column.
    Number {
        unit: Unit,
        nulls: Arc<Nulls>,
        surveyor: Box<Surveyor>,
    },
    Typed,
}

pub enum Input<'a> {
    Text(TextColumn<'a>),
    /// Counts that become milliseconds when multiplied by `times` and divided by `per`.
    Typed {
        counts: Int64Array,
        times: i64,
        per: i64,
        mark: u32,
    },
}

pub struct Block<'a> {
    pub origin: Origin<'a>,
    pub millis: &'a mut [i64],
    pub marks: &'a mut [u32],
    pub scratch: &'a mut Scratch,
}

impl Engine {
    pub fn new(method: &Method, rules: &Rules, has_date_cells: bool, reads_numbers: bool) -> Engine {
        let surveyor = |chosen, numbers| Box::new(Surveyor::new(chosen, rules.context, rules.nulls.clone(), numbers));
        match method {
            Method::Enforced => {
                let mut format = rules.format.clone().unwrap_or_default();
                if has_date_cells {
                    let cells = if rules.column_type == ColumnType::Time {
                        "HH:MM:SS[.sss]"
                    } else {
                        "yyyy-mm-dd[ HH:MM:SS[.sss]]"
                    };
                    Arc::make_mut(&mut format).patterns.extend(Format::built_in(&[cells]).patterns);
                }
                Engine::Enforced(Box::new(Parser::new(Formats::Enforced(format), rules.context, rules.nulls.clone())))
            }
            Method::Catalogue(chosen) => Engine::Catalogue {
                surveyor: surveyor(chosen, reads_numbers),
                admitted: chosen.iter().map(|(layout, _)| *layout).collect(),
            },
            Method::Number(unit) => {
                Engine::Number { unit: *unit, nulls: rules.nulls.clone(), surveyor: surveyor(&[], false) }
            }
            Method::Typed => Engine::Typed,
        }
    }

    pub fn input<'a>(&self, table: &'a Table, position: usize) -> Result<Input<'a>> {
        let (Engine::Typed, Some(array)) = (self, table.array(position)) else {
            return table.text(position).map(Input::Text);
        };
        let (unit, mark) = match array.data_type() {
            DataType::Timestamp(unit, Some(_)) => (Some(*unit), mark::with_offset(0)),
            DataType::Timestamp(unit, None) | DataType::Time32(unit) | DataType::Time64(unit) => (Some(*unit), 0),
            DataType::Date64 => (Some(TimeUnit::Millisecond), 0),
            _ => (None, 0),
        };
        let (times, per) = match unit {
            None => (DAY, 1),
            Some(TimeUnit::Second) => (1000, 1),
            Some(TimeUnit::Millisecond) => (1, 1),
            Some(TimeUnit::Microsecond) => (1, 1000),
            Some(TimeUnit::Nanosecond) => (1, 1_000_000),
        };
        let counts = arrow_cast::cast(array, &DataType::Int64)?.as_primitive::<Int64Type>().clone();
        Ok(Input::Typed { counts, times, per, mark })
    }

    pub fn read(
        &mut self,
        input: &Input<'_>,
        block: Block<'_>,
        evidence: &mut ColumnEvidence,
        tally: &mut Tally,
    ) -> Summary {
        let Block { origin, millis, marks, scratch } = block;
        let range = origin.first_row..origin.first_row + marks.len();
        let cells = match input {
            Input::Text(column) => column.cells(range, scratch),
            Input::Typed { counts, times, per, mark } => {
                for (row, (millis, own_mark)) in range.zip(millis.iter_mut().zip(marks.iter_mut())) {
                    let count = counts.value(row);
                    let (whole, rest) = if *per == 1 {
                        (count.saturating_mul(*times), 0)
                    } else {
                        (count.div_euclid(*per), count % per)
                    };
                    let flags =
                        if whole % DAY == 0 { 0 } else { mark::HAS_TIME } | if rest == 0 { 0 } else { mark::FLOORED };
                    (*millis, *own_mark) = match counts.is_valid(row) {
                        false => (0, mark::EMPTY),
                        // An instant may lie a day outside the years of its wall clock.
                        true if (civil::SUPPORTED.start - DAY..civil::SUPPORTED.end + DAY).contains(&whole) => {
                            (whole, mark | flags)
                        }
                        true => (0, mark::BAD),
                    };
                }
                return Summary::of(marks);
            }
        };
        match self {
            Engine::Enforced(parser) => {
                let summary = parser.parse(cells, millis, marks);
                parser
                    .take_spellings()
                    .into_iter()
                    .for_each(|(pattern, new)| add_spelling(&mut evidence.spellings, pattern, new));
                return summary;
            }
            Engine::Catalogue { surveyor, admitted } => {
                let summary = surveyor.survey(cells, origin, millis, marks, evidence);
                if surveyor.layouts.iter().all(|layout| admitted.contains(layout)) {
                    return summary;
                }
                let is_unadmitted =
                    |mark: &&mut u32| **mark & mark::NO_VALUE == 0 && !admitted.contains(&mark::layout(**mark));
                marks.iter_mut().filter(is_unadmitted).for_each(|mark| *mark = mark::BAD);
            }
            Engine::Number { unit, nulls, surveyor } => {
                let others = read_numbers(cells, (*unit, nulls), (millis, marks), evidence, tally);
                // One at a time, so that each keeps its place.
                for row in others {
                    let cell = Cells { starts: &cells.starts[row..=row], ends: &cells.ends[row..=row], ..cells };
                    let origin = Origin { first_row: origin.first_row + row, series: None, ..origin };
                    surveyor.survey(cell, origin, &mut [0], &mut [0], evidence);
                }
            }
            Engine::Typed => {}
        }
        Summary::of(marks)
    }
}

/// Returns the rows that are neither numbers nor null.
fn read_numbers(
    cells: Cells<'_>,
    (unit, nulls): (Unit, &Nulls),
    (millis, marks): (&mut [i64], &mut [u32]),
    evidence: &mut ColumnEvidence,
    tally: &mut Tally,
) -> Vec<usize> {
    let mut others = Vec::new();
    numbers::epochs(cells, unit, millis, marks);
    if nulls.has_digits {
        marks.fill(mark::MISS);
    }
    let missed: Vec<usize> = mark::rows_with(marks, mark::MISS).collect();
    evidence.filled += (cells.len() - missed.len()) as u64;
    evidence.numbers[unit as usize] += (cells.len() - missed.len()) as u64;
    for (row, cell) in missed.into_iter().map(|row| (row, cells.get(row))) {
        let mut stamp = Stamp { millis: 0, mark: mark::BAD };
        if nulls.is_null(cell) || nulls.is_zero_date(cell) {
            stamp.mark = mark::EMPTY;
        } else if let Some(number) = Decimal::parse(cell) {
            let plausible = number.plausible_unit();
            evidence.filled += 1;
            plausible.inspect(|unit| evidence.numbers[*unit as usize] += 1);
            // Seconds among milliseconds would land in January 1970.
            if plausible.is_none_or(|other| other == unit || other == Unit::Excel) {
                stamp = number.stamp(unit).unwrap_or(stamp);
                tally.outlying += u64::from(plausible != Some(unit) && stamp.mark & mark::BAD == 0);
            }
        } else {
            others.push(row);
        }
        (millis[row], marks[row]) = (stamp.millis, stamp.mark);
    }
    others
}
