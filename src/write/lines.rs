//! Rows as lines of CSV, TSV or JSON. The usual cells are printed in place, and any other by its column's general writer.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, TimestampMillisecondType};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_json::writer::make_encoder;
use arrow_schema::{DataType, Schema, TimeUnit};
use serde_json::Value;

use super::cell_text::{cell_writers, count_non_finite, json_options, with_plain_columns};
use super::number_text::{Floats, Instants, Integers, RUN};
use crate::base::error::Result;
use crate::base::limits::SLACK;
use crate::kernel::appender::Appender;
use crate::kernel::cpu::with_lanes;
use crate::kernel::lanes::{LANE, Lanes};

/// A separator or a key up to this long is copied in one step.
const SHORT_LEAD: usize = 16;

/// How a row becomes a line.
#[derive(Clone, Copy)]
pub enum LineFormat {
    Delimited(Delimited),
    Json,
}

/// The form of CSV or TSV.
#[derive(Clone, Copy)]
pub struct Delimited {
    pub separator: u8,
    pub escapes_formulas: bool,
}

impl LineFormat {
    /// Returns the number of names that are not written as they are.
    pub fn push_header(self, schema: &Schema, out: &mut Vec<u8>) -> u64 {
        let LineFormat::Delimited(form) = self else {
            return 0;
        };
        let (start, mut altered) = (out.len(), 0);
        for (index, field) in schema.fields().iter().enumerate() {
            out.extend((index > 0).then_some(form.separator));
            altered += form.push_field(field.name(), out);
        }
        self.end_line(start, &mut Appender::to(out));
        altered
    }

    /// Returns the number of cells that are not written as they are: formulas in CSV, and NaN and infinities in JSON.
    pub fn push_rows(self, batch: &RecordBatch, out: &mut Vec<u8>) -> Result<u64> {
        let (batch, options) = (with_plain_columns(batch)?, json_options());
        let fields = batch.schema_ref().fields().iter().zip(batch.columns());
        let (mut columns, mut altered) = (Vec::new(), 0);
        match self {
            LineFormat::Delimited(form) => {
                for ((field, array), mut write) in fields.zip(cell_writers(&batch, &options)?) {
                    let (is_plain, mut text) = (
                        field.data_type().is_numeric() || field.data_type().is_temporal(),
                        String::new(),
                    );
                    let general = move |row, out: &mut Vec<u8>| {
                        text.clear();
                        write(row, &mut text)?;
                        if is_plain {
                            out.extend_from_slice(text.as_bytes());
                        }
                        Ok(if is_plain {
                            0
                        } else {
                            form.push_field(&text, out)
                        })
                    };
                    let lead = Vec::from_iter((!columns.is_empty()).then_some(form.separator));
                    columns.push(Column::new(lead, array, Box::new(general)));
                }
            }
            LineFormat::Json => {
                for (field, array) in fields {
                    let mut encoder = make_encoder(field, array, &options)?;
                    let general = move |row, out: &mut Vec<u8>| {
                        encoder.encode(row, out);
                        Ok(0)
                    };
                    let lead = format!(
                        "{}{}:",
                        if columns.is_empty() { "{" } else { "," },
                        Value::from(field.name().as_str())
                    );
                    columns.push(Column::new(lead.into(), array, Box::new(general)));
                    altered += count_non_finite(array) as u64;
                }
            }
        }
        Ok(altered
            + with_lanes!(|lanes| self.push_columns(lanes, &mut columns, batch.num_rows(), out))?)
    }

