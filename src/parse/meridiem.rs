//! AM or PM in a cell of its own.

use super::nulls::trim;

/// `None` for a cell that is neither.
pub fn is_pm(cell: &[u8]) -> Option<bool> {
    const HALVES: [[&str; 2]; 6] = [
        ["am", "pm"],
        ["a.m.", "p.m."],
        ["a. m.", "p. m."],
        ["午前", "午後"],
        ["上午", "下午"],
        ["오전", "오후"],
    ];
    let cell = trim(cell);
    let is_it = |word: &&str| word.as_bytes().eq_ignore_ascii_case(cell);
    HALVES
        .iter()
        .find_map(|pair| pair.iter().position(is_it))
        .map(|half| half == 1)
}
