//! The forms of a line of text output, and how CSV and TSV quote a field.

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

impl Delimited {
    /// Semicolons and tabs get quotes too, as a spreadsheet may split at them.
    #[inline(always)]
    pub fn bytes_to_quote(self) -> [u8; 5] {
        let semicolon = if self.separator == b',' {
            b';'
        } else {
            self.separator
        };
        [b'\n', b'\r', b'\t', self.separator, semicolon]
    }

    /// Returns 1 if the text was a formula and has been escaped.
    pub fn push_field(self, text: &str, out: &mut Vec<u8>) -> u64 {
        let needs_quotes = text
            .bytes()
            .any(|byte| byte == b'"' || self.bytes_to_quote().contains(&byte));
        let is_escaped = self.escapes_formulas && is_formula(text);
        if needs_quotes {
            out.push(b'"');
        }
        if is_escaped {
            out.push(b'\'');
        }
        for piece in text.split_inclusive('"') {
            out.extend_from_slice(piece.as_bytes());
            if piece.ends_with('"') {
                out.push(b'"');
            }
        }
        if needs_quotes {
            out.push(b'"');
        }
        is_escaped.into()
    }
}

/// Whether a spreadsheet would run the text. A negative number or an offset such as `+05:30` is only data.
pub fn is_formula(text: &str) -> bool {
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
