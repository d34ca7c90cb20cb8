//! A passkey in software, with as much of `static/passkeys.js` as it takes to use it.

use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use serde_json::{Value, json};

use super::Page;

const PRESENT_AND_VERIFIED: u8 = 0x05;
const HAS_CREDENTIAL: u8 = 0x40;

pub struct Authenticator {
    id: [u8; 16],
    key: EcdsaKeyPair,
}

/// Posts the form `id` to where its script would.
async fn call(page: &Page, id: &str, more: &[(&str, &str)]) -> Page {
    let endpoint =
        page.url.join(&page.attribute(&format!("#{id}"), "data-endpoint").expect("no passkey form")).unwrap();
    page.browser.post(endpoint.as_str(), &page.form(id).with(more)).await
}

/// The client's data, and the start of the authenticator's.
fn data(page: &Page, kind: &str, begun: &Value, flags: u8) -> (String, Vec<u8>) {
    let client = json!({
        "type": kind,
        "challenge": begun["options"]["challenge"],
        "origin": page.url.origin().ascii_serialization(),
    });
    (
        client.to_string(),
        [digest(&SHA256, page.url.host_str().unwrap().as_bytes()).as_ref(), &[flags, 0, 0, 0, 0]].concat(),
    )
}

impl Authenticator {
    pub fn new() -> Self {
        Self { id: rand::random(), key: EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING).unwrap() }
    }

    fn credential(&self, response: Value) -> String {
        json!({
            "id": BASE64.encode(self.id),
            "rawId": BASE64.encode(self.id),
            "type": "public-key",
            "response": response,
        })
        .to_string()
    }

    /// The slug of the problem, or the empty text.
    pub async fn add(&self, page: &Page) -> String {
        let mut answer = call(page, "add-passkey", &[]).await.json();
        if let Some(ceremony) = answer["ceremony"].as_str() {
            let (client, start) = data(page, "webauthn.create", &answer, PRESENT_AND_VERIFIED | HAS_CREDENTIAL);
            let (x, y) = self.key.public_key().as_ref()[1..].split_at(32);
            // In CBOR: a COSE key for ES256, and an attestation of the format `none`.
            let key = [b"\xa5\x01\x02\x03\x26\x20\x01\x21\x58\x20", x, b"\x22\x58\x20", y].concat();
            let attested = [&start, &[0; 16][..], &[0, 16], &self.id, &key].concat();
            let attestation =
                [&b"\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData\x58"[..], &[attested.len() as u8], &attested]
                    .concat();
            let credential = self.credential(
                json!({ "clientDataJSON": BASE64.encode(client), "attestationObject": BASE64.encode(attestation) }),
            );
            answer = call(page, "add-passkey", &[("ceremony", ceremony), ("credential", &credential)]).await.json();
        }
        answer["problem"].as_str().unwrap_or_default().into()
    }

    /// The ceremony and the signed answer to it.
    pub async fn assert(&self, page: &Page) -> [String; 2] {
        let begun = call(page, "passkey", &[]).await.json();
        let (client, start) = data(page, "webauthn.get", &begun, PRESENT_AND_VERIFIED);
        let signature = self
            .key
            .sign(&SystemRandom::new(), &[&start, digest(&SHA256, client.as_bytes()).as_ref()].concat())
            .unwrap();
        let response = json!({
            "clientDataJSON": BASE64.encode(client),
            "authenticatorData": BASE64.encode(start),
            "signature": BASE64.encode(signature),
        });
        [begun["ceremony"].as_str().unwrap().into(), self.credential(response)]
    }

    pub async fn sign_in(&self, page: &Page) -> Page {
        let [ceremony, credential] = self.assert(page).await;
        page.submit("passkey", &[("ceremony", &ceremony), ("credential", &credential)]).await
    }
}
