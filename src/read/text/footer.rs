//! Takes the footer off the last piece of a long text.

use super::cut::Piece;
use super::format::TextFormat;
use crate::base::error::{Error, Result};
use crate::kernel::lines::count_lines;
use crate::layout::extent::footer::FooterSearch;
use crate::syntax::lines::len_of_lines;
use crate::table::account::Account;

/// The bytes at the end in which a footer is looked for: enough for the longest disclaimers, and for the rows that
/// the settings name.
pub fn searched_bytes(search: &FooterSearch) -> usize {
    const USUAL: usize = 8 << 10;
    const A_GIVEN_ROW: usize = 2 << 10;
    USUAL + search.given.unwrap_or(0) * A_GIVEN_ROW
}

/// The piece must be all of the table, or have at least [`searched_bytes`].
pub fn cut_off(
    search: &FooterSearch,
    format: &dyn TextFormat,
    piece: &mut Piece<String>,
) -> Result<Account> {
    let text = &piece.data;
    let data = text.as_bytes();
    let record_start_before = |bytes: usize| {
        let window = &data[..data.len().saturating_sub(bytes)];
        let end = format.last_end(window, piece.first_line)?.unwrap_or(0);
        Ok::<_, Error>(end + usize::from(end > 0 && data[end - 1..].starts_with(b"\r\n")))
    };
    let mut account = Account::default();
    // PERF: the last row of most tables has a date, which settles it.
    let last = format.rows(&text[record_start_before("\r\n\r\n".len())?..], 1);
    if last.rows.last().is_some_and(|row| !search.is_needed(row)) {
        return Ok(account);
    }
    let start = record_start_before(searched_bytes(search))?;
    let mut last = format.rows(
        &text[start..],
        piece.first_line + count_lines(&data[..start]),
    );
    last.are_all = false;
    // The first row may have started before the searched bytes, where a shorter piece would not reach.
    let rows = last
        .rows
        .get(usize::from(piece.data.len() >= searched_bytes(search))..)
        .unwrap_or_default();
    if let Some(line) = search.find(rows, &last, &mut account)? {
        piece.lines = line - piece.first_line;
        piece
            .data
            .truncate(len_of_lines(piece.data.as_bytes(), piece.lines));
    }
    Ok(account)
}
