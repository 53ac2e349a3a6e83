//! The routing table, and the routes that change datasets.

use std::sync::Arc;

use axum::extract::{DefaultBodyLimit, FromRequestParts, Query, RawPathParams, Request, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::middleware::from_fn_with_state;
use axum::response::IntoResponse;
use axum::routing::{get, patch, post};
use axum::{Json, Router};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::store::Dataset;
use super::upload::Upload;
use super::{Answer, Failure, Shared, access, blocking, catalog, download, preview, versions};
use crate::zone::Zone;

/// Path, media type and content.
const FILES: [(&str, &str, &str); 7] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/page.css", "text/css; charset=utf-8", include_str!("page/page.css")),
    ("/page.js", "text/javascript; charset=utf-8", include_str!("page/page.js")),
    ("/dom.js", "text/javascript; charset=utf-8", include_str!("page/dom.js")),
    ("/api.js", "text/javascript; charset=utf-8", include_str!("page/api.js")),
    ("/findings.js", "text/javascript; charset=utf-8", include_str!("page/findings.js")),
    ("/openapi.json", "application/json", include_str!("openapi.json")),
];

pub fn router(service: Shared) -> Router {
    let data = Router::new()
        .route("/datasets", get(catalog::list))
        .route("/datasets/csv", post(create))
        .route("/datasets/{id}", get(catalog::details).delete(delete))
        .route("/datasets/{id}/csv", patch(update))
        .route("/datasets/{id}/versions", get(catalog::versions))
        .route("/datasets/{id}/versions/{version}", get(catalog::version))
        .route("/datasets/{id}/versions/{version}/status", get(catalog::version))
        .route("/datasets/{id}/data", get(download::data))
        .route("/detect", post(detect))
        .route_layer(from_fn_with_state(service.clone(), access::require_token));
    let with_file = |router: Router<Shared>, (path, media_type, content)| {
        router.route(path, get(([(header::CONTENT_TYPE, media_type)], content)))
    };
    FILES
        .into_iter()
        .fold(data, with_file)
        .route("/health", get(Json(json!({ "status": "ok", "version": env!("CARGO_PKG_VERSION") }))))
        .route("/zones", get(async || Json(Zone::names().collect::<Vec<_>>())))
        .fallback(async || Failure::not_found("route"))
        .method_not_allowed_fallback(async || {
            Failure::new(StatusCode::METHOD_NOT_ALLOWED, "this route does not take that method")
        })
        .layer(DefaultBodyLimit::max(service.max_upload_bytes.try_into().unwrap_or(usize::MAX)))
        .layer(from_fn_with_state(service.clone(), access::refuse_foreign_pages))
        .with_state(service)
}

/// The dataset that the path's first parameter names.
pub struct Found(pub Arc<Dataset>);

impl FromRequestParts<Shared> for Found {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, service: &Shared) -> Answer<Found> {
        let parameters = RawPathParams::from_request_parts(parts, service).await.ok();
        parameters
            .and_then(|parameters| service.store.get(parameters.iter().next()?.1))
            .map(Found)
            .ok_or_else(|| Failure::not_found("dataset"))
    }
}

/// Query parameters, whose faults are answered in JSON like any other.
pub struct Parameters<T>(pub T);

impl<T: DeserializeOwned> FromRequestParts<Shared> for Parameters<T> {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &Shared) -> Answer<Parameters<T>> {
        Query::try_from_uri(&parts.uri)
            .map(|Query(query)| Parameters(query))
            .map_err(|error| Failure::bad_request(error.body_text()))
    }
}

/// An offset's plus sign that was not escaped in the URL arrives as a space after the clock.
pub fn instant_parameter(text: String) -> String {
    match text.trim().rsplit_once(' ') {
        Some((before, offset))
            if before.contains(['T', ' ']) && offset.starts_with(|first: char| first.is_ascii_digit()) =>
        {
            format!("{before}+{offset}")
        }
        _ => text,
    }
}

async fn create(State(service): State<Shared>, request: Request) -> Answer<impl IntoResponse> {
    let upload = Upload::receive(&service, request).await?;
    let answer = service.convert(|service| versions::create(service, upload)).await?;
    let location = format!("/datasets/{}", answer["id"].as_str().unwrap_or_default());
    Ok((StatusCode::CREATED, [(header::LOCATION, location)], Json(answer)))
}

async fn update(State(service): State<Shared>, Found(dataset): Found, request: Request) -> Answer<Json<Value>> {
    let upload = Upload::receive(&service, request).await?;
    let is_deleted = dataset.changing.clone().lock_owned().await;
    let work = move |service: &_| {
        if *is_deleted { Err(Failure::not_found("dataset")) } else { versions::update(service, &dataset, upload) }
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

async fn detect(State(service): State<Shared>, request: Request) -> Answer<Json<Value>> {
    let upload = Upload::receive(&service, request).await?;
    service.convert(|service| preview::detect(service, upload)).await.map(Json)
}
