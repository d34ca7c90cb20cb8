use crate::clock::Timestamp;
use crate::store::{Event, Holder, Store, StoreError};
use crate::values::SiteUrl;

/// Ends a site's grants, sessions, passkeys and credentials, and tells how many there were.
pub async fn revoke(store: &Store, site: &SiteUrl, now: Timestamp) -> Result<u64, StoreError> {
    let mut db = store.write().await?;
    let ended = db.end_everything(site).await?;
    if ended > 0 {
        db.note(Holder(site, None), &Event::EverythingEnded, "this server's operator", now).await?;
    }
    db.commit().await.map(|()| ended)
}
