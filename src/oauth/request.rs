//! What a sign-in is for, once it has passed every check.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::terms::Terms;
use super::{OAuthError, Step, meaning_of_scope};
use crate::clock::Timestamp;
use crate::discovery::ClientClaims;
use crate::settings::AllowedSites;
use crate::signin::Errand;
use crate::values::{ClientId, Issuer, Params, RedirectUri, Scopes};

#[derive(Clone, Serialize, Deserialize)]
pub enum Request {
    App(Box<Authorization>),
    /// The owner wants their own page, and perhaps has to prove the site anew for it.
    OwnPage {
        wants_new_proof: bool,
    },
}

impl Request {
    /// What marks a sign-in to the owner's page, where an app has its `client_id`.
    pub const OWN_PAGE: &str = "owner";

    /// The same request again without `me`, so that a person can retry without going back to the app.
    pub fn to_params(&self) -> Params {
        match self {
            Self::OwnPage { wants_new_proof } => {
                Params::default().with(Self::OWN_PAGE, "1").with("prompt", wants_new_proof.then_some("login"))
            }
            Self::App(app) => {
                let WayBack { redirect_uri, state, is_form_post } = &app.way_back;
                let params = Params::default()
                    .with("client_id", app.audience.as_str())
                    .with("redirect_uri", redirect_uri.as_str());
                app.terms.add_to(
                    params.with("state", state.as_deref()).with("response_mode", is_form_post.then_some("form_post")),
                )
            }
        }
    }

    pub(super) fn max_age(&self) -> Option<Duration> {
        match self {
            Self::App(app) => app.terms.max_age,
            Self::OwnPage { wants_new_proof } => wants_new_proof.then_some(Duration::ZERO),
        }
    }

    /// Whether a proof from before this request will do.
    pub(super) fn takes_proof_from(&self, proven_at: Timestamp, now: Timestamp) -> bool {
        self.max_age().is_none_or(|age| proven_at.until(now) < age)
    }
}

impl Errand for Request {
    fn destination(&self) -> &str {
        match self {
            Self::App(app) => app.host(),
            Self::OwnPage { .. } => "your own page",
        }
    }

    fn needs_session(&self) -> bool {
        matches!(self, Self::OwnPage { .. })
    }
}

/// The way back to an app whose `redirect_uri` has been checked.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct WayBack {
    pub redirect_uri: RedirectUri,
    state: Option<String>,
    is_form_post: bool,
}

impl WayBack {
    pub fn new(redirect_uri: RedirectUri, params: &Params) -> Self {
        Self {
            redirect_uri,
            state: params.get("state").map(String::from),
            is_form_post: params.get("response_mode") == Some("form_post"),
        }
    }

    /// RFC 9207: every answer names its issuer, errors too.
    pub fn with(&self, answer: Params, issuer: &Issuer) -> Step {
        let answer = answer.with("state", self.state.as_deref()).with("iss", issuer.as_str());
        if self.is_form_post {
            Step::PostToApp(self.redirect_uri.clone(), answer)
        } else {
            Step::Leave(self.redirect_uri.with(&answer))
        }
    }
}

/// An app's request, with what is known of the app.
#[derive(Clone, Serialize, Deserialize)]
pub struct Authorization {
    pub(super) client_id: ClientId,
    /// The `client_id` as the app spelt it, which OpenID Connect libraries expect in `aud`.
    pub(super) audience: String,
    pub(super) claims: ClientClaims,
    pub(super) sites: AllowedSites,
    pub(super) way_back: WayBack,
    pub(super) terms: Terms,
}

impl Authorization {
    pub fn client_id(&self) -> &ClientId {
        &self.client_id
    }

    /// A registered client has no host but that of its redirect URI.
    pub fn host(&self) -> &str {
        if self.client_id.url().is_some() { self.client_id.host() } else { self.redirect_uri().destination() }
    }

    pub fn claims(&self) -> &ClientClaims {
        &self.claims
    }

    pub fn redirect_uri(&self) -> &RedirectUri {
        &self.way_back.redirect_uri
    }

    /// What can be granted for a site that gets no tokens from us, or `None` if the app needs one.
    /// OpenID Connect Core §3.1.2.1 has scopes that we do not understand passed over.
    pub(super) fn scopes_without_tokens(&self) -> Option<Scopes> {
        let scopes = &self.terms.scopes;
        Some(scopes.keeping(|scope| !scopes.contains("openid") || meaning_of_scope(scope).is_some()))
            .filter(Scopes::only_identify)
    }

    pub(super) fn refuse(&self, error: &'static str, description: &'static str, issuer: &Issuer) -> Step {
        self.way_back.with(OAuthError::new(error, description).to_params(), issuer)
    }

    pub(super) fn deny(&self, issuer: &Issuer) -> Step {
        self.refuse("access_denied", "the person did not allow it", issuer)
    }
}
