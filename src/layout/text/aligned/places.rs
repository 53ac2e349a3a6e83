//! Where the columns of aligned text stand, from the places that its lines fill and leave blank.

use std::ops::Range;

use crate::layout::cell::Class;
use crate::syntax::fields::spaced_fields;
use crate::syntax::spaced::ColumnPlace;
use crate::syntax::stamp_prefix::timestamp_len;

/// A place is in a gutter even if one row in this many fills it, as a value too long for its column does.
const ROWS_FOR_AN_OUTLIER: usize = 10;
/// The rows that tell what a block holds.
const JUDGED_ROWS: usize = 12;

/// A run of places that the rows or the header fill.
#[derive(Clone)]
struct Block {
    span: Range<usize>,
    is_named: bool,
    /// Every row has something in it.
    is_full: bool,
    /// `Empty` if it is only a word of the header.
    class: Class,
}

/// The lines that the places are taken from.
pub struct AlignedLines<'a> {
    pub rows: &'a [&'a str],
    pub header: Option<&'a str>,
    /// A line like `-----  ---` below the header.
    pub rule: Option<&'a str>,
}

fn text_at(line: &str, places: Range<usize>) -> &str {
    let byte_at = |place: usize| {
        if line.is_ascii() {
            place.min(line.len())
        } else {
            line.char_indices()
                .nth(place)
                .map_or(line.len(), |(at, _)| at)
        }
    };
    &line[byte_at(places.start)..byte_at(places.end)]
}

