//! Makes a dataset's first version from an upload, and each later one by merging an upload into it.

use std::fs::File;
use std::hash::BuildHasher;
use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::TimestampMillisecondType;
use arrow_array::{Array, BooleanArray, RecordBatch, TimestampMillisecondArray};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::{Value, json};

use super::store::{About, DATA_FILE, Dataset, Version};
use super::upload::Upload;
use super::{Answer, Service};
use crate::civil;
use crate::convert::job::{find_name, split_names};
use crate::convert::plan::timestamp_type;
use crate::convert::stamps::Extent;
use crate::convert::summary::{PERIOD_SAMPLE, sampling_period};
use crate::convert::{plain, types};
use crate::error::{Error, Result, quoted};
use crate::ingest::files::FileFeed;
use crate::report::Report;
use crate::settings::{ColumnOptions, OutputKind, Settings};
use crate::sifter::Sifter;
use crate::table::{Scratch, TextColumn, blocks};
use crate::write::{self, output_error};
use crate::zone::Zone;

fn now() -> String {
    civil::instant_text(jiff::Timestamp::now().as_millisecond())
}

fn status(report: &Report) -> String {
    if report.warnings.is_empty() { "Finished" } else { "FinishedWithWarning" }.into()
}

/// A Parquet file of this service's own making.
pub struct Stored {
    pub schema: SchemaRef,
    builder: ParquetRecordBatchReaderBuilder<File>,
}

impl Stored {
    pub fn open(path: &Path) -> Result<Stored> {
        let failed = |error| Error::io("read the stored data", error);
        let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(path).map_err(failed)?)
            .map_err(|error| failed(std::io::Error::other(error)))?;
        Ok(Stored { schema: builder.schema().clone(), builder })
    }

    /// A column without a value says nothing about its type.
    fn proven_type(&self, name: &str) -> Option<&DataType> {
        let columns = self.builder.metadata().row_groups().iter().flat_map(|group| group.columns());
        let mut chunks = columns.filter(|chunk| chunk.column_path().parts().first().is_some_and(|root| root == name));
        let has_values = chunks.any(|chunk| {
            chunk.statistics().and_then(|stats| stats.null_count_opt()) != Some(chunk.num_values() as u64)
        });
        self.schema.field_with_name(name).ok().filter(|_| has_values).map(Field::data_type)
    }

    pub fn batches(self) -> Result<impl Iterator<Item = Result<RecordBatch>>> {
        let rows = ((1 << 18) / self.schema.fields().len().max(1)).clamp(64, 1 << 14);
        let reader = self.builder.with_batch_size(rows).build().map_err(arrow_schema::ArrowError::from)?;
        Ok(reader.map(|batch| Ok(batch?)))
    }
}

pub fn instants(batch: &RecordBatch, column: &str) -> Option<TimestampMillisecondArray> {
    let array = batch.column_by_name(column)?;
    let millis = arrow_cast::cast(array, &DataType::Timestamp(arrow_schema::TimeUnit::Millisecond, None)).ok()?;
    Some(millis.as_primitive::<TimestampMillisecondType>().clone())
}

fn convert(upload: &Upload, feed: &mut FileFeed, settings: &Settings, output: &Path) -> Result<Report> {
    let mut report = Sifter::new(settings)?.run().ingest(feed, output)?.commit()?;
    report.warnings.extend(upload.warnings.iter().cloned());
    Ok(report)
}

pub fn create(service: &Service, upload: Upload) -> Answer<Value> {
    let data = upload.stage.path().join(DATA_FILE);
    let mut feed = upload.feed(service, &upload.settings)?;
    let mut report = convert(&upload, &mut feed, &upload.settings, &data)?;
    // A dataset must have timestamps, so the other cells of the nearest thing to them are bad values.
    if let Some(name) =
        report.near_miss.take().filter(|_| report.columns.iter().all(|column| column.timestamp.is_none()))
    {
        report = convert(&upload, &mut feed, &upload.settings.clone().with_timestamp_column(name), &data)?;
    }
    let schema = Stored::open(&data)?.schema;
    let is_stored_as_time = |name: &str| {
        schema.field_with_name(name).is_ok_and(|field| [timestamp_type(), DataType::Date32].contains(field.data_type()))
    };
    let mut stamps = report.columns.iter().filter_map(|column| Some((&column.name, column.timestamp.as_ref()?)));
    let Some((timestamp_column, stamp)) = stamps.find(|(name, _)| is_stored_as_time(name)) else {
        let error = report
            .warnings
            .iter()
            .fold(Error::bad_input("a dataset needs a timestamp column, and none was found"), Error::with_note);
        return Err(error.with_help("name it in timestampColumn").into());
    };
    let settings = carried_settings(&upload.settings, &report)?;
    let own_keys =
        settings.table.columns.as_ref().and_then(|columns| columns.get(timestamp_column)?.options.group_keys.as_ref());
    let keys = own_keys.or(settings.column.group_keys.as_ref()).into_iter().flatten();
    let about = About {
        id: uuid::Uuid::new_v4().to_string(),
        name: upload.name.clone().unwrap_or_else(|| upload.listing.files[0].1.clone()),
        description: upload.description.clone(),
        created_at: now(),
        time_zone_name: stamp.time_zone_name.clone(),
        timestamp_column: timestamp_column.clone(),
        group_keys: keys.cloned().collect(),
        settings,
    };
    let version = Version {
        id: "1".into(),
        created_at: about.created_at.clone(),
        status: status(&report),
        number_of_observations: report.rows,
        number_of_variables: schema.fields().len() - 1,
        first_timestamp: stamp.min.clone(),
        last_timestamp: stamp.max.clone(),
        estimated_sampling_period: stamp.sampling_period.clone(),
    };
    let answer = json!({ "id": about.id, "version": { "id": version.id }, "report": report });
    service.store.create(about, &data, version, &report)?;
    Ok(answer)
}

