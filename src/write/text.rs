//! CSV, TSV and JSON Lines.

use std::io::{self, Write as _};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, Int64Array, RecordBatch};
use arrow_schema::{DataType, SchemaRef};

use super::cell_text::{
    cell_writers, count_non_finite, json_options, push_json_lines, without_dictionaries,
};
use super::number_text::{push_short_float, push_small_integer};
use super::sink::{Out, Writer, nothing_to_write, output_error};
use crate::base::error::Result;
use crate::base::message::{Message, message, setting};
use crate::base::sync::lock;
use crate::base::wording::counted;
use crate::kernel::cpu::vectorised;
use crate::pipeline::ends::{OrderedWrite, Sink};
use crate::table::chunk::batch_bytes;

/// How a row becomes a line.
#[derive(Clone, Copy)]
pub enum LineFormat {
    Delimited {
        separator: u8,
        escapes_formulas: bool,
    },
    Json,
}

/// Compression around text. Each group is packed by itself, so that all threads share the work.
#[derive(Clone, Copy)]
pub enum TextPacking {
    Gzip,
    Zstd,
}

impl TextPacking {
    pub fn of_ending(ending: &str) -> Option<TextPacking> {
        [TextPacking::Gzip, TextPacking::Zstd]
            .into_iter()
            .find(|packing| packing.ending() == ending)
    }

    pub fn ending(self) -> &'static str {
        match self {
            TextPacking::Gzip => "gz",
            TextPacking::Zstd => "zst",
        }
    }

    fn pack(self, text: &[u8]) -> io::Result<Vec<u8>> {
        match self {
            TextPacking::Gzip => {
                let mut encoder =
                    flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(3));
                encoder.write_all(text).and_then(|()| encoder.finish())
            }
            TextPacking::Zstd => zstd::bulk::compress(text, 3),
        }
    }
}

/// Writes a line for each row.
pub struct TextWriter {
    out: Mutex<Out>,
    format: LineFormat,
    packing: Option<TextPacking>,
    /// Cells that were not written as they are: formulas in CSV, and NaN and infinities in JSON.
    altered: AtomicU64,
}

impl TextWriter {
    pub fn new(
        out: Out,
        format: LineFormat,
        packing: Option<TextPacking>,
        schema: &SchemaRef,
    ) -> Result<TextWriter> {
        let writer = TextWriter {
            out: Mutex::new(out),
            format,
            packing,
            altered: AtomicU64::new(0),
        };
        let mut header = Vec::new();
        if let LineFormat::Delimited {
            separator,
            escapes_formulas,
        } = format
        {
            schema.fields().iter().for_each(|field| {
                writer.push_field(field.name(), separator, escapes_formulas, &mut header)
            });
            end_line(&mut header, 0);
        }
        writer.write_in_turn(header)?()?;
        Ok(writer)
    }

    fn write_in_turn(&self, text: Vec<u8>) -> Result<OrderedWrite<'_>> {
        let bytes = match self.packing {
            Some(packing) => packing.pack(&text).map_err(output_error)?,
            None => text,
        };
        Ok(Box::new(move || {
            lock(&self.out).write_all(&bytes).map_err(output_error)
        }))
    }

    /// Appends a field and the separator.
    fn push_field(&self, text: &str, separator: u8, escapes_formulas: bool, out: &mut Vec<u8>) {
        let needs_quotes = needs_quotes(text.as_bytes(), separator);
        out.extend(needs_quotes.then_some(b'"'));
        if escapes_formulas && is_formula(text) {
            out.push(b'\'');
            self.altered.fetch_add(1, Ordering::Relaxed);
        }
        match needs_quotes {
            true => out.extend(text.replace('"', "\"\"").bytes().chain([b'"'])),
            false => out.extend_from_slice(text.as_bytes()),
        }
        out.push(separator);
    }

    fn push_delimited(
        &self,
        batch: &RecordBatch,
        separator: u8,
        escapes_formulas: bool,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let (batch, options) = (without_dictionaries(batch)?, json_options());
        let mut writers = cell_writers(&batch, &options)?;
        let columns: Vec<QuickColumn<'_>> = batch
            .columns()
            .iter()
            .map(|array| QuickColumn::of(array, separator))
            .collect();
        let mut text = String::new();
        for row in 0..batch.num_rows() {
            let start = out.len();
            for (write, column) in writers.iter_mut().zip(&columns) {
                match column {
                    QuickColumn::Text(array, _) if array.is_null(row) => {}
                    QuickColumn::Text(array, true) if !is_formula(array.value(row)) => {
                        out.extend_from_slice(array.value(row).as_bytes())
                    }
                    QuickColumn::Text(array, _) => {
                        self.push_field(array.value(row), separator, escapes_formulas, out);
                        continue;
                    }
                    QuickColumn::Integers(array)
                        if array.is_valid(row) && push_small_integer(array.value(row), out) => {}
                    QuickColumn::Floats(array)
                        if array.is_valid(row) && push_short_float(array.value(row), out) => {}
                    _ => {
                        text.clear();
                        write(row, &mut text)?;
                        if matches!(column, QuickColumn::Other) {
                            self.push_field(&text, separator, escapes_formulas, out);
                            continue;
                        }
                        out.extend_from_slice(text.as_bytes());
                    }
                }
                out.push(separator);
            }
            end_line(out, start);
        }
        Ok(())
    }
}

