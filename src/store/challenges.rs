use serde::Serialize;
use serde::de::DeserializeOwned;

use super::column::Json;
use super::query::sql;
use super::row::Row;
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
        sql("INSERT INTO challenges (id, browser_hash, site, address, details, mail_id, code_hash, attempts,
             expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)")
        .bind(&row.id)
        .bind(row.browser_hash)
        .bind(&row.site)
        .bind(&row.address)
        .bind(Json(&row.details))
        .bind(&row.mail_id)
        .bind(row.code_hash)
        .bind(row.attempts)
        .bind(row.expires_at)
        .run(self)
        .await
    }

    /// Takes one of `most` attempts, and returns the challenge with it counted, locked until the commit.
    pub async fn take_attempt<D: DeserializeOwned>(
        &mut self,
        id: &Id,
        most: i64,
        now: Timestamp,
    ) -> Stored<Option<ChallengeRow<D>>> {
        sql("UPDATE challenges SET attempts = attempts + 1
             WHERE id = $1 AND attempts < $2 AND expires_at > $3 RETURNING *")
        .bind(id)
        .bind(most)
        .bind(now)
        .optional(self, read)
        .await
    }

    /// Ends a challenge together with its mail. Of several callers, one is told `true`.
    pub async fn take_challenge(&mut self, id: &Id) -> Stored<bool> {
        let taking = sql("DELETE FROM challenges WHERE id = $1 RETURNING mail_id").bind(id);
        let Some(letter) = taking.optional(self, |row| row.get::<Id>("mail_id")).await? else { return Ok(false) };
        sql("DELETE FROM outbox WHERE letter_id = $1").bind(letter).run(self).await.map(|()| true)
    }
}
