//! Proving that a site is yours: by a mailed code, a remembered browser, a passkey or the site's own server.

mod budget;
mod challenge;
mod code_mail;
pub mod delegation;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod offer;
mod passkey;
mod proof;
mod refusal;
mod remote_server;
mod session;
mod sites;
mod visitor;

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use webauthn_rs::Webauthn;

pub use challenge::Challenge;
pub use offer::Offer;
pub use passkey::Warrant;
pub use proof::{Proof, Proven, ProvenIdentity, is_recent};
pub use refusal::Refusal;
pub use session::{Cookies, MOST_SITES};
pub use sites::{Checkup, Sites};
pub use visitor::{Browser, Visitor};

use crate::clock::Clock;
use crate::keys::Keys;
use crate::mail::Outbox;
use crate::settings::Settings;
use crate::store::{Budgets, Store};
use crate::values::Issuer;

/// What a sign-in is for. It travels with the sign-in, which does not look inside.
pub trait Errand: Clone + Serialize + DeserializeOwned {
    /// Where the person is signing in, for the mail: a host, never a name that an app chose.
    fn destination(&self) -> &str;

    /// Whether its proof must open a session, even in a browser that is not to be remembered.
    fn needs_session(&self) -> bool;
}

pub struct SignIn {
    pub issuer: Issuer,
    pub store: Store,
    pub keys: Arc<Keys>,
    pub clock: Arc<dyn Clock>,
    outbox: Arc<Outbox>,
    webauthn: Option<Webauthn>,
    code_lifetime: Duration,
    session_lifetime: Duration,
    budgets: Budgets,
}

impl SignIn {
    pub fn new(settings: &Settings, store: Store, keys: Arc<Keys>, clock: Arc<dyn Clock>, outbox: Arc<Outbox>) -> Self {
        Self {
            issuer: settings.issuer.clone(),
            budgets: Budgets { keys: keys.clone(), is_on: settings.rate_limits },
            store,
            keys,
            clock,
            outbox,
            webauthn: passkey::relying_party(&settings.issuer),
            code_lifetime: settings.lifetimes.mailed_code,
            session_lifetime: settings.lifetimes.session,
        }
    }
}
