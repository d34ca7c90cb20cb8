//! Passkeys. Each is bound to a site and to the address that it was added under.

use std::time::Duration;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use webauthn_rs::prelude::{DiscoverableAuthentication, PasskeyRegistration, PublicKeyCredential, Uuid};
use webauthn_rs::{Webauthn, WebauthnBuilder};

use super::proof::is_recent;
use super::{Errand, Proof, Proven, ProvenIdentity, Refusal, SignIn, Visitor};
use crate::clock::{DAY, MINUTE, Timestamp};
use crate::discovery::Homepage;
use crate::keys::Purpose;
use crate::limits::Limit;
use crate::mail::{Letter, refuse_if_blocked};
use crate::metrics::METRICS;
use crate::store::{Event, PasskeyRow};
use crate::values::{Address, Digest, Id, Issuer, Problem, SiteUrl};

const CEREMONY_LIFETIME: Duration = MINUTE.saturating_mul(10);
const MOST_PASSKEYS: usize = 20;
/// Each is announced by mail.
const ADDITIONS: Limit = Limit { most: 10, within: DAY };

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

/// A passkey whose signature has held. Its homepage has yet to agree.
pub struct Assertion {
    row: PasskeyRow,
    ceremony: Id,
}

impl Assertion {
    pub fn site(&self) -> &SiteUrl {
        &self.row.site
    }
}

/// Where a browser's proof is kept. It may end while a passkey is being made.
pub enum Warrant {
    Proof(Id),
    Session(Digest),
}

fn failed(cause: &str) -> Problem {
    Problem::new("passkey-failed", "That passkey did not work", cause, "Try again, or use a mailed code.")
}

impl SignIn {
    /// The options for `navigator.credentials.get`. They name no passkey, and so tell nothing about any site.
    pub fn ask_for_passkey(&self, visitor: &Visitor) -> Result<Value, Problem> {
        let (options, state) =
            self.webauthn()?.start_discoverable_authentication().map_err(|_| failed("It could not be asked for."))?;
        Ok(json!({ "options": options.public_key, "ceremony": self.seal_ceremony(state, "", visitor) }))
    }

    pub async fn check_passkey(
        &self,
        ceremony: &str,
        credential: &str,
        visitor: &Visitor,
    ) -> Result<Assertion, Problem> {
        let Ceremony::<DiscoverableAuthentication> { id, state, .. } = self.open_ceremony(ceremony, "", visitor)?;
        let credential: PublicKeyCredential =
            serde_json::from_str(credential).map_err(|_| failed("The browser's answer could not be read."))?;
        let row = self.store.read().await?.passkey(credential.get_credential_id()).await?;
        let mut row = row.ok_or_else(|| {
            failed("We do not know it. It may have been removed, or its site may have a new address.")
        })?;
        let result = self.webauthn()?.finish_discoverable_authentication_v2(&credential, state, &row.passkey);
        row.passkey.update_credential(&result.map_err(|_| failed("Its signature does not hold."))?);
        Ok(Assertion { row, ceremony: id })
    }

    /// Trust rule 4: it proves the site only while `homepage` lists the address that it was added under.
    pub async fn prove_by_passkey(
        &self,
        assertion: Assertion,
        homepage: &Homepage,
        errand: impl Errand,
        visitor: &Visitor,
    ) -> Result<Proven, Problem> {
        if assertion.row.site != *homepage.me() || assertion.row.address != *homepage.address() {
            return Err(failed(
                "Your homepage has moved, or no longer lists the address that the passkey was added under.",
            ));
        }
        let (mut db, now) = (self.store.write().await?, self.clock.timestamp());
        db.lock(homepage.me().as_str()).await?;
        // Most passkeys keep no counter, so only this stops a replay.
        let is_new = db
            .spend_nonce(Digest::of(format!("passkey {}", assertion.ceremony)), now, now + 2 * CEREMONY_LIFETIME)
            .await?;
        if !is_new || !db.mark_passkey_used(&assertion.row, now).await? {
            return Err(failed("That answer has been used before."));
        }
        let proof = Proof { identity: ProvenIdentity::of_homepage(homepage, now), errand };
        let proven = self.keep_proof(&mut db, Id::random(), proof, &Event::SignedInByPasskey, false, visitor).await?;
        db.commit().await?;
        METRICS.count_sign_in("proven-by-passkey");
        Ok(proven)
    }

