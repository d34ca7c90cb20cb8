//! The operator's settings, checked once at the start.

mod brand;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod parse;
mod relay;
mod sites;
mod source;

use std::collections::HashMap;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ipnet::IpNet;
use lettre::message::Mailbox;
use rustls::pki_types::CertificateDer;
use tracing::level_filters::LevelFilter;

pub use brand::Brand;
pub use relay::{Relay, RelayTls};
pub use sites::{AllowedSites, Pattern as SitePattern};
use source::Source;

use crate::values::{Digest, EautTemplate, Issuer, Secret};

/// Everything that an operator can set. `docs/settings.md` describes each.
pub struct Settings {
    pub(crate) issuer: Issuer,
    pub(crate) listen: SocketAddr,
    pub(crate) data_dir: PathBuf,
    pub(crate) database: Database,
    pub(crate) secret_key: Option<Secret>,
    pub(crate) old_secret_keys: Vec<Secret>,
    pub(crate) relay: Option<Relay>,
    pub(crate) mail_from: Mailbox,
    pub(crate) dkim_selector: String,
    pub(crate) trusted_proxies: Vec<IpNet>,
    pub(crate) allowed_sites: AllowedSites,
    pub(crate) allowed_networks: Vec<IpNet>,
    pub(crate) dns_server: Option<SocketAddr>,
    pub(crate) extra_roots: Vec<CertificateDer<'static>>,
    pub(crate) lifetimes: Lifetimes,
    pub(crate) introspection_tokens: Vec<Digest>,
    pub(crate) rate_limits: bool,
    pub(crate) pkce_required: bool,
    pub(crate) dns_proof: DnsProof,
    pub(crate) eaut_templates: HashMap<String, EautTemplate>,
    pub(crate) agent: AgentSettings,
    pub(crate) metrics_listen: Option<SocketAddr>,
    pub(crate) max_requests: usize,
    pub(crate) logging: Logging,
    pub(crate) brand: Brand,
    /// Set by the demo alone, whose pages link to it.
    pub(crate) demo_inbox: Option<String>,
    /// Names in the environment that look like ours and are not.
    pub(crate) warnings: Vec<String>,
}

#[derive(Clone)]
pub enum Database {
    Sqlite(PathBuf),
    Postgres(Secret),
}

#[derive(Clone)]
pub struct AgentSettings {
    pub domains: Vec<String>,
    pub is_open: bool,
    /// In bytes, for each account.
    pub quota: u64,
}

#[derive(Clone, Copy)]
pub struct Logging {
    pub level: LevelFilter,
    pub is_json: bool,
}

impl Logging {
    pub const FOR_COMMANDS: Self = Self { level: LevelFilter::WARN, is_json: false };
}

#[derive(Clone, Copy)]
pub struct Lifetimes {
    pub mailed_code: Duration,
    pub authorization_code: Duration,
    pub access_token: Duration,
    pub refresh_token: Duration,
    pub session: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DnsProof {
    Off,
    Optional,
    Required,
}

/// Every wrong setting, a line each, with its name and its cure.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.join("\n"))]
pub struct SettingsError(Vec<String>);

impl SettingsError {
    pub(crate) fn new(name: &str, complaint: impl std::fmt::Display) -> Self {
        Self(vec![format!("{}{name}: {complaint}", source::PREFIX)])
    }
}

impl Settings {
    /// Reads `HOMEVOUCH_…` variables, given as pairs, over the TOML file `config`.
    pub fn load(
        environment: impl IntoIterator<Item = (String, String)>,
        config: Option<&Path>,
    ) -> Result<Self, SettingsError> {
        let mut source = Source::new(environment, config)?;
        let settings = Self::read(&mut source);
        source.finish(settings).map(|(settings, warnings)| Self { warnings, ..settings })
    }

    /// Every variable that is read.
    pub(crate) fn variables() -> Vec<String> {
        let mut source = Source::default();
        Self::read(&mut source);
        source.known.iter().map(|name| format!("{}{name}", source::PREFIX)).collect()
    }

