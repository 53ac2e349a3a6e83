//! Parquet. The parquet crate writes the schema, page headers and any unusual column. The pages of
//! 64-bit and string columns are encoded here, for speed.

mod bits;
mod column;
mod footer;
mod values;

use std::io::Write as _;
use std::sync::{Arc, Mutex};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::SchemaRef;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::arrow::{ArrowSchemaConverter, encode_arrow_schema};
use parquet::basic::{self, ZstdLevel};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter, TrackedWrite};
use parquet::schema::types::SchemaDescriptor;

use self::footer::{Footer, MAGIC};
use super::{Out, Writer, nothing_to_write, output_error, row_count};
use crate::convert::pipeline::{Sink, Write, lock};
use crate::error::{Error, Result};
use crate::settings::Compression;

const ZSTD_LEVEL: i32 = 3;

pub struct ParquetWriter {
    file: Mutex<(TrackedWrite<Out>, Footer)>,
    properties: Arc<WriterProperties>,
    factory: ArrowRowGroupWriterFactory,
    descriptor: Arc<SchemaDescriptor>,
    schema: SchemaRef,
    compression: Compression,
}

enum Chunk {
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

fn codec(compression: Compression) -> basic::Compression {
    match compression {
        Compression::Snappy => basic::Compression::SNAPPY,
        Compression::Zstd => basic::Compression::ZSTD(ZstdLevel::try_new(ZSTD_LEVEL).unwrap_or_default()),
        Compression::None => basic::Compression::UNCOMPRESSED,
    }
}

impl ParquetWriter {
    pub fn new(out: Out, schema: &SchemaRef, compression: Compression) -> Result<ParquetWriter> {
        let descriptor = Arc::new(ArrowSchemaConverter::new().convert(schema).map_err(failed)?);
        let properties = Arc::new(WriterProperties::builder().set_compression(codec(compression)).build());
        // The crate makes its column writers only for a file of its own.
        let model = SerializedFileWriter::new(std::io::sink(), descriptor.root_schema_ptr(), properties.clone())
            .map_err(failed)?;
        let factory = ArrowRowGroupWriterFactory::try_new(&model, schema.clone()).map_err(failed)?;
        let mut out = TrackedWrite::new(out);
        out.write_all(MAGIC).map_err(output_error)?;
        Ok(ParquetWriter {
            file: Mutex::new((out, Footer::new())),
            properties,
            factory,
            descriptor,
            schema: schema.clone(),
            compression,
        })
    }

    fn encode_columns(&self, batches: Vec<RecordBatch>) -> parquet::errors::Result<Vec<Chunk>> {
        let mut columns: Vec<Vec<ArrayRef>> = vec![Vec::new(); self.schema.fields().len()];
        for batch in batches {
            columns.iter_mut().zip(batch.into_parts().1).for_each(|(parts, array)| parts.push(array));
        }
        let mut writers = Vec::new();
        let mut chunks = Vec::new();
        let mut buffers = column::Buffers::default();
        for (field, parts) in self.schema.fields().iter().zip(columns) {
            if column::is_supported(field.data_type()) {
                let (bytes, closed) =
                    column::encode(&parts, self.descriptor.column(chunks.len()), self.compression, &mut buffers)?;
                chunks.push(Chunk::Own(bytes.into(), closed));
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
            for writer in writers[chunks.len()..][..leaf_count].iter_mut().filter_map(Option::take) {
                chunks.push(Chunk::Crate(writer.close()?));
            }
        }
        Ok(chunks)
    }
}

impl Sink for ParquetWriter {
    /// A wide table gets larger row groups, as the footer keeps an entry for each column of each.
    fn group_size(&self) -> (usize, usize) {
        (1 << 18, (self.schema.fields().len() * 4096).clamp(16 << 20, 28 << 20))
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<Write<'_>> {
        if row_count(&batches) == 0 {
            return Ok(nothing_to_write());
        }
        let chunks = self.encode_columns(batches).map_err(failed)?;
        Ok(Box::new(move || {
            let (out, footer) = &mut *lock(&self.file);
            let mut group =
                SerializedRowGroupWriter::new(self.descriptor.clone(), self.properties.clone(), out, 0, None);
            for chunk in chunks {
                match chunk {
                    Chunk::Own(bytes, closed) => group.append_column(&bytes, closed),
                    Chunk::Crate(chunk) => chunk.append_to_row_group(&mut group),
                }
                .map_err(failed)?;
            }
            footer.add(&*group.close().map_err(failed)?).map_err(output_error)
        }))
    }
}

impl Writer for ParquetWriter {
    fn close(self: Box<Self>, schema: &SchemaRef) -> Result<Vec<String>> {
        let (out, footer) = &mut *lock(&self.file);
        footer
            .write(&self.descriptor, &encode_arrow_schema(schema), out)
            .and_then(|()| out.flush())
            .map_err(output_error)?;
        Ok(Vec::new())
    }
}
