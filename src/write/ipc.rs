//! Arrow IPC: the file format for files, and the stream format for pipes.

use std::io::Write as _;
use std::sync::{Arc, Mutex};

use arrow_array::RecordBatch;
use arrow_ipc::writer::{FileWriter, StreamWriter};
use arrow_schema::{ArrowError, DataType, Schema, SchemaRef};

use super::sink::{Out, Writer, output_error};
use crate::base::error::{Error, Result};
use crate::base::nested_types::{has_type, value_type, with_inner_types, with_type};
use crate::base::notice::Notice;
use crate::base::sync::lock;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink};
use crate::table::recast::recast;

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

/// The file format allows one dictionary to a column, and each batch has its own.
fn without_dictionaries(data_type: &DataType) -> DataType {
    match data_type {
        DataType::Dictionary(_, values) => without_dictionaries(value_type(values)),
        other => with_inner_types(other, &mut without_dictionaries),
    }
}

fn overflows_when_joined(data_type: &DataType) -> bool {
    let is_short = |count: &DataType| count.primitive_width() < Some(4);
    match data_type {
        DataType::Dictionary(keys, _) => is_short(keys),
        DataType::RunEndEncoded(ends, _) => is_short(ends.data_type()),
        _ => false,
    }
}

impl IpcWriter {
    pub fn new(out: Out, is_stream: bool, schema: &SchemaRef) -> Result<IpcWriter> {
        let unpacked = schema.fields().iter().map(|field| {
            if is_stream {
                field.clone()
            } else {
                with_type(field, without_dictionaries(field.data_type()))
            }
        });

        let schema = Arc::new(Schema::new_with_metadata(
            unpacked.collect::<Vec<_>>(),
            schema.metadata().clone(),
        ));
        let format = if is_stream {
            Format::Stream(StreamWriter::try_new(out, &schema).map_err(failed)?)
        } else {
            Format::File(FileWriter::try_new(out, &schema).map_err(failed)?)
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
            enough_rows: 1 << 16,
            bytes: 8 << 20,
        }
    }

    fn writes_schema_first(&self) -> bool {
        true
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        let stored = |batch: &RecordBatch| {
            let columns = batch.columns().iter().zip(self.schema.fields());
            let columns = columns.map(|(array, field)| recast(array, field.data_type()));
            Ok(RecordBatch::try_new(
                self.schema.clone(),
                columns.collect::<Result<_>>()?,
            )?)
        };
        let filled = batches.iter().filter(|batch| batch.num_rows() > 0);
        let mut batches = filled.map(stored).collect::<Result<Vec<_>>>()?;
        let mut types = self.schema.fields().iter().map(|field| field.data_type());
        if batches.len() > 1 && !types.any(|data_type| has_type(data_type, overflows_when_joined)) {
            batches = vec![arrow_select::concat::concat_batches(
                &self.schema,
                &batches,
            )?];
        }
        Ok(Box::new(move || {
            let format = &mut *lock(&self.format);
            batches.iter().try_for_each(|batch| match format {
                Format::File(writer) => writer.write(batch).map_err(failed),
                Format::Stream(writer) => writer.write(batch).map_err(failed),
            })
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
