//! A Parquet file: its row groups, and taking columns over from an earlier one.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read as _, Seek as _, SeekFrom, Write as _};
use std::sync::Mutex;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::SchemaRef;
use parquet::arrow::ArrowSchemaConverter;
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::schema::types::SchemaDescriptor;

use super::column::ColumnEncoder;
use super::footer::{Footer, MAGIC, PlacedLeaf};
use super::pages::PageOptions;
use super::schema::{storable_array, storable_schema};
use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::base::sync::lock;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink};
use crate::table::sizes::array_bytes;
use crate::write::sink::{Out, Writer, nothing_to_write, output_error, row_count};

/// Writes each group as one row group.
pub struct ParquetWriter {
    file: Mutex<OpenFile>,
    descriptor: SchemaDescriptor,
    schema: SchemaRef,
    options: PageOptions,
    /// PERF: their buffers are used again, as fresh memory must first be cleared by the system.
    idle_encoders: Mutex<Vec<ColumnEncoder>>,
    /// A way to read what has been written, if this writer may be amended.
    written: Option<File>,
    earlier: Option<EarlierFile>,
}

/// What changes with each row group.
struct OpenFile {
    out: Out,
    len: u64,
    footer: Footer,
    /// Kept only for an amendment: this file's, or those of the earlier file that have yet to be copied.
    groups: VecDeque<Vec<PlacedLeaf>>,
}

/// A file that is right but for some fields.
struct EarlierFile {
    file: File,
    wrong_fields: Vec<usize>,
}

/// A row group on its way into the file.
struct EncodedGroup<'a> {
    rows: usize,
    waiting: Vec<WaitingField<'a>>,
    placed: Vec<PlacedLeaf>,
}

/// A field of a row group that has yet to be written.
enum WaitingField<'a> {
    Encoded {
        pages: Vec<u8>,
        leaves: Vec<ColumnChunkMetaData>,
    },
    InEarlierFile {
        earlier: &'a File,
        leaf_count: usize,
    },
}

impl OpenFile {
    /// Takes note of leaves whose pages have just been written.
    fn place(&mut self, leaves: Vec<ColumnChunkMetaData>, placed: &mut Vec<PlacedLeaf>) {
        for metadata in leaves {
            let start = self.len;
            self.len += metadata.compressed_size() as u64;
            placed.push(PlacedLeaf { start, metadata });
        }
    }

