//! The OpenAPI document of the JSON endpoints, made from their handlers and their types.

#![expect(dead_code, reason = "the forms here are only described: handlers read them leniently, as `Params`")]

use actix_web::HttpResponse;
use actix_web::web::Data;
use utoipa::openapi::Server;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::{OpenApi, ToSchema};

use super::api::{self, for_any_origin};
use super::{resolve, well_known};
use crate::app::App;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "homevouch",
        description = "IndieAuth and OpenID Connect for people who sign in with their own website."
    ),
    paths(
        well_known::metadata,
        well_known::openid_configuration,
        well_known::jwks,
        well_known::webfinger,
        api::identify,
        api::token,
        api::verify,
        api::introspect,
        api::revoke,
        api::userinfo,
        resolve::address,
    )
)]
struct Api;

#[derive(ToSchema)]
pub struct TokenForm {
    /// `authorization_code`, which is also the default, or `refresh_token`.
    grant_type: Option<String>,
    /// It may be in an `Authorization: Basic` header instead.
    client_id: Option<String>,
    /// For a registered client.
    client_secret: Option<String>,
    code: Option<String>,
    redirect_uri: Option<String>,
    /// Needed exactly if the request had a `code_challenge`.
    code_verifier: Option<String>,
    refresh_token: Option<String>,
    /// Narrows the access token of a refresh.
    scope: Option<String>,
}

#[derive(ToSchema)]
pub struct OneToken {
    token: String,
}

pub async fn document(app: Data<App>) -> HttpResponse {
    let mut document = Api::openapi();
    document.servers = Some(vec![Server::new(app.settings.issuer.as_str().trim_end_matches('/'))]);
    let schemes = [("bearer", HttpAuthScheme::Bearer), ("client", HttpAuthScheme::Basic)];
    document
        .components
        .get_or_insert_default()
        .add_security_schemes_from_iter(schemes.map(|(name, scheme)| (name, SecurityScheme::Http(Http::new(scheme)))));
    for_any_origin(200).json(document)
}