    #[inline(always)]
    fn push_columns(
        self,
        lanes: impl Lanes,
        columns: &mut [Column<'_>],
        rows: usize,
        out: &mut Vec<u8>,
    ) -> Result<u64> {
        // PERF: a run of rows is printed column by column, in loops that each do one thing, and then put together.
        let (mut text, mut bounds, mut altered) =
            (Vec::new(), vec![[0; RUN + 1]; columns.len()], 0);
        for run in (0..rows)
            .step_by(RUN)
            .map(|start| start..rows.min(start + RUN))
        {
            text.clear();
            for (column, bounds) in columns.iter_mut().zip(&mut bounds) {
                altered += column.print(lanes, run.clone(), self, &mut text, bounds)?;
            }
            text.extend([0; SLACK]);
            let mut out = Appender::to(out);
            for row in 0..run.len().min(RUN) {
                let start = out.len();
                for bounds in &bounds {
                    match (
                        bounds[row + 1] - bounds[row],
                        text.get(bounds[row]..bounds[row] + LANE),
                    ) {
                        (len @ ..=LANE, Some(bytes)) => out.push_first(bytes, len),
                        (len, _) => out.push_span(&text, bounds[row], len),
                    }
                }
                self.end_line(start, &mut out);
            }
        }
        Ok(altered)
    }

    /// A lone empty field gets quotes, or its row would be a blank line.
    #[inline(always)]
    fn end_line(self, start: usize, out: &mut Appender<'_>) {
        match (self, out.len() == start) {
            (LineFormat::Json, true) => out.push(b"{}\n"),
            (LineFormat::Json, false) => out.push(b"}\n"),
            (_, true) => out.push(b"\"\"\n"),
            (_, false) => out.push(b"\n"),
        }
    }
}

impl Delimited {
    /// Semicolons and tabs get quotes too, as a spreadsheet may split at them.
    #[inline(always)]
    fn bytes_to_quote(self) -> [u8; 5] {
        let semicolon = if self.separator == b',' {
            b';'
        } else {
            self.separator
        };
        [b'\n', b'\r', b'\t', self.separator, semicolon]
    }

