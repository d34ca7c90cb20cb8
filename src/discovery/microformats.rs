//! As much of microformats2 as a name, a picture and a URL need.

use ego_tree::NodeRef;
use ego_tree::iter::Edge;
use scraper::node::Element;
use scraper::{ElementRef, Node};
use url::Url;

use super::html::{Document, has_class};
use crate::values::text;

const LONGEST_NAME: usize = 200;
/// A property's text is read from this many nodes at most, so that nesting cannot multiply the work.
const MOST_TEXT_NODES: usize = 200;
/// Tailwind's sizes, as in `h-full` and `p-px`, which only look like microformats.
const CSS_SIZES: &[&str] = &["auto", "dvh", "fit", "full", "lh", "lvh", "max", "min", "px", "screen", "svh"];

/// An `h-card` or `h-app`, with the elements that hold its own properties.
pub struct Item<'a> {
    document: &'a Document,
    root: ElementRef<'a>,
    members: Vec<ElementRef<'a>>,
    /// An hCard of the first microformats, which has other class names and implies nothing.
    is_classic: bool,
}

/// The owner's items of these classes, in page order.
pub fn items<'a>(document: &'a Document, classes: &'a [&str]) -> impl Iterator<Item = Item<'a>> {
    let roots = document.elements().filter(|(element, is_own)| *is_own && has_class(element.value(), classes));
    roots.map(|(root, _)| Item { document, root, members: members(root), is_classic: !has_prefix(root.value(), "h-") })
}

impl<'a> Item<'a> {
    pub fn name(&self) -> Option<String> {
        let name = match self.property("p-name", "fn").next() {
            Some(element) => text_value(element),
            None if self.may_imply(&["p-", "e-"]) => self.implied_name(),
            None => return None,
        };
        Some(text::one_line(&name, LONGEST_NAME)).filter(|name| !name.is_empty())
    }

    pub fn picture(&self, class: &'static str) -> Option<Url> {
        let implied = || self.implied(&[("img", "src"), ("object", "data")]).filter(|_| self.may_imply(&["u-"]));
        self.resolve(
            self.property(class, "photo").next().map(url_value).or_else(|| implied().map(Into::into))?.as_str(),
        )
    }

    pub fn urls(&self) -> Vec<Url> {
        let mut hrefs: Vec<String> = self.property("u-url", "url").map(url_value).collect();
        if hrefs.is_empty() && self.may_imply(&["u-"]) {
            hrefs.extend(self.implied(&[("a", "href"), ("area", "href")]).map(String::from));
        }
        hrefs.iter().filter_map(|href| self.resolve(href)).collect()
    }

    pub fn uids(&self) -> impl Iterator<Item = Url> {
        self.property("u-uid", "uid").filter_map(|element| self.resolve(&url_value(element)))
    }

    /// Whatever leaves here may end in an app's `href` or `src`, so it is a web URL or nothing.
    fn resolve(&self, href: &str) -> Option<Url> {
        self.document.resolve(href).filter(|url| matches!(url.scheme(), "http" | "https"))
    }

    fn property(&self, class: &'static str, classic: &'static str) -> impl Iterator<Item = ElementRef<'a>> {
        let class = if self.is_classic { classic } else { class };
        self.members.iter().copied().filter(move |member| has_class(member.value(), &[class]))
    }

    fn may_imply(&self, unless: &[&str]) -> bool {
        let is_explicit = |member: &ElementRef| {
            is_root(member.value()) || unless.iter().any(|prefix| has_prefix(member.value(), prefix))
        };
        !self.is_classic && !self.members.iter().any(is_explicit)
    }

    fn implied_name(&self) -> String {
        let line = std::iter::successors(Some(self.root), |parent| only(parent.child_elements())).take(3);
        let mut labels =
            line.filter_map(|element| attribute(element, &[("img", "alt"), ("area", "alt"), ("abbr", "title")]));
        labels.find(|label| !label.is_empty()).map_or_else(|| text_content(self.root), String::from)
    }

    /// From the root, its only child of the right kind, or that of its only child.
    fn implied(&self, kinds: &[(&str, &str)]) -> Option<&'a str> {
        let within = |parent: ElementRef<'a>| {
            let only_of_kind =
                |&(name, _): &(&str, &str)| only(parent.child_elements().filter(|child| child.value().name() == name));
            kinds.iter().filter_map(only_of_kind).find_map(|child| attribute(child, kinds))
        };
        attribute(self.root, kinds).or_else(|| within(self.root)).or_else(|| within(only(self.root.child_elements())?))
    }
}