/// What a dataset's columns mean, without how one upload spelt them. Columns go by name, as an
/// update may order them differently.
fn carried_settings(first: &Settings, report: &Report) -> Result<Settings> {
    let names = report.columns.iter().map(|column| column.name.as_str());
    let name_of = |given: &str| {
        find_name(names.clone(), given).map_or(given.to_owned(), |index| report.columns[index].name.clone())
    };
    let meaning = |options: &ColumnOptions| {
        let (timestamp_format, subformats, date_order, preset, on_error, decimal_separator) = Default::default();
        let mut options = ColumnOptions {
            timestamp_format,
            subformats,
            date_order,
            preset,
            on_error,
            decimal_separator,
            ..options.with_preset_applied()?
        };
        for list in options.group_keys.iter_mut().chain(&mut options.time_zone_columns) {
            *list = split_names(names.clone(), list).into_iter().map(name_of).collect();
        }
        options.time_column.iter_mut().chain(&mut options.offset_column).for_each(|name| *name = name_of(name));
        Ok::<_, Error>(options)
    };
    let mut settings = Settings { column: meaning(&report.config.column)?, ..Settings::new() };
    for (name, own) in report.config.table.columns.iter().flatten() {
        settings.table.columns.get_or_insert_default().entry(name.clone()).or_default().options =
            meaning(&own.options)?;
    }
    (settings.table.timestamp_column, settings.table.compression) =
        (report.config.table.timestamp_column.clone(), first.table.compression);
    Ok(settings)
}

/// The update's own settings over the dataset's. A format that names no column is the main column's.
fn update_settings(about: &About, given: &Settings) -> Settings {
    let mut settings = given.clone().or(&about.settings);
    if given.table.timestamp_column.is_none() && given.column.timestamp_format.is_some() {
        settings.table.timestamp_column = Some(vec![about.timestamp_column.clone()]);
    }
    if settings.table.timestamp_column != about.settings.table.timestamp_column {
        let is_named = |name: &String| {
            settings
                .table
                .timestamp_column
                .iter()
                .flatten()
                .any(|named| named == name || *name == about.timestamp_column)
        };
        let others: Vec<&String> =
            about.settings.table.timestamp_column.iter().flatten().filter(|name| !is_named(name)).collect();
        for name in others {
            let own = settings.table.columns.get_or_insert_default().entry(name.clone()).or_default();
            own.options.timestamp_format.get_or_insert(vec!["auto".into()]);
        }
    }
    settings
}

pub fn update(service: &Service, dataset: &Dataset, upload: Upload) -> Answer<Value> {
    let (about, latest) = (&dataset.about, dataset.latest());
    let [added_path, merged_path] = ["added.parquet", DATA_FILE].map(|name| upload.stage.path().join(name));
    let old = Stored::open(&dataset.folder_of(&latest).join(DATA_FILE))?;
    let settings = update_settings(about, &upload.settings);
    let mut feed = upload.feed(service, &settings)?;
    // `007` and `12` are both text if the dataset's column is.
    feed.text_columns = old
        .schema
        .fields()
        .iter()
        .map(|field| field.name().clone())
        .filter(|name| old.proven_type(name) == Some(&DataType::Utf8))
        .collect();
    let mut report = convert(&upload, &mut feed, &settings, &added_path)?;
    let added = Stored::open(&added_path)?;
    let schema = merged_schema(&old, &added, &mut report.warnings)?;

    let keys = Keys::of(about, Stored::open(&added_path)?.batches()?.map(|batch| reshaped(&batch?, &schema)))?;
    let kept = old.batches()?.map(|batch| keys.without_replaced(&reshaped(&batch?, &schema)?));
    let (mut rows, mut extent, mut sample) = (0, Extent::default(), Vec::new());
    let merged = kept.chain(added.batches()?.map(|batch| reshaped(&batch?, &schema))).inspect(|batch| {
        let Some(instants) = batch.as_ref().ok().and_then(|batch| instants(batch, &about.timestamp_column)) else {
            return;
        };
        rows += instants.len() as u64;
        extent = extent.with(Extent::of(instants.iter().flatten()));
        sample.extend(instants.iter().flatten().take(PERIOD_SAMPLE - sample.len()));
        sample.dedup();
    });
    let file = File::create(&merged_path).map_err(output_error)?;
    let writer = write::open(OutputKind::Parquet, Box::new(file), false, &schema, &settings)?;
    write::write_all(&*writer, merged)?;
    writer.close(&schema)?;

    let end = |instant: i64| (extent.min <= extent.max).then(|| civil::instant_text(instant));
    let version = Version {
        id: (latest.number() + 1).to_string(),
        created_at: now(),
        status: status(&report),
        number_of_observations: rows,
        first_timestamp: end(extent.min),
        last_timestamp: end(extent.max),
        estimated_sampling_period: sampling_period(&sample, Zone::find(&about.time_zone_name).unwrap_or(Zone::utc())),
        ..latest
    };
    let answer = json!({ "id": about.id, "version": { "id": version.id }, "report": report });
    service.store.add_version(dataset, &merged_path, version, &report)?;
    Ok(answer)
}

