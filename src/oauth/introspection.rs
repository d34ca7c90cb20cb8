//! What the holder of a token can ask or do: introspection, userinfo and revocation.

use serde::Serialize;

use super::error::required;
use super::grant::{Grant, SharedProfile};
use super::{OAuthError, Tokens};
use crate::store::AccessTokenRow;
use crate::values::{ClientId, Digest, Params, Scopes, Secret, SiteUrl};

/// RFC 7662 §2.2, with the `me` of IndieAuth §6.2. An inactive token gets `active` alone.
#[derive(Serialize)]
pub struct TokenFacts {
    active: bool,
    #[serde(flatten)]
    live: Option<LiveToken>,
}

#[derive(Serialize)]
struct LiveToken {
    me: SiteUrl,
    client_id: ClientId,
    scope: Scopes,
    iat: i64,
    exp: i64,
}

impl From<Option<AccessTokenRow>> for TokenFacts {
    fn from(row: Option<AccessTokenRow>) -> Self {
        let live = row.map(|row| LiveToken {
            me: row.site,
            client_id: row.client_id,
            scope: row.scopes,
            iat: row.issued_at.seconds(),
            exp: row.expires_at.seconds(),
        });
        Self { active: live.is_some(), live }
    }
}

impl Tokens {
    /// For the operator's resource servers, or for the holder of a token of the same site.
    pub async fn introspect(&self, bearer: Option<&Secret>, params: &Params) -> Result<TokenFacts, OAuthError> {
        let is_operator = bearer.is_some_and(|bearer| self.introspection_secrets.contains(&bearer.digest()));
        let only_site = if is_operator { None } else { Some(self.authenticate(bearer).await?.site) };
        let token = self.live(Digest::of(required(params, "token")?)).await?;
        Ok(token.filter(|token| only_site.is_none_or(|site| site == token.site)).into())
    }

    /// The check that older resource servers make with `GET /token`.
    pub async fn verify(&self, bearer: Option<&Secret>) -> Result<TokenFacts, OAuthError> {
        Ok(Some(self.authenticate(bearer).await?).into())
    }

    /// IndieAuth §9.
    pub async fn userinfo(&self, bearer: Option<&Secret>) -> Result<SharedProfile, OAuthError> {
        let token = self.authenticate(bearer).await?;
        let grant: Grant =
            self.store.read().await?.grant(&token.grant_id).await?.ok_or_else(OAuthError::invalid_token)?;
        grant
            .details
            .shared_under(&token.scopes)
            .ok_or_else(|| OAuthError::new("insufficient_scope", "the token lacks the profile scope"))
    }

    /// RFC 7009 §2: a refresh token takes its whole grant along, and an unknown token is no error.
    pub async fn revoke(&self, params: &Params) -> Result<(), OAuthError> {
        let token = Digest::of(required(params, "token")?);
        // Looking first keeps a stranger's made-up tokens away from the writer.
        if self.live(token).await?.is_some() {
            let mut db = self.store.write().await?;
            db.delete_access_token(token).await?;
            return Ok(db.commit().await?);
        }
        let refresh_token = self.store.read().await?.refresh_token(token).await?;
        match refresh_token {
            Some(row) => self.end_grant(&row.grant_id).await,
            None => Ok(()),
        }
    }

    async fn authenticate(&self, bearer: Option<&Secret>) -> Result<AccessTokenRow, OAuthError> {
        self.live(bearer.ok_or_else(OAuthError::invalid_token)?.digest()).await?.ok_or_else(OAuthError::invalid_token)
    }

    async fn live(&self, token: Digest) -> Result<Option<AccessTokenRow>, OAuthError> {
        Ok(self.store.read().await?.live_access_token(token, self.clock.timestamp()).await?)
    }
}
