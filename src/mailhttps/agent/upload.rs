//! Taking a message in, a chunk at a time.

use std::time::Duration;

use super::{Agent, Answer, Owner, Refusal};
use crate::clock::{DAY, MINUTE, Timestamp};
use crate::mailhttps::Envelope;
use crate::store::{MessageRow, Store, StoreError};
use crate::values::Id;

const LARGEST_MESSAGE: u64 = 64 << 20;
/// A nonce and a tag, which clients add after they have cut a file into parts.
const ENCRYPTION_OVERHEAD: u64 = 40;
const CHUNK: usize = 256 * 1024;
/// What a message counts against the quota beyond its bytes, so that empty ones are not free.
const ROW_BYTES: usize = 1_024;
const BROADCAST_LIFETIME: Duration = DAY.saturating_mul(7);
/// After a crash, this long after its last chunk an unfinished upload is swept.
const UPLOAD_LEASE: Duration = MINUTE.saturating_mul(10);

/// Deletes what has arrived, however an upload ends before it is whole.
struct Unfinished(Option<(Store, Id)>);

impl Drop for Unfinished {
    fn drop(&mut self) {
        let Some((store, id)) = self.0.take() else { return };
        tokio::spawn(async move {
            let mut db = store.write().await?;
            db.abandon_message(&id).await?;
            db.commit().await
        });
    }
}

impl Agent {
    /// Stores a payload of `size` bytes, which `next` gives piece by piece.
    pub async fn upload<B: AsRef<[u8]>>(
        &self,
        owner: &Owner,
        envelope: Envelope,
        size: u64,
        mut next: impl AsyncFnMut() -> Answer<Option<B>>,
    ) -> Answer<()> {
        let is_private = !envelope.readers.is_empty();
        if size > LARGEST_MESSAGE + if is_private { ENCRYPTION_OVERHEAD } else { 0 } {
            return Err(Refusal::new(413, "A message holds 64 MiB at most. Send a larger file in parts."));
        }
        // The spec leaves the removal of private and pinned messages to their author.
        let is_kept = is_private || envelope.is_pinned;
        let id = self.reserve(owner, envelope, size as i64).await?;
        let mut unfinished = Unfinished(Some((self.store.clone(), id.clone())));

        let (mut chunk, mut stored) = (Vec::with_capacity(CHUNK.min(size as usize)), 0);
        while let Some(piece) = next().await? {
            let mut rest = piece.as_ref();
            // A request that asks for an upgrade is not held to its length by the HTTP server.
            if stored + (chunk.len() + rest.len()) as u64 > size {
                return Err(wrong_length());
            }
            while !rest.is_empty() {
                if chunk.len() == CHUNK {
                    self.append(&id, stored, &chunk, None).await?;
                    stored += CHUNK as u64;
                    chunk.clear();
                }
                let (fitting, later) = rest.split_at(rest.len().min(CHUNK - chunk.len()));
                chunk.extend_from_slice(fitting);
                rest = later;
            }
        }
        if stored + chunk.len() as u64 != size {
            return Err(wrong_length());
        }
        let expires_at = if is_kept { Timestamp::NEVER } else { self.clock.timestamp() + BROADCAST_LIFETIME };
        self.append(&id, stored, &chunk, Some(expires_at)).await?;
        unfinished.0 = None;
        Ok(())
    }

    /// A short message of the server's own, outside any quota. One of the same id is left as it is.
    pub(in crate::mailhttps) async fn keep_own_message(
        &self,
        envelope: Envelope,
        payload: &[u8],
        expires_at: Timestamp,
    ) -> Result<(), StoreError> {
        let (mut db, now) = (self.store.write().await?, self.clock.timestamp());
        if db.message(&self.own_address, &envelope.id, now).await?.is_none() {
            let row = to_row(&envelope, payload.len() as i64);
            db.begin_message(&self.own_address, &row, &envelope.readers, footprint(&row), expires_at).await?;
            db.append_chunk(&row.id, 0, payload, true, now, expires_at).await?;
        }
        db.commit().await
    }

    async fn reserve(&self, Owner(author): &Owner, envelope: Envelope, size: i64) -> Answer<Id> {
        let (mut db, now, row) = (self.change(author).await?, self.clock.timestamp(), to_row(&envelope, size));
        if db.message(author, &row.message_id.to_ascii_lowercase(), now).await?.is_some() {
            return Err(Refusal::new(
                409,
                "There is a message with that id already. A message cannot be changed, only deleted.",
            ));
        }
        db.begin_message(author, &row, &envelope.readers, footprint(&row), now + UPLOAD_LEASE).await?;
        if db.bytes_held(author, now).await?.unsigned_abs() > self.settings.quota {
            let quota = self.settings.quota >> 20;
            return Err(Refusal::new(
                413,
                format!("This account's quota of {quota} MiB has no room for the message. Delete some messages first."),
            ));
        }
        db.commit().await?;
        Ok(row.id)
    }

    /// `expires_at` comes with the last chunk, and makes the message whole.
    async fn append(&self, id: &Id, start: u64, chunk: &[u8], expires_at: Option<Timestamp>) -> Answer<()> {
        let (mut db, now) = (self.store.write().await?, self.clock.timestamp());
        if !db
            .append_chunk(id, start as i64, chunk, expires_at.is_some(), now, expires_at.unwrap_or(now + UPLOAD_LEASE))
            .await?
        {
            return Err(Refusal::new(409, "The message was deleted or uploaded again while it was arriving."));
        }
        Ok(db.commit().await?)
    }
}

fn wrong_length() -> Refusal {
    Refusal::new(400, "The payload is not as long as its Content-Length. Send the message again.")
}

fn to_row(envelope: &Envelope, size: i64) -> MessageRow {
    MessageRow {
        id: Id::random(),
        message_id: envelope.id.clone(),
        envelope: envelope.headers.clone(),
        stream: envelope.stream.clone(),
        is_private: !envelope.readers.is_empty(),
        size,
    }
}

fn footprint(row: &MessageRow) -> i64 {
    row.size + (ROW_BYTES + row.envelope.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>()) as i64
}
