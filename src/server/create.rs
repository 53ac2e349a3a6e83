//! Makes a dataset's first version from an upload.

use arrow_schema::SchemaRef;
use serde_json::{Value, json};

use super::carried::{carried_settings, input_name, stored_name};
use super::failure::Answer;
use super::habits::with_lessons;
use super::keys::KeyColumns;
use super::segment_writer::SegmentWriter;
use super::segments::{Segments, holds_instants};
use super::service::Service;
use super::store::{About, NewVersion, Version, now};
use super::upload::Upload;
use crate::base::civil::instant_text;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::notice::Level;
use crate::base::panics::catching_bugs;
use crate::base::wording::quoted;
use crate::ingest::files::FileFeed;
use crate::pipeline::ends::Monitor;
use crate::report::column::TimestampReport;
use crate::report::model::Report;
use crate::run::verified::VerifiedRun;
use crate::run::whole::{Purpose, run_feed};
use crate::settings::declared::Settings;
use crate::table::history::Habits;

pub fn status(report: &Report) -> String {
    if report.warnings().is_empty() {
        "Finished"
    } else {
        "FinishedWithWarning"
    }
    .into()
}

pub fn convert_upload(
    upload: &Upload,
    feed: &mut FileFeed,
    settings: &Settings,
    main_column: Option<&str>,
    monitor: &Monitor,
) -> Result<(Segments, VerifiedRun)> {
    let open =
        |schema: &SchemaRef| SegmentWriter::new(upload.stage.path(), schema, main_column, settings);
    let (writer, run) =
        catching_bugs(|| run_feed(feed, settings, Purpose::Convert, monitor, &open))?;
    Ok((writer.finish()?, run))
}

/// A dry run answers without an id and a version, and stores nothing.
pub fn create_dataset(
    service: &Service,
    upload: &Upload,
    is_dry_run: bool,
    monitor: &Monitor,
) -> Answer<Value> {
    let (data, run, mut report) = convert_with_timestamps(service, upload, monitor)?;
    let Some((main, stamp)) = main_column(&run, &report) else {
        return Err(no_timestamp_column(report).into());
    };
    let settings = carried_settings(&run.decider.job, &report.config)?;
    let group_keys = stored_group_keys(&settings, &main, run.schema())?;
    let about = About {
        id: uuid::Uuid::new_v4().to_string(),
        name: upload
            .name
            .clone()
            .unwrap_or_else(|| upload.listing.files[0].name.clone()),
        description: upload.description.clone(),
        created_at: now(),
        time_zone_name: stamp.time_zone_name,
        timestamp_column: main,
        group_keys,
        settings,
    };
    report
        .messages
        .extend(KeyColumns::of(&about).suggest_groups(&data)?);
    let (report, remedies) = upload.present(report)?;
    let mut answer = json!({ "report": report, "remedies": remedies });
    if is_dry_run {
        return Ok(answer);
    }
    let version = Version {
        id: "1".into(),
        created_at: about.created_at.clone(),
        status: status(&report),
        number_of_observations: report.rows,
        number_of_variables: run.schema().fields().len() - 1,
        first_timestamp: data.range().map(|(first, _)| instant_text(first)),
        last_timestamp: data.range().map(|(_, last)| instant_text(last)),
        estimated_sampling_period: stamp.sampling_period,
        update: None,
    };
    answer["id"] = json!(about.id);
    answer["version"] = json!({ "id": version.id });
    let first = NewVersion {
        version,
        data: &data,
        report: &report,
        habits: with_lessons(Habits::default(), &run),
    };
    service.store.create(about, first)?;
    Ok(answer)
}

/// A dataset must have timestamps. Where no column has enough, the nearest thing to one is named, and its other cells
/// are bad values.
fn convert_with_timestamps(
    service: &Service,
    upload: &Upload,
    monitor: &Monitor,
) -> Answer<(Segments, VerifiedRun, Report)> {
    let mut feed = upload.feed(service, &upload.settings)?;
    let mut convert = |settings: &Settings| -> Result<_> {
        let (data, run) = convert_upload(upload, &mut feed, settings, None, monitor)?;
        let report = run.report()?;
        Ok((data, run, report))
    };
    let (data, run, report) = convert(&upload.settings)?;
    let has_timestamps = report
        .columns
        .iter()
        .any(|column| column.timestamp.is_some());
    match &report.near_miss {
        Some(name) if !has_timestamps => Ok(convert(
            &upload.settings.clone().with_timestamp_column(name),
        )?),
        _ => Ok((data, run, report)),
    }
}

/// The name of the first column of instants, and how it was read.
fn main_column(run: &VerifiedRun, report: &Report) -> Option<(String, TimestampReport)> {
    let field = run
        .schema()
        .fields()
        .iter()
        .find(|field| holds_instants(field))?;
    let column = report
        .columns
        .iter()
        .find(|column| column.name == *field.name())?;
    Some((column.name.clone(), column.timestamp.clone()?))
}

/// The warnings may say why there is none.
fn no_timestamp_column(report: Report) -> Error {
    let mut error = Error::bad_input("a dataset needs a timestamp column, and none was found");
    for notice in report.messages.all {
        if notice.level == Level::Warning {
            error = error.with_note(notice.message);
        }
    }
    error.with_help(message!["name it in ", setting("timestampColumn")])
}

/// The group keys of the main column, by their names in the dataset.
fn stored_group_keys(settings: &Settings, main: &str, schema: &SchemaRef) -> Result<Vec<String>> {
    let columns = settings.table.columns.as_ref();
    let of_main = columns.and_then(|columns| columns.get(&input_name(settings, main)));
    let given = of_main
        .and_then(|column| column.options.group_keys.as_ref())
        .or(settings.column.group_keys.as_ref());
    let keys = Vec::from_iter(
        given
            .into_iter()
            .flatten()
            .map(|name| stored_name(settings, name)),
    );
    match keys.iter().find(|name| schema.index_of(name).is_err()) {
        Some(name) => Err(Error::settings(format!(
            "column {} is a group key, so the dataset must keep it",
            quoted(name)
        ))),
        None => Ok(keys),
    }
}
