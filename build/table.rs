//! Reads `formats/catalogue.txt` and multiplies its parts out.

use std::collections::HashMap;

use crate::Result;
use crate::notation::{self, StrayLetters};
use crate::pattern::Pattern;

pub struct Row {
    pub text: String,
    pub pattern: Pattern,
    pub example: String,
    pub producers: String,
    pub marked_weak: bool,
}

#[derive(Default)]
pub struct Table {
    pub rows: Vec<Row>,
    pub core_count: usize,
    pub parts: HashMap<String, Vec<String>>,
}

impl Table {
    pub fn read(text: &str) -> Result<Table> {
        let mut table = Table::default();
        for line in text
            .lines()
            .filter(|line| !line.is_empty() && !line.starts_with('#'))
        {
            if let Some((name, members)) = line
                .strip_prefix("part ")
                .and_then(|rest| rest.split_once(" = "))
            {
                let members: Result<Vec<_>> = members
                    .split(" | ")
                    .map(|member| table.expand(member))
                    .collect();
                table.parts.insert(name.to_owned(), members?.concat());
            } else if line == "[extended]" {
                table.core_count = table.rows.len();
            } else if line != "[core]" {
                table
                    .add(line)
                    .map_err(|error| format!("formats/catalogue.txt: {line}: {error}"))?;
            }
        }
        Ok(table)
    }

    fn expand(&self, text: &str) -> Result<Vec<String>> {
        let Some((before, rest)) = text.split_once('{') else {
            return Ok(vec![text.to_owned()]);
        };
        let (name, after) = rest.split_once('}').ok_or("a brace is not closed")?;
        let members = self
            .parts
            .get(name)
            .ok_or_else(|| format!("there is no part {name}"))?;
        let endings = self.expand(after)?;
        Ok(members
            .iter()
            .flat_map(|member| {
                endings
                    .iter()
                    .map(move |end| format!("{before}{member}{end}"))
            })
            .collect())
    }

    fn add(&mut self, line: &str) -> Result<()> {
        let mut cells = line.split(" ; ").map(str::trim);
        let family = cells.next().unwrap_or_default();
        let example = cells.next().unwrap_or_default();
        let producers = cells.next().unwrap_or_default();
        if self.core_count > 0 && (example.is_empty() || producers.is_empty()) {
            return Err("an extended row needs an example and a producer".into());
        }
        for text in self.expand(family.trim_start_matches('?'))? {
            let pattern = notation::parse(&text, StrayLetters::Refuse)?;
            if let Some(row) = self.rows.iter_mut().find(|row| row.pattern == pattern) {
                row.producers = [&row.producers, producers]
                    .join(", ")
                    .trim_matches([',', ' '])
                    .to_owned();
                if row.example.is_empty() {
                    row.example = example.to_owned();
                }
                continue;
            }
            self.rows.push(Row {
                text: notation::write(&pattern.tokens),
                pattern,
                example: example.to_owned(),
                producers: producers.to_owned(),
                marked_weak: family.starts_with('?'),
            });
        }
        Ok(())
    }
}
