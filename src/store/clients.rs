use serde::Serialize;

use super::column::Json;
use super::query::sql;
use super::row::Row;
use super::{Connection, Stored, Transaction};
use crate::clock::Timestamp;
use crate::settings::AllowedSites;
use crate::values::{ClientId, Digest, RedirectUri};

#[derive(Serialize)]
pub struct RegisteredClient {
    pub client_id: ClientId,
    #[serde(skip)]
    pub secret_hash: Digest,
    pub redirect_uris: Vec<RedirectUri>,
    pub sites: AllowedSites,
}

fn read(row: &Row) -> Stored<RegisteredClient> {
    Ok(RegisteredClient {
        client_id: row.get("client_id")?,
        secret_hash: row.get("secret_hash")?,
        redirect_uris: row.get::<Json<_>>("redirect_uris")?.0,
        sites: row.get::<Json<_>>("sites")?.0,
    })
}

impl Connection {
    pub async fn client(&mut self, id: &ClientId) -> Stored<Option<RegisteredClient>> {
        sql("SELECT * FROM clients WHERE client_id = $1").bind(id).optional(self, read).await
    }

    pub async fn clients(&mut self) -> Stored<Vec<RegisteredClient>> {
        sql("SELECT * FROM clients ORDER BY client_id").list(self, read).await
    }
}

impl Transaction {
    /// `false` if its id is taken.
    pub async fn insert_client(&mut self, client: &RegisteredClient, now: Timestamp) -> Stored<bool> {
        sql("INSERT INTO clients (client_id, secret_hash, redirect_uris, sites, added_at)
             VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING")
        .bind(&client.client_id)
        .bind(client.secret_hash)
        .bind(Json(&client.redirect_uris))
        .bind(Json(&client.sites))
        .bind(now)
        .changed(self)
        .await
    }

    /// Its grants end with it.
    pub async fn delete_client(&mut self, id: &ClientId) -> Stored<bool> {
        sql("DELETE FROM grants WHERE client_id = $1").bind(id).run(self).await?;
        sql("DELETE FROM clients WHERE client_id = $1").bind(id).changed(self).await
    }
}
