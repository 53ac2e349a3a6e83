//! Cuts rows into segments.

use std::fs::File;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use arrow_array::{Array, RecordBatch};
use arrow_schema::{FieldRef, Fields, Schema, SchemaRef};

use super::disk::{EarlySync, store_error, sync};
use super::segments::{SEGMENT_SIZE, Segment, Segments, holds_instants, instants};
use crate::base::error::Result;
use crate::base::sync::{in_parallel, lock};
use crate::base::time_range::TimeRange;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink, nothing_to_write};
use crate::settings::declared::Settings;
use crate::write::parquet::file::ParquetWriter;
use crate::write::parquet::pages::PageOptions;
use crate::write::sink::{Writer, row_count};
use crate::write::writer::buffered;

/// Writes each group of rows as a file of its own.
pub struct SegmentWriter {
    folder: tempfile::TempDir,
    schema: SchemaRef,
    main_column: Option<String>,
    options: PageOptions,
    file_count: AtomicUsize,
    written: Mutex<Segments>,
    early_sync: EarlySync,
}

impl SegmentWriter {
    /// Without a name, the main column is the first that holds instants. The files last as long as `stage`.
    pub fn new(
        stage: &Path,
        schema: &SchemaRef,
        main_column: Option<&str>,
        settings: &Settings,
    ) -> Result<SegmentWriter> {
        let first = || {
            schema
                .fields()
                .iter()
                .find(|field| holds_instants(field))
                .map(|field| field.name().as_str())
        };
        let fields: Fields = schema
            .fields()
            .iter()
            .map(|field| field.as_ref().clone().with_nullable(true))
            .collect();
        Ok(SegmentWriter {
            folder: tempfile::tempdir_in(stage).map_err(store_error)?,
            schema: Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone())),
            main_column: main_column.or_else(first).map(str::to_owned),
            options: PageOptions::of(settings),
            file_count: AtomicUsize::new(0),
            written: Mutex::default(),
            early_sync: EarlySync::start()?,
        })
    }

    fn write_segment(&self, batches: Vec<RecordBatch>) -> Result<Segment> {
        let path = self
            .folder
            .path()
            .join(self.file_count.fetch_add(1, Ordering::Relaxed).to_string());
        let rows = row_count(&batches) as u64;
        let mut range = TimeRange::default();
        let mut only_rises = true;
        for column in batches
            .iter()
            .filter_map(|batch| instants(batch, self.main_column.as_ref()?))
        {
            let batch_range = if column.millis.null_count() == 0 {
                TimeRange::of(column.millis.values().iter().copied())
            } else {
                TimeRange::of(column.millis.iter().flatten())
            };
            only_rises &=
                range.max < batch_range.min && column.millis.values().is_sorted_by(|a, b| a < b);
            range = range.with(batch_range);
        }
        let file = File::create(&path).map_err(store_error)?;
        let writer = Box::new(ParquetWriter::new(
            buffered(Box::new(file.try_clone().map_err(store_error)?)),
            &self.schema,
            self.options,
        )?);
        writer.encode_and_start_writing(batches, &|| true)?()?;
        writer.close(&self.schema)?;
        self.early_sync.offer(file);
        Ok(Segment {
            rows,
            bytes: path.metadata().map_err(store_error)?.len(),
            range: range.ends(),
            only_rises,
            path,
        })
    }

    /// Without rows, it gives one empty segment.
    pub fn finish(self) -> Result<Segments> {
        let mut segments = std::mem::take(&mut *lock(&self.written));
        if segments.list.is_empty() {
            segments.list.push(self.write_segment(Vec::new())?);
        }
        /// Several syncs at once share the file system's commits.
        const SYNCS_AT_ONCE: usize = 8;
        in_parallel(SYNCS_AT_ONCE, segments.list.len(), |index| {
            sync(&segments.list[index].path)
        })?;
        self.early_sync.finish()?;
        drop(self.folder.keep());
        Ok(segments)
    }
}

impl Sink for SegmentWriter {
    fn group_size(&self) -> GroupSize {
        SEGMENT_SIZE
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        if row_count(&batches) == 0 {
            return Ok(nothing_to_write());
        }
        let is_filled = |(index, _): &(usize, &FieldRef)| {
            batches
                .iter()
                .any(|batch| batch.column(*index).logical_null_count() < batch.num_rows())
        };
        let filled: Vec<String> = self
            .schema
            .fields()
            .iter()
            .enumerate()
            .filter(is_filled)
            .map(|(_, field)| field.name().clone())
            .collect();
        let segment = self.write_segment(batches)?;
        Ok(Box::new(move || {
            let written = &mut *lock(&self.written);
            written.filled_columns.extend(filled);
            written.list.push(segment);
            Ok(())
        }))
    }
}
