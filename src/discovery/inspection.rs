//! What one reading of a homepage saw, whether or not it can sign in.

use super::dns_proof::Verdict;
use super::named_server::Named;
use super::page::Page;
use super::{Contact, Delegating, Homepage, Site, problems};
use crate::net::Hop;
use crate::values::{Address, Issuer, Problem, Profile, SiteUrl};

pub struct Inspection {
    pub(super) issuer: Issuer,
    pub(super) typed: SiteUrl,
    pub(super) hops: Vec<Hop>,
    pub(super) certificate: Option<Vec<u8>>,
    pub(super) reading: Result<Reading, Problem>,
    pub(super) dns: Verdict,
}

/// A page that arrived and was parsed.
pub(super) struct Reading {
    pub me: SiteUrl,
    pub page: Page,
    pub bot_challenge: Option<&'static str>,
}

impl Inspection {
    /// The identity, if the page could be read.
    pub fn me(&self) -> Option<&SiteUrl> {
        self.reading.as_ref().ok().map(|reading| &reading.me)
    }

    pub fn contact(&self) -> Option<&Contact> {
        self.reading.as_ref().ok()?.page.choice.contact()
    }

    /// The site, or the first thing that stops a sign-in with it.
    pub fn site(&self) -> Result<Site, Problem> {
        let reading @ Reading { me, page, .. } = self.reading.as_ref().map_err(Problem::clone)?;
        let profile =
            page.card.clone().unwrap_or_else(|| Profile { url: Some(me.url().clone()), ..Profile::default() });
        let names_this_server = match page.server.named(&self.issuer) {
            Named::Other(server) => {
                let problem = problems::dns_for_other_server(&self.dns, me, &server, &self.issuer);
                let is_bound_by_dns = matches!(self.dns, Verdict::Matches { .. });
                let site = Delegating { me: me.clone(), profile, server, is_bound_by_dns };
                return problem.map_or(Ok(Site::Delegating(site)), Err);
            }
            named => named == Named::Us,
        };
        let contact = page.choice.contact().ok_or_else(|| problems::no_usable_address(reading))?;
        if let Some(problem) = problems::dns(&self.dns, me, &self.issuer, Some(contact)) {
            return Err(problem);
        }
        Ok(Site::Mailable(Homepage {
            me: me.clone(),
            contact: contact.clone(),
            names_this_server,
            profile,
            mail_agent: page.mail_agent.clone(),
        }))
    }

    /// The same for whatever only this server can do.
    pub fn homepage(&self) -> Result<Homepage, Problem> {
        match self.site()? {
            Site::Mailable(homepage) => Ok(homepage),
            Site::Delegating(site) => Err(site.problem(&self.issuer)),
        }
    }

    /// Whether the page still stands by `address`. Only a page that arrived whole gives a definite answer.
    pub fn listing(&self, address: &Address) -> Listing {
        let Some(Reading { page, .. }) = self.reading.as_ref().ok().filter(|reading| reading.bot_challenge.is_none())
        else {
            return Listing::Unknown;
        };
        match (
            page.choice.contact().is_some_and(|contact| contact.address() == address),
            page.server.named(&self.issuer),
        ) {
            (true, Named::Us) => Listing::WithThisServer,
            (true, Named::Nobody) => Listing::WithNoServer,
            _ => Listing::Dropped,
        }
    }
}

#[derive(PartialEq)]
pub enum Listing {
    WithThisServer,
    WithNoServer,
    /// The page lists another address or none, or names another server.
    Dropped,
    Unknown,
}
