//! Parquet. Small row groups are decoded side by side, and a large one in turn.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_schema::{DataType, FieldRef, Schema, TimeUnit};
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader,
};
use parquet::basic::{ConvertedType, LogicalType, Type as PhysicalType};
use parquet::schema::types::ColumnDescriptor;

use super::row_group::RowGroup;
use super::spark::{SparkFooter, rebased};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::base::panics::catching_decoder_panics;
use crate::base::wording::{printable, quoted};
use crate::read::reader::{CHUNK_BYTES, Load, Loads, TableReader};
use crate::read::stored::{Stored, StoredCursor};
use crate::settings::declared::Settings;
use crate::settings::values::Precision;
use crate::table::chunk::{Chunk, ChunkColumn, batch_bytes};
use crate::table::source::{InputReport, Source};

/// A row group up to this size is one chunk.
const MOST_GROUP_BYTES: i64 = 16 << 20;

struct ParquetInput {
    stored: Stored,
    metadata: ArrowReaderMetadata,
    /// For each field, whether its old dates are Julian.
    is_julian: Vec<bool>,
    warnings: Vec<Notice>,
}

fn damaged(error: impl fmt::Display) -> Error {
    Error::bad_input(format!(
        "its Parquet data is damaged or cut short: {}",
        printable(&error.to_string())
    ))
}

pub fn open(
    stored: &Stored,
    start: &[u8],
    settings: &Settings,
) -> Result<Option<Box<dyn TableReader>>> {
    if !start.starts_with(b"PAR1") || start.get(4).is_some_and(u8::is_ascii_graphic) {
        return Ok(None);
    }
    let stored = stored.seekable()?;
    let cursor = stored.cursor()?;
    let found = catching_decoder_panics(|| {
        ArrowReaderMetadata::load(&cursor, ArrowReaderOptions::new()).map_err(damaged)
    })?;
    let (footer, leaves) = (found.metadata().file_metadata(), found.parquet_schema());
    let (spark, mut leaf_count) = (SparkFooter::of(footer), 0);
    // Nanoseconds wrap round outside 1677 to 2262, so they are taken only where they are asked for.
    let unit = if settings.column.time_unit == Some(Precision::Nanos) {
        TimeUnit::Nanosecond
    } else {
        TimeUnit::Microsecond
    };
    let int96 = DataType::Timestamp(unit, spark.is_spark.then(|| "UTC".into()));
    let (mut fields, mut is_julian) = (Vec::new(), Vec::new());
    for field in found.schema().fields() {
        let is_int96 = leaves
            .columns()
            .get(leaf_count)
            .is_some_and(|leaf| leaf.physical_type() == PhysicalType::INT96);
        is_julian.push(if is_int96 {
            spark.has_julian_int96
        } else {
            spark.has_julian_dates
        });
        fields.push(with_int96_as(
            field,
            &int96,
            leaves.columns(),
            &mut leaf_count,
        ));
    }
    let mut warnings: Vec<Notice> = leaves
        .columns()
        .iter()
        .filter_map(|leaf| lost_type(leaf))
        .collect();
    if fields
        .iter()
        .zip(&is_julian)
        .any(|(field, is_julian)| *is_julian && field.data_type().is_nested())
    {
        warnings.push(Code::OtherCalendar.warning(
            "Spark wrote it in its legacy calendar, and nested dates before 1582 are left in that",
        ));
    }
    let mut options = ArrowReaderOptions::new();
    if leaves
        .columns()
        .iter()
        .any(|leaf| leaf.physical_type() == PhysicalType::INT96)
    {
        options = options.with_schema(Arc::new(Schema::new_with_metadata(
            fields,
            found.schema().metadata().clone(),
        )));
    }
    let metadata = catching_decoder_panics(|| {
        ArrowReaderMetadata::try_new(found.metadata().clone(), options).map_err(damaged)
    })?;
    if unit == TimeUnit::Nanosecond
        && leaves
            .columns()
            .iter()
            .any(|leaf| leaf.physical_type() == PhysicalType::INT96)
    {
        warnings.push(Code::TypeChanged.warning("its INT96 timestamps were read as nanoseconds, which are wrong outside the years 1677 to 2262"));
    }
    Ok(Some(Box::new(ParquetInput {
        stored,
        metadata,
        is_julian,
        warnings,
    })))
}

