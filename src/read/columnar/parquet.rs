//! Parquet. Small row groups are decoded side by side, and a large one in turn.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_array::{RecordBatch, RecordBatchOptions};
use arrow_schema::{SchemaRef, TimeUnit};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder};
use parquet::file::metadata::RowGroupMetaData;

use super::group_size::DecodedSize;
use super::parquet_footer::{Footer, damaged};
use super::row_group::RowGroup;
use super::schemas::shared_schema;
use super::spark::rebased;
use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::base::panics::catching_decoder_panics;
use crate::read::budget::UnpackBudget;
use crate::read::reader::{CHUNK_BYTES, Load, Loads, TableReader, only_error};
use crate::read::stored::{Stored, StoredCursor};
use crate::settings::declared::Settings;
use crate::settings::values::Precision;
use crate::table::chunk::{Chunk, ChunkColumn};
use crate::table::input_report::InputReport;
use crate::table::sizes::batch_bytes;
use crate::table::source::Source;

/// A row group that is likely to take no more is one chunk.
const MOST_GROUP_BYTES: u64 = 16 << 20;
/// No more is decoded at once, even if each row holds the longest text of each dictionary.
const MOST_BATCH_BYTES: u64 = 32 << 20;

/// It keeps little of its footer, as a folder may hold thousands of files.
struct ParquetInput {
    stored: Stored,
    int96_unit: TimeUnit,
    schema: SchemaRef,
    is_one_chunk: bool,
    warnings: Vec<Notice>,
}

/// A file while its rows are read.
struct OpenFile {
    file: Arc<StoredCursor>,
    footer: Footer,
    budget: UnpackBudget,
    decoded: AtomicU64,
}

/// One row group while its rows are read.
struct GroupReader {
    file: Arc<OpenFile>,
    batches: ParquetRecordBatchReader,
    rows_left: i64,
}

pub fn open(
    stored: &Stored,
    start: &[u8],
    settings: &Settings,
) -> Result<Option<Box<dyn TableReader>>> {
    if !start.starts_with(b"PAR1") || start.get(4).is_some_and(u8::is_ascii_graphic) {
        return Ok(None);
    }
    let stored = stored.seekable()?;
    // Nanoseconds wrap round outside 1677 to 2262, so they are taken only where they are asked for.
    let int96_unit = match settings.column.time_unit {
        Some(Precision::Nanos) => TimeUnit::Nanosecond,
        _ => TimeUnit::Microsecond,
    };
    let file = OpenFile::of(&stored, int96_unit)?;
    Ok(Some(Box::new(ParquetInput {
        stored,
        int96_unit,
        schema: shared_schema(file.footer.metadata.schema().clone()),
        is_one_chunk: matches!(file.groups(), [only] if only.num_rows() > 0)
            && fits_a_chunk(file.size_of(0)?),
        warnings: file.footer.warnings,
    })))
}

/// The batches of a file, with those of its columns that have these names in any case.
pub fn batches_of(
    stored: &Stored,
    names: &[&str],
) -> Result<impl Iterator<Item = Result<RecordBatch>> + use<>> {
    const BATCH_BYTES: i64 = 1 << 20;
    let file = stored.seekable()?.cursor()?;
    let Footer {
        metadata,
        is_julian,
        ..
    } = Footer::read(&file, TimeUnit::Microsecond)?;
    let names: HashSet<String> = names.iter().map(|name| name.to_lowercase()).collect();
    let fields = metadata.schema().fields();
    let is_wanted = |at: &usize| names.contains(&fields[*at].name().to_lowercase());
    let wanted: Vec<usize> = (0..fields.len()).filter(is_wanted).collect();
    let mask = ProjectionMask::roots(metadata.parquet_schema(), wanted.iter().copied());
    let groups = metadata.metadata().row_groups().iter();
    let row_bytes = groups.map(|group| group.total_byte_size() / group.num_rows().max(1));
    let row_bytes = row_bytes
        .max()
        .unwrap_or(0)
        .max(8 * wanted.len() as i64)
        .max(1);
    let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata)
        .with_projection(mask)
        .with_batch_size((BATCH_BYTES / row_bytes).clamp(16, 8192) as usize);
    let mut batches = catching_decoder_panics(|| builder.build().map_err(damaged))?;
    let in_our_calendar = move |batch: RecordBatch| {
        let (schema, mut columns, rows) = batch.into_parts();
        for (column, _) in columns
            .iter_mut()
            .zip(&wanted)
            .filter(|(_, at)| is_julian[**at])
        {
            *column = rebased(column)?;
        }
        let options = RecordBatchOptions::new().with_row_count(Some(rows));
        Ok(RecordBatch::try_new_with_options(
            schema, columns, &options,
        )?)
    };
    let batches = std::iter::from_fn(move || next_batch(&mut batches).transpose());
    Ok(batches.map(move |batch| in_our_calendar(batch?)))
}

fn next_batch(batches: &mut ParquetRecordBatchReader) -> Result<Option<RecordBatch>> {
    catching_decoder_panics(|| batches.next().transpose().map_err(damaged))
}

fn fits_a_chunk(size: DecodedSize) -> bool {
    size.likely <= MOST_GROUP_BYTES && size.worst <= MOST_BATCH_BYTES
}

impl OpenFile {
    fn of(stored: &Stored, int96_unit: TimeUnit) -> Result<OpenFile> {
        let file = Arc::new(stored.cursor()?);
        Ok(OpenFile {
            footer: Footer::read(&file, int96_unit)?,
            file,
            budget: stored.budget.clone(),
            decoded: AtomicU64::default(),
        })
    }

