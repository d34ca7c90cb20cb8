//! Private keys that all replicas share. They are stored encrypted, and nowhere else.

use super::query::sql;
use super::{Store, StoreError, Stored};
use crate::clock::Timestamp;
use crate::keys::{Keys, Purpose};

impl Store {
    /// The key for `purpose`, made by `generate` if there is none. Of replicas that race, all get the winner's.
    pub async fn server_key(
        &self,
        keys: &Keys,
        purpose: &'static str,
        now: Timestamp,
        generate: fn() -> Option<Vec<u8>>,
    ) -> Stored<Vec<u8>> {
        let newest = || {
            sql("SELECT sealed_key FROM server_keys WHERE purpose = $1 ORDER BY generation DESC LIMIT 1").bind(purpose)
        };
        let found = newest().optional(&mut self.read().await?, |row| row.get("sealed_key")).await?;
        let sealed: Vec<u8> = match found {
            Some(sealed) => sealed,
            None => {
                let key = tokio::task::spawn_blocking(generate).await.ok().flatten();
                let key = key.ok_or_else(|| StoreError::Unusable(format!("the {purpose} key could not be made")))?;
                let mut db = self.write().await?;
                sql("INSERT INTO server_keys (purpose, generation, sealed_key, created_at) VALUES ($1, 1, $2, $3) ON CONFLICT DO NOTHING")
                    .bind(purpose)
                    .bind(keys.seal(Purpose::ServerKey, purpose, &key))
                    .bind(now)
                    .execute(&mut db)
                    .await?;
                let winner = newest().one(&mut db, |row| row.get("sealed_key")).await?;
                db.commit().await?;
                winner
            }
        };
        keys.open(Purpose::ServerKey, purpose, &sealed).ok_or(StoreError::WrongKey)
    }
}
