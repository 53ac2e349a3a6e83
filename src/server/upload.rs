//! Receives a multipart request: files to disk as they arrive, and the configuration.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::extract::multipart::{Field, MultipartError};
use axum::extract::{FromRequest, Multipart, Request};
use axum::http::{StatusCode, header};
use bytes::Bytes;
use serde_json::{Map, Value};
use tempfile::TempDir;

use tokio::sync::OwnedSemaphorePermit;

use super::failure::{Answer, Failure};
use super::incoming::{IncomingFile, LargeFiles};
use super::service::{Service, admit};
use super::store::UpdateMode;
use crate::base::code::Code;
use crate::base::error::Error;
use crate::base::message::Naming;
use crate::base::notice::Notice;
use crate::base::wording::quoted;
use crate::ingest::files::FileFeed;
use crate::ingest::listing::InputList;
use crate::report::model::Report;
use crate::settings::declare::Role;
use crate::settings::declared::Settings;
use crate::sifter::Sifter;
use crate::table::history::Habits;

const MAX_CONFIGURATION_BYTES: usize = 4 << 20;
const MAX_FILES: usize = 10_000;
const MAX_TEXT_CHARACTERS: usize = 2000;

/// The most that may come before a part's content. More than that means that the boundary is wrong.
const MOST_BYTES_BETWEEN_PARTS: i64 = 2 << 20;

/// A request's files and configuration.
pub struct Upload {
    pub mode: UpdateMode,
    pub stage: TempDir,
    pub listing: InputList,
    pub settings: Settings,
    pub name: Option<String>,
    pub description: Option<String>,
    pub warnings: Vec<Notice>,
    /// It is dropped after `stage`.
    large_files: LargeFiles,
    _place: OwnedSemaphorePermit,
}

fn too_large(service: &Service) -> Failure {
    Failure::new(
        StatusCode::PAYLOAD_TOO_LARGE,
        format!(
            "the upload is larger than the limit of {} bytes",
            service.max_upload_bytes
        ),
    )
}

/// Waits for the client, but not for longer than it may be idle.
async fn from_client<T>(
    service: &Service,
    next: impl Future<Output = Result<T, MultipartError>>,
) -> Answer<T> {
    let idle = || {
        Failure::new(
            StatusCode::REQUEST_TIMEOUT,
            format!(
                "the upload was idle for longer than the limit of {:?}",
                service.idle
            ),
        )
    };
    tokio::time::timeout(service.idle, next)
        .await
        .map_err(|_| idle())?
        .map_err(|error| match error.status() {
            StatusCode::PAYLOAD_TOO_LARGE => too_large(service),
            _ => Failure::bad_request(format!(
                "the multipart body is malformed or cut short: {}",
                error.body_text()
            )),
        })
}

impl Upload {
    pub async fn receive(service: &Service, request: Request) -> Answer<Upload> {
        let declared = request
            .headers()
            .get(header::CONTENT_LENGTH)
            .and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
        if declared.is_some_and(|length| length > service.max_upload_bytes) {
            return Err(too_large(service));
        }
        let not_multipart = |_| {
            Failure::new(
                StatusCode::UNSUPPORTED_MEDIA_TYPE,
                "send multipart/form-data with one or more parts called file",
            )
        };
        let allowance = Arc::new(std::sync::atomic::AtomicI64::new(0));
        let left = allowance.clone();
        let metered = move |bytes: Result<Bytes, axum::Error>| match bytes {
            Ok(bytes) if left.fetch_sub(bytes.len() as i64, Ordering::Relaxed) < 0 => {
                Err(axum::Error::new("no boundary"))
            }
            other => other,
        };
        let request = request.map(|body| {
            axum::body::Body::from_stream(futures_util::StreamExt::map(
                body.into_data_stream(),
                metered,
            ))
        });
        let mut parts = Multipart::from_request(request, &())
            .await
            .map_err(not_multipart)?;
        let _place = admit(&service.uploads)?;
        let stage = service.store.stage()?;
        let (mode, listing, settings, name, description, warnings) = Default::default();
        let mut upload = Upload {
            mode,
            stage,
            listing,
            settings,
            name,
            description,
            warnings,
            large_files: LargeFiles::default(),
            _place,
        };
        let mut configuration = None;
        loop {
            allowance.store(MOST_BYTES_BETWEEN_PARTS, Ordering::Relaxed);
            let next = from_client(service, parts.next_field()).await;
            if allowance.swap(i64::MAX, Ordering::Relaxed) < 0 && next.is_err() {
                return Err(Failure::bad_request(
                    "the multipart body does not have the boundary that its Content-Type names",
                ));
            }
            let Some(mut part) = next? else { break };
            match part.name().unwrap_or_default() {
                "file" if upload.listing.files.len() < MAX_FILES => {
                    upload.save(service, part).await?
                }
                "file" => {
                    return Err(
                        Error::limit("the upload has more than the limit of 10,000 files").into(),
                    );
                }
                "configuration" if configuration.is_none() => {
                    let text = configuration.insert(Vec::new());
                    while let Some(bytes) = from_client(service, part.chunk()).await? {
                        text.extend_from_slice(&bytes);
                        if text.len() > MAX_CONFIGURATION_BYTES {
                            return Err(Error::limit(
                                "the configuration is larger than the limit of 4 MiB",
                            )
                            .into());
                        }
                    }
                }
                other => {
                    return Err(Failure::bad_request(format!(
                        "unexpected part {}: send one configuration, and files as file",
                        quoted(other)
                    )));
                }
            }
        }
        if upload.listing.files.is_empty() {
            return Err(Failure::bad_request("the request has no part called file"));
        }
        upload.configure(&String::from_utf8_lossy(&configuration.unwrap_or_default()))?;
        Ok(upload)
    }

