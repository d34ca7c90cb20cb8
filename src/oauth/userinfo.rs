//! What an app is told about a person.

use serde::Serialize;
use utoipa::ToSchema;

use super::Grant;
use crate::values::Scopes;

/// IndieAuth's profile (§5.3.4) and, with the `openid` scope, OpenID Connect's standard claims beside it.
#[derive(Default, Serialize, ToSchema)]
pub struct UserInfo {
    /// The site's URL.
    #[serde(skip_serializing_if = "Option::is_none")]
    sub: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    photo: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    picture: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    website: Option<String>,
    /// The site's URL without its scheme, which no other site has.
    #[serde(skip_serializing_if = "Option::is_none")]
    preferred_username: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    email: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    email_verified: Option<bool>,
}

impl UserInfo {
    pub(super) fn indieauth(grant: &Grant, scopes: &Scopes) -> Self {
        let profile = Some(grant.details.profile.clone()).filter(|_| scopes.contains("profile")).unwrap_or_default();
        Self {
            name: profile.name,
            url: profile.url.map(String::from),
            photo: profile.photo.map(String::from),
            email: grant.address.as_ref().filter(|_| scopes.contains("email")).map(ToString::to_string),
            ..Self::default()
        }
    }

    pub(super) fn openid(grant: &Grant, scopes: &Scopes) -> Self {
        let (base, site) = (Self::indieauth(grant, scopes), Some(&grant.site).filter(|_| scopes.contains("profile")));
        Self {
            sub: Some(grant.site.to_string()),
            picture: base.photo.clone(),
            website: site.map(ToString::to_string),
            preferred_username: site.map(|site| site.short().into()),
            // A grant has an address only where we mailed it ourselves.
            email_verified: base.email.as_ref().map(|_| true),
            ..base
        }
    }
}
