//! A page's links, from its markup and its headers.

use url::Url;

use super::html::{Document, has_token};
use super::link_header;

/// In the order in which trust rule 1 prefers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Link,
    Anchor,
    Header,
}

pub struct Link {
    pub place: Place,
    pub rel: String,
    pub href: String,
    /// Not a visitor's.
    pub is_own: bool,
}

impl Link {
    pub fn has_rel(&self, token: &str) -> bool {
        has_token(&self.rel, token)
    }
}

pub struct Links<'a> {
    document: &'a Document,
    all: Vec<Link>,
}

impl<'a> Links<'a> {
    pub fn new(document: &'a Document, link_headers: &[String]) -> Self {
        let link = |place, href: String, rel: String, is_own: bool| Link {
            place,
            href,
            is_own: is_own && !has_token(&rel, "ugc"),
            rel,
        };
        let in_headers = link_headers.iter().flat_map(|header| link_header::parse(header));
        let in_markup = document.elements().filter_map(|(element, is_own)| {
            let place = match element.value().name() {
                "link" => Place::Link,
                "a" => Place::Anchor,
                _ => return None,
            };
            Some(link(place, element.attr("href")?.into(), element.attr("rel").unwrap_or_default().into(), is_own))
        });
        Self {
            document,
            all: in_headers.map(|(href, rel)| link(Place::Header, href, rel, true)).chain(in_markup).collect(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Link> {
        self.all.iter()
    }

    /// `<base>` has no say over a header.
    pub fn target(&self, link: &Link) -> Option<Url> {
        match link.place {
            Place::Header => self.document.url().join(&link.href).ok(),
            Place::Link | Place::Anchor => self.document.resolve(&link.href),
        }
    }

    /// Where the owner's `rel="me"` links lead.
    pub fn me(&self) -> impl Iterator<Item = Url> {
        self.iter().filter(|link| link.is_own && link.has_rel("me")).filter_map(|link| self.target(link))
    }

    /// The targets of `rel` in headers, then in `<link>` elements. IndieAuth §4.1 does not count
    /// `<a>`, which is all that a visitor can usually write.
    pub fn declared(&self, rel: &str) -> impl Iterator<Item = Url> {
        let declares = move |link: &&Link| link.is_own && link.place != Place::Anchor && link.has_rel(rel);
        self.iter().filter(declares).filter_map(|link| self.target(link))
    }
}
