//! An inspection told step by step, for the setup page and `homevouch check`.

use super::choice::{Candidate, Reading as Link};
use super::dns_proof::{self, Verdict};
use super::inspection::Reading;
use super::links::Place;
use super::named_server::Named;
use super::{Contact, Inspection, problems};
use crate::clock::Timestamp;
use crate::net::HopKind;
use crate::values::{Finding, Mark, text};

impl Inspection {
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = vec![self.identity()];
        findings.extend(self.certificate.as_deref().and_then(certificate));
        if let Ok(reading) = &self.reading {
            findings.extend([address(reading), self.server(reading)]);
            if !matches!(reading.page.server.named(&self.issuer), Named::Other(_)) {
                findings.extend(self.dns_record(reading));
            }
            findings.push(card(reading));
        }
        findings
    }

    fn identity(&self) -> Finding {
        let mut from = self.typed.url();
        let hops = self.hops.iter().map(|hop| {
            let how = match hop.kind {
                HopKind::Status(status) if hop.is_permanent() => format!("redirects for good ({status})"),
                HopKind::Status(status) => format!("redirects for now ({status})"),
                HopKind::MetaRefresh => "forwards by meta refresh".into(),
            };
            let upgraded = if hop.upgraded { ", which it gave as http://" } else { "" };
            let [from, to] =
                [std::mem::replace(&mut from, &hop.to), &hop.to].map(|url| text::one_line(url.as_str(), 120));
            format!("{from} {how} to {to}{upgraded}")
        });
        match self.me() {
            None => Finding::new("Identity", Mark::Failed, format!("{} gave no page that we can use.", self.typed))
                .with_details(hops),
            Some(me) => Finding::new("Identity", Mark::Ok, format!("You sign in as {me}"))
                .with_details(hops)
                .with_details(["Your identity is the https URL. An app that knows you by http:// may take it for a \
                                new account."
                    .into()]),
        }
    }

    fn server(&self, Reading { page, .. }: &Reading) -> Finding {
        let missing = page.server.missing_lines(&self.issuer);
        let (mark, summary) = match page.server.named(&self.issuer) {
            Named::Us if missing.is_empty() => {
                (Mark::Ok, "Your page names this server, for new and older apps.".into())
            }
            Named::Us if page.server.metadata.is_none() => (
                Mark::Warning,
                "Your page names this server by the older links only. Newer apps look for the metadata link. Add:"
                    .into(),
            ),
            Named::Us => (
                Mark::Warning,
                "Your page names this server, but lacks the older endpoint links, by which many apps still find it. \
                 Add:"
                    .into(),
            ),
            Named::Nobody => (
                Mark::Note,
                "Your page names no server. You can sign in to apps that send you here, but other apps cannot find \
                 this server, and none gets a token. To allow both, add:"
                    .into(),
            ),
            Named::Other(link) => {
                let server = text::one_line(link.url().as_str(), 120);
                (
                    Mark::Failed,
                    format!(
                        "Your page names another server, {server}. Apps that send you here are signed in through that \
                         one, and get no token."
                    ),
                )
            }
        };
        Finding::new("Server", mark, summary).with_lines(missing.into_iter().filter(|_| mark != Mark::Failed))
    }

    fn dns_record(&self, Reading { me, page, .. }: &Reading) -> Option<Finding> {
        let (name, contact) = (dns_proof::name(me), page.choice.contact());
        let finding = |mark, summary: String| Finding::new("DNS record", mark, summary);
        let advice = |summary: String| match contact.is_some_and(Contact::is_sealed) {
            true => {
                finding(Mark::Note, summary + " The record that covers a private address is shown when you seal it.")
            }
            false => finding(Mark::Note, summary).with_lines([problems::dns_record(me, &self.issuer, contact)]),
        };
        Some(match self.dns {
            Verdict::NotAsked => return None,
            Verdict::Matches { binds_address: true } => {
                finding(Mark::Ok, format!("{name} names this server and your address."))
            }
            Verdict::Matches { binds_address: false } => advice(format!(
                "{name} names this server. With your address in it too, somebody who can edit your page cannot move \
                 the code."
            )),
            Verdict::Absent => advice(
                "You have none, and need none. With one, somebody who can edit your page cannot move the code to \
                 their own mailbox."
                    .into(),
            ),
            _ => {
                let problem = problems::dns(&self.dns, me, &self.issuer, contact)?;
                finding(Mark::Failed, problem.cause.clone()).with_lines(problem.lines.clone())
            }
        })
    }
}

