//! Adding a passkey.

use serde::de::IgnoredAny;
use serde_json::{Value, json};
use webauthn_rs::prelude::{PasskeyRegistration, Uuid};

use super::failed;
use crate::clock::DAY;
use crate::keys::Purpose;
use crate::mail::{Letter, refuse_if_blocked};
use crate::signin::{ProvenIdentity, Refusal, SignIn, Visitor, is_recent};
use crate::store::{Event, PasskeyRow};
use crate::values::{Address, Digest, Id, Problem};

const MOST_PASSKEYS: usize = 20;

/// Where a browser's proof is kept. It may end while a passkey is being made.
pub enum Warrant {
    Proof(Id),
    Session(Digest),
}

impl SignIn {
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
        self.spend_passkey(&mut db, address).await?;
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
            opening: format!(
                "{} added a passkey at {}. It signs in as {site} without a mailed code.",
                row.browser, row.added_at
            ),
            link: ("See your passkeys", self.issuer.route("me")),
            closing: "If this was not you, open that page and choose \"End everything\". Then change the password of \
                      this mailbox."
                .into(),
        }
    }

    fn passkey_address<'a>(&self, identity: &'a ProvenIdentity) -> Result<&'a Address, Problem> {
        identity
            .address()
            .filter(|_| is_recent(identity.proven_at(), self.clock.timestamp()))
            .ok_or(Refusal::ProofTooOld.into())
    }
}
