//! Accounts: who may have which name, and their profiles and images.

use std::time::Duration;

use super::{Agent, Answer, Caller, Owner, Refusal};
use crate::clock::DAY;
use crate::limits::Limit;
use crate::mailhttps::profile::{BadProfile, HEADING, MailProfile, without_heading};
use crate::store::{AgentName, Connection};
use crate::values::{MailAddress, image_type, text};

pub const LARGEST_IMAGE: usize = 640 * 1024;
/// Whoever signs up first gets an admitted name, so it does not stay open for long.
pub const ADMISSION_LIFETIME: Duration = DAY;
const SIGN_UPS: Limit = Limit { most: 10, within: DAY };
/// The mailboxes of RFC 2142, and others that people take for the domain's own voice.
const ROLES: &[&str] = &[
    "abuse",
    "admin",
    "administrator",
    "billing",
    "ftp",
    "help",
    "homevouch",
    "hostmaster",
    "info",
    "login",
    "mailer-daemon",
    "marketing",
    "news",
    "no-reply",
    "noc",
    "noreply",
    "postmaster",
    "root",
    "sales",
    "security",
    "support",
    "usenet",
    "uucp",
    "webmaster",
    "www",
];

fn invalid(why: BadProfile) -> Refusal {
    Refusal::new(400, format!("The profile is refused: {why}."))
}

impl Agent {
    /// As it is served. One client takes the address from the first line.
    pub async fn profile(&self, address: &MailAddress) -> Answer<Vec<u8>> {
        let stored = self.stored_profile(address).await?.ok_or_else(|| Refusal::no_such("account"))?;
        let text = text::decode_plain(&stored, "");
        Ok(format!("{HEADING} {address}\n{}", without_heading(&text)).into())
    }

    pub(in crate::mailhttps) async fn parsed_profile(&self, address: &MailAddress) -> Answer<Option<MailProfile>> {
        Ok(self.stored_profile(address).await?.and_then(|stored| MailProfile::parse_draft(&stored).ok()))
    }

    pub(super) async fn account(&self, address: &MailAddress) -> Answer<MailProfile> {
        self.parsed_profile(address).await?.ok_or_else(|| Refusal::no_such("account"))
    }

    /// An account of a domain that is no longer served is kept, and hidden.
    async fn stored_profile(&self, address: &MailAddress) -> Answer<Option<Vec<u8>>> {
        if self.serves(address.domain()) {
            Ok(self.store.read().await?.agent_profile(address).await?)
        } else {
            Ok(None)
        }
    }

    pub async fn image(&self, address: &MailAddress) -> Answer<(&'static str, Vec<u8>)> {
        self.account(address).await?;
        let image = self.store.read().await?.agent_image(address).await?;
        image.and_then(|image| Some((image_type(&image)?, image))).ok_or_else(|| Refusal::no_such("image"))
    }

    /// Succeeds if the name is free.
    pub async fn check_name(&self, address: &MailAddress) -> Answer<()> {
        self.vet_name(&mut self.store.read().await?, address).await.map(drop).map_err(|refusal| match refusal.status {
            403 => Refusal { status: 409, ..refusal },
            _ => refusal,
        })
    }

    pub async fn sign_up(&self, address: &MailAddress, profile: &[u8], caller: &Caller<'_>) -> Answer<()> {
        let signer = self.signer(caller).await?;
        if MailProfile::parse_draft(profile).map_err(invalid)?.signing_key().fingerprint() != signer {
            return Err(Refusal::new(400, "The profile's Signing-Key must be the key that signs the request."));
        }
        let mut db = self.store.write().await?;
        db.lock(address.as_str()).await?;
        let is_admitted = self.vet_name(&mut db, address).await?;
        if !is_admitted && !self.settings.is_open {
            return Err(Refusal::new(403, "Sign-up is closed. Ask this agent's operator to admit your address."));
        }
        if !is_admitted {
            self.spend(&mut db, "sign-ups", caller.network, SIGN_UPS).await?;
        }
        db.insert_agent_account(address, profile, self.clock.timestamp()).await?;
        Ok(db.commit().await?)
    }

    pub async fn update_profile(&self, owner: &Owner, profile: &[u8]) -> Answer<()> {
        MailProfile::parse(profile).map_err(invalid)?;
        let mut db = self.change(&owner.0).await?;
        db.update_agent_profile(&owner.0, profile).await?;
        Ok(db.commit().await?)
    }

    pub async fn set_image(&self, owner: &Owner, image: Option<&[u8]>) -> Answer<()> {
        if image.is_some_and(|image| {
            !matches!(image_type(image), Some("image/png" | "image/jpeg" | "image/gif" | "image/webp"))
        }) {
            return Err(Refusal::new(400, "The image must be a PNG, JPEG, GIF or WebP file."));
        }
        let mut db = self.change(&owner.0).await?;
        db.set_agent_image(&owner.0, image).await?;
        Ok(db.commit().await?)
    }

    pub async fn leave(&self, owner: &Owner) -> Answer<()> {
        self.remove(&owner.0).await
    }

    /// Lets one address sign up, also one with a role's name.
    pub async fn admit(&self, address: &MailAddress) -> Answer<()> {
        let mut db = self.store.write().await?;
        db.admit(address, self.clock.timestamp() + ADMISSION_LIFETIME).await?;
        self.vet_name(&mut db, address).await?;
        Ok(db.commit().await?)
    }

    /// Deletes an account and retires its name, or withdraws an admission.
    pub async fn remove(&self, address: &MailAddress) -> Answer<()> {
        if *address == self.own_address {
            return Err(Refusal::new(403, "That is the server's own account, which sends the sign-in codes."));
        }
        let mut db = self.store.write().await?;
        db.lock(address.as_str()).await?;
        if !db.retire_agent_account(address, self.clock.timestamp()).await? && !db.withdraw_admission(address).await? {
            return Err(Refusal::no_such("account"));
        }
        Ok(db.commit().await?)
    }

    pub async fn free(&self, address: &MailAddress) -> Answer<()> {
        let mut db = self.store.write().await?;
        if !db.free_agent_name(address).await? {
            return Err(Refusal::no_such("retired name"));
        }
        Ok(db.commit().await?)
    }

    pub async fn names(&self) -> Answer<Vec<AgentName>> {
        Ok(self.store.read().await?.agent_names(self.clock.timestamp()).await?)
    }

    /// Refuses a name that nobody can have now, and otherwise tells whether the operator has admitted it.
    async fn vet_name(&self, db: &mut Connection, address: &MailAddress) -> Answer<bool> {
        if db.agent_profile(address).await?.is_some() {
            return Err(Refusal::new(409, "That address is taken."));
        }
        if !self.hosts_accounts_of(address.domain()) {
            return Err(Refusal::new(
                404,
                "This agent hosts no accounts of that domain. Its operator lists them in MAIL_AGENT_DOMAINS.",
            ));
        }
        // Its next holder would get the sign-in codes of every site that still lists it.
        if db.is_retired(address).await? {
            return Err(Refusal::new(
                409,
                "That address belonged to somebody before. Only this agent's operator can free it.",
            ));
        }
        let is_admitted = db.is_admitted(address, self.clock.timestamp()).await?;
        match address.local().split('+').next().unwrap_or_default() {
            name if name == "login" || (ROLES.contains(&name) && !is_admitted) => {
                Err(Refusal::new(403, "That name is reserved. Choose another."))
            }
            _ => Ok(is_admitted),
        }
    }
}
