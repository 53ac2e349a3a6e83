//! A version's rows, as Parquet files that never change and that versions share through hard links.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use arrow_schema::{ArrowError, DataType, Field, SchemaRef};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde::{Deserialize, Serialize};

use super::disk::{read_json, store_error, sync, write_json};
use super::instants::instants_of;
use crate::base::error::{Error, Result};
use crate::bind::filter::FineInstants;
use crate::pipeline::ends::GroupSize;

pub const DATA_FOLDER: &str = "data.parquet";
pub const MANIFEST: &str = "segments.json";
/// An update rewrites each segment that it touches, so this bounds the cost of a small one.
pub const SEGMENT_SIZE: GroupSize = GroupSize {
    rows: 1 << 16,
    enough_rows: 1 << 16,
    bytes: 16 << 20,
};

/// The names sort in the order of the rows.
pub fn segment_name(index: usize) -> String {
    format!("part-{index:07}.parquet")
}

/// Whether a column can be a dataset's main one.
pub fn holds_instants(field: &Field) -> bool {
    matches!(
        field.data_type(),
        DataType::Timestamp(_, Some(_)) | DataType::Date32
    )
}

pub fn instants(batch: &RecordBatch, column: &str) -> Option<FineInstants> {
    instants_of(batch.column_by_name(column)?).ok()
}

/// One file of rows.
#[derive(Clone, Serialize, Deserialize)]
pub struct Segment {
    #[serde(skip)]
    pub path: PathBuf,
    pub rows: u64,
    pub bytes: u64,
    /// The least and greatest millisecond in the main column. `None` if it has none.
    pub range: Option<(i64, i64)>,
    /// Whether each timestamp is later than the one before.
    #[serde(skip)]
    pub only_rises: bool,
}

/// The files of a version or an upload, in the order of their rows. There is at least one, and all have one schema.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Segments {
    /// The columns that have had a value. Any other says nothing about its type.
    pub filled_columns: BTreeSet<String>,
    #[serde(rename = "segments")]
    pub list: Vec<Segment>,
}

fn open(path: &Path) -> Result<ParquetRecordBatchReaderBuilder<File>> {
    let failed = |error| Error::io("read the stored data", error);
    ParquetRecordBatchReaderBuilder::try_new(File::open(path).map_err(failed)?)
        .map_err(|error| failed(io::Error::other(error)))
}

impl Segment {
    /// The range of a migrated file, whose rows have not been looked at.
    pub const ANY_RANGE: Option<(i64, i64)> = Some((i64::MIN, i64::MAX));

    pub fn batches(&self) -> Box<dyn Iterator<Item = Result<RecordBatch>>> {
        let reader = open(&self.path).and_then(|builder| {
            let rows = ((1 << 18) / builder.schema().fields().len().max(1)).clamp(64, 1 << 14);
            Ok(builder
                .with_batch_size(rows)
                .build()
                .map_err(ArrowError::from)?)
        });
        match reader {
            Ok(reader) => Box::new(reader.map(|batch| Ok(batch?))),
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    }

    /// Makes `path` another name for its file, or a copy where the file system has no hard links.
    pub fn link(&self, path: PathBuf) -> Result<Segment> {
        fs::hard_link(&self.path, &path)
            .or_else(|_| fs::copy(&self.path, &path).and_then(|_| File::open(&path)?.sync_all()))
            .map_err(store_error)?;
        Ok(Segment {
            path,
            ..self.clone()
        })
    }
}

impl Segments {
    pub fn of_version(folder: &Path) -> Result<Segments> {
        let mut segments: Segments = read_json(&folder.join(MANIFEST))?;
        for (index, segment) in segments.list.iter_mut().enumerate() {
            segment.path = folder.join(DATA_FOLDER).join(segment_name(index))
        }
        if segments.list.is_empty() {
            Err(store_error(io::Error::other("a version has no segment")))
        } else {
            Ok(segments)
        }
    }

    pub fn of_one_file(path: &Path) -> Result<Segments> {
        let metadata = open(path)?.metadata().clone();
        let chunks = metadata
            .row_groups()
            .iter()
            .flat_map(|group| group.columns());
        let filled = chunks.filter(|chunk| {
            chunk.statistics().and_then(|stats| stats.null_count_opt())
                != Some(chunk.num_values() as u64)
        });
        let rows = metadata.file_metadata().num_rows() as u64;
        let bytes = path.metadata().map_err(store_error)?.len();
        Ok(Segments {
            filled_columns: filled
                .filter_map(|chunk| chunk.column_path().parts().first().cloned())
                .collect(),
            list: vec![Segment {
                path: path.to_owned(),
                rows,
                bytes,
                range: Segment::ANY_RANGE,
                only_rises: false,
            }],
        })
    }

    pub fn schema(&self) -> Result<SchemaRef> {
        Ok(open(&self.list[0].path)?.schema().clone())
    }

    pub fn rows(&self) -> u64 {
        self.list.iter().map(|segment| segment.rows).sum()
    }

    pub fn range(&self) -> Option<(i64, i64)> {
        self.list
            .iter()
            .filter_map(|segment| segment.range)
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    pub fn batches(&self) -> impl Iterator<Item = Result<RecordBatch>> {
        self.list.iter().flat_map(Segment::batches)
    }

    /// Makes them the data of the version in `folder`.
    pub fn link_into(&self, folder: &Path) -> Result<()> {
        let data = folder.join(DATA_FOLDER);
        fs::create_dir_all(&data).map_err(store_error)?;
        self.list
            .iter()
            .enumerate()
            .try_for_each(|(index, segment)| {
                segment.link(data.join(segment_name(index))).map(drop)
            })?;
        write_json(&folder.join(MANIFEST), self)?;
        sync(&data)
    }
}
