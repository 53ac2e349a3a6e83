//! What a request's path and query say.

use std::sync::Arc;

use axum::extract::{FromRequestParts, Query, RawPathParams};
use axum::http::request::Parts;
use serde::de::DeserializeOwned;

use super::failure::{Answer, Failure};
use super::service::Shared;
use super::store::{Dataset, Version};

/// The version that the path's second parameter names, and its dataset.
pub struct FoundVersion(pub Arc<Dataset>, pub Version);

impl FromRequestParts<Shared> for FoundVersion {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, service: &Shared) -> Answer<FoundVersion> {
        let Found(dataset) = Found::from_request_parts(parts, service).await?;
        let parameters = RawPathParams::from_request_parts(parts, service).await.ok();
        let version =
            parameters.and_then(|parameters| dataset.version(parameters.iter().nth(1)?.1));
        version
            .map(|version| FoundVersion(dataset, version))
            .ok_or_else(|| Failure::not_found("version"))
    }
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
            if before.contains(['T', ' '])
                && offset.starts_with(|first: char| first.is_ascii_digit()) =>
        {
            format!("{before}+{offset}")
        }
        _ => text,
    }
}
