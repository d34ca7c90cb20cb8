use super::column::Json;
use super::query::sql;
use super::{Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::Digest;

impl Transaction {
    /// When a budget was spent from. The write that changes nothing locks its row against other replicas.
    pub async fn lock_budget(&mut self, name: Digest) -> Stored<Vec<Timestamp>> {
        sql("INSERT INTO budgets (name_hash, spent, expires_at) VALUES ($1, '[]', 0)
             ON CONFLICT (name_hash) DO UPDATE SET spent = budgets.spent RETURNING spent")
        .bind(name)
        .one(self, |row| Ok(row.get::<Json<_>>("spent")?.0))
        .await
    }

    pub async fn save_budget(&mut self, name: Digest, spent: &[Timestamp], expires_at: Timestamp) -> Stored<()> {
        sql("UPDATE budgets SET spent = $2, expires_at = $3 WHERE name_hash = $1")
            .bind(name)
            .bind(Json(spent))
            .bind(expires_at)
            .execute(self)
            .await
            .map(drop)
    }
}
