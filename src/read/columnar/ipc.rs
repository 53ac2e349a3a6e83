//! Arrow IPC, as a file or a stream. It comes in the batches that it has.

use std::fmt;
use std::io::{BufReader, Read};

use arrow_array::RecordBatchReader;
use arrow_schema::SchemaRef;

use crate::base::error::{Error, Result};
use crate::base::panics::catching_decoder_panics;
use crate::base::wording::printable;
use crate::read::packing::fill;
use crate::read::reader::{Load, Loads, TableReader};
use crate::read::stored::Stored;
use crate::settings::declared::Settings;
use crate::table::chunk::{Chunk, batch_bytes};
use crate::table::source::{InputReport, Source};

struct IpcInput {
    stored: Stored,
    is_file: bool,
    schema: SchemaRef,
}

fn damaged(error: impl fmt::Display) -> Error {
    Error::bad_input(format!(
        "its Arrow data is damaged or cut short: {}",
        printable(&error.to_string())
    ))
}

pub fn open(stored: &Stored, start: &[u8], _: &Settings) -> Result<Option<Box<dyn TableReader>>> {
    let is_file = start.starts_with(b"ARROW1\0\0");
    if !is_file && !start.starts_with(&[0xFF; 4]) {
        return Ok(None);
    }
    let stored = stored.seekable()?;
    refuse_other_byte_order(&stored, is_file)?;
    let schema = batches(&stored, is_file)?.schema();
    Ok(Some(Box::new(IpcInput {
        stored,
        is_file,
        schema,
    })))
}

/// The stream reader would take such numbers for ours.
fn refuse_other_byte_order(stored: &Stored, is_file: bool) -> Result<()> {
    const MOST_SCHEMA_BYTES: usize = 16 << 20;
    let (mut cursor, mut prefix, mut message) = (
        stored.cursor()?.at(if is_file { 8 } else { 0 }),
        [0; 8],
        Vec::new(),
    );
    cursor.read_exact(&mut prefix).map_err(damaged)?;
    fill(
        &mut cursor,
        &mut message,
        ((u64::from_le_bytes(prefix) >> 32) as usize).min(MOST_SCHEMA_BYTES),
    )?;
    match arrow_ipc::root_as_message(&message)
        .ok()
        .and_then(|message| message.header_as_schema())
    {
        Some(schema) if !schema.endianness().equals_to_target_endianness() => {
            Err(Error::bad_input(
                "it is Arrow data in the other byte order (big-endian or little-endian), which stampsift does not read",
            ))
        }
        _ => Ok(()),
    }
}

fn batches(stored: &Stored, is_file: bool) -> Result<Box<dyn RecordBatchReader + Send>> {
    let cursor = BufReader::new(stored.cursor()?);
    catching_decoder_panics(|| match is_file {
        true => Ok(
            Box::new(arrow_ipc::reader::FileReader::try_new(cursor, None).map_err(damaged)?)
                as Box<dyn RecordBatchReader + Send>,
        ),
        false => Ok(Box::new(
            arrow_ipc::reader::StreamReader::try_new(cursor, None).map_err(damaged)?,
        )),
    })
}

impl TableReader for IpcInput {
    fn source(&self) -> Source {
        Source {
            report: Some(InputReport {
                kind: "arrow",
                ..InputReport::default()
            }),
            ..Source::of_schema(&self.schema)
        }
    }

    fn chunks(&self, _: Option<usize>) -> Result<Loads<'_>> {
        let (mut batches, mut decoded) = (batches(&self.stored, self.is_file)?, 0);
        Ok(Box::new(std::iter::from_fn(move || {
            let batch = catching_decoder_panics(|| batches.next().transpose().map_err(damaged))
                .transpose()?;
            Some(batch.and_then(|batch| {
                decoded += batch_bytes(&batch);
                self.stored.budget.reach(decoded)?;
                Ok(Load {
                    progress: decoded.min(self.stored.size()),
                    run: Box::new(move || Ok(Chunk::of_batch(&batch))),
                })
            }))
        })))
    }
}
