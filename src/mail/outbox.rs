//! The queue: a mail is on disk, encrypted, before anybody is told that it is on its way.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use lettre::message::Mailbox;
use serde::{Deserialize, Serialize};
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore, mpsc};

use super::{Failure, Letter, Recipient};
use crate::clock::Timestamp;
use crate::keys::{Keys, Purpose};
use crate::settings::Settings;
use crate::store::{Channel, Connection, MailState, OutboxRow, StoreError, Transaction};
use crate::values::{Id, Issuer};

const MOST_IN_FLIGHT: usize = 32;
/// Longer than a send, so no live process loses its mail, and short enough to take over within 30 s of a crash.
pub(super) const LEASE: Duration = Duration::from_secs(25);

pub type Delivery = MailState<Failure>;

/// How a letter is faring on each of its channels.
pub struct Deliveries {
    pub smtp: Delivery,
    pub mail_https: Option<Delivery>,
}

impl Deliveries {
    pub async fn read(db: &mut Connection, letter: &Id) -> Result<Option<Self>, StoreError> {
        let Some(smtp) = db.mail_state(letter, Channel::Smtp).await? else { return Ok(None) };
        Ok(Some(Self { smtp, mail_https: db.mail_state(letter, Channel::MailHttps).await? }))
    }

    /// Why the letter will never arrive, once every channel has failed.
    pub fn failure(&self) -> Option<&Failure> {
        match (&self.smtp, &self.mail_https) {
            (Delivery::Failed(failure), None | Some(Delivery::Failed(_))) => Some(failure),
            _ => None,
        }
    }
}

/// What waits for the Mail/HTTPS channel, which can be encrypted for its reader only once their key is fetched.
#[derive(Serialize, Deserialize)]
pub(super) struct AgentLetter {
    pub agent: String,
    pub subject: String,
    pub text: String,
}

pub struct Outbox {
    issuer: Issuer,
    pub(super) from: Mailbox,
    keys: Arc<Keys>,
    has_mail_https: bool,
    lanes: [Lane; 2],
}

/// The way to one channel's courier.
pub(super) struct Lane {
    /// One for each send in flight.
    pub slots: Arc<Semaphore>,
    /// While older mail waits, new mail queues behind it.
    pub has_backlog: AtomicBool,
    /// `None` tells of a mail that had no slot, and waits in the database.
    sender: mpsc::UnboundedSender<Option<Leased>>,
    pub receiver: Mutex<mpsc::UnboundedReceiver<Option<Leased>>>,
}

/// A mail that this process is to send now.
pub(super) struct Leased {
    pub mail: OutboxRow,
    pub until: Timestamp,
    pub _slot: OwnedSemaphorePermit,
}

/// A letter that is written but not yet committed.
#[must_use]
pub struct Queued {
    pub id: Id,
    leased: Vec<(Channel, Option<Leased>)>,
}

impl Default for Lane {
    fn default() -> Self {
        let (sender, receiver) = mpsc::unbounded_channel();
        Self {
            slots: Arc::new(Semaphore::new(MOST_IN_FLIGHT)),
            has_backlog: false.into(),
            sender,
            receiver: receiver.into(),
        }
    }
}

impl Outbox {
    pub fn new(settings: &Settings, keys: Arc<Keys>) -> Self {
        let (issuer, from) = (settings.issuer.clone(), settings.mail_from.clone());
        Self { has_mail_https: issuer.mail_agent_host().is_some(), issuer, from, keys, lanes: Default::default() }
    }

    /// Queues `letter` with the rest of `db`'s writes. Call [`Self::dispatch`] after the commit.
    pub async fn queue(
        &self,
        db: &mut Transaction,
        letter: &Letter<'_>,
        now: Timestamp,
        expires_at: Timestamp,
    ) -> Result<Queued, StoreError> {
        let (letter_id, site) = (Id::random(), letter.site);
        let report_url =
            Recipient { address: letter.to.clone(), site: site.without_query() }.report_url(&self.issuer, &self.keys);
        let mut messages =
            vec![(Channel::Smtp, letter_id.clone(), letter.format(&letter_id, &self.from, &report_url, now))];
        if let Some(agent) = letter.agent.filter(|_| self.has_mail_https) {
            let waiting = letter.text(&report_url).map(|text| AgentLetter {
                agent: agent.into(),
                subject: letter.subject.clone(),
                text,
            });
            messages.push((
                Channel::MailHttps,
                Id::random(),
                waiting.and_then(|waiting| serde_json::to_vec(&waiting).ok()),
            ));
        }
        let mut leased = Vec::new();
        for (channel, id, message) in messages {
            let message = message.ok_or_else(|| StoreError::Unusable("a mail could not be formatted".into()))?;
            let sealed_message = self.keys.seal(Purpose::QueuedMail, id.as_str(), &message);
            // With a slot free, it is leased as it is written, which saves a commit.
            let lane = self.lane(channel);
            let slot = lane.slots.clone().try_acquire_owned().ok().filter(|_| !lane.has_backlog.load(Relaxed));
            let (tries, due_at) = if slot.is_some() { (1, now + LEASE) } else { (0, now) };
            let mail =
                OutboxRow { id, site: site.clone(), address: letter.to.clone(), sealed_message, tries, expires_at };
            db.insert_mail(&letter_id, channel, &mail, now, due_at).await?;
            leased.push((channel, slot.map(|_slot| Leased { mail, until: due_at, _slot })));
        }
        Ok(Queued { id: letter_id, leased })
    }

    pub fn dispatch(&self, queued: Queued) {
        for (channel, leased) in queued.leased {
            drop(self.lane(channel).sender.send(leased));
        }
    }

    pub(super) fn lane(&self, channel: Channel) -> &Lane {
        &self.lanes[channel as usize]
    }

    pub(super) fn open(&self, mail: &OutboxRow) -> Option<Vec<u8>> {
        self.keys.open(Purpose::QueuedMail, mail.id.as_str(), &mail.sealed_message)
    }
}
