//! What an app publishes at its `client_id` (IndieAuth §4.2).

use std::sync::Arc;
use std::time::Duration;

use moka::future::Cache;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::time::Instant;
use url::Url;

use super::html::{Document, LARGEST_PAGE, Parser, Source};
use super::links::Links;
use super::{identity, microformats};
use crate::net::{Cacheable, DEADLINE, Fetcher, SMALL_BODY, cache};
use crate::values::{ClientId, RedirectUri, is_loopback, text};

const ACCEPT: &str = "application/json,text/html;q=0.9,*/*;q=0.1";
/// How long a person waits for a page that only adds a name and a logo.
const PATIENCE: Duration = Duration::from_secs(2);
const MOST_REDIRECT_URIS: usize = 100;

/// What an app says of itself. Nobody has checked it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ClientClaims {
    pub name: Option<String>,
    pub logo: Option<Url>,
}

pub(super) struct ClientPage {
    pub claims: ClientClaims,
    pub redirect_uris: Vec<RedirectUri>,
}

/// A page, or why there is none, in words that follow "because".
type Fetched = Result<Arc<ClientPage>, String>;

pub struct ClientReader {
    fetcher: Arc<Fetcher>,
    parser: Arc<Parser>,
    cache: Cache<Url, Fetched>,
}

impl ClientReader {
    pub fn new(fetcher: Arc<Fetcher>, parser: Arc<Parser>) -> Self {
        Self { fetcher, parser, cache: cache() }
    }

    /// The app's claims, or none if its page is down or slow.
    pub async fn claims(&self, client: &Url) -> ClientClaims {
        let fetching = async { Box::pin(self.fetch(client, PATIENCE)).await };
        let fetched = self.cache.get_with_by_ref(client, fetching).await;
        fetched.map(|page| page.claims.clone()).unwrap_or_default()
    }

    /// The app's claims if it publishes `redirect_uri`, or else why we think that it does not.
    pub async fn claims_if_published(&self, client: &Url, redirect_uri: &RedirectUri) -> Result<ClientClaims, String> {
        let check = |fetched: Fetched| {
            let page = fetched?;
            match page.redirect_uris.iter().any(|published| redirect_uri.matches(published)) {
                true => Ok(page.claims.clone()),
                false => Err("its page does not list it".to_owned()),
            }
        };
        if let Some(Ok(claims)) = self.cache.get(client).await.map(check) {
            return Ok(claims);
        }
        // A refusal never rests on the cache: the developer may just have published the URI.
        let fetched = Box::pin(self.fetch(client, DEADLINE)).await;
        self.cache.insert(client.clone(), fetched.clone()).await;
        check(fetched)
    }

    async fn fetch(&self, client: &Url, patience: Duration) -> Fetched {
        if is_loopback(client) {
            return Err("an app on loopback has no page that we can read".into());
        }
        let unread = |error: &dyn std::fmt::Display| format!("its page could not be read: {error}");
        let deadline = Instant::now() + patience;
        let mut walk = self.fetcher.walk(client, ACCEPT, deadline);
        let reply = walk.arrive().await.and_then(|reply| reply.successful()).map_err(|error| unread(&error))?;
        // Through an open redirector, a stranger's page would speak under a trusted host's name.
        if !identity::answers_for(walk.start(), walk.hops()) {
            return Err("its page redirects to another site".into());
        }
        let (media_type, link_headers) = (reply.media_type(), reply.header("link").collect::<Vec<_>>());
        let bytes = reply.body(LARGEST_PAGE).await.map_err(|error| unread(&error))?;
        let url = walk.position().clone();
        // Static hosts serve a JSON file under whatever type they guess.
        let json = (bytes.as_ref().len() <= SMALL_BODY).then(|| text::decode_plain(bytes.as_ref(), ""));
        let page = match json.and_then(|json| serde_json::from_str::<Value>(&json).ok()) {
            Some(metadata) => from_metadata(&metadata, client, &url)?,
            None => {
                let reading = self.parser.read(Source { url, media_type, bytes }, deadline, move |document| {
                    from_html(document, &link_headers)
                });
                reading.await.map_err(|error| unread(&error))?
            }
        };
        Ok(Arc::new(page))
    }
}

pub(super) fn from_metadata(metadata: &Value, client: &Url, url: &Url) -> Result<ClientPage, String> {
    if metadata["client_id"].as_str().and_then(|id| ClientId::parse(id).ok()).as_ref().and_then(ClientId::url)
        != Some(client)
    {
        return Err("its metadata has another client_id".into());
    }
    let resolve = |value: &Value| url.join(value.as_str()?).ok();
    let redirect_uris = metadata["redirect_uris"].as_array().into_iter().flatten().filter_map(resolve);
    Ok(ClientPage::new(metadata["client_name"].as_str(), resolve(&metadata["logo_uri"]), redirect_uris))
}

pub(super) fn from_html(document: &Document, link_headers: &[String]) -> ClientPage {
    let app = microformats::items(document, &["h-app", "h-x-app"]).next();
    let logo = app.as_ref().and_then(|app| app.picture("u-logo").or_else(|| app.picture("u-photo")));
    ClientPage::new(
        app.and_then(|app| app.name()).as_deref(),
        logo,
        Links::new(document, link_headers).declared("redirect_uri"),
    )
}

impl ClientPage {
    fn new(name: Option<&str>, logo: Option<Url>, redirect_uris: impl Iterator<Item = Url>) -> Self {
        let name = name.map(|name| text::one_line(name, 80)).filter(|name| !name.is_empty());
        let logo = logo.filter(|logo| matches!(logo.scheme(), "http" | "https") && logo.as_str().len() <= 1_000);
        let redirect_uris =
            redirect_uris.filter_map(|url| RedirectUri::parse(url.as_str()).ok()).take(MOST_REDIRECT_URIS).collect();
        Self { claims: ClientClaims { name, logo }, redirect_uris }
    }
}

impl Cacheable for Fetched {
    fn is_miss(&self) -> bool {
        self.is_err()
    }

    fn extra_bytes(&self) -> usize {
        self.iter().flat_map(|page| &page.redirect_uris).map(|uri| uri.as_str().len()).sum()
    }
}
