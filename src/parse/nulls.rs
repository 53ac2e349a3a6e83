//! Texts that mean "no value".

use crate::base::cells::Cells;

const USUAL: [&str; 26] = [
    "NA", "N/A", "n/a", "n.a.", "N.A.", "na", "#N/A", "#NV", "<NA>", "NULL", "null", "Null",
    "(null)", "None", "none", "nil", "NaT", "NaN", "nan", "\\N", "-", "--", "–", "—", "?", ".",
];

/// What MySQL writes for a date that is not there.
const ZERO_DATES: [&str; 3] = ["0000-00-00", "0000-00-00 00:00:00", "00000000"];

/// The texts that mean null in one column.
#[derive(Clone, Debug, PartialEq)]
pub struct NullMarkers {
    markers: Vec<String>,
    /// For each first byte, a bit for each length that a marker has. It spares most cells the search.
    lengths: [u32; 256],
    may_start_a_null: [bool; 256],
    /// The user chose the markers, so they count among text too.
    pub are_given: bool,
    /// A marker, such as `-9999` or `1900-01-01`, could pass for a value.
    pub has_digits: bool,
}

#[inline(always)]
fn length_bit(len: usize) -> u32 {
    1 << len.min(31)
}

impl NullMarkers {
    pub fn new(given: Option<&[String]>) -> NullMarkers {
        let markers: Vec<String> = match given {
            Some(given) => given
                .iter()
                .map(|marker| marker.trim().to_owned())
                .collect(),
            None => USUAL.map(str::to_owned).to_vec(),
        };
        let mut lengths = [0; 256];
        for marker in markers.iter().filter(|marker| !marker.is_empty()) {
            lengths[usize::from(marker.as_bytes()[0])] |= length_bit(marker.len());
        }
        let has_digits = markers
            .iter()
            .any(|marker| marker.bytes().any(|byte| byte.is_ascii_digit()));
        NullMarkers {
            markers,
            may_start_a_null: std::array::from_fn(|byte| {
                lengths[byte] != 0 || MAY_START_A_SPACE[byte]
            }),
            lengths,
            are_given: given.is_some(),
            has_digits,
        }
    }

    /// Whether a cell is blank or a marker.
    #[inline]
    pub fn is_null(&self, cell: &[u8]) -> bool {
        let cell = trim(cell);
        let Some(first) = cell.first() else {
            return true;
        };
        let is_same =
            |marker: &String| marker.len() == cell.len() && marker.bytes().eq(cell.iter().copied());
        self.lengths[usize::from(*first)] & length_bit(cell.len()) != 0
            && (cell.len() == 1 || self.markers.iter().any(is_same))
    }

    /// The number of cells that are not null.
    pub fn count_filled(&self, cells: Cells<'_>) -> usize {
        let mut nulls = 0;
        for (start, len) in cells.spans() {
            nulls += usize::from(len == 0);
            // PERF: the first byte rules out a marker, and a space before one, in most cells.
            let first = cells.data.get(start).copied().unwrap_or(0);
            if self.may_start_a_null[usize::from(first)] {
                nulls += usize::from(len > 0 && self.is_null(&cells.data[start..start + len]));
            }
        }
        cells.len() - nulls
    }

    pub fn is_zero_date(&self, cell: &[u8]) -> bool {
        !self.are_given && ZERO_DATES.iter().any(|zero| zero.as_bytes() == trim(cell))
    }
}

/// Whether a cell is the empty mask of a date, as dBase and its kin write one: `  /  /    `.
pub fn is_blank_date(cell: &[u8]) -> bool {
    let is_mark = |byte: &&u8| b"/.-".contains(byte);
    cell.iter().all(|byte| b"/.-: _".contains(byte))
        && cell.iter().filter(is_mark).count() == 2
        && cell.iter().any(|byte| b" _/".contains(byte))
}

/// The text within spaces, and within the `="…"` that stops a spreadsheet from retyping it.
pub fn unwrap_text(cell: &[u8]) -> &[u8] {
    let cell = trim(cell);
    cell.strip_prefix(b"=\"")
        .and_then(|rest| rest.strip_suffix(b"\""))
        .filter(|text| !text.contains(&b'"'))
        .map_or(cell, trim)
}

/// Whether [`unwrap_text`] would take anything off.
#[inline]
pub fn is_padded(cell: &[u8]) -> bool {
    let is_odd = |end: Option<&u8>| end.is_some_and(|byte| MAY_BE_PADDING[usize::from(*byte)]);
    (is_odd(cell.first()) || is_odd(cell.last())) && unwrap_text(cell).len() < cell.len()
}

/// For each byte, whether it can be the first or the last of a space, or the first of a wrapper.
pub const MAY_BE_PADDING: [bool; 256] = {
    let mut all = MAY_START_A_SPACE;
    let mut byte = 0;
    while byte < all.len() {
        all[byte] |= matches!(byte, 0x3D | 0x80..=0x8A | 0x9F | 0xA0 | 0xA8 | 0xA9 | 0xAF);
        byte += 1;
    }
    all
};

/// For each byte, whether some space's UTF-8 starts with it.
const MAY_START_A_SPACE: [bool; 256] = {
    let mut all = [false; 256];
    let mut byte = 0;
    while byte < all.len() {
        all[byte] = matches!(byte, 0x09..=0x0D | 0x20 | 0xC2 | 0xE1..=0xE3);
        byte += 1;
    }
    all
};

/// Without the spaces around it, no-break ones too.
#[inline]
pub fn trim(cell: &[u8]) -> &[u8] {
    match cell.trim_ascii() {
        cell @ ([0xC2 | 0xE1..=0xE3, ..] | [.., 0xC2, _] | [.., 0xE1..=0xE3, _, _]) => {
            std::str::from_utf8(cell).map_or(cell, |text| text.trim().as_bytes())
        }
        cell => cell,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_marker_is_null_within_any_space() {
        let nulls = NullMarkers::new(None);
        for space in ('\0'..='\u{ffff}').filter(|space| space.is_whitespace() && *space != '\u{b}')
        {
            for (text, filled) in [("", 0), ("NA", 0), ("–", 0), ("NAB", 1), ("né", 1)] {
                for cell in [
                    text.to_owned(),
                    format!("{space}{text}"),
                    format!("{text}{space}"),
                ] {
                    let cells = Cells {
                        data: cell.as_bytes(),
                        starts: &[0],
                        ends: &[cell.len() as u32],
                    };
                    assert_eq!(nulls.count_filled(cells), filled, "{cell:?}");
                    assert_eq!(is_padded(cell.as_bytes()), cell != text, "{cell:?}");
                }
            }
        }
    }
}
