//! Checking an installation. It creates nothing, and each finding says what to do.

mod clock;
mod database;
mod proxy;
mod records;
mod relay;

use std::sync::Arc;

pub use proxy::{PROBE_ROUTE, Sighting, probe_token};

use crate::clock::Clock;
use crate::keys::Keys;
use crate::net::Dns;
use crate::settings::Settings;
use crate::values::{Address, Finding, Mark};

pub struct Doctor<'a> {
    pub settings: &'a Settings,
    /// `None` before the first start has made one.
    pub keys: Option<Keys>,
    pub dns: Arc<dyn Dns>,
    pub clock: Arc<dyn Clock>,
}

impl Doctor<'_> {
    /// With `test_recipient`, it also sends a mail.
    pub async fn examine(&self, test_recipient: Option<&Address>) -> Vec<Finding> {
        let mut findings = self.check_settings();
        let (finding, store) = self.check_database().await;
        let dkim = self.dkim(store.as_ref()).await;
        let (relay, records, (public_url, answered_at)) = tokio::join!(
            self.check_relay(test_recipient, dkim.as_ref()),
            self.check_records(dkim.as_ref()),
            self.check_public_url()
        );
        findings.extend([finding, relay].into_iter().chain(records).chain(public_url));
        findings.push(self.check_clock(store.as_ref(), answered_at).await);
        findings
    }

    fn check_settings(&self) -> Vec<Finding> {
        let settings = self.settings;
        let mut warnings = settings.warnings.clone();
        if !settings.rate_limits {
            warnings.push("RATE_LIMITS is off, so anybody can flood a mailbox. Unset it outside load tests.".into());
        }
        if settings.trusted_proxies.iter().any(|network| network.prefix_len() == 0) {
            warnings.push(
                "TRUSTED_PROXIES holds every address, so any client can claim another's. List your proxies alone."
                    .into(),
            );
        }
        if settings.allowed_networks.iter().any(|network| network.prefix_len() == 0) {
            warnings.push(
                "ALLOWED_NETWORKS holds every address, so strangers can have this server fetch from your private \
                 ones. List only what you need."
                    .into(),
            );
        }
        match warnings.is_empty() {
            true => vec![Finding::new("Settings", Mark::Ok, format!("They are valid, for {}.", settings.issuer))],
            false => warnings.into_iter().map(|warning| Finding::new("Settings", Mark::Warning, warning)).collect(),
        }
    }
}
