//! The server's keys, all derived from `SECRET_KEY`.

use std::io::{self, ErrorKind, Write};
use std::path::Path;

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::hmac;
use aws_lc_rs::rsa::{KeyPair, KeySize};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use chacha20poly1305::aead::{Aead, Payload};
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::values::{Digest, Secret};

pub const KEY_FILE: &str = "secret.key";
pub const SHORTEST_SECRET: usize = 32;
/// The first byte of whatever is sealed. Published links hold it, so it never changes its meaning.
const FORMAT: u8 = 1;

/// What a key is used for. Nothing made for one purpose passes for another.
#[derive(Clone, Copy)]
pub enum Purpose {
    AppLogo,
    Budget,
    CodeLink,
    Csrf,
    Delegation,
    Doctor,
    MailedCode,
    Offer,
    Passkey,
    QueuedMail,
    SealedAddress,
    ServerKey,
    WrongRecipient,
}

impl Purpose {
    /// These labels are part of the stored format.
    fn label(self) -> &'static str {
        match self {
            Self::AppLogo => "app logo",
            Self::Budget => "budget",
            Self::CodeLink => "code link",
            Self::Csrf => "csrf",
            Self::Delegation => "delegation",
            Self::Doctor => "doctor",
            Self::MailedCode => "mailed code",
            Self::Offer => "offer",
            Self::Passkey => "passkey",
            Self::QueuedMail => "queued mail",
            Self::SealedAddress => "sealed address",
            Self::ServerKey => "server key",
            Self::WrongRecipient => "wrong recipient",
        }
    }
}

pub struct Keys {
    root: hmac::Key,
    /// Those that it has replaced. They open and verify, and make nothing new.
    old: Vec<Keys>,
}

impl Keys {
    pub fn new(secret: &Secret) -> Self {
        Self { root: hmac::Key::new(hmac::HMAC_SHA256, secret.expose().as_bytes()), old: Vec::new() }
    }

    pub fn with_old(self, secrets: &[Secret]) -> Self {
        Self { old: secrets.iter().map(Self::new).collect(), ..self }
    }

    /// Whether `test` holds for this key or an old one.
    pub fn any(&self, test: impl Fn(&Self) -> bool) -> bool {
        test(self) || self.old.iter().any(test)
    }

