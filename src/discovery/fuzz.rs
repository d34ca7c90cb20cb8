//! The fuzz targets of what a homepage, an app's page and a DNS record say.

#![expect(clippy::unwrap_used, reason = "a target fails by panicking")]

use std::sync::Arc;
use std::time::Instant;

use super::client::{self, ClientPage};
use super::dns_proof::{self, Verdict};
use super::html::{Document, Source};
use super::inspection::Reading;
use super::page::Page;
use super::{Inspection, Seals, Site, clues, link_header, mailto};
use crate::clock::HOUR;
use crate::keys::Keys;
use crate::settings::DnsProof;
use crate::values::fuzz::{stretched, survives_json};
use crate::values::{Address, Issuer, Secret, SiteUrl, text};

/// The first two lines are the `Content-Type` and `Link` headers, and the rest is the body.
pub fn page(input: &[u8]) {
    let input = stretched(input);
    let mut parts = input.splitn(3, |&byte| byte == b'\n');
    let [media_type, link] = [(); 2].map(|()| String::from_utf8_lossy(parts.next().unwrap_or_default()).into_owned());
    let (me, issuer) = (SiteUrl::parse("ada.test").unwrap(), Issuer::parse("https://auth.test/").unwrap());
    let (bytes, links) = (parts.next().unwrap_or_default(), [link]);
    let source = Source { url: me.url().clone(), media_type: media_type.parse().ok(), bytes };
    let Ok(document) = Document::parse(&source, Instant::now() + HOUR) else { return };
    check_client(&client::from_html(&document, &links));

    let seals = Seals { issuer: issuer.clone(), keys: Arc::new(Keys::new(&Secret::new(""))) };
    let page = Page::read(&document, &links, &me, &seals);
    let reading = Ok(Reading { page, me: me.clone(), bot_challenge: clues::bot_challenge(bytes) });
    let inspection =
        Inspection { issuer, typed: me, hops: Vec::new(), certificate: None, reading, dns: Verdict::Absent };
    for finding in inspection.findings() {
        assert!(!finding.to_string().contains(|c| c != '\n' && text::is_hidden(c)), "{finding:?}");
    }
    match inspection.site() {
        Ok(Site::Mailable(homepage)) => {
            let profile = homepage.profile();
            assert!(profile.url.iter().chain(&profile.photo).all(|url| matches!(url.scheme(), "http" | "https")));
            survives_json(&homepage);
        }
        Ok(Site::Delegating(site)) => survives_json(&site),
        Err(problem) => assert!(!problem.cause.contains(text::is_hidden), "{problem:?}"),
    }
}

pub fn client_metadata(input: &[u8]) {
    let (metadata, url) = (serde_json::from_slice(input).unwrap_or_default(), "https://app.test/".parse().unwrap());
    client::from_metadata(&metadata, &url, &url).iter().for_each(check_client);
}

fn check_client(ClientPage { claims, redirect_uris }: &ClientPage) {
    assert!(claims.name.iter().all(|name| !name.contains(text::is_hidden)));
    assert!(claims.logo.iter().all(|logo| matches!(logo.scheme(), "http" | "https")));
    assert!(redirect_uris.iter().all(|uri| !uri.as_str().starts_with("javascript:")));
    survives_json(claims);
    survives_json(redirect_uris);
}

pub fn link(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    // A whole link in front changes nothing about those that follow.
    let links = link_header::parse(&format!("<a>; rel=me, {text}"));
    assert_eq!(links[1..], link_header::parse(&text));
    // The link that we advise must be read as the address that it was made for.
    for address in mailto::parse(&text).into_iter().flatten().chain(Address::parse(&text)) {
        assert!(mailto::parse(&mailto::link_to(&address)) == Some(Ok(address)), "{text:?}");
    }
}

pub fn dns_record(input: &[u8]) {
    let (text, eve) = (String::from_utf8_lossy(input), Address::parse("eve@mail.test").unwrap());
    let judge = |is_named: fn(&Issuer) -> bool| {
        dns_proof::judge(DnsProof::Optional, Ok(text.lines().map(String::from).collect()), is_named, Some(&eve))
    };
    let (for_any, for_none) = (judge(|_| true), judge(|_| false));
    assert_ne!(for_any, Verdict::Matches { binds_address: true }, "{text:?} passes for another address");
    assert_eq!(for_none, if for_any == Verdict::Absent { Verdict::Absent } else { Verdict::OtherIssuer });
}
