//! Turns the chunks of a wide table into those of a long one.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, StringArray, UInt32Array};
use arrow_schema::Field;

use super::completion::{Completion, Start};
use super::names::TimeNames;
use crate::base::cell_kinds::CellKinds;
use crate::base::error::{Error, Result};
use crate::base::limits::MAX_RECORD_BYTES;
use crate::base::message::{message, setting};
use crate::kernel::syntax::CsvSyntax;
use crate::table::chunk::{Chunk, ChunkColumn, Revision};
use crate::table::scratch::Scratch;
use crate::table::sizes::array_bytes;
use crate::table::source::{Source, SourceColumn, unique_names};
use crate::table::text::TextColumn;

/// The bytes that the cells of one long chunk may take.
const CHUNK_BYTES: usize = 2 << 20;
/// What a cell takes beside its text.
const CELL_BYTES: usize = 12;

/// Work that gives a chunk, on any thread.
pub type Part<'a> = Box<dyn FnOnce() -> Result<Chunk> + Send + 'a>;

/// The long chunks of a wide one. The first has all that the reader had to say.
pub struct Parts<'a> {
    pub chunks: Vec<Part<'a>>,
    /// About what their cells take, without the values.
    pub bytes: u64,
}

/// How one input is unpivoted.
pub struct Unpivot {
    completion: Completion,
    /// The positions of the columns that stay.
    kept: Vec<usize>,
    /// The columns of values all have one type of their own.
    has_typed_values: bool,
}

/// A long chunk's text, and where its cells are.
struct Cells {
    data: Vec<u8>,
    bounds: Vec<u32>,
    width: usize,
}

impl Cells {
    #[inline(always)]
    fn add(&mut self, parts: &[&[u8]]) -> [u32; 2] {
        let start = self.data.len() as u32;
        for part in parts.iter() {
            self.data.extend_from_slice(part);
        }
        [start, self.data.len() as u32]
    }

    #[inline(always)]
    fn set(&mut self, row: usize, column: usize, span: [u32; 2]) {
        self.bounds[2 * (row * self.width + column)..][..2].copy_from_slice(&span);
    }
}

/// Calls `each` with the text of some rows of a column.
fn visit(
    wide: &Chunk,
    position: usize,
    rows: &Range<usize>,
    scratch: &mut Scratch,
    mut each: impl FnMut(usize, &[u8]),
) -> Result<()> {
    let (column, rows) = match wide.array(position) {
        Some(array) => (
            TextColumn::of(&array.slice(rows.start, rows.len()))?,
            0..rows.len(),
        ),
        None => (wide.text(position)?, rows.clone()),
    };
    for (row, cell) in column.cells(rows, scratch).iter().enumerate() {
        each(row, cell);
    }
    Ok(())
}

impl Unpivot {
    pub fn of(wide: &Source, sample: &Chunk) -> Result<Unpivot> {
        let names = TimeNames::of(&wide.columns).ok_or_else(|| {
            Error::bad_input("none of its columns is named by a date, a month or a time of day")
                .with_help(message![
                    "leave out ",
                    setting("unpivot"),
                    ", or give the header's line with ",
                    setting("skipLines")
                ])
        })?;
        let of_values = names.positions();
        let completion = Completion::of(names, wide, sample)?;
        // All that a date says is in the timestamp, which is then the first to filter and partition by.
        let is_used_up =
            |position: &usize| matches!(completion.start, Start::Date(date) if date == *position);
        let others =
            (0..wide.columns.len()).filter(|position| of_values.binary_search(position).is_err());
        let type_of = |position: &usize| wide.columns[*position].data_type();
        let first_type = type_of(&of_values[0]);
        Ok(Unpivot {
            kept: others.filter(|position| !is_used_up(position)).collect(),
            has_typed_values: first_type.is_some()
                && of_values
                    .iter()
                    .all(|position| type_of(position) == first_type),
            completion,
        })
    }

    pub fn source(&self, mut wide: Source) -> Source {
        let added = ["timestamp", "value"].map(str::to_owned);
        let kept = || self.kept.iter().map(|position| &wide.columns[*position]);
        let names = unique_names(
            added
                .into_iter()
                .chain(kept().map(|column| column.name.clone()))
                .collect(),
        );
        let renamed = kept().zip(&names[2..]).map(|(column, name)| SourceColumn {
            name: name.clone(),
            ..column.clone()
        });
        let mut columns: Vec<SourceColumn> = renamed.collect();
        // The date's name may state its order or its zone.
        let label = |date: &SourceColumn| format!("{} {}", date.name, date.units).trim().to_owned();
        let units = match self.completion.start {
            Start::Date(date) => label(&wide.columns[date]),
            _ => String::new(),
        };
        columns.push(SourceColumn {
            is_dated: true,
            is_text: true,
            units,
            ..SourceColumn::untyped("timestamp")
        });
        let first_of_values = &wide.columns[self.completion.endings[0].position];
        columns.push(
            match first_of_values
                .data_type()
                .filter(|_| self.has_typed_values)
            {
                Some(data_type) => {
                    SourceColumn::typed(Arc::new(Field::new("value", data_type.clone(), true)))
                }
                None => SourceColumn::untyped("value"),
            },
        );
        wide.warnings
            .extend(self.completion.warnings.iter().cloned());
        // What a data frame stored of its columns no longer holds.
        Source {
            columns,
            metadata: Default::default(),
            ..wide
        }
    }

