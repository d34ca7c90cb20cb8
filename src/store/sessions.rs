use super::query::sql;
use super::row::Row;
use super::{Connection, Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::{Address, Digest, Id, SiteUrl};

#[derive(Clone)]
pub struct Session {
    pub id: Id,
    pub secret_hash: Digest,
    pub site: SiteUrl,
    pub address: Address,
    pub is_remembered: bool,
    pub browser: String,
    pub proven_at: Timestamp,
    pub expires_at: Timestamp,
}

fn read(row: &Row) -> Stored<Session> {
    Ok(Session {
        id: row.get("id")?,
        secret_hash: row.get("secret_hash")?,
        site: row.get("site")?,
        address: row.get("address")?,
        is_remembered: row.get("is_remembered")?,
        browser: row.get("browser")?,
        proven_at: row.get("proven_at")?,
        expires_at: row.get("expires_at")?,
    })
}

impl Connection {
    pub async fn session(&mut self, secret: Digest, now: Timestamp) -> Stored<Option<Session>> {
        sql("SELECT * FROM sessions WHERE secret_hash = $1 AND expires_at > $2")
            .bind(secret)
            .bind(now)
            .optional(self, read)
            .await
    }

    pub async fn sessions_of(&mut self, site: &SiteUrl, now: Timestamp) -> Stored<Vec<Session>> {
        sql("SELECT * FROM sessions WHERE site = $1 AND expires_at > $2 ORDER BY proven_at DESC")
            .bind(site)
            .bind(now)
            .list(self, read)
            .await
    }
}

impl Transaction {
    pub async fn insert_session(&mut self, session: &Session) -> Stored<()> {
        sql("INSERT INTO sessions (id, secret_hash, site, address, is_remembered, browser, proven_at, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8)")
        .bind(&session.id)
        .bind(session.secret_hash)
        .bind(&session.site)
        .bind(&session.address)
        .bind(session.is_remembered)
        .bind(&session.browser)
        .bind(session.proven_at)
        .bind(session.expires_at)
        .run(self)
        .await
    }

    pub async fn delete_session(&mut self, site: &SiteUrl, id: &Id) -> Stored<bool> {
        sql("DELETE FROM sessions WHERE site = $1 AND id = $2").bind(site).bind(id).changed(self).await
    }
}
