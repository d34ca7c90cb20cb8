//! From an email address to its site. A source only claims; the site's own page decides.

mod eaut;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod mapping;
mod race;
mod report;
mod resolution;
mod webfinger;
mod xrds;

use std::sync::Arc;

use serde::Serialize;
use tokio::time::Instant;

pub use mapping::map_address;
pub use report::Report;
pub use resolution::Resolution;
pub use xrds::document_for_our_service;

use crate::discovery::HomepageReader;
use crate::discovery::html::Parser;
use crate::mailhttps::{Directory, PublishedProfile};
use crate::net::Fetcher;
use crate::values::{Address, MailAddress, SiteUrl};
use eaut::Eaut;

const MOST_CANDIDATES: usize = 8;

/// In the order in which they are preferred.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Source {
    MailHttps,
    Webfinger,
    Eaut,
    Domain,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Asker {
    /// A person who is waiting, and needs no word from the sources that cannot win.
    SigningIn,
    Public,
    /// Holds the server's key anyway, so only this one is told of a sealed address.
    Operator,
}

/// What one source says.
#[derive(Default)]
struct Claims {
    sites: Vec<SiteUrl>,
    /// What it passed over, and why.
    notes: Vec<String>,
    profile: Option<PublishedProfile>,
}

impl Claims {
    fn add(&mut self, site: SiteUrl) {
        if self.sites.len() < MOST_CANDIDATES && !self.sites.contains(&site) {
            self.sites.push(site);
        }
    }

    fn add_url(&mut self, url: &str) {
        match SiteUrl::parse(url) {
            Ok(site) => self.add(site),
            Err(why) => self.note(format!("{} is no homepage: {why}.", crate::values::text::one_line(url, 120))),
        }
    }

    fn note(&mut self, note: String) {
        if self.notes.len() < 2 * MOST_CANDIDATES {
            self.notes.push(note);
        }
    }
}

pub struct Resolver {
    fetcher: Arc<Fetcher>,
    homepages: Arc<HomepageReader>,
    directory: Arc<Directory>,
    eaut: Eaut,
}

impl Resolver {
    pub fn new(
        fetcher: Arc<Fetcher>,
        parser: Arc<Parser>,
        homepages: Arc<HomepageReader>,
        directory: Arc<Directory>,
    ) -> Self {
        Self { eaut: Eaut::new(fetcher.clone(), parser), fetcher, homepages, directory }
    }

    async fn ask(&self, source: Source, address: &Address, deadline: Instant) -> Claims {
        let mut claims = Claims::default();
        match source {
            Source::MailHttps => match MailAddress::of(address) {
                Ok(address) => {
                    let published = self.directory.profile(&address, deadline, &mut claims.notes).await;
                    published
                        .iter()
                        .flat_map(|published| published.profile.websites())
                        .for_each(|site| claims.add(site));
                    claims.profile = published;
                }
                Err(why) => claims.note(format!("It was not asked, since {why}.")),
            },
            Source::Webfinger => webfinger::ask(&self.fetcher, address, deadline, &mut claims).await,
            Source::Eaut => self.eaut.ask(address, deadline, &mut claims).await,
            Source::Domain => claims.add_url(address.domain()),
        }
        claims
    }
}
