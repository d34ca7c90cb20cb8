use crate::clock::Timestamp;
use crate::store::{Event, Holder, Store, StoreError};
use crate::values::SiteUrl;

#[derive(Default)]
pub struct Revoked {
    /// Grants, sessions, passkeys and credentials.
    pub ended: u64,
    /// Sites under its path, which may be other people's.
    pub spared: Vec<SiteUrl>,
}

/// A page answers whatever its query, so a site that is given without one stands for all.
pub async fn revoke(store: &Store, site: &SiteUrl, now: Timestamp) -> Result<Revoked, StoreError> {
    let sites = store.read().await?.sites_beginning_with(site).await?;
    let (mut db, mut revoked) = (store.write().await?, Revoked::default());
    for found in sites {
        if found == *site || found.without_query() == *site {
            revoked.ended += db.end_everything(&found).await?;
            db.note(Holder(&found, None), &Event::EverythingEnded, "this server's operator", now).await?;
        } else {
            revoked.spared.push(found);
        }
    }
    db.commit().await.map(|()| revoked)
}
