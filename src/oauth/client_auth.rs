//! Who is calling the token endpoint (RFC 6749 §2.3).

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;

use super::error::once;
use super::{OAuthError, Tokens};
use crate::values::{ClientId, Digest, Params};

/// A form from an app, with the credentials of its `Authorization: Basic` header.
pub struct ClientRequest<'a> {
    pub form: Params,
    pub basic: Option<&'a str>,
}

pub(super) fn invalid_client() -> OAuthError {
    OAuthError::new(
        "invalid_client",
        "this client must show its own secret, by client_secret_basic or client_secret_post",
    )
}

impl ClientRequest<'_> {
    /// The id and the secret that it gives, by whichever way.
    pub(super) fn credentials(&self) -> Result<(Option<String>, Option<String>), OAuthError> {
        once(&self.form, &["client_id", "client_secret"])?;
        let [in_form, secret_in_form] =
            ["client_id", "client_secret"].map(|name| self.form.get(name).map(String::from));
        let Some(basic) = self.basic else { return Ok((in_form, secret_in_form)) };
        let pair = BASE64_STANDARD
            .decode(basic)
            .ok()
            .and_then(|pair| String::from_utf8(pair).ok())
            .ok_or_else(invalid_client)?;
        // At the last colon, since some libraries leave the one in a URL unencoded.
        let (id, secret) = pair.rsplit_once(':').ok_or_else(invalid_client)?;
        let [id, secret] = [id, secret].map(|part| percent_decode_str(part).decode_utf8_lossy().into_owned());
        if in_form.is_some_and(|in_form| in_form != id) || secret_in_form.is_some_and(|in_form| in_form != secret) {
            return Err(OAuthError::invalid_request(
                "the Authorization header and the form name different credentials",
            ));
        }
        Ok((Some(id), Some(secret)))
    }
}

impl Tokens {
    /// The client that is calling. A registered one has shown its secret, and one that is a URL has none.
    pub(super) async fn calling_client(&self, request: &ClientRequest<'_>) -> Result<Option<ClientId>, OAuthError> {
        let (Some(id), secret) = request.credentials()? else { return Ok(None) };
        let id = ClientId::parse(&id)
            .map_err(|why| OAuthError::invalid_request(format!("client_id cannot be used: {why}")))?;
        if id.url().is_none() {
            let registered = self.store.read().await?.client(&id).await?.ok_or_else(invalid_client)?;
            if secret.map(Digest::of) != Some(registered.secret_hash) {
                return Err(invalid_client());
            }
        }
        Ok(Some(id))
    }
}

/// Whether `caller` may touch a grant of `owner`'s at all.
/// Without the secret, not even a replay ends a registered client's grant.
pub(super) fn check_secret_shown(owner: &ClientId, caller: Option<&ClientId>) -> Result<(), OAuthError> {
    match (owner, caller) {
        (ClientId::Url(_), _) => Ok(()),
        (_, Some(_)) => check_same_client(owner, caller),
        (_, None) => Err(invalid_client()),
    }
}

pub(super) fn check_same_client(owner: &ClientId, caller: Option<&ClientId>) -> Result<(), OAuthError> {
    match caller {
        Some(caller) if caller == owner => Ok(()),
        Some(_) => Err(OAuthError::invalid_grant("this was issued to another client_id")),
        None => Err(OAuthError::invalid_request("client_id is missing")),
    }
}
