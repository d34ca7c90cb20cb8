use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::normalization::normalize;
use super::web_url::{self, is_host_name};
use super::{Problem, text};

const LONGEST: usize = 254;
const LONGEST_USER: usize = 64;

/// A normalized email address that SMTP can carry and that is safe in a header.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Address(String);

text_value!(Address);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadAddress {
    #[error("it has no @")]
    NoAtSign,
    #[error("it has nothing before the @")]
    NoUser,
    #[error("the part before the @ has a space, a quote, a stray dot or another character that mail cannot carry")]
    User,
    #[error("it is not in the encoding that its page declares")]
    Garbled,
    #[error("the part after the @ is no domain name")]
    Domain,
    #[error("the part after the @ is an IP address, not a domain name")]
    IpAddress,
    #[error("it is longer than {LONGEST} bytes, or than {LONGEST_USER} before the @")]
    TooLong,
}

impl Address {
    pub fn parse(raw: &str) -> Result<Self, BadAddress> {
        if raw.len() > 4 * LONGEST {
            return Err(BadAddress::TooLong);
        }
        if raw.contains(char::REPLACEMENT_CHARACTER) {
            return Err(BadAddress::Garbled);
        }
        let address = Self(normalize(raw)?);
        if address.0.len() > LONGEST || address.user().len() > LONGEST_USER {
            Err(BadAddress::TooLong)
        } else if !address.user().split('.').all(is_atom) {
            Err(BadAddress::User)
        } else if !is_mail_domain(address.domain()) {
            Err(BadAddress::Domain)
        } else {
            Ok(address)
        }
    }

    /// Reads an address as a person types or pastes it: bare, or as a `mailto:`, `acct:` or `https://` URI.
    pub fn parse_typed(typed: &str) -> Result<Self, Problem> {
        let typed = text::trim(typed);
        let in_uri = after_scheme(typed).or_else(|| web_url::after_scheme(typed));
        let decode = |uri: &str| {
            percent_decode_str(uri.split('?').next().unwrap_or(uri).trim_matches('/')).decode_utf8_lossy().into_owned()
        };
        Self::parse(&in_uri.map_or_else(|| typed.to_owned(), decode)).map_err(|why| {
            let cause = format!("“{}” is no address that we can mail: {why}.", text::one_line(typed, 80));
            Problem::new("invalid-address", "That is not an email address", cause, "Type it as ada@example.com.")
                .with_status(400)
        })
    }

    /// Whether `raw` is an `addr-spec` of RFC 2822, as is much that we would not mail.
    pub fn is_well_formed(raw: &str) -> bool {
        let is_part = |part: &str, open, close| {
            let enclosed = part.strip_prefix(open).and_then(|rest| rest.strip_suffix(close));
            enclosed.map_or_else(|| part.split('.').all(is_atom), |inner| !inner.contains(char::is_control))
        };
        raw.len() <= LONGEST
            && raw.rsplit_once('@').is_some_and(|(user, domain)| is_part(user, '"', '"') && is_part(domain, '[', ']'))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn user(&self) -> &str {
        self.0.split_once('@').map_or("", |(user, _)| user)
    }

    pub fn domain(&self) -> &str {
        self.0.split_once('@').map_or("", |(_, domain)| domain)
    }

    /// The part before the `@`, fit for any place in a URL.
    pub fn encoded_user(&self) -> String {
        const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
        utf8_percent_encode(self.user(), RESERVED).to_string()
    }

    /// Enough for its owner to recognize: `a***@example.com`.
    pub fn masked(&self) -> String {
        let initial: String = self.user().chars().take(1).collect();
        format!("{initial}***@{}", self.domain())
    }
}

/// What follows `mailto:` or `acct:`.
pub fn after_scheme(text: &str) -> Option<&str> {
    ["mailto:", "acct:"].iter().find_map(|scheme| text::strip_prefix_in_any_case(text, scheme))
}

/// RFC 5321 §4.1.2, with the international characters of RFC 6531 §3.3.
fn is_atom(text: &str) -> bool {
    let fits = |c: char| match c.is_ascii() {
        true => c.is_ascii_alphanumeric() || "!#$%&'*+-/=?^_`{|}~".contains(c),
        false => !c.is_whitespace() && !text::is_hidden(c),
    };
    !text.is_empty() && text.chars().all(fits)
}

/// A dotless name would be completed by the relay to one of its own, such as `root@localhost`.
fn is_mail_domain(domain: &str) -> bool {
    domain.contains('.') && !domain.contains('_') && is_host_name(domain)
}

/// Masked, so that no log holds a whole address.
impl std::fmt::Debug for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.masked())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_smtp_cannot_carry_is_refused_with_its_reason() {
        let long = format!("{}@x.test", "a".repeat(65));
        for (raw, reason) in [
            ("a\r\nBcc:eve@x.test", BadAddress::User),
            ("\"a b\"@x.test", BadAddress::User),
            ("a..b@x.test", BadAddress::User),
            ("a\u{202e}@x.test", BadAddress::User),
            ("bj\u{fffd}rn@x.test", BadAddress::Garbled),
            ("root@localhost", BadAddress::Domain),
            ("a@x.test.", BadAddress::Domain),
            ("a@x,y.test", BadAddress::Domain),
            ("a@127.0.0.1", BadAddress::IpAddress),
            (&long, BadAddress::TooLong),
        ] {
            assert_eq!(Address::parse(raw), Err(reason), "{raw}");
        }
    }

    #[test]
    fn the_mask_keeps_one_character_and_the_domain() {
        let address = Address::parse("Åsa.O'Neil+x@Example.org").unwrap();
        assert_eq!(address.as_str(), "åsa.o'neil+x@example.org");
        assert_eq!(format!("{address:?}"), "å***@example.org");
    }
}
