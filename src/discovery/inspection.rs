//! What one reading of a homepage saw, whether or not it can sign in.

use super::dns_proof::Verdict;
use super::named_server::Named;
use super::page::Page;
use super::{Contact, Homepage, problems};
use crate::net::Hop;
use crate::values::{Issuer, Problem, Profile, SiteUrl};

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

    /// The homepage, or the first thing that stops a sign-in with it.
    pub fn homepage(&self) -> Result<Homepage, Problem> {
        let reading @ Reading { me, page, .. } = self.reading.as_ref().map_err(Problem::clone)?;
        let names_this_server = match page.server.named(&self.issuer) {
            Named::Other(server) => return Err(problems::other_server(me, server, &self.issuer)),
            named => named == Named::Us,
        };
        let contact = page.choice.contact().ok_or_else(|| problems::no_usable_address(reading))?;
        if let Some(problem) = problems::dns(&self.dns, me, &self.issuer, Some(contact)) {
            return Err(problem);
        }
        let profile =
            page.card.clone().unwrap_or_else(|| Profile { url: Some(me.url().clone()), ..Profile::default() });
        Ok(Homepage {
            me: me.clone(),
            contact: contact.clone(),
            names_this_server,
            profile,
            mail_agent: page.mail_agent.clone(),
        })
    }
}
