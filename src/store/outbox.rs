use serde::Serialize;
use serde::de::DeserializeOwned;

use super::column::Json;
use super::query::sql;
use super::row::Row;
use super::{Connection, Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::{Address, Id, SiteUrl};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    Smtp,
    MailHttps,
}

impl Channel {
    pub const ALL: [Self; 2] = [Self::Smtp, Self::MailHttps];

    pub fn name(self) -> &'static str {
        match self {
            Self::Smtp => "smtp",
            Self::MailHttps => "mail-https",
        }
    }
}

/// A mail that has yet to be sent.
pub struct OutboxRow {
    pub id: Id,
    pub site: SiteUrl,
    pub address: Address,
    pub sealed_message: Vec<u8>,
    pub tries: i64,
    pub expires_at: Timestamp,
}

#[derive(Debug, PartialEq, Eq)]
pub enum MailState<F> {
    /// With the failure of its last try, if it had one.
    Queued(Option<F>),
    Sent,
    Failed(F),
}

impl Connection {
    pub async fn mail_state<F: DeserializeOwned>(
        &mut self,
        letter: &Id,
        channel: Channel,
    ) -> Stored<Option<MailState<F>>> {
        let read = |row: &Row| {
            let failure = row.nullable::<Json<F>>("failure")?.map(|json| json.0);
            Ok(match (row.nullable::<Timestamp>("due_at")?, failure) {
                (Some(_), failure) => MailState::Queued(failure),
                (None, None) => MailState::Sent,
                (None, Some(failure)) => MailState::Failed(failure),
            })
        };
        sql("SELECT due_at, failure FROM outbox WHERE letter_id = $1 AND channel = $2")
            .bind(letter)
            .bind(channel.name())
            .optional(self, read)
            .await
    }

    /// How many mails have yet to go out, and since when the oldest waits.
    pub async fn waiting_mail(&mut self) -> Stored<(i64, Option<Timestamp>)> {
        sql("SELECT COUNT(*) AS number, MIN(queued_at) AS oldest FROM outbox WHERE due_at IS NOT NULL")
            .one(self, |row| Ok((row.get("number")?, row.nullable("oldest")?)))
            .await
    }

    /// Up to `most` mails that nobody is sending and whose time has come.
    pub async fn due_mail(&mut self, channel: Channel, now: Timestamp, most: i64) -> Stored<Vec<Id>> {
        sql("SELECT id FROM outbox WHERE due_at <= $2 AND channel = $1 ORDER BY due_at, id LIMIT $3")
            .bind(channel.name())
            .bind(now)
            .bind(most)
            .list(self, |row| row.get("id"))
            .await
    }
}

impl Transaction {
    pub async fn insert_mail(
        &mut self,
        letter: &Id,
        channel: Channel,
        row: &OutboxRow,
        now: Timestamp,
        due_at: Timestamp,
    ) -> Stored<()> {
        sql("INSERT INTO outbox (id, site, address, message, due_at, tries, queued_at,
             expires_at, letter_id, channel)
             VALUES ($1, $2, $3, $4, $10, $6, $5, $7, $8, $9)")
        .bind(&row.id)
        .bind(&row.site)
        .bind(&row.address)
        .bind(&row.sealed_message)
        .bind(now)
        .bind(row.tries)
        .bind(row.expires_at)
        .bind(letter)
        .bind(channel.name())
        .bind(due_at)
        .run(self)
        .await
    }

    /// Takes a due mail for one try. Of several processes, one gets it.
    pub async fn lease_mail(&mut self, id: &Id, now: Timestamp, until: Timestamp) -> Stored<Option<OutboxRow>> {
        let read = |row: &Row| {
            Ok(OutboxRow {
                id: row.get("id")?,
                site: row.get("site")?,
                address: row.get("address")?,
                sealed_message: row.get("message")?,
                tries: row.get("tries")?,
                expires_at: row.get("expires_at")?,
            })
        };
        sql("UPDATE outbox SET due_at = $3, tries = tries + 1 WHERE id = $1 AND due_at <= $2 RETURNING *")
            .bind(id)
            .bind(now)
            .bind(until)
            .optional(self, read)
            .await
    }

    /// Counting the tries keeps a process whose lease ran out from undoing the next one's.
    pub async fn postpone_mail(
        &mut self,
        leased: &OutboxRow,
        until: Timestamp,
        failure: &impl Serialize,
    ) -> Stored<()> {
        sql("UPDATE outbox SET due_at = $3, failure = $4 WHERE id = $1 AND tries = $2 AND due_at IS NOT NULL")
            .bind(&leased.id)
            .bind(leased.tries)
            .bind(until)
            .bind(Json(failure))
            .run(self)
            .await
    }

    /// Erases the message, and keeps how it ended for the page that waits.
    pub async fn finish_mail(&mut self, id: &Id, failure: Option<&impl Serialize>) -> Stored<()> {
        sql("UPDATE outbox SET message = NULL, due_at = NULL, failure = $2 WHERE id = $1 AND due_at IS NOT NULL")
            .bind(id)
            .bind(failure.map(Json))
            .run(self)
            .await
    }
}
