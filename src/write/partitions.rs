//! A Hive-style folder. Rows wait in one temporary file, so that any order of input gives one good file to a partition.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write as _};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{DataType, SchemaRef};

use super::sink::{Writer, nothing_to_write, output_error, write_all};
use super::writer::FileKind;
use crate::base::civil::{Civil, DAY};
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::sync::{in_parallel, lock};
use crate::base::wording::{counted, quoted};
use crate::bind::filter::FineInstants;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink};
use crate::settings::declared::Settings;
use crate::settings::values::Period;

const LEVELS: [&str; 3] = ["year", "month", "day"];

/// A year, month and day, of which the last may be zero. `None` is for rows without a timestamp.
type PartitionKey = Option<[i64; 3]>;

/// Whether a path below a folder is one that a partitioned output has.
pub fn is_partition_file(path: &str) -> bool {
    let mut parts: Vec<&str> = path.split(['/', '\\']).collect();
    let is_level =
        |(part, level): (&&str, &str)| part.split_once('=').is_some_and(|(key, _)| key == level);
    parts.pop().is_some_and(|name| name.starts_with("part-"))
        && parts.len() <= LEVELS.len()
        && parts.iter().zip(LEVELS).all(is_level)
}

/// Sorts rows into partitions by their first timestamp column.
pub struct PartitionWriter {
    folder: PathBuf,
    file_name: String,
    kind: FileKind,
    settings: Settings,
    depth: usize,
    column: Option<usize>,
    waiting: Mutex<WaitingRows>,
}

/// Arrow streams in one file, and where each partition's are.
struct WaitingRows {
    file: File,
    len: u64,
    pieces: BTreeMap<PartitionKey, Vec<Range<u64>>>,
}

impl PartitionWriter {
    /// `stem` is the name of each partition's file, without its ending.
    pub fn new(
        folder: PathBuf,
        stem: &str,
        kind: FileKind,
        period: Period,
        schema: &SchemaRef,
        settings: &Settings,
    ) -> Result<PartitionWriter> {
        let depth = period as usize + 1;
        if let Some(field) = schema
            .fields()
            .iter()
            .find(|field| LEVELS[..depth].contains(&field.name().to_lowercase().as_str()))
        {
            let reason = format!(
                "column {} has the name of a partition's folder, which readers would put in its place",
                quoted(field.name())
            );
            return Err(Error::settings(reason)
                .with_help(message!["give it another name with ", setting("rename")]));
        }
        let packing = kind
            .packing
            .map(|packing| format!(".{}", packing.ending()))
            .unwrap_or_default();
        let file = tempfile::tempfile_in(&folder).map_err(output_error)?;
        Ok(PartitionWriter {
            folder,
            file_name: format!("{stem}.{}{packing}", kind.kind.word()),
            kind,
            settings: settings.clone(),
            depth,
            column: schema.fields().iter().position(|field| {
                matches!(
                    field.data_type(),
                    DataType::Timestamp(_, Some(_)) | DataType::Date32
                )
            }),
            waiting: Mutex::new(WaitingRows {
                file,
                len: 0,
                pieces: BTreeMap::new(),
            }),
        })
    }

    fn rows_by_key(&self, batch: &RecordBatch) -> Result<BTreeMap<PartitionKey, Vec<u32>>> {
        let mut rows: BTreeMap<PartitionKey, Vec<u32>> = BTreeMap::new();
        let Some(column) = self.column else {
            return Ok(rows);
        };
        let days: Vec<Option<i64>> = FineInstants::of(batch.column(column))?
            .millis
            .iter()
            .map(|millis| millis.map(|millis| millis.div_euclid(DAY)))
            .collect();
        let mut start = 0;
        for run in days.chunk_by(|a, b| a == b) {
            let key = run[0].map(Civil::from_days).map(|date| {
                [
                    date.year,
                    date.month * i64::from(self.depth > 1),
                    date.day * i64::from(self.depth > 2),
                ]
            });
            rows.entry(key)
                .or_default()
                .extend(start..start + run.len() as u32);
            start += run.len() as u32;
        }
        Ok(rows)
    }