/// Semicolons and tabs get quotes too, as a spreadsheet may split at them.
#[inline(always)]
fn needs_quotes(text: &[u8], separator: u8) -> bool {
    let semicolon = if separator == b',' { b';' } else { separator };
    text.iter().fold(false, |any, byte| {
        [b'"', b'\n', b'\r', b'\t', separator, semicolon]
            .iter()
            .fold(any, |any, special| any | (byte == special))
    })
}

/// What is known of a whole column, which spares tests of its cells.
enum QuickColumn<'a> {
    /// With whether no cell needs quotes.
    Text(&'a arrow_array::StringArray, bool),
    Integers(&'a Int64Array),
    Floats(&'a arrow_array::Float64Array),
    /// Its text is never quoted, and never a formula.
    Plain,
    Other,
}

impl QuickColumn<'_> {
    fn of(array: &ArrayRef, separator: u8) -> QuickColumn<'_> {
        match array.data_type() {
            DataType::Utf8 => {
                let (array, offsets) = (
                    array.as_string::<i32>(),
                    array.as_string::<i32>().value_offsets(),
                );
                let text = &array.value_data()[offsets[0] as usize..offsets[array.len()] as usize];
                QuickColumn::Text(
                    array,
                    !vectorised(
                        #[inline(always)]
                        || needs_quotes(text, separator),
                    ),
                )
            }
            DataType::Int64 => QuickColumn::Integers(array.as_primitive()),
            DataType::Float64 => QuickColumn::Floats(array.as_primitive()),
            other if other.is_numeric() || other.is_temporal() => QuickColumn::Plain,
            _ => QuickColumn::Other,
        }
    }
}

/// Turns the last separator into a line end. A lone empty field gets quotes, or its row would be a blank line.
fn end_line(out: &mut Vec<u8>, start: usize) {
    out.truncate(start.max(out.len().saturating_sub(1)));
    out.extend_from_slice(if out.len() == start { b"\"\"\n" } else { b"\n" });
}

/// Whether a spreadsheet would run the text. A negative number or an offset such as `+05:30` is only data.
fn is_formula(text: &str) -> bool {
    let is_data = match text.as_bytes() {
        [first, ..] if first.is_ascii_alphanumeric() => true,
        [b'+' | b'-', h, hh, b':', m, mm] => {
            [h, hh, m, mm].iter().all(|digit| digit.is_ascii_digit())
        }
        [b'-', rest @ ..] => rest
            .iter()
            .all(|byte| byte.is_ascii_digit() || *byte == b'.'),
        _ => false,
    };
    !is_data
        && (text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']))
}

impl Sink for TextWriter {
    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        let mut text =
            Vec::with_capacity(batches.iter().map(batch_bytes).sum::<u64>() as usize * 2);
        for batch in &batches {
            match self.format {
                LineFormat::Delimited {
                    separator,
                    escapes_formulas,
                } => self.push_delimited(batch, separator, escapes_formulas, &mut text)?,
                LineFormat::Json => {
                    let lost: usize = batch
                        .columns()
                        .iter()
                        .map(|array| count_non_finite(array))
                        .sum();
                    self.altered.fetch_add(lost as u64, Ordering::Relaxed);
                    push_json_lines(batch, &mut text)?;
                }
            }
        }
        if text.is_empty() {
            Ok(nothing_to_write())
        } else {
            self.write_in_turn(text)
        }
    }
}

impl Writer for TextWriter {
    fn close(self: Box<Self>, _: &SchemaRef) -> Result<Vec<Message>> {
        lock(&self.out).flush().map_err(output_error)?;
        let count = self.altered.load(Ordering::Relaxed);
        let cells = counted(count, "cell");
        let warning = || match self.format {
            LineFormat::Delimited { .. } => {
                message![
                    format!("put a ' before {cells} that a spreadsheet would run as a formula; "),
                    setting("escapeFormulas").to(false),
                    " turns that off"
                ]
            }
            LineFormat::Json => format!(
                "wrote null for {cells} with NaN or an infinite number, which JSON cannot hold"
            )
            .into(),
        };
        Ok(Vec::from_iter((count > 0).then(warning)))
    }
}
