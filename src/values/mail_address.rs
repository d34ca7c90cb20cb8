use url::Url;

use super::{Address, Digest, parse_domain};

const SPECIALS: [char; 4] = ['.', '-', '+', '_'];

/// An address in the narrower form that Mail/HTTPS allows, in lower case.
#[derive(Clone, PartialEq, Eq)]
pub struct MailAddress {
    text: String,
    at: usize,
}

text_value!(MailAddress);

#[derive(Debug, thiserror::Error)]
#[error(
    "a Mail/HTTPS address has up to 256 ASCII letters and digits, with single . - + or _ between them, then @ and a \
     domain"
)]
pub struct BadMailAddress;

impl MailAddress {
    pub fn new(local: &str, domain: &str) -> Result<Self, BadMailAddress> {
        let is_word = |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_alphanumeric());
        let domain = parse_domain(domain)
            .filter(|_| local.len() <= 256 && local.split(SPECIALS).all(is_word))
            .ok_or(BadMailAddress)?;
        Ok(Self { text: format!("{}@{domain}", local.to_ascii_lowercase()), at: local.len() })
    }

    pub fn parse(text: &str) -> Result<Self, BadMailAddress> {
        text.split_once('@').ok_or(BadMailAddress).and_then(|(local, domain)| Self::new(local, domain))
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// What stands for two addresses together, without naming either.
    pub fn link_with(&self, other: &Self) -> Digest {
        let (one, other) = (self.as_str(), other.as_str());
        Digest::of([one.min(other), one.max(other)].concat())
    }

    pub fn of(address: &Address) -> Result<Self, BadMailAddress> {
        Self::new(address.user(), address.domain())
    }

    pub fn local(&self) -> &str {
        &self.text[..self.at]
    }

    pub fn domain(&self) -> &str {
        &self.text[self.at + 1..]
    }

    /// `route` of this address's public API at `agent`.
    pub fn url_at(&self, agent: &str, route: &str) -> Option<Url> {
        Url::parse(&format!("https://{agent}/mail/{}/{}/{route}", self.domain(), self.local())).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_local_part_follows_the_specs_grammar() {
        assert_eq!(MailAddress::new("Ada.L+x_1-2", "X.test").unwrap().text, "ada.l+x_1-2@x.test");
        for local in ["", ".a", "a-", "a.+b", "a b", "å", "o'neil", &"a".repeat(257)] {
            assert!(MailAddress::new(local, "x.test").is_err(), "{local}");
        }
        assert!(MailAddress::new("a", "10.0.0.1").is_err());
    }
}
