//! Who has signed a request.

use ipnet::IpNet;

use super::{Agent, Answer, Refusal};
use crate::clock::DAY;
use crate::mailhttps::sotn::{self, Signed};
use crate::values::{Digest, MailAddress};

pub struct Caller<'a> {
    pub authorization: &'a str,
    pub network: IpNet,
}

/// An account whose own key has signed the request. The private API takes nothing else.
pub struct Owner(pub(super) MailAddress);

fn unauthenticated(why: &str) -> Refusal {
    Refusal::new(401, format!("The request is not authenticated: {why}."))
}

impl Agent {
    /// The fingerprint of whichever key has signed.
    pub async fn signer(&self, caller: &Caller<'_>) -> Answer<Digest> {
        let signed = self.verify(caller).await?;
        self.spend_nonce(&signed).await.map(|()| signed.fingerprint)
    }

    /// A client that has not heard of a key rotation yet still signs with the last key.
    pub async fn owner(&self, address: MailAddress, caller: &Caller<'_>) -> Answer<Owner> {
        let signed = self.verify(caller).await?;
        let profile = self.parsed_profile(&address).await?;
        let mut keys = profile
            .iter()
            .flat_map(|profile| ["signing-key", "last-signing-key"].map(|name| profile.key(name)))
            .flatten();
        if !keys.any(|key| key.fingerprint() == signed.fingerprint) {
            return Err(unauthenticated("its key is not that of this account"));
        }
        self.spend_nonce(&signed).await.map(|()| Owner(address))
    }

    async fn verify(&self, caller: &Caller<'_>) -> Answer<Signed> {
        self.nonces.admit(caller.network).await?;
        sotn::verify(caller.authorization, &self.host).map_err(unauthenticated)
    }

    async fn spend_nonce(&self, signed: &Signed) -> Answer<()> {
        let (mut db, now) = (self.store.write().await?, self.clock.timestamp());
        if !db.spend_nonce(signed.nonce, now, now + DAY).await? {
            return Err(unauthenticated("its nonce has been used before"));
        }
        Ok(db.commit().await?)
    }
}
