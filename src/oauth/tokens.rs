//! The token endpoint, and the issuing of tokens.

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use utoipa::ToSchema;

use super::error::once;
use super::grant::{Redeemer, new_grant};
use super::usage::Usage;
use super::{ClientRequest, Grant, IdTokens, OAuthError, UserInfo};
use crate::clock::{Clock, HOUR, Timestamp};
use crate::discovery::HomepageReader;
use crate::settings::{Lifetimes, Settings};
use crate::signin::ProvenIdentity;
use crate::store::{AccessTokenRow, Store, StoreError, Transaction};
use crate::values::{ClientId, Digest, Id, Issuer, Params, Scopes, Secret};

/// Of a token that is good for userinfo alone.
const USERINFO_LIFETIME: Duration = HOUR;

pub struct Tokens {
    pub id_tokens: IdTokens,
    pub(super) store: Store,
    pub(super) clock: Arc<dyn Clock>,
    pub(super) homepages: Arc<HomepageReader>,
    pub(super) introspection_secrets: Vec<Digest>,
    pub(super) usage: Usage,
    issuer: Issuer,
    lifetimes: Lifetimes,
}

/// The answer to a code or a refresh token (IndieAuth §5.3.2 and §5.3.3).
#[derive(Default, Serialize, ToSchema)]
pub struct TokenResponse {
    /// The site that has signed in.
    me: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    scope: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    profile: Option<UserInfo>,
    #[serde(skip_serializing_if = "Option::is_none")]
    access_token: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    token_type: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expires_in: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    refresh_token: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id_token: Option<String>,
}

impl TokenResponse {
    /// Who signed in, with no token.
    pub(super) fn identity(grant: &Grant, scopes: &Scopes) -> Self {
        Self {
            me: grant.site.to_string(),
            scope: Some(scopes.to_string()).filter(|scope| !scope.is_empty()),
            profile: scopes.contains("profile").then(|| UserInfo::indieauth(grant, scopes)),
            ..Self::default()
        }
    }
}

impl Tokens {
    pub fn new(
        settings: &Settings,
        store: Store,
        clock: Arc<dyn Clock>,
        homepages: Arc<HomepageReader>,
        id_tokens: IdTokens,
    ) -> Self {
        let (issuer, introspection_secrets) = (settings.issuer.clone(), settings.introspection_tokens.clone());
        Self {
            id_tokens,
            store,
            clock,
            homepages,
            introspection_secrets,
            usage: Usage::default(),
            issuer,
            lifetimes: settings.lifetimes,
        }
    }

    /// `POST /token`.
    pub async fn exchange(&self, request: &ClientRequest<'_>) -> Result<TokenResponse, OAuthError> {
        match grant_type(&request.form)? {
            "authorization_code" => self.redeem(request, true).await,
            "refresh_token" => self.refresh(request).await,
            _ => {
                Err(OAuthError::new("unsupported_grant_type", "grant_type must be authorization_code or refresh_token"))
            }
        }
    }

    /// `POST /authorize`, which tells who signed in and issues nothing.
    pub async fn identify(&self, request: &ClientRequest<'_>) -> Result<TokenResponse, OAuthError> {
        match grant_type(&request.form)? {
            "authorization_code" => self.redeem(request, false).await,
            _ => {
                Err(OAuthError::new("unsupported_grant_type", "grant_type must be authorization_code at this endpoint"))
            }
        }
    }

    /// A token that the owner makes by hand. Nothing can refresh it, so it lives as long as a refresh token would.
    pub async fn issue_to_script(
        &self,
        db: &mut Transaction,
        identity: &ProvenIdentity,
        label: &str,
        scopes: &Scopes,
    ) -> Result<Secret, StoreError> {
        let (now, lifetime) = (self.clock.timestamp(), self.lifetimes.refresh_token);
        let mut own_page = self.issuer.url().join("me").unwrap_or_else(|_| self.issuer.url().clone());
        own_page.query_pairs_mut().append_pair("script", Id::random().as_str());
        let grant = new_grant(
            identity,
            ClientId::Url(own_page),
            scopes.clone(),
            Redeemer::Script { label: label.into() },
            now,
            now + lifetime,
        );
        db.insert_grant(&Grant { redeemed_at: Some(now), ..grant.clone() }, Secret::random("").digest()).await?;
        insert_access_token(db, &grant, scopes, now, lifetime).await
    }

    pub async fn write_usage(&self) -> Result<(), StoreError> {
        self.usage.write(&self.store).await
    }

    /// The tokens that `grant` is due. `id_token` is signed beforehand, so that no writer waits for that.
    pub(super) async fn issue(
        &self,
        db: &mut Transaction,
        grant: &Grant,
        scopes: &Scopes,
        id_token: Option<String>,
        now: Timestamp,
    ) -> Result<TokenResponse, OAuthError> {
        let (access_lifetime, refresh_lifetime) = match grant.details.allows_tokens {
            // IndieAuth §5.3.3: no scope, no access token.
            true if !scopes.is_empty() => (self.lifetimes.access_token, Some(self.lifetimes.refresh_token)),
            false if id_token.is_some() => (self.lifetimes.access_token.min(USERINFO_LIFETIME), None),
            _ => return Ok(TokenResponse::identity(grant, scopes)),
        };
        if !db.extend_grant(&grant.id, now + access_lifetime.max(refresh_lifetime.unwrap_or_default())).await? {
            return Err(OAuthError::invalid_grant("the grant has ended"));
        }
        let mut refresh_token = None;
        if let Some(lifetime) = refresh_lifetime {
            let token = Secret::random("hvr_");
            db.insert_refresh_token(token.digest(), &grant.id, now + lifetime).await?;
            refresh_token = Some(token.expose().into());
        }
        Ok(TokenResponse {
            access_token: Some(insert_access_token(db, grant, scopes, now, access_lifetime).await?.expose().into()),
            token_type: Some("Bearer"),
            expires_in: Some(access_lifetime.as_secs()),
            refresh_token,
            id_token,
            ..TokenResponse::identity(grant, scopes)
        })
    }

    /// A second use means that two parties hold the secret, and we cannot tell which is the app (RFC 9700 §4.14.2).
    pub(super) async fn end_replayed<T>(&self, grant: &Id) -> Result<T, OAuthError> {
        self.end_grant(grant).await?;
        tracing::warn!(%grant, "a code or refresh token was used twice, so its grant has ended");
        Err(OAuthError::invalid_grant("this was used before, so the grant and all its tokens have ended"))
    }

    pub(super) async fn end_grant(&self, grant: &Id) -> Result<(), OAuthError> {
        let mut db = self.store.write().await?;
        db.delete_grant(grant).await?;
        Ok(db.commit().await?)
    }
}

async fn insert_access_token(
    db: &mut Transaction,
    grant: &Grant,
    scopes: &Scopes,
    now: Timestamp,
    lifetime: Duration,
) -> Result<Secret, StoreError> {
    let token = Secret::random("hva_");
    let row = AccessTokenRow {
        grant_id: grant.id.clone(),
        site: grant.site.clone(),
        client_id: grant.client_id.clone(),
        scopes: scopes.clone(),
        is_for_site: grant.details.allows_tokens,
        issued_at: now,
        used_at: None,
        expires_at: now + lifetime,
    };
    db.insert_access_token(token.digest(), &row).await.map(|()| token)
}

/// Older apps send none.
fn grant_type(params: &Params) -> Result<&str, OAuthError> {
    once(params, &["grant_type"])?;
    Ok(params.get("grant_type").unwrap_or("authorization_code"))
}
