//! Proofs that wait for consent, and people who are away at their site's own server.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::column::Json;
use super::query::sql;
use super::row::Row;
use super::{Connection, Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::{Address, Digest, Id, SiteUrl};

/// A step of a sign-in that belongs to one browser, for a while.
pub struct Held<D> {
    pub browser_hash: Digest,
    pub details: D,
    pub expires_at: Timestamp,
}

impl Connection {
    pub async fn proof<D: DeserializeOwned>(&mut self, id: &Id) -> Stored<Option<Held<D>>> {
        let read = |row: &Row| {
            Ok(Held {
                browser_hash: row.get("browser_hash")?,
                details: row.get::<Json<D>>("details")?.0,
                expires_at: row.get("expires_at")?,
            })
        };
        sql("SELECT * FROM proofs WHERE id = $1").bind(id).optional(self, read).await
    }

    pub async fn delegation(&mut self, id: &Id) -> Stored<Option<Held<Vec<u8>>>> {
        let read = |row: &Row| {
            Ok(Held {
                browser_hash: row.get("browser_hash")?,
                details: row.get("sealed_details")?,
                expires_at: row.get("expires_at")?,
            })
        };
        sql("SELECT * FROM delegations WHERE id = $1").bind(id).optional(self, read).await
    }
}

impl Transaction {
    pub async fn insert_proof(
        &mut self,
        id: &Id,
        site: &SiteUrl,
        address: Option<&Address>,
        proof: &Held<impl Serialize>,
    ) -> Stored<()> {
        sql("INSERT INTO proofs (id, browser_hash, site, address, details, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6)")
        .bind(id)
        .bind(proof.browser_hash)
        .bind(site)
        .bind(address)
        .bind(Json(&proof.details))
        .bind(proof.expires_at)
        .run(self)
        .await
    }

    /// Uses up a proof. Of several callers, one is told `true`.
    pub async fn take_proof(&mut self, id: &Id) -> Stored<bool> {
        sql("DELETE FROM proofs WHERE id = $1").bind(id).changed(self).await
    }

    pub async fn insert_delegation(&mut self, id: &Id, delegation: &Held<Vec<u8>>) -> Stored<()> {
        sql("INSERT INTO delegations (id, browser_hash, sealed_details, expires_at) VALUES ($1, $2, $3, $4)")
            .bind(id)
            .bind(delegation.browser_hash)
            .bind(&delegation.details)
            .bind(delegation.expires_at)
            .run(self)
            .await
    }

    pub async fn take_delegation(&mut self, id: &Id) -> Stored<bool> {
        sql("DELETE FROM delegations WHERE id = $1").bind(id).changed(self).await
    }
}
