//! ID tokens (OpenID Connect Core §2), and the keys that sign them.

use std::sync::Arc;
use std::time::Duration;

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{KeyPair, RSA_PKCS1_SHA256, RsaKeyPair};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use moka::future::Cache;
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::{Grant, UserInfo};
use crate::clock::{DAY, HOUR, Timestamp};
use crate::keys::{Keys, generate_rsa_key};
use crate::store::{ServerKey, Store, StoreError};
use crate::values::{Digest, Issuer, Scopes};

const PURPOSE: &str = "id token";
const LIFETIME: Duration = HOUR;
/// How long a replaced key stays published, well past its last token.
const AFTERLIFE: Duration = DAY.saturating_mul(7);

pub struct IdTokens {
    issuer: Issuer,
    store: Store,
    keys: Arc<Keys>,
    /// Which key is newest is asked anew each time, so that every replica follows a rotation at once.
    opened: Cache<i64, Arc<RsaKeyPair>>,
}

/// RFC 7517 §5.
#[derive(Serialize, ToSchema)]
pub struct KeySet {
    keys: Vec<Jwk>,
}

#[derive(Serialize, ToSchema)]
struct Jwk {
    kty: &'static str,
    r#use: &'static str,
    alg: &'static str,
    kid: String,
    n: String,
    e: String,
}

fn key_id(key: &RsaKeyPair) -> String {
    Digest::of(key.public_key()).hex()[..16].into()
}

impl IdTokens {
    /// Makes the first key if there is none.
    pub async fn load(issuer: Issuer, store: Store, keys: Arc<Keys>, now: Timestamp) -> Result<Self, StoreError> {
        store.server_key(&keys, PURPOSE, now, generate_rsa_key).await?;
        let id_tokens = Self { issuer, store, keys, opened: Cache::new(16) };
        // They are opened now, since another replica may encrypt them anew under a SECRET_KEY that this one lacks.
        id_tokens.published(now).await.map(|_| id_tokens)
    }

    /// Signs with a new key from now on, and returns its id.
    pub async fn rotate(&self, now: Timestamp) -> Result<String, StoreError> {
        let next = self.store.server_keys(PURPOSE).await?.first().map_or(1, |newest| newest.generation + 1);
        self.store.add_server_key(&self.keys, PURPOSE, next, now, generate_rsa_key).await?;
        Ok(key_id(&*self.newest().await?))
    }

    pub async fn published(&self, now: Timestamp) -> Result<KeySet, StoreError> {
        let mut keys = Vec::new();
        for stored in self.store.server_keys(PURPOSE).await? {
            let key = self.open(&stored).await?;
            let [n, e] = [
                key.public_key().modulus().big_endian_without_leading_zero(),
                key.public_key().exponent().big_endian_without_leading_zero(),
            ]
            .map(|part| BASE64.encode(part));
            keys.push(Jwk { kty: "RSA", r#use: "sig", alg: "RS256", kid: key_id(&key), n, e });
            if stored.created_at + AFTERLIFE <= now {
                break;
            }
        }
        Ok(KeySet { keys })
    }

    /// `None` without the `openid` scope.
    pub(super) async fn sign(
        &self,
        grant: &Grant,
        scopes: &Scopes,
        nonce: Option<&str>,
        now: Timestamp,
    ) -> Result<Option<String>, StoreError> {
        if !scopes.contains("openid") {
            return Ok(None);
        }
        let mut claims = json!(UserInfo::openid(grant, scopes));
        let (expiry, proven_at) = (now + LIFETIME, grant.details.proven_at);
        for (name, value) in [
            ("iss", json!(self.issuer)),
            ("aud", json!(grant.details.audience().unwrap_or(grant.client_id.as_str()))),
            ("iat", json!(now.seconds())),
            ("exp", json!(expiry.seconds())),
            ("auth_time", json!(proven_at.seconds())),
        ] {
            claims[name] = value;
        }
        if let Some(nonce) = nonce {
            claims["nonce"] = nonce.into();
        }
        // The compact form of RFC 7515 §7.1.
        let key = self.newest().await?;
        let signed = [json!({ "alg": "RS256", "typ": "JWT", "kid": key_id(&key) }), claims]
            .map(|part| BASE64.encode(part.to_string()))
            .join(".");
        let mut signature = vec![0; key.public_modulus_len()];
        key.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), signed.as_bytes(), &mut signature)
            .map_err(|_| StoreError::Unreadable("sealed_key"))?;
        Ok(Some(format!("{signed}.{}", BASE64.encode(signature))))
    }

    async fn newest(&self) -> Result<Arc<RsaKeyPair>, StoreError> {
        self.open(self.store.server_keys(PURPOSE).await?.first().ok_or(StoreError::Unreadable("sealed_key"))?).await
    }

    async fn open(&self, stored: &ServerKey) -> Result<Arc<RsaKeyPair>, StoreError> {
        if let Some(key) = self.opened.get(&stored.generation).await {
            return Ok(key);
        }
        let key = Arc::new(
            RsaKeyPair::from_pkcs8(&stored.open(&self.keys)?).map_err(|_| StoreError::Unreadable("sealed_key"))?,
        );
        self.opened.insert(stored.generation, key.clone()).await;
        Ok(key)
    }
}
