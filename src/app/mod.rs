//! Builds the services from the settings, and gives each the parts that it needs.

mod readers;
mod storage;
mod surroundings;

use std::sync::Arc;

pub use readers::Readers;
pub use storage::Storage;
pub use surroundings::Surroundings;

use crate::clock::{Clock, MINUTE};
use crate::discovery::ClientReader;
use crate::keys::Keys;
use crate::limits::{Limit, Throttle};
use crate::mail::{Courier, Dkim, Outbox, Transport, WrongRecipients};
use crate::mailhttps::Author;
use crate::mailhttps::agent::Agent;
use crate::oauth::{Authorizer, IdTokens, Tokens};
use crate::owner::Owners;
use crate::settings::{Settings, SettingsError};
use crate::signin::delegation::Delegator;
use crate::signin::{SignIn, Sites};
use crate::store::{Store, StoreError};

/// Homepages read or addresses resolved, for each client.
const READS: Limit = Limit { most: 120, within: MINUTE };

/// Why a server or a command could not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// Something that the operator has to set differently.
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error("{0}")]
    Failed(String),
}

impl From<StoreError> for StartError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::WrongKey => {
                let complaint = "the database was written with another key. Set that key, put its secret.key file \
                                 back in DATA_DIR, or list it in HOMEVOUCH_OLD_SECRET_KEYS to rotate it";
                SettingsError::new("SECRET_KEY", complaint).into()
            }
            StoreError::Newer(_) => Self::Failed(format!("the database cannot be used: {error}")),
            error => Self::Failed(format!(
                "the database cannot be used: {error}. Check HOMEVOUCH_DATABASE_URL and HOMEVOUCH_DATA_DIR"
            )),
        }
    }
}

/// Everything that a running server is made of.
pub struct App {
    pub settings: Settings,
    pub clock: Arc<dyn Clock>,
    pub store: Store,
    pub keys: Arc<Keys>,
    pub readers: Readers,
    pub throttle: Arc<Throttle>,
    pub sites: Arc<Sites>,
    pub authorizer: Authorizer,
    pub tokens: Arc<Tokens>,
    pub owners: Owners,
    pub wrong_recipients: WrongRecipients,
    pub courier: Arc<Courier>,
    pub agent: Option<Arc<Agent>>,
}

impl App {
    pub async fn build(settings: Settings, surroundings: &Surroundings) -> Result<Self, StartError> {
        settings.check_for_serving()?;
        let transport = Transport::new(&settings)?;
        let Storage { store, keys } = Storage::open(&settings).await?;
        let clock = surroundings.clock();
        let agent = Agent::new(&settings, store.clone(), keys.clone(), clock.clone()).map(Arc::new);
        let readers = Readers::new(&settings, surroundings, keys.clone(), agent.clone())?;
        let author = match agent.clone() {
            Some(agent) => {
                Some(Arc::new(Author::load(agent, readers.directory.clone(), readers.fetcher.clone()).await?))
            }
            None => None,
        };

        let outbox = Arc::new(Outbox::new(&settings, keys.clone()));
        let dkim = Dkim::load(&settings, &store, &keys, clock.timestamp()).await?;
        let courier = Arc::new(Courier {
            outbox: outbox.clone(),
            store: store.clone(),
            dkim,
            transport,
            author: author.clone(),
            clock: clock.clone(),
        });
        let wrong_recipients = WrongRecipients { store: store.clone(), keys: keys.clone(), clock: clock.clone() };

        let too_many = "Your network has asked us to read a great many pages in the last minute.";
        let throttle = Arc::new(Throttle::new(READS, too_many, settings.rate_limits, clock.clone()));
        let sites = Arc::new(readers.sites(Some(store.clone()), author));
        let signin = Arc::new(SignIn::new(&settings, store.clone(), keys.clone(), clock.clone(), outbox));
        let homepages = readers.homepages.clone();
        let authorizer = Authorizer {
            signin: signin.clone(),
            sites: sites.clone(),
            delegator: Delegator { signin: signin.clone(), homepages: homepages.clone() },
            clients: ClientReader::new(readers.fetcher.clone(), readers.parser.clone()),
            throttle: throttle.clone(),
            pkce_required: settings.pkce_required,
            authorization_code_lifetime: settings.lifetimes.authorization_code,
        };
        let id_tokens = IdTokens::load(settings.issuer.clone(), store.clone(), keys.clone(), clock.timestamp()).await?;
        let tokens = Arc::new(Tokens::new(&settings, store.clone(), clock.clone(), homepages.clone(), id_tokens));
        let owners = Owners { signin, tokens: tokens.clone(), homepages, throttle: throttle.clone() };
        Ok(Self {
            settings,
            clock,
            store,
            keys,
            readers,
            throttle,
            sites,
            authorizer,
            tokens,
            owners,
            wrong_recipients,
            courier,
            agent,
        })
    }
}