    /// The client's name for the file is only a label in messages.
    async fn save(&mut self, service: &Service, mut part: Field<'_>) -> Answer<()> {
        let failed = |error| Error::io("store the upload", error);
        let path = self.stage.path().join(self.listing.files.len().to_string());
        let label = part
            .file_name()
            .filter(|name| !name.is_empty())
            .unwrap_or("file")
            .chars()
            .take(200)
            .collect();
        let mut file = IncomingFile::create(&path).await.map_err(failed)?;
        while let Some(bytes) = from_client(service, part.chunk()).await? {
            file.push(bytes).await.map_err(failed)?;
        }
        self.large_files.keep(file.finish().await.map_err(failed)?);
        self.listing.add_file(&path, label);
        Ok(())
    }

    fn configure(&mut self, text: &str) -> Answer<()> {
        let text = text.trim_start_matches('\u{feff}').trim();
        let parsed = serde_json::from_str::<Option<Map<String, Value>>>(if text.is_empty() {
            "null"
        } else {
            text
        });
        let mut members = parsed
            .map_err(|error| {
                Failure::bad_request(format!("the configuration is no JSON object: {error}"))
            })?
            .unwrap_or_default();
        let mut take_text = |key: &str| match members.remove(key) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::String(text)) if text.chars().count() <= MAX_TEXT_CHARACTERS => {
                Ok(Some(text))
            }
            Some(_) => Err(Failure::bad_request(format!(
                "{key} must be text of at most {MAX_TEXT_CHARACTERS} characters"
            ))),
        };
        self.name = take_text("name")?;
        self.description = take_text("description")?;
        // The tim-client package calls a fixed offset `timeZone`, and may send two keys that mean nothing here.
        let offset = take_text("timeZone")?;
        let mode = take_text("updateMode")?
            .map(|word| serde_json::from_value(word.into()))
            .transpose();
        self.mode = mode
            .map_err(|_| Failure::bad_request("updateMode must be upsert, append or replace"))?
            .unwrap_or_default();
        for key in ["workspace", "samplingPeriod", "onFileError"] {
            self.warnings.extend(
                members
                    .remove(key)
                    .filter(|value| !value.is_null())
                    .map(|_| Code::UnusedSetting.warning(format!("{key} is ignored"))),
            );
        }
        self.settings = Settings::from_value(members.into())?;
        self.settings.column.time_zone_name = self.settings.column.time_zone_name.take().or(offset);
        let strip = |settings: &mut Settings| {
            settings.table = settings.table.only(|role| role != Role::Machine)
        };
        strip(&mut self.settings);
        self.settings
            .table
            .files
            .iter_mut()
            .flat_map(BTreeMap::values_mut)
            .for_each(strip);
        Ok(Sifter::new(&self.settings).map(drop)?)
    }

    /// The report as a client gets it, and the remedies in it that can be applied as they are.
    pub fn present(&self, mut report: Report) -> Answer<(Report, Vec<Value>)> {
        report.add(self.warnings.iter().cloned())?;
        let report = report.with_naming(Naming::Json);
        let notices = report.messages.all.iter();
        let remedies = notices
            .flat_map(|notice| notice.message.ready_remedies())
            .collect();
        Ok((report, remedies))
    }

    /// Its files, as those of a dataset that has nothing yet.
    pub fn feed(&self, service: &Service, settings: &Settings) -> Answer<FileFeed> {
        let mut feed = FileFeed::open(&self.listing, settings, service.max_unpacked_bytes)?;
        feed.follow_dataset(Habits::default(), Arc::default());
        Ok(feed)
    }
}
