//! Reading a homepage: the one code behind a sign-in, `/setup` and `homevouch check`.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, timeout_at};

use super::dns_proof::{self, Verdict};
use super::html::{self, LARGEST_PAGE, Parser, Source};
use super::inspection::Reading;
use super::named_server::Named;
use super::page::Page;
use super::{Contact, Inspection, Seals, clues, identity, problems};
use crate::net::{DEADLINE, Dns, DnsError, FetchError, Fetcher, HopKind, Reply, Walk};
use crate::settings::{AllowedSites, DnsProof};
use crate::values::{Problem, SiteUrl};

const ACCEPT: &str = "text/html,application/xhtml+xml;q=0.9,*/*;q=0.1";

pub struct HomepageReader {
    pub fetcher: Arc<Fetcher>,
    pub dns: Arc<dyn Dns>,
    pub parser: Arc<Parser>,
    pub seals: Seals,
    pub allowed_sites: AllowedSites,
    pub dns_proof: DnsProof,
}

impl HomepageReader {
    pub async fn inspect(&self, typed: &SiteUrl) -> Inspection {
        self.inspect_until(typed, Instant::now() + DEADLINE).await
    }

    /// Boxed, since most steps that could read a homepage do not, and its state would be part of theirs.
    pub async fn inspect_until(&self, typed: &SiteUrl, deadline: Instant) -> Inspection {
        Box::pin(self.read(typed, deadline)).await
    }

    async fn read(&self, typed: &SiteUrl, deadline: Instant) -> Inspection {
        if let Err(problem) = self.admit(typed) {
            return self.without_network(typed, Err(problem));
        }
        let mut walk = self.fetcher.walk(typed.url(), ACCEPT, deadline);
        let mut certificate = None;
        let (reading, early_records) = {
            let fetching = self.follow(&mut walk, &mut certificate, deadline);
            let looking_up = self.records(typed, deadline);
            tokio::pin!(fetching, looking_up);
            // The record is asked for beside the page, but is not waited for if the page fails or moves.
            tokio::select! {
                records = &mut looking_up => (fetching.await, Some(records)),
                reading = &mut fetching => match &reading {
                    Ok(found) if found.me.host() == typed.host() => (reading, Some(looking_up.await)),
                    _ => (reading, None),
                },
            }
        };
        let mut dns = Verdict::NotAsked;
        if let Ok(Reading { me, page, .. }) = &reading {
            let records = match early_records {
                Some(records) if me.host() == typed.host() => records,
                _ => self.records(me, deadline).await,
            };
            dns = match page.server.named(&self.seals.issuer) {
                Named::Other(link) => dns_proof::judge(
                    self.dns_proof,
                    records,
                    |issuer| *issuer != self.seals.issuer && link.url().as_str().starts_with(issuer.as_str()),
                    None,
                ),
                _ => dns_proof::judge(
                    self.dns_proof,
                    records,
                    |issuer| *issuer == self.seals.issuer,
                    page.choice.contact().map(Contact::address),
                ),
            };
        }
        Inspection { hops: walk.hops().to_vec(), certificate, dns, ..self.without_network(typed, reading) }
    }

    /// A page from disk, as if `site` served it with no charset header.
    pub async fn inspect_saved(&self, site: &SiteUrl, bytes: Vec<u8>) -> Inspection {
        let reading = async {
            self.admit(site)?;
            if bytes.len() > LARGEST_PAGE {
                return Err(problems::fetch(site.url(), &FetchError::TooLarge(LARGEST_PAGE)));
            }
            let source = Source { url: site.url().clone(), media_type: Some(mime::TEXT_HTML), bytes };
            self.parse(source, Vec::new(), site.clone(), Instant::now() + DEADLINE).await
        };
        self.without_network(site, reading.await)
    }

    fn without_network(&self, typed: &SiteUrl, reading: Result<Reading, Problem>) -> Inspection {
        let issuer = self.seals.issuer.clone();
        Inspection {
            issuer,
            typed: typed.clone(),
            hops: Vec::new(),
            certificate: None,
            reading,
            dns: Verdict::NotAsked,
        }
    }

    fn admit(&self, site: &SiteUrl) -> Result<(), Problem> {
        if self.allowed_sites.allows(site) { Ok(()) } else { Err(problems::not_allowed(site)) }
    }

    /// Follows redirects and refreshes to the page that has the last word.
    async fn follow(
        &self,
        walk: &mut Walk<'_>,
        certificate: &mut Option<Vec<u8>>,
        deadline: Instant,
    ) -> Result<Reading, Problem> {
        loop {
            let reply = walk.arrive().await.map_err(|error| problems::fetch(walk.position(), &error))?;
            *certificate = reply.certificate();
            let url = walk.position().clone();
            if !(200..300).contains(&reply.status()) {
                return Err(problems::status(&url, reply.status(), challenge_in(reply).await));
            }
            let identity = identity::after(walk.start(), walk.hops());
            let me = SiteUrl::parse(identity.as_str()).map_err(|why| problems::moved_to_invalid_site(identity, why))?;
            self.admit(&me)?;

            let (media_type, link_headers) = (reply.media_type(), reply.header("link").collect());
            html::check_media_type(media_type.as_ref()).map_err(|error| problems::html(&url, &error))?;
            let bytes = reply.body(LARGEST_PAGE).await.map_err(|error| problems::fetch(&url, &error))?;
            let reading =
                self.parse(Source { url: url.clone(), media_type, bytes }, link_headers, me, deadline).await?;

            let has_own_server = matches!(reading.page.server.named(&self.seals.issuer), Named::Other(_));
            match &reading.page.forward {
                Some(target) if !has_own_server && reading.bot_challenge.is_none() => {
                    walk.redirect(HopKind::MetaRefresh, target).map_err(|error| problems::fetch(&url, &error))?;
                }
                _ => return Ok(reading),
            }
        }
    }

    async fn parse(
        &self,
        source: Source<impl AsRef<[u8]> + Send + 'static>,
        link_headers: Vec<String>,
        me: SiteUrl,
        deadline: Instant,
    ) -> Result<Reading, Problem> {
        let (url, seals) = (source.url.clone(), self.seals.clone());
        let start = source.bytes.as_ref().chunks(clues::CHALLENGE_SIZE).next().unwrap_or_default().to_vec();
        let reading = self.parser.read(source, deadline, move |document| {
            let page = Page::read(document, &link_headers, &me, &seals);
            let bot_challenge = page.choice.contact().is_none().then(|| clues::bot_challenge(&start)).flatten();
            Reading { me, page, bot_challenge }
        });
        reading.await.map_err(|error| problems::html(&url, &error))
    }

    async fn records(&self, site: &SiteUrl, deadline: Instant) -> Result<Vec<String>, DnsError> {
        if self.dns_proof == DnsProof::Off {
            return Ok(Vec::new());
        }
        let answer = timeout_at(deadline, self.dns.texts(&dns_proof::name(site))).await;
        answer.unwrap_or_else(|_| Err(DnsError("the name server did not answer in time".into())))
    }
}

/// The status is the answer already, so the body of an error gets little patience.
async fn challenge_in(reply: Reply) -> Option<&'static str> {
    if reply.header("cf-mitigated").next().is_some() {
        return Some("Cloudflare");
    }
    let body = reply.impatient(Duration::from_secs(1)).body(crate::net::SMALL_BODY).await.ok()?;
    clues::bot_challenge(body.as_ref())
}
