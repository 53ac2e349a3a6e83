//! Month, weekday and AM/PM names, from `formats/names.txt`.

use super::pattern::is_space;

/// Everything that one word can mean. A zero is "not that".
#[derive(Clone, Copy, Debug)]
pub struct Meanings {
    pub short_month: u8,
    pub long_month: u8,
    /// Bit 0 is Monday. Languages disagree on some short names, so there may be several bits.
    pub short_weekdays: u8,
    pub long_weekdays: u8,
    /// 1 for AM, 2 for PM.
    pub meridiem: u8,
    pub is_english: bool,
}

include!(concat!(env!("OUT_DIR"), "/names.rs"));

/// The names that `text` starts with, longest first, each with its length in bytes.
pub fn at_start(text: &str) -> Vec<(usize, Meanings)> {
    let mut word = String::new();
    let mut found = Vec::new();
    for (start, character) in text.char_indices() {
        word.extend(if is_space(character) { ' ' } else { character }.to_lowercase());
        match NAMES.get(NAMES.partition_point(|(name, _)| *name < word.as_str())) {
            Some((name, meanings)) if *name == word => {
                found.push((start + character.len_utf8(), *meanings))
            }
            Some((name, _)) if name.starts_with(&word) => {}
            _ => break,
        }
    }
    found.reverse();
    found
}

/// The Japanese eras: name, initial and first day, as year, month and day.
pub const ERAS: [(&str, char, (i64, i64, i64)); 5] = [
    ("明治", 'M', (1868, 1, 1)),
    ("大正", 'T', (1912, 7, 30)),
    ("昭和", 'S', (1926, 12, 25)),
    ("平成", 'H', (1989, 1, 8)),
    ("令和", 'R', (2019, 5, 1)),
];