    /// Asks for every setting before it gives up on any, so one start reports all that is wrong.
    fn read(source: &mut Source) -> Option<Self> {
        for secret in ["DATABASE_URL", "SECRET_KEY", "OLD_SECRET_KEYS", "SMTP_URL", "INTROSPECTION_TOKENS"] {
            source.allow_file(secret);
        }
        let issuer = source.or("PUBLIC_URL", "http://localhost:8080/", parse::issuer);
        let listen = source.or("LISTEN", "127.0.0.1:8080", parse::listen);
        let data_dir = source.optional("DATA_DIR", |path| Ok(PathBuf::from(path)));
        let data_dir = data_dir.unwrap_or_else(|| dirs::data_dir().unwrap_or_default().join("homevouch"));
        let database = source.optional("DATABASE_URL", parse::database);
        let secret_key = source.optional("SECRET_KEY", parse::secret_key);
        if matches!(database, Some(Database::Postgres(_))) && !source.has("SECRET_KEY") {
            source.complain(
                "SECRET_KEY",
                &format!("PostgreSQL needs a key that all replicas share. {}", parse::MAKE_A_SECRET),
            );
        }
        let old_secret_keys = source.optional("OLD_SECRET_KEYS", parse::secret_keys).unwrap_or_default();
        let relay = source.optional("SMTP_URL", Relay::parse);
        let mail_from = source.optional("MAIL_FROM", parse::mailbox);
        let dkim_selector = source.or("DKIM_SELECTOR", "homevouch", parse::selector);
        let trusted_proxies = source.list("TRUSTED_PROXIES", "127.0.0.0/8,::1", parse::network);
        let allowed_sites = AllowedSites::new(source.list("ALLOWED_SITES", "", sites::Pattern::parse));
        let allowed_networks = source.list("ALLOWED_NETWORKS", "", parse::network);
        let dns_server = source.optional("DNS_SERVER", parse::dns_server);
        let extra_roots = source.optional("EXTRA_CA_FILE", parse::certificates).unwrap_or_default();
        let [mailed_code, authorization_code, access_token, refresh_token, session] = [
            ("CODE_LIFETIME", "15m"),
            ("AUTHORIZATION_CODE_LIFETIME", "60s"),
            ("ACCESS_TOKEN_LIFETIME", "30d"),
            ("REFRESH_TOKEN_LIFETIME", "180d"),
            ("SESSION_LIFETIME", "30d"),
        ]
        .map(|(name, default)| source.or(name, default, parse::lifetime));
        let introspection_tokens = source.list("INTROSPECTION_TOKENS", "", parse::bearer_secret);
        let rate_limits = source.or("RATE_LIMITS", "on", parse::switch);
        let pkce_required = source.or("PKCE", "optional", parse::one_of(&[("optional", false), ("required", true)]));
        let proofs = [("off", DnsProof::Off), ("optional", DnsProof::Optional), ("required", DnsProof::Required)];
        let dns_proof = source.or("DNS_PROOF", "optional", parse::one_of(&proofs));

        let eaut_templates = source.list("EAUT_TEMPLATES", "", parse::eaut_template).into_iter().collect();

        let agent_domains = source.list("MAIL_AGENT_DOMAINS", "", parse::domain);
        if !agent_domains.is_empty() && issuer.as_ref().is_some_and(|issuer| issuer.mail_agent_host().is_none()) {
            source.complain(
                "MAIL_AGENT_DOMAINS",
                "mail clients call the root of a host on port 443. Give PUBLIC_URL https, no port and no path, or \
                 leave this unset",
            );
        }
        let agent_is_open =
            source.or("MAIL_AGENT_SIGNUP", "closed", parse::one_of(&[("closed", false), ("open", true)]));
        let agent_quota = source.or("MAIL_AGENT_QUOTA", "1GiB", parse::size);

        let metrics_listen = source.optional("METRICS_LISTEN", parse::listen);
        let max_requests = source.or("MAX_REQUESTS", "1024", parse::count);
        let levels = [
            ("error", LevelFilter::ERROR),
            ("warn", LevelFilter::WARN),
            ("info", LevelFilter::INFO),
            ("debug", LevelFilter::DEBUG),
        ];
        let log_level = source.or("LOG_LEVEL", "info", parse::one_of(&levels));
        let log_is_json = source.or("LOG_FORMAT", "text", parse::one_of(&[("text", false), ("json", true)]));
        let brand = Brand::read(source);

        let issuer = issuer?;
        let mail_domain = issuer.url().domain().unwrap_or("localhost");
        Some(Self {
            mail_from: mail_from
                .unwrap_or_else(|| Mailbox::new(None, lettre::Address::new_dangerous("login", mail_domain))),
            issuer,
            listen: listen?,
            database: database.unwrap_or_else(|| Database::Sqlite(data_dir.join("homevouch.sqlite"))),
            data_dir,
            secret_key,
            relay,
            dkim_selector: dkim_selector?,
            trusted_proxies,
            allowed_sites,
            allowed_networks,
            dns_server,
            extra_roots,
            lifetimes: Lifetimes {
                mailed_code: mailed_code?,
                authorization_code: authorization_code?,
                access_token: access_token?,
                refresh_token: refresh_token?,
                session: session?,
            },
            introspection_tokens,
            rate_limits: rate_limits?,
            pkce_required: pkce_required?,
            dns_proof: dns_proof?,
            eaut_templates,
            agent: AgentSettings { domains: agent_domains, is_open: agent_is_open?, quota: agent_quota? },
            old_secret_keys,
            metrics_listen,
            max_requests: max_requests?,
            logging: Logging { level: log_level?, is_json: log_is_json? },
            brand,
            demo_inbox: None,
            warnings: Vec::new(),
        })
    }

