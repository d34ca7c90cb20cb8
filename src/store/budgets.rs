//! Limits that all replicas share. A budget's name is a keyed hash, so its row names nobody.

use std::sync::Arc;
use std::time::Duration;

use super::column::Json;
use super::query::sql;
use super::{Stored, Transaction};
use crate::clock::Timestamp;
use crate::keys::{Keys, Purpose};
use crate::limits::Limit;
use crate::values::{Digest, Problem};

#[derive(Clone, Copy)]
pub struct Budget<'a> {
    /// Its kind, then whose it is.
    pub name: &'a [&'a str],
    pub limits: &'a [Limit],
    /// What a person is told when it is spent.
    pub refusal: &'a str,
}

pub struct Budgets {
    pub keys: Arc<Keys>,
    /// `RATE_LIMITS`.
    pub is_on: bool,
}

impl Budgets {
    /// Takes one from each, locking them in this order. After a refusal the caller drops `db`, and none is spent.
    pub async fn spend(&self, db: &mut Transaction, budgets: &[Budget<'_>], now: Timestamp) -> Result<(), Problem> {
        let mut longest_wait = None;
        for budget in budgets.iter().filter(|_| self.is_on) {
            let wait = db.spend(self.hash(budget.name), budget.limits, now).await?;
            longest_wait = longest_wait.max(wait.map(|wait| (wait, budget.refusal)));
        }
        longest_wait.map_or(Ok(()), |(wait, refusal)| Err(Problem::rate_limited(refusal, wait)))
    }

    /// Keeps a budget until `until`. A new one starts with one spent.
    pub async fn open(&self, db: &mut Transaction, name: &[&str], now: Timestamp, until: Timestamp) -> Stored<()> {
        let opening = sql("INSERT INTO budgets (name_hash, spent, expires_at) VALUES ($1, $2, $3)
                           ON CONFLICT (name_hash) DO UPDATE SET expires_at = $3 WHERE budgets.expires_at < $3");
        if self.is_on { opening.bind(self.hash(name)).bind(Json([now])).bind(until).run(db).await } else { Ok(()) }
    }

    pub async fn is_open(&self, db: &mut Transaction, name: &[&str], now: Timestamp) -> Stored<bool> {
        let finding = sql("SELECT 1 FROM budgets WHERE name_hash = $1 AND expires_at > $2");
        Ok(self.is_on && finding.bind(self.hash(name)).bind(now).exists(db).await?)
    }

    fn hash(&self, name: &[&str]) -> Digest {
        self.keys.mac(Purpose::Budget, name)
    }
}

impl Transaction {
    /// How long to wait, if there was nothing left to take.
    async fn spend(&mut self, name: Digest, limits: &[Limit], now: Timestamp) -> Stored<Option<Duration>> {
        // The write that changes nothing locks the row against other replicas.
        let locking = sql("INSERT INTO budgets (name_hash, spent, expires_at) VALUES ($1, '[]', 0)
                           ON CONFLICT (name_hash) DO UPDATE SET spent = budgets.spent RETURNING spent");
        let Json(mut spent): Json<Vec<Timestamp>> = locking.bind(name).one(self, |row| row.get("spent")).await?;
        let wait = limits.iter().filter_map(|limit| limit.wait(&spent, now)).max();

        let memory = limits.iter().map(|limit| limit.within).max().unwrap_or_default();
        spent.retain(|&at| at + memory > now);
        spent.push(now);
        let saving = sql("UPDATE budgets SET spent = $2,
                              expires_at = CASE WHEN expires_at < $3 THEN $3 ELSE expires_at END
                          WHERE name_hash = $1");
        saving.bind(name).bind(Json(spent)).bind(now + memory).run(self).await.map(|()| wait)
    }
}