fn certificate(der: &[u8]) -> Option<Finding> {
    let (_, certificate) = x509_parser::parse_x509_certificate(der).ok()?;
    let names = certificate.issuer().iter_organization().chain(certificate.issuer().iter_common_name());
    let authority = names.filter_map(|name| name.as_str().ok()).next().unwrap_or("a trusted authority");
    let end = Timestamp::from_millis(certificate.validity().not_after.timestamp().saturating_mul(1_000));
    Some(Finding::new(
        "Certificate",
        Mark::Ok,
        format!("Issued by {}, and valid until {end}.", text::one_line(authority, 80)),
    ))
}

fn address(Reading { page, .. }: &Reading) -> Finding {
    let finding = match page.choice.contact() {
        None => Finding::new("Address", Mark::Failed, "No link gives an address that we can use."),
        Some(contact) if !contact.is_sealed() && is_placeholder(contact) => Finding::new(
            "Address",
            Mark::Warning,
            format!(
                "Codes would go to {}. That looks like a placeholder left by a theme, where nobody reads mail: put \
                 your own address there.",
                contact.masked()
            ),
        )
        .with_lines([problems::SAMPLE_LINK.replace("you@example.com", "YOUR-ADDRESS")]),
        Some(contact) => Finding::new("Address", Mark::Ok, format!("Codes go to {}.", contact.masked())),
    };
    let mut is_decided = false;
    finding.with_details(page.choice.candidates().iter().map(|candidate| explain(candidate, &mut is_decided)))
}

/// RFC 2606 keeps these domains for examples, and themes are fond of a few more.
fn is_placeholder(contact: &Contact) -> bool {
    let domain = format!(".{}", contact.address().domain());
    [".example", ".example.com", ".example.net", ".example.org", ".invalid", ".yourdomain.com", ".domain.com"]
        .iter()
        .any(|end| domain.ends_with(end))
}

fn explain(candidate: &Candidate, is_decided: &mut bool) -> String {
    let Candidate { place, has_authn, href, reading } = candidate;
    let (target, verdict) = match reading {
        Link::Usable(contact) => {
            let verdict = match (std::mem::replace(is_decided, true), has_authn, place) {
                (true, ..) => "not used, since an earlier one here goes first",
                (_, _, Place::Header) => "chosen, since the page itself has none",
                (_, true, _) => "chosen, since it has rel=\"authn\"",
                (_, _, Place::Link) => "chosen, as the first valid <link>",
                (_, _, Place::Anchor) => "chosen, as the first valid <a>, with no <link> to go before it",
            };
            (contact.masked(), verdict.to_owned())
        }
        Link::Invalid(why) => (href.clone(), format!("not valid, since {why}")),
        Link::SealedForAnotherSite => ("a sealed address".into(), "not made for this site".into()),
        Link::LacksRelMe(address) => (address.masked(), "lacks rel=\"me\"".into()),
        Link::LacksMailto(address) => (address.masked(), "lacks mailto:".into()),
        Link::SomebodyElses => {
            ("somewhere".into(), "taken for a visitor's, since it is in a comment or template, or marked ugc".into())
        }
        Link::Elsewhere => (href.clone(), "not an email link".into()),
    };
    let place = match place {
        Place::Link => "<link>",
        Place::Anchor => "<a>",
        Place::Header => "Link header",
    };
    format!("{place} to {target}: {verdict}")
}

fn card(Reading { me, page, .. }: &Reading) -> Finding {
    let Some(card) = &page.card else {
        let line = format!(r#"<a class="h-card" href="{me}">Your Name</a>"#);
        return Finding::new(
            "Card",
            Mark::Note,
            "Your page has no h-card of its own, so apps get no name or photo. To give them a name, add:",
        )
        .with_lines([line]);
    };
    let fields = [
        ("Name", card.name.as_deref()),
        ("Photo", card.photo.as_ref().map(url::Url::as_str)),
        ("URL", card.url.as_ref().map(url::Url::as_str)),
    ];
    let details =
        fields.into_iter().filter_map(|(label, value)| Some(format!("{label}: {}", text::one_line(value?, 200))));
    Finding::new("Card", Mark::Ok, "Apps that you allow to see your profile get this from your h-card.")
        .with_details(details)
}
