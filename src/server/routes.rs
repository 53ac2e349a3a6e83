//! The routing table, and the routes that change datasets.

use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::from_fn_with_state;
use axum::response::IntoResponse;
use axum::routing::{get, patch, post};
use axum::{Json, Router};
use serde_json::{Value, json};

use super::create::create_dataset;
use super::failure::{Answer, Failure};
use super::parameters::{Found, FoundVersion, Parameters};
use super::service::{Shared, blocking};
use super::update::update_dataset;
use super::upload::Upload;
use super::{access, catalog, download, preview};
use crate::pipeline::ends::Monitor;
use crate::zone::database::Zone;

/// Path, media type and content.
const FILES: [(&str, &str, &str); 8] = [
    (
        "/choices.js",
        "text/javascript; charset=utf-8",
        include_str!("page/choices.js"),
    ),
    (
        "/",
        "text/html; charset=utf-8",
        include_str!("page/index.html"),
    ),
    (
        "/page.css",
        "text/css; charset=utf-8",
        include_str!("page/page.css"),
    ),
    (
        "/page.js",
        "text/javascript; charset=utf-8",
        include_str!("page/page.js"),
    ),
    (
        "/dom.js",
        "text/javascript; charset=utf-8",
        include_str!("page/dom.js"),
    ),
    (
        "/api.js",
        "text/javascript; charset=utf-8",
        include_str!("page/api.js"),
    ),
    (
        "/findings.js",
        "text/javascript; charset=utf-8",
        include_str!("page/findings.js"),
    ),
    (
        "/openapi.json",
        "application/json",
        include_str!("openapi.json"),
    ),
];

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
    FILES
        .into_iter()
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

async fn create(State(service): State<Shared>, request: Request) -> Answer<impl IntoResponse> {
    let upload = Upload::receive(&service, request).await?;
    let answer = service
        .convert(move |service, monitor| create_dataset(service, &upload, monitor))
        .await?;
    let location = format!("/datasets/{}", answer["id"].as_str().unwrap_or_default());
    Ok((
        StatusCode::CREATED,
        [(header::LOCATION, location)],
        Json(answer),
    ))
}

/// The query of an update.
#[derive(serde::Deserialize)]
#[serde(rename_all = "camelCase")]
struct UpdateQuery {
    #[serde(default)]
    dry_run: bool,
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
            Err(Failure::not_found("dataset"))
        } else {
            update_dataset(service, &dataset, &upload, query.dry_run, monitor)
        }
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

async fn detect(State(service): State<Shared>, request: Request) -> Answer<Json<Value>> {
    let upload = Upload::receive(&service, request).await?;
    service
        .convert(move |service, monitor| preview::detect(service, &upload, monitor))
        .await
        .map(Json)
}
