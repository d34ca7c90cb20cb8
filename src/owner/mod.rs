//! The owner's own page: what is granted for a site, and ending it. Every query here names the seat's site.

mod actions;
mod export;
mod overview;

use std::sync::Arc;

pub use actions::{Done, NewSecret};
pub use overview::Overview;

use crate::discovery::{HomepageReader, Listing};
use crate::limits::Throttle;
use crate::oauth::Tokens;
use crate::signin::{ProvenIdentity, SignIn, Visitor};
use crate::store::{Holder, Session};
use crate::values::{Problem, SiteUrl};

pub struct Owners {
    pub signin: Arc<SignIn>,
    pub tokens: Arc<Tokens>,
    pub homepages: Arc<HomepageReader>,
    pub throttle: Arc<Throttle>,
}

/// An owner at their page.
pub struct Seat {
    pub session: Session,
    /// While the homepage cannot be read, or names another server, an owner can only look and end things.
    pub identity: Result<ProvenIdentity, Problem>,
    pub other_sites: Vec<SiteUrl>,
}

impl Seat {
    pub fn site(&self) -> &SiteUrl {
        &self.session.site
    }

    /// For what a session must not do on its own word, since its address may be off the page by now.
    fn confirmed(&self) -> Result<&ProvenIdentity, Problem> {
        self.identity.as_ref().map_err(Problem::clone)
    }

    fn holder(&self) -> Holder<'_> {
        Holder(&self.session.site, Some(&self.session.address))
    }
}

impl Owners {
    /// The seat for the site `wanted`, or else for the browser's newest. `None` if the person must sign in.
    pub async fn seat(&self, wanted: Option<&str>, visitor: &Visitor) -> Result<Option<Seat>, Problem> {
        let Some((session, others)) = self.session(wanted, visitor).await? else { return Ok(None) };
        self.throttle.admit(visitor.network).await?;
        // Trust rule 4.
        let inspection = self.homepages.inspect(&session.site).await;
        let identity = match inspection.homepage() {
            Ok(homepage) => SignIn::resume_session(&session, &homepage).map(Ok),
            Err(problem) => {
                let is_listed = inspection.contact().is_some_and(|contact| *contact.address() == session.address);
                (is_listed || inspection.listing(&session.address) == Listing::Unknown).then_some(Err(problem))
            }
        };
        Ok(identity.map(|identity| Seat { session, identity, other_sites: others }))
    }

    /// It needs no word from the homepage.
    pub async fn sign_out(&self, site: Option<&str>, visitor: &Visitor) -> Result<(), Problem> {
        let Some((session, _)) = self.session(site, visitor).await? else { return Ok(()) };
        let mut db = self.signin.store.write().await?;
        db.delete_session(&session.site, &session.id).await?;
        Ok(db.commit().await?)
    }

    async fn session(
        &self,
        wanted: Option<&str>,
        visitor: &Visitor,
    ) -> Result<Option<(Session, Vec<SiteUrl>)>, Problem> {
        let mut sessions = self.signin.sessions(visitor).await?;
        let wanted = wanted.map(SiteUrl::parse);
        let index = sessions
            .iter()
            .position(|session| wanted.as_ref().is_none_or(|wanted| wanted.as_ref() == Ok(&session.site)));
        Ok(index.map(|index| (sessions.remove(index), sessions.into_iter().map(|other| other.site).collect())))
    }
}
