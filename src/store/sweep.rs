//! Deleting what has expired. No rule relies on it: each reader checks the time itself.

use std::time::Duration;

use sqlx::AssertSqlSafe;

use super::query::sql;
use super::{Store, Stored};
use crate::clock::Timestamp;

/// An expired challenge stays this long, so that its page can still offer a new code.
const GRACE: Duration = Duration::from_secs(3_600);
/// Rows a transaction, so that no sign-in waits long behind a sweep.
const BATCH: u64 = 500;

/// Each table with its key, and how long a row outlives its `expires_at`.
const TABLES: &[(&str, &str, Duration)] = &[
    ("challenges", "id", GRACE),
    ("outbox", "id", GRACE),
    ("budgets", "name_hash", Duration::ZERO),
    ("grants", "id", Duration::ZERO),
    ("access_tokens", "token_hash", Duration::ZERO),
    ("refresh_tokens", "token_hash", Duration::ZERO),
];

impl Store {
    pub async fn sweep(&self, now: Timestamp) -> Stored<()> {
        for &(table, key, grace) in TABLES {
            let expired = format!("SELECT {key} FROM {table} WHERE expires_at <= $1 LIMIT {BATCH}");
            // The outer condition spares a row that was renewed while this statement waited for it.
            let delete = format!("DELETE FROM {table} WHERE {key} IN ({expired}) AND expires_at <= $1");
            loop {
                let mut db = self.write().await?;
                let deleted = sql(AssertSqlSafe(delete.as_str())).bind(now - grace).execute(&mut db).await?;
                db.commit().await?;
                if deleted < BATCH {
                    break;
                }
            }
        }
        Ok(())
    }
}
