//! Trust rule 3: which IndieAuth server a page names.

use serde::{Deserialize, Serialize};
use url::Url;

use super::links::Links;
use crate::values::Issuer;

/// A page's first link of each kind (IndieAuth §4.1).
#[derive(Clone, Debug, Default)]
pub struct ServerLinks {
    pub metadata: Option<Url>,
    pub authorization_endpoint: Option<Url>,
    pub token_endpoint: Option<Url>,
}

#[derive(Debug, PartialEq)]
pub enum Named {
    Nobody,
    Us,
    Other(ServerLink),
}

/// The link by which a page names its server.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ServerLink {
    Metadata(Url),
    Endpoint(Url),
}

impl ServerLink {
    pub fn url(&self) -> &Url {
        let (Self::Metadata(url) | Self::Endpoint(url)) = self;
        url
    }
}

impl ServerLinks {
    pub(super) fn new(links: &Links) -> Self {
        let [metadata, authorization_endpoint, token_endpoint] =
            ["indieauth-metadata", "authorization_endpoint", "token_endpoint"].map(|rel| links.declared(rel).next());
        Self { metadata, authorization_endpoint, token_endpoint }
    }

    /// The metadata link decides, as it does for apps that know both kinds.
    pub fn named(&self, issuer: &Issuer) -> Named {
        match self
            .metadata
            .clone()
            .map(ServerLink::Metadata)
            .or(self.authorization_endpoint.clone().map(ServerLink::Endpoint))
        {
            None => Named::Nobody,
            Some(link) if is_ours(link.url(), issuer) => Named::Us,
            Some(link) => Named::Other(link),
        }
    }

    /// Which of [`Issuer::link_lines`] the page lacks, or points elsewhere.
    pub fn missing_lines(&self, issuer: &Issuer) -> Vec<String> {
        let links = [&self.metadata, &self.authorization_endpoint, &self.token_endpoint];
        let is_missing = |link: &Option<Url>| !link.as_ref().is_some_and(|url| is_ours(url, issuer));
        links.into_iter().zip(issuer.link_lines()).filter(|(link, _)| is_missing(link)).map(|(_, line)| line).collect()
    }
}

pub fn is_ours(url: &Url, issuer: &Issuer) -> bool {
    let route = url.path().strip_prefix(issuer.path());
    let is_route = matches!(route, Some(Issuer::METADATA | "authorize" | "auth" | "token"))
        || url.path() == issuer.rfc_8414_path();
    is_route && url.origin() == issuer.url().origin()
}
