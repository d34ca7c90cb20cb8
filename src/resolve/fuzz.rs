//! The fuzz target of what sources say, and of the mapping service's query.

use super::xrds::{self, Service};
use super::{map_address, webfinger};
use crate::values::{Address, EautTemplate, Issuer};

pub fn sources(input: &[u8]) {
    let template = EautTemplate::parse("https://{username}.club.test/");
    let (Ok(template), Ok(issuer), Ok(ada)) =
        (template, Issuer::parse("https://auth.test/"), Address::parse("a/d.a@club.test"))
    else {
        return;
    };
    for service in xrds::parse(input).unwrap_or_default() {
        if let Service::Template(text) = service
            && let Some(url) = EautTemplate::parse(&text).ok().and_then(|template| template.fill(&ada))
        {
            assert!(matches!(url.scheme(), "http" | "https"), "{url}");
        }
    }
    if let Ok(description) = serde_json::from_slice(input) {
        assert!(webfinger::pages(&description).all(|page| page.len() < input.len()));
    }
    if let Ok(url) = map_address(&String::from_utf8_lossy(input), &[("club.test".into(), template)].into(), &issuer) {
        let parent = url.host_str().and_then(|host| host.split_once('.')).map(|(_, parent)| parent);
        assert!(url == *issuer.url() || (parent == Some("club.test") && url.path() == "/"), "{url}");
    }
}
