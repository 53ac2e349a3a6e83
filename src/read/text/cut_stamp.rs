//! A text that ends in the middle of its last timestamp, which may still be a valid one: `10:25` for `10:25:38`.

use crate::base::digits::whole_number;
use crate::base::error::Result;
use crate::layout::cell::{Class, has_digit};
use crate::table::chunk::{Chunk, LineRemark, Treatment};
use crate::table::scratch::Scratch;

/// No timestamp is longer.
pub const TAIL_BYTES: usize = 64;
const LEAST_WITNESSES: usize = 3;
const MOST_COMPARED: usize = 400;

/// Digits become `0`, and a word at most `aa`, as names of months differ in length.
fn shape(text: &[u8]) -> Vec<u8> {
    let of_byte = |byte: &u8| match byte {
        b'0'..=b'9' => b'0',
        b'a'..=b'z' | b'A'..=b'Z' | 0x80.. => b'a',
        b'+' => b'-',
        other => *other,
    };
    let mut shape = Vec::new();
    for symbol in text.trim_ascii().iter().map(of_byte) {
        if symbol != b'a' || !shape.ends_with(b"aa") {
            shape.push(symbol);
        }
    }
    shape
}

/// `tail` is the end of an input whose last line is not ended, and `last` its last chunk. `first` gives the first
/// rows, unless those are the same.
pub fn cut_timestamp(
    tail: &str,
    last: &Chunk,
    first: impl Fn() -> Result<Option<Chunk>>,
) -> Result<Option<LineRemark>> {
    let Some(row) = last.rows.checked_sub(1) else {
        return Ok(None);
    };
    for column in 0..last.columns.len() {
        let cells = last.text(column)?;
        let cell = cells.value(row);
        let cell = cell.trim();
        // In a log, what is left of the clock becomes the message.
        let Some(rest) = tail
            .rfind(cell)
            .map(|at| &tail[at..])
            .filter(|_| has_digit(cell))
        else {
            continue;
        };
        if !is_time(cell) && !cell.bytes().all(|byte| byte.is_ascii_digit()) {
            continue;
        }
        let first = first()?;
        let (witnesses, rows) = first
            .as_ref()
            .map_or((last, row), |first| (first, first.rows));
        let rows = rows.min(MOST_COMPARED);
        let own_shape = shape(cell.as_bytes());
        let rest_shape = shape(rest.as_bytes());
        let mut longer = 0;
        let mut is_usual = false;
        let last_line = last.place(row).line;
        witnesses
            .text(column)?
            .visit(rows, &mut Scratch::default(), |at, other| {
                let other_shape = shape(other);
                is_usual = other_shape == own_shape && witnesses.place(at).line != last_line;
                let is_longer =
                    other_shape.len() > rest_shape.len() && other_shape.starts_with(&rest_shape);
                longer += usize::from(is_longer && is_time(&String::from_utf8_lossy(other)));
                !is_usual
            });
        if !is_usual && longer >= LEAST_WITNESSES {
            return Ok(Some(LineRemark::of_line(
                Treatment::ReadCutTimestamp,
                last_line.unwrap_or(0),
                rest.as_bytes(),
            )));
        }
    }
    Ok(None)
}

/// Whether a cell holds a timestamp or a time of day.
fn is_time(cell: &str) -> bool {
    let clock = shape(cell.as_bytes());
    let is_clock = clock.starts_with(b"00:0") || clock.starts_with(b"0:0");
    is_clock || is_recent_epoch(cell) || Class::of(cell) == Class::Stamp
}

/// Unix time from 2001 to 2033, in seconds or a finer unit.
fn is_recent_epoch(cell: &str) -> bool {
    let whole = cell.trim().split('.').next().unwrap_or_default();
    matches!(whole.len(), 10 | 13 | 16 | 19)
        && whole.starts_with('1')
        && whole_number(whole.as_bytes()).is_some()
}
