//! CSV and JSON Lines.

use std::io::Write as _;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, Int64Array, RecordBatch};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_json::writer::{Encoder, EncoderFactory, EncoderOptions, NullableEncoder, make_encoder};
use arrow_schema::{ArrowError, DataType, FieldRef, SchemaRef, TimeUnit};

use super::{Out, Writer, output_error};
use crate::civil;
use crate::convert::pipeline::{Sink, Write, lock};
use crate::error::{Result, counted};

enum Format {
    Csv { escapes_formulas: bool },
    JsonLines,
}

pub struct TextWriter {
    out: Mutex<Out>,
    format: Format,
    /// Cells that were not written as they are: formulas in CSV, and infinities in JSON.
    altered: AtomicU64,
}

impl TextWriter {
    pub fn csv(out: Out, schema: &SchemaRef, escapes_formulas: bool) -> Result<TextWriter> {
        let writer =
            TextWriter { out: Mutex::new(out), format: Format::Csv { escapes_formulas }, altered: AtomicU64::new(0) };
        let mut header = Vec::new();
        for field in schema.fields() {
            writer.push_field(field.name(), escapes_formulas, &mut header);
        }
        end_line(&mut header, 0);
        lock(&writer.out).write_all(&header).map_err(output_error)?;
        Ok(writer)
    }

    pub fn json_lines(out: Out) -> TextWriter {
        TextWriter { out: Mutex::new(out), format: Format::JsonLines, altered: AtomicU64::new(0) }
    }

    /// Appends a field and a comma.
    fn push_field(&self, text: &str, escapes_formulas: bool, out: &mut Vec<u8>) {
        let needs_quotes = text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t'));
        out.extend(needs_quotes.then_some(b'"'));
        if escapes_formulas && is_formula(text) {
            out.push(b'\'');
            self.altered.fetch_add(1, Ordering::Relaxed);
        }
        match needs_quotes {
            true => out.extend(text.replace('"', "\"\"").bytes().chain([b'"'])),
            false => out.extend_from_slice(text.as_bytes()),
        }
        out.push(b',');
    }

    fn push_csv(&self, batch: &RecordBatch, escapes_formulas: bool, out: &mut Vec<u8>) -> Result<()> {
        let options = json_options();
        let mut columns = cell_writers(batch, &options)?;
        let is_text = |field: &FieldRef| !field.data_type().is_numeric() && !field.data_type().is_temporal();
        let guarded: Vec<bool> =
            batch.schema_ref().fields().iter().map(|field| escapes_formulas && is_text(field)).collect();
        let mut text = String::new();
        for row in 0..batch.num_rows() {
            let start = out.len();
            for (write, is_guarded) in columns.iter_mut().zip(&guarded) {
                text.clear();
                write(row, &mut text)?;
                self.push_field(&text, *is_guarded, out);
            }
            end_line(out, start);
        }
        Ok(())
    }
}

/// Turns the last comma into a line end. A lone empty field gets quotes, or its row would be a blank line.
fn end_line(out: &mut Vec<u8>, start: usize) {
    out.truncate(start.max(out.len().saturating_sub(1)));
    out.extend_from_slice(if out.len() == start { b"\"\"\n" } else { b"\n" });
}

/// Whether a spreadsheet would run the text. A negative number or an offset such as `+05:30` is only data.
fn is_formula(text: &str) -> bool {
    let is_data = match text.as_bytes() {
        [b'+' | b'-', h, hh, b':', m, mm] => [h, hh, m, mm].iter().all(|digit| digit.is_ascii_digit()),
        [b'-', rest @ ..] => rest.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.'),
        _ => false,
    };
    !is_data && (text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']))
}

/// Appends one column's cell as plain text; a null appends nothing.
pub type CellWriter<'a> = Box<dyn FnMut(usize, &mut String) -> Result<()> + 'a>;

pub fn cell_writers<'a>(batch: &'a RecordBatch, options: &'a EncoderOptions) -> Result<Vec<CellWriter<'a>>> {
    const PLAIN: FormatOptions<'static> = FormatOptions::new();
    let writer = |(field, array): (&'a FieldRef, &'a arrow_array::ArrayRef)| -> Result<CellWriter<'a>> {
        if let Some(instants) = Instants::of(array)? {
            return Ok(Box::new(move |row, text| {
                instants.push(row, text);
                Ok(())
            }));
        }
        if field.data_type().is_nested() {
            let mut encoder = make_encoder(field, array, options)?;
            return Ok(Box::new(move |row, text| {
                let mut json = Vec::new();
                if !encoder.is_null(row) {
                    encoder.encode(row, &mut json);
                }
                text.push_str(&String::from_utf8_lossy(&json));
                Ok(())
            }));
        }
        let formatter = ArrayFormatter::try_new(array, &PLAIN)?;
        Ok(Box::new(move |row, text| Ok(formatter.value(row).write(text)?)))
    };
    batch.schema_ref().fields().iter().zip(batch.columns()).map(writer).collect()
}

