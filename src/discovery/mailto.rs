//! The address in a `mailto:` link, as pages write one.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use super::link_header::split_outside_quotes;
use crate::values::{Address, BadAddress, text};

const CLOUDFLARE_PATH: &str = "/cdn-cgi/l/email-protection#";
/// What an address may hold that a URL or an attribute would misread.
const RESERVED: &AsciiSet = &CONTROLS.add(b'%').add(b'?').add(b'#').add(b'&').add(b'/');

/// `None` for a link that is not about mail.
pub fn parse(href: &str) -> Option<Result<Address, BadAddress>> {
    // A browser drops these from any URL.
    let href = href.trim_matches(|c: char| c <= ' ' || c.is_whitespace()).replace(['\t', '\r', '\n'], "");
    match text::strip_prefix_in_any_case(&href, "mailto:") {
        Some(rest) => Some(first_recipient(rest)),
        None => Some(first_recipient(&undo_cloudflare(href.split_once(CLOUDFLARE_PATH)?.1)?)),
    }
}

/// The link that [`parse`] reads as `address`.
pub fn link_to(address: &Address) -> String {
    format!("mailto:{}", utf8_percent_encode(address.as_str(), RESERVED))
}

/// Cloudflare rewrites `mailto:` links into hex, where the first byte is an XOR key for the rest.
fn undo_cloudflare(digits: &str) -> Option<String> {
    let bytes = hex::decode(digits).ok()?;
    let (key, hidden) = bytes.split_first()?;
    Some(String::from_utf8_lossy(&hidden.iter().map(|byte| byte ^ key).collect::<Vec<_>>()).into_owned())
}

fn first_recipient(after_scheme: &str) -> Result<Address, BadAddress> {
    let after_scheme = after_scheme.split('#').next().unwrap_or_default();
    let (path, query) = after_scheme.split_once('?').unwrap_or((after_scheme, ""));
    let to_field =
        || query.split('&').filter_map(|field| field.split_once('=')).find(|(name, _)| name.eq_ignore_ascii_case("to"));
    let list = match path.trim_matches(['/', ' ']) {
        "" => to_field().map_or("", |(_, list)| list),
        path => path,
    };
    // Decoded once, and `+` is no space here (RFC 6068 §5).
    let list = percent_decode_str(list).decode_utf8_lossy();
    let list = list.trim();
    if list.contains(char::is_control) {
        return Err(BadAddress::User);
    }
    // A comma may also be part of a name that lacks its quotes.
    let mut recipients = split_outside_quotes(list, ',').flat_map(|part| split_outside_quotes(part, ';'));
    let first = recipients.find(|part| part.contains('@')).ok_or(BadAddress::NoAtSign)?.trim();
    let after_name = first.strip_suffix('>').and_then(|named| named.rsplit_once('<'));
    Address::parse(after_name.map_or(first, |(_, address)| address.trim()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn every_common_spelling_gives_the_same_address() {
        let hidden =
            hex::encode([0].iter().chain(b"ada+x@x.test?subject=Hi").map(|byte| byte ^ 0x3c).collect::<Vec<_>>());
        for href in [
            "\n MailTo: Ada+x@X.test\u{a0}",
            "mailto:ada+x@\n\tx.test",
            "mailto://ada+x@x.test/",
            "mailto:%61da%2Bx%40x.test%20",
            "mailto:ada+x@x.test?cc=eve@x.test&to=eve@x.test#eve@x.test",
            "mailto:?subject=Hi&To=ada+x@x.test",
            "mailto:ada+x@x.test,eve@x.test",
            "mailto:ada+x@x.test; Eve <eve@x.test>",
            "mailto:Lovelace, Ada <ada+x@x.test>, eve@x.test",
            "mailto:%22eve@x.test,%22%20%3Cada+x@x.test%3E",
            &format!("https://ada.test/cdn-cgi/l/email-protection#{hidden}"),
        ] {
            assert_eq!(parse(href).unwrap().unwrap().as_str(), "ada+x@x.test", "{href}");
        }
    }

    #[test]
    fn what_is_no_address_is_told_from_what_is_no_mail_link() {
        for href in
            ["mailto:", "mailto:ada%2540x.test", "mailto:a@x.test%0D%0ABcc:<eve@x.test>", "mailto:bj%F6rn@x.test"]
        {
            assert!(parse(href).unwrap().is_err(), "{href}");
        }
        for href in ["ada@x.test", "https://x.test/mailto:ada@x.test", "/cdn-cgi/l/email-protection#zz", "mailté"] {
            assert!(parse(href).is_none(), "{href}");
        }
    }

    proptest! {
        #![proptest_config(crate::values::seeded())]

        #[test]
        fn the_canonical_link_of_an_address_gives_that_address(
            href in "mailto:(//)?([a-zA-Zé'+&=/]|%2[35F]|%3F){1,8}@[a-zü]{1,5}\\.test[?,#]?|mailto:[a@.,;<>\"\\\\%2 é]{0,20}|\\PC{0,20}"
        ) {
            if let Some(Ok(address)) = parse(&href) {
                prop_assert_eq!(parse(&link_to(&address)), Some(Ok(address)));
            }
        }
    }
}