/// The dataset's columns, each in a type that holds both its old and its new values.
fn merged_schema(old: &Stored, added: &Stored, warnings: &mut Vec<String>) -> Result<SchemaRef> {
    for (one, other, lack) in [(old, added, "is missing from the upload"), (added, old, "is not in the dataset")] {
        if let Some(field) = one.schema.fields().iter().find(|field| other.schema.index_of(field.name()).is_err()) {
            let error = Error::bad_input(format!("column {} {lack}", quoted(field.name())));
            return Err(error.in_column(field.name()).with_help("an update must have the same columns as the dataset"));
        }
    }
    let merged = |field: &Arc<Field>| {
        let name = field.name();
        let data_type = match (old.proven_type(name), added.proven_type(name)) {
            (Some(before), Some(new)) if before != new => {
                let common = types::common_type(before, new).filter(|_| !before.is_temporal()).ok_or_else(|| {
                    Error::bad_input(format!("column {} has the type {new}, and {before} in the dataset", quoted(name)))
                        .in_column(name)
                })?;
                warnings.extend(
                    (common != *before)
                        .then(|| format!("column {}: its type widens from {before} to {common}", quoted(name))),
                );
                common
            }
            (before, new) => before.or(new).unwrap_or(field.data_type()).clone(),
        };
        Ok(field.as_ref().clone().with_data_type(data_type).with_nullable(true))
    };
    Ok(Arc::new(Schema::new(old.schema.fields().iter().map(merged).collect::<Result<Vec<_>>>()?)))
}

fn reshaped(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    let column = |field: &Arc<Field>| match batch.column(batch.schema_ref().index_of(field.name())?) {
        array if array.null_count() == array.len() => Ok(arrow_array::new_null_array(field.data_type(), array.len())),
        array => plain::cast(array, field.data_type()),
    };
    Ok(RecordBatch::try_new(schema.clone(), schema.fields().iter().map(column).collect::<Result<_>>()?)?)
}

/// The timestamps of an update's rows, each with a hash of its group keys. A null timestamp is no key.
struct Keys<'a> {
    about: &'a About,
    hasher: std::hash::RandomState,
    sorted: Vec<(i64, u64)>,
}

impl<'a> Keys<'a> {
    fn of(about: &'a About, batches: impl Iterator<Item = Result<RecordBatch>>) -> Result<Keys<'a>> {
        let mut keys = Keys { about, hasher: Default::default(), sorted: Vec::new() };
        for batch in batches {
            let of_rows = keys.of_rows(&batch?)?;
            keys.sorted.extend(of_rows.into_iter().flatten());
        }
        keys.sorted.sort_unstable();
        Ok(keys)
    }

    fn of_rows(&self, batch: &RecordBatch) -> Result<Vec<Option<(i64, u64)>>> {
        let (mut hashes, mut scratch) = (vec![0; batch.num_rows()], Scratch::default());
        for array in self.about.group_keys.iter().filter_map(|name| batch.column_by_name(name)) {
            let column = TextColumn::of(array)?;
            for block in blocks(batch.num_rows()) {
                let cells = column.cells(block.clone(), &mut scratch).iter();
                cells.zip(&mut hashes[block]).for_each(|(cell, hash)| *hash = self.hasher.hash_one((*hash, cell)));
            }
        }
        let instants = instants(batch, &self.about.timestamp_column)
            .ok_or_else(|| Error::bad_input("the timestamp column is missing"))?;
        Ok(instants.iter().zip(hashes).map(|(instant, hash)| Some((instant?, hash))).collect())
    }

    fn without_replaced(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let is_kept = |key: Option<(i64, u64)>| key.is_none_or(|key| self.sorted.binary_search(&key).is_err());
        let kept: BooleanArray = self.of_rows(batch)?.into_iter().map(is_kept).collect::<Vec<_>>().into();
        Ok(arrow_select::filter::filter_record_batch(batch, &kept)?)
    }
}
