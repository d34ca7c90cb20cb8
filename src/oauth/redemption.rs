//! Redeeming an authorization code (IndieAuth §5.3).

use super::error::{once, required};
use super::grant::Grant;
use super::tokens::TokenResponse;
use super::{OAuthError, Tokens};
use crate::clock::Timestamp;
use crate::values::{ClientId, Digest, Params, RedirectUri};

struct Redemption<'a> {
    code: Digest,
    client_id: &'a str,
    redirect_uri: &'a str,
    verifier: Option<&'a str>,
}

impl<'a> Redemption<'a> {
    fn parse(params: &'a Params) -> Result<Self, OAuthError> {
        once(params, &["code_verifier"])?;
        Ok(Self {
            code: Digest::of(required(params, "code")?),
            client_id: required(params, "client_id")?,
            redirect_uri: required(params, "redirect_uri")?,
            verifier: params.get("code_verifier"),
        })
    }

    fn check(&self, grant: &Grant, now: Timestamp) -> Result<(), &'static str> {
        // RFC 6749 §4.1.2: a short life limits the harm of a leak.
        if now >= grant.expires_at {
            return Err("the code has expired");
        }
        // RFC 6749 §4.1.3: the code is tied to one client and one redirect URI.
        if ClientId::parse(self.client_id).as_ref() != Ok(&grant.client_id) {
            return Err("the code was issued to another client_id");
        }
        if RedirectUri::parse(self.redirect_uri).as_ref() != Ok(&grant.details.redirect_uri) {
            return Err("the code was issued for another redirect_uri");
        }
        match (&grant.details.code_challenge, self.verifier) {
            (None, None) => Ok(()),
            // RFC 7636 §4.6: only whoever began the sign-in knows the verifier.
            (Some(challenge), Some(verifier)) if challenge.is_met_by(verifier) => Ok(()),
            (Some(_), _) => {
                Err("code_verifier is missing, is not 43 to 128 characters long, or does not match the code_challenge")
            }
            // RFC 9700 §4.8.2: somebody may have stripped the challenge from the request.
            (None, Some(_)) => Err("the code was issued without a code_challenge, so it takes no code_verifier"),
        }
    }
}

impl Tokens {
    pub(super) async fn redeem(&self, params: &Params, wants_tokens: bool) -> Result<TokenResponse, OAuthError> {
        let redemption = Redemption::parse(params)?;
        let grant: Option<Grant> = self.store.read().await?.grant_by_code(redemption.code).await?;
        let grant = grant.ok_or_else(|| OAuthError::invalid_grant("the code is unknown, or its grant has ended"))?;
        if grant.redeemed_at.is_some() {
            return self.end_replayed(&grant.id).await;
        }
        let now = self.clock.timestamp();
        redemption.check(&grant, now).map_err(OAuthError::invalid_grant)?;

        let mut db = self.store.write().await?;
        if !db.spend_code(&grant.id, now).await? {
            drop(db);
            return self.end_replayed(&grant.id).await;
        }
        // IndieAuth §5.3.3: no scope, no access token.
        let gets_tokens = wants_tokens && grant.details.allows_tokens && !grant.scopes.is_empty();
        let issued = if gets_tokens { Some(self.issue(&mut db, &grant, &grant.scopes, now).await?) } else { None };
        db.commit().await?;
        let scopes = grant.scopes.clone();
        Ok(TokenResponse::new(grant, scopes, issued))
    }
}
