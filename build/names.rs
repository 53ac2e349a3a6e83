//! Turns `formats/names.txt` into a sorted table from each word to its meanings.

use std::collections::BTreeMap;

use crate::Result;

#[derive(Debug, Default)]
struct Meanings {
    short_month: u8,
    long_month: u8,
    short_weekdays: u8,
    long_weekdays: u8,
    meridiem: u8,
    is_english: bool,
}

pub fn source(text: &str) -> Result<String> {
    let mut names = BTreeMap::<String, Meanings>::new();
    for line in text
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        let cells: Vec<&str> = line.split(' ').collect();
        let [kind, language, entries @ ..] = &cells[..] else {
            return Err(format!("a short row: {line}").into());
        };
        for (entry, index) in entries.iter().zip(0..) {
            for word in entry.split('/') {
                let meanings = names.entry(word.replace('_', " ")).or_default();
                meanings.is_english |= *language == "en";
                if kind.starts_with("month")
                    && ![0, index + 1].contains(&meanings.short_month.max(meanings.long_month))
                {
                    return Err(format!("{word} names two months").into());
                }
                match (*kind, entries.len()) {
                    ("month-short", 12) => meanings.short_month = index + 1,
                    ("month-long", 12) => meanings.long_month = index + 1,
                    ("weekday-short", 7) => meanings.short_weekdays |= 1 << index,
                    ("weekday-long", 7) => meanings.long_weekdays |= 1 << index,
                    ("meridiem", 2) => meanings.meridiem = index + 1,
                    _ => {
                        return Err(format!(
                            "an unknown kind, or the wrong number of names: {line}"
                        )
                        .into());
                    }
                }
            }
        }
    }
    Ok(format!(
        "static NAMES: &[(&str, Meanings)] = &{:?};",
        names.iter().collect::<Vec<_>>()
    ))
}
