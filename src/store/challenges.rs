use serde::Serialize;
use serde::de::DeserializeOwned;

use super::column::Json;
use super::query::{Row, sql};
use super::{Connection, Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::{Address, Digest, Id, SiteUrl};

pub struct ChallengeRow<D> {
    pub id: Id,
    pub browser_hash: Digest,
    pub site: SiteUrl,
    pub address: Address,
    pub details: D,
    pub mail_id: Id,
    pub code_hash: Digest,
    pub attempts: i64,
    pub proven_at: Option<Timestamp>,
    pub expires_at: Timestamp,
}

fn read<D: DeserializeOwned>(row: &Row) -> Stored<ChallengeRow<D>> {
    Ok(ChallengeRow {
        id: row.get("id")?,
        browser_hash: row.get("browser_hash")?,
        site: row.get("site")?,
        address: row.get("address")?,
        details: row.get::<Json<D>>("details")?.0,
        mail_id: row.get("mail_id")?,
        code_hash: row.get("code_hash")?,
        attempts: row.get("attempts")?,
        proven_at: row.nullable("proven_at")?,
        expires_at: row.get("expires_at")?,
    })
}

impl Connection {
    pub async fn challenge<D: DeserializeOwned>(&mut self, id: &Id) -> Stored<Option<ChallengeRow<D>>> {
        sql("SELECT * FROM challenges WHERE id = $1").bind(id).optional(self, read).await
    }
}

impl Transaction {
    pub async fn insert_challenge(&mut self, row: &ChallengeRow<impl Serialize>) -> Stored<()> {
        sql("INSERT INTO challenges (id, browser_hash, site, address, details, mail_id, code_hash, attempts, proven_at, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)")
        .bind(&row.id)
        .bind(row.browser_hash)
        .bind(&row.site)
        .bind(&row.address)
        .bind(Json(&row.details))
        .bind(&row.mail_id)
        .bind(row.code_hash)
        .bind(row.attempts)
        .bind(row.proven_at)
        .bind(row.expires_at)
        .run(self).await
    }

    /// Takes one of `most` attempts, and returns the challenge with it counted, locked until the commit.
    pub async fn take_attempt<D: DeserializeOwned>(&mut self, id: &Id, most: i64) -> Stored<Option<ChallengeRow<D>>> {
        sql("UPDATE challenges SET attempts = attempts + 1 WHERE id = $1 AND attempts < $2 AND proven_at IS NULL RETURNING *")
            .bind(id)
            .bind(most)
            .optional(self, read)
            .await
    }

    pub async fn mark_proven(&mut self, id: &Id, now: Timestamp, expires_at: Timestamp) -> Stored<()> {
        sql("UPDATE challenges SET proven_at = $2, expires_at = $3 WHERE id = $1")
            .bind(id)
            .bind(now)
            .bind(expires_at)
            .run(self)
            .await
    }

    /// Uses up a challenge and returns the id of its mail. Of several callers, one gets it.
    pub async fn take_challenge(&mut self, id: &Id) -> Stored<Option<Id>> {
        sql("DELETE FROM challenges WHERE id = $1 RETURNING mail_id")
            .bind(id)
            .optional(self, |row| row.get("mail_id"))
            .await
    }

    /// Ends the challenges of an address, for one site or for all.
    pub async fn delete_challenges(&mut self, address: &Address, site: Option<&SiteUrl>) -> Stored<()> {
        sql("DELETE FROM challenges WHERE address = $1 AND site = COALESCE($2, site)")
            .bind(address)
            .bind(site)
            .run(self)
            .await
    }
}
