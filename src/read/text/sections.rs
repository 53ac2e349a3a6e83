//! Searches a text for its tables, and cuts one of them out.

use std::io::{self, Read};
use std::ops::Range;

use super::cut::{Cutter, Framing};
use super::encoding::mended_text;
use super::format::PartedBy;
use crate::base::error::Result;
use crate::layout::extent::several::{Section, SectionFinder};
use crate::layout::row::Row;
use crate::layout::text::boxed::BoxFinder;
use crate::layout::text::delimited_rows::{self, Look};
use crate::layout::text::line_rows;
use crate::read::packing::{ByteStream, read_error};
use crate::read::reader::{CHUNK_BYTES, SAMPLE_BYTES};
use crate::read::stored::Stored;
use crate::syntax::boxed::is_rule;
use crate::syntax::delimited::Extent;
use crate::syntax::fields::spaced_fields;
use crate::syntax::lines::{LineKind, filled_lines, last_line_end, len_of_lines};
use crate::table::account::PartKind;

/// `text` is decoded, and `framing` tells where its records end.
pub fn find(
    text: ByteStream,
    framing: &dyn Framing,
    cells: &PartedBy,
    mut finder: SectionFinder,
    within: Range<u64>,
) -> Result<Vec<Section>> {
    let mut cutter = Cutter::new(text, 1);
    let mut boxes = BoxFinder::default();
    let mut next_line = 1;
    while let Some(piece) = cutter
        .next(SAMPLE_BYTES, framing)?
        .filter(|piece| piece.first_line < within.end)
    {
        // PERF: lines are quicker to count than to split. A box is known by its head, so none is passed over.
        if piece.first_line + piece.lines < within.start && !matches!(cells, PartedBy::Bars) {
            continue;
        }
        let text = mended_text(&piece.data);
        let text = text.trim_start_matches('\u{feff}');
        let lines = filled_lines(text, piece.first_line);
        let rows = match cells {
            PartedBy::Separator(dialect) => {
                delimited_rows::read(
                    text,
                    piece.first_line,
                    dialect.syntax,
                    Extent::Whole,
                    usize::MAX,
                    Look::IntoFew,
                )
                .rows
            }
            PartedBy::Spaces => {
                line_rows::read(lines, usize::MAX, |line, cells| {
                    split_at_spaces(line.text, cells)
                })
                .rows
            }
            PartedBy::Bars => {
                for line in lines {
                    boxes.see(line);
                }
                continue;
            }
        };
        for (index, mut row) in rows.into_iter().enumerate() {
            row.follows_blank |= index == 0 && row.line() > next_line;
            next_line = row.lines.end;
            if !is_comment(&row, cells) {
                finder.see(&row);
            }
        }
    }
    Ok(match cells {
        PartedBy::Bars => boxes.finish(),
        _ => finder.finish(),
    })
}

fn is_comment(row: &Row<'_>, cells: &PartedBy) -> bool {
    match cells {
        PartedBy::Separator(dialect) => dialect.comments.marks(row.text.as_bytes()),
        _ => row.text.starts_with('#'),
    }
}

fn split_at_spaces(line: &str, cells: &mut Vec<Range<usize>>) -> LineKind {
    if is_rule(line) {
        return LineKind::Aside(PartKind::Frame);
    }
    // Single spaces part the words of a title, and a date from its clock, where wider gaps part the cells.
    let has_wide_gaps = line.trim().contains("  ") || line.contains('\t');
    for field in spaced_fields(line, false) {
        match cells.last_mut() {
            Some(last) if has_wide_gaps && line.get(last.end..field.start) == Some(" ") => {
                last.end = field.end
            }
            _ => cells.push(field),
        }
    }
    LineKind::Row
}

/// The framing of physical lines.
struct Lines;

impl Framing for Lines {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        Ok(last_line_end(window))
    }
}

/// The bytes that some lines of a text take.
pub fn bytes_of(text: ByteStream, lines: &Range<u64>) -> Result<Range<u64>> {
    let mut cutter = Cutter::new(text, 1);
    let mut bytes = 0..0;
    while let Some(piece) = cutter
        .next(CHUNK_BYTES, &Lines)?
        .filter(|piece| piece.first_line < lines.end)
    {
        let len_above = |line: u64| match line.saturating_sub(piece.first_line) {
            count if count > piece.lines => piece.data.len() as u64,
            count => len_of_lines(&piece.data, count) as u64,
        };
        bytes.start += len_above(lines.start);
        bytes.end += len_above(lines.end);
    }
    Ok(bytes)
}

/// A copy of those bytes.
pub fn copy_of(mut text: ByteStream, bytes: &Range<u64>, beside: &Stored) -> Result<Stored> {
    io::copy(&mut text.by_ref().take(bytes.start), &mut io::sink()).map_err(read_error)?;
    Stored::spool(
        &mut text.take(bytes.end - bytes.start),
        beside.budget.clone(),
    )
}
