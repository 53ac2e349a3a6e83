//! Who may call the service.

use std::net::IpAddr;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;

use super::failure::{Answer, Failure};
use super::service::Shared;

const POLICY: &str = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

fn text_of(request: &Request, name: HeaderName) -> Option<&str> {
    request
        .headers()
        .get(name)
        .map(|value| value.to_str().unwrap_or_default())
}

pub async fn require_token(
    State(service): State<Shared>,
    request: Request,
    next: Next,
) -> Answer<Response> {
    let sent = text_of(&request, header::AUTHORIZATION).and_then(|text| text.split_once(' '));
    let is_right = |token: &String| {
        sent.is_some_and(|(scheme, sent)| {
            scheme.eq_ignore_ascii_case("bearer")
                && bool::from(sent.trim().as_bytes().ct_eq(token.as_bytes()))
        })
    };
    if service.token.as_ref().is_none_or(is_right) {
        Ok(next.run(request).await)
    } else {
        Err(Failure::new(
            StatusCode::UNAUTHORIZED,
            "this route needs the service's token, as a bearer token",
        ))
    }
}

/// Without a token, the danger is a web page in the user's browser: one that posts here from another
/// origin, or that has pointed its own host name at this machine.
pub async fn refuse_foreign_pages(
    State(service): State<Shared>,
    request: Request,
    next: Next,
) -> Response {
    let host = text_of(&request, header::HOST).unwrap_or_default();
    let is_local = host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        !host.contains('@')
            && (name.eq_ignore_ascii_case("localhost")
                || name
                    .parse::<IpAddr>()
                    .is_ok_and(|address| address.is_loopback()))
    });
    let is_same_origin = text_of(&request, header::ORIGIN)
        .is_none_or(|origin| origin.strip_prefix("http://") == Some(host));
    let mut response = if service.token.is_some() || is_local && is_same_origin {
        next.run(request).await
    } else {
        Failure::new(
            StatusCode::FORBIDDEN,
            "without a token, the service refuses a foreign Host or Origin",
        )
        .into_response()
    };
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}
