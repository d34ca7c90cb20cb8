use webauthn_rs::prelude::Passkey;

use super::column::Json;
use super::query::sql;
use super::row::Row;
use super::{Connection, Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::{Address, Digest, Id, SiteUrl};

pub struct PasskeyRow {
    pub id: Id,
    pub site: SiteUrl,
    pub address: Address,
    pub passkey: Passkey,
    pub browser: String,
    pub added_at: Timestamp,
    pub used_at: Option<Timestamp>,
}

fn read(row: &Row) -> Stored<PasskeyRow> {
    Ok(PasskeyRow {
        id: row.get("id")?,
        site: row.get("site")?,
        address: row.get("address")?,
        passkey: row.get::<Json<_>>("passkey")?.0,
        browser: row.get("browser")?,
        added_at: row.get("added_at")?,
        used_at: row.nullable("used_at")?,
    })
}

impl Connection {
    pub async fn passkey(&mut self, credential_id: &[u8]) -> Stored<Option<PasskeyRow>> {
        sql("SELECT * FROM passkeys WHERE credential_hash = $1")
            .bind(Digest::of(credential_id))
            .optional(self, read)
            .await
    }

    pub async fn passkeys_of(&mut self, site: &SiteUrl) -> Stored<Vec<PasskeyRow>> {
        sql("SELECT * FROM passkeys WHERE site = $1 ORDER BY added_at").bind(site).list(self, read).await
    }
}

impl Transaction {
    /// `false` if its credential is known already, for this site or another.
    pub async fn insert_passkey(&mut self, row: &PasskeyRow) -> Stored<bool> {
        sql("INSERT INTO passkeys (id, credential_hash, site, address, passkey, browser, added_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING")
        .bind(&row.id)
        .bind(Digest::of(row.passkey.cred_id()))
        .bind(&row.site)
        .bind(&row.address)
        .bind(Json(&row.passkey))
        .bind(&row.browser)
        .bind(row.added_at)
        .changed(self)
        .await
    }

    /// Saves its counter. `false` if it has been removed.
    pub async fn mark_passkey_used(&mut self, row: &PasskeyRow, now: Timestamp) -> Stored<bool> {
        sql("UPDATE passkeys SET passkey = $2, used_at = $3 WHERE id = $1")
            .bind(&row.id)
            .bind(Json(&row.passkey))
            .bind(now)
            .changed(self)
            .await
    }

    pub async fn delete_passkey(&mut self, site: &SiteUrl, id: &Id) -> Stored<bool> {
        sql("DELETE FROM passkeys WHERE site = $1 AND id = $2").bind(site).bind(id).changed(self).await
    }
}
