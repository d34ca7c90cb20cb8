//! The endpoints that programs call.

use actix_web::http::header::{self, ContentType};
use actix_web::web::{Data, Payload};
use actix_web::{HttpRequest, HttpResponse, HttpResponseBuilder};
use serde::Serialize;
use serde_json::Value;

use super::{body, page};
use crate::app::App;
use crate::oauth::{self, OAuthError};
use crate::values::{Params, Secret};

pub async fn metadata(app: Data<App>) -> HttpResponse {
    for_any_origin(200)
        .insert_header((header::CACHE_CONTROL, "public, max-age=300"))
        .json(oauth::metadata(&app.settings.issuer))
}

pub async fn identify(app: Data<App>, request: HttpRequest, payload: Payload) -> HttpResponse {
    answer(&request, async { app.tokens.identify(&body::form(&request, payload).await?).await }.await)
}

pub async fn token(app: Data<App>, request: HttpRequest, payload: Payload) -> HttpResponse {
    match body::form(&request, payload).await {
        // How older apps revoke.
        Ok(form) if form.get("action") == Some("revoke") => revoked(&request, app.tokens.revoke(&form).await),
        form => answer(&request, async { app.tokens.exchange(&form?).await }.await),
    }
}

pub async fn verify(app: Data<App>, request: HttpRequest) -> HttpResponse {
    answer(&request, app.tokens.verify(bearer(&request).as_ref()).await)
}

pub async fn introspect(app: Data<App>, request: HttpRequest, payload: Payload) -> HttpResponse {
    answer(
        &request,
        async { app.tokens.introspect(bearer(&request).as_ref(), &body::form(&request, payload).await?).await }.await,
    )
}

pub async fn revoke(app: Data<App>, request: HttpRequest, payload: Payload) -> HttpResponse {
    revoked(&request, async { app.tokens.revoke(&body::form(&request, payload).await?).await }.await)
}

pub async fn userinfo(app: Data<App>, request: HttpRequest) -> HttpResponse {
    answer(&request, app.tokens.userinfo(bearer(&request).as_ref()).await)
}

pub async fn preflight() -> HttpResponse {
    for_any_origin(204)
        .insert_header((header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST"))
        .insert_header((header::ACCESS_CONTROL_ALLOW_HEADERS, "Authorization, Content-Type, *"))
        .insert_header((header::ACCESS_CONTROL_MAX_AGE, 86_400))
        .finish()
}

pub fn for_any_origin(status: u16) -> HttpResponseBuilder {
    let mut response = HttpResponse::build(page::status(status));
    response.insert_header((header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"));
    response
}

/// The credentials of the `Authorization` header, if it is of this scheme.
pub fn credentials<'a>(request: &'a HttpRequest, scheme: &str) -> Option<&'a str> {
    let (used, credentials) = request.headers().get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    used.eq_ignore_ascii_case(scheme).then(|| credentials.trim())
}

fn bearer(request: &HttpRequest) -> Option<Secret> {
    credentials(request, "Bearer").map(Secret::new)
}

fn revoked(request: &HttpRequest, outcome: Result<(), OAuthError>) -> HttpResponse {
    answer(request, outcome.map(|()| serde_json::Map::new()))
}

fn answer(request: &HttpRequest, outcome: Result<impl Serialize, OAuthError>) -> HttpResponse {
    let error = match outcome {
        Ok(content) => return encode(request, for_any_origin(200), &content),
        Err(error) => error,
    };
    let mut response = for_any_origin(error.status);
    response.insert_header((header::ACCESS_CONTROL_EXPOSE_HEADERS, "WWW-Authenticate, Retry-After"));
    match error.status {
        // RFC 6750 §3.1: a request without credentials is told no error code.
        401 if bearer(request).is_none() => response.insert_header((header::WWW_AUTHENTICATE, "Bearer")),
        401 | 403 => response.insert_header((header::WWW_AUTHENTICATE, format!("Bearer error=\"{}\"", error.error))),
        503 => response.insert_header((header::RETRY_AFTER, 5)),
        _ => &mut response,
    };
    encode(request, response, &error)
}

/// JSON, unless an older app asks for a form and not for JSON.
fn encode(request: &HttpRequest, mut response: HttpResponseBuilder, content: &impl Serialize) -> HttpResponse {
    // RFC 6749 §5.1.
    response.insert_header((header::PRAGMA, "no-cache"));
    let accept = request
        .headers()
        .get(header::ACCEPT)
        .and_then(|accept| accept.to_str().ok())
        .unwrap_or_default()
        .to_ascii_lowercase();
    if accept.contains("json") || !accept.contains("application/x-www-form-urlencoded") {
        return response.json(content);
    }
    let fields: Params = flatten("", serde_json::to_value(content).unwrap_or_default()).into_iter().collect();
    response.insert_header(ContentType::form_url_encoded()).body(fields.to_query())
}

/// Nested fields are named as PHP reads them: `profile[name]`.
fn flatten(name: &str, value: Value) -> Vec<(String, String)> {
    let nested = |inner: String| if name.is_empty() { inner } else { format!("{name}[{inner}]") };
    match value {
        Value::Object(fields) => fields.into_iter().flat_map(|(inner, value)| flatten(&nested(inner), value)).collect(),
        Value::String(text) => vec![(name.into(), text)],
        other => vec![(name.into(), other.to_string())],
    }
}
