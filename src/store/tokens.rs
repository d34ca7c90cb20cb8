use super::query::sql;
use super::row::Row;
use super::{Connection, Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::{ClientId, Digest, Id, Scopes, SiteUrl};

pub struct AccessTokenRow {
    pub grant_id: Id,
    pub site: SiteUrl,
    pub client_id: ClientId,
    pub scopes: Scopes,
    /// Else it is good for userinfo alone.
    pub is_for_site: bool,
    pub issued_at: Timestamp,
    pub used_at: Option<Timestamp>,
    pub expires_at: Timestamp,
}

pub struct RefreshTokenRow {
    pub grant_id: Id,
    pub used_at: Option<Timestamp>,
    pub expires_at: Timestamp,
}

impl Connection {
    pub async fn live_access_token(&mut self, token: Digest, now: Timestamp) -> Stored<Option<AccessTokenRow>> {
        let read = |row: &Row| {
            Ok(AccessTokenRow {
                grant_id: row.get("grant_id")?,
                site: row.get("site")?,
                client_id: row.get("client_id")?,
                scopes: row.get("scopes")?,
                is_for_site: row.get("is_for_site")?,
                issued_at: row.get("issued_at")?,
                used_at: row.nullable("used_at")?,
                expires_at: row.get("expires_at")?,
            })
        };
        sql("SELECT * FROM access_tokens WHERE token_hash = $1 AND expires_at > $2")
            .bind(token)
            .bind(now)
            .optional(self, read)
            .await
    }

    pub async fn refresh_token(&mut self, token: Digest) -> Stored<Option<RefreshTokenRow>> {
        let read = |row: &Row| {
            Ok(RefreshTokenRow {
                grant_id: row.get("grant_id")?,
                used_at: row.nullable("used_at")?,
                expires_at: row.get("expires_at")?,
            })
        };
        sql("SELECT * FROM refresh_tokens WHERE token_hash = $1").bind(token).optional(self, read).await
    }
}

impl Transaction {
    pub async fn insert_access_token(&mut self, token: Digest, row: &AccessTokenRow) -> Stored<()> {
        sql("INSERT INTO access_tokens (token_hash, grant_id, site, client_id, scopes, issued_at,
             expires_at, is_for_site)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8)")
        .bind(token)
        .bind(&row.grant_id)
        .bind(&row.site)
        .bind(&row.client_id)
        .bind(&row.scopes)
        .bind(row.issued_at)
        .bind(row.expires_at)
        .bind(row.is_for_site)
        .run(self)
        .await
    }

    pub async fn insert_refresh_token(&mut self, token: Digest, grant_id: &Id, expires_at: Timestamp) -> Stored<()> {
        sql("INSERT INTO refresh_tokens (token_hash, grant_id, expires_at) VALUES ($1, $2, $3)")
            .bind(token)
            .bind(grant_id)
            .bind(expires_at)
            .run(self)
            .await
    }

    /// Uses up a refresh token. Of several callers, one is told `true`.
    pub async fn spend_refresh_token(&mut self, token: Digest, now: Timestamp) -> Stored<bool> {
        sql("UPDATE refresh_tokens SET used_at = $2 WHERE token_hash = $1 AND used_at IS NULL")
            .bind(token)
            .bind(now)
            .changed(self)
            .await
    }

    pub async fn mark_token_used(&mut self, token: Digest, at: Timestamp) -> Stored<()> {
        // Waiting for a row could deadlock with the revocation that holds it.
        let skipping = if self.is_postgres() { "FOR UPDATE SKIP LOCKED" } else { "" };
        let update = format!(
            "UPDATE access_tokens SET used_at = $2
             WHERE token_hash = (SELECT token_hash FROM access_tokens WHERE token_hash = $1 {skipping})"
        );
        sql(sqlx::AssertSqlSafe(update)).bind(token).bind(at).run(self).await
    }

    pub async fn delete_access_token(&mut self, token: Digest) -> Stored<()> {
        sql("DELETE FROM access_tokens WHERE token_hash = $1").bind(token).run(self).await
    }
}
