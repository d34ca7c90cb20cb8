//! The documents by which others find out about this server.

use actix_web::http::header::CACHE_CONTROL;
use actix_web::web::Data;
use actix_web::{HttpRequest, HttpResponse};

use super::api::{answer, for_any_origin};
use crate::app::App;
use crate::oauth::{IssuerLinks, KeySet, Metadata, OAuthError};
use crate::signin::delegation::our_client_metadata;
use crate::values::Params;

/// The server's metadata
#[utoipa::path(
    get, path = "/.well-known/oauth-authorization-server",
    responses((status = 200, description = "RFC 8414", body = Metadata)),
)]
pub async fn metadata(app: Data<App>) -> HttpResponse {
    for_any_origin(200).insert_header((CACHE_CONTROL, "public, max-age=300")).json(Metadata::new(&app.settings.issuer))
}

/// The same metadata, where OpenID Connect looks for it
#[utoipa::path(
    get, path = "/.well-known/openid-configuration",
    responses((status = 200, description = "OpenID Connect Discovery", body = Metadata)),
)]
pub async fn openid_configuration(app: Data<App>) -> HttpResponse {
    metadata(app).await
}

/// The keys that verify ID tokens
#[utoipa::path(get, path = "/jwks", responses(
    (status = 200, description = "The newest first", body = KeySet),
    (status = "default", description = "A refusal", body = OAuthError),
))]
pub async fn jwks(app: Data<App>, request: HttpRequest) -> HttpResponse {
    answer(&request, app.tokens.id_tokens.published(app.clock.timestamp()).await.map_err(OAuthError::from))
}

/// The issuer for a resource
#[utoipa::path(
    get, path = "/.well-known/webfinger",
    params(("resource" = String, Query), ("rel" = Option<String>, Query)),
    responses(
        (status = 200, description = "RFC 7033", body = IssuerLinks, content_type = "application/jrd+json"),
        (status = "default", description = "A refusal", body = OAuthError),
    ),
)]
pub async fn webfinger(app: Data<App>, request: HttpRequest) -> HttpResponse {
    match IssuerLinks::new(&app.settings.issuer, &Params::parse(request.query_string().as_bytes())) {
        Ok(links) => for_any_origin(200).content_type("application/jrd+json").json(links),
        refusal => answer(&request, refusal),
    }
}

pub async fn client_metadata(app: Data<App>) -> HttpResponse {
    for_any_origin(200).json(our_client_metadata(&app.settings.issuer, &app.settings.brand))
}
