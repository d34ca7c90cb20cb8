use url::Url;

use super::web_url::{self, BadUrl, is_loopback};

/// This server's public URL. It ends in `/`, and every route lives under it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Issuer(Url);

text_value!(Issuer);

impl Issuer {
    pub const METADATA: &str = ".well-known/oauth-authorization-server";

    pub fn parse(raw: &str) -> Result<Self, BadUrl> {
        let (mut url, _) = web_url::parse(raw)?;
        if url.query().is_some() {
            return Err(BadUrl::Query);
        }
        if url.scheme() != "https" && !is_loopback(&url) {
            return Err(BadUrl::Scheme);
        }
        // The path goes into route patterns and a cookie attribute as it is.
        if !url.path().bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte)) {
            return Err(BadUrl::Malformed);
        }
        url.set_path(&format!("{}/", url.path().trim_end_matches('/')));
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

    /// The path under which every route lives, with its final `/`.
    pub fn path(&self) -> &str {
        self.0.path()
    }

    pub fn route(&self, route: &str) -> String {
        format!("{self}{route}")
    }

    pub fn is_loopback(&self) -> bool {
        is_loopback(&self.0)
    }

    /// Mail/HTTPS clients call the root of a host, on port 443.
    pub fn mail_agent_host(&self) -> Option<&str> {
        self.0.domain().filter(|host| host.contains('.') && self.as_str() == format!("https://{host}/"))
    }

    /// Where RFC 8414 §3.1 puts the metadata, which differs from [`Self::METADATA`] under a path.
    pub fn rfc_8414_path(&self) -> String {
        format!("/{}{}", Self::METADATA, self.path().trim_end_matches('/'))
    }

    /// The lines by which a homepage names this server. Older apps know only the last two.
    pub fn link_lines(&self) -> [String; 3] {
        [("indieauth-metadata", Self::METADATA), ("authorization_endpoint", "authorize"), ("token_endpoint", "token")]
            .map(|(rel, route)| format!(r#"<link rel="{rel}" href="{self}{route}">"#))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_issuer_ends_in_a_slash_and_is_https_unless_on_loopback() {
        assert_eq!(Issuer::parse("https://Auth.Example/id").unwrap().as_str(), "https://auth.example/id/");
        assert_eq!(Issuer::parse("http://localhost:8080").unwrap().route("token"), "http://localhost:8080/token");
        assert_eq!(Issuer::parse("http://auth.example/"), Err(BadUrl::Scheme));
        assert_eq!(Issuer::parse("https://auth.example/?x"), Err(BadUrl::Query));
    }
}
