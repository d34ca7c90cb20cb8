use super::query::sql;
use super::row::Row;
use super::{Connection, Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::{Address, Digest, Id, SiteUrl};

pub struct SiteCredential {
    pub id: Id,
    pub address: Address,
    pub label: String,
    pub made_at: Timestamp,
}

impl Connection {
    pub async fn site_of_credential(&mut self, secret: Digest) -> Stored<Option<SiteUrl>> {
        sql("SELECT site FROM site_credentials WHERE secret_hash = $1")
            .bind(secret)
            .optional(self, |row| row.get("site"))
            .await
    }

    pub async fn credentials_of(&mut self, site: &SiteUrl) -> Stored<Vec<SiteCredential>> {
        let read = |row: &Row| {
            Ok(SiteCredential {
                id: row.get("id")?,
                address: row.get("address")?,
                label: row.get("label")?,
                made_at: row.get("made_at")?,
            })
        };
        sql("SELECT * FROM site_credentials WHERE site = $1 ORDER BY made_at").bind(site).list(self, read).await
    }
}

impl Transaction {
    pub async fn insert_credential(
        &mut self,
        site: &SiteUrl,
        credential: &SiteCredential,
        secret: Digest,
    ) -> Stored<()> {
        sql("INSERT INTO site_credentials (id, secret_hash, site, address, label, made_at)
             VALUES ($1, $2, $3, $4, $5, $6)")
        .bind(&credential.id)
        .bind(secret)
        .bind(site)
        .bind(&credential.address)
        .bind(&credential.label)
        .bind(credential.made_at)
        .run(self)
        .await
    }

    pub async fn delete_credential(&mut self, site: &SiteUrl, id: &Id) -> Stored<bool> {
        sql("DELETE FROM site_credentials WHERE site = $1 AND id = $2").bind(site).bind(id).changed(self).await
    }
}
