use super::query::sql;
use super::{Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::Digest;

impl Transaction {
    /// Remembers a value that works once, until it could not work anyway. `false` if it is remembered already.
    pub async fn spend_nonce(&mut self, nonce: Digest, now: Timestamp, until: Timestamp) -> Stored<bool> {
        sql("INSERT INTO nonces (nonce_hash, expires_at) VALUES ($1, $3)
             ON CONFLICT (nonce_hash) DO UPDATE SET expires_at = $3 WHERE nonces.expires_at <= $2")
        .bind(nonce)
        .bind(now)
        .bind(until)
        .changed(self)
        .await
    }
}
