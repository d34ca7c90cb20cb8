//! The queue: a mail is on disk, encrypted, before anybody is told that it is on its way.

use std::sync::Arc;

use lettre::message::Mailbox;
use tokio::sync::Notify;

use super::{Failure, Letter, Recipient};
use crate::clock::Timestamp;
use crate::keys::{Keys, Purpose};
use crate::store::{MailState, OutboxRow, StoreError, Transaction};
use crate::values::{Id, Issuer};

pub type Delivery = MailState<Failure>;

pub struct Outbox {
    pub issuer: Issuer,
    pub from: Mailbox,
    pub keys: Arc<Keys>,
    pub bell: Notify,
}

impl Outbox {
    /// Queues `letter` with the rest of `db`'s writes. Call [`Self::wake`] after the commit.
    pub async fn queue(
        &self,
        db: &mut Transaction,
        letter: &Letter<'_>,
        now: Timestamp,
        expires_at: Timestamp,
    ) -> Result<Id, StoreError> {
        let id = Id::random();
        let recipient = Recipient { address: letter.to.clone(), site: letter.site.without_query() };
        let message = letter.format(&id, &self.from, &recipient.report_url(&self.issuer, &self.keys), now);
        let message = message.ok_or_else(|| StoreError::Unusable("a mail could not be formatted".into()))?;
        let sealed_message = self.keys.seal(Purpose::QueuedMail, id.as_str(), &message);
        let row =
            OutboxRow { id, site: recipient.site, address: recipient.address, sealed_message, tries: 0, expires_at };
        db.insert_mail(&row, now).await?;
        Ok(row.id)
    }

    pub fn wake(&self) {
        self.bell.notify_one();
    }

    pub(super) fn open(&self, mail: &OutboxRow) -> Option<Vec<u8>> {
        self.keys.open(Purpose::QueuedMail, mail.id.as_str(), &mail.sealed_message)
    }
}
