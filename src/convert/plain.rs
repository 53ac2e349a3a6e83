//! Text to integers, floats, booleans and strings.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, BooleanArray, Float64Array, Int64Array};
use arrow_buffer::{BooleanBufferBuilder, NullBuffer};
use arrow_schema::DataType;

use crate::base::cell_kind;
use crate::base::cells::Cells;
use crate::base::error::{Error, Result};
use crate::base::limits::blocks;
use crate::kernel::numbers;
use crate::kernel::strings::string_array;
use crate::parse::kinds::{CellKinds, CellValue, PlainType, classify};
use crate::parse::nulls::NullMarkers;
use crate::table::scratch::Scratch;
use crate::table::text::{TextColumn, timestamps_as_text};

/// The column as `plain`, or `None` if a cell does not fit. The kinds of its cells join `kinds`.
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
        PlainType::Text | PlainType::Asked { .. } => Some(reader.strings()?),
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
                cell_kind::COMMAS
            } else {
                cell_kind::POINTS
            };
            let exact = |kind, value| match value {
                CellValue::Integer(number) if kind == cell_kind::INTEGER => Some(number as f64),
                CellValue::Float(number) if kind & other_mark == 0 => Some(number),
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
                .values(miss_all, exact)
                .map(|(values, nulls)| Arc::new(BooleanArray::new(values.into(), nulls)) as _)
        }
    };
    if array.is_none() || plain == PlainType::Text {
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
    for block in blocks(rows) {
        if kinds.has(cell_kind::TEXT) {
            return;
        }
        for cell in column.cells(block, scratch).iter() {
            *kinds |= CellKinds(classify(cell, nulls).0);
            if kinds.has(cell_kind::TEXT) {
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
        (DataType::Timestamp(..), DataType::Utf8) => timestamps_as_text(array)?,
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

fn miss_all<T>(cells: Cells<'_>, _: &mut [T], missed: &mut Vec<u32>) -> u16 {
    missed.extend(0..cells.len() as u32);
    0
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
        quick: impl Fn(Cells<'_>, &mut [T], &mut Vec<u32>) -> u16,
        exact: impl Fn(u16, CellValue) -> Option<T>,
    ) -> Option<(Vec<T>, Option<NullBuffer>)> {
        let mut values = Vec::with_capacity(self.rows);
        let mut validity = Validity::new(self.rows);
        let mut missed = Vec::new();
        for block in blocks(self.rows) {
            values.resize(block.end, T::default());
            let (cells, values) = (
                self.column.cells(block.clone(), self.scratch),
                &mut values[block.start..],
            );
            missed.clear();
            *self.kinds |= CellKinds(if self.nulls.has_digits {
                miss_all(cells, values, &mut missed)
            } else {
                quick(cells, values, &mut missed)
            });
            for row in missed.iter().map(|row| *row as usize) {
                let cell = cells.get(row);
                let (kind, value) = if cell.is_empty() {
                    (0, CellValue::Null)
                } else {
                    classify(cell, self.nulls)
                };
                *self.kinds |= CellKinds(kind);
                values[row] = if value == CellValue::Null {
                    T::default()
                } else {
                    exact(kind, value)?
                };
                if value == CellValue::Null {
                    validity.clear(block.start + row);
                }
            }
        }
        Some((values, validity.finish()))
    }

    fn strings(&mut self) -> Result<ArrayRef> {
        const SHORT: usize = 32;
        if let (TextColumn::Utf8(array), false) = (self.column, self.nulls.are_given) {
            return Ok(Arc::new(array.clone()));
        }
        let (mut data, mut offsets) = (Vec::new(), Vec::with_capacity(self.rows + 1));
        let mut validity = Validity::new(self.rows);
        let mut end = 0;
        offsets.push(0);
        for block in blocks(self.rows) {
            let cells = self.column.cells(block.clone(), self.scratch);
            let size: usize = cells.spans().map(|(_, len)| len).sum();
            if block.start == 0 {
                data.reserve(size * self.rows / block.len() * 9 / 8 + SHORT);
            }
            data.resize(end + size + SHORT, 0);
            offsets.extend(cells.spans().zip(block).map(|((start, len), row)| {
                if len == 0
                    || self.nulls.are_given && self.nulls.is_null(&cells.data[start..start + len])
                {
                    validity.clear(row);
                    return end as i32;
                }
                // PERF: a copy of fixed length is one load and one store, where `memcpy` is a call.
                match cells.data.get(start..start + SHORT) {
                    Some(bytes) if len <= SHORT => data[end..end + SHORT].copy_from_slice(bytes),
                    _ => data[end..end + len].copy_from_slice(&cells.data[start..start + len]),
                }
                end += len;
                end as i32
            }));
        }
        data.truncate(end);
        Ok(Arc::new(string_array(offsets, data, validity.finish())?))
    }
}

/// A null mask that costs nothing until the first null.
pub struct Validity {
    rows: usize,
    bits: Option<BooleanBufferBuilder>,
}

impl Validity {
    pub fn new(rows: usize) -> Validity {
        Validity { rows, bits: None }
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        let all_valid = || {
            let mut bits = BooleanBufferBuilder::new(self.rows);
            bits.append_n(self.rows, true);
            bits
        };
        self.bits.get_or_insert_with(all_valid).as_slice_mut()
    }

    #[inline]
    pub fn clear(&mut self, row: usize) {
        self.bytes()[row / 8] &= !(1 << (row % 8));
    }

    pub fn finish(self) -> Option<NullBuffer> {
        self.bits.map(|mut bits| NullBuffer::new(bits.finish()))
    }
}