impl AlignedLines<'_> {
    /// `None` if there are not two columns.
    pub fn columns(&self) -> Option<Vec<ColumnPlace>> {
        let mut blocks =
            self.with_timestamps_whole(self.filled_spans(self.rows.len() / ROWS_FOR_AN_OUTLIER));
        blocks.extend(self.rare_last_blocks(&blocks));
        if self.rule.is_none() {
            // A name need not stand right above its values, and may have several words.
            join(
                &mut blocks,
                |left, right, gap| {
                    gap == 1 && (left.class == Class::Empty || right.class == Class::Empty)
                },
                self,
            );
            join(
                &mut blocks,
                |left, right, _| left.class == Class::Empty && !right.is_named,
                self,
            );
            join(
                &mut blocks,
                |left, right, _| !left.is_named && right.class == Class::Empty,
                self,
            );
            let wide_gaps = blocks
                .windows(2)
                .filter(|pair| gap(&pair[0], &pair[1]) > 1)
                .count();
            let mostly_wide = self.header.is_some()
                && wide_gaps > 0
                && self.has_wide_gaps_between_values(&blocks);
            let is_one_cell = |left: &Block, right: &Block, gap: usize| {
                let is_text = left.class == Class::Text || right.class == Class::Text;
                let is_stamp = left.class == Class::Stamp || right.class == Class::Stamp;
                match (left.is_named, right.is_named) {
                    (true, true) => {
                        gap == 1
                            && mostly_wide
                            && left.class == Class::Text
                            && right.class == Class::Text
                            && self.is_one_name(left, right)
                    }
                    (true, false) => {
                        !is_stamp
                            && (gap == 1 || left.class == Class::Text && right.class == Class::Text)
                    }
                    (false, true) => !is_stamp && gap == 1 && is_text && wide_gaps > 0,
                    (false, false) => {
                        gap == 1
                            && left.class == Class::Text
                            && right.class == Class::Text
                            && !(left.is_full && right.is_full)
                    }
                }
            };
            join(&mut blocks, is_one_cell, self);
        }
        (blocks.len() > 1).then(|| blocks.into_iter().map(|block| self.place(block)).collect())
    }

    fn judged_rows(&self) -> impl Iterator<Item = &str> {
        let step = self.rows.len().div_ceil(JUDGED_ROWS).max(1);
        self.rows.iter().copied().step_by(step)
    }

    /// Columns after a last one of values, which only a few rows fill. A row that is out of step does not count.
    fn rare_last_blocks(&self, blocks: &[Block]) -> Vec<Block> {
        let Some(last) = blocks.last().filter(|last| last.class.is_value()) else {
            return Vec::new();
        };
        let keeps_gutters = |row: &&str| {
            blocks.iter().all(|block| {
                text_at(row, block.span.end..block.span.end + 1)
                    .trim()
                    .is_empty()
            })
        };
        let longer = self
            .rows
            .iter()
            .copied()
            .filter(|row| !text_at(row, last.span.end..usize::MAX).trim().is_empty());
        let rows: Vec<&str> = longer
            .filter(keeps_gutters)
            .filter(|row| !text_at(row, last.span.clone()).trim().is_empty())
            .collect();
        let spans = AlignedLines {
            rows: &rows,
            header: None,
            rule: None,
        }
        .filled_spans(0);
        spans
            .into_iter()
            .filter(|span| span.start > last.span.end)
            .map(|span| self.block(span))
            .collect()
    }

    fn filled_spans(&self, most_outliers: usize) -> Vec<Range<usize>> {
        let rows = self.rows.iter().map(|row| (*row, 1));
        let others = self
            .header
            .into_iter()
            .chain(self.rule)
            .map(|line| (line, most_outliers + 1));
        let mut counts: Vec<usize> = Vec::new();
        for (line, weight) in rows.chain(others) {
            counts.resize(counts.len().max(line.len()), 0);
            for (character, count) in line.chars().zip(&mut counts) {
                *count += weight * usize::from(character != ' ');
            }
        }
        let mut spans: Vec<Range<usize>> = Vec::new();
        for place in (0..counts.len()).filter(|place| counts[*place] > most_outliers) {
            match spans.last_mut() {
                Some(last) if last.end == place => last.end += 1,
                _ => spans.push(place..place + 1),
            }
        }
        spans
    }

    fn with_timestamps_whole(&self, spans: Vec<Range<usize>>) -> Vec<Block> {
        let mut whole: Vec<Range<usize>> = Vec::new();
        for span in spans {
            let goes_on = |last: &Range<usize>| {
                self.judged_rows().take(3).any(|row| {
                    let before = text_at(row, last.start..span.start).trim_start();
                    let from_there = text_at(row, last.start..usize::MAX).trim_start();
                    !before.is_empty()
                        && timestamp_len(from_there).is_some_and(|len| len > before.len())
                })
            };
            match whole.last_mut() {
                Some(last) if goes_on(last) => last.end = span.end,
                _ => whole.push(span),
            }
        }
        whole.into_iter().map(|span| self.block(span)).collect()
    }

    fn block(&self, span: Range<usize>) -> Block {
        let cells = self
            .rows
            .iter()
            .map(|row| text_at(row, span.clone()).trim());
        let filled: Vec<&str> = cells.filter(|cell| !cell.is_empty()).collect();
        let judged = filled
            .iter()
            .step_by(filled.len().div_ceil(JUDGED_ROWS).max(1));
        let classes: Vec<Class> = judged.map(|cell| Class::of(cell)).collect();
        let count = |class: &Class| classes.iter().filter(|other| *other == class).count();
        let commonest = [Class::Text, Class::Stamp, Class::Number]
            .into_iter()
            .max_by_key(count);
        Block {
            is_named: self
                .header
                .is_some_and(|header| !text_at(header, span.clone()).trim().is_empty()),
            is_full: filled.len() == self.rows.len(),
            class: commonest
                .filter(|_| !filled.is_empty())
                .unwrap_or(Class::Empty),
            span,
        }
    }

    /// Whether more than one space parts every two columns of which one is no text, so that one space parts none.
    fn has_wide_gaps_between_values(&self, blocks: &[Block]) -> bool {
        let is_told = |pair: &&[Block]| {
            pair.iter().any(|block| block.class != Class::Text)
                && pair.iter().all(|block| block.is_named)
        };
        blocks
            .windows(2)
            .filter(is_told)
            .all(|pair| gap(&pair[0], &pair[1]) > 1)
    }

    /// Whether one space parts the words above two blocks, and the rows' words too.
    fn is_one_name(&self, left: &Block, right: &Block) -> bool {
        let lines = self.header.into_iter().chain(self.judged_rows());
        lines
            .map(|line| text_at(line, left.span.start..right.span.end).trim())
            .all(|text| !text.contains("  "))
    }

    fn place(&self, block: Block) -> ColumnPlace {
        let fields = self
            .judged_rows()
            .map(|row| spaced_fields(text_at(row, block.span.clone()), false).count());
        let mut counts: Vec<usize> = fields.filter(|count| *count > 0).collect();
        counts.sort_unstable();
        ColumnPlace {
            fields: counts
                .get(counts.len().saturating_sub(1) / 2)
                .copied()
                .unwrap_or(1),
            is_text: matches!(block.class, Class::Text | Class::Empty),
            span: block.span,
        }
    }
}

fn gap(left: &Block, right: &Block) -> usize {
    right.span.start - left.span.end
}

/// Joins each two neighbours that pass the test, from left to right.
fn join(
    blocks: &mut Vec<Block>,
    are_one: impl Fn(&Block, &Block, usize) -> bool,
    lines: &AlignedLines<'_>,
) {
    blocks.dedup_by(|right, left| {
        let is_joined = are_one(left, right, gap(left, right));
        if is_joined {
            *left = lines.block(left.span.start..right.span.end);
        }
        is_joined
    });
}
