//! The endpoints that programs call.

use actix_web::http::header::{self, ContentType};
use actix_web::web::{Data, Payload};
use actix_web::{HttpRequest, HttpResponse, HttpResponseBuilder};
use serde::Serialize;
use serde_json::Value;

use super::openapi::{OneToken, TokenForm};
use super::{body, page};
use crate::app::App;
use crate::metrics::METRICS;
use crate::oauth::{ClientRequest, OAuthError, TokenFacts, TokenResponse, UserInfo};
use crate::values::{Params, Secret};

/// Redeem a code for the identity alone
#[utoipa::path(
    post, path = "/authorize",
    request_body(content = TokenForm, content_type = "application/x-www-form-urlencoded"),
    security((), ("client" = [])),
    responses(
        (status = 200, description = "Who signed in", body = TokenResponse),
        (status = "default", description = "A refusal", body = OAuthError),
    ),
)]
pub async fn identify(app: Data<App>, request: HttpRequest, payload: Payload) -> HttpResponse {
    match client_request(&request, payload).await {
        // OpenID Connect Core §3.1.2.1 lets an app post its request. As a GET it brings our cookies along.
        Ok(ClientRequest { form, .. }) if form.get("response_type").is_some() && form.get("code").is_none() => {
            page::see_other(&format!("{}?{}", app.settings.issuer.route("authorize"), form.to_query()))
        }
        posted => answer(&request, async { app.tokens.identify(&posted?).await }.await),
    }
}

/// Redeem a code or a refresh token
#[utoipa::path(
    post, path = "/token",
    request_body(content = TokenForm, content_type = "application/x-www-form-urlencoded"),
    security((), ("client" = [])),
    responses(
        (status = 200, description = "Who signed in, with the tokens that the scopes call for", body = TokenResponse),
        (status = "default", description = "A refusal", body = OAuthError),
    ),
)]
pub async fn token(app: Data<App>, request: HttpRequest, payload: Payload) -> HttpResponse {
    match client_request(&request, payload).await {
        // How older apps revoke.
        Ok(posted) if posted.form.get("action") == Some("revoke") => {
            revoked(&request, app.tokens.revoke(&posted).await)
        }
        posted => answer(&request, async { app.tokens.exchange(&posted?).await }.await),
    }
}

/// Check the bearer token itself, as older resource servers do
#[utoipa::path(get, path = "/token", security(("bearer" = [])), responses(
    (status = 200, description = "The token is live", body = TokenFacts),
    (status = "default", description = "A refusal", body = OAuthError),
))]
pub async fn verify(app: Data<App>, request: HttpRequest) -> HttpResponse {
    answer(&request, app.tokens.verify(bearer(&request).as_ref()).await)
}

/// Check a token
#[utoipa::path(
    post, path = "/introspect",
    request_body(content = OneToken, content_type = "application/x-www-form-urlencoded"),
    security(("bearer" = [])),
    responses(
        (status = 200, description = "RFC 7662", body = TokenFacts),
        (status = "default", description = "A refusal", body = OAuthError),
    ),
)]
pub async fn introspect(app: Data<App>, request: HttpRequest, payload: Payload) -> HttpResponse {
    answer(
        &request,
        async { app.tokens.introspect(bearer(&request).as_ref(), &body::form(&request, payload).await?).await }.await,
    )
}

/// Revoke an access token, or a refresh token with its whole grant
#[utoipa::path(
    post, path = "/revoke",
    request_body(content = OneToken, content_type = "application/x-www-form-urlencoded"),
    security((), ("client" = [])),
    responses(
        (status = 200, description = "The token no longer works, if it ever did", body = Object),
        (status = "default", description = "A refusal", body = OAuthError),
    ),
)]
pub async fn revoke(app: Data<App>, request: HttpRequest, payload: Payload) -> HttpResponse {
    revoked(&request, async { app.tokens.revoke(&client_request(&request, payload).await?).await }.await)
}

/// What the token's scopes tell of its person
#[utoipa::path(method(get, post), path = "/userinfo", security(("bearer" = [])), responses(
    (status = 200, description = "The profile", body = UserInfo),
    (status = "default", description = "A refusal", body = OAuthError),
))]
pub async fn userinfo(app: Data<App>, request: HttpRequest, payload: Payload) -> HttpResponse {
    let asking = async {
        // RFC 6750 §2.2.
        let in_form = body::form(&request, payload).await?.get("access_token").map(Secret::new);
        app.tokens.userinfo(bearer(&request).or(in_form).as_ref()).await
    };
    answer(&request, asking.await)
}

async fn client_request(request: &HttpRequest, payload: Payload) -> Result<ClientRequest<'_>, OAuthError> {
    Ok(ClientRequest { form: body::form(request, payload).await?, basic: credentials(request, "Basic") })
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
fn credentials<'a>(request: &'a HttpRequest, scheme: &str) -> Option<&'a str> {
    let (used, credentials) = request.headers().get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    used.eq_ignore_ascii_case(scheme).then(|| credentials.trim())
}

pub fn bearer(request: &HttpRequest) -> Option<Secret> {
    credentials(request, "Bearer").map(Secret::new)
}

fn revoked(request: &HttpRequest, outcome: Result<(), OAuthError>) -> HttpResponse {
    answer(request, outcome.map(|()| serde_json::Map::new()))
}

pub fn answer(request: &HttpRequest, outcome: Result<impl Serialize, OAuthError>) -> HttpResponse {
    let error = match outcome {
        Ok(content) => return encode(request, for_any_origin(200), &content),
        Err(error) => error,
    };
    METRICS.count_refusal(error.error);
    let mut response = for_any_origin(error.status);
    response.insert_header((header::ACCESS_CONTROL_EXPOSE_HEADERS, "WWW-Authenticate, Retry-After"));
    match error.status {
        401 if error.error == "invalid_client" => {
            response.insert_header((header::WWW_AUTHENTICATE, "Basic realm=\"homevouch\""))
        }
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
