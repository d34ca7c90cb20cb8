use std::time::Duration;

use crate::store::StoreError;
use crate::values::Problem;

/// Clients act on the status, and show or log the text.
#[derive(Debug, thiserror::Error)]
#[error("{text}")]
pub struct Refusal {
    pub status: u16,
    pub text: String,
    pub retry_after: Option<Duration>,
}

pub type Answer<T> = Result<T, Refusal>;

impl Refusal {
    pub fn new(status: u16, text: impl Into<String>) -> Self {
        Self { status, text: text.into(), retry_after: None }
    }

    pub fn no_such(what: &str) -> Self {
        Self::new(404, format!("There is no such {what} here."))
    }
}

impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        Self {
            status: problem.status,
            text: format!("{} {}", problem.cause, problem.cure),
            retry_after: problem.retry_after,
        }
    }
}

impl From<StoreError> for Refusal {
    fn from(error: StoreError) -> Self {
        Problem::from(error).into()
    }
}
