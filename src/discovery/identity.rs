//! Trust rule 2: whose page it is, after redirects.

use url::Url;

use crate::net::Hop;

/// The URL that a chain of redirects leaves as the identity.
pub fn after<'a>(start: &'a Url, hops: &'a [Hop]) -> &'a Url {
    let mut identity = start;
    for (index, hop) in hops.iter().enumerate() {
        if !hop.is_permanent() && answers_for(identity, &hops[index..]) {
            break;
        }
        identity = &hop.to;
    }
    identity
}

/// Whether the owner of `url` chose where `hops` lead. Anything deeper than a root might be an open redirector.
pub fn answers_for(url: &Url, hops: &[Hop]) -> bool {
    let is_root = url.path() == "/" && url.query().is_none();
    is_root || hops.iter().all(|hop| hop.to.origin() == url.origin())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::HopKind;

    /// `chain` alternates URLs and statuses, where 0 is a `meta refresh`.
    fn identity(chain: &str) -> String {
        let words: Vec<_> = chain.split(' ').collect();
        let url = |text: &str| Url::parse(&format!("https://{text}")).unwrap();
        let kind = |status| if status == 0 { HopKind::MetaRefresh } else { HopKind::Status(status) };
        let hops: Vec<_> = words[1..]
            .chunks(2)
            .map(|hop| Hop { kind: kind(hop[0].parse().unwrap()), to: url(hop[1]), upgraded: false })
            .collect();
        after(&url(words[0]), &hops).as_str().replace("https://", "")
    }

    #[test]
    fn leading_permanent_redirects_move_the_identity() {
        assert_eq!(identity("a/ 301 b/ 308 c/x"), "c/x");
        assert_eq!(identity("a/ 301 b/ 302 c/ 301 d/"), "b/");
    }

    #[test]
    fn a_root_or_a_chain_within_one_origin_keeps_it() {
        assert_eq!(identity("a/ 0 b/"), "a/");
        assert_eq!(identity("a/ada 307 a/en/ada 301 a/en/ada/"), "a/ada");
    }

    #[test]
    fn an_open_redirector_lends_nobody_its_name() {
        assert_eq!(identity("a/out 302 evil/"), "evil/");
        assert_eq!(identity("a/?to=evil 0 evil/"), "evil/");
        assert_eq!(identity("a/x 302 a/out 302 evil/ 301 evil/y"), "evil/y");
        assert_eq!(identity("a/out 302 evil/z 302 a/x"), "a/x");
    }
}
