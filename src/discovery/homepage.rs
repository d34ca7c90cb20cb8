use serde::{Deserialize, Serialize};

use crate::values::{Address, Profile, SiteUrl, text};

/// A homepage that passed every check, so a code may be sent for it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Homepage {
    pub(super) me: SiteUrl,
    pub(super) contact: Contact,
    pub(super) names_this_server: bool,
    pub(super) profile: Profile,
    #[serde(default)]
    pub(super) mail_agent: Option<String>,
}

impl Homepage {
    pub fn me(&self) -> &SiteUrl {
        &self.me
    }

    pub fn contact(&self) -> &Contact {
        &self.contact
    }

    pub fn address(&self) -> &Address {
        &self.contact.address
    }

    /// Trust rule 3: without this, the page gets sign-in and no tokens.
    pub fn names_this_server(&self) -> bool {
        self.names_this_server
    }

    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    /// The Mail/HTTPS agent through which the owner has asked to get codes too.
    pub fn mail_agent(&self) -> Option<&str> {
        self.mail_agent.as_deref()
    }

    /// With `name`, if the page itself gives none.
    pub fn or_named(mut self, name: Option<&str>) -> Self {
        self.profile.name = self.profile.name.or_else(|| name.map(|name| text::one_line(name, 200)));
        self
    }
}

/// The address that a page chose, and whether the page shows it to everybody.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contact {
    address: Address,
    is_sealed: bool,
}

impl Contact {
    pub(super) fn public(address: Address) -> Self {
        Self { address, is_sealed: false }
    }

    pub(super) fn sealed(address: Address) -> Self {
        Self { address, is_sealed: true }
    }

    pub fn address(&self) -> &Address {
        &self.address
    }

    pub fn is_sealed(&self) -> bool {
        self.is_sealed
    }

    /// As much as a page may show before the proof.
    pub fn masked(&self) -> String {
        if self.is_sealed { "your private address".into() } else { self.address.masked() }
    }
}
