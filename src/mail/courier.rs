//! Emptying the outbox: in parallel, under leases, with retries.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::task::JoinSet;

use super::outbox::AgentLetter;
use super::{Dkim, Failure, Outbox, Transport, message};
use crate::clock::Clock;
use crate::mailhttps::Author;
use crate::metrics::METRICS;
use crate::store::{Channel, OutboxRow, Store, StoreError};
use crate::values::MailAddress;

const MOST_IN_FLIGHT: usize = 16;
const SEND_TIMEOUT: Duration = Duration::from_secs(20);
/// Longer than a send, so no live process loses its mail, and short enough to take over within 30 s of a crash.
const LEASE: Duration = Duration::from_secs(25);
/// How often we look for retries and for mail that another process left.
const POLL: Duration = Duration::from_millis(500);
const LONGEST_BACKOFF: Duration = Duration::from_secs(60);

pub struct Courier {
    pub outbox: Arc<Outbox>,
    pub store: Store,
    pub dkim: Dkim,
    pub transport: Transport,
    /// `None` where the public URL allows no Mail/HTTPS account.
    pub author: Option<Arc<Author>>,
    pub clock: Arc<dyn Clock>,
}

impl Courier {
    /// Each channel runs apart, so that strangers' slow agents hold up no mail.
    /// It runs until `stop` changes, and then finishes the sends in flight.
    pub async fn run(self: Arc<Self>, channel: Channel, mut stop: watch::Receiver<()>) {
        let mut sending = JoinSet::new();
        let mut was_failing = false;
        loop {
            while sending.try_join_next().is_some() {}
            match self.lease(channel, MOST_IN_FLIGHT - sending.len()).await {
                Ok(mails) => {
                    was_failing = false;
                    mails.into_iter().for_each(|mail| drop(sending.spawn(self.clone().deliver(channel, mail))));
                }
                Err(error) if !std::mem::replace(&mut was_failing, true) => {
                    tracing::error!(%error, "the outbox cannot be read")
                }
                Err(_) => {}
            }
            let is_full = sending.len() == MOST_IN_FLIGHT;
            tokio::select! {
                _ = stop.changed() => break,
                _ = sending.join_next(), if is_full => {}
                () = self.outbox.bell(channel).notified(), if !is_full => {}
                () = tokio::time::sleep(POLL) => self.transport.close_idle(),
            }
        }
        sending.join_all().await;
    }

    async fn lease(&self, channel: Channel, most: usize) -> Result<Vec<OutboxRow>, StoreError> {
        // Looking first keeps an idle server from writing.
        let due = self.store.read().await?.due_mail(channel, self.clock.timestamp(), most as i64).await?;
        let mut leased = Vec::new();
        if !due.is_empty() {
            let mut db = self.store.write().await?;
            let now = self.clock.timestamp();
            for id in due {
                leased.extend(db.lease_mail(&id, now, now + LEASE).await?);
            }
            db.commit().await?;
        }
        Ok(leased)
    }

    async fn deliver(self: Arc<Self>, channel: Channel, mail: OutboxRow) {
        let started = tokio::time::Instant::now();
        let outcome =
            tokio::time::timeout(SEND_TIMEOUT, self.send(channel, &mail)).await.unwrap_or(Err(Failure::Unreachable));
        METRICS.time_send(channel.name(), if outcome.is_ok() { "sent" } else { "failed" }, started.elapsed());
        match &outcome {
            Ok(()) => tracing::info!(mail = %mail.id, channel = channel.name(), tries = mail.tries, "mail sent"),
            Err(failure) => {
                tracing::warn!(mail = %mail.id, channel = channel.name(), tries = mail.tries, %failure, "mail not sent")
            }
        }
        if let Err(error) = self.record(&mail, outcome.err()).await {
            tracing::error!(mail = %mail.id, %error, "the outcome was not recorded, so the mail will be tried again");
        }
    }

    async fn send(&self, channel: Channel, mail: &OutboxRow) -> Result<(), Failure> {
        if self.clock.timestamp() >= mail.expires_at {
            return Err(Failure::Expired);
        }
        let message = self.outbox.open(mail).ok_or(Failure::Unprepared)?;
        match channel {
            Channel::Smtp => {
                let (envelope, signed) = message::envelope(&self.outbox.from, &mail.address)
                    .zip(self.dkim.sign(&message))
                    .ok_or(Failure::Unprepared)?;
                self.transport.send(&envelope, &mail.address, &signed).await
            }
            Channel::MailHttps => {
                let (Some(author), Ok(reader), Ok(AgentLetter { agent, subject, text })) =
                    (&self.author, MailAddress::of(&mail.address), serde_json::from_slice(&message))
                else {
                    return Err(Failure::Unprepared);
                };
                Ok(author.write(&mail.id, &reader, &agent, &subject, &text, mail.expires_at).await?)
            }
        }
    }

    async fn record(&self, mail: &OutboxRow, failure: Option<Failure>) -> Result<(), StoreError> {
        let mut db = self.store.write().await?;
        match failure {
            Some(failure) if failure.is_worth_retrying() => {
                let next_try = (self.clock.timestamp() + backoff(mail.tries)).min(mail.expires_at);
                db.postpone_mail(mail, next_try, &failure).await?;
            }
            last => db.finish_mail(&mail.id, last.as_ref()).await?,
        }
        db.commit().await
    }
}

fn backoff(tries: i64) -> Duration {
    Duration::from_secs(1 << (tries - 1).clamp(0, 10)).min(LONGEST_BACKOFF)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retries_start_within_seconds_and_level_off() {
        assert_eq!([1, 2, 3, 6, 7, 500].map(|tries| backoff(tries).as_secs()), [1, 2, 4, 32, 60, 60]);
    }
}
