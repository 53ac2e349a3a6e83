//! Makes a dataset's next version. The old rows that stay come first, in their order, and then the upload's.

use serde_json::{Value, json};

use super::columns::{is_alike, merged_schema};
use super::create::{convert_upload, status};
use super::failure::Answer;
use super::fillers::TakenSteps;
use super::habits::with_lessons;
use super::keys::{BroughtKeys, KeyColumns};
use super::rewriter::{Rewriter, check_wanted};
use super::segments::{Segments, instants};
use super::service::Service;
use super::store::{About, Dataset, NewVersion, UpdateCounts, UpdateMode, Version, now};
use super::target::Target;
use super::upload::Upload;
use crate::base::civil;
use crate::base::code::Code;
use crate::base::console::say;
use crate::base::error::Result;
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::wording::counted;
use crate::detect::usual_step::usual_step;
use crate::pipeline::ends::Monitor;
use crate::pipeline::totals::SAMPLE_ROWS;
use crate::zone::database::Zone;

/// A dry run answers in the same way, and makes no version.
pub fn update_dataset(
    service: &Service,
    dataset: &Dataset,
    upload: &Upload,
    is_dry_run: bool,
    monitor: &Monitor,
) -> Answer<Value> {
    let about = &dataset.about;
    let target = Target::of(dataset, &upload.settings)?;
    let mut feed = target.feed(service, upload)?;
    let Target {
        latest,
        rows: old,
        habits,
        settings,
        ..
    } = target;
    let (mut added, run) = convert_upload(
        upload,
        &mut feed,
        &settings,
        Some(&about.timestamp_column),
        monitor,
    )?;
    let mut report = run.report()?;
    let schema = merged_schema(&old, &added, &mut report)?;
    let rewriter = Rewriter {
        stage: upload.stage.path(),
        schema: &schema,
        main_column: &about.timestamp_column,
        settings: &settings,
        monitor,
    };
    if !is_alike(&*added.schema()?, &schema) {
        added.list = rewriter.rewrite(&added.list, Ok)?;
    }
    if report.rows_filled > 0 && upload.mode == UpdateMode::Upsert {
        let taken = TakenSteps::of(about, &old, &added)?;
        if !taken.is_empty() {
            added.list =
                rewriter.rewrite(&added.list, |batch| taken.without_their_fillers(&batch))?;
        }
    }
    report
        .messages
        .extend(KeyColumns::of(about).suggest_groups(&added)?);

    let mut keys = BroughtKeys::of(
        about,
        added
            .batches()
            .take_while(|_| upload.mode == UpdateMode::Upsert),
    )?;
    let mut list = if upload.mode == UpdateMode::Replace {
        Vec::new()
    } else {
        rewriter.keep_old(&old, &mut keys)?
    };
    let rows_replaced = old.rows() - list.iter().map(|segment| segment.rows).sum::<u64>();
    let rows_added = added.rows()
        - keys
            .tallies()
            .map(|(_, brought, replaced)| brought.min(replaced))
            .sum::<u64>();
    report.add(lost_rows(&keys))?;
    list.extend(added.list.iter().cloned());
    list.retain(|segment| segment.rows > 0);
    let list = if list.is_empty() {
        added.list
    } else {
        rewriter.merge_small(&list)?
    };
    let data = Segments {
        filled_columns: &old.filled_columns | &added.filled_columns,
        list,
    };

    let (report, remedies) = upload.present(report)?;
    let mut answer = json!({
        "id": about.id,
        "baseVersion": latest.id,
        "rowsAdded": rows_added,
        "rowsReplaced": rows_replaced,
        "report": report,
        "remedies": remedies,
    });
    if is_dry_run {
        return Ok(answer);
    }
    let (first_timestamp, last_timestamp) = data
        .range()
        .map(|(first, last)| (civil::instant_text(first), civil::instant_text(last)))
        .unzip();
    let version = Version {
        id: (latest.number() + 1).to_string(),
        created_at: now(),
        status: status(&report),
        number_of_observations: data.rows(),
        first_timestamp,
        last_timestamp,
        estimated_sampling_period: period_of(&data, about)?,
        update: Some(UpdateCounts {
            update_mode: upload.mode,
            rows_added,
            rows_replaced,
        }),
        ..latest
    };
    answer["version"] = json!({ "id": version.id });
    check_wanted(monitor)?;
    let next = NewVersion {
        version,
        data: &data,
        report: &report,
        habits: with_lessons(habits, &run),
    };
    service.store.add_version(dataset, next)?;
    // The update stands even if an old version cannot be removed.
    if let Err(error) = remove_surplus_versions(service, dataset) {
        say(&format!("error: {error}"));
    }
    Ok(answer)
}

fn remove_surplus_versions(service: &Service, dataset: &Dataset) -> Result<()> {
    let newest_first = dataset.versions().into_iter().rev();
    for version in newest_first.skip(service.keep_versions.unwrap_or(usize::MAX)) {
        service.store.delete_version(dataset, &version)?;
    }
    Ok(())
}

fn lost_rows(keys: &BroughtKeys<'_>) -> Option<Notice> {
    let losses = || {
        keys.tallies()
            .filter(|(_, brought, replaced)| replaced > brought)
    };
    let (instant, brought, replaced) = losses().next()?;
    let text = format!(
        "the update replaces more rows than it brings for {}, such as {replaced} by {brought} at {}; if they are series of their own, the dataset needs ",
        counted(losses().count() as u64, "key"),
        civil::instant_text(instant)
    );
    Some(Code::SharedKeys.warning(message![text, setting("groupKeys")]))
}

fn period_of(data: &Segments, about: &About) -> Result<Option<String>> {
    const MOST_BATCHES: usize = 64;
    let mut sample = Vec::new();
    let mut batches = data.batches().take(MOST_BATCHES);
    while sample.len() < SAMPLE_ROWS
        && let Some(batch) = batches.next()
    {
        sample.extend(
            instants(&batch?, &about.timestamp_column)
                .iter()
                .flat_map(|column| column.millis.iter().flatten()),
        );
        sample.dedup();
    }
    sample.truncate(SAMPLE_ROWS);
    let zone = Zone::find(&about.time_zone_name).unwrap_or(Zone::utc());
    Ok(usual_step(&sample, zone).map(|step| step.to_string()))
}
