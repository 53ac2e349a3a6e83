//! Which of an xlsx workbook's styles show a number as a date.

use std::collections::HashMap;

use super::xml::{Tag, tags};

/// How a cell's style shows a number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NumberStyle {
    Plain,
    Date,
    Duration,
}

pub fn number_styles(xml: &[u8]) -> Vec<NumberStyle> {
    let number = |tag: &Tag<'_>| tag.attribute("numFmtId")?.parse::<u32>().ok();
    let listed = tags(xml)
        .take_while(|tag| tag.name != b"cellXfs")
        .filter(|tag| tag.name == b"numFmt");
    let custom: HashMap<u32, NumberStyle> = listed
        .filter_map(|tag| Some((number(&tag)?, style_of_code(&tag.attribute("formatCode")?))))
        .collect();
    let built_in = |id: u32| match id {
        46 => NumberStyle::Duration,
        // The later ranges are the dates of East Asian and Thai editions.
        14..=22 | 45 | 47 | 27..=36 | 50..=58 | 71..=81 => NumberStyle::Date,
        _ => NumberStyle::Plain,
    };
    let of_cells = tags(xml)
        .skip_while(|tag| tag.name != b"cellXfs")
        .skip(1)
        .take_while(|tag| tag.name != b"cellXfs");
    let ids = of_cells
        .filter(|tag| tag.name == b"xf" && !tag.is_end)
        .map(|tag| number(&tag).unwrap_or(0));
    ids.map(|id| custom.get(&id).copied().unwrap_or_else(|| built_in(id)))
        .collect()
}

/// A number format shows a date if it has a letter for one, outside quotes, brackets and escapes. Only sections up to
/// the first without a condition count, as the others are for negative numbers, zero and text.
fn style_of_code(code: &str) -> NumberStyle {
    let mut characters = code.chars().map(|character| character.to_ascii_lowercase());
    let mut has_condition = false;
    while let Some(character) = characters.next() {
        match character {
            ';' if has_condition => has_condition = false,
            ';' => break,
            '\\' | '_' | '*' => drop(characters.next()),
            '"' => drop(characters.find(|next| *next == '"')),
            '[' => {
                let inside: String = characters
                    .by_ref()
                    .take_while(|next| *next != ']')
                    .collect();
                has_condition |= inside.starts_with(['<', '>', '=']);
                if !inside.is_empty() && inside.chars().all(|letter| "hms".contains(letter)) {
                    return NumberStyle::Duration;
                }
            }
            'd' | 'm' | 'y' | 'h' | 's' => return NumberStyle::Date,
            _ => {}
        }
    }
    NumberStyle::Plain
}
