use std::borrow::Cow;

use serde::Serialize;
use utoipa::ToSchema;

use crate::store::StoreError;
use crate::values::Params;

/// An error for an app, with the code and status that its RFC gives it.
#[derive(Debug, PartialEq, Serialize, ToSchema, thiserror::Error)]
#[error("{error}: {error_description}")]
pub struct OAuthError {
    pub error: &'static str,
    /// Printable ASCII without quotes (RFC 6749 §5.2), so it never repeats what the app sent.
    pub error_description: Cow<'static, str>,
    #[serde(skip)]
    pub status: u16,
}

impl OAuthError {
    pub fn new(error: &'static str, description: impl Into<Cow<'static, str>>) -> Self {
        let status = match error {
            "invalid_client" | "invalid_token" => 401,
            "insufficient_scope" => 403,
            "temporarily_unavailable" => 503,
            _ => 400,
        };
        Self { error, error_description: description.into(), status }
    }

    pub fn invalid_request(description: impl Into<Cow<'static, str>>) -> Self {
        Self::new("invalid_request", description)
    }

    pub(super) fn invalid_grant(description: &'static str) -> Self {
        Self::new("invalid_grant", description)
    }

    pub(super) fn invalid_token() -> Self {
        Self::new("invalid_token", "the bearer token is missing, unknown, expired or revoked")
    }

    pub(super) fn to_params(&self) -> Params {
        Params::default().with("error", self.error).with("error_description", &*self.error_description)
    }
}

impl From<StoreError> for OAuthError {
    fn from(error: StoreError) -> Self {
        tracing::error!(%error, "the database failed");
        Self::new("temporarily_unavailable", "the database is not answering; try again in a few seconds")
    }
}

pub(super) fn required<'a>(params: &'a Params, name: &str) -> Result<&'a str, OAuthError> {
    once(params, &[name])?;
    params.get(name).ok_or_else(|| OAuthError::invalid_request(format!("{name} is missing")))
}

pub(super) fn once(params: &Params, names: &[&str]) -> Result<(), OAuthError> {
    params
        .repeated(names)
        .map_or(Ok(()), |name| Err(OAuthError::invalid_request(format!("{name} was sent more than once"))))
}
