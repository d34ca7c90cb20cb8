//! A parsed page, and which of its elements speak for its owner.

use std::time::Instant;

use ego_tree::NodeId;
use ego_tree::iter::Edge;
use html5ever::local_name;
use scraper::node::Element;
use scraper::{ElementRef, Html};
use url::Url;

use super::{HtmlError, Source, charset, check_media_type, tree};
use crate::values::text;

/// Resolving costs as much as the base is long, once for every link.
const LONGEST_URL: usize = 4_096;

pub struct Document {
    html: Html,
    elements: Vec<(NodeId, bool)>,
    url: Url,
    base: Url,
}

impl Document {
    pub fn parse(source: &Source<impl AsRef<[u8]>>, deadline: Instant) -> Result<Self, HtmlError> {
        check_media_type(source.media_type.as_ref())?;
        let text = charset::decode(source, deadline);
        let html = match source.media_type.as_ref().map(mime::Mime::essence_str) {
            // A browser shows an untyped body as a page only if it opens with markup.
            None if text::trim(&text).starts_with(|first| first != '<') => {
                return Err(HtmlError::NotHtml("a file without a content type".into()));
            }
            Some("application/xhtml+xml") => tree::build_xhtml(&text, deadline)?,
            _ => tree::build_html(&text, deadline)?,
        };
        let elements = tell_owners(&html).collect();
        let mut document = Self { html, elements, url: source.url.clone(), base: source.url.clone() };
        let base = document.own("base").find_map(|base| base.attr("href"));
        if let Some(base) = base.and_then(|href| document.resolve(href)) {
            document.base = base;
        }
        Ok(document)
    }

    pub fn url(&self) -> &Url {
        &self.url
    }

    pub fn resolve(&self, href: &str) -> Option<Url> {
        (href.len().max(self.base.as_str().len()) <= LONGEST_URL).then(|| self.base.join(href).ok())?
    }

    /// Every element in page order, with whether it is the owner's own and not a visitor's (trust rule 1).
    pub fn elements(&self) -> impl Iterator<Item = (ElementRef<'_>, bool)> {
        self.elements.iter().filter_map(|&(id, is_own)| Some((ElementRef::wrap(self.html.tree.get(id)?)?, is_own)))
    }

    /// The owner's own elements of one name.
    pub fn own(&self, name: &str) -> impl Iterator<Item = ElementRef<'_>> {
        self.elements()
            .filter(move |(element, is_own)| *is_own && element.value().name() == name)
            .map(|(element, _)| element)
    }

    /// What a `<meta http-equiv>` gives in place of a header.
    pub fn http_equiv(&self, header: &str) -> Option<&str> {
        self.own("meta")
            .filter(|meta| has_token(meta.attr("http-equiv").unwrap_or_default(), header))
            .find_map(|meta| meta.attr("content"))
    }
}

fn tell_owners(html: &Html) -> impl Iterator<Item = (NodeId, bool)> {
    let (mut foreign_root, mut foreign_href) = (None, None);
    html.tree.root().traverse().filter_map(move |edge| match edge {
        Edge::Open(node) => {
            let element = ElementRef::wrap(node)?;
            foreign_root = foreign_root.or_else(|| holds_others_words(element.value()).then(|| node.id()));
            // The parser reopens a link that a visitor left unclosed. The copy shares its text with the original.
            let href = (element.value().name() == "a").then(|| element.attr("href")).flatten().map(str::as_ptr);
            if foreign_root.is_some() {
                foreign_href = href.or(foreign_href);
            }
            Some((node.id(), foreign_root.is_none() && (href.is_none() || href != foreign_href)))
        }
        Edge::Close(node) => {
            foreign_root.take_if(|root| *root == node.id());
            None
        }
    })
}

fn holds_others_words(element: &Element) -> bool {
    element.name() == "template" || has_class(element, &["h-cite", "p-comment", "u-comment"])
}

pub fn has_class(element: &Element, wanted: &[&str]) -> bool {
    let lists = element.attrs.iter().filter(|(name, _)| name.local == local_name!("class"));
    let mut classes = lists.flat_map(|(_, list)| list.split_ascii_whitespace());
    classes.any(|class| wanted.iter().any(|wanted| class.eq_ignore_ascii_case(wanted)))
}

pub fn has_token(list: &str, wanted: &str) -> bool {
    list.split_ascii_whitespace().any(|token| token.eq_ignore_ascii_case(wanted))
}

#[cfg(test)]
impl Document {
    pub fn for_tests(html: &str) -> Self {
        let source =
            Source { url: "https://ada.test/".parse().unwrap(), media_type: Some(mime::TEXT_HTML), bytes: html };
        Self::parse(&source, Instant::now() + std::time::Duration::from_secs(600)).unwrap()
    }
}
