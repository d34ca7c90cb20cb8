//! The fuzz targets of what a homepage and its DNS record say.

use std::sync::Arc;
use std::time::Instant;

use super::dns_proof::{self, Verdict};
use super::html::{Document, Source};
use super::inspection::Reading;
use super::page::Page;
use super::{Inspection, Seals, Site, link_header, mailto};
use crate::clock::HOUR;
use crate::keys::Keys;
use crate::settings::DnsProof;
use crate::values::fuzz::{stable, survives_json};
use crate::values::{Address, Issuer, Secret, SiteUrl, text};

/// The first two lines are the `Content-Type` and `Link` headers, and the rest is the body.
pub fn page(input: &[u8]) {
    let mut parts = input.splitn(3, |&byte| byte == b'\n');
    let [media_type, link] = [(); 2].map(|()| String::from_utf8_lossy(parts.next().unwrap_or_default()).into_owned());
    let (Ok(me), Ok(issuer)) = (SiteUrl::parse("ada.test"), Issuer::parse("https://auth.test/")) else { return };
    let source =
        Source { url: me.url().clone(), media_type: media_type.parse().ok(), bytes: parts.next().unwrap_or_default() };
    let Ok(document) = Document::parse(&source, Instant::now() + HOUR) else { return };

    let seals = Seals { issuer: issuer.clone(), keys: Arc::new(Keys::new(&Secret::new(""))) };
    let reading =
        Ok(Reading { page: Page::read(&document, &[link], &me, &seals), me: me.clone(), bot_challenge: None });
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

pub fn link(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    assert!(link_header::parse(&text).iter().all(|(target, _)| text.contains(target)));
    // The link that we advise must be read as the address that it was made for.
    for address in mailto::parse(&text).into_iter().flatten().chain(Address::parse(&text)) {
        assert!(mailto::parse(&mailto::link_to(&address)) == Some(Ok(address)), "{text:?}");
    }
}

pub fn dns_record(input: &[u8]) {
    let (text, Ok(eve)) = (String::from_utf8_lossy(input), Address::parse("eve@mail.test")) else { return };
    let is_named =
        |issuer: &Issuer| stable(issuer.as_str(), Issuer::parse).is_some_and(|ours| ours.host() == "auth.test");
    let verdict =
        dns_proof::judge(DnsProof::Required, Ok(text.lines().map(String::from).collect()), is_named, Some(&eve));
    assert!(!matches!(verdict, Verdict::Absent | Verdict::Matches { binds_address: true }), "{text:?} lets anybody in");
}
