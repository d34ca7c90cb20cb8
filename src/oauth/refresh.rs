//! Trading a refresh token for new tokens (IndieAuth §5.5).

use super::error::{once, required};
use super::grant::Grant;
use super::tokens::TokenResponse;
use super::{OAuthError, Tokens};
use crate::values::{ClientId, Digest, Params, Scopes};

impl Tokens {
    pub(super) async fn refresh(&self, params: &Params) -> Result<TokenResponse, OAuthError> {
        let (token, client_id) = (Digest::of(required(params, "refresh_token")?), required(params, "client_id")?);
        let unknown = || OAuthError::invalid_grant("the refresh token is unknown, or its grant has ended");
        let row = self.store.read().await?.refresh_token(token).await?.ok_or_else(unknown)?;
        if row.used_at.is_some() {
            return self.end_replayed(&row.grant_id).await;
        }
        let grant: Grant = self.store.read().await?.grant(&row.grant_id).await?.ok_or_else(unknown)?;
        let now = self.clock.timestamp();
        if now >= row.expires_at {
            return Err(OAuthError::invalid_grant("the refresh token has expired"));
        }
        if ClientId::parse(client_id).as_ref() != Ok(&grant.client_id) {
            return Err(OAuthError::invalid_grant("the refresh token was issued to another client_id"));
        }
        let scopes = narrowed(&grant.scopes, params)?;

        let mut db = self.store.write().await?;
        // Issuing locks the grant before its token, in the order in which ending a grant does.
        let issued = self.issue(&mut db, &grant, &scopes, now).await?;
        if !db.spend_refresh_token(token, now).await? {
            drop(db);
            return self.end_replayed(&grant.id).await;
        }
        db.commit().await?;
        Ok(TokenResponse::new(grant, scopes, Some(issued)))
    }
}

/// RFC 6749 §6: the new access token may have fewer scopes, and the grant keeps all of its own.
fn narrowed(granted: &Scopes, params: &Params) -> Result<Scopes, OAuthError> {
    once(params, &["scope"])?;
    let Some(asked) = params.get("scope") else { return Ok(granted.clone()) };
    let asked = Scopes::parse(asked).ok().filter(|asked| granted.includes(asked)).map(|asked| asked.grantable());
    asked
        .filter(|asked| !asked.is_empty())
        .ok_or_else(|| OAuthError::new("invalid_scope", "scope must be some of the scopes that were granted"))
}
