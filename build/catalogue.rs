//! Groups the catalogue's rows into layouts, rates their strength, and writes them as Rust.

use std::fmt::Write;

use crate::Result;
use crate::notation;
use crate::pattern::{Field, Length, Pattern, Token};
use crate::table::{Row, Table};

pub fn source(table: &Table) -> Result<String> {
    let mut layouts: Vec<(String, Vec<String>)> = Vec::new();
    let mut entries = String::new();
    for row in &table.rows {
        let date = date_tokens(&row.pattern);
        let key = layout_key(&date);
        let name = notation::write(&date);
        let layout = index_or_push(
            &mut layouts,
            |(layout_key, _)| *layout_key == key,
            (key.clone(), Vec::new()),
        );
        let reading = index_or_push(
            &mut layouts[layout].1,
            |listed| *listed == name,
            name.clone(),
        );
        let Row {
            text,
            example,
            producers,
            ..
        } = row;
        writeln!(
            entries,
            "Entry {{ pattern: {text:?}, example: {example:?}, producers: {producers:?}, \
             strength: Strength::{}, layout: {layout}, reading: {reading} }},",
            strength(row)
        )?;
    }
    // The last layout number is kept for values that have none.
    if layouts.len() >= usize::from(u8::MAX)
        || layouts.iter().any(|(_, readings)| readings.len() > 4)
    {
        return Err("too many layouts, or too many readings of one".into());
    }
    let layouts = layouts
        .iter()
        .map(|(_, readings)| layout_source(readings))
        .collect::<Result<Vec<_>>>()?;
    Ok(format!(
        "pub const CORE_COUNT: usize = {};\nconst ENTRY_COUNT: usize = {};\n\
         pub static ENTRIES: [Entry; ENTRY_COUNT] = [\n{entries}];\n\
         pub static LAYOUTS: &[Layout] = &[{}];\nstatic PERIODS: &[&str] = &{:?};\n",
        table.core_count,
        table.rows.len(),
        layouts.join(",\n"),
        table
            .parts
            .get("period")
            .ok_or("the table has no part called period")?,
    ))
}

/// What detection needs to know of a layout, worked out from its first reading.
fn layout_source(readings: &[String]) -> Result<String> {
    let dates = readings
        .iter()
        .map(|name| notation::parse(name, notation::StrayLetters::Refuse));
    let dates = dates.collect::<std::result::Result<Vec<_>, _>>()?;
    let orders: Vec<String> = dates
        .iter()
        .map(|date| format!("Field::{:?}", date.fields().next().unwrap_or(Field::Year)))
        .collect();
    let date = &dates[0];
    let digits: u8 = date
        .tokens
        .iter()
        .map(|token| {
            if let Token::Number { max, .. } = token {
                *max
            } else {
                0
            }
        })
        .sum();
    let separator = date.tokens.iter().find_map(|token| match token {
        Token::Literal(character) => Some(*character),
        Token::Space => Some(' '),
        _ => None,
    });
    Ok(format!(
        "Layout {{ readings: &{readings:?}, first_fields: &[{}], digits: {digits}, separator: {separator:?}, \
         has_day: {}, has_full_year: {}, has_month_name: {} }}",
        orders.join(", "),
        date.has_day(),
        date.has(Field::Year),
        date.tokens
            .iter()
            .any(|token| matches!(token, Token::MonthName(_))),
    ))
}

fn index_or_push<T>(items: &mut Vec<T>, is_wanted: impl Fn(&T) -> bool, new: T) -> usize {
    items.iter().position(is_wanted).unwrap_or_else(|| {
        items.push(new);
        items.len() - 1
    })
}

/// The date alone, without optional decoration or a clock in its middle. "May" is both a short and
/// a long name, so the two are one layout.
fn date_tokens(pattern: &Pattern) -> Vec<Token> {
    let mut tokens = Vec::new();
    let span = pattern.date_span();
    let mut index = span.start;
    tokens.extend(pattern.tokens.iter().find(|token| **token == Token::Era));
    while index < span.end {
        match pattern.tokens[index] {
            Token::Open => index = pattern.after_group(index) - 1,
            Token::Number {
                field: Field::Hour | Field::Minute | Field::Second,
                ..
            } => {}
            Token::Literal(':')
                if pattern.tokens[index - 1]
                    .field()
                    .is_some_and(|f| f as u8 >= Field::Hour as u8) => {}
            year @ Token::Number {
                field: Field::Year, ..
            } => tokens.push(year),
            Token::Number { field, .. } => tokens.push(Token::fixed(field)),
            Token::MonthName(_) => tokens.push(Token::MonthName(Length::Short)),
            Token::Literal(',') | Token::Ordinal | Token::Close => {}
            other => notation::push(&mut tokens, other),
        }
        index += 1;
    }
    tokens
}

/// The date with its digits blanked: equal for dates that a reader could confuse.
fn layout_key(date: &[Token]) -> String {
    let blank = |token: &Token| match token {
        Token::Number { max, .. } => "0".repeat((*max).into()),
        other => notation::write(&[*other]),
    };
    date.iter().map(blank).collect()
}

fn strength(row: &Row) -> &'static str {
    let mut required = Vec::new();
    let mut index = 0;
    while let Some(token) = row.pattern.tokens.get(index) {
        index = if *token == Token::Open {
            row.pattern.after_group(index)
        } else {
            index + 1
        };
        required.extend(Some(*token).filter(|token| *token != Token::Open));
    }
    let marks: Vec<&Token> = required
        .iter()
        .filter(|token| !matches!(token, Token::Number { .. }))
        .collect();
    let is_a_number = matches!(marks[..], [] | [Token::Literal('.' | ',')]);
    match (row.marked_weak || is_a_number, row.pattern.has_day()) {
        (true, _) => "Weak",
        (false, false) => "Period",
        (false, true) => "Sure",
    }
}
