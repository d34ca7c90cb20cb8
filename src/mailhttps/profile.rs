//! A public profile: a field a line.

use std::collections::BTreeMap;

use super::attributes::Attributes;
use crate::values::{Digest, SiteUrl, text};

pub const LARGEST_PROFILE: usize = 64 * 1024;
/// How the line begins that an agent puts in front, and that does not count against the size.
pub const HEADING: &str = "# Profile of";

pub fn without_heading(text: &str) -> &str {
    text.split_once('\n').filter(|(first, _)| first.starts_with(HEADING)).map_or(text, |(_, rest)| rest)
}

#[derive(Clone, Debug, PartialEq)]
pub struct MailProfile {
    /// Under lower-case names.
    fields: BTreeMap<String, String>,
    signing_key: PublicKey,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PublicKey {
    pub id: Option<String>,
    pub bytes: [u8; 32],
}

impl PublicKey {
    /// `algorithm` is not looked at, since one client labels its encryption key `ed25519`.
    fn parse(field: &str) -> Option<Self> {
        Some(Self { id: Attributes(field).get("id").map(String::from), bytes: Attributes(field).bytes("value")? })
    }

    pub fn fingerprint(&self) -> Digest {
        Digest::of(self.bytes)
    }
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum BadProfile {
    #[error("it has no Signing-Key whose value is 32 bytes in base64")]
    SigningKey,
    #[error("it has no {0}")]
    Lacks(&'static str),
}

impl MailProfile {
    pub fn parse(bytes: &[u8]) -> Result<Self, BadProfile> {
        let profile = Self::parse_draft(bytes)?;
        let lacking = ["Name", "Updated"].into_iter().find(|name| profile.field(&name.to_lowercase()).is_none());
        lacking.map_or(Ok(profile), |name| Err(BadProfile::Lacks(name)))
    }

    /// A profile that needs only its signing key, as at sign-up.
    pub fn parse_draft(bytes: &[u8]) -> Result<Self, BadProfile> {
        let mut fields = BTreeMap::new();
        for (name, value) in
            text::decode_plain(bytes, "").lines().map(text::trim).filter_map(|line| line.split_once(':'))
        {
            if !name.is_empty() && !name.starts_with('#') {
                fields.entry(name.trim_end().to_lowercase()).or_insert_with(|| value.trim_start().to_owned());
            }
        }
        let signing_key =
            fields.get("signing-key").and_then(|field| PublicKey::parse(field)).ok_or(BadProfile::SigningKey)?;
        Ok(Self { fields, signing_key })
    }

    pub fn fields(&self) -> &BTreeMap<String, String> {
        &self.fields
    }

    pub fn field(&self, name: &str) -> Option<&str> {
        self.fields.get(name).map(String::as_str).filter(|value| !value.is_empty())
    }

    /// A switch is on unless it says `No`.
    pub fn says_no(&self, name: &str) -> bool {
        self.field(name).is_some_and(|value| value.eq_ignore_ascii_case("no"))
    }

    pub fn signing_key(&self) -> &PublicKey {
        &self.signing_key
    }

    pub fn key(&self, name: &str) -> Option<PublicKey> {
        PublicKey::parse(self.field(name)?)
    }

    /// `Website` is a box of free text, with no agreed separator and often no scheme.
    pub fn websites(&self) -> impl Iterator<Item = SiteUrl> {
        let words =
            self.field("website").unwrap_or_default().split(|c: char| c.is_whitespace() || ",;|<>\"".contains(c));
        // Parentheses may be part of a URL, or around it.
        let words = words
            .map(|word| if word.rfind('(').is_some_and(|at| at > 0) { word } else { word.trim_matches(['(', ')']) });
        words.filter_map(|word| SiteUrl::parse(word).ok()).filter(|site| site.host().contains('.'))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const KEY: &str = "Signing-Key: algorithm=ed25519; value=AwzDTCM2GQu56oyFrek0XskQ5FbVHYD8TaFGm/w/kqc=";

    fn minimal() -> String {
        format!("Name: Curious George 🍌\n{KEY}\nUpdated: 2023-10-24T19:04:31Z")
    }

    #[test]
    fn the_specs_minimal_profile_is_valid_and_each_of_its_fields_is_required() {
        let profile = MailProfile::parse(minimal().as_bytes()).unwrap();
        assert_eq!(profile.field("name"), Some("Curious George 🍌"));
        assert_eq!(
            profile.key("signing-key").unwrap().fingerprint().hex(),
            "47ac3582bc7427471b83b5b15bc82495021f7fceed75150356d737da578e7004"
        );
        for (field, error) in [
            ("Name", BadProfile::Lacks("Name")),
            ("Signing-Key", BadProfile::SigningKey),
            ("Updated", BadProfile::Lacks("Updated")),
        ] {
            assert_eq!(MailProfile::parse(format!("{field}:\n{}", minimal()).as_bytes()), Err(error));
        }
    }

    #[test]
    fn case_comments_repeats_and_legacy_encodings_are_read_rightly() {
        let file = format!(
            "# Name: no\r\nNAME : Göran Müller\r\nname: Eve\r\nnonsense\r\nAbout: a: b\r\n{KEY}\r\nupdated:now"
        );
        let profile = MailProfile::parse(&encoding_rs::WINDOWS_1252.encode(&file).0).unwrap();
        assert_eq!([profile.field("name"), profile.field("about")], [Some("Göran Müller"), Some("a: b")]);
    }

    #[test]
    fn websites_are_found_in_free_text() {
        let profile = MailProfile::parse(
            format!("{}\nWebsite: a.test, blog (http://b.test/ada); me@x.test | C.test/Ada_(x)", minimal()).as_bytes(),
        );
        let sites: Vec<_> = profile.unwrap().websites().map(|site| site.short().to_owned()).collect();
        assert_eq!(sites, ["a.test", "b.test/ada", "c.test/Ada_(x)"]);
    }

    proptest! {
        #![proptest_config(crate::values::seeded())]

        #[test]
        fn a_profile_written_from_its_fields_reads_the_same(lines in "([a-zA-Z# -]{0,6}:? ?\\PC{0,8}\r?\n){0,6}") {
            let profile = MailProfile::parse(format!("{}\n{lines}", minimal()).as_bytes()).unwrap();
            let written: String = profile.fields().iter().map(|(name, value)| format!("{name}: {value}\n")).collect();
            prop_assert_eq!(MailProfile::parse(written.as_bytes()), Ok(profile));
        }
    }
}
