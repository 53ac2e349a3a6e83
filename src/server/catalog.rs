//! The routes that describe datasets.

use axum::Json;
use axum::extract::State;
use serde::Deserialize;
use serde_json::{Value, json};

use super::failure::{Answer, Failure};
use super::parameters::{Found, FoundVersion, Parameters, instant_parameter};
use super::service::{Shared, blocking};
use super::store::{Dataset, Version};
use crate::bind::filter::parse_instant;

const USUAL_PAGE: usize = 100;
const LARGEST_PAGE: usize = 1000;

/// Which part of a list is wanted.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Page {
    offset: Option<usize>,
    limit: Option<usize>,
    from: Option<String>,
    to: Option<String>,
    sort: Option<String>,
}

impl Page {
    /// `items` come oldest first, and go newest first unless `sort` says otherwise.
    fn of<T>(self, mut items: Vec<T>, created_at: impl Fn(&T) -> &str) -> Answer<Vec<T>> {
        let bound = |name, text: Option<String>| {
            text.map(|text| parse_instant(name, &instant_parameter(text)).map(|(millis, _)| millis))
                .transpose()
        };
        let range = bound("from", self.from)?.unwrap_or(i64::MIN)
            ..=bound("to", self.to)?.unwrap_or(i64::MAX);
        let limit = self.limit.unwrap_or(USUAL_PAGE);
        if limit > LARGEST_PAGE {
            return Err(Failure::bad_request(format!(
                "limit must be at most {LARGEST_PAGE}"
            )));
        }
        match self.sort.as_deref().map(str::trim) {
            None | Some("-createdAt") => items.reverse(),
            Some("createdAt" | "+createdAt") => {}
            Some(_) => {
                return Err(Failure::bad_request(
                    "sort must be +createdAt or -createdAt",
                ));
            }
        }
        let is_in_range = |item: &T| {
            created_at(item)
                .parse::<jiff::Timestamp>()
                .is_ok_and(|time| range.contains(&time.as_millisecond()))
        };
        Ok(items
            .into_iter()
            .filter(is_in_range)
            .skip(self.offset.unwrap_or(0))
            .take(limit)
            .collect())
    }
}

fn describe(dataset: &Dataset) -> Value {
    let about = &dataset.about;
    let latest = dataset.latest();
    json!({
        "id": about.id,
        "name": about.name,
        "description": about.description,
        "createdAt": about.created_at,
        "updatedAt": latest.created_at,
        "timeZoneName": about.time_zone_name,
        "timestampColumn": about.timestamp_column,
        "groupKeys": about.group_keys,
        "settings": about.settings,
        "estimatedSamplingPeriod": latest.estimated_sampling_period,
        "latestVersion": latest,
    })
}

fn with_report(dataset: &Dataset, version: &Version) -> Answer<Value> {
    let mut described = json!(version);
    described["report"] = dataset.report(version)?;
    Ok(described)
}

pub async fn list(
    State(service): State<Shared>,
    Parameters(page): Parameters<Page>,
) -> Answer<Json<Vec<Value>>> {
    let mut datasets = service.store.all();
    datasets.sort_by(|a, b| {
        (&a.about.created_at, &a.about.id).cmp(&(&b.about.created_at, &b.about.id))
    });
    Ok(Json(
        page.of(datasets, |dataset| &dataset.about.created_at)?
            .iter()
            .map(|dataset| describe(dataset))
            .collect(),
    ))
}

pub async fn details(Found(dataset): Found) -> Json<Value> {
    Json(describe(&dataset))
}

pub async fn versions(
    Found(dataset): Found,
    Parameters(page): Parameters<Page>,
) -> Answer<Json<Vec<Value>>> {
    let versions = page.of(dataset.versions(), |version| &version.created_at)?;
    blocking(move || {
        // One that is deleted meanwhile is left out.
        let described = versions.iter().map(|version| {
            (
                with_report(&dataset, version),
                dataset.folder_of(version).exists(),
            )
        });
        described
            .filter_map(|(described, exists)| exists.then_some(described))
            .collect()
    })
    .await
    .map(Json)
}

pub async fn version(FoundVersion(dataset, version): FoundVersion) -> Answer<Json<Value>> {
    blocking(move || with_report(&dataset, &version))
        .await
        .map(Json)
}
