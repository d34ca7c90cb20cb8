//! What an owner allowed one app.

use serde::{Deserialize, Serialize};

use super::Authorization;
use crate::clock::Timestamp;
use crate::signin::ProvenIdentity;
use crate::store::GrantRow;
use crate::values::{Address, CodeChallenge, Id, Profile, RedirectUri, Scopes};

pub type Grant = GrantRow<Details>;

/// Stored as JSON, so a field that is added needs a default.
#[derive(Serialize, Deserialize)]
pub struct Details {
    pub address: Address,
    pub profile: Profile,
    /// Whether the homepage named this server (trust rule 3).
    pub allows_tokens: bool,
    pub proven_at: Timestamp,
    pub redirect_uri: RedirectUri,
    pub code_challenge: Option<CodeChallenge>,
}

pub fn new_grant(
    identity: &ProvenIdentity,
    request: &Authorization,
    scopes: Scopes,
    now: Timestamp,
    code_expires_at: Timestamp,
) -> Grant {
    let homepage = identity.homepage();
    Grant {
        id: Id::random(),
        site: homepage.me().clone(),
        client_id: request.client_id.clone(),
        scopes,
        details: Details {
            address: homepage.address().clone(),
            profile: homepage.profile().clone(),
            allows_tokens: homepage.names_this_server(),
            proven_at: identity.proven_at(),
            redirect_uri: request.redirect_uri().clone(),
            code_challenge: request.terms.code_challenge.clone(),
        },
        granted_at: now,
        redeemed_at: None,
        expires_at: code_expires_at,
    }
}

/// The profile as an app gets it (IndieAuth §5.3.4).
#[derive(Serialize)]
pub struct SharedProfile {
    #[serde(flatten)]
    profile: Profile,
    #[serde(skip_serializing_if = "Option::is_none")]
    email: Option<Address>,
}

impl Details {
    pub fn shared_under(&self, scopes: &Scopes) -> Option<SharedProfile> {
        let email = scopes.contains("email").then(|| self.address.clone());
        scopes.contains("profile").then(|| SharedProfile { profile: self.profile.clone(), email })
    }
}
