//! Makes the columns that settings derive from a chunk's stored ones.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, BooleanArray, StringArray, UInt32Array};

use super::plain::cast;
use super::validity::Validity;
use crate::base::cells::Cells;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::blocks;
use crate::bind::reshape::Derivation;
use crate::kernel::appender::Appender;
use crate::kernel::cpu::vectorised;
use crate::kernel::strings::string_array;
use crate::parse::halves::Halves;
use crate::parse::nulls::{MAY_BE_PADDING, NullMarkers, is_padded, unwrap_text};
use crate::table::answers::ByShape;
use crate::table::chunk::{Chunk, ChunkColumn};
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;
use crate::table::unpacked::unpacked;

/// One thread's working space for derived columns.
#[derive(Default)]
pub struct Deriver {
    scratch: Scratch,
    halves: ByShape<Halves>,
    /// The latest columns of one text.
    constants: Vec<StringArray>,
}

impl Deriver {
    /// Gives the chunk the derived columns in place of the stored ones.
    pub fn derive_columns(&mut self, chunk: &mut Chunk, derivations: &[Derivation]) -> Result<()> {
        chunk.columns = derivations
            .iter()
            .map(|derivation| self.derive(chunk, derivation))
            .collect::<Result<_>>()?;
        Ok(())
    }

    fn derive(&mut self, chunk: &Chunk, derivation: &Derivation) -> Result<ChunkColumn> {
        let array: ArrayRef = match derivation {
            Derivation::Stored(position) => {
                let absent = || ChunkColumn::Array(Arc::new(StringArray::new_null(chunk.rows)));
                return Ok(chunk.columns.get(*position).cloned().unwrap_or_else(absent));
            }
            Derivation::Member(parent, position) => {
                let parent = self.typed(chunk, parent)?;
                let member = parent.as_struct().column(*position);
                match parent.nulls() {
                    Some(nulls) => arrow_select::nullif::nullif(
                        member,
                        &BooleanArray::new(!nulls.inner(), None),
                    )?,
                    None => member.clone(),
                }
            }
            Derivation::Unpacked(packed) => unpacked(&self.typed(chunk, packed)?)?,

            Derivation::Trimmed(whole) => {
                let source = self.derive(chunk, whole)?;
                let array = trimmed(
                    &chunk.text_of(Some(&source))?,
                    chunk.rows,
                    &mut self.scratch,
                )?;
                if matches!(source, ChunkColumn::Strings(_)) {
                    return Ok(ChunkColumn::Strings(array));
                }
                array
            }
            Derivation::IntervalStart(whole) => self.half(chunk, whole, false)?.0,
            Derivation::IntervalEnd(whole) => {
                let (array, next_day) = self.half(chunk, whole, true)?;
                return Ok(ChunkColumn::Ends {
                    array,
                    next_day: next_day.into(),
                });
            }
            Derivation::Joined { parts, .. } => {
                let parts = parts.iter().map(|part| self.derive(chunk, part));
                return parts.collect::<Result<_>>().map(ChunkColumn::Parts);
            }
            Derivation::Partition(value) => {
                let text: ArrayRef = Arc::new(StringArray::from(vec![value.text.as_deref()]));
                let one =
                    cast(&text, &value.data_type).map_err(|error| error.in_column(&value.name))?;
                arrow_select::take::take(&one, &UInt32Array::from(vec![0; chunk.rows]), None)?
            }
            Derivation::Constant(text) => Arc::new(self.repeated(text, chunk.rows)?),
        };
        Ok(ChunkColumn::Array(array))
    }

    /// PERF: all chunks of a file share one array.
    fn repeated(&mut self, text: &str, rows: usize) -> Result<StringArray> {
        const MOST_KEPT: usize = 8;
        let suits = |array: &&StringArray| array.len() >= rows.max(1) && array.value(0) == text;
        if let Some(array) = self.constants.iter().find(suits) {
            return Ok(array.slice(0, rows));
        }
        let room = rows + rows / 16;
        if text.len().saturating_mul(room) > i32::MAX as usize {
            return Err(Error::limit(
                "its name is too long to be repeated for so many rows at once",
            ));
        }
        let array = StringArray::new_repeated(text, room);
        self.constants
            .retain(|other| !other.is_empty() && other.value(0) != text);
        self.constants.truncate(MOST_KEPT - 1);
        self.constants.insert(0, array.clone());
        Ok(array.slice(0, rows))
    }

    fn typed(&mut self, chunk: &Chunk, derivation: &Derivation) -> Result<ArrayRef> {
        match self.derive(chunk, derivation)? {
            ChunkColumn::Array(array) => Ok(array),
            _ => Err(Error::new(ErrorKind::Bug, "a typed column arrived as text")),
        }
    }

