use url::{Position, Url};

use super::{Address, web_url};

const FIELD: &str = "{username}";

/// A URL with at most one `{username}` in it (EAUT §5).
#[derive(Clone, Debug, PartialEq)]
pub struct EautTemplate(String);

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum BadTemplate {
    #[error("it may have one field at most, and that must be {FIELD}")]
    Field,
    #[error("it does not make an http(s) URL")]
    NotUrl,
}

impl EautTemplate {
    /// In an XRDS document the braces are percent-encoded.
    pub fn parse(raw: &str) -> Result<Self, BadTemplate> {
        let template = Self(
            [("%7B", "{"), ("%7b", "{"), ("%7D", "}"), ("%7d", "}")]
                .iter()
                .fold(raw.into(), |text, (from, to)| text.replace(from, to)),
        );
        if template.0.replacen(FIELD, "", 1).contains(['{', '}']) {
            return Err(BadTemplate::Field);
        }
        template.with("user").ok_or(BadTemplate::NotUrl).map(|_| template)
    }

    /// `None` where the user name would make no URL, or change the rest of it.
    pub fn fill(&self, address: &Address) -> Option<Url> {
        let user = address.encoded_user();
        // A host is percent-decoded, so an encoded character would come back to life there.
        self.with(&user).filter(|_| !self.has_field_in_host() || !user.contains('%'))
    }

    /// Like [`Self::fill`], but in a host the name must be one DNS label, which is all that a wildcard covers.
    pub fn fill_strictly(&self, address: &Address) -> Option<Url> {
        let user = address.user();
        let is_label = user.len() < 64
            && user.trim_matches('-') == user
            && user.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        self.fill(address).filter(|_| is_label || !self.has_field_in_host())
    }

    /// Whether every user name leads to a host under one domain that the template names.
    pub fn stays_within_a_domain(&self) -> bool {
        let fixed_part = |url: &Url| {
            let domain: Vec<_> = url.domain().unwrap_or_default().trim_end_matches('.').rsplit('.').take(2).collect();
            [&url[..Position::BeforeHost], &domain.join(".")].concat()
        };
        self.samples().is_some_and(|[one, two]| fixed_part(&one) == fixed_part(&two))
    }

    fn has_field_in_host(&self) -> bool {
        self.samples().is_none_or(|[one, two]| one.authority() != two.authority())
    }

    /// The URLs of two people. Only they show where the field is, since a host may end at `\` or begin after `///`.
    fn samples(&self) -> Option<[Url; 2]> {
        Some([self.with("one")?, self.with("two")?])
    }

    fn with(&self, user: &str) -> Option<Url> {
        let fits = web_url::after_scheme(&self.0).is_some() && self.0.len() <= web_url::LONGEST_URL;
        Url::parse(&self.0.replacen(FIELD, user, 1)).ok().filter(|_| fits)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn filled(template: &str, address: &str) -> Option<String> {
        EautTemplate::parse(template).unwrap().fill(&Address::parse(address).unwrap()).map(String::from)
    }

    #[test]
    fn the_templates_of_the_drafts_appendix_give_its_results() {
        for (template, url) in [
            ("https://{username}.example.com/", "https://beth.example.com/"),
            ("https://www.example.com/server/{username}", "https://www.example.com/server/beth"),
            ("https://%7Busername%7D.example.com/", "https://beth.example.com/"),
            (
                "https://www.example.com/openid/personas/%7busername%7d/",
                "https://www.example.com/openid/personas/beth/",
            ),
            ("https://www.example.com/", "https://www.example.com/"),
        ] {
            assert_eq!(filled(template, "beth@example.com").unwrap(), url);
        }
    }

    #[test]
    fn any_other_field_makes_a_template_invalid() {
        for template in [
            "https://x.test/{domain}",
            "https://{username}.x.test/{username}",
            "https://x.test/%7Busername",
            "https://x.test/{}",
        ] {
            assert_eq!(EautTemplate::parse(template), Err(BadTemplate::Field), "{template}");
        }
        for template in ["/{username}", "{username}://x.test/", "javascript:{username}"] {
            assert_eq!(EautTemplate::parse(template), Err(BadTemplate::NotUrl), "{template}");
        }
    }

    #[test]
    fn the_field_is_found_wherever_a_browser_would_find_it() {
        let stays = |template: &str| EautTemplate::parse(template).unwrap().stays_within_a_domain();
        for template in
            ["https://{username}.x.test/", "https://me@u-{username}.x.test.:8443/", "https://x.test/{username}"]
        {
            assert!(stays(template), "{template}");
        }
        for template in [
            "https://{username}.test/",
            "https://x{username}.test./",
            "https://{username}.test\\.x.test/",
            "https:///{username}.test/",
            "https://\t/{username}.test/",
            "https://{username}.x.test@y.test/",
        ] {
            assert!(!stays(template), "{template}");
        }
        assert_eq!(filled("https:///{username}.x.test/", "é@x.test"), None);
    }

    proptest! {
        #![proptest_config(crate::values::seeded())]

        #[test]
        fn no_user_name_leaves_its_place(user in "[a-z/?#%&=.。é-]{1,10}") {
            if let Some(url) = Address::parse(&format!("{user}@x.test")).ok().and_then(|address| filled("https://{username}.x.test/a", address.as_str())) {
                prop_assert_eq!(url, format!("https://{user}.x.test/a"));
            }
            if let Ok(address) = Address::parse(&format!("{user}@x.test")) {
                let url = Url::parse(&filled("https://x.test/a/{username}/b", address.as_str()).unwrap()).unwrap();
                prop_assert_eq!((url.path_segments().unwrap().count(), url.query()), (3, None));
            }
        }
    }
}
