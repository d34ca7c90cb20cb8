//! An app's request at the authorization endpoint (IndieAuth §5.2).

use serde::{Deserialize, Serialize};
use url::Url;

use super::OAuthError;
use super::error::once;
use crate::discovery::ClientClaims;
use crate::signin::Errand;
use crate::values::{BadUrl, ClientId, CodeChallenge, Issuer, Params, Problem, RedirectUri, Scopes, text};

const LONGEST_STATE: usize = 8_192;

/// Who asks, and where they want the answer. Nothing may be sent there yet (trust rule 6).
pub(super) struct Caller {
    pub client_id: ClientId,
    pub redirect_uri: RedirectUri,
}

impl Caller {
    pub fn parse(params: &Params) -> Result<Self, Problem> {
        Ok(Self {
            client_id: parse_url(params, "client_id", ClientId::parse)?,
            redirect_uri: parse_url(params, "redirect_uri", RedirectUri::parse)?,
        })
    }

    /// IndieAuth §4.2.2: on its own origin, an app need not publish where it wants the answer.
    pub fn redirects_to_itself(&self) -> bool {
        let client = self.client_id.url();
        self.redirect_uri.shares_origin_with(client) || self.redirect_uri.is_on_loopback_host_of(client)
    }

    pub fn unpublished(&self, why: &str) -> Problem {
        let uri = text::one_line(self.redirect_uri.as_str(), 120);
        let cause = format!(
            "{} wants to send you to {uri}, which is not on its own origin, and we cannot confirm it because {why}.",
            self.client_id.host()
        );
        let cure = "If you are the app's developer, list that URI under redirect_uris in its client metadata, or put this line in its page.";
        invalid_request(cause, cure).with_lines([format!(r#"<link rel="redirect_uri" href="{}">"#, self.redirect_uri)])
    }
}

fn parse_url<T>(params: &Params, name: &str, parse: fn(&str) -> Result<T, BadUrl>) -> Result<T, Problem> {
    let cure = "Go back to the app and start again. If this stays, its developer needs to mend the sign-in link.";
    match params.get(name) {
        _ if params.repeated(&[name]).is_some() => {
            Err(invalid_request(format!("The app sent more than one {name}."), cure))
        }
        Some(raw) => parse(raw).map_err(|why| {
            invalid_request(format!("The app's {name}, “{}”, cannot be used: {why}.", text::one_line(raw, 120)), cure)
        }),
        None => Err(invalid_request(format!("The app sent no {name}."), cure)),
    }
}

fn invalid_request(cause: String, cure: &str) -> Problem {
    Problem::new("invalid-request", "The app's request is not valid", cause, cure).with_status(400)
}

/// What an app asks for, apart from who it is.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Terms {
    pub scopes: Scopes,
    pub code_challenge: Option<CodeChallenge>,
}

impl Terms {
    pub fn parse(params: &Params, pkce_required: bool) -> Result<Self, OAuthError> {
        once(params, &["response_type", "state", "code_challenge", "code_challenge_method", "scope", "me"])?;
        // Older apps send `id`, or nothing.
        if !matches!(params.get("response_type"), None | Some("code" | "id")) {
            return Err(OAuthError::new("unsupported_response_type", "response_type must be code"));
        }
        if params.get("state").is_some_and(|state| state.len() > LONGEST_STATE) {
            return Err(OAuthError::invalid_request(format!("state is longer than {LONGEST_STATE} bytes")));
        }
        let code_challenge = match (params.get("code_challenge"), params.get("code_challenge_method")) {
            (None, None) if !pkce_required => None,
            (None, _) => return Err(OAuthError::invalid_request("code_challenge is missing")),
            (Some(challenge), Some("S256")) => {
                Some(CodeChallenge::parse(challenge).map_err(|why| OAuthError::invalid_request(why.to_string()))?)
            }
            // RFC 7636 §4.3: no method means `plain`, which protects nothing.
            (Some(_), _) => return Err(OAuthError::invalid_request("code_challenge_method must be S256")),
        };
        let scopes = Scopes::parse(params.get("scope").unwrap_or_default())
            .map_err(|why| OAuthError::new("invalid_scope", why.to_string()))?;
        Ok(Self { scopes: scopes.grantable(), code_challenge })
    }
}

/// The way back to an app whose `redirect_uri` has been checked.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct WayBack {
    pub redirect_uri: RedirectUri,
    pub state: Option<String>,
}

impl WayBack {
    /// RFC 9207: every answer names its issuer, errors too.
    pub fn with(&self, answer: Params, issuer: &Issuer) -> Url {
        self.redirect_uri.with(&answer.with("state", self.state.as_deref()).with("iss", issuer.as_str()))
    }
}

/// A request that passed every check, with what its app says of itself.
#[derive(Clone, Serialize, Deserialize)]
pub struct Authorization {
    pub(super) client_id: ClientId,
    pub(super) claims: ClientClaims,
    pub(super) way_back: WayBack,
    pub(super) terms: Terms,
}

impl Authorization {
    pub fn client_id(&self) -> &ClientId {
        &self.client_id
    }

    pub fn claims(&self) -> &ClientClaims {
        &self.claims
    }

    pub fn redirect_uri(&self) -> &RedirectUri {
        &self.way_back.redirect_uri
    }

    pub fn scopes(&self) -> &Scopes {
        &self.terms.scopes
    }

    /// The same request again without `me`, so that a person can retry without going back to the app.
    pub fn to_params(&self) -> Params {
        let challenge = self.terms.code_challenge.as_ref();
        Params::default()
            .with("client_id", self.client_id.as_str())
            .with("redirect_uri", self.redirect_uri().as_str())
            .with("state", self.way_back.state.as_deref())
            .with("scope", Some(self.scopes().as_str()).filter(|scopes| !scopes.is_empty()))
            .with("code_challenge", challenge.map(CodeChallenge::as_str))
            .with("code_challenge_method", challenge.map(|_| "S256"))
    }

    pub fn denial(&self, issuer: &Issuer) -> Url {
        self.way_back.with(OAuthError::new("access_denied", "the person did not allow it").to_params(), issuer)
    }
}

impl Errand for Authorization {
    fn destination(&self) -> &str {
        self.client_id.host()
    }
}
