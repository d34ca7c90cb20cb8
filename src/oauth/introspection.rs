//! What the holder of a token can ask or do: introspection, userinfo and revocation.

use serde::Serialize;
use utoipa::ToSchema;

use super::client_auth::check_secret_shown;
use super::error::required;
use super::{ClientRequest, Grant, OAuthError, Tokens, UserInfo};
use crate::store::AccessTokenRow;
use crate::values::{Digest, Params, Secret, SiteUrl};

/// How a site's own credential for introspection begins.
pub const CREDENTIAL_PREFIX: &str = "hvi_";

/// RFC 7662 §2.2, with the `me` of IndieAuth §6.2. An inactive token gets `active` alone.
#[derive(Default, Serialize, ToSchema)]
pub struct TokenFacts {
    active: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    me: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    client_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scope: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    iat: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exp: Option<i64>,
}

impl From<AccessTokenRow> for TokenFacts {
    fn from(row: AccessTokenRow) -> Self {
        Self {
            active: true,
            me: Some(row.site.to_string()),
            client_id: Some(row.client_id.to_string()),
            scope: Some(row.scopes.to_string()),
            iat: Some(row.issued_at.seconds()),
            exp: Some(row.expires_at.seconds()),
        }
    }
}

impl Tokens {
    /// For the operator's resource servers, or for a site's own credential or token, which learn of that site alone.
    pub async fn introspect(&self, bearer: Option<&Secret>, params: &Params) -> Result<TokenFacts, OAuthError> {
        let only_site = self.site_of_asker(bearer.ok_or_else(OAuthError::invalid_token)?).await?;
        let token = self.look_up(Digest::of(required(params, "token")?), |row| {
            row.is_for_site && only_site.is_none_or(|site| site == row.site)
        });
        Ok(token.await?.map(TokenFacts::from).unwrap_or_default())
    }

    /// The check that older resource servers make with `GET /token`.
    pub async fn verify(&self, bearer: Option<&Secret>) -> Result<TokenFacts, OAuthError> {
        self.authenticate(bearer, |row| row.is_for_site).await.map(TokenFacts::from)
    }

    /// IndieAuth §9, and OpenID Connect Core §5.3.
    pub async fn userinfo(&self, bearer: Option<&Secret>) -> Result<UserInfo, OAuthError> {
        let token = self.authenticate(bearer, |_| true).await?;
        let grant: Grant =
            self.store.read().await?.grant(&token.grant_id).await?.ok_or_else(OAuthError::invalid_token)?;
        match &token.scopes {
            scopes if scopes.contains("openid") => Ok(UserInfo::openid(&grant, scopes)),
            scopes if scopes.contains("profile") => Ok(UserInfo::indieauth(&grant, scopes)),
            _ => Err(OAuthError::new("insufficient_scope", "the token has neither the profile nor the openid scope")),
        }
    }

    /// RFC 7009 §2: a refresh token takes its whole grant along, and an unknown token is no error.
    pub async fn revoke(&self, request: &ClientRequest<'_>) -> Result<(), OAuthError> {
        let (token, caller) = (Digest::of(required(&request.form, "token")?), self.calling_client(request).await?);
        // Looking first keeps a stranger's made-up tokens away from the writer.
        let access_token = self.store.read().await?.live_access_token(token, self.clock.timestamp()).await?;
        if let Some(row) = access_token {
            check_secret_shown(&row.client_id, caller.as_ref())?;
            let mut db = self.store.write().await?;
            db.delete_access_token(token).await?;
            return Ok(db.commit().await?);
        }
        let Some((_, grant)) = self.refresh_token_with_grant(token).await? else { return Ok(()) };
        check_secret_shown(&grant.client_id, caller.as_ref())?;
        self.end_grant(&grant.id).await
    }

    /// `None` for the operator, who may ask about every site.
    async fn site_of_asker(&self, bearer: &Secret) -> Result<Option<SiteUrl>, OAuthError> {
        if self.introspection_secrets.contains(&bearer.digest()) {
            Ok(None)
        } else if bearer.expose().starts_with(CREDENTIAL_PREFIX) {
            self.store
                .read()
                .await?
                .site_of_credential(bearer.digest())
                .await?
                .map(Some)
                .ok_or_else(OAuthError::invalid_token)
        } else {
            Ok(Some(self.authenticate(Some(bearer), |row| row.is_for_site).await?.site))
        }
    }

    async fn authenticate(
        &self,
        bearer: Option<&Secret>,
        fits: fn(&AccessTokenRow) -> bool,
    ) -> Result<AccessTokenRow, OAuthError> {
        self.look_up(bearer.ok_or_else(OAuthError::invalid_token)?.digest(), fits)
            .await?
            .ok_or_else(OAuthError::invalid_token)
    }

    /// A live token that `fits`, which counts as used.
    async fn look_up(
        &self,
        token: Digest,
        fits: impl FnOnce(&AccessTokenRow) -> bool,
    ) -> Result<Option<AccessTokenRow>, OAuthError> {
        let now = self.clock.timestamp();
        let row = self.store.read().await?.live_access_token(token, now).await?.filter(fits);
        Ok(row.inspect(|row| self.usage.note(token, row, now)))
    }
}
