use url::Url;

use super::web_url::{self, BadUrl, LONGEST_URL, is_loopback};

/// Schemes that a browser runs or resolves itself, so they lead to no app.
const UNSAFE_SCHEMES: &[&str] = &[
    "about",
    "blob",
    "chrome",
    "content",
    "data",
    "file",
    "filesystem",
    "ftp",
    "intent",
    "jar",
    "javascript",
    "livescript",
    "mailto",
    "resource",
    "vbscript",
    "view-source",
    "ws",
    "wss",
];

/// Where an app wants the browser sent back. Whether it may ask for that is a separate check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RedirectUri(Url);

text_value!(RedirectUri);

impl RedirectUri {
    pub fn parse(raw: &str) -> Result<Self, BadUrl> {
        let url = Url::parse(raw).map_err(|_| BadUrl::Malformed)?;
        if url.as_str().len() > LONGEST_URL {
            Err(BadUrl::TooLong(LONGEST_URL))
        } else if UNSAFE_SCHEMES.contains(&url.scheme()) {
            Err(BadUrl::UnsafeScheme)
        } else if raw.contains(char::is_control) {
            Err(BadUrl::Malformed)
        } else if url.fragment().is_some() {
            // RFC 6749 §3.1.2.
            Err(BadUrl::Fragment)
        } else if !url.username().is_empty() || url.password().is_some() {
            Err(BadUrl::UserName)
        } else {
            Ok(Self(url))
        }
    }

    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    pub fn shares_origin_with(&self, url: &Url) -> bool {
        self.0.origin() == url.origin()
    }

    /// RFC 8252 §7.3: an app on the person's own machine listens on whichever port is free.
    pub fn is_on_loopback_host_of(&self, url: &Url) -> bool {
        is_loopback(&self.0) && (self.0.scheme(), self.0.host()) == (url.scheme(), url.host())
    }

    pub fn matches(&self, published: &Self) -> bool {
        let rest = url::Position::BeforePath..;
        self == published || (self.is_on_loopback_host_of(&published.0) && self.0[rest.clone()] == published.0[rest])
    }

    /// Where this leads, for a person to read: a host, or the scheme of a native app.
    pub fn destination(&self) -> &str {
        match self.0.scheme() {
            "http" | "https" => web_url::authority(&self.0),
            _ => &self.0[..url::Position::BeforeUsername],
        }
    }

    pub fn with(&self, answer: &super::Params) -> Url {
        answer.appended_to(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uri(raw: &str) -> RedirectUri {
        RedirectUri::parse(raw).unwrap()
    }

    #[test]
    fn nothing_that_a_browser_would_run_passes() {
        for raw in [
            "javascript:alert(1)",
            " JavaScript://x/%0aalert(1)",
            "java\tscript:x",
            "data:text/html,x",
            "blob:https://a.test/x",
        ] {
            assert_eq!(RedirectUri::parse(raw), Err(BadUrl::UnsafeScheme), "{raw}");
        }
        assert_eq!(RedirectUri::parse("https://a.test/#x"), Err(BadUrl::Fragment));
        assert_eq!(RedirectUri::parse("/callback"), Err(BadUrl::Malformed));
    }

    #[test]
    fn only_a_loopback_redirect_may_vary_and_only_its_port() {
        assert!(uri("http://127.0.0.1:5123/cb").matches(&uri("http://127.0.0.1/cb")));
        assert!(!uri("http://127.0.0.1:5123/other").matches(&uri("http://127.0.0.1/cb")));
        assert!(!uri("https://a.test:8443/cb").matches(&uri("https://a.test/cb")));
        assert!(!uri("https://a.test/cb?x").matches(&uri("https://a.test/cb")));
    }
}
