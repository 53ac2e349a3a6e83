//! Rows as lines of CSV, TSV or JSON.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_array::RecordBatch;
use arrow_json::writer::make_encoder;
use arrow_schema::Schema;
use serde_json::Value;

use super::cell_json::{NotFinite, json_options};
use super::cell_text::{cell_writers, with_plain_columns};
use super::line_column::LineColumn;
use super::line_format::LineFormat;
use super::number_text::RUN;
use crate::base::error::Result;
use crate::base::limits::SLACK;
use crate::kernel::appender::Appender;
use crate::kernel::cpu::with_lanes;
use crate::kernel::lanes::{LANE, Lanes};

impl LineFormat {
    /// Returns the number of names that are not written as they are.
    pub fn push_header(self, schema: &Schema, out: &mut Vec<u8>) -> u64 {
        let LineFormat::Delimited(form) = self else {
            return 0;
        };
        let start = out.len();
        let mut altered = 0;
        for (index, field) in schema.fields().iter().enumerate() {
            if index > 0 {
                out.push(form.separator);
            }
            altered += form.push_field(field.name(), out);
        }
        self.end_line(start, &mut Appender::to(out));
        altered
    }

    /// Returns the number of cells that are not written as they are: formulas in CSV, and NaN and infinities in JSON.
    pub fn push_rows(self, batch: &RecordBatch, out: &mut Vec<u8>) -> Result<u64> {
        let batch = with_plain_columns(batch)?;
        let nulled = Arc::<AtomicU64>::default();
        let options = json_options(match self {
            LineFormat::Delimited(_) => NotFinite::AsWords,
            LineFormat::Json => NotFinite::AsNull(nulled.clone()),
        });
        let fields = batch.schema_ref().fields().iter().zip(batch.columns());
        let mut columns = Vec::new();
        match self {
            LineFormat::Delimited(form) => {
                for ((field, array), mut write) in fields.zip(cell_writers(&batch, &options)?) {
                    let is_plain =
                        field.data_type().is_numeric() || field.data_type().is_temporal();
                    let mut text = String::new();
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
                    columns.push(LineColumn::new(lead, array, Box::new(general)));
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
                    columns.push(LineColumn::new(lead.into(), array, Box::new(general)));
                }
            }
        }
        let altered =
            with_lanes!(|lanes| self.push_columns(lanes, &mut columns, batch.num_rows(), out))?;
        Ok(altered + nulled.load(Ordering::Relaxed))
    }

    #[inline(always)]
    fn push_columns(
        self,
        lanes: impl Lanes,
        columns: &mut [LineColumn<'_>],
        rows: usize,
        out: &mut Vec<u8>,
    ) -> Result<u64> {
        // PERF: a run of rows is printed column by column, in loops that each do one thing, and then put together.
        let mut text = Vec::new();
        let mut bounds = vec![[0; RUN + 1]; columns.len()];
        let mut altered = 0;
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

/// A few rows as JSON objects.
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

    use arrow_array::{
        ArrayRef, BooleanArray, Float64Array, Int64Array, StringArray, TimestampMillisecondArray,
    };

    use super::*;
    use crate::write::line_format::Delimited;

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
            let batch = RecordBatch::try_from_iter([("x", array.clone())]).unwrap();
            let options = json_options(NotFinite::AsWords);
            let printed = |format: LineFormat| {
                let mut out = Vec::new();
                format.push_rows(&batch, &mut out).unwrap();
                out
            };
            let mut encoder =
                make_encoder(&batch.schema_ref().fields()[0], &array, &options).unwrap();
            let mut json = Vec::new();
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
                let mut write = cell_writers(&batch, &options).unwrap().remove(0);
                let mut csv = Vec::new();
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
