//! The first step for a timestamp column: cells to milliseconds and marks, by the planned method.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef, Int64Array};
use arrow_schema::{DataType, TimeUnit};

use super::block::ValueCounts;
use super::parts::{PartColumn, PartsReader};
use crate::base::cells::{BlockValues, Cells, Stamp};
use crate::base::civil::{self, DAY, nanos_in, split_count};
use crate::base::error::Result;
use crate::base::mark::Mark;
use crate::base::number_unit::NumberUnit;
use crate::bind::rules::Rules;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::rivals::BlockOrigin;
use crate::detect::survey::Surveyor;
use crate::format::compile::Format;
use crate::kernel::marks::{MarkSummary, rows_marked};
use crate::kernel::numbers;
use crate::parse::nulls::NullMarkers;
use crate::parse::number::Decimal;
use crate::parse::parser::{BlockParser, Formats};
use crate::plan::model::Method;
use crate::settings::values::ColumnType;
use crate::table::chunk::Chunk;
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;

/// The parsers of one [`Method`].
pub enum MethodReader {
    Enforced(Box<BlockParser>),
    Catalogue {
        surveyor: Box<Surveyor>,
        admitted: Vec<u8>,
        serials: Option<NumberUnit>,
    },
    Number(NumberReader),
    Typed,
    Parts(Box<PartsReader>),
}

/// Reads a column of epoch counts or serial days.
pub struct NumberReader {
    units: Vec<NumberUnit>,
    nulls: Arc<NullMarkers>,
    /// It looks at whatever is no number, in case that turns out to be most of the column.
    surveyor: Box<Surveyor>,
}

/// A chunk's column, in the form that its method reads.
pub enum MethodInput<'a> {
    Text(TextColumn<'a>),
    Typed(TypedInput),
    Parts(Vec<PartColumn<'a>>),
}

/// Timestamps, dates or times of the input's own, as counts of some unit.
pub struct TypedInput {
    counts: Int64Array,
    nanos_per_count: i64,
    /// What every value's mark starts from.
    mark: Mark,
}

/// A block to read, and room for its values.
pub struct Block<'a> {
    pub origin: BlockOrigin<'a>,
    pub out: BlockValues<'a>,
    pub scratch: &'a mut Scratch,
}

impl MethodReader {
    pub fn new(
        method: &Method,
        serials: Option<NumberUnit>,
        rules: &Rules,
        has_date_cells: bool,
    ) -> MethodReader {
        let surveyor = |chosen, numbers| {
            Box::new(Surveyor::new(
                chosen,
                rules.context,
                rules.nulls.clone(),
                numbers,
            ))
        };
        match method {
            Method::Enforced => {
                let mut format = rules.format.clone().unwrap_or_default();
                if has_date_cells {
                    let is_time = rules.column_type == ColumnType::Time;
                    let cells = if is_time {
                        "HH:MM:SS[.sssssssss]"
                    } else {
                        "yyyy-mm-dd[ HH:MM:SS[.sssssssss][z]]"
                    };
                    Arc::make_mut(&mut format)
                        .patterns
                        .extend(Format::built_in(&[cells]).patterns);
                }
                MethodReader::Enforced(Box::new(BlockParser::new(
                    Formats::Enforced(format),
                    rules.context,
                    rules.nulls.clone(),
                )))
            }
            Method::Catalogue(chosen) => MethodReader::Catalogue {
                surveyor: surveyor(chosen, true),
                admitted: chosen.iter().map(|reading| reading.layout).collect(),
                serials,
            },
            Method::Number(units) => MethodReader::Number(NumberReader {
                units: units.clone(),
                nulls: rules.nulls.clone(),
                surveyor: surveyor(&[], false),
            }),
            Method::Typed => MethodReader::Typed,
            Method::Parts(layout) => {
                MethodReader::Parts(Box::new(PartsReader::new(*layout, rules)))
            }
        }
    }

    pub fn input<'a>(&self, table: &'a Chunk, position: usize) -> Result<MethodInput<'a>> {
        match (self, table.array(position)) {
            (MethodReader::Typed, Some(array)) => TypedInput::of(array).map(MethodInput::Typed),
            (MethodReader::Parts(_), _) => {
                PartColumn::all_of(table, position).map(MethodInput::Parts)
            }
            _ => table.text(position).map(MethodInput::Text),
        }
    }

    pub fn read(
        &mut self,
        input: &MethodInput<'_>,
        block: Block<'_>,
        evidence: &mut ColumnEvidence,
        counts: &mut ValueCounts,
    ) -> MarkSummary {
        let Block {
            origin,
            mut out,
            scratch,
        } = block;
        let range = origin.first_row..origin.first_row + out.marks.len();
        let cells = match input {
            MethodInput::Text(column) => column.cells(range, scratch),
            MethodInput::Parts(parts) => {
                if let MethodReader::Parts(reader) = self {
                    reader.read(parts, range, &mut out, scratch);
                }
                return MarkSummary::of(out.marks);
            }
            MethodInput::Typed(typed) => {
                for (at, row) in range.enumerate() {
                    out.set(at, typed.stamp(row));
                }
                return MarkSummary::of(out.marks);
            }
        };
        match self {
            MethodReader::Enforced(parser) => {
                let summary = parser.parse(cells, out);
                evidence.spellings.absorb(parser.take_notes());
                return summary;
            }
            MethodReader::Catalogue {
                surveyor,
                admitted,
                serials,
            } => {
                let summary = surveyor.survey(cells, origin, out.reborrow(), evidence);
                let are_admitted = surveyor
                    .layouts
                    .iter()
                    .all(|layout| admitted.contains(layout));
                if are_admitted && serials.is_none() {
                    return summary;
                }
                let is_unadmitted =
                    |mark: &&mut Mark| mark.has_value() && !admitted.contains(&mark.layout());
                for mark in out.marks.iter_mut().filter(is_unadmitted) {
                    *mark = Mark::BAD;
                }
                if let Some(unit) = serials {
                    read_serials(cells, *unit, &mut out);
                }
            }
            MethodReader::Number(reader) => reader.read(cells, origin, &mut out, evidence, counts),
            MethodReader::Typed | MethodReader::Parts(_) => {}
        }
        MarkSummary::of(out.marks)
    }
}

