//! Building the tree a tag at a time, so that the meter can stop it.

use std::time::Instant;

use html5ever::tendril::fmt::UTF8;
use html5ever::tendril::{StrTendril, TendrilSink};
use scraper::{Html, HtmlTreeSink};

use super::HtmlError;
use super::meter::Meter;

const LONGEST_PIECE: usize = 2_048;

/// We run no scripts, so what `<noscript>` holds is meant for us, unless a tag left open in it swallows the page.
pub fn build_html(text: &str, deadline: Instant) -> Result<Html, HtmlError> {
    let with_scripting = |is_enabled| {
        let mut options = html5ever::ParseOpts::default();
        options.tree_builder.scripting_enabled = is_enabled;
        let parser = html5ever::parse_document(HtmlTreeSink::new(Html::new_document()), options);
        build(parser, |parser| &parser.tokenizer.sink.sink, text, deadline)
    };
    match with_scripting(false)? {
        html if !ends_within_noscript(&html) => return Ok(html),
        swallowed => drop(swallowed),
    }
    with_scripting(true)
}

fn ends_within_noscript(html: &Html) -> bool {
    let ancestors = html.tree.nodes().next_back().into_iter().flat_map(|last| last.ancestors());
    let mut names = ancestors.filter_map(|node| node.value().as_element()).map(|element| element.name());
    names.next() == Some("iframe") && names.any(|name| name == "noscript")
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
    let mut meter = Meter::new(text, deadline);
    let mut rest = text;
    while !rest.is_empty() {
        let next_tag = rest.bytes().take(LONGEST_PIECE).skip(1).position(|byte| byte == b'<');
        let (piece, later) = rest.split_at(next_tag.map_or(rest.floor_char_boundary(LONGEST_PIECE), |at| at + 1));
        parser.process(StrTendril::from_slice(piece));
        meter.check(&sink(&parser).0.borrow().tree, piece.len())?;
        rest = later;
    }
    Ok(parser.finish())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::discovery::html::DEEPEST_NESTING;

    fn outcome(text: &str) -> Result<(), HtmlError> {
        build_html(text, Instant::now() + Duration::from_secs(600)).map(drop)
    }

    #[test]
    fn the_depth_limit_is_exact() {
        // `html` and `body` are two of the levels.
        assert_eq!(outcome(&"<i>".repeat(DEEPEST_NESTING - 2)), Ok(()));
        assert_eq!(outcome(&"<i>".repeat(DEEPEST_NESTING - 1)), Err(HtmlError::TooDeep));
        assert_eq!(outcome(&("<div>".repeat(400) + "</body><!---->").repeat(6)), Err(HtmlError::TooDeep));
    }

    #[test]
    fn markup_whose_cost_is_not_linear_is_refused() {
        let numbered =
            |text: &str, count: usize| (0..count).map(|n| text.replace('#', &n.to_string())).collect::<String>();
        let reopened = format!("<p>{}{}", numbered("<b id=#>", 500), "<p>x".repeat(10_000));
        let attributes = format!("<a {}>", numbered("a# ", 100_000));
        let quoted_attributes = format!("<a x='<b \"' {}>", numbered("a#=\"\"", 100_000));
        let long_copies = format!("<p><a href='{}'>{}", "x".repeat(25_000), "<p>xxx".repeat(4_000));
        let wide_copies = format!("<p><b {}>{}", numbered("a# ", 2_000), "<p>xxx".repeat(4_000));
        let just_over = format!("<p {}{}>", numbered("a# ", 2_040), numbered("<# ", 40));
        let merged = numbered("<body a#>x", 10_000);
        let compared = format!("<b {}>{}", numbered("a# ", 2_000), "<b></b>".repeat(7_000));
        for page in [reopened, attributes, quoted_attributes, long_copies, wide_copies, just_over, merged, compared] {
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
