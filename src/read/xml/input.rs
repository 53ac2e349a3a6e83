//! An XML document as a table.

use std::ops::Range;
use std::sync::Arc;

use super::ancestors::{self, Ancestor, AncestorReader, Inherited};
use super::events::walk;
use super::pieces::text_of;
use super::records::{RecordCells, RecordWalk};
use super::survey;
use crate::base::error::{Error, Result};
use crate::base::limits::{MAX_RECORD_BYTES, check_column_count};
use crate::base::message::{message, setting};
use crate::base::wording::quoted;
use crate::kernel::lines::count_lines;
use crate::kernel::syntax::CsvSyntax;
use crate::layout::xml::around::{account_for_rest, members_around};
use crate::layout::xml::choice::choose_row;
use crate::layout::xml::columns::XmlColumns;
use crate::layout::xml::outline::{NodeId, Outline, Seam};
use crate::read::packing::fill;
use crate::read::reader::{
    CHUNK_BYTES, EmptyInput, Load, Loads, SAMPLE_BYTES, TableReader, check_density,
};
use crate::read::stored::Stored;
use crate::read::text::utf8::Utf8Text;
use crate::settings::declared::Settings;
use crate::settings::shared::shared;
use crate::settings::values::InputKind;
use crate::table::account::Account;
use crate::table::chunk::Chunk;
use crate::table::input_report::InputReport;
use crate::table::source::{Source, Surroundings};

/// A document that has been outlined.
struct XmlInput {
    stored: Stored,
    /// Its seams are only those between rows, from the last before the first row to the first after the last.
    outline: Outline,
    columns: XmlColumns,
    ancestors: Vec<Ancestor>,
    source: Source,
}

pub fn open(text: Utf8Text, settings: &Settings) -> Result<Box<dyn TableReader>> {
    let mut account = Account::default();
    let mut outline = survey::outline(&text.stored, settings.table.chunk_bytes, &mut account)?;
    let Some(row) = choose_row(&outline, settings.table.table.as_deref(), &mut account)? else {
        return Ok(Box::new(EmptyInput));
    };
    let path = outline.path(row.node);
    if outline[row.node].longest > MAX_RECORD_BYTES as u64 {
        let reason = format!(
            "the element {} is longer than the limit of 64 MiB for a row",
            quoted(&path)
        );
        return Err(Error::limit(reason).with_help(message![setting("table"), " picks another"]));
    }
    let columns = XmlColumns::of(&outline, row)?;
    let all_columns = columns.all();
    check_column_count(all_columns.len())?;
    check_density(
        all_columns.len(),
        outline[row.node].count,
        text.stored.size(),
    )?;
    account_for_rest(&outline, row, &columns, &mut account);
    keep_seams_between_rows(&mut outline, row.node);
    let found = Settings::new()
        .with_input_kind(InputKind::Xml)
        .with_encoding(text.encoding.name().to_lowercase())
        .with_table(path);
    let source = Source {
        columns: all_columns,
        surroundings: Arc::new(Surroundings {
            members: members_around(&outline, row.node),
            ..Surroundings::default()
        }),
        account: Arc::new(account),
        warnings: text.notices,
        report: Some(InputReport {
            kind: "xml",
            settings: shared(&found),
            ..InputReport::default()
        }),
        ..Source::default()
    };
    Ok(Box::new(XmlInput {
        ancestors: ancestors::gather(&text.stored, &outline, &columns)?,
        stored: text.stored,
        outline,
        columns,
        source,
    }))
}

fn keep_seams_between_rows(outline: &mut Outline, row: NodeId) {
    let mut seams = std::mem::take(&mut outline.seams);
    seams.retain(|seam| outline.lineage(seam.within).all(|node| node != row));
    let rows = &outline[row].bytes;
    seams.truncate(seams.partition_point(|seam| seam.offset < rows.end) + 1);
    seams.drain(
        ..seams
            .partition_point(|seam| seam.offset <= rows.start)
            .saturating_sub(1),
    );
    outline.seams = seams;
}

impl XmlInput {
    fn row_bytes(&self) -> &Range<u64> {
        &self.outline[self.columns.records[0].node].bytes
    }