    fn write_partition(
        &self,
        folder: &Path,
        pieces: &[Range<u64>],
        schema: &SchemaRef,
    ) -> Result<Vec<Notice>> {
        let file = fs::create_dir_all(folder)
            .and_then(|()| File::create(folder.join(&self.file_name)))
            .map_err(output_error)?;
        let writer = self.kind.open(Box::new(file), schema, &self.settings)?;
        let read = |piece: &Range<u64>| {
            let (mut bytes, file) = (
                vec![0; (piece.end - piece.start) as usize],
                &mut lock(&self.waiting).file,
            );
            file.seek(SeekFrom::Start(piece.start))
                .and_then(|_| file.read_exact(&mut bytes))
                .map_err(output_error)?;
            Ok(bytes)
        };
        let batch = |bytes: Vec<u8>| {
            Ok(StreamReader::try_new(&bytes[..], None)?
                .next()
                .unwrap_or_else(|| Ok(RecordBatch::new_empty(schema.clone())))?)
        };
        write_all(
            &*writer,
            pieces.iter().map(|piece| read(piece).and_then(batch)),
        )?;
        writer.close(schema)
    }
}

impl Sink for PartitionWriter {
    fn group_size(&self) -> GroupSize {
        GroupSize {
            rows: 1 << 18,
            bytes: 8 << 20,
        }
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        let Some(first) = batches.first() else {
            return Ok(nothing_to_write());
        };
        let (batch, mut pieces) = (
            arrow_select::concat::concat_batches(first.schema_ref(), &batches)?,
            Vec::new(),
        );
        for (key, rows) in self.rows_by_key(&batch)? {
            let mut writer = StreamWriter::try_new(Vec::new(), batch.schema_ref())?;
            writer.write(&arrow_select::take::take_record_batch(
                &batch,
                &arrow_array::UInt32Array::from(rows),
            )?)?;
            pieces.push((key, writer.into_inner()?));
        }
        Ok(Box::new(move || {
            let WaitingRows {
                file,
                len,
                pieces: places,
            } = &mut *lock(&self.waiting);
            for (key, bytes) in pieces {
                file.write_all(&bytes).map_err(output_error)?;
                places
                    .entry(key)
                    .or_default()
                    .push(*len..*len + bytes.len() as u64);
                *len += bytes.len() as u64;
            }
            Ok(())
        }))
    }
}

impl Writer for PartitionWriter {
    fn close(self: Box<Self>, schema: &SchemaRef) -> Result<Vec<Notice>> {
        if self.column.is_none() {
            let reason = message![
                setting("partitionBy"),
                " needs a column of timestamps or dates, and the result has none"
            ];
            return Err(Error::bad_input(reason)
                .with_help(message!["name one with ", setting("timestampColumn")]));
        }
        let partitions = Vec::from_iter(std::mem::take(&mut lock(&self.waiting).pieces));
        if partitions.is_empty() {
            return self.write_partition(&self.folder, &[], schema);
        }
        let write = |index: usize| {
            let (key, pieces) = &partitions[index];
            let value = |level: usize| {
                key.map_or_else(
                    || "__HIVE_DEFAULT_PARTITION__".to_owned(),
                    |key| key[level].to_string(),
                )
            };
            let folder = (0..self.depth).fold(self.folder.clone(), |folder, level| {
                folder.join(format!("{}={}", LEVELS[level], value(level)))
            });
            self.write_partition(&folder, pieces, schema)
        };
        let warnings = in_parallel(self.settings.thread_count(), partitions.len(), write)?.concat();
        Ok(Vec::from_iter(warnings.first().map(|first| {
            first.clone().after(format!(
                "in {}, such as the first: ",
                counted(warnings.len() as u64, "partition")
            ))
        })))
    }
}
