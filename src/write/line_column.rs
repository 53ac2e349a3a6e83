//! One column of text output. The usual cells are printed in place, and any other by the column's general writer.

use std::ops::Range;

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, TimestampMillisecondType};
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, TimeUnit};

use super::line_format::{LineFormat, is_formula};
use super::number_text::{Floats, Instants, Integers};
use crate::base::error::Result;
use crate::base::limits::SLACK;
use crate::kernel::appender::Appender;
use crate::kernel::lanes::{LANE, Lanes};

/// A separator or a key up to this long is copied in one step.
const SHORT_LEAD: usize = 16;

/// Appends any cell that is not null, and returns 1 if it was altered.
type GeneralWriter<'a> = Box<dyn FnMut(usize, &mut Vec<u8>) -> Result<u64> + 'a>;

/// How one column's cells are printed.
pub struct LineColumn<'a> {
    /// What stands before each, and then padding.
    lead: Vec<u8>,
    lead_len: usize,
    array: &'a ArrayRef,
    /// Also those that a type keeps elsewhere than in a bitmap.
    nulls: Option<NullBuffer>,
    general: GeneralWriter<'a>,
}

/// Where a run of cells is printed.
struct Printout<'a> {
    first_row: usize,
    null: &'a str,
    text: &'a mut Vec<u8>,
    /// Where in `text` the first cell starts, and each ends.
    bounds: &'a mut [usize],
}

impl<'a> LineColumn<'a> {
    pub fn new(
        mut lead: Vec<u8>,
        array: &'a ArrayRef,
        general: GeneralWriter<'a>,
    ) -> LineColumn<'a> {
        let lead_len = lead.len();
        lead.extend([0; SLACK]);
        LineColumn {
            lead,
            lead_len,
            array,
            nulls: array.logical_nulls(),
            general,
        }
    }

    /// Appends each cell after its lead, notes where they start and end, and returns how many were altered.
    #[inline(always)]
    pub fn print(
        &mut self,
        lanes: impl Lanes,
        run: Range<usize>,
        format: LineFormat,
        text: &mut Vec<u8>,
        bounds: &mut [usize],
    ) -> Result<u64> {
        let array = self.array;
        let first = run.start;
        let is_json = matches!(format, LineFormat::Json);
        let printout = Printout {
            first_row: first,
            null: if is_json { "null" } else { "" },
            text,
            bounds: &mut bounds[..=run.len()],
        };
        match array.data_type() {
            DataType::Utf8 => {
                let array = array.as_string::<i32>();
                let data = array.value_data();
                let offsets = &array.value_offsets()[first..];
                self.print_with(
                    printout,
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
                    printout,
                    #[inline(always)]
                    |at, out| integers.push(at, out),
                )
            }
            DataType::Float64 => {
                let floats = Floats::of(&array.as_primitive::<Float64Type>().values()[run]);
                self.print_with(
                    printout,
                    #[inline(always)]
                    |at, out| floats.push(at, out),
                )
            }
            DataType::Timestamp(TimeUnit::Millisecond, Some(_)) => {
                let instants =
                    Instants::of(&array.as_primitive::<TimestampMillisecondType>().values()[run]);
                self.print_with(
                    printout,
                    #[inline(always)]
                    |at, out| instants.push(at, is_json.into(), out),
                )
            }
            DataType::Boolean => {
                let truths = array.as_boolean().values();
                self.print_with(
                    printout,
                    #[inline(always)]
                    |at, out| {
                        let truth = usize::from(truths.value(first + at));
                        out.push_first([b"false", b"true "][truth], 5 - truth);
                        true
                    },
                )
            }
            _ => self.print_with(
                printout,
                #[inline(always)]
                |_, _| false,
            ),
        }
    }

    /// `quick` prints a usual cell by its place in the run, and for any other returns false with nothing written.
    #[inline(always)]
    fn print_with(
        &mut self,
        Printout {
            first_row,
            null,
            text,
            bounds,
        }: Printout<'_>,
        quick: impl Fn(usize, &mut Appender<'_>) -> bool,
    ) -> Result<u64> {
        let mut out = Appender::to(text);
        let mut cell = Vec::new();
        let mut altered = 0;
        let lead = &self.lead[..];
        let lead_len = self.lead_len;
        let nulls = self.nulls.as_ref();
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
    let mut at = start;
    let mut escaped = 0;
    let mut quoted = 0;
    loop {
        let bytes = data[at..].first_chunk()?;
        let in_cell = ((1_u64 << (end - at).min(LANE)) - 1) as u32;
        escaped |= (lanes.find(bytes, b'"') | lanes.within(bytes, 0, 0x1F)) & in_cell;
        match format {
            LineFormat::Json => {
                escaped |= lanes.find(bytes, b'\\') & in_cell;
                quoted = 1;
            }
            LineFormat::Delimited(form) => {
                let [.., separator, semicolon] = form.bytes_to_quote();
                quoted |= (lanes.find(bytes, separator) | lanes.find(bytes, semicolon)) & in_cell;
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
