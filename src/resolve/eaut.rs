//! Email Address to URL Transformation as a source.

use std::sync::Arc;

use futures_util::future::join_all;
use moka::future::Cache;
use reqwest::Method;
use tokio::time::Instant;
use url::Url;

use super::xrds::{self, LARGEST_DOCUMENT, Service};
use super::{Claims, MOST_CANDIDATES};
use crate::discovery::html::{LARGEST_PAGE, Parser, Source};
use crate::net::{Cacheable, Fetcher, cache, step_deadline};
use crate::values::{Address, EautTemplate, text};

const ACCEPT: &str = "application/xrds+xml";
const LOCATION: &str = "x-xrds-location";

type Tried<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

pub struct Eaut {
    fetcher: Arc<Fetcher>,
    parser: Arc<Parser>,
    domains: Cache<String, Discovered>,
}

#[derive(Clone, Default)]
struct Discovered {
    services: Vec<Service>,
    notes: Vec<String>,
}

impl Cacheable for Discovered {
    fn is_miss(&self) -> bool {
        self.services.is_empty()
    }

    fn extra_bytes(&self) -> usize {
        self.services.iter().map(|(Service::Template(uri) | Service::Mapping(uri))| uri.len()).sum()
    }
}

impl Eaut {
    pub fn new(fetcher: Arc<Fetcher>, parser: Arc<Parser>) -> Self {
        Self { fetcher, parser, domains: cache() }
    }

    pub async fn ask(&self, address: &Address, deadline: Instant, claims: &mut Claims) {
        let Discovered { services, notes } =
            self.domains.get_with_by_ref(address.domain(), self.discover(address.domain(), deadline)).await;
        claims.notes = notes;
        let results =
            join_all(services.iter().map(|service| self.transform(service, address, step_deadline(deadline)))).await;
        for (Service::Template(uri) | Service::Mapping(uri), result) in services.iter().zip(results) {
            match result {
                Ok(url) => claims.add_url(url.as_str()),
                Err(why) => claims.note(format!("The service {} was passed over: {why}.", text::one_line(uri, 120))),
            }
        }
    }

    async fn discover(&self, domain: &str, deadline: Instant) -> Discovered {
        let mut discovered = Discovered::default();
        for (host, deadline) in [(domain.to_owned(), step_deadline(deadline)), (format!("www.{domain}"), deadline)] {
            match self.services_at(&host, deadline).await {
                Ok(services) => {
                    discovered.services = services.into_iter().take(MOST_CANDIDATES).collect();
                    break;
                }
                Err(why) => discovered.notes.push(format!("{host} gave no XRDS document: {why}.")),
            }
        }
        discovered
    }

    /// Yadis: the root is the document, or points to it with a header or a `meta`.
    async fn services_at(&self, host: &str, deadline: Instant) -> Tried<Vec<Service>> {
        let mut walk = self.fetcher.walk(&Url::parse(&format!("https://{host}/"))?, ACCEPT, deadline);
        let reply = walk.arrive().await?.successful()?;
        let (url, media_type, in_header) = (walk.position(), reply.media_type(), reply.header(LOCATION).next());
        let location = match (in_header, media_type.as_ref().map(mime::Mime::essence_str)) {
            (Some(location), _) => location,
            (None, Some(ACCEPT | "application/xml" | "text/xml")) => {
                return Ok(xrds::parse(reply.body(LARGEST_DOCUMENT).await?.as_ref())?);
            }
            (None, _) => {
                let page = Source { url: url.clone(), media_type, bytes: reply.body(LARGEST_PAGE).await? };
                self.parser
                    .read(page, deadline, |page| page.http_equiv(LOCATION).map(String::from))
                    .await?
                    .ok_or("its page points to none")?
            }
        };
        Ok(xrds::parse(
            self.fetcher.document(&url.join(location.trim())?, ACCEPT, LARGEST_DOCUMENT, deadline).await?.as_ref(),
        )?)
    }

    async fn transform(&self, service: &Service, address: &Address, deadline: Instant) -> Tried<Url> {
        let mut url = match service {
            Service::Template(template) => {
                return Ok(EautTemplate::parse(template)?.fill(address).ok_or("the user name does not fit it")?);
            }
            Service::Mapping(endpoint) => Url::parse(endpoint)?,
        };
        url.query_pairs_mut().append_pair("email", address.as_str());
        let reply = self.fetcher.send(Method::GET, &url, deadline, |request| request).await?;
        match (reply.status(), reply.header("location").next()) {
            (300..400, Some(location)) => Ok(url.join(&location)?),
            (status, _) => Err(format!("it answered with status {status}, and not with a redirect").into()),
        }
    }
}
