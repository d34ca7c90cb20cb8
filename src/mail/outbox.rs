//! The queue: a mail is on disk, encrypted, before anybody is told that it is on its way.

use std::sync::Arc;

use lettre::message::Mailbox;
use serde::{Deserialize, Serialize};
use tokio::sync::Notify;

use super::{Failure, Letter, Recipient};
use crate::clock::Timestamp;
use crate::keys::{Keys, Purpose};
use crate::settings::Settings;
use crate::store::{Channel, Connection, MailState, OutboxRow, StoreError, Transaction};
use crate::values::{Id, Issuer};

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
    bells: [Notify; 2],
}

impl Outbox {
    pub fn new(settings: &Settings, keys: Arc<Keys>) -> Self {
        let (issuer, from) = (settings.issuer.clone(), settings.mail_from.clone());
        Self { has_mail_https: issuer.mail_agent_host().is_some(), issuer, from, keys, bells: Default::default() }
    }

    /// Queues `letter` with the rest of `db`'s writes. Call [`Self::wake`] after the commit.
    pub async fn queue(
        &self,
        db: &mut Transaction,
        letter: &Letter<'_>,
        now: Timestamp,
        expires_at: Timestamp,
    ) -> Result<Id, StoreError> {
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
        for (channel, id, message) in messages {
            let message = message.ok_or_else(|| StoreError::Unusable("a mail could not be formatted".into()))?;
            let sealed_message = self.keys.seal(Purpose::QueuedMail, id.as_str(), &message);
            let row =
                OutboxRow { id, site: site.clone(), address: letter.to.clone(), sealed_message, tries: 0, expires_at };
            db.insert_mail(&letter_id, channel, &row, now).await?;
        }
        Ok(letter_id)
    }

    pub fn wake(&self, letter: &Letter) {
        self.bell(Channel::Smtp).notify_one();
        if letter.agent.is_some() {
            self.bell(Channel::MailHttps).notify_one();
        }
    }

    pub(super) fn bell(&self, channel: Channel) -> &Notify {
        &self.bells[channel as usize]
    }

    pub(super) fn open(&self, mail: &OutboxRow) -> Option<Vec<u8>> {
        self.keys.open(Purpose::QueuedMail, mail.id.as_str(), &mail.sealed_message)
    }
}
