//! Finding a domain's mail agents, and an address's profile at them.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::future::join_all;
use moka::future::Cache;
use reqwest::Method;
use tokio::time::Instant;
use url::Url;

use super::agent::Agent;
use super::mail_txt;
use super::profile::{BadProfile, LARGEST_PROFILE, MailProfile, without_heading};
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

impl Agents {
    pub fn confirms(&self, agent: &str) -> bool {
        self.confirmed.iter().any(|confirmed| confirmed == agent)
    }

    fn pass_over(&mut self, host: &str, why: &Miss) {
        self.is_in_doubt |= why.is_passing();
        self.notes.push(format!("The mail.txt of {host} was passed over: {why}."));
    }

    fn record(&mut self, host: &str, domain: &str, check: Result<(), FetchError>) {
        match check {
            Ok(()) => self.confirmed.push(host.into()),
            Err(why) => {
                self.is_in_doubt |= why.is_passing();
                self.notes.push(format!("{host} did not confirm that it serves {domain}: {why}."));
            }
        }
    }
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
    pub fn fields(&self) -> BTreeMap<String, String> {
        let fingerprint =
            |key| (format!("{key}-fingerprint"), self.profile.key(key).map(|key| key.fingerprint().hex()));
        let url = |route| (format!("{route}-url"), self.address.url_at(&self.agent, route).map(String::from));
        let mut fields = self.profile.fields().clone();
        for (name, value) in ["signing-key", "last-signing-key", "encryption-key"]
            .map(fingerprint)
            .into_iter()
            .chain(["profile", "image"].map(url))
        {
            fields.remove(&name);
            fields.extend(value.map(|value| (name, value)));
        }
        fields
    }
}

impl Directory {
    pub fn new(fetcher: Arc<Fetcher>, own: Option<Arc<Agent>>) -> Self {
        Self { fetcher, own, agents: cache() }
    }

    pub async fn agents(&self, domain: &str, deadline: Instant) -> Agents {
        self.agents.get_with_by_ref(domain, self.discover(domain, deadline)).await
    }

    /// A miss never rests on the cache: the owner may just have set things up, or an outage may have passed.
    pub(super) async fn agents_expecting(&self, agent: &str, domain: &str, deadline: Instant) -> Agents {
        if self.agents.get(domain).await.is_some_and(|cached| !cached.confirms(agent)) {
            self.agents.invalidate(domain).await;
        }
        self.agents(domain, deadline).await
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
        match self.fetcher.document(&url, "text/plain", LARGEST_PROFILE + 1_024, deadline).await {
            Ok(body)
                if without_heading(&encoding_rs::mem::decode_latin1(body.as_ref())).chars().count()
                    <= LARGEST_PROFILE =>
            {
                Ok(MailProfile::parse(body.as_ref())?)
            }
            Ok(_) | Err(FetchError::TooLarge(_)) => Err(FetchError::TooLarge(LARGEST_PROFILE).into()),
            Err(error) => Err(error.into()),
        }
    }

    fn own_at(&self, host: &str) -> Option<&Agent> {
        self.own.as_deref().filter(|own| own.host == host)
    }

    async fn discover(&self, domain: &str, deadline: Instant) -> Agents {
        let (mut agents, fallback) = (Agents::default(), format!("mail.{domain}"));
        let (listed, fallback_check) = match self.read_mail_txt(domain, step_deadline(deadline)).await {
            Ok(listed) => (listed, None),
            Err(why) => {
                agents.pass_over(domain, &why);
                // Together, since a mail host that drops HTTPS would otherwise be waited for twice.
                let (listed, checked) = tokio::join!(
                    self.read_mail_txt(&fallback, step_deadline(deadline)),
                    self.check_delegation(&fallback, domain, deadline)
                );
                (listed.inspect_err(|why| agents.pass_over(&fallback, why)).unwrap_or_default(), Some(checked))
            }
        };
        for (host, checked) in
            listed.iter().zip(join_all(listed.iter().map(|host| self.check_delegation(host, domain, deadline))).await)
        {
            agents.record(host, domain, checked);
        }
        if agents.confirmed.is_empty() && !listed.contains(&fallback) {
            let checked = match fallback_check {
                Some(checked) => checked,
                None => self.check_delegation(&fallback, domain, deadline).await,
            };
            agents.record(&fallback, domain, checked);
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

    async fn check_delegation(&self, agent: &str, domain: &str, deadline: Instant) -> Result<(), FetchError> {
        if let Some(own) = self.own_at(agent) {
            return own.serves(domain).then_some(()).ok_or(FetchError::Status(404));
        }
        let url = Url::parse(&format!("https://{agent}/mail/{domain}")).map_err(|_| FetchError::NoSuchHost)?;
        match self.fetcher.send(Method::HEAD, &url, step_deadline(deadline), |request| request).await?.status() {
            200 => Ok(()),
            status => Err(FetchError::Status(status)),
        }
    }
}
