//! The mail agent: it hosts accounts, and hands each message to its readers alone.

mod accounts;
mod authentication;
mod contacts;
mod messages;
mod refusal;
mod upload;

use std::sync::Arc;

use ipnet::IpNet;

pub use accounts::{ADMISSION_LIFETIME, LARGEST_IMAGE};
pub use authentication::{Caller, Owner};
pub use contacts::LARGEST_CONTACT;
pub use messages::Download;
pub use refusal::{Answer, Refusal};

use crate::clock::{Clock, MINUTE};
use crate::keys::Keys;
use crate::limits::{Limit, Throttle};
use crate::settings::{AgentSettings, Settings};
use crate::store::{Budget, Budgets, Store, Transaction};
use crate::values::MailAddress;

/// Each costs a write, and a row for a day.
const NONCES: Limit = Limit { most: 600, within: MINUTE };

pub struct Agent {
    pub host: String,
    pub(super) own_address: MailAddress,
    settings: AgentSettings,
    budgets: Budgets,
    nonces: Throttle,
    pub(super) store: Store,
    pub(super) keys: Arc<Keys>,
    pub(super) clock: Arc<dyn Clock>,
}

impl Agent {
    /// `None` where the public URL is none that clients would call.
    pub fn new(settings: &Settings, store: Store, keys: Arc<Keys>, clock: Arc<dyn Clock>) -> Option<Self> {
        let host = settings.issuer.mail_agent_host()?;
        Some(Self {
            host: host.to_owned(),
            own_address: MailAddress::new("login", host).ok()?,
            settings: settings.agent.clone(),
            budgets: Budgets { keys: keys.clone(), is_on: settings.rate_limits },
            nonces: Throttle::new(
                NONCES,
                "This network has signed too many requests in the last minute.",
                settings.rate_limits,
                clock.clone(),
            ),
            store,
            keys,
            clock,
        })
    }

    pub fn serves(&self, domain: &str) -> bool {
        domain.eq_ignore_ascii_case(&self.host) || self.hosts_accounts_of(domain)
    }

    pub fn hosts_accounts_of(&self, domain: &str) -> bool {
        self.settings.domains.iter().any(|hosted| hosted.eq_ignore_ascii_case(domain))
    }

    /// A transaction in which an account exists, and nobody else changes it.
    async fn change(&self, address: &MailAddress) -> Answer<Transaction> {
        let mut db = self.store.write().await?;
        db.lock(address.as_str()).await?;
        db.agent_profile(address).await?.map(|_| db).ok_or_else(|| Refusal::no_such("account"))
    }

    /// Takes one from the client's budget of `what`.
    async fn spend(&self, db: &mut Transaction, what: &str, client: IpNet, limit: Limit) -> Answer<()> {
        let refusal = &format!("This network has made too many {what}.");
        let budget = Budget { name: &[what, &client.to_string()], limits: &[limit], refusal };
        Ok(self.budgets.spend(db, &[budget], self.clock.timestamp()).await?)
    }
}
