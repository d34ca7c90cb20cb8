//! An account's links, and the notifications that authors leave for it.

use std::time::Duration;

use base64::Engine;
use ipnet::IpNet;

use super::{Agent, Answer, Caller, Owner, Refusal};
use crate::clock::{DAY, HOUR};
use crate::limits::Limit;
use crate::mailhttps::attributes::BASE64;
use crate::store::NotificationRow;
use crate::values::{Digest, Id, MailAddress};

/// The body of a link or a notification: an address and a few attributes in a sealed box.
pub const LARGEST_CONTACT: usize = 2_048;
const MOST_LINKS: i64 = 5_000;
const MOST_CONTACT_REQUESTS: usize = 100;
const CONTACT_REQUESTS: Limit = Limit { most: 30, within: HOUR };
const NOTIFICATION_LIFETIME: Duration = DAY.saturating_mul(7);

/// It goes into a list as it is, so it must hold no comma or newline.
fn base64_text(body: &[u8]) -> Answer<&str> {
    let text = str::from_utf8(body.trim_ascii()).ok().filter(|text| !text.is_empty() && BASE64.decode(text).is_ok());
    text.ok_or_else(|| Refusal::new(400, "The body must be one line of base64."))
}

impl Agent {
    pub async fn links(&self, owner: &Owner) -> Answer<Vec<String>> {
        let links = self.store.read().await?.agent_links(&owner.0).await?;
        Ok(links.iter().map(|(link, contact)| format!("{},{contact}", link.hex())).collect())
    }

    pub async fn put_link(&self, owner: &Owner, link: Digest, contact: &[u8]) -> Answer<()> {
        let (contact, mut db) = (base64_text(contact)?, self.change(&owner.0).await?);
        db.put_link(&owner.0, link, contact).await?;
        if db.count_links(&owner.0).await? > MOST_LINKS {
            return Err(Refusal::new(
                413,
                format!("An account holds {MOST_LINKS} contacts at most. Remove some first."),
            ));
        }
        Ok(db.commit().await?)
    }

    pub async fn delete_link(&self, owner: &Owner, link: Digest) -> Answer<()> {
        let mut db = self.store.write().await?;
        db.delete_link(&owner.0, link).await?;
        Ok(db.commit().await?)
    }

    /// Succeeds if the account has this link, and lets everybody ask.
    pub async fn look_up_link(&self, address: &MailAddress, link: Digest) -> Answer<()> {
        if self.account(address).await?.says_no("public-links") {
            return Err(Refusal::new(403, "This account keeps its links private."));
        }
        self.store.read().await?.has_link(address, link).await?.then_some(()).ok_or_else(|| Refusal::no_such("link"))
    }

    pub async fn notifications(&self, owner: &Owner) -> Answer<Vec<String>> {
        let rows = self.store.read().await?.notifications(&owner.0, self.clock.timestamp()).await?;
        Ok(rows
            .iter()
            .map(|row| format!("{},{},{},{}", row.id, row.link.hex(), row.fingerprint.hex(), row.payload))
            .collect())
    }

    pub async fn notify(&self, reader: &MailAddress, link: Digest, body: &[u8], caller: &Caller<'_>) -> Answer<()> {
        let signer = self.signer(caller).await?;
        self.accept_notification(reader, link, signer, base64_text(body)?, Some(caller.network)).await
    }

    /// The server's own notifications come from no `client`, and no crowd of strangers keeps them out.
    pub(in crate::mailhttps) async fn accept_notification(
        &self,
        reader: &MailAddress,
        link: Digest,
        fingerprint: Digest,
        payload: &str,
        client: Option<IpNet>,
    ) -> Answer<()> {
        let profile = self.account(reader).await?;
        // Anybody can work out a link, and so could displace the notification of a code.
        if link == reader.link_with(reader) || (client.is_some() && link == reader.link_with(&self.own_address)) {
            return Err(Refusal::new(403, "No notification is taken for that link."));
        }
        let (mut db, now) = (self.change(reader).await?, self.clock.timestamp());
        if !db.has_link(reader, link).await? {
            if profile.says_no("public-access") {
                return Err(Refusal::new(403, "This account takes notifications from its contacts only."));
            }
            let waiting = db.contact_requests(reader, now).await?;
            if waiting.contains(&link) {
                return Ok(db.commit().await?);
            }
            if let Some(client) = client {
                if waiting.len() >= MOST_CONTACT_REQUESTS {
                    return Err(Refusal {
                        retry_after: Some(DAY),
                        ..Refusal::new(429, "Too many contact requests wait for this account. Try again in a day.")
                    });
                }
                self.spend(&mut db, "contact requests", client, CONTACT_REQUESTS).await?;
            }
        }
        // A new id, since clients skip those that they have handled.
        let row = NotificationRow {
            id: Id::random(),
            link,
            fingerprint,
            payload: payload.into(),
            expires_at: now + NOTIFICATION_LIFETIME,
        };
        db.put_notification(reader, &row).await?;
        Ok(db.commit().await?)
    }
}
