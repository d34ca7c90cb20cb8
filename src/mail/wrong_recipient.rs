//! draft-dweekly-wrong-recipient: whoever gets a mail by mistake can stop the next one.

use std::sync::Arc;

use crate::clock::Clock;
use crate::keys::{Keys, Purpose};
use crate::store::{Connection, Store, StoreError};
use crate::values::{Address, Issuer, Problem, SiteUrl};

/// Whom a mail went to, and about what. Its URI holds all of that, so it needs no row and never expires.
pub struct Recipient {
    pub address: Address,
    pub site: SiteUrl,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    ThisSite,
    AllSites,
}

impl Recipient {
    pub(super) fn report_url(&self, issuer: &Issuer, keys: &Keys) -> String {
        let sealed = keys.seal_text(Purpose::WrongRecipient, "", &format!("{} {}", self.address, self.site));
        issuer.route(&format!("wrong-recipient/{sealed}"))
    }

    fn site_within(&self, reach: Reach) -> Option<&SiteUrl> {
        (reach == Reach::ThisSite).then_some(&self.site)
    }
}

pub struct WrongRecipients {
    pub store: Store,
    pub keys: Arc<Keys>,
    pub clock: Arc<dyn Clock>,
}

impl WrongRecipients {
    pub fn recipient(&self, sealed: &str) -> Option<Recipient> {
        let text = self.keys.open_text(Purpose::WrongRecipient, "", sealed)?;
        let (address, site) = text.split_once(' ')?;
        Some(Recipient { address: Address::parse(address).ok()?, site: SiteUrl::parse(site).ok()? })
    }

    /// What is stopped for this recipient already.
    pub async fn stopped(&self, recipient: &Recipient) -> Result<Vec<Reach>, StoreError> {
        let blocks = self.store.read().await?.mail_blocks_for(&recipient.address, &recipient.site).await?;
        Ok(blocks.iter().map(|block| if block.site.is_some() { Reach::ThisSite } else { Reach::AllSites }).collect())
    }

    /// Stops further mail, and cancels the codes and mail that are under way.
    pub async fn stop(&self, recipient: &Recipient, reach: Reach) -> Result<(), StoreError> {
        let (address, site) = (&recipient.address, recipient.site_within(reach));
        let mut db = self.store.write().await?;
        db.lock(address.as_str()).await?;
        db.insert_mail_block(address, site, self.clock.timestamp()).await?;
        db.cancel_for(address, site).await?;
        db.commit().await?;
        tracing::info!(site = %recipient.site, all_sites = site.is_none(), "a wrong recipient stopped our mail");
        Ok(())
    }

    pub async fn resume(&self, recipient: &Recipient, reach: Reach) -> Result<(), StoreError> {
        let mut db = self.store.write().await?;
        db.delete_mail_block(&recipient.address, recipient.site_within(reach)).await?;
        db.commit().await
    }
}

pub async fn refuse_if_blocked(db: &mut Connection, address: &Address, site: &SiteUrl) -> Result<(), Problem> {
    let Some(block) = db.mail_blocks_for(address, &site.without_query()).await?.into_iter().next() else {
        return Ok(());
    };
    let report = if block.site.is_some() {
        "reported that our mail went to the wrong recipient"
    } else {
        "asked for no more mail from this server"
    };
    let cause = format!("Whoever reads the address on {} {report}, so we send it no code.", site.short());
    let cure = "Check the address on your homepage for a typo. If it is yours, open the link at the foot of any mail \
                from us and allow mail again, or ask this server's operator to lift the block.";
    Err(Problem::new("address-refused", "That address has turned our mail away", cause, cure).with_status(403))
}
