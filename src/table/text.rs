//! Any column as blocks of [`Cells`], without copying where its layout allows.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, LargeStringArray, StringArray, StringViewArray};
use arrow_schema::DataType;

use super::grid::Grid;
use super::scratch::Scratch;
use super::temporal_text::{is_counted_time, times_as_text};
use super::unpacked::unpacked;
use crate::base::cells::Cells;
use crate::base::error::Result;
use crate::base::limits::blocks;
use crate::base::nested_types::value_type;
use crate::kernel::cpu::vectorised;

/// A column whose cells can be read as text.
pub enum TextColumn<'a> {
    Grid(&'a Grid, usize),
    Utf8(StringArray),
    Large(LargeStringArray),
    View(StringViewArray),
    /// Numbers that are printed only as far as their cells are asked for.
    Numbers(ArrayRef),
    /// The fields of a timestamp. They are joined only to be shown.
    Parts(Vec<TextColumn<'a>>),
}

impl TextColumn<'_> {
    /// Whether a type is text: plain, in a dictionary or in runs.
    pub fn holds(data_type: &DataType) -> bool {
        value_type(data_type).is_string()
    }

    pub fn of(array: &ArrayRef) -> Result<TextColumn<'static>> {
        Ok(match array.data_type() {
            DataType::Utf8 => TextColumn::Utf8(array.as_string().clone()),
            DataType::LargeUtf8 => TextColumn::Large(array.as_string().clone()),
            DataType::Utf8View => TextColumn::View(array.as_string_view().clone()),
            time if is_counted_time(time) => TextColumn::of(&times_as_text(array)?)?,
            DataType::RunEndEncoded(..) => TextColumn::of(&unpacked(array)?)?,
            DataType::Dictionary(_, values) if !values.is_string() => {
                TextColumn::of(&unpacked(array)?)?
            }
            _ => TextColumn::View(
                arrow_cast::cast(array, &DataType::Utf8View)?
                    .as_string_view()
                    .clone(),
            ),
        })
    }

    /// Whether it is known to have no values without a look at its cells, as for a JSON key that a chunk lacks.
    pub fn is_absent(&self) -> bool {
        matches!(self, TextColumn::Utf8(array) if array.null_count() == array.len())
    }

    /// A null is an empty cell.
    pub fn cells<'a>(&'a self, rows: Range<usize>, scratch: &'a mut Scratch) -> Cells<'a> {
        match self {
            TextColumn::Grid(grid, column) => grid.cells(*column, rows, scratch),
            TextColumn::Utf8(array) => {
                let offsets: &[u32] =
                    bytemuck::cast_slice(&array.value_offsets()[rows.start..=rows.end]);
                let cells = Cells {
                    data: array.value_data(),
                    starts: &offsets[..rows.len()],
                    ends: &offsets[1..],
                };
                if array.null_count() == 0 {
                    return cells;
                }
                scratch.resize(rows.len());
                scratch.starts.copy_from_slice(cells.starts);
                scratch.ends.copy_from_slice(cells.ends);
                scratch.blank_nulls(array.nulls(), &rows);
                scratch.over(cells.data)
            }
            TextColumn::Large(array) => {
                let offsets = &array.value_offsets()[rows.start..=rows.end];
                scratch.resize(rows.len());
                vectorised!(|| {
                    let relative = |offset: &i64| (offset - offsets[0]).min(u32::MAX.into()) as u32;
                    for (start, offset) in scratch.starts.iter_mut().zip(offsets) {
                        *start = relative(offset);
                    }
                    for (end, offset) in scratch.ends.iter_mut().zip(&offsets[1..]) {
                        *end = relative(offset);
                    }
                });
                scratch.blank_nulls(array.nulls(), &rows);
                scratch.over(&array.value_data()[offsets[0] as usize..])
            }
            TextColumn::View(array) => view_cells(array, rows, scratch),
            TextColumn::Numbers(array) => {
                let printed = TextColumn::of(&array.slice(rows.start, rows.len()));
                let text = |row: usize| {
                    printed
                        .as_ref()
                        .map(|text| text.value(row))
                        .unwrap_or_default()
                };
                let texts: Vec<String> = (0..rows.len()).map(text).collect();
                scratch.copy(texts.iter().map(String::as_bytes))
            }
            TextColumn::Parts(parts) => {
                let texts = joined(parts, rows, scratch);
                scratch.copy(texts.iter().map(Vec::as_slice))
            }
        }
    }

    /// Calls `each` with every row's text, until it returns false.
    pub fn visit(
        &self,
        rows: usize,
        scratch: &mut Scratch,
        mut each: impl FnMut(usize, &[u8]) -> bool,
    ) {
        // Most visits end at once, so the first stretch is a short one.
        const FIRST_ROWS: usize = 8;
        let first = rows.min(FIRST_ROWS);
        let later = blocks(rows - first).map(|block| block.start + first..block.end + first);
        for block in std::iter::once(0..first).chain(later) {
            if !self
                .cells(block.clone(), scratch)
                .iter()
                .zip(block)
                .all(|(cell, row)| each(row, cell))
            {
                return;
            }
        }
    }

    /// In each `stretch` of rows, offers `take` the cells from a scattered place on, until it takes one.
    pub fn visit_scattered(
        &self,
        rows: usize,
        stretch: usize,
        scratch: &mut Scratch,
        mut take: impl FnMut(&[u8]) -> bool,
    ) {
        for (start, index) in (0..rows).step_by(stretch.max(1)).zip(1_u64..) {
            let end = rows.min(start + stretch.max(1));
            let from =
                start + (index.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 33) as usize % (end - start);
            let rest =
                blocks(end - from - 1).map(|block| block.start + from + 1..block.end + from + 1);
            let before = blocks(from - start).map(|block| block.start + start..block.end + start);
            let mut parts = std::iter::once(from..from + 1).chain(rest).chain(before);
            parts.any(|part| {
                self.cells(part, scratch)
                    .iter()
                    .any(|cell| !cell.is_empty() && take(cell))
            });
        }
    }

    pub fn value(&self, row: usize) -> String {
        String::from_utf8_lossy(self.cells(row..row + 1, &mut Scratch::default()).get(0))
            .into_owned()
    }
}

