use url::Url;

use super::web_url::{self, BadUrl};

/// OpenID Connect allows a subject no more, and a sealed site must fit in one line of a mail header.
const LONGEST: usize = 255;

/// A person's identity: a canonical profile URL (IndieAuth §3.2), always on HTTPS.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SiteUrl(Url);

text_value!(SiteUrl);

impl SiteUrl {
    /// Reads a site as a person types it, with or without a scheme (IndieAuth §3.4).
    pub fn parse(typed: &str) -> Result<Self, BadUrl> {
        let typed = super::text::trim(typed);
        let has_scheme = typed.split_once("://").is_some_and(|(scheme, _)| !scheme.contains(['/', '?']));
        let (mut url, has_port) = match has_scheme {
            true => web_url::parse(typed)?,
            false => web_url::parse(&format!("https://{}", typed.trim_start_matches('/')))?,
        };
        // A final dot names the same host, and must not make a second identity of it.
        let domain = url.domain().ok_or(BadUrl::IpAddress)?.trim_end_matches('.').to_owned();
        if has_port {
            return Err(BadUrl::Port);
        }
        url.set_host(Some(&domain)).map_err(|_| BadUrl::Malformed)?;
        url.set_scheme("https").map_err(|()| BadUrl::Scheme)?;
        if url.query() == Some("") {
            url.set_query(None);
        }
        if url.as_str().len() > LONGEST {
            return Err(BadUrl::TooLong(LONGEST));
        }
        Ok(Self(url))
    }

    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    pub fn url(&self) -> &Url {
        &self.0
    }

    pub fn host(&self) -> &str {
        self.0.host_str().unwrap_or_default()
    }

    /// What limits and blocks count against, since most pages answer alike whatever their query.
    pub fn without_query(&self) -> Self {
        let mut url = self.0.clone();
        url.set_query(None);
        Self(url)
    }

    /// As people write it: `example.com`, `example.com/ada`.
    pub fn short(&self) -> &str {
        match &self.0[url::Position::BeforePath..] {
            "/" => self.host(),
            _ => &self.0[url::Position::BeforeHost..],
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_site_is_read_as_people_type_it() {
        for (typed, canonical) in [
            (" Ada.Example\n", "https://ada.example/"),
            ("HTTP://ada.example", "https://ada.example/"),
            ("//ada.example.?", "https://ada.example/"),
            ("ada.example/~Ada?u=https://x", "https://ada.example/~Ada?u=https://x"),
            ("https://social.example/@ada", "https://social.example/@ada"),
            ("Bücher.example", "https://xn--bcher-kva.example/"),
        ] {
            assert_eq!(SiteUrl::parse(typed).unwrap().as_str(), canonical);
        }
    }

    #[test]
    fn what_indieauth_forbids_is_refused_even_where_url_parsing_hides_it() {
        let long = format!("a.example/{}", "x".repeat(LONGEST));
        for (typed, reason) in [
            ("https://a.example:443/", BadUrl::Port),
            ("a.example:8443", BadUrl::Port),
            ("https://@a.example/", BadUrl::UserName),
            ("a.example/#", BadUrl::Fragment),
            ("a.example/x/%2E./y", BadUrl::DotSegment),
            ("a.example/.", BadUrl::DotSegment),
            ("0x7f.1", BadUrl::IpAddress),
            ("https://[::1]/", BadUrl::IpAddress),
            ("ftp://a.example/", BadUrl::Scheme),
            ("a.example\\@b.example", BadUrl::Malformed),
            ("a..example", BadUrl::Malformed),
            ("", BadUrl::Malformed),
            (&long, BadUrl::TooLong(LONGEST)),
        ] {
            assert_eq!(SiteUrl::parse(typed), Err(reason), "{typed}");
        }
    }

    proptest! {
        #![proptest_config(crate::values::seeded())]

        #[test]
        fn a_canonical_site_parses_to_itself(typed in "(https?://|//)?[a-zA-Zü0-9.]{1,9}[a-z/.%2eE?:@#\\\\ ü]{0,12}|\\PC{0,20}") {
            if let Ok(site) = SiteUrl::parse(&typed) {
                prop_assert_eq!(SiteUrl::parse(site.as_str()), Ok(site.clone()));
                prop_assert_eq!(SiteUrl::parse(site.short()), Ok(site));
            }
        }
    }
}
