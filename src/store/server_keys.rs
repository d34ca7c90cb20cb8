//! Private keys that all replicas share. They are stored encrypted, and nowhere else.

use super::query::sql;
use super::row::Row;
use super::{Connection, Store, StoreError, Stored};
use crate::clock::Timestamp;
use crate::keys::{Keys, Purpose};

pub struct ServerKey {
    pub generation: i64,
    pub created_at: Timestamp,
    purpose: String,
    sealed: Vec<u8>,
}

impl ServerKey {
    pub fn open(&self, keys: &Keys) -> Stored<Vec<u8>> {
        keys.open(Purpose::ServerKey, &self.purpose, &self.sealed).ok_or(StoreError::WrongKey)
    }
}

type Generate = fn() -> Option<Vec<u8>>;

fn read(row: &Row) -> Stored<ServerKey> {
    Ok(ServerKey {
        generation: row.get("generation")?,
        created_at: row.get("created_at")?,
        purpose: row.get("purpose")?,
        sealed: row.get("sealed_key")?,
    })
}

impl Connection {
    /// Fails unless `keys` opens every stored key.
    pub async fn check_keys(&mut self, keys: &Keys) -> Stored<()> {
        self.all_server_keys().await?.iter().try_for_each(|key| key.open(keys).map(drop))
    }

    pub async fn has_server_keys(&mut self) -> Stored<bool> {
        sql("SELECT 1 FROM server_keys LIMIT 1").exists(self).await
    }

    async fn all_server_keys(&mut self) -> Stored<Vec<ServerKey>> {
        sql("SELECT * FROM server_keys ORDER BY purpose, generation").list(self, read).await
    }
}

impl Store {
    /// Encrypts anew what an old `SECRET_KEY` has encrypted, so that the old key is no longer needed for it.
    pub async fn reseal_server_keys(&self, keys: &Keys) -> Stored<()> {
        let mut db = self.write().await?;
        for key in db.all_server_keys().await? {
            if keys.open_without_old(Purpose::ServerKey, &key.purpose, &key.sealed).is_none() {
                sql("UPDATE server_keys SET sealed_key = $3 WHERE purpose = $1 AND generation = $2")
                    .bind(&key.purpose)
                    .bind(key.generation)
                    .bind(keys.seal(Purpose::ServerKey, &key.purpose, &key.open(keys)?))
                    .run(&mut db)
                    .await?;
            }
        }
        db.commit().await
    }

    /// The newest first.
    pub async fn server_keys(&self, purpose: &'static str) -> Stored<Vec<ServerKey>> {
        sql("SELECT * FROM server_keys WHERE purpose = $1 ORDER BY generation DESC")
            .bind(purpose)
            .list(&mut self.read().await?, read)
            .await
    }

    /// The newest key for `purpose`, made by `generate` if there is none. Of replicas that race, all get the winner's.
    pub async fn server_key(
        &self,
        keys: &Keys,
        purpose: &'static str,
        now: Timestamp,
        generate: Generate,
    ) -> Stored<Vec<u8>> {
        loop {
            match self.server_keys(purpose).await?.first() {
                Some(newest) => return newest.open(keys),
                None => self.add_server_key(keys, purpose, 1, now, generate).await?,
            }
        }
    }

    /// It does nothing if there is a key of that generation.
    pub async fn add_server_key(
        &self,
        keys: &Keys,
        purpose: &'static str,
        generation: i64,
        now: Timestamp,
        generate: Generate,
    ) -> Stored<()> {
        let key = tokio::task::spawn_blocking(generate).await.ok().flatten();
        let key = key.ok_or_else(|| StoreError::Unusable(format!("the {purpose} key could not be made")))?;
        let mut db = self.write().await?;
        sql("INSERT INTO server_keys (purpose, generation, sealed_key, created_at)
             VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING")
        .bind(purpose)
        .bind(generation)
        .bind(keys.seal(Purpose::ServerKey, purpose, &key))
        .bind(now)
        .run(&mut db)
        .await?;
        db.commit().await
    }
}
