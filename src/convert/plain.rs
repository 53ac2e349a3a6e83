//! Text to integers, floats, booleans and strings.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, BooleanArray, Float64Array, Int64Array};
use arrow_buffer::NullBuffer;
use arrow_buffer::bit_iterator::BitIndexIterator;
use arrow_schema::DataType;

use super::validity::Validity;
use crate::base::cell_kinds::CellKinds;
use crate::base::cells::Cells;
use crate::base::error::{Error, Result};
use crate::base::limits::{BLOCK_ROWS, SLACK, blocks};
use crate::kernel::appender::Appender;
use crate::kernel::cpu::vectorised;
use crate::kernel::numbers;
use crate::kernel::strings::string_array;
use crate::parse::kinds::{CellValue, PlainType, classify};
use crate::parse::nulls::NullMarkers;
use crate::table::scratch::Scratch;
use crate::table::temporal_text::{is_counted_time, times_as_text};
use crate::table::text::TextColumn;

/// The column as `plain`, or `None` if a cell does not fit. The kinds of the cells that it read join `kinds`.
pub fn convert(
    column: &TextColumn<'_>,
    rows: usize,
    plain: PlainType,
    nulls: &NullMarkers,
    kinds: &mut CellKinds,
    scratch: &mut Scratch,
) -> Result<Option<ArrayRef>> {
    let mut reader = PlainReader {
        column,
        rows,
        nulls,
        kinds,
        scratch,
    };
    let array: Option<ArrayRef> = match plain {
        PlainType::Text | PlainType::Asked(_) => Some(reader.strings()?),
        PlainType::Integer => {
            let exact = |_, value| {
                if let CellValue::Integer(number) = value {
                    Some(number)
                } else {
                    None
                }
            };
            reader
                .values(numbers::integers, exact)
                .map(|(values, nulls)| Arc::new(Int64Array::new(values.into(), nulls)) as _)
        }
        PlainType::Float { decimal_mark } => {
            let other_mark = if decimal_mark == b'.' {
                CellKinds::COMMAS
            } else {
                CellKinds::POINTS
            };
            let exact = |kind: CellKinds, value| match value {
                CellValue::Integer(number) if kind == CellKinds::INTEGER => Some(number as f64),
                CellValue::Float(number) if !kind.has(other_mark) => Some(number),
                _ => None,
            };
            let quick = |cells: Cells<'_>, values: &mut [f64], missed: &mut Vec<u32>| {
                numbers::floats(cells, decimal_mark, values, missed)
            };
            reader
                .values(quick, exact)
                .map(|(values, nulls)| Arc::new(Float64Array::new(values.into(), nulls)) as _)
        }
        PlainType::Boolean => {
            let exact = |_, value| {
                if let CellValue::Boolean(truth) = value {
                    Some(truth)
                } else {
                    None
                }
            };
            reader
                .values(numbers::booleans, exact)
                .map(|(values, nulls)| Arc::new(BooleanArray::new(values.into(), nulls)) as _)
        }
    };
    if plain == PlainType::Text {
        gather_kinds(column, rows, nulls, kinds, scratch);
    }
    Ok(array)
}

/// Once a column has held text, nothing else that it holds matters.
pub fn gather_kinds(
    column: &TextColumn<'_>,
    rows: usize,
    nulls: &NullMarkers,
    kinds: &mut CellKinds,
    scratch: &mut Scratch,
) {
    if column.is_absent() {
        return;
    }
    let mut values = Vec::new();
    let mut missed = Vec::new();
    for block in blocks(rows) {
        if kinds.has(CellKinds::TEXT) {
            return;
        }
        let cells = column.cells(block, scratch);
        // PERF: in a column of text, the first cell mostly tells.
        *kinds |= classify(cells.get(0), nulls).0 & CellKinds::TEXT;
        if kinds.has(CellKinds::TEXT) {
            return;
        }
        if nulls.is_null(cells.get(0)) && cells.are_all(cells.get(0)) {
            *kinds |= classify(cells.get(0), nulls).0;
            continue;
        }
        values.resize(cells.len(), 0.0);
        missed.clear();
        *kinds |= if nulls.has_digits {
            miss_all(cells, &mut values, &mut missed)
        } else {
            numbers::floats(cells, b'.', &mut values, &mut missed)
        };
        for at in &missed {
            *kinds |= classify(cells.get(*at as usize), nulls).0;
            if kinds.has(CellKinds::TEXT) {
                return;
            }
        }
    }
}

/// Typed input as the type that its column has across all inputs, if no value is lost.
pub fn cast(array: &ArrayRef, data_type: &DataType) -> Result<ArrayRef> {
    if array.data_type() == data_type {
        return Ok(array.clone());
    }
    let options = arrow_cast::CastOptions {
        safe: false,
        ..Default::default()
    };
    let result = match (array.data_type(), data_type) {
        (time, DataType::Utf8) if is_counted_time(time) => times_as_text(array)?,
        _ => arrow_cast::cast_with_options(array, data_type, &options)?,
    };
    if array.data_type().is_integer()
        && data_type.is_floating()
        && *arrow_cast::cast(&result, array.data_type())? != **array
    {
        return Err(Error::bad_input(
            "a column holds floats in one input and integers too long for a float in another",
        ));
    }
    Ok(result)
}

