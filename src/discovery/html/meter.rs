//! Watches a tree grow, and refuses a page whose cost would stop being linear in its size.

use std::time::Instant;

use ego_tree::{NodeId, NodeRef, Tree};
use scraper::Node;

use super::attribute_flood::{MOST_ATTRIBUTES, OpenTag};
use super::{DEEPEST_NESTING, HtmlError};

/// A node takes about 130 bytes, so this bounds one tree's memory.
const MOST_NODES: usize = 1_500_000;
/// Each tag may make the parser search all open elements. This bounds the sum of those searches.
const MOST_SEARCHING: usize = 50_000_000;
/// The parser sorts and compares the attributes of each of these with those of every open one of its name.
const FORMATTING: &[&str] =
    &["b", "big", "code", "em", "font", "i", "nobr", "s", "small", "strike", "strong", "tt", "u"];
/// What that costs for one attribute, in steps of a search.
const COMPARING: usize = 12;
/// The parser copies unclosed formatting elements into each later block. Sloppy pages get this many bytes of that.
const COPY_ALLOWANCE: usize = 1 << 20;

pub struct Meter<'a> {
    text: &'a str,
    deadline: Instant,
    pieces: usize,
    bytes: usize,
    nodes: usize,
    /// The fewest bytes in which the tree's elements could have been written out.
    written: usize,
    searching: usize,
    added: Vec<NodeId>,
    newest_element: Option<NodeId>,
    depth: usize,
    newest_text_length: usize,
    /// `html` and `body`, which take on the attributes of each later tag of their name.
    merging: Vec<NodeId>,
    /// Where the last piece that made the tree grow began, and how far the scan for a tag left open since has come.
    grown_at: usize,
    scanned: usize,
    open_tag: OpenTag,
}

impl<'a> Meter<'a> {
    pub fn new(text: &'a str, deadline: Instant) -> Self {
        Self {
            text,
            deadline,
            pieces: 0,
            bytes: 0,
            nodes: 0,
            written: 0,
            searching: 0,
            added: Vec::new(),
            newest_element: None,
            depth: 0,
            newest_text_length: 0,
            merging: Vec::new(),
            grown_at: 0,
            scanned: 0,
            open_tag: OpenTag::default(),
        }
    }

    /// Looks at what the parser made of the next `length` bytes.
    pub fn check(&mut self, tree: &Tree<Node>, length: usize) -> Result<(), HtmlError> {
        if self.pieces.is_multiple_of(64) && Instant::now() >= self.deadline {
            return Err(HtmlError::Timeout);
        }
        self.pieces += 1;
        self.bytes += length;

        let added = tree.nodes().len() - self.nodes;
        self.nodes += added;
        // Nodes can be reached in constant time only from the end.
        self.added.extend(tree.nodes().rev().take(added).map(|node| node.id()));
        while let Some(node) = self.added.pop().and_then(|id| tree.get(id)) {
            self.count(node);
            if self.depth > DEEPEST_NESTING {
                return Err(HtmlError::TooDeep);
            }
        }
        self.searching += self.depth;

        let text_length = tree.values().next_back().and_then(Node::as_text).map_or(0, |text| text.len());
        let has_grown = std::mem::replace(&mut self.newest_text_length, text_length) != text_length || added > 0;
        if has_grown {
            self.grown_at = self.bytes - length;
            (self.scanned, self.open_tag) = (self.grown_at, OpenTag::default());
        } else if self.bytes - self.grown_at > 2 * MOST_ATTRIBUTES {
            // An attribute takes two bytes, so a shorter stretch, such as an end tag, needs no scan.
            self.open_tag.scan(&self.text[std::mem::replace(&mut self.scanned, self.bytes)..self.bytes]);
        }
        let mut merged = self.merging.iter().filter_map(|&id| tree.get(id)?.value().as_element());
        let is_flooded = self.open_tag.is_flooded() || merged.any(|element| element.attrs.len() > MOST_ATTRIBUTES);
        let is_multiplying = self.nodes > MOST_NODES || self.written > self.bytes + COPY_ALLOWANCE;
        if is_multiplying || is_flooded || self.searching > MOST_SEARCHING {
            Err(HtmlError::TooIntricate)
        } else {
            Ok(())
        }
    }

    fn count(&mut self, node: NodeRef<Node>) {
        let Some(element) = node.value().as_element() else { return };
        self.written += "<b>".len() + element.attrs.iter().map(|(_, value)| " a".len() + value.len()).sum::<usize>();
        if self.merging.len() < 2 && matches!(element.name(), "html" | "body") {
            self.merging.push(node.id());
        }
        if FORMATTING.contains(&element.name()) {
            let alike =
                node.ancestors().filter_map(|open| open.value().as_element()).filter(|open| open.name == element.name);
            self.searching += alike.map(|open| COMPARING * (open.attrs.len() + element.attrs.len())).sum::<usize>();
        }
        let parent = node.parent().map(|parent| parent.id());
        let previous = self.newest_element.replace(node.id()).and_then(|id| node.tree().get(id));
        self.depth = match previous {
            Some(previous) if parent == Some(previous.id()) => self.depth + 1,
            Some(previous) if parent == previous.parent().map(|parent| parent.id()) => self.depth,
            _ => 1 + node.ancestors().filter(|node| node.value().is_element()).count(),
        };
    }
}
