//! Mail/HTTPS messages, with their readers, chunks and deliveries.

use std::collections::BTreeMap;

use super::column::Json;
use super::query::sql;
use super::row::Row;
use super::{Connection, Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::{Digest, Id, MailAddress};

/// A link with the fingerprint of a signing key: one group of `Message-Access`.
pub type Reader = (Digest, Digest);

pub struct MessageRow {
    pub id: Id,
    pub message_id: String,
    pub envelope: BTreeMap<String, String>,
    pub stream: Option<String>,
    pub is_private: bool,
    pub size: i64,
}

/// Whose view of an author's messages a list is.
pub enum Audience {
    Author,
    Public,
    Reader(Reader),
}

impl Connection {
    /// `key` is a message id in lower case.
    pub async fn message(&mut self, author: &MailAddress, key: &str, now: Timestamp) -> Stored<Option<MessageRow>> {
        let read = |row: &Row| {
            Ok(MessageRow {
                id: row.get("id")?,
                message_id: row.get("message_id")?,
                envelope: row.get::<Json<_>>("envelope")?.0,
                stream: row.nullable("stream")?,
                is_private: row.get("is_private")?,
                size: row.get("size")?,
            })
        };
        sql("SELECT * FROM agent_messages
             WHERE address = $1 AND message_key = $2 AND uploaded_at IS NOT NULL AND expires_at > $3")
        .bind(author)
        .bind(key)
        .bind(now)
        .optional(self, read)
        .await
    }

    pub async fn message_ids(
        &mut self,
        author: &MailAddress,
        audience: &Audience,
        stream: Option<&str>,
        now: Timestamp,
    ) -> Stored<Vec<String>> {
        let reader = if let Audience::Reader(reader) = audience { Some(*reader) } else { None };
        sql("SELECT message_id FROM agent_messages m
             WHERE address = $1 AND uploaded_at IS NOT NULL AND expires_at > $2 AND ($3 IS NULL OR stream = $3)
             AND ($4 = 1 OR ($5 IS NULL AND is_private = 0)
                  OR EXISTS (SELECT 1 FROM agent_readers WHERE message = m.id AND link = $5 AND fingerprint = $6))
             ORDER BY uploaded_at, id")
        .bind(author)
        .bind(now)
        .bind(stream)
        .bind(matches!(audience, Audience::Author))
        .bind(reader.map(|(link, _)| link))
        .bind(reader.map(|(_, fingerprint)| fingerprint))
        .list(self, |row| row.get("message_id"))
        .await
    }

    /// The links under which the holder of a key may read a message.
    pub async fn reader_links(&mut self, message: &Id, fingerprint: Digest) -> Stored<Vec<Digest>> {
        sql("SELECT link FROM agent_readers WHERE message = $1 AND fingerprint = $2 ORDER BY link")
            .bind(message)
            .bind(fingerprint)
            .list(self, |row| row.get("link"))
            .await
    }

    pub async fn chunk(&mut self, message: &Id, start: i64) -> Stored<Vec<u8>> {
        sql("SELECT bytes FROM agent_chunks WHERE message = $1 AND start = $2")
            .bind(message)
            .bind(start)
            .one(self, |row| row.get("bytes"))
            .await
    }

    pub async fn bytes_held(&mut self, author: &MailAddress, now: Timestamp) -> Stored<i64> {
        sql("SELECT CAST(COALESCE(SUM(footprint), 0) AS BIGINT) AS number FROM agent_messages
             WHERE address = $1 AND expires_at > $2")
        .bind(author)
        .bind(now)
        .number(self)
        .await
    }

    pub async fn deliveries(&mut self, author: &MailAddress, key: &str) -> Stored<Vec<(Digest, Timestamp)>> {
        sql("SELECT link, delivered_at FROM agent_deliveries
             WHERE address = $1 AND message_key = $2 ORDER BY delivered_at, link")
        .bind(author)
        .bind(key)
        .list(self, |row| Ok((row.get("link")?, row.get("delivered_at")?)))
        .await
    }
}

impl Transaction {
    /// Reserves a message's id and space until `until`, in place of an unfinished or expired one of that id.
    pub async fn begin_message(
        &mut self,
        author: &MailAddress,
        row: &MessageRow,
        readers: &[Reader],
        footprint: i64,
        until: Timestamp,
    ) -> Stored<()> {
        let key = row.message_id.to_ascii_lowercase();
        self.delete_message(author, &key).await?;
        sql("DELETE FROM agent_deliveries WHERE address = $1 AND message_key = $2")
            .bind(author)
            .bind(&key)
            .run(self)
            .await?;
        sql("INSERT INTO agent_messages (id, address, message_id, message_key, envelope, stream, is_private, size,
             footprint, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)")
        .bind(&row.id)
        .bind(author)
        .bind(&row.message_id)
        .bind(&key)
        .bind(Json(&row.envelope))
        .bind(&row.stream)
        .bind(row.is_private)
        .bind(row.size)
        .bind(footprint)
        .bind(until)
        .run(self)
        .await?;
        for (link, fingerprint) in readers {
            sql("INSERT INTO agent_readers (message, link, fingerprint) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING")
                .bind(&row.id)
                .bind(link)
                .bind(fingerprint)
                .run(self)
                .await?;
        }
        Ok(())
    }

    /// Adds a chunk, the last of which makes the message whole.
    /// `false` if the message has gone or its lease has run out.
    pub async fn append_chunk(
        &mut self,
        message: &Id,
        start: i64,
        bytes: &[u8],
        is_last: bool,
        now: Timestamp,
        until: Timestamp,
    ) -> Stored<bool> {
        let renewing =
            sql("UPDATE agent_messages SET uploaded_at = $2, expires_at = $3 WHERE id = $1 AND expires_at > $4")
                .bind(message)
                .bind(is_last.then_some(now))
                .bind(until)
                .bind(now);
        if !renewing.changed(self).await? {
            return Ok(false);
        }
        sql("INSERT INTO agent_chunks (message, start, bytes) VALUES ($1, $2, $3)")
            .bind(message)
            .bind(start)
            .bind(bytes)
            .changed(self)
            .await
    }

    pub async fn abandon_message(&mut self, message: &Id) -> Stored<()> {
        sql("DELETE FROM agent_messages WHERE id = $1 AND uploaded_at IS NULL")
            .bind(message)
            .execute_bulky(self)
            .await
            .map(drop)
    }

    pub async fn delete_message(&mut self, author: &MailAddress, key: &str) -> Stored<bool> {
        sql("DELETE FROM agent_messages WHERE address = $1 AND message_key = $2")
            .bind(author)
            .bind(key)
            .execute_bulky(self)
            .await
            .map(|deleted| deleted > 0)
    }

    /// Only a reader's first is kept.
    pub async fn record_delivery(
        &mut self,
        author: &MailAddress,
        key: &str,
        link: Digest,
        now: Timestamp,
        until: Timestamp,
    ) -> Stored<()> {
        sql("INSERT INTO agent_deliveries (address, message_key, link, delivered_at, expires_at)
             VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING")
        .bind(author)
        .bind(key)
        .bind(link)
        .bind(now)
        .bind(until)
        .run(self)
        .await
    }
}
