use std::sync::Arc;

use crate::clock::{Clock, SystemClock};
use crate::net::{Dns, SystemDns};
use crate::settings::{Settings, SettingsError};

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
