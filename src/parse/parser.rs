//! Text to milliseconds.
//!
//! A value's shape is its text with every digit blanked. The reference parser reads each new shape
//! once; what it finds becomes a template with which the kernels read every other value of that shape.

use std::sync::Arc;

use foldhash::HashMap;

use super::nulls::{NullMarkers, is_blank_date, trim};
use super::number::Decimal;
use super::reference::{ParseContext, Recipe};
use super::shapes::remembered_match;
use super::spelling::SpellingNotes;
use super::template;
use super::trace::ZoneText;
use crate::base::cells::{BlockValues, Cells, Stamp};
use crate::base::mark::Mark;
use crate::format::catalogue::{LAYOUTS, MAX_VALUE_BYTES, Reading};
use crate::format::compile::Format;
use crate::format::pattern::Token;
use crate::kernel::marks::{MarkSummary, find_marked, rows_marked};
use crate::kernel::numbers;
use crate::kernel::template::{Template, Templates};
use crate::kernel::timestamps::read_timestamps;

/// Beyond this many, a new shape is not remembered: a column of junk must not fill the memory.
const MAX_SHAPES: usize = 8192;
const NULL: Stamp = Stamp::none(Mark::EMPTY.union(Mark::NO_LAYOUT));

/// The formats that a parser accepts.
#[derive(Clone, Debug, PartialEq)]
pub enum Formats {
    Enforced(Arc<Format>),
    /// The whole catalogue, with the reading to take for each layout.
    Catalogue(Vec<u8>),
}

/// What all values of one shape are.
enum Shape {
    Constant(Mark),
    Fits(Box<Recipe>, u8),
}

/// Reads blocks of one column's cells, and learns their shapes as it goes.
pub struct BlockParser {
    formats: Formats,
    context: ParseContext,
    nulls: Arc<NullMarkers>,
    shapes: HashMap<Box<[u8]>, Shape>,
    pub(super) templates: Templates,
    /// A digit in a pattern's literal text makes the digits' values matter to the match.
    shapes_decide: bool,
    key: Vec<u8>,
    notes: SpellingNotes,
}

impl BlockParser {
    pub fn new(formats: Formats, context: ParseContext, nulls: Arc<NullMarkers>) -> BlockParser {
        let is_digit = |token: &Token| matches!(token, Token::Literal('0'..='9'));
        let shapes_decide = match &formats {
            Formats::Enforced(format) => !format
                .patterns
                .iter()
                .any(|pattern| pattern.tokens.iter().any(is_digit)),
            Formats::Catalogue(_) => true,
        };
        let shapes = HashMap::default();
        let templates = Templates::default();
        BlockParser {
            formats,
            context,
            nulls,
            shapes,
            templates,
            shapes_decide,
            key: Vec::new(),
            notes: SpellingNotes::default(),
        }
    }

    /// What has been noted since the last call.
    pub fn take_notes(&mut self) -> SpellingNotes {
        std::mem::take(&mut self.notes)
    }

    /// Fills `out`, which is as long as `cells`. A null or bad value gets zero milliseconds.
    pub fn parse(&mut self, cells: Cells<'_>, mut out: BlockValues<'_>) -> MarkSummary {
        let mut summary = match &self.formats {
            Formats::Enforced(format) if !format.units.is_empty() => {
                self.parse_with_numbers(&format.clone(), cells, &mut out)
            }
            _ => self.parse_patterns(cells, &mut out),
        };
        if self.nulls.has_digits {
            for row in (0..cells.len()).filter(|row| self.nulls.is_null(cells.get(*row))) {
                out.set(row, NULL);
            }
            summary = MarkSummary::of(out.marks);
        }
        summary
    }

    fn parse_with_numbers(
        &mut self,
        format: &Format,
        cells: Cells<'_>,
        out: &mut BlockValues<'_>,
    ) -> MarkSummary {
        let left_over = if format.patterns.is_empty() {
            numbers::epochs(cells, format.units[0], out.reborrow());
            Mark::MISS
        } else {
            self.parse_patterns(cells, out);
            Mark::BAD
        };
        for row in rows_marked(out.marks, left_over).collect::<Vec<_>>() {
            let value = cells.get(row);
            let stamp = Decimal::parse(value)
                .and_then(|number| number.stamp(number.unit_among(&format.units)));
            let stamp = stamp.unwrap_or(Stamp::none(if self.nulls.is_null(value) {
                Mark::EMPTY
            } else {
                Mark::BAD
            }));
            out.set(
                row,
                Stamp {
                    mark: stamp.mark | Mark::NO_LAYOUT,
                    ..stamp
                },
            );
        }
        MarkSummary::of(out.marks)
    }

