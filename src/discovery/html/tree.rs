//! Building the tree a chunk at a time, and stopping where the parser's work would stop being linear.

use std::time::Instant;

use ego_tree::iter::Edge;
use html5ever::tendril::fmt::UTF8;
use html5ever::tendril::{StrTendril, TendrilSink};
use scraper::{Html, HtmlTreeSink};

use super::attribute_flood::OpenTag;
use super::{DEEPEST_NESTING, HtmlError};

const CHUNK: usize = 2_048;
/// A node takes about 130 bytes, so this bounds one tree's memory.
const MOST_NODES: usize = 1_500_000;
/// Each tag may make the parser search all open elements. This bounds the sum of those searches.
const MOST_SEARCHING: usize = 100_000_000;

pub fn build_html(text: &str, deadline: Instant) -> Result<Html, HtmlError> {
    let mut options = html5ever::ParseOpts::default();
    // We run no scripts, so what `<noscript>` holds is meant for us.
    options.tree_builder.scripting_enabled = false;
    let parser = html5ever::parse_document(HtmlTreeSink::new(Html::new_document()), options);
    build(parser, |parser| &parser.tokenizer.sink.sink, text, deadline)
}

/// In XHTML `<script/>` is closed, where the HTML parser would take the rest of the page for a script.
pub fn build_xhtml(text: &str, deadline: Instant) -> Result<Html, HtmlError> {
    let parser = xml5ever::driver::parse_document(HtmlTreeSink::new(Html::new_document()), Default::default());
    build(parser, |parser| &parser.tokenizer.sink.sink, text, deadline)
}

fn build<P: TendrilSink<UTF8, Output = Html>>(
    mut parser: P,
    sink: fn(&P) -> &HtmlTreeSink,
    text: &str,
    deadline: Instant,
) -> Result<Html, HtmlError> {
    let mut meter = Meter::default();
    let mut rest = text;
    while !rest.is_empty() {
        let (chunk, later) = rest.split_at(rest.floor_char_boundary(CHUNK));
        parser.process(StrTendril::from_slice(chunk));
        meter.check(&sink(&parser).0.borrow(), chunk)?;
        if Instant::now() >= deadline {
            return Err(HtmlError::Timeout);
        }
        rest = later;
    }
    let html = parser.finish();
    if depth(&html) > DEEPEST_NESTING { Err(HtmlError::TooDeep) } else { Ok(html) }
}

#[derive(Default)]
struct Meter<'a> {
    bytes: usize,
    searching: usize,
    /// How many nodes there were, and how long the newest one's text was.
    growth: (usize, usize),
    /// The last chunk that made the tree grow, until it is scanned for a tag that it left open.
    unscanned: &'a str,
    open_tag: OpenTag,
}

impl<'a> Meter<'a> {
    fn check(&mut self, html: &Html, chunk: &'a str) -> Result<(), HtmlError> {
        let nodes = html.tree.nodes().len();
        let newest = html.tree.nodes().next_back().unwrap_or(html.tree.root());
        let depth = newest.ancestors().filter(|node| node.value().is_element()).count();
        if depth > DEEPEST_NESTING {
            return Err(HtmlError::TooDeep);
        }
        self.bytes += chunk.len();
        self.searching += depth * chunk.matches('<').count();

        let growth = (nodes, newest.value().as_text().map_or(0, |text| text.len()));
        if std::mem::replace(&mut self.growth, growth) == growth {
            self.open_tag.scan(std::mem::take(&mut self.unscanned));
            self.open_tag.scan(chunk);
        } else {
            (self.unscanned, self.open_tag) = (chunk, OpenTag::default());
        }
        // Written out, a node takes two bytes at least. More than that are copies of unclosed formatting elements.
        let is_multiplying = nodes > MOST_NODES.min(self.bytes / 2 + 20_000);
        if is_multiplying || self.searching > MOST_SEARCHING || self.open_tag.is_flooded() {
            return Err(HtmlError::TooIntricate);
        }
        Ok(())
    }
}

fn depth(html: &Html) -> usize {
    let (mut open, mut deepest) = (0, 0);
    for edge in html.tree.root().traverse() {
        match edge {
            Edge::Open(node) if node.value().is_element() => open += 1,
            Edge::Close(node) if node.value().is_element() => open -= 1,
            _ => {}
        }
        deepest = deepest.max(open);
    }
    deepest
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn outcome(text: &str) -> Result<(), HtmlError> {
        build_html(text, Instant::now() + Duration::from_secs(600)).map(drop)
    }

    #[test]
    fn the_depth_limit_is_exact() {
        // `html` and `body` are two of the levels.
        assert_eq!(outcome(&"<i>".repeat(DEEPEST_NESTING - 2)), Ok(()));
        assert_eq!(outcome(&"<i>".repeat(DEEPEST_NESTING - 1)), Err(HtmlError::TooDeep));
    }

    #[test]
    fn markup_whose_cost_is_not_linear_is_refused() {
        let numbered =
            |text: &str, count: usize| (0..count).map(|n| text.replace('#', &n.to_string())).collect::<String>();
        let reopened = format!("<p>{}{}", numbered("<b id=#>", 500), "<p>x".repeat(10_000));
        let attributes = format!("<a {}>", numbered("a# ", 100_000));
        let quoted_attributes = format!("<a x='<b \"' {}>", numbered("a#=\"\"", 100_000));
        for page in [reopened, attributes, quoted_attributes] {
            assert_eq!(outcome(&page), Err(HtmlError::TooIntricate));
        }
    }

    #[test]
    fn long_values_scripts_and_comments_are_ordinary() {
        let numbers = "1 2, ".repeat(20_000);
        assert_eq!(
            outcome(&format!("<path d='{numbers}'/><script>a<b; [{numbers}]</script><!-- {numbers} -->")),
            Ok(())
        );
    }

    #[test]
    fn a_passed_deadline_stops_the_parser() {
        assert_eq!(build_html("<p>", Instant::now()).map(drop), Err(HtmlError::Timeout));
    }
}
