//! Finding a domain's mail agents, and an address's profile at them.

use std::sync::Arc;

use futures_util::future::join_all;
use moka::future::Cache;
use reqwest::Method;
use serde_json::Value;
use tokio::time::Instant;
use url::Url;

use super::agent::Agent;
use super::mail_txt;
use super::profile::{BadProfile, LARGEST_PROFILE, MailProfile};
use crate::net::{Cacheable, FetchError, Fetcher, cache, step_deadline};
use crate::values::MailAddress;

const LARGEST_MAIL_TXT: usize = 64 * 1024;

pub struct Directory {
    fetcher: Arc<Fetcher>,
    /// Our own agent is asked directly, since a server often cannot reach its own public address.
    own: Option<Arc<Agent>>,
    agents: Cache<String, Agents>,
}

/// What discovery found for one domain.
#[derive(Clone, Default)]
pub struct Agents {
    /// Those that passed the delegation check, in order.
    pub confirmed: Vec<String>,
    /// Whether a server was down, so that another try may find more.
    pub is_in_doubt: bool,
    /// What was passed over on the way, and why.
    pub notes: Vec<String>,
}

impl Cacheable for Agents {
    fn is_miss(&self) -> bool {
        self.confirmed.is_empty()
    }

    fn extra_bytes(&self) -> usize {
        self.notes.iter().map(String::len).sum()
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Miss {
    #[error(transparent)]
    Fetch(#[from] FetchError),
    #[error(transparent)]
    Profile(#[from] BadProfile),
    #[error("{0}")]
    MailTxt(&'static str),
}

impl Miss {
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Fetch(error) if error.is_passing())
    }
}

pub struct PublishedProfile {
    pub profile: MailProfile,
    address: MailAddress,
    agent: String,
}

impl PublishedProfile {
    /// Its fields, and what follows from them. A field of the same name cannot stand in for those.
    pub fn to_json(&self) -> Value {
        let mut json: serde_json::Map<_, _> =
            self.profile.fields().iter().map(|(name, value)| (name.clone(), value.as_str().into())).collect();
        for key in ["signing-key", "last-signing-key", "encryption-key"] {
            json.insert(format!("{key}-fingerprint"), self.profile.key(key).map(|key| key.fingerprint().hex()).into());
        }
        for route in ["profile", "image"] {
            json.insert(format!("{route}-url"), self.address.url_at(&self.agent, route).map(String::from).into());
        }
        json.into()
    }
}

impl Directory {
    pub fn new(fetcher: Arc<Fetcher>, own: Option<Arc<Agent>>) -> Self {
        Self { fetcher, own, agents: cache() }
    }

    pub async fn agents(&self, domain: &str, deadline: Instant) -> Agents {
        self.agents.get_with_by_ref(domain, self.discover(domain, deadline)).await
    }

    /// For a retry, which must not be answered with the outage that it waited out.
    pub(super) async fn forget(&self, domain: &str) {
        self.agents.invalidate(domain).await;
    }

    /// The profile at the first agent that has a valid one. `notes` is told of each that has not.
    pub async fn profile(
        &self,
        address: &MailAddress,
        deadline: Instant,
        notes: &mut Vec<String>,
    ) -> Option<PublishedProfile> {
        let agents = self.agents(address.domain(), deadline).await;
        notes.extend(agents.notes);
        for (index, agent) in agents.confirmed.iter().enumerate() {
            let is_last = index + 1 == agents.confirmed.len();
            match self.profile_at(address, agent, if is_last { deadline } else { step_deadline(deadline) }).await {
                Ok(profile) => {
                    return Some(PublishedProfile { profile, address: address.clone(), agent: agent.clone() });
                }
                Err(why) => notes.push(format!("The profile at {agent} was passed over: {why}.")),
            }
        }
        None
    }

    pub(super) async fn profile_at(
        &self,
        address: &MailAddress,
        agent: &str,
        deadline: Instant,
    ) -> Result<MailProfile, Miss> {
        if let Some(own) = self.own_at(agent) {
            return Ok(MailProfile::parse(
                &own.profile(address).await.map_err(|refusal| FetchError::Status(refusal.status))?,
            )?);
        }
        let url = address.url_at(agent, "profile").ok_or(FetchError::NoSuchHost)?;
        Ok(MailProfile::parse(self.fetcher.document(&url, "text/plain", LARGEST_PROFILE, deadline).await?.as_ref())?)
    }

    fn own_at(&self, host: &str) -> Option<&Agent> {
        self.own.as_deref().filter(|own| own.host == host)
    }

    async fn discover(&self, domain: &str, deadline: Instant) -> Agents {
        let (mut agents, mut listed, fallback) = (Agents::default(), Vec::new(), format!("mail.{domain}"));
        for host in [domain, &fallback] {
            match self.read_mail_txt(host, step_deadline(deadline)).await {
                Ok(hosts) => {
                    listed = hosts;
                    break;
                }
                Err(why) => {
                    agents.is_in_doubt |= why.is_passing();
                    agents.notes.push(format!("The mail.txt of {host} was passed over: {why}."));
                }
            }
        }
        self.confirm(&listed, domain, deadline, &mut agents).await;
        if agents.confirmed.is_empty() && !listed.contains(&fallback) {
            self.confirm(&[fallback], domain, deadline, &mut agents).await;
        }
        agents
    }

    async fn read_mail_txt(&self, host: &str, deadline: Instant) -> Result<Vec<String>, Miss> {
        if self.own_at(host).is_some() {
            return Ok(vec![host.to_owned()]);
        }
        let url = Url::parse(&format!("https://{host}/.well-known/mail.txt")).map_err(|_| FetchError::NoSuchHost)?;
        mail_txt::parse(self.fetcher.document(&url, "text/plain", LARGEST_MAIL_TXT, deadline).await?.as_ref())
            .map_err(Miss::MailTxt)
    }

    async fn confirm(&self, hosts: &[String], domain: &str, deadline: Instant, agents: &mut Agents) {
        let checks =
            join_all(hosts.iter().map(|host| self.check_delegation(host, domain, step_deadline(deadline)))).await;
        for (host, check) in hosts.iter().zip(checks) {
            match check {
                Ok(()) => agents.confirmed.push(host.clone()),
                Err(why) => {
                    agents.is_in_doubt |= why.is_passing();
                    agents.notes.push(format!("{host} did not confirm that it serves {domain}: {why}."));
                }
            }
        }
    }

    async fn check_delegation(&self, agent: &str, domain: &str, deadline: Instant) -> Result<(), FetchError> {
        if let Some(own) = self.own_at(agent) {
            return own.serves(domain).then_some(()).ok_or(FetchError::Status(404));
        }
        let url = Url::parse(&format!("https://{agent}/mail/{domain}")).map_err(|_| FetchError::NoSuchHost)?;
        match self.fetcher.send(Method::HEAD, &url, deadline, |request| request).await?.status() {
            200 => Ok(()),
            status => Err(FetchError::Status(status)),
        }
    }
}
