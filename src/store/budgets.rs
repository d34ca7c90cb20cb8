use std::time::Duration;

use super::column::Json;
use super::query::sql;
use super::{Stored, Transaction};
use crate::clock::Timestamp;
use crate::limits::Limit;
use crate::values::Digest;

impl Transaction {
    /// Keeps a budget until `until`. A new one starts with one spent.
    pub async fn open_budget(&mut self, name: Digest, now: Timestamp, until: Timestamp) -> Stored<()> {
        sql("INSERT INTO budgets (name_hash, spent, expires_at) VALUES ($1, $2, $3)
             ON CONFLICT (name_hash) DO UPDATE SET expires_at = $3 WHERE budgets.expires_at < $3")
        .bind(name)
        .bind(Json([now]))
        .bind(until)
        .run(self)
        .await
    }

    pub async fn has_budget(&mut self, name: Digest, now: Timestamp) -> Stored<bool> {
        sql("SELECT 1 FROM budgets WHERE name_hash = $1 AND expires_at > $2").bind(name).bind(now).exists(self).await
    }

    /// Takes one from a budget. If it says how long to wait, the caller must not commit.
    pub async fn spend(&mut self, name: Digest, limits: &[Limit], now: Timestamp) -> Stored<Option<Duration>> {
        // The write that changes nothing locks the row against other replicas.
        let locking = sql("INSERT INTO budgets (name_hash, spent, expires_at) VALUES ($1, '[]', 0)
                           ON CONFLICT (name_hash) DO UPDATE SET spent = budgets.spent RETURNING spent");
        let Json(mut spent): Json<Vec<Timestamp>> = locking.bind(name).one(self, |row| row.get("spent")).await?;
        let wait = limits.iter().filter_map(|limit| limit.wait(&spent, now)).max();

        let memory = limits.iter().map(|limit| limit.within).max().unwrap_or_default();
        spent.retain(|&at| at + memory > now);
        spent.push(now);
        let saving = sql("UPDATE budgets SET spent = $2, expires_at = CASE WHEN expires_at < $3 THEN $3 ELSE expires_at END WHERE name_hash = $1")
            .bind(name)
            .bind(Json(spent))
            .bind(now + memory);
        saving.run(self).await.map(|()| wait)
    }
}
