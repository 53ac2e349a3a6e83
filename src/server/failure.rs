//! Errors as HTTP answers.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::base::console::say;
use crate::base::error::{Error, ErrorKind};
use crate::base::message::Naming;
use crate::table::choices::ListedTable;

pub type Answer<T> = std::result::Result<T, Failure>;

/// An error with its status.
pub struct Failure {
    status: StatusCode,
    error: Error,
    /// Those of the file that failed, as another may be the one that is wanted.
    tables: Vec<ListedTable>,
}

impl Failure {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Failure {
        Failure {
            status,
            error: Error::bad_input(message.into()),
            tables: Vec::new(),
        }
    }

    pub fn with_tables(self, tables: Vec<ListedTable>) -> Failure {
        Failure { tables, ..self }
    }

    pub fn bad_request(message: impl Into<String>) -> Failure {
        Failure::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn not_found(what: &str) -> Failure {
        Failure::new(StatusCode::NOT_FOUND, format!("there is no such {what}"))
    }

    pub fn busy() -> Failure {
        Failure::new(
            StatusCode::TOO_MANY_REQUESTS,
            "the service is at its limit of concurrent jobs; try again shortly",
        )
    }

    /// A conversion that was stopped while its client still waits has met the time limit.
    pub fn or_timed_out(self, limit: std::time::Duration) -> Failure {
        match self.error.kind() {
            ErrorKind::Interrupted => Failure::new(
                StatusCode::SERVICE_UNAVAILABLE,
                format!("the conversion took longer than the limit of {limit:?}"),
            ),
            _ => self,
        }
    }

    pub fn internal(error: impl std::fmt::Display) -> Failure {
        Failure::new(StatusCode::INTERNAL_SERVER_ERROR, error.to_string())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        let status = match error.kind() {
            // A column that the settings name and the file lacks is as much the file's fault.
            ErrorKind::Settings if error.column().is_none() => StatusCode::BAD_REQUEST,
            ErrorKind::Limit => StatusCode::PAYLOAD_TOO_LARGE,
            ErrorKind::Io if error.io_kind() == Some(std::io::ErrorKind::StorageFull) => {
                StatusCode::INSUFFICIENT_STORAGE
            }
            ErrorKind::Io | ErrorKind::Interrupted => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::UNPROCESSABLE_ENTITY,
        };
        Failure {
            status,
            error: error.with_naming(Naming::Json),
            tables: Vec::new(),
        }
    }
}

impl From<arrow_schema::ArrowError> for Failure {
    fn from(error: arrow_schema::ArrowError) -> Failure {
        Error::from(error).into()
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let Failure {
            status,
            error,
            tables,
        } = self;
        if status.is_server_error() {
            say(&format!("error: {}", error.reason()));
        }
        let remedies = error
            .help_message()
            .map(|help| Vec::from_iter(help.ready_remedies()));
        let mut body = json!({
            "message": error.to_string(),
            "code": error.code(),
            "reason": error.reason(),
            "file": error.file(),
            "line": error.line(),
            "row": error.row(),
            "column": error.column(),
            "value": error.value().map(|value| value.chars().take(1000).collect::<String>()),
            "help": error.help(),
            "remedies": remedies.filter(|remedies| !remedies.is_empty()),
            "choices": Some(error.choices()).filter(|choices| !choices.is_empty()),
            "tables": Some(tables).filter(|tables| !tables.is_empty()),
        });
        if let Some(members) = body.as_object_mut() {
            members.retain(|_, value| !value.is_null());
        }
        let mut response = (status, Json(body)).into_response();
        response.headers_mut().extend(match status {
            StatusCode::UNAUTHORIZED => {
                Some((header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer")))
            }
            StatusCode::TOO_MANY_REQUESTS => {
                Some((header::RETRY_AFTER, HeaderValue::from_static("1")))
            }
            _ => None,
        });
        response
    }
}
