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
    let mut feed = upload.feed(service, &upload.settings)?;
    let (mut data, mut run) = convert_upload(upload, &mut feed, &upload.settings, None, monitor)?;
    let mut report = run.report()?;
    // A dataset must have timestamps, so the other cells of the nearest thing to them are bad values.
    if let Some(name) = report.near_miss.take().filter(|_| {
        report
            .columns
            .iter()
            .all(|column| column.timestamp.is_none())
    }) {
        (data, run) = convert_upload(
            upload,
            &mut feed,
            &upload.settings.clone().with_timestamp_column(name),
            None,
            monitor,
        )?;
        report = run.report()?;
    }
    let main = run
        .schema()
        .fields()
        .iter()
        .find(|field| holds_instants(field))
        .map(|field| field.name());
    let stamp = report
        .columns
        .iter()
        .find(|column| Some(&column.name) == main)
        .and_then(|column| column.timestamp.clone());
    let (Some(main), Some(stamp)) = (main, stamp) else {
        let error = report
            .messages
            .all
            .into_iter()
            .filter(|notice| notice.level == Level::Warning)
            .map(|notice| notice.message)
            .fold(
                Error::bad_input("a dataset needs a timestamp column, and none was found"),
                Error::with_note,
            );
        return Err(error
            .with_help(message!["name it in ", setting("timestampColumn")])
            .into());
    };
    let settings = carried_settings(&run.decider.job, &report.config)?;
    let own_keys = settings.table.columns.as_ref().and_then(|columns| {
        columns
            .get(&input_name(&settings, main))?
            .options
            .group_keys
            .as_ref()
    });
    let group_keys: Vec<String> = own_keys
        .or(settings.column.group_keys.as_ref())
        .into_iter()
        .flatten()
        .map(|name| stored_name(&settings, name))
        .collect();
    if let Some(name) = group_keys
        .iter()
        .find(|name| run.schema().index_of(name).is_err())
    {
        return Err(Error::settings(format!(
            "column {} is a group key, so the dataset must keep it",
            quoted(name)
        ))
        .into());
    }
    let about = About {
        id: uuid::Uuid::new_v4().to_string(),
        name: upload
            .name
            .clone()
            .unwrap_or_else(|| upload.listing.files[0].name.clone()),
        description: upload.description.clone(),
        created_at: now(),
        time_zone_name: stamp.time_zone_name,
        timestamp_column: main.clone(),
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
