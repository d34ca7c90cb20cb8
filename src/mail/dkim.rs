//! Signing mail for the domain that it comes from (RFC 6376).

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rsa::KeyPair;
use aws_lc_rs::signature::KeyPair as _;
use base64::prelude::{BASE64_STANDARD, Engine};
use mail_auth::common::crypto::{RsaKey, Sha256};
use mail_auth::common::headers::HeaderWriter;
use mail_auth::dkim::{Canonicalization, DkimSigner, Done};
use rustls::pki_types::PrivatePkcs8KeyDer;

use crate::clock::Timestamp;
use crate::keys::{Keys, generate_rsa_key};
use crate::settings::Settings;
use crate::store::{Store, StoreError};

const PURPOSE: &str = "dkim";
const SIGNED_HEADERS: [&str; 9] = [
    "From",
    "To",
    "Subject",
    "Date",
    "Message-ID",
    "Auto-Submitted",
    "Wrong-Recipient",
    "MIME-Version",
    "Content-Type",
];

pub struct Dkim {
    signer: DkimSigner<RsaKey<Sha256>, Done>,
    pub record_name: String,
    pub record_value: String,
}

impl Dkim {
    /// Makes the key on first use.
    pub async fn load(settings: &Settings, store: &Store, keys: &Keys, now: Timestamp) -> Result<Self, StoreError> {
        let key = store.server_key(keys, PURPOSE, now, generate_rsa_key).await?;
        Self::new(&key, settings).ok_or(StoreError::Unreadable("sealed_key"))
    }

    /// `None` if there is no key that opens.
    pub async fn existing(settings: &Settings, store: &Store, keys: &Keys) -> Option<Self> {
        Self::new(&store.server_keys(PURPOSE).await.ok()?.first()?.open(keys).ok()?, settings)
    }

    fn new(pkcs8: &[u8], settings: &Settings) -> Option<Self> {
        let (selector, domain) = (&settings.dkim_selector, settings.mail_from.email.domain());
        let public_key = KeyPair::from_pkcs8(pkcs8).ok()?.public_key().as_der().ok()?;
        let signer = DkimSigner::from_key(RsaKey::from_key_der(PrivatePkcs8KeyDer::from(pkcs8).into()).ok()?)
            .domain(domain)
            .selector(selector)
            .headers(SIGNED_HEADERS)
            .header_canonicalization(Canonicalization::Relaxed)
            .body_canonicalization(Canonicalization::Relaxed);
        Some(Self {
            signer,
            record_name: format!("{selector}._domainkey.{domain}"),
            record_value: format!("v=DKIM1; k=rsa; p={}", BASE64_STANDARD.encode(public_key.as_ref())),
        })
    }

    /// The record as a zone file has it, where one string holds 255 bytes at most.
    pub fn record(&self) -> String {
        let strings: Vec<_> =
            self.record_value.as_bytes().chunks(255).map(|part| format!("\"{}\"", part.escape_ascii())).collect();
        format!("{} TXT {}", self.record_name, strings.join(" "))
    }

    pub(super) fn sign(&self, message: &[u8]) -> Option<Vec<u8>> {
        Some([self.signer.sign(message).ok()?.to_header().as_bytes(), message].concat())
    }
}