    /// Pieces of about `bytes` each. Rows that start at `limit` or later are left out.
    fn loads(&self, bytes: u64, limit: u64) -> Result<Loads<'_>> {
        let mut seams = &self.outline.seams[..];
        let first_offset = seams.first().map_or(0, |seam| seam.offset);
        let mut stream = self.stored.part(first_offset, u64::MAX).open()?;
        let mut ancestors: Vec<AncestorReader> = self
            .ancestors
            .iter()
            .map(AncestorReader::new)
            .collect::<Result<_>>()?;
        let mut next = move || {
            let [start, later @ ..] = seams else {
                return Ok(None);
            };
            let within_reach = later.partition_point(|seam| seam.offset - start.offset < bytes);
            let Some(end) = later.get(within_reach).or(later.last()) else {
                return Ok(None);
            };
            seams = &later[within_reach.min(later.len() - 1)..];
            let mut data = Vec::new();
            if fill(&mut stream, &mut data, (end.offset - start.offset) as usize)? {
                return Err(Error::changed_input());
            }
            let inherited = ancestors
                .iter_mut()
                .map(|ancestor| ancestor.for_piece(start.offset, end.offset));
            let inherited: Vec<Inherited> = inherited.collect::<Result<_>>()?;
            Ok(Some(Load {
                progress: end.offset,
                run: Box::new(move || self.chunk(&text_of(data)?, *start, &inherited, limit)),
            }))
        };
        Ok(Box::new(std::iter::from_fn(move || next().transpose())))
    }

    fn chunk(&self, xml: &str, start: Seam, inherited: &[Inherited], limit: u64) -> Result<Chunk> {
        /// A document that is dense enough as a whole may still have a stretch of nearly empty rows.
        const MOST_CELLS: usize = 16 << 20;
        let width = self.source.columns.len();
        let mut text = Vec::with_capacity(xml.len() / 2);
        let mut shifts = Vec::new();
        for ancestor in inherited {
            shifts.push(text.len() as u32);
            text.extend_from_slice(&ancestor.text);
        }
        let mut bounds: Vec<u32> = Vec::new();
        let mut lines = Vec::new();
        let mut line = start.line;
        let mut counted = 0;
        let add_row = |_, cells: &mut RecordCells| {
            if cells.offset >= limit || cells.spans.iter().all(|[start, end]| start == end) {
                return Ok(());
            } else if bounds.len() / 2 > MOST_CELLS {
                return Err(Error::limit(format!(
                    "a stretch of its {width} columns is nearly all empty"
                )));
            }
            bounds.extend_from_slice(cells.spans.as_flattened());
            for (ancestor, shift) in inherited.iter().zip(&shifts) {
                bounds.extend(
                    ancestor
                        .around(cells.offset)?
                        .as_flattened()
                        .iter()
                        .map(|at| at + shift),
                );
            }
            let at = (cells.offset - start.offset) as usize;
            line += count_lines(&xml.as_bytes()[counted..at]);
            counted = at;
            lines.push(line);
            Ok(())
        };
        let mut visitor =
            RecordWalk::new(&self.outline, &self.columns, 0..1, start.within, add_row);
        visitor.piece_offset = start.offset;
        visitor.records[0].text = text;
        walk(xml, start.line, &mut visitor)?;
        let text = visitor.records.swap_remove(0).text;
        Ok(Chunk::of_spans(
            text,
            bounds,
            lines,
            width,
            CsvSyntax::UNQUOTED,
        ))
    }
}

impl TableReader for XmlInput {
    fn source(&self) -> Source {
        self.source.clone()
    }

    fn chunks(&self, chunk_bytes: Option<usize>) -> Result<Loads<'_>> {
        self.loads(chunk_bytes.unwrap_or(CHUNK_BYTES) as u64, u64::MAX)
    }

    /// Where the seams lie depends on the chunk size, so the sample ends at a fixed offset.
    fn sample(&self) -> Result<Chunk> {
        let limit = self.row_bytes().start + SAMPLE_BYTES as u64;
        let first_offset = self.outline.seams.first().map_or(0, |seam| seam.offset);
        let first = self.loads(limit - first_offset, limit)?.next();
        first.map_or_else(|| Ok(Chunk::default()), |load| (load?.run)())
    }
}
