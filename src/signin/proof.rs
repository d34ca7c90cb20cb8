//! Where every way of proving ends.

use serde::{Deserialize, Serialize};

use super::session::Cookies;
use super::{Browser, Errand, Refusal, SignIn, Visitor};
use crate::clock::{MINUTE, Timestamp};
use crate::discovery::{Contact, Delegating, Homepage};
use crate::store::{Event, Held, Holder, Transaction};
use crate::values::{Address, Id, Problem, Profile, SiteUrl};

/// A site that the person at this browser has proved to be theirs. Only `signin` can make one,
/// and no grant is made without one.
#[derive(Clone, Serialize, Deserialize)]
pub struct ProvenIdentity {
    me: SiteUrl,
    /// `None` where the site's own server vouched.
    contact: Option<Contact>,
    profile: Profile,
    allows_tokens: bool,
    proven_at: Timestamp,
}

impl ProvenIdentity {
    pub(super) fn of_homepage(homepage: &Homepage, proven_at: Timestamp) -> Self {
        let (me, profile) = (homepage.me().clone(), homepage.profile().clone());
        Self {
            me,
            contact: Some(homepage.contact().clone()),
            profile,
            allows_tokens: homepage.names_this_server(),
            proven_at,
        }
    }

    /// Another server's word gives sign-in, and never a token or an address.
    pub(super) fn vouched_for(site: &Delegating, proven_at: Timestamp) -> Self {
        Self { me: site.me().clone(), contact: None, profile: site.profile().clone(), allows_tokens: false, proven_at }
    }

    pub fn me(&self) -> &SiteUrl {
        &self.me
    }

    pub fn contact(&self) -> Option<&Contact> {
        self.contact.as_ref()
    }

    pub fn address(&self) -> Option<&Address> {
        self.contact().map(Contact::address)
    }

    pub fn holder(&self) -> Holder<'_> {
        Holder(&self.me, self.address())
    }

    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    /// Trust rule 3.
    pub fn allows_tokens(&self) -> bool {
        self.allows_tokens
    }

    pub fn proven_at(&self) -> Timestamp {
        self.proven_at
    }
}

/// Whether a proof is new enough to change the ways into a site.
pub fn is_recent(proven_at: Timestamp, now: Timestamp) -> bool {
    now < proven_at + 10 * MINUTE
}

/// A proof that waits for its one answer.
#[derive(Serialize, Deserialize)]
pub struct Proof<E> {
    pub identity: ProvenIdentity,
    pub errand: E,
}

/// A proof that has just been made.
pub struct Proven {
    pub id: Id,
    pub cookies: Cookies,
}

impl SignIn {
    /// Keeps a proof for its browser under `id`, with the rest of `db`'s writes.
    pub(super) async fn keep_proof<E: Errand>(
        &self,
        db: &mut Transaction,
        id: Id,
        proof: Proof<E>,
        how: &Event,
        remember: bool,
        visitor: &Visitor,
    ) -> Result<Proven, Problem> {
        let (identity, now) = (&proof.identity, proof.identity.proven_at);
        let mut cookies = Cookies::default();
        if let Some(address) = identity.address() {
            db.shut_out_earlier_owners(&identity.me, address).await?;
            self.open_own_budget(db, identity.me(), address, visitor).await?;
            cookies = self.start_session(db, identity, remember, proof.errand.needs_session(), visitor).await?;
        }
        db.note(identity.holder(), how, &visitor.browser_name, now).await?;
        let held =
            Held { browser_hash: visitor.browser.digest(), details: &proof, expires_at: now + self.code_lifetime };
        db.insert_proof(&id, &identity.me, identity.address(), &held).await?;
        Ok(Proven { id, cookies })
    }

    pub async fn would_shut_out_another(&self, homepage: &Homepage) -> Result<bool, Problem> {
        Ok(self.store.read().await?.has_other_owner(homepage.me(), homepage.address()).await?)
    }

    /// The proof under `id`, if there is one. It may have expired, which the flag tells.
    pub async fn proof<E: Errand>(&self, id: &Id, browser: &Browser) -> Result<Option<(Proof<E>, bool)>, Problem> {
        match self.store.read().await?.proof(id).await? {
            Some(held) if held.browser_hash != browser.digest() => Err(Refusal::WrongBrowser.into()),
            found => Ok(found.map(|held| (held.details, self.clock.timestamp() < held.expires_at))),
        }
    }
}
