//! `GET /datasets/{id}/data`: a version's rows, filtered and streamed.

use std::io;

use arrow_array::{BooleanArray, RecordBatch};
use arrow_schema::{DataType, Schema, SchemaRef};
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use tokio::sync::mpsc;

use super::download_name::disposition;
use super::failure::{Answer, Failure};
use super::instants::instants_of;
use super::parameters::{Found, Parameters, instant_parameter};
use super::segments::{Segment, Segments, segment_name};
use super::service::{Service, Shared, admit, blocking};
use crate::base::error::{Error, Result};
use crate::base::panics::catching_bugs;
use crate::base::wording::quoted;
use crate::bind::filter::Filter;
use crate::bind::names::find_name;
use crate::settings::declared::Settings;
use crate::settings::values::OutputKind;
use crate::write::sink::write_all;
use crate::write::writer::FileKind;

const MEDIA_TYPES: [(OutputKind, &str); 5] = [
    (OutputKind::Tsv, "text/tab-separated-values; charset=utf-8"),
    (OutputKind::Parquet, "application/vnd.apache.parquet"),
    (OutputKind::Arrow, "application/vnd.apache.arrow.stream"),
    (OutputKind::Csv, "text/csv; charset=utf-8"),
    (OutputKind::Jsonl, "application/x-ndjson"),
];

/// Which rows are wanted, and in what form.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Query {
    version: Option<String>,
    from: Option<String>,
    to: Option<String>,
    filter: Option<String>,
    format: Option<String>,
    offset: Option<u64>,
    limit: Option<usize>,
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
    let accepted = headers
        .get(header::ACCEPT)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default();
    match &query.format {
        Some(word) => OutputKind::named(word).ok_or_else(|| {
            Failure::bad_request("format must be parquet, arrow, csv, tsv or jsonl")
        }),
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
            .version(id)
            .ok_or_else(|| Failure::not_found("version"))?,
        None => dataset.latest(),
    };
    let mut settings = Settings::new();
    settings.table.from = query.from.map(instant_parameter);
    settings.table.to = query.to.map(instant_parameter);
    settings.table.r#where = query.filter;
    let filter = Filter::of(&settings)?;
    let place = admit(&service.downloads)?;

    let folder = dataset.folder_of(&version);
    let main_column = dataset.about.timestamp_column.clone();
    let rows = blocking(move || {
        let pinned = PinnedRows::of(&service, &folder, filter, main_column);
        pinned.map_err(|error| {
            if folder.exists() {
                error.into()
            } else {
                Failure::not_found("version")
            }
        })
    });
    let rows = rows.await?;
    let (sender, mut receiver) = mpsc::channel(2);
    tokio::task::spawn_blocking(move || {
        let _place = place;
        let sent = catching_bugs(|| {
            let writer = FileKind {
                kind,
                packing: None,
                is_stream: true,
            }
            .open(Box::new(Pipe(sender.clone())), &rows.schema, &settings)?;
            write_all(
                &*writer,
                rows.batches(query.offset.unwrap_or(0), query.limit.unwrap_or(usize::MAX))
                    .take_while(|_| !sender.is_closed()),
            )?;
            writer.close(&rows.schema).map(drop)
        });
        // The status has gone out, so a failure can only break the body off.
        drop(sent.map_err(|error| sender.blocking_send(Err(io::Error::other(error)))));
    });
    let media_type = MEDIA_TYPES
        .iter()
        .find(|(listed, _)| *listed == kind)
        .map_or("", |(_, media_type)| media_type);
    let disposition = disposition(&dataset.about.name, &version.id, kind.word());
    let body = Body::from_stream(futures_util::stream::poll_fn(move |context| {
        receiver.poll_recv(context)
    }));
    Ok((
        [
            (header::CONTENT_TYPE, media_type.to_owned()),
            (header::CONTENT_DISPOSITION, disposition),
        ],
        body,
    )
        .into_response())
}

/// The segments that a download needs, under links of its own, so that a delete cannot cut it short.
struct PinnedRows {
    segments: Vec<Segment>,
    schema: SchemaRef,
    filter: Option<Filter>,
    main_column: String,
    _stage: tempfile::TempDir,
}

fn column_named(schema: &Schema, name: &str) -> Option<usize> {
    find_name(
        schema.fields().iter().map(|field| field.name().as_str()),
        name,
    )
}

impl PinnedRows {
    fn of(
        service: &Service,
        folder: &std::path::Path,
        filter: Option<Filter>,
        main_column: String,
    ) -> Result<PinnedRows> {
        let data = Segments::of_version(folder)?;
        let stage = service.store.stage()?;
        let schema = data.schema()?;
        for name in filter.iter().flat_map(Filter::columns).flatten() {
            if !column_named(&schema, name).is_some_and(|index| {
                matches!(
                    schema.field(index).data_type(),
                    DataType::Timestamp(..) | DataType::Date32
                )
            }) {
                return Err(Error::settings(format!(
                    "filter: there is no timestamp column {}",
                    quoted(name)
                )));
            }
        }
        let is_main = |name: Option<&str>| {
            name.is_none_or(|name| {
                column_named(&schema, name) == column_named(&schema, &main_column)
            })
        };
        let needed = data.list.iter().filter(|segment| {
            filter
                .as_ref()
                .is_none_or(|filter| filter.may_keep(segment.range, &is_main))
        });
        let segments = needed
            .enumerate()
            .map(|(index, segment)| segment.link(stage.path().join(segment_name(index))))
            .collect::<Result<_>>()?;
        Ok(PinnedRows {
            segments,
            schema,
            filter,
            main_column,
            _stage: stage,
        })
    }

    fn filtered(&self, batch: RecordBatch) -> Result<RecordBatch> {
        let Some(filter) = &self.filter else {
            return Ok(batch);
        };
        let column = |name: Option<&str>| {
            instants_of(batch.column(column_named(
                &self.schema,
                name.unwrap_or(&self.main_column),
            )?))
            .ok()
        };
        Ok(arrow_select::filter::filter_record_batch(
            &batch,
            &BooleanArray::new(filter.keeps(batch.num_rows(), &column), None),
        )?)
    }

    fn batches(
        &self,
        mut offset: u64,
        mut limit: usize,
    ) -> impl Iterator<Item = Result<RecordBatch>> {
        let mut segments = &self.segments[..];
        // Without a filter, a segment's rows are counted without being read.
        while let (None, [first, rest @ ..]) = (&self.filter, segments)
            && first.rows <= offset
        {
            offset -= first.rows;
            segments = rest;
        }
        segments
            .iter()
            .flat_map(Segment::batches)
            .map_while(move |batch| {
                if limit == 0 {
                    return None;
                }
                let wanted_part = |batch: RecordBatch| {
                    let skipped = offset.min(batch.num_rows() as u64) as usize;
                    let taken = limit.min(batch.num_rows() - skipped);
                    offset -= skipped as u64;
                    limit -= taken;
                    batch.slice(skipped, taken)
                };
                Some(
                    batch
                        .and_then(|batch| self.filtered(batch))
                        .map(wanted_part),
                )
            })
    }
}