    fn parse_patterns(&mut self, cells: Cells<'_>, out: &mut BlockValues<'_>) -> MarkSummary {
        // With no shape known, the kernel would miss every value.
        if self.shapes.is_empty() && cells.len() > 0 {
            self.parse_one(cells.get(0));
        }
        let summary = read_timestamps(&self.templates, cells, out.reborrow());
        if !summary.any(Mark::MISS) {
            return summary;
        }
        /// A new shape is likely to be that of the rows after it, but a block of ever new ones must
        /// not be read over and over.
        const MOST_RETRIES: usize = 4;
        let mut from = 0;
        let most_shapes = self.shapes.len() + MOST_RETRIES;
        while let Some(row) = find_marked(out.marks, from, Mark::MISS) {
            let known_shapes = self.shapes.len();
            out.set(row, self.parse_one(cells.get(row)));
            from = row + 1;
            if self.shapes.len() > known_shapes && known_shapes < most_shapes && from < cells.len()
            {
                let rest = Cells {
                    starts: &cells.starts[from..],
                    ends: &cells.ends[from..],
                    ..cells
                };
                read_timestamps(&self.templates, rest, out.rows(from..cells.len()));
            }
        }
        MarkSummary::of(out.marks)
    }

    pub(super) fn parse_one(&mut self, value: &[u8]) -> Stamp {
        if value.len() > 2 * MAX_VALUE_BYTES {
            return self
                .read_shape(value)
                .0
                .stamp(value, &self.nulls, &mut self.notes);
        }
        self.key.clear();
        self.key.extend(
            value
                .iter()
                .map(|byte| if byte.is_ascii_digit() { b'0' } else { *byte }),
        );
        if let Some(shape) = self.shapes.get(&self.key[..]) {
            return shape.stamp(value, &self.nulls, &mut self.notes);
        }
        let (shape, holds_for_all_digits) = self.read_shape(value);
        let stamp = shape.stamp(value, &self.nulls, &mut self.notes);
        // Junk gets only half the room, so that it cannot crowd out timestamps.
        let room = if matches!(shape, Shape::Fits(..)) {
            MAX_SHAPES
        } else {
            MAX_SHAPES / 2
        };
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
        let bad = |layout: Mark| (Shape::Constant(Mark::BAD | layout), true);
        let has_digits = |text: &[u8]| text.iter().any(u8::is_ascii_digit);
        if !has_digits(value) && (self.nulls.is_null(value) || is_blank_date(value)) {
            return (Shape::Constant(Mark::EMPTY | Mark::NO_LAYOUT), true);
        }
        if [&b"infinity"[..], b"-infinity", b"+infinity"]
            .iter()
            .any(|word| word.eq_ignore_ascii_case(trim(value)))
        {
            self.notes.has_infinity = true;
            return (Shape::Constant(NULL.mark), true);
        }
        let Ok(text) = std::str::from_utf8(value) else {
            return bad(Mark::NO_LAYOUT);
        };
        let (recipe, layout, reading) = match &self.formats {
            Formats::Enforced(format) => {
                match Recipe::of_first(&format.patterns, text, self.context) {
                    Ok(recipe) => (recipe, u8::MAX, 0),
                    Err(_) => return bad(Mark::NO_LAYOUT),
                }
            }
            Formats::Catalogue(readings) => {
                let Some(fit) = remembered_match(text, self.context) else {
                    return bad(Mark::NO_LAYOUT);
                };
                let reading = readings[usize::from(fit.layout)];
                match fit.recipes[usize::from(reading)].clone() {
                    Some(recipe) => (recipe, fit.layout, reading),
                    None => return bad(Mark::of_layout(fit.layout)),
                }
            }
        };
        self.notes.note(
            &recipe,
            Reading {
                layout,
                index: reading,
            },
            text,
        );
        let names_digits =
            matches!(recipe.trace.zone, ZoneText::Name(name) if has_digits(&value[name.range()]));
        (Shape::Fits(Box::new(recipe), layout), !names_digits)
    }
}

impl Shape {
    fn stamp(&self, value: &[u8], nulls: &NullMarkers, notes: &mut SpellingNotes) -> Stamp {
        let stamp = match self {
            Shape::Constant(mark) => Stamp::none(*mark),
            Shape::Fits(recipe, layout) => {
                let stamp = recipe
                    .evaluate(value)
                    .inspect(|_| notes.overflows_clock |= recipe.overflows_clock(value));
                let stamp = stamp.unwrap_or(Stamp::none(Mark::BAD));
                Stamp {
                    mark: stamp.mark | Mark::of_layout(*layout),
                    ..stamp
                }
            }
        };
        if stamp.mark.is_bad() && nulls.is_zero_date(value) {
            NULL
        } else {
            stamp
        }
    }
}

impl Formats {
    /// For [`Formats::Catalogue`]: the `chosen` readings, and the first of every other layout.
    pub fn readings(chosen: &[Reading]) -> Vec<u8> {
        let mut readings = vec![0; LAYOUTS.len()];
        for reading in chosen {
            readings[usize::from(reading.layout)] = reading.index;
        }
        readings
    }
}
