//! Other ways to split one delimited record, for when the file's own syntax does not fit it.

use super::delimited::{self, Extent, FieldQuotes, cell_text, closing_quote, opening_quote};
use crate::kernel::syntax::CsvSyntax;

/// A record's fields as they are written.
pub fn fields(syntax: CsvSyntax, record: &str) -> Vec<&str> {
    let mut positions = delimited::index(syntax, record.as_bytes(), Extent::Whole).positions;
    positions.push(record.len() as u32);
    (0..positions.len() - 1)
        .map(|at| &record[delimited::field(&positions, at)])
        .collect()
}

/// The cells under another syntax, if every quote is sound under that.
pub fn under(syntax: CsvSyntax, record: &str) -> Option<Vec<String>> {
    let cell = |field: &str| {
        (FieldQuotes::of(syntax, field.as_bytes()) == FieldQuotes::Sound)
            .then(|| cell_text(syntax, field).into_owned())
    };
    fields(syntax, record).into_iter().map(cell).collect()
}

/// The cells, where `\,` is a separator within a cell.
pub fn with_escaped_separators(syntax: CsvSyntax, record: &str) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    let mut is_escaped = false;
    for field in fields(syntax, record) {
        match cells.last_mut().filter(|_| is_escaped) {
            Some(last) => {
                last.pop();
                last.push(syntax.separator.into());
                last.push_str(field);
            }
            None => cells.push(cell_text(syntax, field).into_owned()),
        }
        is_escaped = field.ends_with('\\');
    }
    cells
}

/// The cells of a writer that does not escape quotes within quoted fields: `"The "Pro" model"`.
/// `None` if a field has no quote to end it, or none needs mending.
pub fn with_inner_quotes(syntax: CsvSyntax, record: &str) -> Option<Vec<String>> {
    let mut cells = Vec::new();
    let mut has_sound_quotes = false;
    let mut needs_mending = false;
    let mut mended = 0;
    let mut rest = record;
    loop {
        let bytes = rest.as_bytes();
        let open = opening_quote(syntax, bytes);
        let loose_close = open.and_then(|open| loose_closing_quote(syntax, bytes, open));
        let sound_close = open
            .and_then(|open| closing_quote(syntax, bytes, open))
            .filter(|close| syntax.ends_field(&bytes[close + 1..]) && Some(*close) >= loose_close);
        let close = sound_close.or(loose_close);
        if open.is_some() && close.is_none() {
            return None;
        }
        let from = close.unwrap_or(0);
        let len =
            memchr::memchr(syntax.separator, &bytes[from..]).map_or(rest.len(), |at| from + at);
        match open.zip(close).filter(|_| sound_close.is_none()) {
            Some((open, close)) => {
                needs_mending |= !is_series_of_quotations(syntax, &bytes[open..=close]);
                mended += 1;
                cells.push(rest[open + 1..close].to_owned());
            }
            None => {
                has_sound_quotes |= sound_close.is_some();
                cells.push(cell_text(syntax, &rest[..len]).into_owned());
            }
        }
        match rest.get(len + 1..) {
            Some(after) => rest = after,
            None => return (needs_mending || mended > 0 && has_sound_quotes).then_some(cells),
        }
    }
}

/// The last quote that could end the field, before the next quoted field starts.
fn loose_closing_quote(syntax: CsvSyntax, text: &[u8], open: usize) -> Option<usize> {
    let mut close = None;
    for at in memchr::memchr_iter(text[open], text).filter(|at| *at > open) {
        if close.is_some() && text[..at].trim_ascii_end().ends_with(&[syntax.separator]) {
            break;
        }
        if syntax.ends_field(&text[at + 1..]) {
            close = Some(at);
        }
    }
    close
}

/// Whether a field is plain text like `"Hi" she said, "and bye"`, which merely starts and ends with a quotation.
fn is_series_of_quotations(syntax: CsvSyntax, field: &[u8]) -> bool {
    let quotes: Vec<usize> = memchr::memchr_iter(field[0], field).collect();
    let is_quotation = |pair: &[usize]| match *pair {
        [open, close] => close > open + 1 && field[open + 1] != b' ' && field[close - 1] != b' ',
        _ => false,
    };
    !field.contains(&syntax.separator) && quotes.chunks(2).all(is_quotation)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inner_quotes_stay_in_their_cells() {
        let cases: [(&str, Option<&[&str]>); 9] = [
            (r#""3", steel","4""#, Some(&["3\", steel", "4"])),
            (r#""27" wide",1"#, Some(&["27\" wide", "1"])),
            (r#""wide 27"","1""#, Some(&["wide 27\"", "1"])),
            (r#"1,"a "b", c","d""#, Some(&["1", "a \"b\", c", "d"])),
            (r#""a "b" c",5" disk"#, Some(&["a \"b\" c", "5\" disk"])),
            (r#""Hi" said "Bo","x""#, Some(&["Hi\" said \"Bo", "x"])),
            (r#""Hi" said "Bo",x"#, None),
            (r#""Hi" she said,1"#, None),
            (r#""a","b""#, None),
        ];
        for (record, wanted) in cases {
            let wanted = wanted.map(|cells| Vec::from_iter(cells.iter().map(ToString::to_string)));
            assert_eq!(
                with_inner_quotes(CsvSyntax::USUAL, record),
                wanted,
                "{record}"
            );
        }
    }
}