/// The elements below `root`, down to and including those that start an item of their own.
fn members(root: ElementRef<'_>) -> Vec<ElementRef<'_>> {
    let (mut members, mut pending) = (Vec::new(), vec![root]);
    while let Some(element) = pending.pop() {
        let is_comment = has_class(element.value(), &["p-comment", "u-comment"]);
        if element == root || !(is_root(element.value()) || is_comment) {
            pending.extend(element.children().rev().filter_map(ElementRef::wrap));
        }
        members.extend(Some(element).filter(|&element| element != root));
    }
    members
}

fn is_root(element: &Element) -> bool {
    has_prefix(element, "h-") || has_class(element, &["vcard", "hentry"])
}

fn has_prefix(element: &Element, prefix: &str) -> bool {
    let is_name = |name: &str| {
        name.ends_with(|c: char| c.is_ascii_lowercase()) && !name.contains(['[', '.']) && !CSS_SIZES.contains(&name)
    };
    let classes = element.attr("class").unwrap_or_default().to_ascii_lowercase();
    classes.split_ascii_whitespace().any(|class| class.strip_prefix(prefix).is_some_and(is_name))
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

/// The attribute that `kinds` gives for an element of this name.
fn attribute<'a>(element: ElementRef<'a>, kinds: &[(&str, &str)]) -> Option<&'a str> {
    kinds.iter().filter(|(name, _)| element.value().name() == *name).find_map(|(_, attribute)| element.attr(attribute))
}

fn text_value(element: ElementRef) -> String {
    let plain = |element: ElementRef| {
        let labels = [
            ("abbr", "title"),
            ("link", "title"),
            ("data", "value"),
            ("input", "value"),
            ("img", "alt"),
            ("area", "alt"),
        ];
        let title = element.attr("title").filter(|_| has_class(element.value(), &["value-title"]));
        title.or_else(|| attribute(element, &labels)).map_or_else(|| text_content(element), String::from)
    };
    // The value class pattern: marked parts stand for the whole.
    let parts: Vec<_> =
        element.child_elements().filter(|child| has_class(child.value(), &["value", "value-title"])).collect();
    if parts.is_empty() { plain(element) } else { parts.into_iter().map(plain).collect() }
}

fn url_value(element: ElementRef) -> String {
    let sources = [
        ("a", "href"),
        ("area", "href"),
        ("link", "href"),
        ("img", "src"),
        ("source", "src"),
        ("video", "poster"),
        ("object", "data"),
    ];
    attribute(element, &sources).map_or_else(|| text_value(element).trim().to_owned(), String::from)
}

fn text_content(element: ElementRef) -> String {
    let is_shown = |node: NodeRef<Node>| {
        let parent = node.parent().and_then(ElementRef::wrap);
        !parent.is_some_and(|parent| matches!(parent.value().name(), "script" | "style"))
    };
    let piece = |edge| match edge {
        Edge::Open(node) => match (node.value(), ElementRef::wrap(node)) {
            (Node::Text(text), _) if is_shown(node) => Some(&**text),
            (_, Some(element)) if element.value().name() == "br" => Some(" "),
            (_, element) => attribute(element?, &[("img", "alt")]),
        },
        Edge::Close(_) => None,
    };
    element
        .traverse()
        .take(2 * MOST_TEXT_NODES)
        .filter_map(piece)
        .flat_map(str::chars)
        .take(10 * LONGEST_NAME)
        .collect()
}
