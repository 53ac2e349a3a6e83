//! Arrow IPC: the file format for files, and the stream format for pipes.

use std::io::Write as _;
use std::sync::{Arc, Mutex};

use arrow_array::RecordBatch;
use arrow_ipc::writer::{FileWriter, StreamWriter};
use arrow_schema::{ArrowError, DataType, Schema, SchemaRef};

use super::sink::{Out, Writer, nothing_to_write, output_error, row_count};
use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::base::sync::lock;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink};

/// Arrow's two framings.
enum Format {
    File(FileWriter<Out>),
    Stream(StreamWriter<Out>),
}

/// Writes each group as one record batch.
pub struct IpcWriter {
    schema: SchemaRef,
    format: Mutex<Format>,
}

fn failed(error: ArrowError) -> Error {
    match error {
        ArrowError::IoError(_, error) => output_error(error),
        other => other.into(),
    }
}

impl IpcWriter {
    pub fn new(out: Out, is_stream: bool, schema: &SchemaRef) -> Result<IpcWriter> {
        // The file format allows one dictionary to a column, and each batch has its own.
        let unpacked = schema.fields().iter().map(|field| match field.data_type() {
            DataType::Dictionary(_, values) if !is_stream => {
                Arc::new(field.as_ref().clone().with_data_type(*values.clone()))
            }
            _ => field.clone(),
        });
        let schema = Arc::new(Schema::new_with_metadata(
            unpacked.collect::<Vec<_>>(),
            schema.metadata().clone(),
        ));
        let format = match is_stream {
            true => Format::Stream(StreamWriter::try_new(out, &schema).map_err(failed)?),
            false => Format::File(FileWriter::try_new(out, &schema).map_err(failed)?),
        };
        Ok(IpcWriter {
            schema,
            format: Mutex::new(format),
        })
    }
}

impl Sink for IpcWriter {
    fn group_size(&self) -> GroupSize {
        GroupSize {
            rows: 1 << 16,
            bytes: 8 << 20,
        }
    }

    fn writes_schema_first(&self) -> bool {
        true
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        if row_count(&batches) == 0 {
            return Ok(nothing_to_write());
        }
        let column = |(index, field): (usize, &arrow_schema::FieldRef)| {
            let parts = batches
                .iter()
                .map(|batch| arrow_cast::cast(batch.column(index), field.data_type()))
                .collect::<std::result::Result<Vec<_>, _>>()?;
            arrow_select::concat::concat(&parts.iter().map(AsRef::as_ref).collect::<Vec<_>>())
        };
        let columns = self
            .schema
            .fields()
            .iter()
            .enumerate()
            .map(column)
            .collect::<std::result::Result<_, _>>()?;
        let batch = RecordBatch::try_new(self.schema.clone(), columns)?;
        Ok(Box::new(move || match &mut *lock(&self.format) {
            Format::File(writer) => writer.write(&batch).map_err(failed),
            Format::Stream(writer) => writer.write(&batch).map_err(failed),
        }))
    }
}

impl Writer for IpcWriter {
    fn close(self: Box<Self>, _: &SchemaRef) -> Result<Vec<Notice>> {
        match &mut *lock(&self.format) {
            Format::File(writer) => writer.finish().map(|()| writer.get_mut().flush()),
            Format::Stream(writer) => writer.finish().map(|()| writer.get_mut().flush()),
        }
        .map_err(failed)?
        .map_err(output_error)?;
        Ok(Vec::new())
    }
}
