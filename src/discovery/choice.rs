//! Trust rule 1: which address a page chooses.

use super::links::{Link, Links, Place};
use super::{Contact, Seals, mailto};
use crate::values::{Address, BadAddress, SiteUrl, text};

/// Of each kind of link, the report keeps this many. The choice looks at all.
const MOST_REPORTED: usize = 20;

/// What one link amounts to.
#[derive(Debug, PartialEq)]
pub enum Reading {
    Usable(Contact),
    Invalid(BadAddress),
    SealedForAnotherSite,
    LacksRelMe(Address),
    LacksMailto(Address),
    SomebodyElses,
    /// A `rel="me"` link to another page.
    Elsewhere,
}

pub struct Candidate {
    pub place: Place,
    pub has_authn: bool,
    pub href: String,
    pub reading: Reading,
}

/// The links that matter, best first.
pub struct Choice(Vec<Candidate>);

impl Choice {
    pub fn new(links: &Links, me: &SiteUrl, seals: &Seals) -> Self {
        let mut ranked: Vec<&Link> = links.iter().collect();
        // The sort is stable, so page order decides the rest.
        ranked.sort_by_cached_key(|link| (link.place == Place::Header, !link.has_rel("authn"), link.place));
        let mut candidates: Vec<Candidate> = Vec::new();
        let mut kept = std::collections::HashMap::new();
        for link in ranked {
            let Some(reading) = read(link, links, me, seals) else { continue };
            let count = kept.entry(std::mem::discriminant(&reading)).and_modify(|count| *count += 1).or_insert(1);
            if *count <= MOST_REPORTED {
                let href = text::one_line(&link.href, 120);
                candidates.push(Candidate { place: link.place, has_authn: link.has_rel("authn"), href, reading });
            }
        }
        Self(candidates)
    }

    pub fn contact(&self) -> Option<&Contact> {
        self.0.iter().find_map(|candidate| match &candidate.reading {
            Reading::Usable(contact) => Some(contact),
            _ => None,
        })
    }

    pub fn candidates(&self) -> &[Candidate] {
        &self.0
    }
}

fn read(link: &Link, links: &Links, me: &SiteUrl, seals: &Seals) -> Option<Reading> {
    let mail = mailto::parse(&link.href);
    Some(match (link.has_rel("me"), link.is_own, mail) {
        (false, true, Some(Ok(address))) => Reading::LacksRelMe(address),
        (false, ..) => return None,
        (true, false, _) => Reading::SomebodyElses,
        (true, true, Some(Ok(address))) => Reading::Usable(Contact::public(address)),
        (true, true, Some(Err(why))) => Reading::Invalid(why),
        (true, true, None) => match links.target(link).and_then(|target| seals.open(me, &target)) {
            Some(Some(address)) => Reading::Usable(Contact::sealed(address)),
            Some(None) => Reading::SealedForAnotherSite,
            None => match Address::parse(link.href.trim()) {
                Ok(address) if !address.user().contains('/') => Reading::LacksMailto(address),
                _ => Reading::Elsewhere,
            },
        },
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::discovery::html::Document;
    use crate::keys::Keys;
    use crate::values::Issuer;

    /// The user name of the chosen address. `A(x)` and `L(x)` in `html` stand for an `<a>` and a `<link>` to `x@x.test`.
    fn chosen(html: &str, header: &str) -> Option<String> {
        let html = html.replace("A(", "<a href='mailto:").replace("L(", "<link href='mailto:").replace(')', "@x.test'");
        let seals = Seals { issuer: Issuer::parse("https://auth.test/").unwrap(), keys: Keys::for_tests().into() };
        let document = Document::for_tests(&html);
        let choice =
            Choice::new(&Links::new(&document, &[header.into()]), &SiteUrl::parse("ada.test").unwrap(), &seals);
        choice.contact().map(|contact| contact.address().user().to_owned())
    }

    #[test]
    fn authn_wins_then_link_then_page_order_then_the_header() {
        let header = "<mailto:header@x.test>; rel=\"me authn\"";
        for (html, user) in [
            ("L(a) rel=me> A(b) rel='AUTHN me'>", "b"),
            ("A(a) rel='me authn'></a> L(b) rel='me authn'>", "b"),
            ("A(a) rel=me></a> L(b) rel=me> L(c) rel=me>", "b"),
            ("L(a b) rel='me authn'> A(b) rel=me>", "b"),
            ("<link rel='me authn' href=/key.asc> A(a) rel='noopener\tme'>", "a"),
            ("<noscript>A(a) rel=me></a></noscript>", "a"),
            ("<body><noscript><iframe src=x /></noscript>A(a) rel=me>", "a"),
            ("<p class=h-cite>A(a) rel=me></a></p>A(a) rel=me>", "a"),
            ("A(a) rel=home> A(b) rel=meme>", "header"),
        ] {
            assert_eq!(chosen(html, header).unwrap(), user, "{html}");
        }
    }

    #[test]
    fn a_visitors_link_is_never_chosen() {
        for html in [
            "A(eve) rel='me UGC'>",
            "<template><p>L(eve) rel=me></template>",
            "<div class='x h-cite'><p><b>A(eve) rel='me authn'></a></b></div>",
            "<li class=p-comment>L(eve) rel=me></li>",
            "<div class=p-comment>A(eve) rel=me>unclosed</div><p>by ",
            "A(eve) class=u-comment rel=me>",
            "<!-- L(eve) rel=me> --><script>L(eve) rel=me></script><textarea>L(eve) rel=me></textarea>",
        ] {
            assert_eq!(chosen(html, ""), None, "{html}");
            assert_eq!(chosen(&format!("{html}</a>A(ada) rel=me>"), "").unwrap(), "ada", "{html}");
        }
    }

    #[test]
    fn the_choice_looks_past_what_the_report_keeps() {
        assert_eq!(chosen(&("L(a b) rel=me>".repeat(100) + "A(ada) rel=me>"), "").unwrap(), "ada");
    }
}
