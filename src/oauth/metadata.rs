//! How apps find out about this server.

use serde::Serialize;
use utoipa::ToSchema;

use super::OAuthError;
use super::error::required;
use crate::values::{Issuer, Params};

const ISSUER_RELATION: &str = "http://openid.net/specs/connect/1.0/issuer";
const CLIENT_METHODS: &[&str] = &["none", "client_secret_basic", "client_secret_post"];

/// RFC 8414 §2, as IndieAuth §4.1.1 and OpenID Connect Discovery §3 profile it.
#[derive(Serialize, ToSchema)]
pub struct Metadata {
    issuer: String,
    authorization_endpoint: String,
    token_endpoint: String,
    introspection_endpoint: String,
    revocation_endpoint: String,
    userinfo_endpoint: String,
    jwks_uri: String,
    service_documentation: String,
    scopes_supported: &'static [&'static str],
    response_types_supported: &'static [&'static str],
    response_modes_supported: &'static [&'static str],
    grant_types_supported: &'static [&'static str],
    code_challenge_methods_supported: &'static [&'static str],
    token_endpoint_auth_methods_supported: &'static [&'static str],
    introspection_endpoint_auth_methods_supported: &'static [&'static str],
    revocation_endpoint_auth_methods_supported: &'static [&'static str],
    subject_types_supported: &'static [&'static str],
    id_token_signing_alg_values_supported: &'static [&'static str],
    claims_supported: &'static [&'static str],
    authorization_response_iss_parameter_supported: bool,
    claims_parameter_supported: bool,
    request_parameter_supported: bool,
    request_uri_parameter_supported: bool,
}

impl Metadata {
    pub fn new(issuer: &Issuer) -> Self {
        Self {
            issuer: issuer.to_string(),
            authorization_endpoint: issuer.route("authorize"),
            token_endpoint: issuer.route("token"),
            introspection_endpoint: issuer.route("introspect"),
            revocation_endpoint: issuer.route("revoke"),
            userinfo_endpoint: issuer.route("userinfo"),
            jwks_uri: issuer.route("jwks"),
            service_documentation: issuer.route("openapi.json"),
            scopes_supported: &[
                "openid", "profile", "email", "create", "draft", "update", "delete", "undelete", "media", "read",
                "follow", "channels", "mute", "block",
            ],
            response_types_supported: &["code"],
            response_modes_supported: &["query", "form_post"],
            grant_types_supported: &["authorization_code", "refresh_token"],
            code_challenge_methods_supported: &["S256"],
            token_endpoint_auth_methods_supported: CLIENT_METHODS,
            introspection_endpoint_auth_methods_supported: &["Bearer"],
            revocation_endpoint_auth_methods_supported: CLIENT_METHODS,
            subject_types_supported: &["public"],
            id_token_signing_alg_values_supported: &["RS256"],
            claims_supported: &[
                "iss",
                "sub",
                "aud",
                "exp",
                "iat",
                "auth_time",
                "nonce",
                "name",
                "picture",
                "website",
                "preferred_username",
                "email",
                "email_verified",
            ],
            authorization_response_iss_parameter_supported: true,
            claims_parameter_supported: false,
            request_parameter_supported: false,
            request_uri_parameter_supported: false,
        }
    }
}

/// WebFinger's answer to the issuer query (OpenID Connect Discovery §2).
#[derive(Serialize, ToSchema)]
pub struct IssuerLinks {
    subject: String,
    links: Vec<IssuerLink>,
}

#[derive(Serialize, ToSchema)]
struct IssuerLink {
    rel: &'static str,
    href: String,
}

impl IssuerLinks {
    /// The same for every resource, since anybody may sign in, and so that it tells nothing about anybody.
    pub fn new(issuer: &Issuer, query: &Params) -> Result<Self, OAuthError> {
        let is_wanted = query.get("rel").is_none() || query.all("rel").any(|rel| rel == ISSUER_RELATION);
        let links = Vec::from_iter(is_wanted.then(|| IssuerLink { rel: ISSUER_RELATION, href: issuer.to_string() }));
        Ok(Self { subject: required(query, "resource")?.into(), links })
    }
}
