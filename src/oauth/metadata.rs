use serde_json::{Value, json};

use crate::values::Issuer;

/// RFC 8414 §2, as IndieAuth §4.1.1 profiles it.
pub fn metadata(issuer: &Issuer) -> Value {
    json!({
        "issuer": issuer,
        "authorization_endpoint": issuer.route("authorize"),
        "token_endpoint": issuer.route("token"),
        "introspection_endpoint": issuer.route("introspect"),
        "revocation_endpoint": issuer.route("revoke"),
        "userinfo_endpoint": issuer.route("userinfo"),
        "service_documentation": issuer,
        "scopes_supported": [
            "profile", "email", "create", "draft", "update", "delete", "undelete", "media", "read", "follow", "channels", "mute", "block",
        ],
        "response_types_supported": ["code"],
        "response_modes_supported": ["query"],
        "grant_types_supported": ["authorization_code", "refresh_token"],
        "code_challenge_methods_supported": ["S256"],
        "token_endpoint_auth_methods_supported": ["none"],
        "introspection_endpoint_auth_methods_supported": ["Bearer"],
        "revocation_endpoint_auth_methods_supported": ["none"],
        "authorization_response_iss_parameter_supported": true,
    })
}
