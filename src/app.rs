//! Builds the services from the settings, and gives each the parts that it needs.

use std::io;
use std::sync::Arc;

use crate::clock::{Clock, MINUTE, SystemClock};
use crate::discovery::html::Parser;
use crate::discovery::{ClientReader, HomepageReader, Seals};
use crate::keys::Keys;
use crate::limits::{Limit, Throttle};
use crate::mail::{Courier, Dkim, Outbox, Transport, WrongRecipients};
use crate::mailhttps::agent::Agent;
use crate::mailhttps::{Author, Directory};
use crate::net::{Dns, Fetcher, SystemDns};
use crate::oauth::{Authorizer, IdTokens, Tokens};
use crate::owner::Owners;
use crate::resolve::Resolver;
use crate::settings::{Database, Settings, SettingsError};
use crate::signin::delegation::Delegator;
use crate::signin::{SignIn, Sites};
use crate::store::{Store, StoreError};
use crate::values::Secret;

/// Homepages read or addresses resolved, for each client.
const READS: Limit = Limit { most: 120, within: MINUTE };

/// What a server takes from the world around it. Each part that is not replaced is the real one.
#[derive(Clone, Default)]
pub struct Surroundings {
    clock: Option<Arc<dyn Clock>>,
    dns: Option<Arc<dyn Dns>>,
}

impl Surroundings {
    pub fn with_clock(self, clock: Arc<dyn Clock>) -> Self {
        Self { clock: Some(clock), ..self }
    }

    pub fn with_dns(self, dns: Arc<dyn Dns>) -> Self {
        Self { dns: Some(dns), ..self }
    }

    pub(crate) fn clock(&self) -> Arc<dyn Clock> {
        self.clock.clone().unwrap_or_else(|| Arc::new(SystemClock))
    }

    pub(crate) fn dns(&self, settings: &Settings) -> Result<Arc<dyn Dns>, SettingsError> {
        let unusable = |error| {
            SettingsError::new(
                "DNS_SERVER",
                format!("the system's resolver cannot be used ({error}). Set this to IP:PORT"),
            )
        };
        match &self.dns {
            Some(dns) => Ok(dns.clone()),
            None => Ok(Arc::new(SystemDns::new(settings.dns_server).map_err(unusable)?)),
        }
    }
}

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
                let complaint = "the database was written with another key. Set that key, put its secret.key file back in DATA_DIR, or list it in HOMEVOUCH_OLD_SECRET_KEYS to rotate it";
                SettingsError::new("SECRET_KEY", complaint).into()
            }
            StoreError::Newer(_) => Self::Failed(format!("the database cannot be used: {error}")),
            error => Self::Failed(format!(
                "the database cannot be used: {error}. Check HOMEVOUCH_DATABASE_URL and HOMEVOUCH_DATA_DIR"
            )),
        }
    }
}

/// The database and the keys that go with it.
pub struct Storage {
    pub store: Store,
    pub keys: Arc<Keys>,
}

impl Storage {
    /// Creates whatever is not there yet.
    pub async fn open(settings: &Settings) -> Result<Self, StartError> {
        Self::create_folder(settings)?;
        let store = Store::open(&settings.database).await?;
        let has_stored_keys = store.read().await?.has_server_keys().await?;
        let keys = match Self::existing_keys(settings)? {
            Some(keys) => keys,
            // A new key would open nothing, and might be taken for the right one.
            None if has_stored_keys && settings.old_secret_keys.is_empty() => return Err(StoreError::WrongKey.into()),
            None => Keys::read_or_create(&settings.data_dir)
                .map_err(|error| unusable_folder(settings, &error))?
                .with_old(&settings.old_secret_keys),
        };
        store.read().await?.check_keys(&keys).await?;
        Ok(Self { store, keys: Arc::new(keys) })
    }

    pub fn create_folder(settings: &Settings) -> Result<(), SettingsError> {
        if matches!(settings.database, Database::Sqlite(_)) {
            let mut folder = std::fs::DirBuilder::new();
            #[cfg(unix)]
            std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
            folder.recursive(true).create(&settings.data_dir).map_err(|error| unusable_folder(settings, &error))?;
        }
        Ok(())
    }

    /// `None` if no key is set and none has been generated.
    pub fn existing_keys(settings: &Settings) -> Result<Option<Keys>, SettingsError> {
        let keys = match &settings.secret_key {
            Some(secret) => Some(Keys::new(secret)),
            None => Keys::read(&settings.data_dir).map_err(|error| unusable_folder(settings, &error))?,
        };
        Ok(keys.map(|keys| keys.with_old(&settings.old_secret_keys)))
    }

    /// For reading alone.
    pub async fn existing_store(settings: &Settings) -> Result<Store, StartError> {
        let missing =
            "no server has used this database. Give this command the server's settings, and run it as the same user";
        Store::open_used(&settings.database).await?.ok_or_else(|| StartError::Failed(missing.into()))
    }
}

fn unusable_folder(settings: &Settings, error: &io::Error) -> SettingsError {
    SettingsError::new(
        "DATA_DIR",
        format!(
            "{} cannot be used: {error}. Set it to a folder that this user may write to",
            settings.data_dir.display()
        ),
    )
}

/// The parts that read other people's sites.
pub struct Readers {
    pub fetcher: Arc<Fetcher>,
    pub parser: Arc<Parser>,
    pub homepages: Arc<HomepageReader>,
    pub resolver: Arc<Resolver>,
    directory: Arc<Directory>,
}

impl Readers {
    fn new(
        settings: &Settings,
        surroundings: &Surroundings,
        keys: Arc<Keys>,
        agent: Option<Arc<Agent>>,
    ) -> Result<Self, StartError> {
        let dns = surroundings.dns(settings)?;
        let fetcher = Fetcher::new(&settings.issuer, dns.clone(), &settings.allowed_networks, &settings.extra_roots);
        let fetcher = Arc::new(
            fetcher.map_err(|error| StartError::Failed(format!("the HTTPS client cannot be built: {error}")))?,
        );
        let parser = Arc::new(Parser::default());
        let homepages = Arc::new(HomepageReader {
            fetcher: fetcher.clone(),
            dns,
            parser: parser.clone(),
            seals: Seals { issuer: settings.issuer.clone(), keys },
            allowed_sites: settings.allowed_sites.clone(),
            dns_proof: settings.dns_proof,
        });
        let directory = Arc::new(Directory::new(fetcher.clone(), agent));
        let resolver = Arc::new(Resolver::new(fetcher.clone(), parser.clone(), homepages.clone(), directory.clone()));
        Ok(Self { fetcher, parser, homepages, resolver, directory })
    }

    pub fn sites(&self, store: Option<Store>, author: Option<Arc<Author>>) -> Sites {
        Sites { reader: self.homepages.clone(), resolver: self.resolver.clone(), store, author }
    }

    /// For commands that create nothing. Without the server's key, no sealed link opens.
    pub fn for_command(settings: &Settings) -> Result<Self, StartError> {
        let keys = Storage::existing_keys(settings).ok().flatten();
        Self::new(
            settings,
            &Surroundings::default(),
            Arc::new(keys.unwrap_or_else(|| Keys::new(&Secret::random("")))),
            None,
        )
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
