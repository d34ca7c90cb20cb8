//! Writing an encrypted, signed message, in the form that every known client reads.

use aws_lc_rs::signature::Ed25519KeyPair;
use base64::Engine;
use chacha20poly1305::aead::{Aead, OsRng};
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};

use super::Envelope;
use super::attributes::BASE64;
use super::profile::MailProfile;
use crate::clock::Timestamp;
use crate::values::{Digest, MailAddress, text};

const CIPHER: &str = "xchacha20poly1305";

pub struct Party<'a> {
    pub address: &'a MailAddress,
    pub profile: &'a MailProfile,
}

/// A message of the category `transitory`, which the spec keeps for one-time codes.
pub struct PrivateMessage<'a> {
    pub id: &'a str,
    pub author: Party<'a>,
    pub reader: Party<'a>,
    pub subject: &'a str,
    pub text: &'a str,
    pub date: Timestamp,
}

impl PrivateMessage<'_> {
    /// Its envelope and payload, or `None` if a party has no usable encryption key.
    pub fn seal(&self, signing_key: &Ed25519KeyPair) -> Option<(Envelope, Vec<u8>)> {
        let key: [u8; 32] = rand::random();
        let access = [&self.reader, &self.author]
            .map(|party| self.access_group(party, &key))
            .into_iter()
            .collect::<Option<Vec<_>>>()?;
        let mut headers = vec![
            ("message-access", access.join(", ")),
            ("message-encryption", format!("algorithm={CIPHER}")),
            (
                "message-headers",
                format!("algorithm={CIPHER}; value={}", BASE64.encode(encrypt(&key, &self.content_headers())?)),
            ),
            ("message-id", self.id.to_owned()),
        ];
        let order = headers.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(":");
        let checksum = Digest::of(headers.iter().map(|(_, value)| value.as_str()).collect::<String>());
        headers.push(("message-checksum", format!("algorithm=sha256; order={order}; value={}", checksum.hex())));
        headers.push((
            "message-signature",
            format!("id=1; algorithm=ed25519; value={}", BASE64.encode(signing_key.sign(checksum.as_bytes()))),
        ));
        Some((
            Envelope::parse(headers.iter().map(|(name, value)| (*name, value.as_bytes()))).ok()?,
            encrypt(&key, self.text)?,
        ))
    }

    fn content_headers(&self) -> String {
        let lines = [
            format!("id: {}", self.id),
            format!("author: {}", self.author.address),
            format!("date: {}", self.date.rfc3339()),
            format!("size: {}", self.text.len()),
            format!("checksum: algorithm=sha256; value={}", Digest::of(self.text).hex()),
            format!("subject: {}", text::one_line(self.subject, 200)),
            format!("subject-id: {}", self.id),
            "category: transitory".into(),
            format!("readers: {}", self.reader.address),
        ];
        lines.join("\n")
    }

    fn access_group(&self, party: &Party, key: &[u8]) -> Option<String> {
        // The id is a stranger's text, and must not add an attribute or a group.
        let is_plain = |id: &String| {
            (1..=128).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_graphic() && !b",;".contains(&byte))
        };
        let id = party.profile.key("encryption-key")?.id.filter(is_plain).unwrap_or_else(|| "1".into());
        let (link, fingerprint) =
            (self.author.address.link_with(party.address).hex(), party.profile.signing_key().fingerprint().hex());
        Some(format!("link={link}; fingerprint={fingerprint}; value={}; id={id}", seal_for(party.profile, key)?))
    }
}

/// A sealed box in base64, which only the holder of the profile's encryption key can open.
pub fn seal_for(profile: &MailProfile, bytes: &[u8]) -> Option<String> {
    let key = crypto_box::PublicKey::from(profile.key("encryption-key")?.bytes);
    Some(BASE64.encode(key.seal(&mut OsRng, bytes).ok()?))
}

/// The nonce, then the ciphertext with its tag.
fn encrypt(key: &[u8; 32], text: &str) -> Option<Vec<u8>> {
    let nonce: [u8; 24] = rand::random();
    Some([&nonce[..], &XChaCha20Poly1305::new(key.into()).encrypt(&nonce.into(), text.as_bytes()).ok()?].concat())
}