fn miss_all<T>(cells: Cells<'_>, _: &mut [T], missed: &mut Vec<u32>) -> CellKinds {
    missed.extend(0..cells.len() as u32);
    CellKinds::empty()
}

/// One chunk's column, while it is converted.
struct PlainReader<'a> {
    column: &'a TextColumn<'a>,
    rows: usize,
    nulls: &'a NullMarkers,
    kinds: &'a mut CellKinds,
    scratch: &'a mut Scratch,
}

impl PlainReader<'_> {
    /// `quick` reads the usual cells and lists the rest, which `exact` takes from their classification.
    fn values<T: Copy + Default>(
        &mut self,
        quick: impl Fn(Cells<'_>, &mut [T], &mut Vec<u32>) -> CellKinds,
        exact: impl Fn(CellKinds, CellValue) -> Option<T>,
    ) -> Option<(Vec<T>, Option<NullBuffer>)> {
        if self.column.is_absent() {
            return Some((
                vec![T::default(); self.rows],
                Some(NullBuffer::new_null(self.rows)),
            ));
        }
        let mut values = Vec::with_capacity(self.rows);
        let mut validity = Validity::new(self.rows);
        let mut missed = Vec::new();
        let mut filled = FilledCells::default();
        let mut filled_values = Vec::new();
        for block in blocks(self.rows) {
            values.resize(block.end, T::default());
            let all = self.column.cells(block.clone(), self.scratch);
            let values = &mut values[block.start..];
            // PERF: in a sparse column, the kernels get only the filled cells.
            let (cells, rows, read) = if has_empty(all) {
                let (cells, rows) = filled.of(all, validity.clear_empty(block.start, all));
                filled_values.resize(cells.len(), T::default());
                (cells, rows, &mut filled_values[..])
            } else {
                (all, &[][..], &mut *values)
            };
            missed.clear();
            *self.kinds |= if self.nulls.has_digits {
                miss_all(cells, read, &mut missed)
            } else {
                quick(cells, read, &mut missed)
            };
            let mut last_null: &[u8] = &[];
            for at in missed.iter().map(|at| *at as usize) {
                let cell = cells.get(at);
                let (kind, value) = if cell == last_null {
                    (CellKinds::empty(), CellValue::Null)
                } else {
                    classify(cell, self.nulls)
                };
                *self.kinds |= kind;
                if value == CellValue::Null {
                    read[at] = T::default();
                    last_null = cell;
                    validity.clear(block.start + rows.get(at).map_or(at, |row| *row as usize));
                } else {
                    read[at] = exact(kind, value)?;
                }
            }
            for (row, value) in rows.iter().zip(&filled_values) {
                values[*row as usize] = *value;
            }
        }
        Some((values, validity.finish()))
    }

    fn strings(&mut self) -> Result<ArrayRef> {
        if let (TextColumn::Utf8(array), false) = (self.column, self.nulls.are_given) {
            return Ok(Arc::new(array.clone()));
        }
        let mut data = Vec::new();
        let mut offsets = Vec::with_capacity(self.rows + 1);
        let mut validity = Validity::new(self.rows);
        let nulls = self.nulls;
        offsets.push(0);
        for block in blocks(self.rows) {
            let cells = self.column.cells(block.clone(), self.scratch);
            if block.start == 0 {
                let size: usize = cells.spans().map(|(_, len)| len).sum();
                data.reserve(size * self.rows / block.len() * 9 / 8 + SLACK);
            }
            if has_empty(cells) {
                validity.clear_empty(block.start, cells);
            }
            offsets.resize(block.end + 1, 0);
            vectorised!(|| {
                let mut data = Appender::to(&mut data);
                for ((row, (start, len)), end) in cells
                    .spans()
                    .enumerate()
                    .zip(&mut offsets[block.start + 1..])
                {
                    if nulls.are_given && nulls.is_null(cells.get(row)) {
                        validity.clear(block.start + row)
                    } else {
                        data.push_span(cells.data, start, len)
                    }
                    *end = data.len() as i32;
                }
            });
        }
        Ok(Arc::new(string_array(offsets, data, validity.finish())?))
    }
}

fn has_empty(cells: Cells<'_>) -> bool {
    vectorised!(|| {
        cells
            .starts
            .iter()
            .zip(cells.ends)
            .fold(false, |any, (start, end)| any | (start == end))
    })
}

/// Room for the cells of a block that are not empty.
#[derive(Default)]
struct FilledCells {
    starts: Vec<u32>,
    ends: Vec<u32>,
    rows: Vec<u32>,
}

impl FilledCells {
    /// The cells whose bit is set, and the row of each.
    fn of<'a>(&'a mut self, cells: Cells<'a>, bits: &[u8]) -> (Cells<'a>, &'a [u32]) {
        let [starts, ends, rows] = [&mut self.starts, &mut self.ends, &mut self.rows].map(|all| {
            all.resize(BLOCK_ROWS, 0);
            &mut all[..BLOCK_ROWS]
        });
        let mut count = 0;
        for row in BitIndexIterator::new(bits, 0, cells.len()) {
            let at = count % BLOCK_ROWS;
            starts[at] = cells.starts[row];
            ends[at] = cells.ends[row];
            rows[at] = row as u32;
            count += 1;
        }
        (
            Cells {
                starts: &starts[..count],
                ends: &ends[..count],
                ..cells
            },
            &rows[..count],
        )
    }
}
