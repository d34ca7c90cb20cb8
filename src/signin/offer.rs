//! What a homepage said, between the page that offers a code and the click that asks for it.
//! A GET writes nothing (trust rule 5), so the form carries it, sealed for one browser.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Browser, Errand, SignIn};
use crate::clock::Timestamp;
use crate::discovery::Homepage;
use crate::keys::Purpose;

/// After this the homepage is read again, so that a tab left open cannot outlive a change of address.
const FRESH: Duration = Duration::from_secs(120);

#[derive(Clone, Serialize, Deserialize)]
pub struct Offer<E> {
    pub homepage: Homepage,
    pub errand: E,
    read_at: Timestamp,
}

impl SignIn {
    /// For a homepage that has just been read.
    pub fn offer<E>(&self, homepage: Homepage, errand: E) -> Offer<E> {
        Offer { homepage, errand, read_at: self.clock.timestamp() }
    }

    pub fn is_fresh<E>(&self, offer: &Offer<E>) -> bool {
        self.clock.timestamp() < offer.read_at + FRESH
    }

    pub fn seal_offer(&self, offer: &Offer<impl Errand>, browser: &Browser) -> String {
        self.keys.seal_json(Purpose::Offer, browser.0.expose(), offer)
    }

    pub fn open_offer<E: Errand>(&self, sealed: &str, browser: &Browser) -> Option<Offer<E>> {
        self.keys.open_json(Purpose::Offer, browser.0.expose(), sealed)
    }
}