/// Each row's parts in the order of ISO 8601. A row with none is empty.
fn joined(parts: &[TextColumn<'_>], rows: Range<usize>, scratch: &mut Scratch) -> Vec<Vec<u8>> {
    const MARKS: [&[u8]; 6] = [b"", b"-", b"-", b"T", b":", b":"];
    let mut texts = vec![Vec::new(); rows.len()];
    for (part, mark) in parts.iter().zip(MARKS) {
        for (text, cell) in texts
            .iter_mut()
            .zip(part.cells(rows.clone(), scratch).iter())
        {
            let cell = cell.trim_ascii();
            let cell = cell.strip_suffix(b".0").unwrap_or(cell);
            text.extend(if text.is_empty() && cell.is_empty() {
                &[]
            } else {
                mark
            });
            if matches!(cell, [b'0'..=b'9']) {
                text.push(b'0');
            }
            text.extend(cell);
        }
    }
    texts
}

/// A view is a length, then either up to 12 bytes or a prefix, a buffer's index and an offset.
fn view_cells<'a>(
    array: &'a StringViewArray,
    rows: Range<usize>,
    scratch: &'a mut Scratch,
) -> Cells<'a> {
    const MOST_INLINE: u32 = 12;
    let views: &[[u32; 4]] = bytemuck::cast_slice(&array.views()[rows.clone()]);
    scratch.resize(rows.len());
    let data = match views.iter().find(|view| view[0] > MOST_INLINE) {
        None => {
            for ((view, index), (start, end)) in views
                .iter()
                .zip(0..)
                .zip(scratch.starts.iter_mut().zip(&mut scratch.ends))
            {
                *start = index * 16 + 4;
                *end = index * 16 + 4 + view[0];
            }
            Some(bytemuck::cast_slice(&array.views()[rows.start..]))
        }
        Some(&[_, _, buffer, _]) => {
            let mut is_in_one_buffer = true;
            for (view, (start, end)) in views
                .iter()
                .zip(scratch.starts.iter_mut().zip(&mut scratch.ends))
            {
                is_in_one_buffer &=
                    (view[0] == 0) | ((view[0] > MOST_INLINE) & (view[2] == buffer));
                *start = view[3];
                *end = view[3].wrapping_add(view[0]);
            }
            array
                .data_buffers()
                .get(buffer as usize)
                .filter(|_| is_in_one_buffer)
                .map(|data| data.as_slice())
        }
    };
    match data {
        Some(data) if cfg!(target_endian = "little") => {
            scratch.blank_nulls(array.nulls(), &rows);
            scratch.over(data)
        }
        _ => scratch.copy(rows.map(|row| {
            if array.is_null(row) {
                &[]
            } else {
                array.value(row).as_bytes()
            }
        })),
    }
}
