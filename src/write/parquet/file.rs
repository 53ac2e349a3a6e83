//! A Parquet file: its row groups, and taking columns over from an earlier one.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read as _, Seek as _, SeekFrom, Write as _};
use std::sync::Mutex;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::SchemaRef;
use parquet::arrow::ArrowSchemaConverter;
use parquet::errors::ParquetError;
use parquet::schema::types::SchemaDescriptor;

use super::column::{ColumnEncoder, Leaf};
use super::footer::{Footer, MAGIC, PlacedLeaf};
use super::pages::PageOptions;
use super::schema::{storable_array, storable_schema};
use crate::base::error::{Error, Result};
use crate::base::message::Message;
use crate::base::sync::lock;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink};
use crate::table::chunk::batch_bytes;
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
struct EncodedGroup {
    rows: usize,
    encoder: ColumnEncoder,
    /// Those that wait to be written; `None` for one that is copied from the earlier file.
    leaves: Vec<Option<Leaf>>,
    placed: Vec<PlacedLeaf>,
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
        let schema = storable_schema(schema);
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

    /// Writes the leaves that have been encoded so far. All earlier groups must have been written.
    fn append_leaves(&self, group: &mut EncodedGroup) -> io::Result<()> {
        let OpenFile {
            out, len, groups, ..
        } = &mut *lock(&self.file);
        let EncodedGroup {
            encoder,
            leaves,
            placed,
            ..
        } = group;
        let changed = || io::Error::other("an input changed while it was being read");
        let earlier = self.earlier.as_ref().zip(groups.front());
        // PERF: leaves that follow each other go out in one write, which passes the buffer by.
        let (mut unwritten, mut copied) = (0..0, Vec::new());
        for leaf in leaves.drain(..) {
            if leaf
                .as_ref()
                .is_none_or(|leaf| leaf.bytes.start != unwritten.end)
            {
                let start = leaf.as_ref().map_or(0, |leaf| leaf.bytes.start);
                out.write_all(&encoder.bytes[std::mem::replace(&mut unwritten, start..start)])?;
            }
            let metadata = match leaf {
                Some(Leaf { bytes, metadata }) => {
                    unwritten.end = bytes.end;
                    metadata
                }
                None => {
                    let (earlier, leaves) = earlier.ok_or_else(changed)?;
                    let (mut file, PlacedLeaf { start, metadata }) =
                        (&earlier.file, &leaves[placed.len()]);
                    copied.clear();
                    copied.reserve(metadata.compressed_size() as usize);
                    file.seek(SeekFrom::Start(*start))?;
                    file.take(metadata.compressed_size() as u64)
                        .read_to_end(&mut copied)?;
                    out.write_all(&copied)?;
                    metadata.clone()
                }
            };
            let start = std::mem::replace(len, *len + metadata.compressed_size() as u64);
            placed.push(PlacedLeaf { start, metadata });
        }
        out.write_all(&encoder.bytes[unwritten])?;
        encoder.bytes.clear();
        Ok(())
    }

    fn append_group(&self, mut group: EncodedGroup) -> io::Result<()> {
        self.append_leaves(&mut group)?;
        lock(&self.idle_encoders).push(group.encoder);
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
    ) -> Result<EncodedGroup> {
        const WORTH_A_WRITE: usize = 256 << 10;
        let (rows, size) = (
            row_count(&batches),
            batches.iter().map(batch_bytes).sum::<u64>() as usize,
        );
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
        let encoder = idle.unwrap_or_else(|| ColumnEncoder::new(self.options));
        let mut group = EncodedGroup {
            rows,
            encoder,
            leaves: Vec::new(),
            placed: Vec::new(),
        };
        group.encoder.start_group(size);
        for (index, (field, parts)) in self.schema.fields().iter().zip(columns).enumerate() {
            let first_leaf = group.placed.len() + group.leaves.len();
            if self
                .earlier
                .as_ref()
                .is_some_and(|earlier| !earlier.wrong_fields.contains(&index))
            {
                let own = (first_leaf..self.descriptor.num_columns())
                    .take_while(|leaf| self.descriptor.get_column_root_idx(*leaf) == index);
                group.leaves.extend(own.map(|_| None));
            } else {
                let own = group
                    .encoder
                    .encode(field, self.descriptor.column(first_leaf), &parts)
                    .map_err(failed)?;
                group.leaves.extend(own.into_iter().map(Some));
            }
            // PERF: the pages are still in the cache, and their buffer stays small.
            if group.encoder.bytes.len() >= WORTH_A_WRITE && is_next() {
                self.append_leaves(&mut group).map_err(output_error)?;
            }
        }
        Ok(group)
    }
}

impl Sink for ParquetWriter {
    /// A wide table gets larger row groups, as the footer keeps an entry for each column of each.
    fn group_size(&self) -> GroupSize {
        GroupSize {
            rows: 1 << 18,
            bytes: (self.schema.fields().len() * 4096).clamp(16 << 20, 28 << 20),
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
    fn close(self: Box<Self>, schema: &SchemaRef) -> Result<Vec<Message>> {
        let OpenFile { out, footer, .. } = &mut *lock(&self.file);
        footer
            .write(&self.descriptor, &storable_schema(schema), out)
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
