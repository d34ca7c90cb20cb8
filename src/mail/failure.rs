//! Why a mail did not go out.

use serde::{Deserialize, Serialize};

use crate::mailhttps::NotDelivered;
use crate::values::{Address, text};

/// Stored with the mail, so the names of these variants are a format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum Failure {
    #[error("the mail server refused it ({0})")]
    Refused(Reply),
    #[error("the mail server asked us to try later ({0})")]
    Deferred(Reply),
    #[error("our mail server is not answering")]
    Unreachable,
    #[error("no encrypted connection to our mail server could be made")]
    Tls,
    #[error("our mail server does not offer the encryption that this server requires")]
    NoStartTls,
    #[error("our mail server did not accept this server's login")]
    Login,
    #[error("our mail server cannot take an international address (it lacks SMTPUTF8)")]
    NoSmtpUtf8,
    #[error("the address's domain does not name that agent, or the agent does not confirm it")]
    AgentUnconfirmed,
    #[error("the agent has no valid profile with an Encryption-Key for the address")]
    NoEncryptionKey,
    #[error("the agent refused our notification, as it does if the profile takes none from strangers")]
    AgentRefused,
    #[error("the agent is not answering")]
    AgentUnreachable,
    #[error("it could not be sent before it expired")]
    Expired,
    #[error("this server could not prepare it")]
    Unprepared,
}

impl Failure {
    pub fn is_worth_retrying(&self) -> bool {
        matches!(self, Self::Deferred(_) | Self::Unreachable | Self::Tls | Self::AgentUnreachable)
    }

    /// Without the server's words, which may hint at where a private address is.
    pub fn make_discreet(&mut self) {
        if let Self::Refused(reply) | Self::Deferred(reply) = self {
            reply.text.clear();
        }
    }
}

impl From<NotDelivered> for Failure {
    fn from(why: NotDelivered) -> Self {
        match why {
            NotDelivered::Unconfirmed => Self::AgentUnconfirmed,
            NotDelivered::NoEncryptionKey => Self::NoEncryptionKey,
            NotDelivered::Refused => Self::AgentRefused,
            NotDelivered::Unreachable => Self::AgentUnreachable,
        }
    }
}

/// An SMTP reply, without the address that servers like to quote.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reply {
    code: u16,
    text: String,
}

impl Reply {
    pub fn new(code: u16, text: &str, to: Option<&Address>) -> Self {
        let is_address = |word: &str| {
            word.contains('@')
                || to.is_some_and(|to| word.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase() == to.user())
        };
        let words: Vec<_> = text.split_whitespace().map(|word| if is_address(word) { "…" } else { word }).collect();
        Self { code, text: text::one_line(&words.join(" "), 200) }
    }
}

impl std::fmt::Display for Reply {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(format!("{} {}", self.code, self.text).trim_end())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_does_not_repeat_the_address() {
        let to = Address::parse("ada@x.test").unwrap();
        let mut failure = Failure::Refused(Reply::new(550, "5.1.1 <ada@x.test>: no user \"Ada\"\r\nhere", Some(&to)));
        assert_eq!(failure.to_string(), "the mail server refused it (550 5.1.1 … no user … here)");
        failure.make_discreet();
        assert_eq!(failure.to_string(), "the mail server refused it (550)");
    }
}
