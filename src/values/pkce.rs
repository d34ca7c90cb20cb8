use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};

use super::Digest;

/// An S256 challenge (RFC 7636).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CodeChallenge(String);

text_value!(CodeChallenge);

#[derive(Debug, thiserror::Error)]
#[error("code_challenge must be the SHA-256 hash of the verifier, as 43 characters of base64url")]
pub struct BadChallenge;

impl CodeChallenge {
    /// Some libraries leave the padding on, which changes nothing about the hash.
    pub fn parse(raw: &str) -> Result<Self, BadChallenge> {
        let text = raw.trim_end_matches('=');
        let is_hash = BASE64.decode(text).is_ok_and(|hash| hash.len() == 32);
        is_hash.then(|| Self(text.to_owned())).ok_or(BadChallenge)
    }

    pub fn of(verifier: &str) -> Self {
        Self(BASE64.encode(Digest::of(verifier).as_bytes()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// RFC 7636 §4.6. §4.1 rules out a verifier short enough to be guessed from its hash.
    pub fn is_met_by(&self, verifier: &str) -> bool {
        (43..=128).contains(&verifier.len()) && Digest::of(&self.0) == Digest::of(Self::of(verifier).0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn challenge_of(verifier: &str) -> CodeChallenge {
        CodeChallenge::parse(&format!("{}=", CodeChallenge::of(verifier))).unwrap()
    }

    #[test]
    fn only_its_own_verifier_of_a_proper_length_meets_a_challenge() {
        let verifier = "v".repeat(43);
        assert!(challenge_of(&verifier).is_met_by(&verifier));
        assert!(!challenge_of(&verifier).is_met_by(&"w".repeat(43)));
        assert!(!challenge_of("short").is_met_by("short"));
        assert!(CodeChallenge::parse("plain-text").is_err());
    }
}