    /// The starts or the ends of intervals, and the rows that end on the day after the one that they spell.
    fn half(
        &mut self,
        chunk: &Chunk,
        whole: &Derivation,
        is_end: bool,
    ) -> Result<(ArrayRef, Vec<usize>)> {
        let source = self.derive(chunk, whole)?;
        let column = chunk.text_of(Some(&source))?;
        let mut out = Rewritten::new(chunk.rows);
        let mut next_day = Vec::new();
        for block in blocks(chunk.rows) {
            let cells = column.cells(block.clone(), &mut self.scratch);
            let halves = self.halves.answers(cells, |shape| {
                Halves::of(std::str::from_utf8(shape).unwrap_or_default())
            });
            if is_end {
                let rows = block.zip(halves.clone()).zip(cells.iter());
                next_day.extend(
                    rows.filter(|((_, halves), cell)| halves.ends_next_day(cell))
                        .map(|((row, _), _)| row),
                );
            }
            out.push(cells, halves, |text, (start, _), halves| {
                for stretch in if is_end { &halves.end } else { &halves.start } {
                    text.push_span(cells.data, start + stretch.start, stretch.len());
                }
            });
        }
        Ok((out.finish()?, next_day))
    }
}

/// A column without the spaces and wrappers around its text.
pub fn trimmed(column: &TextColumn<'_>, rows: usize, scratch: &mut Scratch) -> Result<ArrayRef> {
    let mut out = Rewritten::new(rows);
    for block in blocks(rows) {
        let cells = column.cells(block, scratch);
        out.push(cells, cells.iter(), |text, (start, _), cell| {
            let within = unwrap_text(cell);
            let skipped = (within.as_ptr() as usize).saturating_sub(cell.as_ptr() as usize);
            text.push_span(cells.data, start + skipped, within.len());
        });
    }
    out.finish()
}

/// What trimming would change in a column.
pub enum Padding {
    InText,
    /// At most these cells, which are empty or are padded markers of null.
    InNulls {
        cells: usize,
    },
}

pub fn padding(
    column: &TextColumn<'_>,
    rows: usize,
    nulls: &NullMarkers,
    scratch: &mut Scratch,
) -> Padding {
    let mut cells = 0;
    for block in blocks(rows) {
        let block = column.cells(block, scratch);
        if !may_be_padded(block) {
            continue;
        }
        for cell in block
            .iter()
            .filter(|cell| cell.is_empty() || is_padded(cell))
        {
            if !nulls.is_null(cell) {
                return Padding::InText;
            }
            cells += 1;
        }
    }
    Padding::InNulls { cells }
}

/// PERF: a look with no branches clears nearly every block. Ids and codes have no such bytes at all, which vectors see.
fn may_be_padded(cells: Cells<'_>) -> bool {
    let first = cells.starts[0] as usize;
    let last = cells.ends[cells.len() - 1] as usize;
    let (has_empty, has_odd_bytes) = vectorised!(|| {
        let is_odd = |byte: &u8| (*byte as i8 <= b' ' as i8) | (*byte == b'=');
        let has_odd = |bytes: &[u8]| bytes.iter().fold(false, |any, byte| any | is_odd(byte));
        let has_empty = cells
            .starts
            .iter()
            .zip(cells.ends)
            .fold(false, |any, (start, end)| any | (start == end));
        let are_end_to_end = cells.starts[1..] == cells.ends[..cells.len() - 1];
        (
            has_empty,
            !are_end_to_end || cells.data[first..last].chunks(512).any(has_odd),
        )
    });
    let is_odd = |at: usize| MAY_BE_PADDING[usize::from(cells.data[at])];
    // Letters of two bytes, such as é, can end as a space does. The only spaces of two bytes start with 0xC2.
    let ends_a_letter = |at: usize| cells.data[at.saturating_sub(1)] > 0xC2;
    has_empty
        || has_odd_bytes
            && cells.spans().fold(false, |any, (start, len)| {
                let last = start + len - 1;
                any | is_odd(start) | is_odd(last) & !ends_a_letter(last)
            })
}

/// Text made of stretches of other cells. A cell that is left empty is null.
struct Rewritten {
    text: Vec<u8>,
    offsets: Vec<i32>,
    validity: Validity,
}

impl Rewritten {
    fn new(rows: usize) -> Rewritten {
        let mut offsets = Vec::with_capacity(rows + 1);
        offsets.push(0);
        Rewritten {
            text: Vec::new(),
            offsets,
            validity: Validity::new(rows),
        }
    }

    /// `write` gets each cell's start and length, and its item.
    #[inline(always)]
    fn push<T>(
        &mut self,
        cells: Cells<'_>,
        items: impl Iterator<Item = T>,
        write: impl Fn(&mut Appender<'_>, (usize, usize), T),
    ) {
        let mut text = Appender::to(&mut self.text);
        for (span, item) in cells.spans().zip(items) {
            let before = text.len();
            write(&mut text, span, item);
            if text.len() == before {
                self.validity.clear(self.offsets.len() - 1);
            }
            self.offsets.push(text.len() as i32);
        }
    }

    fn finish(self) -> Result<ArrayRef> {
        Ok(Arc::new(string_array(
            self.offsets,
            self.text,
            self.validity.finish(),
        )?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_look_misses_no_padding_at_either_end() {
        let nulls = NullMarkers::new(None);
        let mut padded = 0;
        for character in '\0'..='\u{3100}' {
            for cell in [format!("é{character}"), format!("{character}é")] {
                let column = TextColumn::Utf8(StringArray::from(vec!["café", &cell, "à"]));
                let found = padding(&column, 3, &nulls, &mut Scratch::default());
                let is_padded = unwrap_text(cell.as_bytes()) != cell.as_bytes();
                assert_eq!(matches!(found, Padding::InText), is_padded, "{cell:?}");
                padded += usize::from(is_padded);
            }
        }
        assert!(padded > 40, "{padded}");
    }
}
