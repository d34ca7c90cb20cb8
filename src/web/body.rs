//! Reading a form, in whichever way it was sent.

use std::time::Duration;

use actix_multipart::Multipart;
use actix_web::http::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use actix_web::web::{Bytes, Payload};
use actix_web::{HttpMessage, HttpRequest};
use futures_util::{TryStreamExt, stream};
use serde_json::Value;

use crate::oauth::OAuthError;
use crate::values::{Params, Problem};

const LARGEST_FORM: usize = 64 * 1024;
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Debug, thiserror::Error)]
pub enum BadBody {
    #[error("the request is larger than {} KiB", .0 / 1024)]
    TooLarge(usize),
    #[error("the request's body did not arrive in time")]
    TooSlow,
    #[error("the request's body is not what its Content-Type says")]
    Malformed,
}

impl BadBody {
    pub fn status(&self) -> u16 {
        match self {
            Self::TooLarge(_) => 413,
            Self::TooSlow => 408,
            Self::Malformed => 400,
        }
    }
}

impl From<BadBody> for OAuthError {
    fn from(bad: BadBody) -> Self {
        Self { status: bad.status(), ..Self::invalid_request(bad.to_string()) }
    }
}

impl From<BadBody> for Problem {
    fn from(bad: BadBody) -> Self {
        Self::new(
            "invalid-request",
            "We could not read that form",
            format!("It was refused because {bad}."),
            "Go back and send it again.",
        )
        .with_status(bad.status())
    }
}

/// `None` for a body that is sent in chunks.
pub fn announced_length(request: &HttpRequest) -> Option<u64> {
    match request.headers().get(CONTENT_LENGTH) {
        Some(length) => length.to_str().ok()?.parse().ok(),
        None => (!request.headers().contains_key(TRANSFER_ENCODING)).then_some(0),
    }
}

/// Refuses a body that announces more than `limit` bytes, before any of it is read.
pub fn check_length(request: &HttpRequest, limit: usize) -> Result<(), BadBody> {
    if announced_length(request) > Some(limit as u64) { Err(BadBody::TooLarge(limit)) } else { Ok(()) }
}

/// The next part of a body that is read as it comes, from a sender who may not pause for long.
pub async fn next_chunk(payload: &mut Payload) -> Result<Option<Bytes>, BadBody> {
    tokio::time::timeout(PATIENCE, payload.try_next())
        .await
        .map_err(|_| BadBody::TooSlow)?
        .map_err(|_| BadBody::Malformed)
}

pub async fn bytes(request: &HttpRequest, payload: Payload, limit: usize) -> Result<Bytes, BadBody> {
    check_length(request, limit)?;
    let read = tokio::time::timeout(PATIENCE, payload.to_bytes_limited(limit)).await;
    read.map_err(|_| BadBody::TooSlow)?.map_err(|_| BadBody::TooLarge(limit))?.map_err(|_| BadBody::Malformed)
}

/// Apps post URL-encoded, multipart and JSON bodies, and mail programs may name no type at all.
pub async fn form(request: &HttpRequest, payload: Payload) -> Result<Params, BadBody> {
    let body = bytes(request, payload, LARGEST_FORM).await?;
    match request.content_type().to_ascii_lowercase().as_str() {
        "application/json" if !body.is_empty() => from_json(&body).ok_or(BadBody::Malformed),
        "multipart/form-data" => from_multipart(request, body).await.ok_or(BadBody::Malformed),
        _ => Ok(Params::parse(body.trim_ascii())),
    }
}

pub fn from_json(body: &[u8]) -> Option<Params> {
    let Value::Object(fields) = serde_json::from_slice(body).ok()? else { return None };
    let text = |value: Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text,
        Value::Array(items) => items.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    };
    Some(fields.into_iter().map(|(name, value)| (name, text(value))).collect())
}

async fn from_multipart(request: &HttpRequest, body: Bytes) -> Option<Params> {
    let mut parts = Multipart::new(request.headers(), stream::iter([Ok(body)]));
    let mut fields = Vec::new();
    while let Some(mut part) = parts.try_next().await.ok()? {
        let value = part.bytes(LARGEST_FORM).await.ok()?.ok()?;
        fields.push((part.name()?.to_owned(), String::from_utf8_lossy(&value).into_owned()));
    }
    Some(fields.into_iter().collect())
}
