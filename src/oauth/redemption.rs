//! Redeeming an authorization code (IndieAuth §5.3).

use super::client_auth::{check_same_client, check_secret_shown};
use super::error::{once, required};
use super::grant::Redeemer;
use super::{ClientRequest, Grant, OAuthError, TokenResponse, Tokens};
use crate::clock::Timestamp;
use crate::values::{Digest, Params, RedirectUri};

/// Checks a redemption against its grant, and returns the `nonce` of the request that it began with.
fn check<'g>(grant: &'g Grant, form: &Params, now: Timestamp) -> Result<Option<&'g str>, OAuthError> {
    once(form, &["code_verifier"])?;
    let given_uri = required(form, "redirect_uri")?;
    let refusal = match &grant.details.redeemer {
        // RFC 6749 §4.1.2: a short life limits the harm of a leak.
        _ if now >= grant.expires_at => "the code has expired",
        Redeemer::Script { .. } => "the code is unknown",
        // RFC 6749 §4.1.3: the code is tied to one redirect URI.
        Redeemer::App { redirect_uri, .. } if RedirectUri::parse(given_uri).as_ref() != Ok(redirect_uri) => {
            "the code was issued for another redirect_uri"
        }
        Redeemer::App { code_challenge, nonce, .. } => match (code_challenge, form.get("code_verifier")) {
            (None, None) => return Ok(nonce.as_deref()),
            // RFC 7636 §4.6: only whoever began the sign-in knows the verifier.
            (Some(challenge), Some(verifier)) if challenge.is_met_by(verifier) => return Ok(nonce.as_deref()),
            (Some(_), _) => {
                "code_verifier is missing, is not 43 to 128 characters long, or does not match the code_challenge"
            }
            // RFC 9700 §4.8.2: somebody may have stripped the challenge from the request.
            (None, Some(_)) => "the code was issued without a code_challenge, so it takes no code_verifier",
        },
    };
    Err(OAuthError::invalid_grant(refusal))
}

impl Tokens {
    pub(super) async fn redeem(
        &self,
        request: &ClientRequest<'_>,
        wants_tokens: bool,
    ) -> Result<TokenResponse, OAuthError> {
        let (code, caller) = (Digest::of(required(&request.form, "code")?), self.calling_client(request).await?);
        let grant: Option<Grant> = self.store.read().await?.grant_by_code(code).await?;
        let grant = grant.ok_or_else(|| OAuthError::invalid_grant("the code is unknown, or its grant has ended"))?;
        check_secret_shown(&grant.client_id, caller.as_ref())?;
        if grant.redeemed_at.is_some() {
            return self.end_replayed(&grant.id).await;
        }
        check_same_client(&grant.client_id, caller.as_ref())?;
        let now = self.clock.timestamp();
        let nonce = check(&grant, &request.form, now)?;
        let id_token = if wants_tokens { self.id_tokens.sign(&grant, &grant.scopes, nonce, now).await? } else { None };

        let mut db = self.store.write().await?;
        if !db.spend_code(&grant.id, now).await? {
            drop(db);
            return self.end_replayed(&grant.id).await;
        }
        let response = match wants_tokens {
            true => self.issue(&mut db, &grant, &grant.scopes, id_token, now).await?,
            false => TokenResponse::identity(&grant, &grant.scopes),
        };
        db.commit().await?;
        Ok(response)
    }
}