    /// The key that an earlier start left in `folder`, if any.
    pub fn read(folder: &Path) -> io::Result<Option<Self>> {
        match std::fs::read_to_string(folder.join(KEY_FILE)) {
            Ok(text) if text.trim().len() < SHORTEST_SECRET => {
                Err(io::Error::other(format!("its {KEY_FILE} is damaged")))
            }
            Ok(text) => Ok(Some(Self::new(&Secret::new(text.trim())))),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The key in `folder`, made if there is none. Of two processes that race, both get the winner's.
    pub fn read_or_create(folder: &Path) -> io::Result<Self> {
        if let Some(keys) = Self::read(folder)? {
            return Ok(keys);
        }
        // A temporary file is readable by its owner alone, and appears under its name only when whole.
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        writeln!(file, "{}", Secret::random("").expose())?;
        file.as_file().sync_all()?;
        match file.persist_noclobber(folder.join(KEY_FILE)) {
            Err(failed) if failed.error.kind() != ErrorKind::AlreadyExists => return Err(failed.error),
            _ if cfg!(unix) => std::fs::File::open(folder)?.sync_all()?,
            _ => {}
        }
        Self::read(folder)?.ok_or_else(|| ErrorKind::NotFound.into())
    }

    /// A keyed hash of `parts`, each framed by its length.
    pub fn mac(&self, purpose: Purpose, parts: &[&str]) -> Digest {
        self.derive("mac", purpose, parts)
    }

    /// Encrypts `plain` so that it opens only for the same `purpose` and `context`.
    pub fn seal(&self, purpose: Purpose, context: &str, plain: &[u8]) -> Vec<u8> {
        let nonce: [u8; 24] = rand::random();
        let payload = Payload { msg: plain, aad: context.as_bytes() };
        #[expect(clippy::expect_used, reason = "the cipher fails only past 256 GiB")]
        let sealed = self.cipher(purpose).encrypt(&nonce.into(), payload).expect("a short text");
        [&[FORMAT], &nonce[..], &sealed].concat()
    }

    pub fn open(&self, purpose: Purpose, context: &str, sealed: &[u8]) -> Option<Vec<u8>> {
        std::iter::once(self).chain(&self.old).find_map(|key| key.open_without_old(purpose, context, sealed))
    }

    pub fn open_without_old(&self, purpose: Purpose, context: &str, sealed: &[u8]) -> Option<Vec<u8>> {
        let (nonce, msg) = sealed.strip_prefix(&[FORMAT])?.split_first_chunk::<24>()?;
        let payload = Payload { msg, aad: context.as_bytes() };
        self.cipher(purpose).decrypt(nonce.into(), payload).ok()
    }

    /// Like [`Self::seal`], from text to text that fits in a URL.
    pub fn seal_text(&self, purpose: Purpose, context: &str, plain: &str) -> String {
        BASE64.encode(self.seal(purpose, context, plain.as_bytes()))
    }

    pub fn open_text(&self, purpose: Purpose, context: &str, sealed: &str) -> Option<String> {
        String::from_utf8(self.open(purpose, context, &BASE64.decode(sealed).ok()?)?).ok()
    }

    pub fn seal_json(&self, purpose: Purpose, context: &str, value: &impl Serialize) -> String {
        self.seal_text(purpose, context, &serde_json::to_string(value).unwrap_or_default())
    }

    pub fn open_json<T: DeserializeOwned>(&self, purpose: Purpose, context: &str, sealed: &str) -> Option<T> {
        serde_json::from_str(&self.open_text(purpose, context, sealed)?).ok()
    }

    fn cipher(&self, purpose: Purpose) -> XChaCha20Poly1305 {
        XChaCha20Poly1305::new(self.derive("seal", purpose, &[]).as_bytes().into())
    }

    fn derive(&self, operation: &str, purpose: Purpose, parts: &[&str]) -> Digest {
        let mut context = hmac::Context::with_key(&self.root);
        for part in [operation, purpose.label()].iter().chain(parts) {
            context.update(&(part.len() as u64).to_be_bytes());
            context.update(part.as_bytes());
        }
        Digest::from_sha256(context.sign().as_ref())
    }
}

/// A new RSA key of 2,048 bits, in PKCS #8.
pub fn generate_rsa_key() -> Option<Vec<u8>> {
    Some(KeyPair::generate(KeySize::Rsa2048).ok()?.as_der().ok()?.as_ref().to_vec())
}

#[cfg(test)]
impl Keys {
    pub fn for_tests() -> Self {
        Self::new(&Secret::new("a key for tests, long enough to pass"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seal_opens_for_its_own_key_purpose_and_context_alone() {
        let keys = Keys::for_tests();
        let sealed = keys.seal_text(Purpose::Offer, "here", "text");
        assert_eq!(keys.open_text(Purpose::Offer, "here", &sealed).unwrap(), "text");

        let other = Keys::new(&Secret::random(""));
        assert_eq!(other.open_text(Purpose::Offer, "here", &sealed), None);
        assert_eq!(keys.open_text(Purpose::CodeLink, "here", &sealed), None);
        assert_eq!(keys.open_text(Purpose::Offer, "there", &sealed), None);
        assert_eq!(keys.open_text(Purpose::Offer, "here", &sealed[..20]), None);
    }

    #[test]
    fn parts_cannot_be_shifted_into_each_other() {
        let keys = Keys::for_tests();
        assert_ne!(keys.mac(Purpose::Budget, &["ab", "c"]), keys.mac(Purpose::Budget, &["a", "bc"]));
    }

    #[test]
    fn a_generated_key_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        assert!(Keys::read(folder.path()).unwrap().is_none());
        let [first, second] = [(); 2].map(|()| Keys::read_or_create(folder.path()).unwrap());
        assert_eq!(first.mac(Purpose::Csrf, &[]), second.mac(Purpose::Csrf, &[]));
    }
}