    /// What `serve` needs beyond the commands that send no mail.
    pub(crate) fn check_for_serving(&self) -> Result<(), SettingsError> {
        if self.relay.is_none() && !self.issuer.is_loopback() {
            let complaint = "a public server needs a relay for its codes. Set it to smtps://user:password@host";
            return Err(SettingsError::new("SMTP_URL", complaint));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(pairs: &[(&str, &str)], file: Option<&[u8]>) -> Result<Settings, String> {
        let config = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&config, file.unwrap_or_default()).unwrap();
        let environment = pairs.iter().map(|(name, value)| (format!("HOMEVOUCH_{name}"), (*value).to_owned()));
        Settings::load(environment, file.map(|_| config.path())).map_err(|error| error.to_string())
    }

    #[test]
    fn the_defaults_make_a_loopback_server() {
        let settings = load(&[("SMTP_URL", "")], None).unwrap();
        assert_eq!(settings.issuer.as_str(), "http://localhost:8080/");
        assert_eq!(settings.mail_from.to_string(), "login@localhost");
        assert_eq!(settings.lifetimes.refresh_token, Duration::from_secs(180 * 86_400));
        assert!(settings.check_for_serving().is_ok());
        assert!(load(&[("PUBLIC_URL", "https://auth.example")], None).unwrap().check_for_serving().is_err());
    }

    #[test]
    fn every_wrong_setting_is_named_at_once() {
        let wrong = [
            ("PUBLIC_URL", "http://auth.example/"),
            ("LISTEN", "8080"),
            ("DATABASE_URL", "mysql://x"),
            ("SECRET_KEY", "hunter2"),
            ("SMTP_URL", "smtp://u:hunter2@mx.example"),
            ("MAIL_FROM", "a@x.example\r\nBcc: b@x.example"),
            ("DKIM_SELECTOR", "a b"),
            ("TRUSTED_PROXIES", "10.0.0.0/33"),
            ("ALLOWED_SITES", "https://a.example/"),
            ("DNS_SERVER", "dns.example"),
            ("EXTRA_CA_FILE", "no-such-file.pem"),
            ("CODE_LIFETIME", "15"),
            ("ACCESS_TOKEN_LIFETIME", "0s"),
            ("INTROSPECTION_TOKENS", "hunter2"),
            ("RATE_LIMITS", "maybe"),
            ("PKCE", "plain"),
            ("OLD_SECRET_KEYS", "hunter2"),
            ("MAX_REQUESTS", "0"),
            ("LOG_FORMAT", "xml"),
            ("SERVICE_COLOR", "green"),
            ("SERVICE_LOGO_FILE", "Cargo.toml"),
            ("CONTACT_URL", "javascript:alert(1)"),
            ("MAIL_AGENT_QUOTA", "100"),
            ("EAUT_TEMPLATES", "a.example=https://{username}/"),
        ];
        let error = load(&wrong, None).err().unwrap();
        for (name, _) in wrong {
            assert!(error.contains(&format!("HOMEVOUCH_{name}: ")), "{name} is missing from:\n{error}");
        }
        assert!(!error.contains("hunter2"), "{error}");
    }

    #[test]
    fn postgresql_needs_a_shared_key() {
        assert!(load(&[("DATABASE_URL", "postgres://db/x")], None).err().unwrap().contains("SECRET_KEY"));
    }

    #[test]
    fn a_mail_agent_needs_the_root_of_an_https_host() {
        for (url, is_fit) in [
            ("https://a.example", true),
            ("https://a.example/id/", false),
            ("https://a.example:8443", false),
            ("", false),
        ] {
            assert_eq!(
                load(&[("PUBLIC_URL", url), ("MAIL_AGENT_DOMAINS", "b.example")], None).is_ok(),
                is_fit,
                "{url}"
            );
        }
    }

    #[test]
    fn the_environment_wins_over_the_file() {
        let file = "\u{feff}public_url = 'https://file.example'\r\nrate_limits = false\r\nallowed_networks = \
                    ['10.0.0.0/8', '::1']\r\npkce = 'Required'";
        let settings = load(&[("PUBLIC_URL", "https://env.example"), ("PKCE", "")], Some(file.as_bytes())).unwrap();
        assert_eq!(settings.issuer.host(), "env.example");
        assert_eq!(settings.allowed_networks.len(), 2);
        assert!(!settings.rate_limits && settings.pkce_required);
    }

    #[test]
    fn a_secret_can_come_from_a_file() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let (path, key) = (file.path().to_str().unwrap(), "a key, with a comma and over 32 bytes");
        std::fs::write(path, format!("\u{feff}{key}\r\n")).unwrap();
        let settings =
            load(&[("SECRET_KEY_FILE", path), ("OLD_SECRET_KEYS_FILE", path)], Some(b"secret_key = 'short'")).unwrap();
        assert_eq!([settings.secret_key.unwrap().expose(), settings.old_secret_keys[0].expose()], [key; 2]);
        assert!(settings.warnings.is_empty());

        std::fs::write(path, "the-first-of-two-tokens\r\nthe-second-of-two-tokens\n").unwrap();
        assert_eq!(load(&[("INTROSPECTION_TOKENS_FILE", path)], None).unwrap().introspection_tokens.len(), 2);
        let complaint = |pairs: &[_]| load(pairs, None).err().unwrap();
        assert!(complaint(&[("SECRET_KEY_FILE", path), ("SECRET_KEY", key)]).contains("Keep one"));
        assert!(complaint(&[("SMTP_URL_FILE", "no-such-file")]).contains("HOMEVOUCH_SMTP_URL_FILE: no-such-file"));
        std::fs::write(path, "\n").unwrap();
        assert!(complaint(&[("SECRET_KEY_FILE", path)]).contains("is empty"));
    }

    #[test]
    fn a_misspelt_name_is_answered_with_the_nearest_one() {
        assert!(load(&[], Some(b"alowed_sites = 'a.example'")).err().unwrap().contains("allowed_sites"));
        assert!(load(&[("SMPT_URL", "x")], None).unwrap().warnings[0].contains("HOMEVOUCH_SMTP_URL"));
        assert!(load(&[("SMPT_URL", "x"), ("LISTEN", "x")], None).err().unwrap().contains("HOMEVOUCH_SMTP_URL"));
    }

    #[test]
    fn a_broken_file_is_reported_by_line_without_its_secrets() {
        let error = load(&[], Some(b"pkce = 'optional'\nsecret_key = hunter2")).err().unwrap();
        assert!(error.contains("line 2") && !error.contains("hunter2"), "{error}");
    }
}
