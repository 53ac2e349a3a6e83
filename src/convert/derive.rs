//! Makes the columns that settings derive from a chunk's stored ones.

use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, BooleanArray, StringArray};

use crate::base::civil;
use crate::base::error::{Error, ErrorKind, Result};
use crate::bind::reshape::Derivation;
use crate::detect::traits::month_named;
use crate::parse::interval::split_interval;
use crate::parse::nulls::{NullMarkers, unwrap_text};
use crate::table::chunk::{Chunk, ChunkColumn};
use crate::table::scratch::Scratch;

/// Gives the chunk the derived columns in place of the stored ones.
pub fn derive_columns(
    chunk: &mut Chunk,
    derivations: &[Derivation],
    scratch: &mut Scratch,
) -> Result<()> {
    chunk.columns = derivations
        .iter()
        .map(|derivation| derive(chunk, derivation, scratch))
        .collect::<Result<_>>()?;
    Ok(())
}

fn derive(chunk: &Chunk, derivation: &Derivation, scratch: &mut Scratch) -> Result<ChunkColumn> {
    let half = |cell: &str, is_end: bool, out: &mut String| {
        out.push_str(
            split_interval(cell).map_or(cell, |(start, end)| if is_end { end } else { start }),
        )
    };
    let array: ArrayRef = match derivation {
        Derivation::Stored(position) => {
            let absent = || ChunkColumn::Array(Arc::new(StringArray::new_null(chunk.rows)));
            return Ok(chunk.columns.get(*position).cloned().unwrap_or_else(absent));
        }
        Derivation::Member(parent, position) => {
            let parent = typed(chunk, parent, scratch)?;
            let is_null =
                BooleanArray::from_iter((0..parent.len()).map(|row| Some(parent.is_null(row))));
            arrow_select::nullif::nullif(parent.as_struct().column(*position), &is_null)?
        }
        Derivation::Unpacked(dictionary) => {
            let dictionary = typed(chunk, dictionary, scratch)?;
            arrow_cast::cast(
                &dictionary,
                dictionary.as_any_dictionary().values().data_type(),
            )?
        }
        Derivation::Trimmed(whole) => {
            return rewritten(chunk, whole, scratch, |cell, out| {
                out.push_str(&String::from_utf8_lossy(unwrap_text(cell.as_bytes())))
            });
        }
        Derivation::IntervalStart(whole) => {
            return rewritten(chunk, whole, scratch, |cell, out| half(cell, false, out));
        }
        Derivation::IntervalEnd(whole) => {
            return rewritten(chunk, whole, scratch, |cell, out| half(cell, true, out));
        }
        Derivation::Joined {
            parts,
            has_day_of_year,
        } => {
            let parts = parts
                .iter()
                .map(|part| rewritten(chunk, part, scratch, |cell, out| out.push_str(cell.trim())));
            Arc::new(joined(
                &parts.collect::<Result<Vec<_>>>()?,
                *has_day_of_year,
                chunk.rows,
            ))
        }
        Derivation::Constant(text) => Arc::new(StringArray::from_iter_values(std::iter::repeat_n(
            text, chunk.rows,
        ))),
    };
    Ok(ChunkColumn::Array(array))
}

fn typed(chunk: &Chunk, derivation: &Derivation, scratch: &mut Scratch) -> Result<ArrayRef> {
    match derive(chunk, derivation, scratch)? {
        ChunkColumn::Array(array) => Ok(array),
        _ => Err(Error::new(ErrorKind::Bug, "a typed column arrived as text")),
    }
}

/// A column with each cell's text rewritten. A cell that is left empty is null.
fn rewritten(
    chunk: &Chunk,
    from: &Derivation,
    scratch: &mut Scratch,
    rewrite: impl Fn(&str, &mut String),
) -> Result<ChunkColumn> {
    let source = derive(chunk, from, scratch)?;
    let (mut builder, mut text) = (StringBuilder::new(), String::new());
    chunk
        .text_of(Some(&source))?
        .visit(chunk.rows, scratch, |_, cell| {
            text.clear();
            rewrite(&String::from_utf8_lossy(cell), &mut text);
            builder.append_option((!text.is_empty()).then_some(&text));
            true
        });
    let array = Arc::new(builder.finish());
    Ok(if matches!(source, ChunkColumn::Strings(_)) {
        ChunkColumn::Strings(array)
    } else {
        ChunkColumn::Array(array)
    })
}

/// Parts as one text in the order of ISO 8601. A part that is no number stays as it is, and so makes a bad value.
fn joined(parts: &[ChunkColumn], has_day_of_year: bool, rows: usize) -> StringArray {
    const MARKS: [&str; 6] = ["", "-", "-", "T", ":", ":"];
    let (nulls, mut text) = (NullMarkers::new(None), String::new());
    let parts: Vec<&StringArray> = parts
        .iter()
        .filter_map(|part| part.array()?.as_string_opt())
        .collect();
    let mut builder = StringBuilder::new();
    for row in 0..rows {
        text.clear();
        let cells = || {
            parts.iter().map(|part| {
                if part.is_valid(row) {
                    part.value(row)
                } else {
                    ""
                }
            })
        };
        for (index, cell) in cells().enumerate() {
            let is_day_of_year = has_day_of_year && index == 1;
            let rank = if has_day_of_year && index > 1 {
                index + 1
            } else {
                index
            };
            let (whole, fraction) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
            text.push_str(MARKS.get(rank).unwrap_or(&":"));
            match whole
                .parse::<i64>()
                .ok()
                .or(month_named(cell).filter(|_| rank == 1).map(i64::from))
            {
                Some(number) if rank > 0 => {
                    civil::push_padded(&mut text, number, if is_day_of_year { 3 } else { 2 })
                }
                _ => text.push_str(whole),
            }
            if fraction.bytes().any(|digit| digit != b'0') {
                text.extend([".", fraction]);
            }
        }
        // An hour alone would leave a day of the year without a format.
        if has_day_of_year && parts.len() == 3 {
            text.push_str(":00");
        }
        builder
            .append_option((!cells().all(|cell| nulls.is_null(cell.as_bytes()))).then_some(&text));
    }
    builder.finish()
}
