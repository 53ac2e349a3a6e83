//! The routing table, and the routes that change datasets.

use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, patch, post};
use axum::{Json, Router};
use serde_json::{Value, json};

use super::assets::ASSETS;
use super::create::create_dataset;
use super::failure::{Answer, Failure};
use super::parameters::{Found, FoundVersion, Parameters};
use super::service::{Shared, blocking};
use super::target::Target;
use super::update::update_dataset;
use super::upload::Upload;
use super::{access, catalog, download, preview};
use crate::base::wording::printable;
use crate::pipeline::ends::Monitor;
use crate::zone::database::Zone;

pub fn router(service: Shared) -> Router {
    let data = Router::new()
        .route("/datasets", get(catalog::list))
        .route("/datasets/csv", post(create))
        .route("/datasets/{id}", get(catalog::details).delete(delete))
        .route("/datasets/{id}/csv", patch(update))
        .route("/datasets/{id}/versions", get(catalog::versions))
        .route(
            "/datasets/{id}/versions/{version}",
            get(catalog::version).delete(delete_version),
        )
        .route(
            "/datasets/{id}/versions/{version}/status",
            get(catalog::version),
        )
        .route("/datasets/{id}/data", get(download::data))
        .route("/detect", post(detect))
        .route_layer(from_fn_with_state(service.clone(), access::require_token));
    let with_file = |router: Router<Shared>, (path, media_type, content)| {
        router.route(path, get(([(header::CONTENT_TYPE, media_type)], content)))
    };
    ASSETS
        .iter()
        .copied()
        .fold(data, with_file)
        .route(
            "/health",
            get(Json(
                json!({ "status": "ok", "version": env!("CARGO_PKG_VERSION") }),
            )),
        )
        .route(
            "/zones",
            get(async || Json(Zone::names().collect::<Vec<_>>())),
        )
        .fallback(async || Failure::not_found("route"))
        .method_not_allowed_fallback(async || {
            Failure::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "this route does not take that method",
            )
        })
        .layer(DefaultBodyLimit::max(
            service.max_upload_bytes.try_into().unwrap_or(usize::MAX),
        ))
        .layer(from_fn_with_state(
            service.clone(),
            access::refuse_foreign_pages,
        ))
        .with_state(service)
}

/// The query of a new dataset.
#[derive(serde::Deserialize)]
#[serde(rename_all = "camelCase")]
struct CreateQuery {
    #[serde(default)]
    dry_run: bool,
}

async fn create(
    State(service): State<Shared>,
    Parameters(query): Parameters<CreateQuery>,
    request: Request,
) -> Answer<Response> {
    let upload = Upload::receive(&service, request).await?;
    let answer = service
        .convert(move |service, monitor| create_dataset(service, &upload, query.dry_run, monitor))
        .await?;
    if query.dry_run {
        return Ok(Json(answer).into_response());
    }
    let location = format!("/datasets/{}", answer["id"].as_str().unwrap_or_default());
    let headers = [(header::LOCATION, location)];
    Ok((StatusCode::CREATED, headers, Json(answer)).into_response())
}

/// The query of an update.
#[derive(serde::Deserialize)]
#[serde(rename_all = "camelCase")]
struct UpdateQuery {
    #[serde(default)]
    dry_run: bool,
    /// The version that the client takes for the latest.
    base_version: Option<String>,
}

async fn update(
    State(service): State<Shared>,
    Found(dataset): Found,
    Parameters(query): Parameters<UpdateQuery>,
    request: Request,
) -> Answer<Json<Value>> {
    let upload = Upload::receive(&service, request).await?;
    let is_deleted = dataset.changing.clone().lock_owned().await;
    let work = move |service: &_, monitor: &Monitor| {
        if *is_deleted {
            return Err(Failure::not_found("dataset"));
        }
        let latest = dataset.latest().id;
        if let Some(base) = query.base_version.filter(|base| *base != latest) {
            let message = format!(
                "the dataset has changed: the update was made for version {}, and the latest is {latest}",
                printable(&base)
            );
            return Err(Failure::new(StatusCode::CONFLICT, message));
        }
        update_dataset(service, &dataset, &upload, query.dry_run, monitor)
    };
    service.convert(work).await.map(Json)
}

async fn delete(State(service): State<Shared>, Found(dataset): Found) -> Answer<Json<Value>> {
    let mut is_deleted = dataset.changing.clone().lock_owned().await;
    blocking(move || {
        if *is_deleted {
            return Err(Failure::not_found("dataset"));
        }
        service.store.delete(&dataset)?;
        *is_deleted = true;
        Ok(Json(json!({ "message": "the dataset was deleted" })))
    })
    .await
}

async fn delete_version(
    State(service): State<Shared>,
    FoundVersion(dataset, version): FoundVersion,
) -> Answer<Json<Value>> {
    let is_deleted = dataset.changing.clone().lock_owned().await;
    blocking(move || {
        if *is_deleted || dataset.version(&version.id).is_none() {
            return Err(Failure::not_found("version"));
        }
        if dataset.latest().id == version.id {
            return Err(Failure::new(
                StatusCode::CONFLICT,
                "the latest version can be deleted only with its dataset",
            ));
        }
        service.store.delete_version(&dataset, &version)?;
        Ok(Json(json!({ "message": "the version was deleted" })))
    })
    .await
}

/// The query of a preview.
#[derive(serde::Deserialize)]
struct DetectQuery {
    /// The files are read as an update of this one would be.
    dataset: Option<String>,
}

async fn detect(
    State(service): State<Shared>,
    Parameters(query): Parameters<DetectQuery>,
    request: Request,
) -> Answer<Json<Value>> {
    let upload = Upload::receive(&service, request).await?;
    let target = match query.dataset {
        Some(id) => {
            let missing = || Failure::not_found("dataset");
            let dataset = service.store.get(&id).ok_or_else(missing)?;
            // The version that is looked at must not go meanwhile.
            let is_deleted = dataset.changing.clone().lock_owned().await;
            if *is_deleted {
                return Err(missing());
            }
            let settings = upload.settings.clone();
            let target = blocking(move || Target::of(&dataset, &settings)).await?;
            Some(target)
        }
        None => None,
    };
    service
        .convert(move |service, monitor| {
            preview::detect(service, &upload, target.as_ref(), monitor)
        })
        .await
        .map(Json)
}
