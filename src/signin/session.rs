//! Browsers that are remembered.

use std::time::Duration;

use super::{ProvenIdentity, SignIn, Visitor};
use crate::clock::MINUTE;
use crate::discovery::Homepage;
use crate::store::{Connection, Session, StoreError, Transaction};
use crate::values::{Id, Secret};

pub const MOST_SITES: usize = 8;
/// For somebody who opens their own page and does not want to be remembered.
const VISIT_LIFETIME: Duration = MINUTE.saturating_mul(30);

/// What a browser is to hold from now on, where that has changed.
#[derive(Default)]
pub struct Cookies {
    pub remembered: Option<Vec<Secret>>,
    /// Kept only until the browser closes.
    pub visit: Option<Secret>,
}

impl SignIn {
    /// The browser's live sessions, the newest first. Each counts only while its page lists its address.
    pub async fn sessions(&self, visitor: &Visitor) -> Result<Vec<Session>, StoreError> {
        if visitor.session_secrets.is_empty() {
            return Ok(Vec::new());
        }
        self.sessions_in(&mut self.store.read().await?, visitor).await
    }

    async fn sessions_in(&self, db: &mut Connection, visitor: &Visitor) -> Result<Vec<Session>, StoreError> {
        let mut sessions = Vec::new();
        for secret in &visitor.session_secrets {
            sessions.extend(db.session(secret.digest(), self.clock.timestamp()).await?);
        }
        sessions.sort_by_key(|session| std::cmp::Reverse(session.proven_at));
        Ok(sessions)
    }

    /// Trust rule 4: what a session proves, given what its homepage says now.
    pub fn resume_session(session: &Session, homepage: &Homepage) -> Option<ProvenIdentity> {
        let holds = session.site == *homepage.me() && session.address == *homepage.address();
        holds.then(|| ProvenIdentity::of_homepage(homepage, session.proven_at))
    }

    /// The proof by which this browser is remembered for `homepage`.
    pub async fn remembered(
        &self,
        db: &mut Connection,
        homepage: &Homepage,
        visitor: &Visitor,
    ) -> Result<Option<ProvenIdentity>, StoreError> {
        let sessions = self.sessions_in(db, visitor).await?;
        Ok(sessions
            .iter()
            .filter(|session| session.is_remembered)
            .find_map(|session| Self::resume_session(session, homepage)))
    }

    /// Each proof gets a new secret, so that a planted or stolen one gains nothing from it.
    pub(super) async fn start_session(
        &self,
        db: &mut Transaction,
        identity: &ProvenIdentity,
        remember: bool,
        is_needed: bool,
        visitor: &Visitor,
    ) -> Result<Cookies, StoreError> {
        let (site, now) = (identity.me(), identity.proven_at());
        let (replaced, others): (Vec<_>, Vec<_>) =
            self.sessions_in(db, visitor).await?.into_iter().partition(|session| session.site == *site);
        let is_remembered = remember || replaced.iter().any(|session| session.is_remembered);
        let Some(address) = identity.address().filter(|_| is_remembered || is_needed) else {
            return Ok(Cookies::default());
        };
        for session in replaced {
            db.delete_session(site, &session.id).await?;
        }
        let secret = Secret::random("");
        let session = Session {
            id: Id::random(),
            secret_hash: secret.digest(),
            site: site.clone(),
            address: address.clone(),
            is_remembered,
            browser: visitor.browser_name.clone(),
            proven_at: now,
            expires_at: now + if is_remembered { self.session_lifetime } else { VISIT_LIFETIME },
        };
        db.insert_session(&session).await?;
        if !is_remembered {
            return Ok(Cookies { remembered: None, visit: Some(secret) });
        }
        let is_kept =
            |secret: &&Secret| others.iter().any(|other| other.is_remembered && other.secret_hash == secret.digest());
        let kept = visitor.session_secrets.iter().filter(is_kept).cloned();
        Ok(Cookies { remembered: Some(std::iter::once(secret).chain(kept).take(MOST_SITES).collect()), visit: None })
    }
}