/// A field whose INT96 leaves have the type `int96`. `next` counts the leaves that have been passed.
fn with_int96_as(
    field: &FieldRef,
    int96: &DataType,
    leaves: &[Arc<ColumnDescriptor>],
    next: &mut usize,
) -> FieldRef {
    let mut inner = |field: &FieldRef| with_int96_as(field, int96, leaves, next);
    let data_type = match field.data_type() {
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(inner).collect()),
        DataType::List(item) => DataType::List(inner(item)),
        DataType::LargeList(item) => DataType::LargeList(inner(item)),
        DataType::FixedSizeList(item, len) => DataType::FixedSizeList(inner(item), *len),
        DataType::Map(entries, is_sorted) => DataType::Map(inner(entries), *is_sorted),
        own => {
            *next += 1;
            match (
                leaves.get(*next - 1).map(|leaf| leaf.physical_type()),
                own,
                int96,
            ) {
                (
                    Some(PhysicalType::INT96),
                    DataType::Timestamp(_, zone @ Some(_)),
                    DataType::Timestamp(unit, _),
                ) => DataType::Timestamp(*unit, zone.clone()),
                (Some(PhysicalType::INT96), ..) => int96.clone(),
                _ => own.clone(),
            }
        }
    };
    Arc::new(field.as_ref().clone().with_data_type(data_type))
}

/// A warning for a type that Arrow has no equal of.
fn lost_type(leaf: &ColumnDescriptor) -> Option<Notice> {
    let what = match (leaf.logical_type_ref(), leaf.converted_type()) {
        (_, ConvertedType::INTERVAL) => "INTERVAL, whose months are lost",
        (Some(LogicalType::Geometry { .. } | LogicalType::Geography { .. }), _) => {
            "GEOMETRY or GEOGRAPHY, and is written as plain binary"
        }
        (_, ConvertedType::BSON) => "BSON, and is written as plain binary",
        _ => return None,
    };
    let name = leaf.path().string();
    Some(
        Code::TypeChanged
            .warning(format!("column {} has the type {what}", quoted(&name)))
            .in_column(&name),
    )
}

impl ParquetInput {
    fn group_reader(
        &self,
        cursor: StoredCursor,
        group: usize,
        rows: usize,
    ) -> Result<ParquetRecordBatchReader> {
        let group = RowGroup {
            file: Arc::new(cursor),
            metadata: &self.metadata,
            index: group,
        };
        catching_decoder_panics(|| group.batches(rows).map_err(damaged))
    }

    fn next_chunk(
        &self,
        reader: &mut ParquetRecordBatchReader,
        decoded: &AtomicU64,
    ) -> Result<Option<Chunk>> {
        let Some(batch) = catching_decoder_panics(|| reader.next().transpose().map_err(damaged))?
        else {
            return Ok(None);
        };
        let bytes = batch_bytes(&batch);
        self.stored
            .budget
            .reach(decoded.fetch_add(bytes, Ordering::Relaxed) + bytes)?;
        let mut chunk = Chunk::of_batch(&batch);
        for (position, array) in batch
            .columns()
            .iter()
            .enumerate()
            .filter(|(position, _)| self.is_julian[*position])
        {
            chunk.columns[position] = ChunkColumn::Array(rebased(array)?);
        }
        Ok(Some(chunk))
    }
}

impl TableReader for ParquetInput {
    fn source(&self) -> Source {
        let report = Some(InputReport {
            kind: "parquet",
            ..InputReport::default()
        });
        Source {
            report,
            warnings: self.warnings.clone(),
            ..Source::of_schema(self.metadata.schema())
        }
    }

    fn chunks(&self, chunk_bytes: Option<usize>) -> Result<Loads<'_>> {
        let (groups, cursor, decoded) = (
            self.metadata.metadata().row_groups(),
            self.stored.cursor()?,
            Arc::<AtomicU64>::default(),
        );
        let of_group = move |index: usize| -> Loads<'_> {
            let (group, cursor, decoded) = (&groups[index], cursor.clone(), decoded.clone());
            let progress = self.stored.size() / groups.len() as u64 * (index as u64 + 1);
            let row_bytes = (group.total_byte_size() / group.num_rows().max(1))
                .max(8 * group.num_columns().max(1) as i64);
            if chunk_bytes.is_none()
                && row_bytes.saturating_mul(group.num_rows()) <= MOST_GROUP_BYTES
            {
                let run = move || {
                    let mut reader =
                        self.group_reader(cursor, index, group.num_rows().max(1) as usize)?;
                    Ok(self.next_chunk(&mut reader, &decoded)?.unwrap_or_default())
                };
                return Box::new(std::iter::once(Ok(Load {
                    progress,
                    run: Box::new(run),
                })));
            }
            let rows =
                (chunk_bytes.unwrap_or(4 * CHUNK_BYTES) / row_bytes as usize).clamp(16, 1 << 16);
            match self.group_reader(cursor, index, rows) {
                Err(error) => Box::new(std::iter::once(Err(error))),
                Ok(mut reader) => Box::new(std::iter::from_fn(move || {
                    Some(
                        self.next_chunk(&mut reader, &decoded)
                            .transpose()?
                            .map(|chunk| Load {
                                progress,
                                run: Box::new(|| Ok(chunk)),
                            }),
                    )
                })),
            }
        };
        Ok(Box::new(
            (0..groups.len())
                .filter(|index| groups[*index].num_rows() > 0)
                .flat_map(of_group),
        ))
    }
}