    /// Writes the `count` leaves of the earlier file's next group that follow its `first` ones.
    fn copy_leaves(
        &mut self,
        mut earlier: &File,
        first: usize,
        count: usize,
    ) -> io::Result<Vec<ColumnChunkMetaData>> {
        let changed = || io::Error::other("an input changed while it was being read");
        let leaves = &self.groups.front().ok_or_else(changed)?[first..][..count];
        for PlacedLeaf { start, metadata } in leaves {
            let len = metadata.compressed_size() as u64;
            earlier.seek(SeekFrom::Start(*start))?;
            if io::copy(&mut earlier.take(len), &mut self.out)? < len {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(leaves.iter().map(|leaf| leaf.metadata.clone()).collect())
    }
}

fn failed(error: ParquetError) -> Error {
    match error {
        ParquetError::External(inner) => match inner.downcast() {
            Ok(error) => output_error(*error),
            Err(other) => Error::bad_input(format!("cannot write Parquet: {other}")),
        },
        other => Error::bad_input(format!("cannot write Parquet: {other}")),
    }
}

impl ParquetWriter {
    pub fn new(mut out: Out, schema: &SchemaRef, options: PageOptions) -> Result<ParquetWriter> {
        let schema = storable_schema(schema)?;
        let descriptor = ArrowSchemaConverter::new()
            .convert(&schema)
            .map_err(failed)?;
        out.write_all(MAGIC).map_err(output_error)?;
        let file = Mutex::new(OpenFile {
            out,
            len: MAGIC.len() as u64,
            footer: Footer::new(),
            groups: VecDeque::new(),
        });
        Ok(ParquetWriter {
            file,
            descriptor,
            schema,
            options,
            idle_encoders: Mutex::default(),
            written: None,
            earlier: None,
        })
    }

    /// Lets a later writer copy columns from `written`, which reads the file that this one writes.
    pub fn amendable(self, written: File) -> ParquetWriter {
        ParquetWriter {
            written: Some(written),
            ..self
        }
    }

    /// All earlier groups must have been written.
    fn append_waiting(&self, group: &mut EncodedGroup<'_>) -> io::Result<()> {
        let file = &mut *lock(&self.file);
        for field in group.waiting.drain(..) {
            let leaves = match field {
                WaitingField::Encoded { pages, leaves } => {
                    file.out.write_all(&pages).map(|()| leaves)?
                }
                WaitingField::InEarlierFile {
                    earlier,
                    leaf_count,
                } => file.copy_leaves(earlier, group.placed.len(), leaf_count)?,
            };
            file.place(leaves, &mut group.placed);
        }
        Ok(())
    }

    fn append_group(&self, mut group: EncodedGroup<'_>) -> io::Result<()> {
        self.append_waiting(&mut group)?;
        let OpenFile { footer, groups, .. } = &mut *lock(&self.file);
        footer.add(group.rows, &group.placed)?;
        if self.earlier.is_some() {
            groups.pop_front();
        }
        groups.extend(self.written.is_some().then_some(group.placed));
        Ok(())
    }

    fn encode_group(
        &self,
        batches: Vec<RecordBatch>,
        is_next: &dyn Fn() -> bool,
    ) -> Result<EncodedGroup<'_>> {
        let rows = row_count(&batches);
        let mut columns: Vec<Vec<ArrayRef>> = vec![Vec::new(); self.schema.fields().len()];
        for batch in batches {
            for ((parts, field), array) in columns
                .iter_mut()
                .zip(self.schema.fields())
                .zip(batch.into_parts().1)
            {
                parts.push(
                    storable_array(array, field).map_err(|error| error.in_column(field.name()))?,
                );
            }
        }
        let idle = lock(&self.idle_encoders).pop();
        let mut encoder = idle.unwrap_or_else(|| ColumnEncoder::new(self.options));
        let mut group = EncodedGroup {
            rows,
            waiting: Vec::new(),
            placed: Vec::new(),
        };
        let mut first_leaf = 0;
        for (index, (field, parts)) in self.schema.fields().iter().zip(columns).enumerate() {
            let leaf_count = (first_leaf..self.descriptor.num_columns())
                .take_while(|leaf| self.descriptor.get_column_root_idx(*leaf) == index)
                .count();
            let mut encode = |out: &mut dyn io::Write| {
                encoder
                    .encode(field, self.descriptor.column(first_leaf), &parts, out)
                    .map_err(failed)
            };
            if let Some(earlier) = &self.earlier
                && !earlier.wrong_fields.contains(&index)
            {
                group.waiting.push(WaitingField::InEarlierFile {
                    earlier: &earlier.file,
                    leaf_count,
                });
            } else if is_next() {
                // PERF: each page goes out while it is in the cache, and needs no room of its own.
                self.append_waiting(&mut group).map_err(output_error)?;
                let file = &mut *lock(&self.file);
                let leaves = encode(&mut file.out)?;
                file.place(leaves, &mut group.placed);
            } else {
                let mut pages =
                    Vec::with_capacity(parts.iter().map(array_bytes).sum::<usize>() + 256);
                let leaves = encode(&mut pages)?;
                pages.shrink_to_fit();
                group.waiting.push(WaitingField::Encoded { pages, leaves });
            }
            first_leaf += leaf_count;
        }
        lock(&self.idle_encoders).push(encoder);
        Ok(group)
    }
}

impl Sink for ParquetWriter {
    /// A wide table gets larger row groups, as the footer keeps an entry for each column of each.
    fn group_size(&self) -> GroupSize {
        let fields = self.schema.fields();
        // PERF: a short group touches less fresh memory, but a dictionary of texts, such as a day's clocks, needs a long one.
        let has_only_numbers = fields.iter().all(|field| field.data_type().is_primitive());
        GroupSize {
            rows: if has_only_numbers { 1 << 17 } else { 1 << 18 },
            bytes: (fields.len() * 4096).clamp(16 << 20, 28 << 20),
        }
    }

    fn can_be_amended(&self) -> bool {
        self.written.is_some()
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        self.encode_and_start_writing(batches, &|| false)
    }

    fn encode_and_start_writing(
        &self,
        batches: Vec<RecordBatch>,
        is_next: &dyn Fn() -> bool,
    ) -> Result<OrderedWrite<'_>> {
        if row_count(&batches) == 0 {
            return Ok(nothing_to_write());
        }
        let group = self.encode_group(batches, is_next)?;
        Ok(Box::new(move || {
            self.append_group(group).map_err(output_error)
        }))
    }
}

impl Writer for ParquetWriter {
    fn close(self: Box<Self>, schema: &SchemaRef) -> Result<Vec<Notice>> {
        let OpenFile { out, footer, .. } = &mut *lock(&self.file);
        footer
            .write(&self.descriptor, &*storable_schema(schema)?, out)
            .and_then(|()| out.flush())
            .map_err(output_error)?;
        Ok(Vec::new())
    }

    fn amended(
        mut self: Box<Self>,
        out: Out,
        schema: &SchemaRef,
        wrong_fields: Vec<usize>,
    ) -> Result<Box<dyn Writer>> {
        let mut writer = ParquetWriter::new(out, schema, self.options)?;
        writer.earlier = self
            .written
            .take()
            .map(|file| EarlierFile { file, wrong_fields });
        let earlier = &mut *lock(&self.file);
        earlier.out.flush().map_err(output_error)?;
        lock(&writer.file).groups = std::mem::take(&mut earlier.groups);
        Ok(Box::new(writer))
    }
}
