//! Trading a refresh token for new tokens (IndieAuth §5.5).

use std::time::Duration;

use tokio::time::Instant;

use super::client_auth::{check_same_client, check_secret_shown};
use super::error::{once, required};
use super::{ClientRequest, Grant, OAuthError, TokenResponse, Tokens};
use crate::clock::{DAY, Timestamp};
use crate::discovery::Listing;
use crate::store::RefreshTokenRow;
use crate::values::{Digest, Params, Scopes};

/// An app waits for this, and a slow homepage ends nothing anyway.
const RECHECK_PATIENCE: Duration = Duration::from_secs(5);

impl Tokens {
    pub(super) async fn refresh(&self, request: &ClientRequest<'_>) -> Result<TokenResponse, OAuthError> {
        let (token, caller) =
            (Digest::of(required(&request.form, "refresh_token")?), self.calling_client(request).await?);
        let found = self.refresh_token_with_grant(token).await?;
        let (row, grant) =
            found.ok_or_else(|| OAuthError::invalid_grant("the refresh token is unknown, or its grant has ended"))?;
        check_secret_shown(&grant.client_id, caller.as_ref())?;
        if row.used_at.is_some() {
            return self.end_replayed(&grant.id).await;
        }
        if self.clock.timestamp() >= row.expires_at {
            return Err(OAuthError::invalid_grant("the refresh token has expired"));
        }
        check_same_client(&grant.client_id, caller.as_ref())?;
        let scopes = narrowed(&grant.scopes, &request.form)?;
        if self.is_disowned(&grant, self.clock.timestamp()).await? {
            self.end_grant(&grant.id).await?;
            return Err(OAuthError::invalid_grant(
                "the homepage no longer lists the address or names this server, so the grant has ended",
            ));
        }
        let now = self.clock.timestamp();
        let id_token = self.id_tokens.sign(&grant, &scopes, None, now).await?;

        let mut db = self.store.write().await?;
        // Issuing locks the grant before its token, in the order in which ending a grant does.
        let response = self.issue(&mut db, &grant, &scopes, id_token, now).await?;
        if !db.spend_refresh_token(token, now).await? {
            drop(db);
            return self.end_replayed(&grant.id).await;
        }
        db.commit().await?;
        Ok(response)
    }

    pub(super) async fn refresh_token_with_grant(
        &self,
        token: Digest,
    ) -> Result<Option<(RefreshTokenRow, Grant)>, OAuthError> {
        let mut db = self.store.read().await?;
        let Some(row) = db.refresh_token(token).await? else { return Ok(None) };
        Ok(db.grant(&row.grant_id).await?.map(|grant| (row, grant)))
    }

    /// Reads the homepage, at most once a day, for a definite word that the site has changed hands.
    async fn is_disowned(&self, grant: &Grant, now: Timestamp) -> Result<bool, OAuthError> {
        let Some(address) = grant.address.as_ref().filter(|_| grant.checked_at + DAY <= now) else { return Ok(false) };
        let mut db = self.store.write().await?;
        let is_ours_to_check = db.take_recheck(&grant.id, now - DAY, now).await?;
        db.commit().await?;
        if !is_ours_to_check {
            return Ok(false);
        }
        let inspection = self.homepages.inspect_until(&grant.site, Instant::now() + RECHECK_PATIENCE).await;
        Ok(matches!(inspection.listing(address), Listing::Dropped | Listing::WithNoServer))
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
