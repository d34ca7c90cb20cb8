use url::Url;

use super::web_url::{self, BadUrl, is_loopback};

/// How an app is known.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ClientId {
    /// The URL by which it names itself (IndieAuth §3.3), in canonical form.
    Url(Url),
    /// The name under which the operator has registered it. No URL has this shape.
    Registered(String),
}

text_value!(ClientId);

impl ClientId {
    pub fn parse(raw: &str) -> Result<Self, BadUrl> {
        if (1..=64).contains(&raw.len())
            && raw.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
        {
            return Ok(Self::Registered(raw.into()));
        }
        let (url, _) = web_url::parse(raw)?;
        if url.domain().is_none() && !is_loopback(&url) {
            return Err(BadUrl::IpAddress);
        }
        Ok(Self::Url(url))
    }

    pub fn as_str(&self) -> &str {
        match self {
            Self::Url(url) => url.as_str(),
            Self::Registered(name) => name,
        }
    }

    pub fn url(&self) -> Option<&Url> {
        match self {
            Self::Url(url) => Some(url),
            Self::Registered(_) => None,
        }
    }

    /// The one thing about an app that it cannot make up. A host stays in ASCII, where look-alikes show.
    pub fn host(&self) -> &str {
        self.url().map_or(self.as_str(), web_url::authority)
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
        assert_eq!(ClientId::parse("app.example/"), Err(BadUrl::Scheme));
        assert_eq!(ClientId::parse("grafana"), Ok(ClientId::Registered("grafana".into())));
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
