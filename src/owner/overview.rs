//! All that an owner is shown.

use super::{Owners, Seat};
use crate::clock::Timestamp;
use crate::oauth::Grant;
use crate::signin::is_recent;
use crate::store::{HistoryRow, PasskeyRow, Session, SiteCredential};
use crate::values::{Address, ClientId, Problem, Scopes};

const SHOWN_HISTORY: i64 = 50;

pub struct Overview {
    /// Each with its last use.
    pub grants: Vec<(Grant, Option<Timestamp>)>,
    pub apps: Vec<AppSummary>,
    pub sessions: Vec<Session>,
    pub passkeys: Vec<PasskeyRow>,
    pub credentials: Vec<SiteCredential>,
    pub history: Vec<HistoryRow>,
    /// Whether any app or credential is from before the site had its present address.
    pub has_earlier_access: bool,
    pub has_recent_proof: bool,
}

/// One app's grants together, since an owner thinks of the app.
pub struct AppSummary {
    pub client_id: ClientId,
    pub label: Option<String>,
    pub scopes: Scopes,
    pub granted_at: Timestamp,
    pub used_at: Option<Timestamp>,
    pub is_earlier: bool,
}

impl Owners {
    pub async fn overview(&self, seat: &Seat) -> Result<Overview, Problem> {
        self.gather(seat, SHOWN_HISTORY).await
    }

    pub(super) async fn gather(&self, seat: &Seat, most_history: i64) -> Result<Overview, Problem> {
        let (mut db, now) = (self.signin.store.read().await?, self.signin.clock.timestamp());
        let (site, address) = (seat.site(), &seat.session.address);
        let grants = db.grants_with_tokens(site, now).await?;
        let apps = by_app(&grants, address);
        let credentials = db.credentials_of(site).await?;
        Ok(Overview {
            has_earlier_access: apps.iter().any(|app| app.is_earlier)
                || credentials.iter().any(|credential| credential.address != *address),
            has_recent_proof: is_recent(seat.session.proven_at, now),
            grants,
            apps,
            sessions: db.sessions_of(site, now).await?,
            passkeys: db.passkeys_of(site).await?,
            credentials,
            history: db.history(seat.holder(), now, most_history).await?,
        })
    }
}

fn by_app(grants: &[(Grant, Option<Timestamp>)], address: &Address) -> Vec<AppSummary> {
    let mut apps: Vec<AppSummary> = Vec::new();
    for &(ref grant, used_at) in grants {
        let is_earlier = grant.address.as_ref() != Some(address);
        match apps.iter_mut().find(|app| app.client_id == grant.client_id) {
            Some(app) => {
                app.scopes = app.scopes.union(&grant.scopes);
                app.used_at = app.used_at.max(used_at);
                app.is_earlier |= is_earlier;
            }
            None => apps.push(AppSummary {
                client_id: grant.client_id.clone(),
                label: grant.details.label().map(String::from),
                scopes: grant.scopes.clone(),
                granted_at: grant.granted_at,
                used_at,
                is_earlier,
            }),
        }
    }
    apps
}
