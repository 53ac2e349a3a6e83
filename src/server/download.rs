//! `GET /datasets/{id}/data`: a version's rows, filtered and streamed.

use std::io;

use arrow_array::types::Int64Type;
use arrow_array::{BooleanArray, RecordBatch};
use arrow_schema::DataType;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use tokio::sync::mpsc;

use super::routes::{Found, Parameters, instant_parameter};
use super::store::DATA_FILE;
use super::versions::{Stored, instants};
use super::{Answer, Failure, Shared, admit, blocking};
use crate::convert::filter::Filter;
use crate::convert::job::find_name;
use crate::error::{Error, Result, catching_panics, quoted};
use crate::settings::{OutputKind, Settings};
use crate::write::{self, output_error};

const MEDIA_TYPES: [(OutputKind, &str); 4] = [
    (OutputKind::Parquet, "application/vnd.apache.parquet"),
    (OutputKind::Arrow, "application/vnd.apache.arrow.stream"),
    (OutputKind::Csv, "text/csv; charset=utf-8"),
    (OutputKind::Jsonl, "application/x-ndjson"),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Query {
    version: Option<String>,
    from: Option<String>,
    to: Option<String>,
    filter: Option<String>,
    format: Option<String>,
}

/// Passes what is written to the answer's body, and waits while the client is behind.
struct Pipe(mpsc::Sender<io::Result<Bytes>>);

impl io::Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .blocking_send(Ok(Bytes::copy_from_slice(bytes)))
            .map(|()| bytes.len())
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn chosen_kind(query: &Query, headers: &HeaderMap) -> Answer<OutputKind> {
    let accepted = headers.get(header::ACCEPT).and_then(|value| value.to_str().ok()).unwrap_or_default();
    match &query.format {
        Some(word) => {
            OutputKind::named(word).ok_or_else(|| Failure::bad_request("format must be parquet, arrow, csv or jsonl"))
        }
        None => Ok(accepted
            .split(['/', '.', '-', ',', ';'])
            .filter(|word| *word != "json")
            .find_map(OutputKind::named)
            .unwrap_or(OutputKind::Parquet)),
    }
}

pub async fn data(
    State(service): State<Shared>,
    Found(dataset): Found,
    Parameters(query): Parameters<Query>,
    headers: HeaderMap,
) -> Answer<Response> {
    let kind = chosen_kind(&query, &headers)?;
    let version = match &query.version {
        Some(id) => dataset
            .versions()
            .into_iter()
            .find(|version| version.id == *id)
            .ok_or_else(|| Failure::not_found("version"))?,
        None => dataset.latest(),
    };
    let mut settings = Settings::new();
    (settings.table.from, settings.table.to, settings.table.r#where) =
        (query.from.map(instant_parameter), query.to.map(instant_parameter), query.filter);
    let (filter, place) = (Filter::of(&settings)?, admit(&service.downloads)?);

    // The files are opened before the answer starts, so that a delete cannot cut it short.
    let path = dataset.folder_of(&version).join(DATA_FILE);
    let (mut file, stored) = blocking(move || {
        Ok((std::fs::File::open(&path).map_err(|_| Failure::not_found("dataset"))?, Stored::open(&path)?))
    })
    .await?;
    let schema = stored.schema.clone();
    let names = schema.fields().iter().map(|field| field.name().as_str());
    for name in filter.iter().flat_map(Filter::columns).flatten() {
        if !find_name(names.clone(), name)
            .is_some_and(|index| matches!(schema.field(index).data_type(), DataType::Timestamp(..) | DataType::Date32))
        {
            return Err(Error::settings(format!("filter: there is no timestamp column {}", quoted(name))).into());
        }
    }

    let (sender, mut receiver) = mpsc::channel(2);
    let main_column = dataset.about.timestamp_column.clone();
    tokio::task::spawn_blocking(move || {
        let _place = place;
        let sent = catching_panics(|| {
            if kind == OutputKind::Parquet && filter.is_none() {
                return io::copy(&mut io::BufReader::with_capacity(256 << 10, &mut file), &mut Pipe(sender.clone()))
                    .map(drop)
                    .map_err(output_error);
            }
            let writer = write::open(kind, Box::new(Pipe(sender.clone())), true, &schema, &settings)?;
            write::write_all(&*writer, stored.batches()?.map(|batch| filtered(batch?, filter.as_ref(), &main_column)))?;
            writer.close(&schema).map(drop)
        });
        // The status has gone out, so a failure can only break the body off.
        drop(sent.map_err(|error| sender.blocking_send(Err(io::Error::other(error)))));
    });
    let media_type = MEDIA_TYPES.iter().find(|(own, _)| *own == kind).map_or("", |(_, media_type)| media_type);
    let disposition = format!("attachment; filename=\"{}-{}.{}\"", dataset.about.id, version.id, kind.word());
    let body = Body::from_stream(futures_util::stream::poll_fn(move |context| receiver.poll_recv(context)));
    Ok(([(header::CONTENT_TYPE, media_type.to_owned()), (header::CONTENT_DISPOSITION, disposition)], body)
        .into_response())
}

fn filtered(batch: RecordBatch, filter: Option<&Filter>, main_column: &str) -> Result<RecordBatch> {
    let Some(filter) = filter else { return Ok(batch) };
    let column = |name: Option<&str>| {
        let fields = batch.schema_ref().fields();
        let index = find_name(fields.iter().map(|field| field.name().as_str()), name.unwrap_or(main_column))?;
        Some(instants(&batch, fields[index].name())?.reinterpret_cast::<Int64Type>())
    };
    Ok(arrow_select::filter::filter_record_batch(
        &batch,
        &BooleanArray::new(filter.keeps(batch.num_rows(), &column), None),
    )?)
}
