//! Passkeys. Each is bound to a site and to the address that it was added under.

mod adding;
mod proving;

use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use webauthn_rs::{Webauthn, WebauthnBuilder};

pub use adding::Warrant;

use super::{SignIn, Visitor};
use crate::clock::{MINUTE, Timestamp};
use crate::keys::Purpose;
use crate::values::{Id, Issuer, Problem};

const CEREMONY_LIFETIME: Duration = MINUTE.saturating_mul(10);

/// `None` where the public URL has an IP address, which WebAuthn does not take.
pub fn relying_party(issuer: &Issuer) -> Option<Webauthn> {
    WebauthnBuilder::new(issuer.url().domain()?, issuer.url()).ok()?.build().ok()
}

/// What we must know when the browser answers. It travels sealed, so that asking writes nothing.
#[derive(Serialize, Deserialize)]
struct Ceremony<S> {
    id: Id,
    state: S,
    expires_at: Timestamp,
}

fn failed(cause: &str) -> Problem {
    Problem::new("passkey-failed", "That passkey did not work", cause, "Try again, or use a mailed code.")
}

impl SignIn {
    fn webauthn(&self) -> Result<&Webauthn, Problem> {
        self.webauthn.as_ref().ok_or_else(|| failed("This server has no domain name, which passkeys need."))
    }

    fn seal_ceremony(&self, state: impl Serialize, site: &str, visitor: &Visitor) -> String {
        let ceremony = Ceremony { id: Id::random(), state, expires_at: self.clock.timestamp() + CEREMONY_LIFETIME };
        self.keys.seal_json(Purpose::Passkey, &format!("{} {site}", visitor.browser.0.expose()), &ceremony)
    }

    fn open_ceremony<S: DeserializeOwned>(
        &self,
        sealed: &str,
        site: &str,
        visitor: &Visitor,
    ) -> Result<Ceremony<S>, Problem> {
        let ceremony = self.keys.open_json::<Ceremony<S>>(
            Purpose::Passkey,
            &format!("{} {site}", visitor.browser.0.expose()),
            sealed,
        );
        ceremony
            .filter(|ceremony| self.clock.timestamp() < ceremony.expires_at)
            .ok_or_else(|| failed("It was asked for too long ago, or in another browser."))
    }
}