    pub fn may_add_passkey(&self, identity: &ProvenIdentity) -> bool {
        self.passkey_address(identity).is_ok() && self.webauthn.is_some()
    }

    /// The options for `navigator.credentials.create`.
    pub async fn offer_passkey(&self, identity: &ProvenIdentity, visitor: &Visitor) -> Result<Value, Problem> {
        let (site, address) = (identity.me(), self.passkey_address(identity)?);
        let known =
            self.store.read().await?.passkeys_of(site).await?.iter().map(|row| row.passkey.cred_id().clone()).collect();
        let user =
            Uuid::from_slice(&self.keys.mac(Purpose::Passkey, &[site.as_str(), address.as_str()]).as_bytes()[..16])
                .unwrap_or_default();
        let started = self.webauthn()?.start_passkey_registration(user, site.short(), site.short(), Some(known));
        let (options, state) = started.map_err(|_| failed("It could not be asked for."))?;
        let mut options = json!(options.public_key);
        // Autofill finds only a passkey that the authenticator itself keeps.
        options["authenticatorSelection"]["residentKey"] = "required".into();
        options["authenticatorSelection"]["requireResidentKey"] = true.into();
        Ok(json!({ "options": options, "ceremony": self.seal_ceremony(state, site.as_str(), visitor) }))
    }

    pub async fn add_passkey(
        &self,
        identity: &ProvenIdentity,
        warrant: &Warrant,
        ceremony: &str,
        credential: &str,
        visitor: &Visitor,
    ) -> Result<(), Problem> {
        let (site, address) = (identity.me(), self.passkey_address(identity)?);
        let state: PasskeyRegistration = self.open_ceremony(ceremony, site.as_str(), visitor)?.state;
        let credential =
            serde_json::from_str(credential).map_err(|_| failed("The browser's answer could not be read."))?;
        let passkey = self
            .webauthn()?
            .finish_passkey_registration(&credential, &state)
            .map_err(|_| failed("The browser's answer does not hold."))?;

        let (mut db, now) = (self.store.write().await?, self.clock.timestamp());
        db.lock(site.as_str()).await?;
        let still_holds = match warrant {
            Warrant::Proof(id) => db.proof::<IgnoredAny>(id).await?.is_some(),
            Warrant::Session(secret) => db.session(*secret, now).await?.is_some(),
        };
        if !still_holds {
            return Err(Refusal::ProofTooOld.into());
        }
        refuse_if_blocked(&mut db, address, site).await?;
        let budget = self.keys.mac(Purpose::Budget, &["passkeys", address.as_str()]);
        if let Some(wait) = db.spend(budget, &[ADDITIONS], now).await?.filter(|_| self.has_budgets) {
            return Err(Problem::rate_limited("Many passkeys have been added for this address today.", wait));
        }
        if db.passkeys_of(site).await?.len() >= MOST_PASSKEYS {
            return Err(failed(&format!("A site holds {MOST_PASSKEYS} passkeys at most, so remove one first.")));
        }
        let browser = visitor.browser_name.clone();
        let row = PasskeyRow {
            id: Id::random(),
            site: site.clone(),
            address: address.clone(),
            passkey,
            browser,
            added_at: now,
            used_at: None,
        };
        if !db.insert_passkey(&row).await? {
            return Err(failed("It has been added already."));
        }
        db.note(identity.holder(), &Event::PasskeyAdded, &row.browser, now).await?;
        let letter = self.passkey_letter(&row);
        let queued = self.outbox.queue(&mut db, &letter, now, now + DAY).await?;
        db.commit().await?;
        self.outbox.dispatch(queued);
        Ok(())
    }

    fn passkey_letter<'a>(&self, row: &'a PasskeyRow) -> Letter<'a> {
        let site = row.site.short();
        Letter {
            to: &row.address,
            site: &row.site,
            agent: None,
            subject: format!("A passkey was added for {site}"),
            code: None,
            opening: format!("{} added a passkey at {}. It signs in as {site} without a mailed code.", row.browser, row.added_at),
            link: ("See your passkeys", self.issuer.route("me")),
            closing: "If this was not you, open that page and choose \"End everything\". Then change the password of this mailbox.".into(),
        }
    }

    fn passkey_address<'a>(&self, identity: &'a ProvenIdentity) -> Result<&'a Address, Problem> {
        identity
            .address()
            .filter(|_| is_recent(identity.proven_at(), self.clock.timestamp()))
            .ok_or(Refusal::ProofTooOld.into())
    }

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
