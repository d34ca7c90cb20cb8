//! Proving that a site is yours: challenges, attempts and sending budgets.

mod budget;
mod challenge;
mod code_mail;
mod offer;
mod proof;
mod refusal;
mod sites;
mod visitor;

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use challenge::{Challenge, Stage};
pub use offer::Offer;
pub use proof::ProvenIdentity;
pub use refusal::Refusal;
pub use sites::{Checkup, Sites};
pub use visitor::{Browser, Visitor};

use crate::clock::Clock;
use crate::keys::Keys;
use crate::mail::Outbox;
use crate::store::Store;
use crate::values::Issuer;

/// What a sign-in is for. It travels with the sign-in, which does not look inside.
pub trait Errand: Clone + Serialize + DeserializeOwned {
    /// Where the person is signing in, for the mail: a host, never a name that an app chose.
    fn destination(&self) -> &str;
}

pub struct SignIn {
    pub issuer: Issuer,
    pub store: Store,
    pub keys: Arc<Keys>,
    pub clock: Arc<dyn Clock>,
    pub outbox: Arc<Outbox>,
    pub code_lifetime: Duration,
    pub has_budgets: bool,
}