fn push_json_lines(batch: &RecordBatch, out: &mut Vec<u8>) -> Result<()> {
    let options = json_options();
    let mut columns = Vec::new();
    for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        let key =
            format!("{}{}:", if columns.is_empty() { "" } else { "," }, serde_json::Value::from(field.name().as_str()));
        columns.push((key, make_encoder(field, array, &options)?));
    }
    for row in 0..batch.num_rows() {
        out.push(b'{');
        for (key, encoder) in &mut columns {
            out.extend_from_slice(key.as_bytes());
            if encoder.is_null(row) { out.extend_from_slice(b"null") } else { encoder.encode(row, out) }
        }
        out.extend_from_slice(b"}\n");
    }
    Ok(())
}

/// A few rows as JSON objects, for a preview.
#[cfg(feature = "cli")]
pub fn json_rows(batches: &[RecordBatch]) -> Result<Vec<serde_json::Value>> {
    let mut lines = Vec::new();
    batches.iter().try_for_each(|batch| push_json_lines(batch, &mut lines))?;
    Ok(serde_json::Deserializer::from_slice(&lines).into_iter().map_while(std::result::Result::ok).collect())
}

pub fn json_options() -> EncoderOptions {
    EncoderOptions::default().with_explicit_nulls(true).with_encoder_factory(Arc::new(InstantsAsText))
}

/// Timestamps that have a zone, which are printed in stampsift's one way.
struct Instants {
    counts: Int64Array,
    unit: TimeUnit,
    text: String,
}

impl Instants {
    fn of(array: &dyn Array) -> std::result::Result<Option<Instants>, ArrowError> {
        let DataType::Timestamp(unit, Some(_)) = array.data_type() else { return Ok(None) };
        let counts = arrow_cast::cast(array, &DataType::Int64)?.as_primitive::<Int64Type>().clone();
        Ok(Some(Instants { counts, unit: *unit, text: String::new() }))
    }

    fn push(&self, row: usize, text: &mut String) {
        let count = self.counts.value(row);
        let millis = match self.unit {
            TimeUnit::Second => count.saturating_mul(1000),
            TimeUnit::Millisecond => count,
            TimeUnit::Microsecond => count.div_euclid(1000),
            TimeUnit::Nanosecond => count.div_euclid(1_000_000),
        };
        if self.counts.is_valid(row) {
            civil::push_instant(text, millis);
        }
    }
}

impl Encoder for Instants {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        let mut text = std::mem::take(&mut self.text);
        text.clear();
        self.push(row, &mut text);
        [&b"\""[..], text.as_bytes(), b"\""].iter().for_each(|part| out.extend_from_slice(part));
        self.text = text;
    }
}

#[derive(Debug)]
struct InstantsAsText;

impl EncoderFactory for InstantsAsText {
    fn make_default_encoder<'a>(
        &self,
        _: &'a FieldRef,
        array: &'a dyn Array,
        _: &'a EncoderOptions,
    ) -> std::result::Result<Option<NullableEncoder<'a>>, ArrowError> {
        Ok(Instants::of(array)?.map(|instants| NullableEncoder::new(Box::new(instants), array.nulls().cloned())))
    }
}

impl Sink for TextWriter {
    fn encode(&self, batches: Vec<RecordBatch>) -> Result<Write<'_>> {
        let mut text = Vec::new();
        for batch in &batches {
            match self.format {
                Format::Csv { escapes_formulas } => self.push_csv(batch, escapes_formulas, &mut text)?,
                Format::JsonLines => {
                    let floats = batch.columns().iter().filter_map(|column| column.as_primitive_opt::<Float64Type>());
                    let infinities = floats.flatten().flatten().filter(|number| number.is_infinite());
                    self.altered.fetch_add(infinities.count() as u64, Ordering::Relaxed);
                    push_json_lines(batch, &mut text)?;
                }
            }
        }
        Ok(Box::new(move || lock(&self.out).write_all(&text).map_err(output_error)))
    }
}

impl Writer for TextWriter {
    fn close(self: Box<Self>, _: &SchemaRef) -> Result<Vec<String>> {
        lock(&self.out).flush().map_err(output_error)?;
        let count = self.altered.load(Ordering::Relaxed);
        let cells = counted(count, "cell");
        let warning = || match self.format {
            Format::Csv { .. } => format!(
                "put a ' before {cells} that a spreadsheet would run as a formula; --no-escape-formulas turns that off"
            ),
            Format::JsonLines => format!("wrote null for {cells} with an infinite number, which JSON cannot hold"),
        };
        Ok(Vec::from_iter((count > 0).then(warning)))
    }
}
