//! The server's own account, `login@<public host>`, which writes to people over Mail/HTTPS.

use std::sync::Arc;

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::Engine;
use reqwest::Method;
use reqwest::header::AUTHORIZATION;
use tokio::time::Instant;

use super::agent::Agent;
use super::attributes::BASE64;
use super::private_message::{Party, PrivateMessage, seal_for};
use super::profile::MailProfile;
use super::{Directory, sotn};
use crate::clock::Timestamp;
use crate::net::{DEADLINE, Fetcher};
use crate::store::StoreError;
use crate::values::{Digest, Id, MailAddress};

pub struct Author {
    address: MailAddress,
    profile: MailProfile,
    signing_key: Ed25519KeyPair,
    agent: Arc<Agent>,
    directory: Arc<Directory>,
    fetcher: Arc<Fetcher>,
}

#[derive(Debug, PartialEq)]
pub enum NotDelivered {
    /// Discovery does not lead to that agent.
    Unconfirmed,
    NoEncryptionKey,
    Refused,
    /// Another try may go better.
    Unreachable,
}

impl Author {
    /// Makes the account and its keys on first use.
    pub async fn load(agent: Arc<Agent>, directory: Arc<Directory>, fetcher: Arc<Fetcher>) -> Result<Self, StoreError> {
        let unreadable = || StoreError::Unreadable("sealed_key");
        let now = agent.clock.timestamp();
        let seeds =
            agent.store.server_key(&agent.keys, "mail/https", now, || Some(rand::random::<[u8; 64]>().into())).await?;
        let (signing_seed, encryption_seed) = seeds.split_first_chunk::<32>().ok_or_else(unreadable)?;
        let signing_key = Ed25519KeyPair::from_seed_unchecked(signing_seed).map_err(|_| unreadable())?;
        let encryption_key = crypto_box::SecretKey::from_slice(encryption_seed).map_err(|_| unreadable())?.public_key();

        let lines = [
            format!("Name: Sign-in codes from {}", agent.host),
            "About: Sends one-time codes to people who sign in with their website. Nobody reads replies.".into(),
            format!("Signing-Key: algorithm=ed25519; value={}", BASE64.encode(signing_key.public_key())),
            format!(
                "Encryption-Key: id=1; algorithm=curve25519xsalsa20poly1305; value={}",
                BASE64.encode(encryption_key)
            ),
            "Public-Access: No".into(),
            format!("Updated: {}", now.rfc3339()),
        ];
        let (address, text) = (agent.own_address.clone(), lines.join("\n"));
        let mut db = agent.store.write().await?;
        db.insert_agent_account(&address, text.as_bytes(), now).await?;
        db.commit().await?;
        let profile = MailProfile::parse(text.as_bytes()).map_err(|_| unreadable())?;
        Ok(Self { address, profile, signing_key, agent, directory, fetcher })
    }

    /// The agent that an address most likely has, told without asking anybody.
    pub fn likely_agent(&self, reader: &MailAddress) -> String {
        if self.agent.hosts_accounts_of(reader.domain()) {
            self.agent.host.clone()
        } else {
            format!("mail.{}", reader.domain())
        }
    }

    pub fn address(&self) -> &MailAddress {
        &self.address
    }

    /// The reader's profile, if discovery confirms `agent` for their domain and they can be written to.
    pub async fn reader_profile(
        &self,
        reader: &MailAddress,
        agent: &str,
        deadline: Instant,
    ) -> Result<MailProfile, NotDelivered> {
        let agents = self.directory.agents_expecting(agent, reader.domain(), deadline).await;
        if !agents.confirms(agent) {
            return Err(if agents.is_in_doubt { NotDelivered::Unreachable } else { NotDelivered::Unconfirmed });
        }
        match self.directory.profile_at(reader, agent, deadline).await {
            Ok(profile) if profile.key("encryption-key").is_some() => Ok(profile),
            Err(why) if why.is_passing() => Err(NotDelivered::Unreachable),
            _ => Err(NotDelivered::NoEncryptionKey),
        }
    }

    /// Stores a message until `expires_at`, and notifies its reader.
    /// A second try with the same `id` stores no second one.
    pub async fn write(
        &self,
        id: &Id,
        reader: &MailAddress,
        agent: &str,
        subject: &str,
        text: &str,
        expires_at: Timestamp,
    ) -> Result<(), NotDelivered> {
        let deadline = Instant::now() + DEADLINE;
        let profile = self.reader_profile(reader, agent, deadline).await?;
        let message = PrivateMessage {
            id: &Digest::of(id.as_str()).hex(),
            author: Party { address: &self.address, profile: &self.profile },
            reader: Party { address: reader, profile: &profile },
            subject,
            text,
            date: self.agent.clock.timestamp(),
        };
        let sealed = message.seal(&self.signing_key).zip(seal_for(&profile, self.address.as_str().as_bytes()));
        let ((envelope, payload), sealed_address) = sealed.ok_or(NotDelivered::NoEncryptionKey)?;
        self.agent.keep_own_message(envelope, &payload, expires_at).await.map_err(|_| NotDelivered::Unreachable)?;

        match self.notify(reader, agent, sealed_address, deadline).await {
            Some(200..300) => Ok(()),
            None | Some(408 | 429 | 500..) => Err(NotDelivered::Unreachable),
            Some(_) => Err(NotDelivered::Refused),
        }
    }

    /// The status with which the reader's agent answers.
    async fn notify(
        &self,
        reader: &MailAddress,
        agent: &str,
        sealed_address: String,
        deadline: Instant,
    ) -> Option<u16> {
        let link = self.address.link_with(reader);
        if agent == self.agent.host {
            let accepting = self.agent.accept_notification(
                reader,
                link,
                self.profile.signing_key().fingerprint(),
                &sealed_address,
                None,
            );
            return Some(accepting.await.map_or_else(|refusal| refusal.status, |()| 200));
        }
        let url = reader.url_at(agent, &format!("link/{}/notifications", link.hex()))?;
        let signed = |request: reqwest::RequestBuilder| {
            request.header(AUTHORIZATION, sotn::sign(&self.signing_key, agent)).body(sealed_address)
        };
        Some(self.fetcher.send(Method::PUT, &url, deadline, signed).await.ok()?.status())
    }
}
