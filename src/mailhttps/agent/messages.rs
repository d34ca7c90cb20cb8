//! Listing and handing out messages.

use std::time::Duration;

use futures_util::Stream;
use futures_util::stream::try_unfold;

use super::{Agent, Answer, Caller, Owner, Refusal};
use crate::clock::DAY;
use crate::mailhttps::Envelope;
use crate::store::{Audience, MessageRow, Store, StoreError};
use crate::values::{Digest, MailAddress};

const DELIVERY_HISTORY: Duration = DAY.saturating_mul(30);

/// A message that its asker may have.
pub struct Download {
    row: MessageRow,
    store: Store,
}

impl Download {
    pub fn envelope(&self) -> impl Iterator<Item = (&str, Vec<u8>)> {
        Envelope::restore(&self.row.envelope)
    }

    pub fn size(&self) -> u64 {
        self.row.size.unsigned_abs()
    }

    /// One chunk at a time, holding no connection while the reader takes it.
    pub fn payload(self) -> impl Stream<Item = Result<Vec<u8>, StoreError>> {
        try_unfold((self, 0), async |(download, start)| {
            if start >= download.row.size {
                return Ok(None);
            }
            let chunk = download.store.read().await?.chunk(&download.row.id, start).await?;
            let next = start + chunk.len() as i64;
            Ok(Some((chunk, (download, next))))
        })
    }
}

/// Ids match in any case.
fn key(id: &str) -> Answer<String> {
    Envelope::is_id(id).then(|| id.to_ascii_lowercase()).ok_or_else(|| Refusal::no_such("message"))
}

impl Agent {
    pub async fn own_messages(&self, owner: &Owner) -> Answer<Vec<String>> {
        self.list(&owner.0, Audience::Author, None).await
    }

    pub async fn broadcasts(&self, author: &MailAddress, stream: Option<&str>) -> Answer<Vec<String>> {
        self.list(author, Audience::Public, stream).await
    }

    pub async fn private_messages(
        &self,
        author: &MailAddress,
        link: Digest,
        stream: Option<&str>,
        caller: &Caller<'_>,
    ) -> Answer<Vec<String>> {
        self.list(author, Audience::Reader((link, self.signer(caller).await?)), stream).await
    }

    async fn list(&self, author: &MailAddress, audience: Audience, stream: Option<&str>) -> Answer<Vec<String>> {
        self.account(author).await?;
        Ok(self.store.read().await?.message_ids(author, &audience, stream, self.clock.timestamp()).await?)
    }

    pub async fn own_message(&self, owner: &Owner, id: &str) -> Answer<Download> {
        self.find(&owner.0, id).await
    }

    /// A message for a visitor. One client asks for private ones without a `link`, so then the key alone decides.
    /// `is_taking` tells a GET, which is a delivery, from a HEAD.
    pub async fn message(
        &self,
        author: &MailAddress,
        link: Option<Digest>,
        id: &str,
        caller: &Caller<'_>,
        is_taking: bool,
    ) -> Answer<Download> {
        let signer = if link.is_some() { Some(self.signer(caller).await?) } else { None };
        let download = self.find(author, id).await?;
        let signer = match signer {
            Some(signer) => signer,
            None if !download.row.is_private => return Ok(download),
            None => self
                .signer(caller)
                .await
                .map_err(|refusal| if refusal.status == 401 { Refusal::no_such("message") } else { refusal })?,
        };
        let links = self.store.read().await?.reader_links(&download.row.id, signer).await?;
        let link = links
            .into_iter()
            .find(|listed| link.is_none_or(|link| link == *listed))
            .ok_or_else(|| Refusal::no_such("message"))?;
        if is_taking && link != author.link_with(author) {
            let (mut db, now) = (self.store.write().await?, self.clock.timestamp());
            db.record_delivery(author, &key(id)?, link, now, now + DELIVERY_HISTORY).await?;
            db.commit().await?;
        }
        Ok(download)
    }

    pub async fn deliveries(&self, owner: &Owner, id: &str) -> Answer<Vec<String>> {
        let deliveries = self.store.read().await?.deliveries(&owner.0, &key(id)?).await?;
        if deliveries.is_empty() {
            self.find(&owner.0, id).await?;
        }
        Ok(deliveries.iter().map(|(link, at)| format!("{},{}", link.hex(), at.seconds())).collect())
    }

    pub async fn delete_message(&self, owner: &Owner, id: &str) -> Answer<()> {
        let mut db = self.store.write().await?;
        let existed = db.delete_message(&owner.0, &key(id)?).await?;
        db.commit().await?;
        if existed { Ok(()) } else { Err(Refusal::no_such("message")) }
    }

    async fn find(&self, author: &MailAddress, id: &str) -> Answer<Download> {
        self.account(author).await?;
        let row = self.store.read().await?.message(author, &key(id)?, self.clock.timestamp()).await?;
        row.map(|row| Download { row, store: self.store.clone() }).ok_or_else(|| Refusal::no_such("message"))
    }
}
