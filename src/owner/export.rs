//! All that is stored about a site, less the hashes of secrets and whatever would name an earlier owner.

use serde_json::{Value, json};

use super::{Owners, Seat};
use crate::clock::Timestamp;
use crate::oauth::Grant;
use crate::store::{HistoryRow, PasskeyRow, Session, SiteCredential};
use crate::values::Problem;

impl Owners {
    pub async fn export(&self, seat: &Seat) -> Result<Value, Problem> {
        seat.confirmed()?;
        let (overview, now, address) =
            (self.gather(seat, i64::MAX).await?, self.signin.clock.timestamp(), &seat.session.address);
        let mut db = self.signin.store.read().await?;
        let grant = |(grant, used_at): &(Grant, Option<Timestamp>)| {
            let is_own = grant.address.as_ref() == Some(address);
            json!({
                "client_id": grant.client_id,
                "label": grant.details.label(),
                "scope": grant.scopes,
                "profile": is_own.then_some(&grant.details.profile),
                "from_an_earlier_address": !is_own,
                "granted_at": grant.granted_at.rfc3339(),
                "last_used_at": used_at.map(Timestamp::rfc3339),
                "expires_at": grant.expires_at.rfc3339(),
            })
        };
        let browser = |session: &Session| {
            json!({
                "browser": session.browser,
                "remembered": session.is_remembered,
                "proven_at": session.proven_at.rfc3339(),
                "expires_at": session.expires_at.rfc3339(),
            })
        };
        let passkey = |row: &PasskeyRow| {
            json!({
                "browser": row.browser,
                "public_key": row.passkey.get_public_key(),
                "added_at": row.added_at.rfc3339(),
                "last_used_at": row.used_at.map(Timestamp::rfc3339),
            })
        };
        let credential =
            |credential: &SiteCredential| json!({ "label": credential.label, "made_at": credential.made_at.rfc3339() });
        let event = |row: &HistoryRow| {
            let mut event = json!(row.event);
            event["browser"] = row.browser.as_str().into();
            event["at"] = row.happened_at.rfc3339().into();
            event
        };
        Ok(json!({
            "site": seat.site(),
            "address": address,
            "exported_at": now.rfc3339(),
            "grants": overview.grants.iter().map(grant).collect::<Value>(),
            "browsers": overview.sessions.iter().map(browser).collect::<Value>(),
            "passkeys": overview.passkeys.iter().map(passkey).collect::<Value>(),
            "credentials": overview.credentials.iter().map(credential).collect::<Value>(),
            "mail_blocks": db.mail_blocks_for(address, &seat.site().without_query()).await?,
            "history": overview.history.iter().map(event).collect::<Value>(),
        }))
    }
}
