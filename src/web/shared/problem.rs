//! Why a request was not done.

use axum::http::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;

use crate::config::Diagnostic;
use crate::service::quotas::OverQuota;

pub(crate) type Answer<T> = Result<T, Problem>;

/// What went wrong.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Problem {
    #[serde(skip)]
    pub status: StatusCode,
    #[serde(rename = "error")]
    pub message: String,
    /// The mistakes in a definition or a query, each at its place.
    pub faults: Vec<Diagnostic>,
}

impl Problem {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Problem {
        Problem { status, message: message.into(), faults: Vec::new() }
    }

    pub fn bad(message: impl Into<String>) -> Problem {
        Problem::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn forbidden(message: impl Into<String>) -> Problem {
        Problem::new(StatusCode::FORBIDDEN, message)
    }

    pub fn not_found(message: impl Into<String>) -> Problem {
        Problem::new(StatusCode::NOT_FOUND, message)
    }

    pub fn conflict(message: impl Into<String>) -> Problem {
        Problem::new(StatusCode::CONFLICT, message)
    }

    pub fn of_faults(faults: Vec<Diagnostic>) -> Problem {
        let told = |fault: &Diagnostic| match &fault.hint {
            Some(hint) => format!("{}; {hint}", fault.message),
            None => fault.message.clone(),
        };
        let lines: Vec<String> = faults.iter().map(told).collect();
        Problem { faults, ..Problem::bad(lines.join("\n")) }
    }
}

impl From<anyhow::Error> for Problem {
    fn from(error: anyhow::Error) -> Problem {
        let is_from_database =
            error.chain().any(|cause| cause.is::<rusqlite::Error>() || cause.is::<postgres::Error>());
        let is_failed_write = error.to_string().starts_with("cannot write to the database");
        match error.downcast::<Diagnostic>() {
            Ok(fault) => fault.into(),
            Err(error) if error.is::<OverQuota>() => Problem::forbidden(error.to_string()),
            Err(error) if is_from_database || is_failed_write => {
                Problem::new(StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}"))
            }
            Err(error) => Problem::bad(format!("{error:#}")),
        }
    }
}

impl From<Diagnostic> for Problem {
    fn from(fault: Diagnostic) -> Problem {
        Problem::of_faults(vec![fault])
    }
}
