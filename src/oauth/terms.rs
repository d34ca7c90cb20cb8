//! What an app asks for, apart from who it is (IndieAuth §5.2, OpenID Connect Core §3.1.2.1).

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::OAuthError;
use super::error::once;
use crate::values::{CodeChallenge, Params, Scopes};

const LONGEST_STATE: usize = 8_192;
const SINGLE: &[&str] = &[
    "response_type",
    "response_mode",
    "state",
    "code_challenge",
    "code_challenge_method",
    "scope",
    "me",
    "login_hint",
    "nonce",
    "prompt",
    "max_age",
];
const UNSUPPORTED: [(&str, &str); 3] = [
    ("request", "request_not_supported"),
    ("request_uri", "request_uri_not_supported"),
    ("registration", "registration_not_supported"),
];
/// OpenID Connect clients ask for these by habit. We have nothing to give for them, so they are passed over.
const IGNORED_SCOPES: [&str; 4] = ["address", "groups", "offline_access", "phone"];

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Terms {
    pub scopes: Scopes,
    pub code_challenge: Option<CodeChallenge>,
    pub nonce: Option<String>,
    /// How old a proof may be. Zero asks for a new one.
    pub max_age: Option<Duration>,
    /// `prompt=none`: no page may be shown.
    pub is_silent: bool,
}

impl Terms {
    pub fn parse(params: &Params, pkce_required: bool) -> Result<Self, OAuthError> {
        once(params, SINGLE)?;
        if let Some((name, error)) = UNSUPPORTED.iter().find(|(name, _)| params.get(name).is_some()) {
            return Err(OAuthError::new(error, format!("the {name} parameter is not supported")));
        }
        if let Some(name) =
            ["state", "nonce"].iter().find(|name| params.get(name).is_some_and(|value| value.len() > LONGEST_STATE))
        {
            return Err(OAuthError::invalid_request(format!("{name} is longer than {LONGEST_STATE} bytes")));
        }
        let scopes = Scopes::parse(params.get("scope").unwrap_or_default())
            .map_err(|why| OAuthError::new("invalid_scope", why.to_string()))?;
        let is_openid = scopes.contains("openid");
        match params.get("response_type") {
            None if is_openid => return Err(OAuthError::invalid_request("response_type is missing")),
            // Older IndieAuth apps send `id`, or nothing.
            None | Some("code" | "id") => {}
            Some(_) => return Err(OAuthError::new("unsupported_response_type", "response_type must be code")),
        }
        if !matches!(params.get("response_mode"), None | Some("query" | "form_post")) {
            return Err(OAuthError::invalid_request("response_mode must be query or form_post"));
        }
        let prompts: Vec<_> = params.get("prompt").unwrap_or_default().split_ascii_whitespace().collect();
        let is_silent = prompts.contains(&"none");
        if is_silent && prompts.len() > 1 {
            return Err(OAuthError::invalid_request("prompt=none cannot go with another prompt"));
        }
        // indielogin.com's way of asking for a different person.
        let wants_new_proof = prompts.contains(&"login") || params.get("action") == Some("logout");
        let max_age = params
            .get("max_age")
            .map(str::parse)
            .transpose()
            .map_err(|_| OAuthError::invalid_request("max_age must be a number of seconds"))?;
        Ok(Self {
            scopes: scopes.keeping(|scope| !is_openid || !IGNORED_SCOPES.contains(&scope)).grantable(),
            code_challenge: parse_challenge(params, pkce_required)?,
            nonce: params.get("nonce").map(String::from),
            max_age: if wants_new_proof { Some(Duration::ZERO) } else { max_age.map(Duration::from_secs) },
            is_silent,
        })
    }

    pub fn add_to(&self, params: Params) -> Params {
        let challenge = self.code_challenge.as_ref();
        params
            .with("response_type", "code")
            .with("scope", Some(self.scopes.as_str()).filter(|scopes| !scopes.is_empty()))
            .with("code_challenge", challenge.map(CodeChallenge::as_str))
            .with("code_challenge_method", challenge.map(|_| "S256"))
            .with("nonce", self.nonce.as_deref())
            .with("max_age", self.max_age.map(|age| age.as_secs().to_string()).as_deref())
    }
}

fn parse_challenge(params: &Params, is_required: bool) -> Result<Option<CodeChallenge>, OAuthError> {
    match (params.get("code_challenge"), params.get("code_challenge_method")) {
        (None, None) if !is_required => Ok(None),
        (None, _) => Err(OAuthError::invalid_request("code_challenge is missing")),
        (Some(challenge), Some("S256")) => {
            CodeChallenge::parse(challenge).map(Some).map_err(|why| OAuthError::invalid_request(why.to_string()))
        }
        // RFC 7636 §4.3: no method means `plain`, which protects nothing.
        (Some(_), _) => Err(OAuthError::invalid_request("code_challenge_method must be S256")),
    }
}
