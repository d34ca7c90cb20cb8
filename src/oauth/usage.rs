//! When each token was last used. A check only notes it here, and the notes are written together.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::clock::{HOUR, Timestamp};
use crate::store::{AccessTokenRow, Store, StoreError};
use crate::values::Digest;

/// A token that is in steady use is written once in this time.
const PRECISION: Duration = HOUR;
/// What does not fit is noted at its token's next use.
const MOST_NOTES: usize = 500;

#[derive(Default)]
pub struct Usage(Mutex<BTreeMap<[u8; 32], Timestamp>>);

impl Usage {
    pub fn note(&self, token: Digest, row: &AccessTokenRow, now: Timestamp) {
        if row.used_at.is_none_or(|used_at| used_at + PRECISION <= now) {
            let mut notes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            if notes.len() < MOST_NOTES {
                notes.insert(*token.as_bytes(), now);
            }
        }
    }

    pub async fn write(&self, store: &Store) -> Result<(), StoreError> {
        let notes = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        if notes.is_empty() {
            return Ok(());
        }
        let mut db = store.write().await?;
        for (token, used_at) in notes {
            db.mark_token_used(token.into(), used_at).await?;
        }
        db.commit().await
    }
}
