//! What can be wrong with a homepage, in words for its owner.

use url::Url;

use super::choice::Reading as Link;
use super::dns_proof::{self, Verdict};
use super::html::HtmlError;
use super::inspection::Reading;
use super::{Contact, ServerLink, mailto};
use crate::net::FetchError;
use crate::values::{Address, BadUrl, Issuer, Problem, SiteUrl, text};

pub const SAMPLE_LINK: &str = r#"<link rel="me" href="mailto:you@example.com">"#;
const ADD_THE_LINK: &str = "Put this line in your homepage's <head>, with your own address, and publish the page.";

fn shown(url: &Url) -> String {
    text::one_line(url.as_str(), 120)
}

pub fn me_link(tag: &str, address: &Address) -> String {
    let start = format!(r#"<{tag} rel="me" href="{}">"#, mailto::link_to(address));
    if tag == "a" { start + "Email</a>" } else { start }
}

pub fn moved_to_invalid_site(url: &Url, why: BadUrl) -> Problem {
    let cause = format!("Your site redirects to {}, which cannot be an identity: {why}.", shown(url));
    Problem::new(
        "invalid-site",
        "Your site moves to an address that we cannot use",
        cause,
        "Serve the page at a plain domain name, on the usual HTTPS port.",
    )
}

pub fn not_allowed(site: &SiteUrl) -> Problem {
    let cause =
        format!("This server signs in only the sites that its operator lists, and {} is not one of them.", site.host());
    let cure = "Check the spelling, or ask the operator to add it to ALLOWED_SITES.";
    Problem::new("site-not-allowed", "This server is not for that site", cause, cure).with_status(403)
}

pub fn fetch(url: &Url, error: &FetchError) -> Problem {
    use FetchError::*;
    let (slug, title, cure) = match error {
        Busy => return Problem::unavailable("This server is loading too many pages at once."),
        Status(code) => return status(url, *code, None),
        NoSuchHost | Dns(_) => (
            "site-unreachable",
            "We cannot find your site",
            "Check the spelling, and that the domain has an A or AAAA record.",
        ),
        NoConnection | Broken | BadEncoding | BadRedirect => (
            "site-unreachable",
            "We cannot load your site",
            "Check that it is up, and that it opens in a browser with https:// in front.",
        ),
        Timeout => (
            "site-timeout",
            "Your site is too slow",
            "It has ten seconds. Check that it is up and that no firewall holds back our request, then try again.",
        ),
        Certificate(_) => (
            "site-certificate",
            "We cannot trust your site's certificate",
            "Renew or replace the certificate, and serve it with its whole chain.",
        ),
        PrivateAddress => (
            "site-private-address",
            "Your site is not on the public internet",
            "Give it a public address. For an intranet, this server's operator can list the network in \
             ALLOWED_NETWORKS.",
        ),
        InsecureRedirect => (
            "site-insecure-redirect",
            "Your site is served on plain HTTP only",
            "Anybody on the way could change such a page. Serve it on HTTPS, and remove the redirect to http://.",
        ),
        TooManyRedirects => (
            "site-redirect-loop",
            "Your site redirects too often",
            "Look for a loop in its redirects, or type the address where they end.",
        ),
        TooLarge(_) => {
            ("site-too-large", "Your homepage is too large", "Move inline images and scripts into files of their own.")
        }
    };
    Problem::new(slug, title, format!("We could not load {}: {error}.", shown(url)), cure)
}

pub fn status(url: &Url, code: u16, bot_challenge: Option<&str>) -> Problem {
    let answered = format!("{} answered with status {code}", shown(url));
    match bot_challenge {
        Some(service) => challenge("site-status", &format!("{answered} and"), service),
        None => {
            let cure = match code {
                404 | 410 => "Check the address, and that the page is published.",
                401 | 403 | 429 => {
                    "The page must be public. If a firewall guards it, let the user agent \"homevouch\" through."
                }
                _ => "Check that the page opens in a browser, then try again.",
            };
            Problem::new(
                "site-status",
                "Your site answered with an error",
                format!("{answered}, and not with a page."),
                cure,
            )
        }
    }
}

fn challenge(slug: &'static str, answered: &str, service: &str) -> Problem {
    let cause = format!("{answered} a bot challenge from {service}, which only a browser can pass.");
    let cure = "Turn the challenge off for your homepage, or let the user agent \"homevouch\" through. Apps that you \
                sign in to must read the page too.";
    Problem::new(slug, "A bot challenge hides your homepage", cause, cure)
}

pub fn html(url: &Url, error: &HtmlError) -> Problem {
    let (slug, title, cure) = match error {
        HtmlError::Timeout => return fetch(url, &FetchError::Timeout),
        HtmlError::NotHtml(_) => (
            "site-not-html",
            "That is not a web page",
            "Type the address of your homepage, and serve it with Content-Type: text/html.",
        ),
        HtmlError::TooDeep | HtmlError::TooIntricate => (
            "site-too-large",
            "Your homepage is too intricate",
            "Look for tags that a template opens and never closes.",
        ),
    };
    Problem::new(slug, title, format!("We could not read {}: {error}.", shown(url)), cure)
}

pub fn other_server(me: &SiteUrl, server: &Url, issuer: &Issuer) -> Problem {
    let cause = format!(
        "{} names {} as its IndieAuth server, so this one can only pass a sign-in on to it, and can grant nothing.",
        me.short(),
        shown(server)
    );
    let cure = "Use that server for this. Or, to move to this one, replace those links in your homepage with these.";
    Problem::new("other-server", "Your site uses another server", cause, cure).with_lines(issuer.link_lines())
}

pub fn server_not_named(me: &SiteUrl, issuer: &Issuer) -> Problem {
    let cause = format!(
        "The app asks for access to {}, but that page does not say that this server may grant any.",
        me.short()
    );
    let cure = "Put these lines in your homepage's <head>, and publish the page.";
    Problem::new("server-not-named", "Your site does not name this server", cause, cure).with_lines(issuer.link_lines())
}

/// The nearest miss among the page's links, or else the likeliest reason that there is none.
pub(super) fn no_usable_address(reading: &Reading) -> Problem {
    let site = reading.me.short();
    let candidates = reading.page.choice.candidates();
    let nearest = candidates.iter().min_by_key(|candidate| match candidate.reading {
        Link::Invalid(_) | Link::SealedForAnotherSite => 0,
        Link::LacksRelMe(_) => 1,
        Link::LacksMailto(_) => 2,
        Link::SomebodyElses => 3,
        Link::Usable(_) | Link::Elsewhere => 4,
    });
    let no_address = |cause: String, cure: &str| {
        Problem::new("no-address", "Your homepage needs an email link", cause, cure).with_lines([SAMPLE_LINK.into()])
    };
    match nearest.map(|candidate| (&candidate.reading, &candidate.href)) {
        Some((Link::Invalid(why), href)) => {
            let cause = format!("{site} has a rel=\"me\" link to {href}, which is no address that we can mail: {why}.");
            let cure = "Write the link like this, with your own address.";
            Problem::new("invalid-address", "The address on your homepage is not valid", cause, cure)
                .with_lines([SAMPLE_LINK.into()])
        }
        Some((Link::SealedForAnotherSite, _)) => {
            let cause = format!(
                "The sealed link on {site} was made for another site or with another key, or was not copied whole."
            );
            let cure = format!("Seal your address again for {} on the setup page, and replace the link.", reading.me);
            Problem::new("invalid-address", "That sealed link does not open here", cause, cure)
        }
        Some((Link::LacksRelMe(address), _)) => {
            let cause = format!("{site} has a mailto: link, but without rel=\"me\" it could be anybody's address.");
            let cure = "If the address is yours, write the link like this.";
            Problem::new("address-not-rel-me", "Your email link lacks rel=\"me\"", cause, cure)
                .with_lines([me_link("a", address)])
        }
        Some((Link::LacksMailto(address), _)) => {
            let cause = format!(
                "{site} has a rel=\"me\" link to a bare address. Without mailto: in front, that is a link to a page \
                 of your site."
            );
            Problem::new("no-address", "Your email link lacks mailto:", cause, "Write the link like this.")
                .with_lines([me_link("a", address)])
        }
        _ if let Some(service) = reading.bot_challenge => {
            challenge("no-address", &format!("{site} answered with"), service)
        }
        _ if reading.page.relies_on_scripts => no_address(
            format!("{site} seems to write its links with JavaScript, which we do not run."),
            "Put this line in the HTML itself, with your own address. To keep the address from spammers, use a sealed \
             link from the setup page in its place.",
        ),
        Some((Link::SomebodyElses, _)) => no_address(
            format!(
                "{site} has no email link of its own. One inside a comment, a quotation or a template, or marked ugc, \
                 is taken for a visitor's."
            ),
            ADD_THE_LINK,
        ),
        _ => no_address(
            format!(
                "We read {site} and found no rel=\"me\" link to an email address, so we have nowhere to send your \
                 code."
            ),
            ADD_THE_LINK,
        ),
    }
}

/// The record for a page. The hash of a sealed address would let anybody test guesses at it, so it is left out.
pub fn dns_record(me: &SiteUrl, issuer: &Issuer, contact: Option<&Contact>) -> String {
    dns_proof::record(me, issuer, contact.filter(|contact| !contact.is_sealed()).map(Contact::address))
}

/// A record also keeps somebody who can edit the page from naming a server of their own.
pub fn dns_for_other_server(verdict: &Verdict, me: &SiteUrl, server: &ServerLink, ours: &Issuer) -> Option<Problem> {
    let theirs = Issuer::parse(&format!("https://{}/", server.url().authority()));
    dns(verdict, me, theirs.as_ref().unwrap_or(ours), None)
}

pub fn dns(verdict: &Verdict, me: &SiteUrl, issuer: &Issuer, contact: Option<&Contact>) -> Option<Problem> {
    let name = dns_proof::name(me);
    let mismatch = |cause, cure| Problem::new("dns-proof-mismatch", "Your DNS record does not agree", cause, cure);
    let problem = match verdict {
        Verdict::NotAsked | Verdict::Absent | Verdict::Matches { .. } => return None,
        Verdict::Unavailable(error) => {
            let cause = format!(
                "We could not look up {name}: {error}. A record there may limit who can sign in, so we do not go on \
                 without an answer."
            );
            return Some(Problem::new(
                "dns-unavailable",
                "Your DNS is not answering",
                cause,
                "Try again in a minute. If it lasts, check your domain's name servers.",
            ));
        }
        Verdict::Missing => Problem::new(
            "dns-proof-missing",
            "Your domain needs a DNS record",
            format!("This server asks every site for a TXT record at {name}, and found none."),
            "Publish this record with your DNS provider.",
        ),
        Verdict::OtherIssuer => mismatch(
            format!("The TXT record at {name} does not name the server that your sign-in would use."),
            "If you did not change your homepage, somebody may have edited it: check it first. To use this server, \
             publish this record.",
        ),
        // The record that we may show for a sealed address would take the pin away.
        Verdict::OtherAddress if contact.is_some_and(Contact::is_sealed) => {
            return Some(mismatch(
                format!("The TXT record at {name} is for another address than the one in your homepage's sealed link."),
                "If you did not change the link, somebody may have edited your page: check it first. If you did, seal \
                 your address again on the setup page, and publish the link and the record that it shows.",
            ));
        }
        Verdict::OtherAddress => mismatch(
            format!("The TXT record at {name} is for another address than the one that your homepage now lists."),
            "If you did not change the address, somebody may have edited your page: check it first. If you did, \
             replace the record with this one.",
        ),
    };
    Some(problem.with_lines([dns_record(me, issuer, contact)]))
}
