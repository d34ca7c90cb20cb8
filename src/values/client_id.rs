use url::Url;

use super::web_url::{self, BadUrl, is_loopback};

/// The URL by which an app names itself (IndieAuth §3.3), in canonical form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ClientId(Url);

text_value!(ClientId);

impl ClientId {
    pub fn parse(raw: &str) -> Result<Self, BadUrl> {
        let (url, _) = web_url::parse(raw)?;
        if url.domain().is_none() && !is_loopback(&url) {
            return Err(BadUrl::IpAddress);
        }
        Ok(Self(url))
    }

    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    pub fn url(&self) -> &Url {
        &self.0
    }

    /// The one thing about an app that it cannot make up. It stays in ASCII, where look-alikes show.
    pub fn host(&self) -> &str {
        web_url::authority(&self.0)
    }

    pub fn is_loopback(&self) -> bool {
        is_loopback(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn an_app_may_have_a_port_and_live_on_loopback() {
        assert_eq!(ClientId::parse("https://App.Example").unwrap().as_str(), "https://app.example/");
        assert_eq!(ClientId::parse("http://[::1]:3000").unwrap().host(), "[::1]:3000");
        assert_eq!(ClientId::parse("https://10.0.0.1/"), Err(BadUrl::IpAddress));
        assert_eq!(ClientId::parse("app.example"), Err(BadUrl::Scheme));
    }

    proptest! {
        #![proptest_config(crate::values::seeded())]

        #[test]
        fn a_canonical_client_id_parses_to_itself(raw in "https?://[a-zA-Z0-9.]{1,9}(:[0-9]{0,4})?[a-z/.%2e?@# ü]{0,12}") {
            if let Ok(id) = ClientId::parse(&raw) {
                prop_assert_eq!(ClientId::parse(id.as_str()), Ok(id));
            }
        }
    }
}
