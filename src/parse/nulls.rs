//! Texts that mean "no value".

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
    /// The user chose the markers, so they count among text too.
    pub are_given: bool,
    /// A marker, such as `-9999` or `1900-01-01`, could pass for a value.
    pub has_digits: bool,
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
            lengths[usize::from(marker.as_bytes()[0])] |= 1 << (marker.len() % 32);
        }
        let has_digits = markers
            .iter()
            .any(|marker| marker.bytes().any(|byte| byte.is_ascii_digit()));
        NullMarkers {
            markers,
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
        self.lengths[usize::from(*first)] & (1 << (cell.len() % 32)) != 0
            && self.markers.iter().any(|marker| marker.as_bytes() == cell)
    }

    pub fn is_zero_date(&self, cell: &[u8]) -> bool {
        !self.are_given && ZERO_DATES.iter().any(|zero| zero.as_bytes() == trim(cell))
    }
}

/// The text within spaces, and within the `="…"` that stops a spreadsheet from retyping it.
pub fn unwrap_text(cell: &[u8]) -> &[u8] {
    let cell = trim(cell);
    cell.strip_prefix(b"=\"")
        .and_then(|rest| rest.strip_suffix(b"\""))
        .filter(|text| !text.contains(&b'"'))
        .map_or(cell, trim)
}

/// Without the spaces around it, no-break ones too.
#[inline]
pub fn trim(cell: &[u8]) -> &[u8] {
    let cell = cell.trim_ascii();
    match (cell.first(), cell.last()) {
        (Some(0x80..), _) | (_, Some(0x80..)) => {
            std::str::from_utf8(cell).map_or(cell, |text| text.trim().as_bytes())
        }
        _ => cell,
    }
}