    pub fn parts(&self, mut wide: Chunk) -> Result<Parts<'_>> {
        if wide.rows == 0 || wide.revisions.iter().any(Revision::voids_its_chunk) {
            let notes = Chunk {
                rows: 0,
                grid: None,
                columns: Vec::new(),
                lines: None,
                typed_kinds: Vec::new(),
                ..wide
            };
            return Ok(Parts {
                chunks: vec![Box::new(|| Ok(notes))],
                bytes: 0,
            });
        }
        let mut notes = Some(Chunk {
            bad_records: std::mem::take(&mut wide.bad_records),
            remarks: std::mem::take(&mut wide.remarks),
            account: std::mem::take(&mut wide.account),
            revisions: std::mem::take(&mut wide.revisions),
            ..Chunk::default()
        });
        let lines: Option<Vec<u64>> = (0..wide.rows).map(|row| wide.place(row).line).collect();
        let (ranges, bytes) = self.ranges(&wide)?;
        let wide = Arc::new(Chunk { lines, ..wide });
        let part = |rows: Range<usize>| {
            let wide = wide.clone();
            let notes = notes.take().unwrap_or_default();
            Box::new(move || self.long_chunk(&wide, &rows, notes)) as Part<'_>
        };
        Ok(Parts {
            chunks: ranges.into_iter().map(part).collect(),
            bytes,
        })
    }

    /// The first rows of the long table.
    pub fn sample(&self, wide: Chunk) -> Result<Chunk> {
        self.parts(wide)?
            .chunks
            .into_iter()
            .next()
            .map_or_else(|| Ok(Chunk::default()), |part| part())
    }

    /// The cells that stay are in each long row, so a few wide rows can make a large chunk. It also gives the sum.
    fn ranges(&self, wide: &Chunk) -> Result<(Vec<Range<usize>>, u64)> {
        let mut row_bytes = vec![(self.kept.len() + 2) * CELL_BYTES; wide.rows];
        let mut scratch = Scratch::default();
        for position in self.kept.iter().chain(self.completion.start.positions()) {
            match wide
                .array(*position)
                .filter(|array| !TextColumn::holds(array.data_type()))
            {
                Some(array) => {
                    let mean = array_bytes(array) / wide.rows;
                    for bytes in row_bytes.iter_mut() {
                        *bytes += mean;
                    }
                }
                None => visit(
                    wide,
                    *position,
                    &(0..wide.rows),
                    &mut scratch,
                    |row, cell| row_bytes[row] += cell.len(),
                )?,
            }
        }
        let all_bytes = (row_bytes.iter().sum::<usize>() * self.completion.endings.len()) as u64;
        let mut ranges = Vec::new();
        let mut start = 0;
        let mut bytes = 0;
        for (row, row_bytes) in row_bytes.into_iter().enumerate() {
            let long_bytes = row_bytes * self.completion.endings.len();
            if long_bytes > MAX_RECORD_BYTES {
                return Err(
                    Error::limit("unpivoted, this row is longer than the limit of 64 MiB")
                        .at(wide.place(row)),
                );
            }
            bytes += long_bytes;
            if bytes >= CHUNK_BYTES || row + 1 == wide.rows {
                ranges.push(start..row + 1);
                start = row + 1;
                bytes = 0;
            }
        }
        Ok((ranges, all_bytes))
    }

    fn long_chunk(&self, wide: &Chunk, rows: &Range<usize>, notes: Chunk) -> Result<Chunk> {
        let endings = &self.completion.endings;
        let count = rows.len() * endings.len();
        let width = self.kept.len() + 2;
        let mut cells = Cells {
            data: Vec::new(),
            bounds: vec![0; 2 * width * count],
            width,
        };
        let mut scratch = Scratch::default();
        let wide_rows = || {
            rows.clone()
                .flat_map(|row| std::iter::repeat_n(row, endings.len()))
        };
        let mut columns = Vec::new();
        for (column, position) in self.kept.iter().enumerate() {
            let repeated = |array: &ArrayRef| {
                arrow_select::take::take(
                    array,
                    &UInt32Array::from_iter_values(wide_rows().map(|row| row as u32)),
                    None,
                )
            };
            columns.push(match wide.columns.get(*position) {
                Some(ChunkColumn::Array(array)) => ChunkColumn::Array(repeated(array)?),
                Some(ChunkColumn::Strings(array)) => ChunkColumn::Strings(repeated(array)?),
                _ => {
                    visit(wide, *position, rows, &mut scratch, |row, cell| {
                        let span = cells.add(&[cell]);
                        for ending in 0..endings.len() {
                            cells.set(row * endings.len() + ending, column, span)
                        }
                    })?;
                    ChunkColumn::InGrid(column)
                }
            });
        }
        columns.push(self.timestamps(wide, rows, &mut cells)?);
        columns.push(self.values(wide, rows, &mut cells)?);
        let kinds_of = |position: usize| {
            let is_text = matches!(wide.columns.get(position), Some(ChunkColumn::Strings(_)));
            let typed = wide.typed_kinds.get(position).copied().unwrap_or_default();
            if is_text {
                typed | CellKinds::TEXT
            } else {
                typed
            }
        };
        let of_values = endings
            .iter()
            .map(|ending| kinds_of(ending.position))
            .collect();
        let lines = wide_rows()
            .map(|row| wide.lines.as_ref().map_or(0, |lines| lines[row]))
            .collect();
        let long = Chunk::of_spans(cells.data, cells.bounds, lines, width, CsvSyntax::UNQUOTED);
        Ok(Chunk {
            rows: count,
            columns,
            typed_kinds: self
                .kept
                .iter()
                .map(|position| kinds_of(*position))
                .chain([CellKinds::empty(), of_values])
                .collect(),
            lines: wide.lines.as_ref().map_or(Some(Vec::new()), |_| long.lines),
            grid: long.grid,
            ..notes
        })
    }

    fn timestamps(
        &self,
        wide: &Chunk,
        rows: &Range<usize>,
        cells: &mut Cells,
    ) -> Result<ChunkColumn> {
        let Completion { start, endings, .. } = &self.completion;
        let column = self.kept.len();
        if let Start::None = start {
            let spans: Vec<[u32; 2]> = endings
                .iter()
                .map(|ending| cells.add(&[ending.text.as_bytes()]))
                .collect();
            for (row, span) in spans
                .iter()
                .cycle()
                .take(rows.len() * endings.len())
                .enumerate()
            {
                cells.set(row, column, *span);
            }
            return Ok(ChunkColumn::InGrid(column));
        }
        let mut starts = vec![Vec::new(); rows.len()];
        for position in start.positions() {
            let each = |row: usize, cell: &[u8]| {
                starts[row].push(String::from_utf8_lossy(cell).trim().to_owned())
            };
            visit(wide, *position, rows, &mut Scratch::default(), each)?;
        }
        let mut next_day = Vec::new();
        for (row, parts) in starts.iter().enumerate() {
            let Some(texts) = start.texts(&Vec::from_iter(parts.iter().map(String::as_str))) else {
                continue;
            };
            for (ending, long_row) in endings.iter().zip(row * endings.len()..) {
                let span = cells.add(&[
                    texts[usize::from(ending.is_later)].as_bytes(),
                    ending.text.as_bytes(),
                ]);
                cells.set(long_row, column, span);
                if ending.is_later && !matches!(start, Start::Year(_)) {
                    next_day.push(long_row);
                }
            }
        }
        if next_day.is_empty() {
            return Ok(ChunkColumn::InGrid(column));
        }
        let spans = cells.bounds[2 * column..].chunks(2 * cells.width);
        let texts = spans
            .map(|span| String::from_utf8_lossy(&cells.data[span[0] as usize..span[1] as usize]));
        Ok(ChunkColumn::Ends {
            array: Arc::new(StringArray::from_iter_values(texts)),
            next_day: next_day.into(),
        })
    }

    fn values(&self, wide: &Chunk, rows: &Range<usize>, cells: &mut Cells) -> Result<ChunkColumn> {
        let endings = &self.completion.endings;
        let arrays: Option<Vec<&dyn Array>> = endings
            .iter()
            .map(|ending| Some(wide.array(ending.position)?.as_ref()))
            .collect();
        if let Some(arrays) = arrays.filter(|_| self.has_typed_values) {
            let places = rows
                .clone()
                .flat_map(|row| (0..endings.len()).map(move |array| (array, row)));
            return Ok(ChunkColumn::Array(arrow_select::interleave::interleave(
                &arrays,
                &Vec::from_iter(places),
            )?));
        }
        let column = self.kept.len() + 1;
        let mut scratch = Scratch::default();
        for (index, ending) in endings.iter().enumerate() {
            visit(wide, ending.position, rows, &mut scratch, |row, cell| {
                let span = cells.add(&[cell]);
                cells.set(row * endings.len() + index, column, span);
            })?;
        }
        Ok(ChunkColumn::InGrid(column))
    }
}
