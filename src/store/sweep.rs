//! Deleting what has expired. No rule relies on it: each reader checks the time itself.

use std::time::Duration;

use sqlx::AssertSqlSafe;

use super::query::sql;
use super::{Store, Stored};
use crate::clock::Timestamp;

/// An expired challenge stays this long, so that its page can still offer a new code.
const GRACE: Duration = Duration::from_secs(3_600);

/// Each table with its key, how long a row outlives its `expires_at`, and how many rows one transaction
/// deletes, so that no sign-in waits long behind a sweep.
const TABLES: &[(&str, &str, Duration, u64)] = &[
    ("challenges", "id", GRACE, 500),
    ("proofs", "id", GRACE, 500),
    ("delegations", "id", Duration::ZERO, 500),
    ("outbox", "id", GRACE, 500),
    ("budgets", "name_hash", Duration::ZERO, 500),
    ("grants", "id", Duration::ZERO, 500),
    ("access_tokens", "token_hash", Duration::ZERO, 500),
    ("refresh_tokens", "token_hash", Duration::ZERO, 500),
    ("agent_admissions", "address", Duration::ZERO, 500),
    ("sessions", "id", Duration::ZERO, 500),
    ("history", "id", Duration::ZERO, 500),
    ("nonces", "nonce_hash", Duration::ZERO, 500),
    ("agent_notifications", "address, link", Duration::ZERO, 500),
    ("agent_deliveries", "address, message_key, link", Duration::ZERO, 500),
    ("agent_messages", "id", Duration::ZERO, 2),
];

impl Store {
    pub async fn sweep(&self, now: Timestamp) -> Stored<()> {
        for &(table, key, grace, batch) in TABLES {
            let expired = format!("SELECT {key} FROM {table} WHERE expires_at <= $1 LIMIT {batch}");
            // The outer condition spares a row that was renewed while this statement waited for it.
            let delete = format!("DELETE FROM {table} WHERE ({key}) IN ({expired}) AND expires_at <= $1");
            loop {
                let mut db = self.write().await?;
                let deleted = sql(AssertSqlSafe(delete.as_str())).bind(now - grace).execute_bulky(&mut db).await?;
                if deleted > 0 {
                    db.commit().await?;
                }
                if deleted < batch {
                    break;
                }
            }
        }
        Ok(())
    }
}
