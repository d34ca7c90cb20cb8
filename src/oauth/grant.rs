//! What an owner allowed one app.

use serde::{Deserialize, Serialize};

use super::Authorization;
use crate::clock::Timestamp;
use crate::signin::ProvenIdentity;
use crate::store::GrantRow;
use crate::values::{ClientId, CodeChallenge, Id, Profile, RedirectUri, Scopes};

pub type Grant = GrantRow<Details>;

/// Stored as JSON, so a field that is added needs a default.
#[derive(Clone, Serialize, Deserialize)]
pub struct Details {
    pub profile: Profile,
    /// Whether the homepage named this server (trust rule 3).
    pub(super) allows_tokens: bool,
    pub(super) proven_at: Timestamp,
    pub(super) redeemer: Redeemer,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Redeemer {
    /// An app, which must show that it is the one that asked.
    App { redirect_uri: RedirectUri, code_challenge: Option<CodeChallenge>, nonce: Option<String>, audience: String },
    /// Nobody: the owner made its token by hand.
    Script { label: String },
}

impl Redeemer {
    pub fn of(app: &Authorization) -> Self {
        Self::App {
            redirect_uri: app.redirect_uri().clone(),
            code_challenge: app.terms.code_challenge.clone(),
            nonce: app.terms.nonce.clone(),
            audience: app.audience.clone(),
        }
    }
}

impl Details {
    pub(super) fn audience(&self) -> Option<&str> {
        match &self.redeemer {
            Redeemer::App { audience, .. } => Some(audience),
            Redeemer::Script { .. } => None,
        }
    }

    /// What the owner has called a script's token.
    pub fn label(&self) -> Option<&str> {
        match &self.redeemer {
            Redeemer::Script { label } => Some(label),
            Redeemer::App { .. } => None,
        }
    }
}

pub(super) fn new_grant(
    identity: &ProvenIdentity,
    client_id: ClientId,
    scopes: Scopes,
    redeemer: Redeemer,
    now: Timestamp,
    expires_at: Timestamp,
) -> Grant {
    Grant {
        id: Id::random(),
        site: identity.me().clone(),
        address: identity.address().cloned(),
        client_id,
        scopes,
        details: Details {
            profile: identity.profile().clone(),
            allows_tokens: identity.allows_tokens(),
            proven_at: identity.proven_at(),
            redeemer,
        },
        granted_at: now,
        checked_at: now,
        redeemed_at: None,
        expires_at,
    }
}
