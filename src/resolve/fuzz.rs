//! The fuzz target of what sources say, and of the mapping service's query.

#![expect(clippy::unwrap_used, reason = "a target fails by panicking")]

use super::xrds::{self, Service};
use super::{Claims, MOST_CANDIDATES, map_address, webfinger};
use crate::values::{Address, EautTemplate, Issuer, text};

pub fn sources(input: &[u8]) {
    let template = EautTemplate::parse("https://{username}.club.test/").unwrap();
    let (issuer, ada) = (Issuer::parse("https://auth.test/").unwrap(), Address::parse("a/d.a@club.test").unwrap());
    for service in xrds::parse(input).unwrap_or_default() {
        if let Service::Template(text) = service
            && let Some(url) = EautTemplate::parse(&text).ok().and_then(|template| template.fill(&ada))
        {
            assert!(matches!(url.scheme(), "http" | "https"), "{url}");
        }
    }
    let mut claims = Claims::default();
    webfinger::pages(&serde_json::from_slice(input).unwrap_or_default()).for_each(|page| claims.add_url(page));
    assert!(claims.sites.len() <= MOST_CANDIDATES && !claims.notes.concat().contains(text::is_hidden));
    if let Ok(url) = map_address(&String::from_utf8_lossy(input), &[("club.test".into(), template)].into(), &issuer) {
        let parent = url.host_str().and_then(|host| host.split_once('.')).map(|(_, parent)| parent);
        assert!(url == *issuer.url() || (parent == Some("club.test") && url.path() == "/"), "{url}");
    }
}