/// Reads the bad values that are serial days.
fn read_serials(cells: Cells<'_>, unit: NumberUnit, out: &mut BlockValues<'_>) {
    for row in rows_marked(out.marks, Mark::BAD).collect::<Vec<_>>() {
        let serial = Decimal::parse(cells.get(row))
            .filter(|number| number.plausible_unit() == Some(NumberUnit::Excel));
        if let Some(stamp) = serial.and_then(|number| number.stamp(unit)) {
            out.set(row, stamp);
        }
    }
}

impl TypedInput {
    fn of(array: &ArrayRef) -> Result<TypedInput> {
        let (unit, mark) = match array.data_type() {
            // Arrow's specification makes an empty zone the same as none.
            DataType::Timestamp(unit, Some(zone)) if !zone.is_empty() => {
                (Some(*unit), Mark::of_offset(0))
            }
            DataType::Timestamp(unit, _) | DataType::Time32(unit) | DataType::Time64(unit) => {
                (Some(*unit), Mark::PLAIN)
            }
            DataType::Date64 => (Some(TimeUnit::Millisecond), Mark::PLAIN),
            _ => (None, Mark::PLAIN),
        };
        let counts = arrow_cast::cast(array, &DataType::Int64)?
            .as_primitive::<Int64Type>()
            .clone();
        Ok(TypedInput {
            counts,
            nanos_per_count: unit.map_or(DAY * 1_000_000, nanos_in),
            mark,
        })
    }

    #[inline]
    fn stamp(&self, row: usize) -> Stamp {
        let (millis, nanos) = split_count(self.counts.value(row), self.nanos_per_count);
        match self.counts.is_valid(row) {
            false => Stamp::none(Mark::EMPTY),
            // An instant may lie a day outside the years of its wall clock.
            true if (civil::SUPPORTED.start - DAY..civil::SUPPORTED.end + DAY)
                .contains(&millis) =>
            {
                Stamp::new(
                    millis,
                    nanos,
                    self.mark | Mark::HAS_TIME.when(millis % DAY != 0),
                )
            }
            true => Stamp::none(Mark::BAD),
        }
    }
}

impl NumberReader {
    fn read(
        &mut self,
        cells: Cells<'_>,
        origin: BlockOrigin<'_>,
        out: &mut BlockValues<'_>,
        evidence: &mut ColumnEvidence,
        counts: &mut ValueCounts,
    ) {
        numbers::epochs(cells, self.units[0], out.reborrow());
        if self.nulls.has_digits {
            out.marks.fill(Mark::MISS);
        }
        let missed: Vec<usize> = rows_marked(out.marks, Mark::MISS).collect();
        evidence.filled += (cells.len() - missed.len()) as u64;
        evidence.numbers[self.units[0] as usize] += (cells.len() - missed.len()) as u64;
        for (row, cell) in missed.into_iter().map(|row| (row, cells.get(row))) {
            let stamp = if self.nulls.is_null(cell) || self.nulls.is_zero_date(cell) {
                Stamp::none(Mark::EMPTY)
            } else if let Some(number) = Decimal::parse(cell) {
                evidence.filled += 1;
                number
                    .plausible_unit()
                    .inspect(|unit| evidence.numbers[*unit as usize] += 1);
                self.stamp(number, counts).unwrap_or(Stamp::none(Mark::BAD))
            } else {
                let cell = Cells {
                    starts: &cells.starts[row..=row],
                    ends: &cells.ends[row..=row],
                    ..cells
                };
                let origin = BlockOrigin {
                    first_row: origin.first_row + row,
                    series: None,
                    ..origin
                };
                self.surveyor.survey(
                    cell,
                    origin,
                    BlockValues::without_nanos(&mut [0], &mut [Mark::PLAIN]),
                    evidence,
                );
                Stamp::none(Mark::BAD)
            };
            out.set(row, stamp);
        }
    }

    fn stamp(&self, number: Decimal, counts: &mut ValueCounts) -> Option<Stamp> {
        let unit = number.unit_among(&self.units);
        match number.plausible_unit() {
            Some(plausible) if unit.covers(plausible) => number.stamp(unit),
            None | Some(NumberUnit::Excel) => number.stamp(unit).inspect(|_| counts.outlying += 1),
            // Seconds among milliseconds would land in January 1970.
            Some(_) => None,
        }
    }
}
