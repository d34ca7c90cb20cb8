//! Signing in with a passkey.

use serde_json::{Value, json};
use webauthn_rs::prelude::{DiscoverableAuthentication, PublicKeyCredential};

use super::{CEREMONY_LIFETIME, Ceremony, failed};
use crate::discovery::Homepage;
use crate::metrics::METRICS;
use crate::signin::{Errand, Proof, Proven, ProvenIdentity, SignIn, Visitor};
use crate::store::{Event, PasskeyRow};
use crate::values::{Digest, Id, Problem, SiteUrl};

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
}