    fn groups(&self) -> &[RowGroupMetaData] {
        self.footer.metadata.metadata().row_groups()
    }

    fn size_of(&self, group: usize) -> Result<DecodedSize> {
        catching_decoder_panics(|| {
            DecodedSize::of_group(&self.file, &self.groups()[group]).map_err(damaged)
        })
    }

    fn reader(self: Arc<Self>, index: usize, batch_rows: usize) -> Result<GroupReader> {
        let group = RowGroup {
            file: self.file.clone(),
            metadata: &self.footer.metadata,
            index,
        };
        Ok(GroupReader {
            batches: catching_decoder_panics(|| group.batches(batch_rows).map_err(damaged))?,
            rows_left: self.groups()[index].num_rows(),
            file: self,
        })
    }

    fn whole_group(self: Arc<Self>, index: usize) -> Result<Chunk> {
        Ok(self
            .reader(index, usize::MAX)?
            .next_chunk(u64::MAX)?
            .unwrap_or_default())
    }

    fn loads_of<'a>(
        self: Arc<Self>,
        index: usize,
        chunk_bytes: Option<usize>,
    ) -> Result<Loads<'a>> {
        const MOST_BATCH_ROWS: u64 = 1 << 16;
        const LEAST_BATCH_ROWS: u64 = 16;
        let size = self.size_of(index)?;
        let progress = self.file.size() / self.groups().len() as u64 * (index as u64 + 1);
        if chunk_bytes.is_none() && fits_a_chunk(size) {
            let run = Box::new(move || self.whole_group(index));
            return Ok(Box::new(std::iter::once(Ok(Load { progress, run }))));
        }
        let chunk_bytes = chunk_bytes.unwrap_or(4 * CHUNK_BYTES) as u64;
        let rows = self.groups()[index].num_rows() as u64;
        let wanted_rows = (chunk_bytes / size.likely.div_ceil(rows).max(1))
            .clamp(LEAST_BATCH_ROWS, MOST_BATCH_ROWS);
        let safe_rows = (MOST_BATCH_BYTES / 4 / size.worst.div_ceil(rows).max(1)).max(1);
        // Batches that are short only for safety are joined until they make a chunk.
        let least_bytes = if safe_rows < wanted_rows {
            chunk_bytes
        } else {
            0
        };
        let mut reader = self.reader(index, wanted_rows.min(safe_rows) as usize)?;
        Ok(Box::new(std::iter::from_fn(move || {
            let chunk = reader.next_chunk(least_bytes).transpose()?;
            Some(chunk.map(|chunk| Load {
                progress,
                run: Box::new(|| Ok(chunk)),
            }))
        })))
    }
}

impl GroupReader {
    /// The next batch, and those after it until they have `least_bytes`.
    fn next_chunk(&mut self, least_bytes: u64) -> Result<Option<Chunk>> {
        let mut batches = Vec::new();
        let mut bytes = 0;
        while batches.is_empty() || bytes < least_bytes {
            let batch = next_batch(&mut self.batches)?;
            self.rows_left -= batch.as_ref().map_or(0, RecordBatch::num_rows) as i64;
            if self.rows_left < 0 || batch.is_none() && self.rows_left > 0 {
                return Err(damaged(
                    "a row group does not hold the number of rows that it states",
                ));
            }
            let Some(batch) = batch else {
                break;
            };
            bytes += batch_bytes(&batch).max(batch.num_rows() as u64);
            batches.push(batch);
        }
        let OpenFile {
            budget,
            decoded,
            footer,
            ..
        } = &*self.file;
        budget.reach(decoded.fetch_add(bytes, Ordering::Relaxed) + bytes)?;
        let batch = match &batches[..] {
            [] => return Ok(None),
            [only] => only.clone(),
            [first, ..] => arrow_select::concat::concat_batches(first.schema_ref(), &batches)?,
        };
        let mut chunk = Chunk::of_batch(&batch);
        for (position, array) in batch.columns().iter().enumerate() {
            if footer.is_julian[position] {
                chunk.columns[position] = ChunkColumn::Array(rebased(array)?);
            }
        }
        Ok(Some(chunk))
    }
}

impl ParquetInput {
    fn reopen(&self) -> Result<Arc<OpenFile>> {
        let file = OpenFile::of(&self.stored, self.int96_unit)?;
        if file.footer.metadata.schema().fields() == self.schema.fields()
            && (!self.is_one_chunk || file.groups().len() == 1)
        {
            Ok(Arc::new(file))
        } else {
            Err(Error::changed_input())
        }
    }
}

impl TableReader for ParquetInput {
    fn source(&self) -> Source {
        Source {
            report: Some(InputReport {
                kind: "parquet",
                ..InputReport::default()
            }),
            warnings: self.warnings.clone(),
            ..Source::of_schema(&self.schema)
        }
    }

    fn chunks(&self, chunk_bytes: Option<usize>) -> Result<Loads<'_>> {
        // A small file is opened by the thread that converts it, not while others wait.
        if self.is_one_chunk && chunk_bytes.is_none() {
            let run = Box::new(|| self.reopen()?.whole_group(0));
            return Ok(Box::new(std::iter::once(Ok(Load {
                progress: self.stored.size(),
                run,
            }))));
        }
        let file = self.reopen()?;
        let groups = file.groups().iter().enumerate();
        let filled: Vec<usize> = groups
            .filter(|(_, group)| group.num_rows() > 0)
            .map(|(index, _)| index)
            .collect();
        Ok(Box::new(filled.into_iter().flat_map(move |index| {
            file.clone()
                .loads_of(index, chunk_bytes)
                .unwrap_or_else(only_error)
        })))
    }
}
