//! Text to milliseconds.
//!
//! A value's shape is its text with every digit blanked. The reference parser reads each new shape
//! once; what it finds becomes a template with which the kernels read every other value of that shape.

pub mod nulls;
pub mod number;
pub mod reference;
mod template;
#[cfg(test)]
mod tests;
pub mod trace;

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use nulls::Nulls;
use number::Decimal;
use reference::{Context, Fit, Recipe, Stamp};
use serde::{Deserialize, Serialize};
use trace::ZoneText;

use crate::format::catalogue::{LAYOUTS, MAX_VALUE_BYTES, Strength};
use crate::format::pattern::Token;
use crate::format::{Format, Unit, notation};
use crate::kernel::mark::{self, Summary};
use crate::kernel::{Cells, Template, Templates, numbers};

/// Beyond this many, a new shape is not remembered: a column of junk must not fill the memory.
const MAX_SHAPES: usize = 8192;

/// The formats that a parser accepts.
#[derive(Clone, Debug, PartialEq)]
pub enum Formats {
    Enforced(Arc<Format>),
    /// The whole catalogue, with the reading to take for each layout.
    Catalogue(Vec<u8>),
}

/// What is known of the values that spelt one pattern.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spelling {
    pub layout: u8,
    pub reading: u8,
    pub strength: Strength,
    pub is_unpadded: bool,
    /// Every month name was both a short and a long one, like May.
    pub fits_long_names: bool,
}

pub type Spellings = BTreeMap<String, Spelling>;

pub fn add_spelling(spellings: &mut Spellings, pattern: String, new: Spelling) {
    let known = spellings.entry(pattern).or_insert(new);
    known.strength = known.strength.max(new.strength);
    known.is_unpadded |= new.is_unpadded;
    known.fits_long_names &= new.fits_long_names;
}

/// What all values of one shape are.
enum Shape {
    Constant(u32),
    Fits(Box<Recipe>, u8),
}

pub struct Parser {
    formats: Formats,
    context: Context,
    nulls: Arc<Nulls>,
    shapes: HashMap<Box<[u8]>, Shape>,
    templates: Templates,
    /// A digit in a pattern's literal text makes the digits' values matter to the match.
    shapes_decide: bool,
    key: Vec<u8>,
    spellings: Spellings,
}

impl Parser {
    pub fn new(formats: Formats, context: Context, nulls: Arc<Nulls>) -> Parser {
        let is_digit = |token: &Token| matches!(token, Token::Literal('0'..='9'));
        let shapes_decide = match &formats {
            Formats::Enforced(format) => !format.patterns.iter().any(|pattern| pattern.tokens.iter().any(is_digit)),
            Formats::Catalogue(_) => true,
        };
        let (shapes, templates) = (HashMap::default(), Templates::default());
        Parser {
            formats,
            context,
            nulls,
            shapes,
            templates,
            shapes_decide,
            key: Vec::new(),
            spellings: Spellings::new(),
        }
    }

    /// The patterns that values have spelt since the last call.
    pub fn take_spellings(&mut self) -> Spellings {
        std::mem::take(&mut self.spellings)
    }

    /// Fills `millis` and `marks`, which are as long as `cells`. A null or bad value gets zero milliseconds.
    pub fn parse(&mut self, cells: Cells<'_>, millis: &mut [i64], marks: &mut [u32]) -> Summary {
        let (unit, has_patterns) = match &self.formats {
            Formats::Enforced(format) => (format.unit, !format.patterns.is_empty()),
            Formats::Catalogue(_) => (None, true),
        };
        let (mut summary, left_over) = match unit.filter(|_| !has_patterns) {
            None => (self.parse_patterns(cells, millis, marks), mark::BAD),
            Some(unit) => {
                numbers::epochs(cells, unit, millis, marks);
                (Summary::of(marks), mark::MISS)
            }
        };
        if let Some(unit) = unit.filter(|_| summary.any(left_over)) {
            for row in mark::rows_with(marks, left_over).collect::<Vec<_>>() {
                let stamp = self.parse_number(cells.get(row), unit);
                (millis[row], marks[row]) = (stamp.millis, stamp.mark);
            }
            summary = Summary::of(marks);
        }
        if self.nulls.has_digits {
            for row in (0..cells.len()).filter(|row| self.nulls.is_null(cells.get(*row))) {
                (millis[row], marks[row]) = (0, mark::EMPTY | mark::NO_LAYOUT);
            }
            summary = Summary::of(marks);
        }
        summary
    }

    fn parse_number(&self, value: &[u8], unit: Unit) -> Stamp {
        let stamp = Decimal::parse(value).and_then(|number| number.stamp(unit));
        let otherwise = || Stamp { millis: 0, mark: if self.nulls.is_null(value) { mark::EMPTY } else { mark::BAD } };
        let stamp = stamp.unwrap_or_else(otherwise);
        Stamp { mark: stamp.mark | mark::NO_LAYOUT, ..stamp }
    }

