use serde::Serialize;
use serde::de::DeserializeOwned;

use super::column::Json;
use super::query::sql;
use super::row::Row;
use super::{Connection, Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::{Address, ClientId, Digest, Id, Scopes, SiteUrl};

#[derive(Clone)]
pub struct GrantRow<D> {
    pub id: Id,
    pub site: SiteUrl,
    /// `None` where the site's own server vouched.
    pub address: Option<Address>,
    pub client_id: ClientId,
    pub scopes: Scopes,
    pub details: D,
    pub granted_at: Timestamp,
    pub checked_at: Timestamp,
    pub redeemed_at: Option<Timestamp>,
    pub expires_at: Timestamp,
}

fn read<D: DeserializeOwned>(row: &Row) -> Stored<GrantRow<D>> {
    Ok(GrantRow {
        id: row.get("id")?,
        site: row.get("site")?,
        address: row.nullable("address")?,
        checked_at: row.get("checked_at")?,
        client_id: row.get("client_id")?,
        scopes: row.get("scopes")?,
        details: row.get::<Json<D>>("details")?.0,
        granted_at: row.get("granted_at")?,
        redeemed_at: row.nullable("redeemed_at")?,
        expires_at: row.get("expires_at")?,
    })
}

impl Connection {
    pub async fn grant<D: DeserializeOwned>(&mut self, id: &Id) -> Stored<Option<GrantRow<D>>> {
        sql("SELECT * FROM grants WHERE id = $1").bind(id).optional(self, read).await
    }

    /// The grants that an app can still use, the newest first, each with when it last did.
    pub async fn grants_with_tokens<D: DeserializeOwned>(
        &mut self,
        site: &SiteUrl,
        now: Timestamp,
    ) -> Stored<Vec<(GrantRow<D>, Option<Timestamp>)>> {
        sql("SELECT g.*, (SELECT MAX(used_at) FROM access_tokens WHERE grant_id = g.id) AS used_at FROM grants g
             WHERE site = $1 AND (EXISTS (SELECT 1 FROM access_tokens WHERE grant_id = g.id AND expires_at > $2)
                               OR EXISTS (SELECT 1 FROM refresh_tokens WHERE grant_id = g.id AND expires_at > $2))
             ORDER BY granted_at DESC")
        .bind(site)
        .bind(now)
        .list(self, |row| Ok((read(row)?, row.nullable("used_at")?)))
        .await
    }

    pub async fn grant_by_code<D: DeserializeOwned>(&mut self, code: Digest) -> Stored<Option<GrantRow<D>>> {
        sql("SELECT * FROM grants WHERE code_hash = $1").bind(code).optional(self, read).await
    }
}

impl Transaction {
    pub async fn insert_grant(&mut self, grant: &GrantRow<impl Serialize>, code: Digest) -> Stored<()> {
        sql("INSERT INTO grants (id, site, client_id, scopes, details, code_hash, granted_at, redeemed_at,
             expires_at, address, checked_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)")
        .bind(&grant.id)
        .bind(&grant.site)
        .bind(&grant.client_id)
        .bind(&grant.scopes)
        .bind(Json(&grant.details))
        .bind(code)
        .bind(grant.granted_at)
        .bind(grant.redeemed_at)
        .bind(grant.expires_at)
        .bind(&grant.address)
        .bind(grant.checked_at)
        .run(self)
        .await
    }

    /// Uses up the grant's code. Of several callers, one is told `true`.
    pub async fn spend_code(&mut self, id: &Id, now: Timestamp) -> Stored<bool> {
        sql("UPDATE grants SET redeemed_at = $2 WHERE id = $1 AND redeemed_at IS NULL")
            .bind(id)
            .bind(now)
            .changed(self)
            .await
    }

    /// Keeps a grant until `expires_at` at least, and locks it. `false` if it has ended.
    pub async fn extend_grant(&mut self, id: &Id, expires_at: Timestamp) -> Stored<bool> {
        sql("UPDATE grants SET expires_at = CASE WHEN expires_at < $2 THEN $2 ELSE expires_at END WHERE id = $1")
            .bind(id)
            .bind(expires_at)
            .changed(self)
            .await
    }

    /// Takes the turn to read a grant's homepage, if its last reading is from before `since`.
    pub async fn take_recheck(&mut self, id: &Id, since: Timestamp, now: Timestamp) -> Stored<bool> {
        sql("UPDATE grants SET checked_at = $3 WHERE id = $1 AND checked_at <= $2")
            .bind(id)
            .bind(since)
            .bind(now)
            .changed(self)
            .await
    }

    pub async fn delete_grants_to(&mut self, site: &SiteUrl, client: &ClientId) -> Stored<bool> {
        sql("DELETE FROM grants WHERE site = $1 AND client_id = $2").bind(site).bind(client).changed(self).await
    }

    /// Its tokens go with it.
    pub async fn delete_grant(&mut self, id: &Id) -> Stored<()> {
        sql("DELETE FROM grants WHERE id = $1").bind(id).run(self).await
    }
}
