//! Our own EAUT mapping service (EAUT §6). It fetches nothing, and answers alike for known and unknown people.

use std::collections::HashMap;

use percent_encoding::percent_decode_str;
use url::Url;

use crate::values::{Address, BadAddress, EautTemplate, Issuer};

/// Where the address in `query` is redirected to. Whatever has no place of its own goes to the issuer.
pub fn map_address(query: &str, templates: &HashMap<String, EautTemplate>, issuer: &Issuer) -> Result<Url, BadAddress> {
    // The draft's own example encodes the equals sign. A plus is part of an address, where a space is not.
    let mut fields = query.split('&').map(|field| percent_decode_str(field).decode_utf8_lossy());
    let email = fields.find_map(|field| Some(field.strip_prefix("email=")?.to_owned())).unwrap_or_default();
    let mapped = match Address::parse(&email) {
        Ok(address) => templates.get(address.domain()).and_then(|template| template.fill_strictly(&address)),
        Err(_) if Address::is_well_formed(&email) => None,
        Err(why) => return Err(why),
    };
    Ok(mapped.unwrap_or_else(|| issuer.url().clone()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mapped(query: &str) -> Option<String> {
        let templates = [
            ("example.com", "http://openid.example.com/people/{username}"),
            ("club.test", "https://{username}.club.test/"),
        ];
        let templates = templates.map(|(domain, template)| (domain.to_owned(), EautTemplate::parse(template).unwrap()));
        map_address(query, &templates.into(), &Issuer::parse("https://auth.test").unwrap()).ok().map(String::from)
    }

    #[test]
    fn the_drafts_example_query_gets_its_answer() {
        assert_eq!(mapped("email%3Dbeth@example.com").unwrap(), "http://openid.example.com/people/beth");
        assert_eq!(
            mapped("x=1&email=A+b%2F%40Example.com&email=eve@club.test").unwrap(),
            "http://openid.example.com/people/a%2Bb%2F"
        );
    }

    #[test]
    fn a_well_formed_address_without_a_place_goes_to_the_issuer() {
        for email in [
            "a@other.test",
            "evil.test%23@club.test",
            "a.b@club.test",
            "-a@club.test",
            "%22a%20b%22@example.com",
            "root@my-host",
            "a@[192.0.2.1]",
        ] {
            assert_eq!(mapped(&format!("email={email}")).unwrap(), "https://auth.test/", "{email}");
        }
        for query in [
            "",
            "email=",
            "email=beth",
            "email=a%20b@club.test",
            "email=..@example.com",
            "email=a@b..c",
            "email=a%0D%0A@club.test",
        ] {
            assert_eq!(mapped(query), None, "{query}");
        }
    }
}
