//! Trust rule 3: which IndieAuth server a page names.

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
pub enum Named<'a> {
    Nobody,
    Us,
    Other(&'a Url),
}

impl ServerLinks {
    pub(super) fn new(links: &Links) -> Self {
        let [metadata, authorization_endpoint, token_endpoint] =
            ["indieauth-metadata", "authorization_endpoint", "token_endpoint"].map(|rel| links.declared(rel).next());
        Self { metadata, authorization_endpoint, token_endpoint }
    }

    /// The metadata link decides, as it does for apps that know both kinds.
    pub fn named(&self, issuer: &Issuer) -> Named<'_> {
        match self.metadata.as_ref().or(self.authorization_endpoint.as_ref()) {
            None => Named::Nobody,
            Some(url) if is_ours(url, issuer) => Named::Us,
            Some(url) => Named::Other(url),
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