    fn parse_patterns(&mut self, cells: Cells<'_>, millis: &mut [i64], marks: &mut [u32]) -> Summary {
        let summary = self.templates.parse(cells, millis, marks);
        if !summary.any(mark::MISS) {
            return summary;
        }
        let mut from = 0;
        while let Some(row) = mark::find(marks, from, mark::MISS) {
            let stamp = self.parse_one(cells.get(row));
            (millis[row], marks[row]) = (stamp.millis, stamp.mark);
            from = row + 1;
        }
        Summary::of(marks)
    }

    fn parse_one(&mut self, value: &[u8]) -> Stamp {
        if value.len() > 2 * MAX_VALUE_BYTES {
            return self.read_shape(value).0.stamp(value, &self.nulls);
        }
        self.key.clear();
        self.key.extend(value.iter().map(|byte| if byte.is_ascii_digit() { b'0' } else { *byte }));
        if let Some(shape) = self.shapes.get(&self.key[..]) {
            return shape.stamp(value, &self.nulls);
        }
        let (shape, holds_for_all_digits) = self.read_shape(value);
        let stamp = shape.stamp(value, &self.nulls);
        // Junk gets only half the room, so that it cannot crowd out timestamps.
        let room = if matches!(shape, Shape::Fits(..)) { MAX_SHAPES } else { MAX_SHAPES / 2 };
        if holds_for_all_digits && self.shapes_decide && self.shapes.len() < room {
            let template = match &shape {
                // A zero date is null although its shape may be bad, so that shape stays out of the kernels.
                Shape::Constant(_) if self.nulls.is_zero_date(&self.key) => None,
                Shape::Constant(mark) => Some(Template::constant(*mark)),
                Shape::Fits(recipe, layout) => template::of(recipe, *layout),
            };
            if let Some(template) = template {
                self.templates.add(value, template);
            }
            self.shapes.insert(self.key[..].into(), shape);
        }
        stamp
    }

    /// The value's shape, and whether other values of that shape are sure to agree.
    fn read_shape(&mut self, value: &[u8]) -> (Shape, bool) {
        let bad = |layout: u32| (Shape::Constant(mark::BAD | layout), true);
        let has_digits = |text: &[u8]| text.iter().any(u8::is_ascii_digit);
        if !has_digits(value) && self.nulls.is_null(value) {
            return (Shape::Constant(mark::EMPTY | mark::NO_LAYOUT), true);
        }
        let Ok(text) = std::str::from_utf8(value) else { return bad(mark::NO_LAYOUT) };
        let (recipe, layout, reading) = match &self.formats {
            Formats::Enforced(format) => match Recipe::of_first(&format.patterns, text, self.context) {
                Ok(recipe) => (recipe, u8::MAX, 0),
                Err(_) => return bad(mark::NO_LAYOUT),
            },
            Formats::Catalogue(readings) => {
                let Some(mut fit) = Fit::of(text, self.context) else { return bad(mark::NO_LAYOUT) };
                let reading = readings[usize::from(fit.layout)];
                match fit.recipes[usize::from(reading)].take() {
                    Some(recipe) => (recipe, fit.layout, reading),
                    None => return bad(mark::with_layout(fit.layout)),
                }
            }
        };
        let spelling = Spelling {
            layout,
            reading,
            strength: recipe.strength,
            is_unpadded: recipe.trace.is_unpadded(),
            fits_long_names: recipe.trace.month_name.is_some_and(|name| name.long_month != 0),
        };
        add_spelling(&mut self.spellings, notation::write(&recipe.spelling.tokens), spelling);
        let names_digits = matches!(recipe.trace.zone, ZoneText::Name(name) if has_digits(&value[name.range()]));
        (Shape::Fits(Box::new(recipe), layout), !names_digits)
    }
}

impl Shape {
    fn stamp(&self, value: &[u8], nulls: &Nulls) -> Stamp {
        let stamp = match self {
            Shape::Constant(mark) => Stamp { millis: 0, mark: *mark },
            Shape::Fits(recipe, layout) => {
                let stamp = recipe.evaluate(value).unwrap_or(Stamp { millis: 0, mark: mark::BAD });
                Stamp { mark: stamp.mark | mark::with_layout(*layout), ..stamp }
            }
        };
        let is_null = stamp.mark & mark::BAD != 0 && nulls.is_zero_date(value);
        if is_null { Stamp { millis: 0, mark: mark::EMPTY | mark::NO_LAYOUT } } else { stamp }
    }
}

impl Formats {
    /// For [`Formats::Catalogue`]: the `chosen` readings, and the first of every other layout.
    pub fn readings(chosen: &[(u8, u8)]) -> Vec<u8> {
        let mut readings = vec![0; LAYOUTS.len()];
        for (layout, reading) in chosen {
            readings[usize::from(*layout)] = *reading;
        }
        readings
    }
}
