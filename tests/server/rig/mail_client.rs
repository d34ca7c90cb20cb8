//! A Mail/HTTPS client.

use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};
use base64::prelude::{BASE64_STANDARD as BASE64, Engine};
use chacha20poly1305::aead::Aead;
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};

use super::{Browser, Page, World};

pub struct MailClient<'w> {
    world: &'w World,
    pub address: String,
    pub browser: Browser,
    signing: Ed25519KeyPair,
    encryption: crypto_box::SecretKey,
}

fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(digest(&SHA256, bytes.as_ref()))
}

fn attribute<'a>(list: &'a str, name: &str) -> &'a str {
    list.split("; ")
        .find_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='))
        .unwrap_or_else(|| panic!("no {name} in {list}"))
}

impl World {
    /// A client with new keys, which has no account yet.
    pub fn mail_client(&self, address: &str) -> MailClient<'_> {
        let (signing, encryption) = (Ed25519KeyPair::generate().unwrap(), rand::random::<[u8; 32]>().into());
        MailClient { world: self, address: address.into(), browser: self.browser(), signing, encryption }
    }

    pub async fn mail_account(&self, address: &str) -> MailClient<'_> {
        let client = self.mail_client(address);
        assert_eq!(client.sign_up().await, 200);
        client
    }
}

impl MailClient<'_> {
    pub fn signing_key(&self) -> String {
        format!("algorithm=ed25519; value={}", BASE64.encode(self.signing.public_key()))
    }

    pub fn profile(&self) -> String {
        let encryption = BASE64.encode(self.encryption.public_key());
        format!(
            "Name: Ada\nUpdated: 2026-01-01T00:00:00Z\nSigning-Key: {}\nEncryption-Key: id=k7; algorithm=ed25519; \
             value={encryption}",
            self.signing_key()
        )
    }

    pub fn link(&self, other: &str) -> String {
        sha256([self.address.as_str().min(other), self.address.as_str().max(other)].concat())
    }

    /// This client's group in the `Message-Access` of a message from `author`.
    pub fn access(&self, author: &str) -> String {
        format!("link={}; fingerprint={}; value=AA==; id=k7", self.link(author), sha256(self.signing.public_key()))
    }

    /// `area` of `address`, as a route.
    pub fn route(area: &str, address: &str) -> String {
        let (local, domain) = address.split_once('@').unwrap();
        format!("{area}/{domain}/{local}")
    }

    pub fn authorization(&self) -> String {
        let (host, nonce) = (self.world.host(), format!("{:032x}", rand::random::<u128>()));
        let [signature, key] = [
            BASE64.encode(self.signing.sign(format!("{host}{nonce}").as_bytes())),
            BASE64.encode(self.signing.public_key()),
        ];
        format!("SOTN value={nonce}; host={host}; algorithm=ed25519; signature={signature}; key={key}")
    }

    pub async fn call(&self, method: &str, route: &str, headers: &[(&str, &str)], body: impl Into<Vec<u8>>) -> Page {
        let signed = self.browser.with_header("authorization", &self.authorization());
        let browser = headers.iter().fold(signed, |browser, (name, value)| browser.with_header(name, value));
        browser.send(method.parse().unwrap(), &self.world.url(route), body).await
    }

    pub async fn sign_up(&self) -> u16 {
        self.call("POST", &Self::route("account", &self.address), &[], self.profile()).await.status
    }

    pub async fn home(&self, method: &str, route: &str, body: impl Into<Vec<u8>>) -> Page {
        self.call(method, &(Self::route("home", &self.address) + route), &[], body).await
    }

    /// A request about `other`, under the link between the two.
    pub async fn visit(&self, other: &str, method: &str, route: &str, body: &str) -> Page {
        self.call(method, &format!("{}/link/{}{route}", Self::route("mail", other), self.link(other)), &[], body).await
    }

    pub async fn notify(&self, reader: &str) -> u16 {
        self.visit(reader, "PUT", "/notifications", "AAAA").await.status
    }

    pub async fn upload(&self, id: &str, more: &[(&str, &str)], payload: impl Into<Vec<u8>>) -> u16 {
        let envelope = [
            ("message-id", id),
            ("message-headers", "value=AA=="),
            ("message-checksum", "value=00"),
            ("message-signature", "value=AA=="),
        ];
        self.call("POST", &(Self::route("home", &self.address) + "/messages"), &[&envelope, more].concat(), payload)
            .await
            .status
    }

    pub fn unseal(&self, sealed: impl AsRef<[u8]>) -> Vec<u8> {
        self.encryption.unseal(&BASE64.decode(sealed).unwrap()).unwrap()
    }

    /// The content headers and text of each private message from `author`, once its signature has held.
    pub async fn collect(&self, author: &str) -> Vec<(String, String)> {
        let profile = self.world.get(&(Self::route("mail", author) + "/profile")).await.body;
        let key = attribute(profile.lines().find_map(|line| line.strip_prefix("Signing-Key: ")).unwrap(), "value");
        let mut letters = Vec::new();
        for id in self.visit(author, "GET", "/messages", "").await.body.lines() {
            let message = self.visit(author, "GET", &format!("/messages/{id}"), "").await;
            let value = |header| attribute(message.header(header), "value");
            let checksum = sha256(
                attribute(message.header("message-checksum"), "order")
                    .split(':')
                    .map(|name| message.header(name))
                    .collect::<String>(),
            );
            let signature = BASE64.decode(value("message-signature")).unwrap();
            UnparsedPublicKey::new(&ED25519, BASE64.decode(key).unwrap())
                .verify(&hex::decode(checksum).unwrap(), &signature)
                .unwrap();

            let group = message
                .header("message-access")
                .split(',')
                .find(|group| attribute(group, "link") == self.link(author))
                .unwrap();
            assert_eq!(attribute(group, "id"), "k7");
            let cipher = XChaCha20Poly1305::new_from_slice(&self.unseal(attribute(group, "value"))).unwrap();
            let open =
                |bytes: &[u8]| String::from_utf8(cipher.decrypt(bytes[..24].into(), &bytes[24..]).unwrap()).unwrap();
            letters.push((open(&BASE64.decode(value("message-headers")).unwrap()), open(&message.bytes)));
        }
        letters
    }
}
