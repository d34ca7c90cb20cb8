//! Emptying the outbox: in parallel, under leases, with retries.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tokio::sync::watch;
use tokio::task::JoinSet;

use super::outbox::{AgentLetter, LEASE, Lane, Leased};
use super::{Dkim, Failure, Outbox, Transport, message};
use crate::clock::Clock;
use crate::mailhttps::Author;
use crate::metrics::METRICS;
use crate::store::{Channel, OutboxRow, Store, StoreError};
use crate::values::MailAddress;

/// Shorter than a lease.
const SEND_TIMEOUT: Duration = Duration::from_secs(20);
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
        let Lane { receiver, has_backlog, .. } = self.outbox.lane(channel);
        let mut handed_over = receiver.lock().await;
        let (mut sending, mut must_look, mut was_failing) = (JoinSet::new(), false, false);
        let mut polling = tokio::time::interval(POLL);
        polling.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            let may_be_due = tokio::select! {
                biased;
                Some(handed) = handed_over.recv() => {
                    handed.map(|leased| sending.spawn(self.clone().deliver(channel, leased))).is_none()
                }
                _ = stop.changed() => break,
                _ = polling.tick() => {
                    self.transport.close_idle();
                    true
                }
                Some(_) = sending.join_next() => {
                    while sending.try_join_next().is_some() {}
                    has_backlog.load(Relaxed)
                }
            };
            // One look serves all that is handed over together.
            must_look |= may_be_due;
            if !handed_over.is_empty() || !std::mem::take(&mut must_look) {
                continue;
            }
            match self.lease(channel).await {
                Ok(mails) => {
                    was_failing = false;
                    mails.into_iter().for_each(|leased| drop(sending.spawn(self.clone().deliver(channel, leased))));
                }
                Err(error) if !std::mem::replace(&mut was_failing, true) => {
                    tracing::error!(%error, "the outbox cannot be read")
                }
                Err(_) => {}
            }
        }
        sending.join_all().await;
    }

    async fn lease(&self, channel: Channel) -> Result<Vec<Leased>, StoreError> {
        let Lane { slots, has_backlog, .. } = self.outbox.lane(channel);
        let room = slots.available_permits();
        // Looking first keeps an idle server from writing.
        let due = self.store.read().await?.due_mail(channel, self.clock.timestamp(), room as i64 + 1).await?;
        let found = due.len();
        let due: Vec<_> = due.into_iter().map_while(|id| Some((id, slots.clone().try_acquire_owned().ok()?))).collect();
        has_backlog.store(found > due.len(), Relaxed);
        let mut leased = Vec::new();
        if !due.is_empty() {
            let mut db = self.store.write().await?;
            let now = self.clock.timestamp();
            for (id, _slot) in due {
                leased.extend(db.lease_mail(&id, now, now + LEASE).await?.map(|mail| Leased {
                    mail,
                    until: now + LEASE,
                    _slot,
                }));
            }
            db.commit().await?;
        }
        Ok(leased)
    }

    async fn deliver(self: Arc<Self>, channel: Channel, Leased { mail, until, _slot }: Leased) {
        // A send must end within its lease, or the mail would go out twice.
        let patience = self.clock.timestamp().until(until).saturating_sub(LEASE - SEND_TIMEOUT);
        if patience.is_zero() {
            return;
        }
        let started = tokio::time::Instant::now();
        let outcome =
            tokio::time::timeout(patience, self.send(channel, &mail)).await.unwrap_or(Err(Failure::Unreachable));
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
                Ok(Box::pin(author.write(&mail.id, &reader, &agent, &subject, &text, mail.expires_at)).await?)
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
