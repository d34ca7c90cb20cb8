//! A server with all that surrounds it.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use homevouch::{Clock, Server, Settings, StartError, Surroundings};
use serde_json::Value;
use tempfile::TempDir;

use super::internet::Internet;
use super::mailbox::{Mailbox, Relay};
use super::{Browser, Page, database};

pub const RESOURCE_SERVER: &str = "the-secret-of-a-resource-server";

/// Real time, which a test can skip ahead.
#[derive(Default)]
pub struct TestClock(Mutex<Duration>);

impl Clock for TestClock {
    #[expect(clippy::disallowed_methods, reason = "certificates and other processes keep real time")]
    fn now(&self) -> SystemTime {
        SystemTime::now() + *self.0.lock().unwrap()
    }
}

pub struct World {
    pub issuer: String,
    pub settings: BTreeMap<String, String>,
    pub internet: Arc<Internet>,
    pub mailbox: Arc<Mailbox>,
    pub clock: Arc<TestClock>,
    pub folder: TempDir,
    servers: Vec<Server>,
}

impl World {
    pub async fn new() -> Self {
        Self::with(&[]).await
    }

    pub async fn with(settings: &[(&str, &str)]) -> Self {
        Self::with_relay(Relay::default(), settings).await
    }

    /// `PORT` in a setting stands for the relay's port.
    pub async fn with_relay(relay: Relay, settings: &[(&str, &str)]) -> Self {
        let mut world = Self::build(Internet::start().await, relay, settings).await;
        world.start(1).await.unwrap();
        world
    }

    /// Another server on the same internet, with nothing stored and not yet started.
    pub async fn neighbour(&self, settings: &[(&str, &str)]) -> Self {
        Self::build(self.internet.clone(), Relay::default(), settings).await
    }

    pub async fn unstarted(settings: &[(&str, &str)]) -> Self {
        Self::build(Internet::start().await, Relay::default(), settings).await
    }

    async fn build(internet: Arc<Internet>, relay: Relay, given: &[(&str, &str)]) -> Self {
        let (folder, mailbox) = (tempfile::tempdir().unwrap(), Mailbox::start(relay, &internet.authority).await);
        let path = |name: &str| folder.path().join(name).display().to_string();
        std::fs::write(path("root.pem"), internet.authority.pem()).unwrap();
        let mut settings = BTreeMap::from([
            ("PUBLIC_URL".into(), "https://auth.test/".into()),
            ("LISTEN".into(), "127.0.0.1:0".into()),
            ("DATA_DIR".into(), path("data")),
            ("EXTRA_CA_FILE".into(), path("root.pem")),
            ("SMTP_URL".into(), format!("smtp://127.0.0.1:{}", mailbox.port)),
            ("ALLOWED_NETWORKS".into(), "127.0.0.1/32".into()),
            ("INTROSPECTION_TOKENS".into(), RESOURCE_SERVER.into()),
        ]);
        if let Some(url) = database::create().await {
            settings.extend([
                ("DATABASE_URL".into(), url),
                ("SECRET_KEY".into(), format!("{:064x}", rand::random::<u128>())),
            ]);
        }
        settings.extend(
            given.iter().map(|&(name, value)| (name.to_owned(), value.replace("PORT", &mailbox.port.to_string()))),
        );
        settings.retain(|_, value| !value.is_empty());
        Self {
            issuer: settings["PUBLIC_URL"].clone(),
            settings,
            internet,
            mailbox,
            clock: Arc::default(),
            folder,
            servers: Vec::new(),
        }
    }

    pub fn host(&self) -> String {
        url::Url::parse(&self.issuer).unwrap().host_str().unwrap().into()
    }

    /// Where a server listens, behind the public URL.
    pub fn address(&self) -> SocketAddr {
        self.internet.next_upstream(&self.host()).unwrap()
    }

    pub fn environment(&self) -> impl Iterator<Item = (String, String)> {
        self.settings.iter().map(|(name, value)| (format!("HOMEVOUCH_{name}"), value.clone()))
    }

    /// Starts `replicas` servers at once, in place of any that run. Requests go to each in turn.
    pub async fn start(&mut self, replicas: usize) -> Result<(), StartError> {
        self.stop().await;
        let surroundings = Surroundings::default().with_clock(self.clock.clone()).with_dns(self.internet.clone());
        let start = async |_| Server::start(Settings::load(self.environment(), None)?, surroundings.clone()).await;
        self.servers = futures_util::future::try_join_all((0..replicas).map(start)).await?;
        self.internet.proxy(&self.host(), self.servers.iter().map(Server::address).collect());
        Ok(())
    }

    pub async fn stop(&mut self) {
        for server in self.servers.drain(..) {
            server.stop().await;
        }
    }

    pub fn skip(&self, time: Duration) {
        *self.clock.0.lock().unwrap() += time;
    }

    /// A host name that no other site has.
    pub fn name(&self, stem: &str) -> String {
        static NUMBERS: AtomicU32 = AtomicU32::new(1);
        format!("{stem}{}.test", NUMBERS.fetch_add(1, Ordering::Relaxed))
    }

    pub fn url(&self, route: &str) -> String {
        format!("{}{route}", self.issuer)
    }

    /// The lines by which a homepage names this server.
    pub fn links(&self) -> String {
        let routes = [
            ("indieauth-metadata", ".well-known/oauth-authorization-server"),
            ("authorization_endpoint", "authorize"),
            ("token_endpoint", "token"),
        ];
        routes.map(|(rel, route)| format!("<link rel={rel} href='{}'>", self.url(route))).concat()
    }

    pub fn browser(&self) -> Browser {
        Browser::new(Some(self.internet.clone()))
    }

    pub async fn get(&self, route: &str) -> Page {
        self.browser().open(&self.url(route)).await
    }

    pub async fn post(&self, route: &str, fields: &[(&str, &str)]) -> Page {
        self.browser().post(&self.url(route), fields).await
    }

    pub fn bearer(&self, token: impl AsRef<str>) -> Browser {
        self.browser().with_header("authorization", &format!("Bearer {}", token.as_ref()))
    }

    pub async fn introspect(&self, token: &Value) -> Value {
        self.bearer(RESOURCE_SERVER).post(&self.url("introspect"), &[("token", token.as_str().unwrap())]).await.json()
    }

    pub async fn accepts(&self, token: &Value) -> bool {
        self.introspect(token).await["active"].as_bool().unwrap()
    }
}
