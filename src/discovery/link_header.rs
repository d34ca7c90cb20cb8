//! The `Link` header (RFC 8288).

/// Each link's target and `rel`. A link with an `anchor` is about another resource, and is left out.
pub fn parse(header: &str) -> Vec<(String, String)> {
    split_outside_quotes(header, ',').filter_map(parse_link).collect()
}

fn parse_link(text: &str) -> Option<(String, String)> {
    let (target, parameters) = text.trim_start().strip_prefix('<')?.split_once('>')?;
    // §3.3: only the first `rel` counts.
    let parameter = |wanted: &str| {
        let mut pairs = split_outside_quotes(parameters, ';').filter_map(|pair| pair.split_once('='));
        pairs
            .find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted))
            .map(|(_, value)| value.trim().trim_matches('"'))
    };
    let rel = parameter("rel").filter(|_| parameter("anchor").is_none())?;
    Some((target.trim().to_owned(), rel.to_owned()))
}

/// Splits at each `separator` that is outside `"…"` and `<…>`.
pub fn split_outside_quotes(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut closing, mut escaped) = (None, false);
    text.split(move |c| {
        match (closing, c) {
            _ if escaped => escaped = false,
            (Some('"'), '\\') => escaped = true,
            (Some(end), _) if c == end => closing = None,
            (Some(_), _) => {}
            (None, '"') => closing = Some('"'),
            (None, '<') => closing = Some('>'),
            (None, _) => return c == separator,
        }
        false
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn separators_inside_a_target_or_a_title_divide_nothing() {
        let header = r#"</a,b;c>;rel=preload, junk, <x> ; title="\", <y>; rel=me"; REL = "author me"; rel=next, <z>; rel=me; anchor="/other""#;
        assert_eq!(parse(header), [("/a,b;c".into(), "preload".into()), ("x".into(), "author me".into())]);
    }

    proptest! {
        #![proptest_config(crate::values::seeded())]

        #[test]
        fn what_is_written_is_read_back(links in prop::collection::vec(("[a-z:/,;=\"@]{0,12}", "[a-z]{1,5}( [a-z_]{1,5}){0,2}"), 0..5)) {
            let written: Vec<_> = links.iter().map(|(target, rel)| format!("<{target}>; title=\"a,;<\"; rel=\"{rel}\"")).collect();
            prop_assert_eq!(parse(&written.join(", ")), links);
        }

        #[test]
        fn any_text_gives_only_targets_that_it_holds(header in "([<>\",;=\\\\ aé]|rel=){0,30}") {
            prop_assert!(parse(&header).iter().all(|(target, _)| header.contains(target)));
        }
    }
}
