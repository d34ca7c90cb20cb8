use super::{Address, Problem, SiteUrl, address, text, web_url};

/// What a person types to say who they are.
#[derive(Debug, PartialEq)]
pub enum Identifier {
    Site(SiteUrl),
    Address(Address),
}

impl Identifier {
    pub fn parse(typed: &str) -> Result<Self, Problem> {
        let typed = text::trim(typed);
        let bare = web_url::after_scheme(typed).map_or(typed, |rest| rest.strip_suffix('/').unwrap_or(rest));
        // `example.com/@ada` is a site, and `https://ada:secret@example.com/` a site's URL with a password.
        let is_address = bare.contains('@') && !bare.contains(['/', ':', '?', '#']);
        if is_address || address::after_scheme(typed).is_some() {
            Address::parse_typed(typed).map(Self::Address)
        } else {
            Self::parse_site(typed).map(Self::Site)
        }
    }

    pub fn parse_site(typed: &str) -> Result<SiteUrl, Problem> {
        SiteUrl::parse(typed).map_err(|why| {
            let cause = format!("“{}” cannot be the address of a homepage: {why}.", text::one_line(typed, 80));
            Problem::new(
                "invalid-site",
                "That is not a website address",
                cause,
                "Type it as you would tell it to a friend, such as example.com.",
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_told_from_a_site() {
        for typed in [
            " Ada+x@X.test",
            "MAILTO:ada%2Bx@x.test?subject=Hi",
            "acct:ada+x@x.test",
            "https://ada+x@x.test/",
            "http://ada+x@x.test",
        ] {
            assert_eq!(
                Identifier::parse(typed).unwrap(),
                Identifier::Address(Address::parse("ada+x@x.test").unwrap()),
                "{typed}"
            );
        }
        assert!(matches!(Identifier::parse("x.test/@ada"), Ok(Identifier::Site(_))));
        for (typed, slug) in [
            ("https://a:b@x.test/", "invalid-site"),
            ("https://a@x.test/page", "invalid-site"),
            ("ada@", "invalid-address"),
        ] {
            assert_eq!(Identifier::parse(typed).unwrap_err().slug, slug, "{typed}");
        }
    }
}
