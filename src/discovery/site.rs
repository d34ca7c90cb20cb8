//! A site that can sign in, one way or the other.

use serde::{Deserialize, Serialize};

use super::{Homepage, ServerLink, problems};
use crate::values::{Issuer, Problem, Profile, SiteUrl};

pub enum Site {
    Mailable(Homepage),
    Delegating(Delegating),
}

impl Site {
    pub fn me(&self) -> &SiteUrl {
        match self {
            Self::Mailable(homepage) => homepage.me(),
            Self::Delegating(site) => site.me(),
        }
    }
}

/// A page that names another server, which is asked in our place (trust rule 3).
#[derive(Serialize, Deserialize)]
pub struct Delegating {
    pub(super) me: SiteUrl,
    pub(super) profile: Profile,
    pub(super) server: ServerLink,
    pub(super) is_bound_by_dns: bool,
}

impl Delegating {
    pub fn me(&self) -> &SiteUrl {
        &self.me
    }

    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    pub fn server(&self) -> &ServerLink {
        &self.server
    }

    pub fn is_bound_by_dns(&self) -> bool {
        self.is_bound_by_dns
    }

    /// For whatever needs more than a sign-in.
    pub fn problem(&self, issuer: &Issuer) -> Problem {
        problems::other_server(&self.me, self.server.url(), issuer)
    }
}
