//! The token endpoint, and the issuing of tokens.

use std::sync::Arc;

use serde::Serialize;

use super::OAuthError;
use super::error::once;
use super::grant::{Grant, SharedProfile};
use crate::clock::{Clock, Timestamp};
use crate::settings::Lifetimes;
use crate::store::{AccessTokenRow, Store, Transaction};
use crate::values::{Digest, Id, Params, Scopes, Secret, SiteUrl};

pub struct Tokens {
    pub store: Store,
    pub clock: Arc<dyn Clock>,
    pub lifetimes: Lifetimes,
    pub introspection_secrets: Vec<Digest>,
}

/// The answer to a code or a refresh token (IndieAuth §5.3.2 and §5.3.3).
#[derive(Serialize)]
pub struct TokenResponse {
    me: SiteUrl,
    #[serde(skip_serializing_if = "Scopes::is_empty")]
    scope: Scopes,
    #[serde(skip_serializing_if = "Option::is_none")]
    profile: Option<SharedProfile>,
    #[serde(flatten)]
    issued: Option<Issued>,
}

#[derive(Serialize)]
pub(super) struct Issued {
    access_token: String,
    token_type: &'static str,
    expires_in: u64,
    refresh_token: String,
}

impl TokenResponse {
    pub(super) fn new(grant: Grant, scope: Scopes, issued: Option<Issued>) -> Self {
        Self { profile: grant.details.shared_under(&scope), me: grant.site, scope, issued }
    }
}

impl Tokens {
    /// `POST /token`.
    pub async fn exchange(&self, params: &Params) -> Result<TokenResponse, OAuthError> {
        match grant_type(params)? {
            "authorization_code" => self.redeem(params, true).await,
            "refresh_token" => self.refresh(params).await,
            _ => {
                Err(OAuthError::new("unsupported_grant_type", "grant_type must be authorization_code or refresh_token"))
            }
        }
    }

    /// `POST /authorize`, which tells who signed in and issues nothing.
    pub async fn identify(&self, params: &Params) -> Result<TokenResponse, OAuthError> {
        match grant_type(params)? {
            "authorization_code" => self.redeem(params, false).await,
            _ => {
                Err(OAuthError::new("unsupported_grant_type", "grant_type must be authorization_code at this endpoint"))
            }
        }
    }

    pub(super) async fn issue(
        &self,
        db: &mut Transaction,
        grant: &Grant,
        scopes: &Scopes,
        now: Timestamp,
    ) -> Result<Issued, OAuthError> {
        let Lifetimes { access_token: access_lifetime, refresh_token: refresh_lifetime, .. } = self.lifetimes;
        if !db.extend_grant(&grant.id, now + access_lifetime.max(refresh_lifetime)).await? {
            return Err(OAuthError::invalid_grant("the grant has ended"));
        }
        let (access, refresh) = (Secret::random("hva_"), Secret::random("hvr_"));
        let row = AccessTokenRow {
            grant_id: grant.id.clone(),
            site: grant.site.clone(),
            client_id: grant.client_id.clone(),
            scopes: scopes.clone(),
            issued_at: now,
            expires_at: now + access_lifetime,
        };
        db.insert_access_token(access.digest(), &row).await?;
        db.insert_refresh_token(refresh.digest(), &grant.id, now + refresh_lifetime).await?;
        Ok(Issued {
            access_token: access.expose().into(),
            token_type: "Bearer",
            expires_in: access_lifetime.as_secs(),
            refresh_token: refresh.expose().into(),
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

/// Older apps send none.
fn grant_type(params: &Params) -> Result<&str, OAuthError> {
    once(params, &["grant_type"])?;
    Ok(params.get("grant_type").unwrap_or("authorization_code"))
}
