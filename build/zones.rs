//! Sorts the names in `formats/zones/` into one table, so that a run need not index them.

use std::fs;

use crate::Result;
use crate::name_key::name_key;

pub fn source() -> Result<String> {
    let mut rows = Vec::new();
    for (file, mut list) in [
        ("windows", "System"),
        ("rails", "System"),
        ("languages", "Language"),
    ] {
        let text = fs::read_to_string(format!("formats/zones/{file}.txt"))?;
        for line in text
            .lines()
            .filter(|line| !line.is_empty() && !line.starts_with('#'))
        {
            if line == "[places]" {
                list = "Place";
                continue;
            }
            let (zone, names) = line
                .split_once(": ")
                .ok_or_else(|| format!("formats/zones/{file}.txt: {line}: it has no zone"))?;
            rows.extend(
                names
                    .split(" | ")
                    .map(|name| (name_key(name), list, zone.to_owned())),
            );
        }
    }
    rows.sort();
    rows.dedup();
    let rows: Vec<String> = rows
        .iter()
        .map(|(key, list, zone)| {
            format!("Row {{ key: {key:?}, list: List::{list}, zone: {zone:?} }}")
        })
        .collect();
    Ok(format!("static ROWS: &[Row] = &[{}];", rows.join(",\n")))
}