    /// Returns 1 if the text was a formula and has been escaped.
    fn push_field(self, text: &str, out: &mut Vec<u8>) -> u64 {
        let needs_quotes = text
            .bytes()
            .any(|byte| byte == b'"' || self.bytes_to_quote().contains(&byte));
        let is_escaped = self.escapes_formulas && is_formula(text);
        out.extend(needs_quotes.then_some(b'"'));
        out.extend(is_escaped.then_some(b'\''));
        for piece in text.split_inclusive('"') {
            out.extend_from_slice(piece.as_bytes());
            out.extend(piece.ends_with('"').then_some(b'"'));
        }
        out.extend(needs_quotes.then_some(b'"'));
        is_escaped.into()
    }
}

/// Whether a spreadsheet would run the text. A negative number or an offset such as `+05:30` is only data.
fn is_formula(text: &str) -> bool {
    let is_data = match text.as_bytes() {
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

/// Appends any cell that is not null, and returns 1 if it was altered.
type GeneralWriter<'a> = Box<dyn FnMut(usize, &mut Vec<u8>) -> Result<u64> + 'a>;

/// How one column's cells are printed.
struct Column<'a> {
    /// What stands before each, and then padding.
    lead: Vec<u8>,
    lead_len: usize,
    array: &'a ArrayRef,
    general: GeneralWriter<'a>,
}

impl<'a> Column<'a> {
    fn new(mut lead: Vec<u8>, array: &'a ArrayRef, general: GeneralWriter<'a>) -> Column<'a> {
        let lead_len = lead.len();
        lead.extend([0; SLACK]);
        Column {
            lead,
            lead_len,
            array,
            general,
        }
    }

    /// Appends each cell after its lead, notes where they start and end, and returns how many were altered.
    #[inline(always)]
    fn print(
        &mut self,
        lanes: impl Lanes,
        run: Range<usize>,
        format: LineFormat,
        text: &mut Vec<u8>,
        bounds: &mut [usize],
    ) -> Result<u64> {
        let (array, first, is_json) = (self.array, run.start, matches!(format, LineFormat::Json));
        let (null, bounds) = (if is_json { "null" } else { "" }, &mut bounds[..=run.len()]);
        match array.data_type() {
            DataType::Utf8 => {
                let array = array.as_string::<i32>();
                let (data, offsets) = (array.value_data(), &array.value_offsets()[first..]);
                self.print_with(
                    first,
                    null,
                    text,
                    bounds,
                    #[inline(always)]
                    |at, out| {
                        push_text(
                            lanes,
                            data,
                            offsets[at] as usize..offsets[at + 1] as usize,
                            format,
                            out,
                        )
                        .is_some()
                    },
                )
            }
            DataType::Int64 => {
                let integers = Integers::of(&array.as_primitive::<Int64Type>().values()[run]);
                self.print_with(
                    first,
                    null,
                    text,
                    bounds,
                    #[inline(always)]
                    |at, out| integers.push(at, out),
                )
            }
            DataType::Float64 => {
                let floats = Floats::of(&array.as_primitive::<Float64Type>().values()[run]);
                self.print_with(
                    first,
                    null,
                    text,
                    bounds,
                    #[inline(always)]
                    |at, out| floats.push(at, out),
                )
            }
            DataType::Timestamp(TimeUnit::Millisecond, Some(_)) => {
                let instants =
                    Instants::of(&array.as_primitive::<TimestampMillisecondType>().values()[run]);
                self.print_with(
                    first,
                    null,
                    text,
                    bounds,
                    #[inline(always)]
                    |at, out| instants.push(at, is_json.into(), out),
                )
            }
            DataType::Boolean => {
                let truths = array.as_boolean().values();
                self.print_with(
                    first,
                    null,
                    text,
                    bounds,
                    #[inline(always)]
                    |at, out| {
                        let truth = usize::from(truths.value(first + at));
                        out.push_first([b"false", b"true "][truth], 5 - truth);
                        true
                    },
                )
            }
            _ => self.print_with(
                first,
                null,
                text,
                bounds,
                #[inline(always)]
                |_, _| false,
            ),
        }
    }

    /// `quick` prints a usual cell by its place in the run, and for any other returns false with nothing written.
    #[inline(always)]
    fn print_with(
        &mut self,
        first_row: usize,
        null: &str,
        text: &mut Vec<u8>,
        bounds: &mut [usize],
        quick: impl Fn(usize, &mut Appender<'_>) -> bool,
    ) -> Result<u64> {
        let (mut out, mut cell, mut altered) = (Appender::to(text), Vec::new(), 0);
        let (lead, lead_len, nulls) = (&self.lead[..], self.lead_len, self.array.nulls());
        bounds[0] = out.len();
        for (at, end) in bounds[1..].iter_mut().enumerate() {
            match lead_len {
                ..=SHORT_LEAD => out.push_first(&lead[..SHORT_LEAD], lead_len),
                _ => out.push_span(lead, 0, lead_len),
            }
            if nulls.is_some_and(|nulls| nulls.is_null(first_row + at)) {
                out.push_first(b"null", null.len());
            } else if !quick(at, &mut out) {
                std::hint::cold_path();
                cell.clear();
                altered += (self.general)(first_row + at, &mut cell)?;
                out.push(&cell);
            }
            *end = out.len();
        }
        Ok(altered)
    }
}

/// `None`, with nothing written, for a text that needs more than quotes around it.
#[inline(always)]
fn push_text(
    lanes: impl Lanes,
    data: &[u8],
    span: Range<usize>,
    format: LineFormat,
    out: &mut Appender<'_>,
) -> Option<()> {
    let Range { start, end } = span;
    let (mut at, mut escaped, mut quoted) = (start, 0, 0);
    loop {
        let (bytes, own) = (
            data[at..].first_chunk()?,
            ((1_u64 << (end - at).min(LANE)) - 1) as u32,
        );
        escaped |= (lanes.find(bytes, b'"') | lanes.within(bytes, 0, 0x1F)) & own;
        match format {
            LineFormat::Json => (escaped, quoted) = (escaped | lanes.find(bytes, b'\\') & own, 1),
            LineFormat::Delimited(form) => {
                let [.., separator, semicolon] = form.bytes_to_quote();
                quoted |= (lanes.find(bytes, separator) | lanes.find(bytes, semicolon)) & own;
            }
        }
        at += LANE;
        if at >= end {
            break;
        }
    }
    let may_be_formula = matches!(format, LineFormat::Delimited(form) if form.escapes_formulas)
        && !matches!(data[start], b'0'..=b'9' | b'A'..=b'~');
    if escaped != 0
        || may_be_formula && std::str::from_utf8(&data[start..end]).is_ok_and(is_formula)
    {
        return None;
    }
    out.push_first(b"\"", usize::from(quoted != 0));
    out.push_span(data, start, end - start);
    out.push_first(b"\"", usize::from(quoted != 0));
    Some(())
}

/// A few rows as JSON objects, for a preview.
#[cfg(feature = "cli")]
pub fn json_rows(batches: &[RecordBatch]) -> Result<Vec<Value>> {
    let mut lines = Vec::new();
    for batch in batches {
        LineFormat::Json.push_rows(batch, &mut lines)?;
    }
    Ok(serde_json::Deserializer::from_slice(&lines)
        .into_iter()
        .map_while(std::result::Result::ok)
        .collect())
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::{
        BooleanArray, Float64Array, Int64Array, StringArray, TimestampMillisecondArray,
    };

    use super::*;

    #[test]
    fn cells_are_printed_in_place_as_the_general_writers_print_them() {
        let mut random = fastrand::Rng::with_seed(20);
        let pieces = [
            "a",
            "a long stretch of text",
            "é",
            ",",
            ";",
            "\t",
            "\n",
            "\"",
            "\\",
            "=",
            "-",
            " ",
            "\u{a0}",
            "1",
            "\u{1}",
        ];
        let text = |_| {
            Some(
                (0..random.usize(..5))
                    .map(|_| pieces[random.usize(..pieces.len())])
                    .collect::<String>(),
            )
            .filter(|text| text != "a")
        };
        let texts: StringArray = (0..5000).map(text).collect();
        let numbers: Vec<i64> = (0..5000)
            .map(|_| random.i64(..) >> random.u32(14..64))
            .collect();
        let columns: [ArrayRef; 5] = [
            Arc::new(texts),
            Arc::new(Float64Array::from_iter_values(
                numbers
                    .iter()
                    .map(|number| *number as f64 / 10_f64.powi(random.i32(0..6))),
            )),
            Arc::new(
                numbers
                    .iter()
                    .map(|number| (number % 3 != 0).then_some(number % 2 == 0))
                    .collect::<BooleanArray>(),
            ),
            Arc::new(TimestampMillisecondArray::from(numbers.clone()).with_timezone("UTC")),
            Arc::new(Int64Array::from(numbers)),
        ];
        for array in columns {
            let (batch, options) = (
                RecordBatch::try_from_iter([("x", array.clone())]).unwrap(),
                json_options(),
            );
            let printed = |format: LineFormat| {
                let mut out = Vec::new();
                format.push_rows(&batch, &mut out).unwrap();
                out
            };
            let (mut encoder, mut json) = (
                make_encoder(&batch.schema_ref().fields()[0], &array, &options).unwrap(),
                Vec::new(),
            );
            for row in 0..array.len() {
                json.extend(b"{\"x\":");
                if array.is_null(row) {
                    json.extend(b"null")
                } else {
                    encoder.encode(row, &mut json)
                }
                json.extend(b"}\n");
            }
            assert!(printed(LineFormat::Json) == json, "{}", array.data_type());
            for (separator, escapes_formulas) in [(b',', true), (b'\t', false)] {
                let form = Delimited {
                    separator,
                    escapes_formulas: escapes_formulas && array.data_type().is_string(),
                };
                let (mut write, mut csv) = (
                    cell_writers(&batch, &options).unwrap().remove(0),
                    Vec::new(),
                );
                for row in 0..array.len() {
                    let mut text = String::new();
                    write(row, &mut text).unwrap();
                    form.push_field(&text, &mut csv);
                    csv.extend(if text.is_empty() {
                        &b"\"\"\n"[..]
                    } else {
                        b"\n"
                    });
                }
                assert!(
                    printed(LineFormat::Delimited(form)) == csv,
                    "{}",
                    array.data_type()
                );
            }
        }
    }
}
