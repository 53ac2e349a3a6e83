//! Parquet. The parquet crate writes the schema, page headers and any unusual column. The pages of
//! 64-bit and string columns are encoded here, for speed.

use std::collections::VecDeque;
use std::fs::File;
use std::io::Write as _;
use std::sync::{Arc, Mutex};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::SchemaRef;
use parquet::arrow::ArrowSchemaConverter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter, TrackedWrite};
use parquet::schema::types::SchemaDescriptor;

use super::column;
use super::footer::{Footer, MAGIC};
use super::pages::PageOptions;
use super::schema::{storable_array, storable_schema};
use super::values::Buffers;
use crate::base::error::{Error, Result};
use crate::base::message::Message;
use crate::base::sync::lock;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink};
use crate::write::sink::{Out, Writer, nothing_to_write, output_error, row_count};

/// Writes each group as one row group.
pub struct ParquetWriter {
    file: Mutex<OpenFile>,
    properties: Arc<WriterProperties>,
    factory: ArrowRowGroupWriterFactory,
    descriptor: Arc<SchemaDescriptor>,
    schema: SchemaRef,
    options: PageOptions,
    /// A way to read what has been written, if this writer may be amended.
    written: Option<File>,
    earlier: Option<EarlierFile>,
}

/// What changes with each row group.
struct OpenFile {
    out: TrackedWrite<Out>,
    footer: Footer,
    /// Kept only for an amendment: this file's, or those of the earlier file that have yet to be copied.
    groups: VecDeque<RowGroupMetaData>,
}

/// A file that is right but for some fields.
struct EarlierFile {
    file: File,
    wrong_fields: Vec<usize>,
}

/// One column of one row group, ready to be appended.
enum EncodedColumn {
    /// It is copied from the earlier file.
    Earlier,
    Own(bytes::Bytes, ColumnCloseResult),
    Crate(ArrowColumnChunk),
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
    pub fn new(out: Out, schema: &SchemaRef, options: PageOptions) -> Result<ParquetWriter> {
        let schema = storable_schema(schema);
        let descriptor = Arc::new(
            ArrowSchemaConverter::new()
                .convert(&schema)
                .map_err(failed)?,
        );
        // A bound that is cut short has the wrong length for a column of fixed size, which some readers cannot bear.
        let properties = WriterProperties::builder()
            .set_compression(options.codec())
            .set_statistics_truncate_length(None);
        let properties = Arc::new(properties.build());
        // The crate makes its column writers only for a file of its own.
        let model = SerializedFileWriter::new(
            std::io::sink(),
            descriptor.root_schema_ptr(),
            properties.clone(),
        )
        .map_err(failed)?;
        let factory =
            ArrowRowGroupWriterFactory::try_new(&model, schema.clone()).map_err(failed)?;
        let mut out = TrackedWrite::new(out);
        out.write_all(MAGIC).map_err(output_error)?;
        let file = Mutex::new(OpenFile {
            out,
            footer: Footer::new(),
            groups: VecDeque::new(),
        });
        Ok(ParquetWriter {
            file,
            properties,
            factory,
            descriptor,
            schema,
            options,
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

    fn append_group(&self, chunks: Vec<EncodedColumn>) -> parquet::errors::Result<()> {
        let OpenFile {
            out,
            footer,
            groups,
        } = &mut *lock(&self.file);
        let earlier = self
            .earlier
            .as_ref()
            .and_then(|earlier| Some((&earlier.file, groups.pop_front()?)));
        let mut group = SerializedRowGroupWriter::new(
            self.descriptor.clone(),
            self.properties.clone(),
            out,
            0,
            None,
        );
        for (leaf, chunk) in chunks.into_iter().enumerate() {
            match (chunk, &earlier) {
                (EncodedColumn::Own(bytes, closed), _) => group.append_column(&bytes, closed),
                (EncodedColumn::Crate(chunk), _) => chunk.append_to_row_group(&mut group),
                (EncodedColumn::Earlier, Some((file, earlier))) => group.append_column(
                    *file,
                    column::closed(earlier.column(leaf).clone(), earlier.num_rows() as u64),
                ),
                (EncodedColumn::Earlier, None) => Err(ParquetError::General(
                    "an input changed while it was being read".into(),
                )),
            }?;
        }
        let group = group.close()?;
        groups.extend(
            self.written
                .as_ref()
                .map(|_| RowGroupMetaData::clone(&group)),
        );
        Ok(footer.add(&group)?)
    }

    fn encode_columns(
        &self,
        columns: Vec<Vec<ArrayRef>>,
    ) -> parquet::errors::Result<Vec<EncodedColumn>> {
        let mut writers = Vec::new();
        let mut chunks = Vec::new();
        let mut buffers = Buffers::default();
        for (index, (field, parts)) in self.schema.fields().iter().zip(columns).enumerate() {
            if self
                .earlier
                .as_ref()
                .is_some_and(|earlier| !earlier.wrong_fields.contains(&index))
            {
                let leaves = (chunks.len()..self.descriptor.num_columns())
                    .take_while(|leaf| self.descriptor.get_column_root_idx(*leaf) == index);
                chunks.extend(leaves.map(|_| EncodedColumn::Earlier));
                continue;
            }
            if column::is_supported(field.data_type()) {
                let (bytes, closed) = column::encode(
                    &parts,
                    self.descriptor.column(chunks.len()),
                    self.options,
                    &mut buffers,
                )?;
                chunks.push(EncodedColumn::Own(bytes.into(), closed));
                continue;
            }
            if writers.is_empty() {
                writers.extend(self.factory.create_column_writers(0)?.into_iter().map(Some));
            }
            let mut leaf_count = 0;
            for part in &parts {
                let leaves = compute_leaves(field, part)?;
                leaf_count = leaves.len();
                writers[chunks.len()..]
                    .iter_mut()
                    .flatten()
                    .zip(&leaves)
                    .try_for_each(|(writer, leaf)| writer.write(leaf))?;
            }
            for writer in writers[chunks.len()..][..leaf_count]
                .iter_mut()
                .filter_map(Option::take)
            {
                chunks.push(EncodedColumn::Crate(writer.close()?));
            }
        }
        Ok(chunks)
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
        if row_count(&batches) == 0 {
            return Ok(nothing_to_write());
        }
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
        let chunks = self.encode_columns(columns).map_err(failed)?;
        Ok(Box::new(move || self.append_group(chunks).map_err(failed)))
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
