//! A few bytes of a sheet can refer to a long shared text, so a piece of XML may stand for thousands of times its size.

use super::strings::SharedStrings;
use super::xml::AfterEach;
use crate::base::error::Result;
use crate::read::text::cut::{Framing, Piece};

const MOST_TEXT_BYTES: usize = 4 << 20;
/// `<c t="s"><v>0</v></c>`.
const LEAST_CELL_BYTES: usize = 21;
/// The last part keeps this many rows, as a footer is looked for in it.
const LEAST_LAST_ROWS: usize = 64;

/// Cuts a piece between rows, into parts whose shared texts add up to a few megabytes each.
pub fn parts_of(piece: Piece, strings: &SharedStrings) -> Result<Vec<Piece>> {
    if piece.data.len() / LEAST_CELL_BYTES * strings.longest() <= MOST_TEXT_BYTES {
        return Ok(vec![piece]);
    }
    let rows = AfterEach("row");
    let mut limit = piece.data.len();
    for _ in (0..LEAST_LAST_ROWS).filter(|_| piece.is_last) {
        limit = rows
            .last_end(&piece.data[..limit], 0)?
            .map_or(0, |end| end - 1);
    }
    let mut parts = Vec::new();
    let mut start = 0;
    let mut carried = piece.carried;
    let mut text_bytes = 0;
    // Any whole number is taken for a reference, which is quick and errs on the safe side.
    for at in memchr::memmem::find_iter(&piece.data[..limit], b"v>") {
        let value = &piece.data[at + 2..];
        let digits = value
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        text_bytes += strings.get(&value[..digits]).map_or(0, <[u8]>::len);
        if text_bytes <= MOST_TEXT_BYTES {
            continue;
        }
        text_bytes = 0;
        if let Some(len) = rows.last_end(&piece.data[start..at], 0)? {
            let data = piece.data[start..start + len].to_vec();
            let next_carried = rows.carry(&data, carried);
            parts.push(Piece {
                data,
                carried,
                is_last: false,
                ..piece
            });
            carried = next_carried;
            start += len;
        }
    }
    let mut last = Piece { carried, ..piece };
    last.data.drain(..start);
    parts.push(last);
    Ok(parts)
}
