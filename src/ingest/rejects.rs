//! The file that keeps the records with bad values.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::target::Staged;
use crate::base::error::{Error, Result};
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink};

/// Rejected records, which wait for the run to succeed as any output does.
pub struct RejectsFile {
    file: File,
    pub staged: Staged,
}

impl RejectsFile {
    pub fn create(path: &Path) -> Result<RejectsFile> {
        let staged = Staged::for_file(path)?;
        Ok(RejectsFile {
            file: staged.file()?,
            staged,
        })
    }

    pub fn write(&self, json_lines: &[u8]) -> Result<()> {
        (&self.file)
            .write_all(json_lines)
            .map_err(|error| Error::io("write the rejects", error))
    }
}

/// A sink, and the file for its rejected records if one was asked for.
pub struct WithRejects<S> {
    pub sink: S,
    pub rejects: Option<RejectsFile>,
}

impl<S: Sink> Sink for WithRejects<S> {
    fn group_size(&self) -> GroupSize {
        self.sink.group_size()
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        self.sink.encode(batches)
    }

    fn encode_and_start_writing(
        &self,
        batches: Vec<RecordBatch>,
        is_next: &dyn Fn() -> bool,
    ) -> Result<OrderedWrite<'_>> {
        self.sink.encode_and_start_writing(batches, is_next)
    }

    fn writes_schema_first(&self) -> bool {
        self.sink.writes_schema_first()
    }

    fn can_be_amended(&self, wrong_fields: &[usize]) -> bool {
        self.rejects.is_none() && self.sink.can_be_amended(wrong_fields)
    }

    fn amended(self, schema: &SchemaRef, wrong_fields: Vec<usize>) -> Result<Self> {
        Ok(WithRejects {
            sink: self.sink.amended(schema, wrong_fields)?,
            ..self
        })
    }

    fn keeps_rejects(&self) -> bool {
        self.rejects.is_some()
    }

    fn reject(&self, json_lines: &[u8]) -> Result<()> {
        match &self.rejects {
            Some(rejects) => rejects.write(json_lines),
            None => Ok(()),
        }
    }
}
