//! What an owner can do at their page.

use super::{Owners, Seat};
use crate::discovery::server_not_named;
use crate::oauth::{CREDENTIAL_PREFIX, Grant};
use crate::signin::{ProvenIdentity, Refusal, Visitor, is_recent};
use crate::store::{Event, SiteCredential, Transaction};
use crate::values::{ClientId, Id, Params, Problem, Scopes, Secret, text};

const MOST_CREDENTIALS: usize = 20;
const MOST_GRANTS: usize = 500;

pub enum Done {
    Changed,
    /// Everything has ended, this browser's session too.
    Ended {
        is_erased: bool,
    },
    Made(NewSecret),
}

/// Shown once.
pub struct NewSecret {
    pub secret: Secret,
    pub label: String,
    /// Of a token. A credential has none.
    pub scopes: Option<Scopes>,
}

fn invalid(cause: impl Into<String>, cure: &str) -> Problem {
    Problem::new("invalid-request", "That could not be done", cause, cure).with_status(400)
}

impl Owners {
    /// Does what the `action` of a form says.
    pub async fn act(&self, seat: &Seat, form: &Params, visitor: &Visitor) -> Result<Done, Problem> {
        let (site, now) = (seat.site(), self.signin.clock.timestamp());
        let unknown = || invalid("The form is not one of this page's.", "Reload the page, and try again.");
        let id = || form.get("id").and_then(|id| Id::parse(id).ok()).ok_or_else(unknown);
        let mut db = self.signin.store.write().await?;
        // The session may have been ended while the homepage was being read.
        db.lock(site.as_str()).await?;
        db.session(seat.session.secret_hash, now).await?.ok_or(Refusal::Gone)?;

        let (done, event) = match form.get("action").unwrap_or_default() {
            "revoke-app" => {
                let client_id = form.get("client_id").and_then(|id| ClientId::parse(id).ok()).ok_or_else(unknown)?;
                (Done::Changed, db.delete_grants_to(site, &client_id).await?.then_some(Event::Revoked { client_id }))
            }
            "end-browser" => db.delete_session(site, &id()?).await.map(|_| (Done::Changed, None))?,
            "revoke-credential" => db.delete_credential(site, &id()?).await.map(|_| (Done::Changed, None))?,
            "remove-passkey" => {
                self.guard_passkeys(&mut db, seat).await?;
                (Done::Changed, db.delete_passkey(site, &id()?).await?.then_some(Event::PasskeyRemoved))
            }
            "end-earlier" => db
                .end_earlier_access(site, &seat.session.address)
                .await
                .map(|()| (Done::Changed, Some(Event::EarlierGrantsEnded)))?,
            "end-everything" => {
                self.guard_passkeys(&mut db, seat).await?;
                db.end_everything(site)
                    .await
                    .map(|_| (Done::Ended { is_erased: false }, Some(Event::EverythingEnded)))?
            }
            "erase" if form.get("confirm").is_none() => {
                return Err(invalid("Erasing cannot be undone.", "Tick the box to confirm it."));
            }
            "erase" => {
                seat.confirmed()?;
                self.guard_passkeys(&mut db, seat).await?;
                db.erase_site(site).await.map(|()| (Done::Ended { is_erased: true }, None))?
            }
            "make-token" => self.make_token(&mut db, self.granting(seat)?, form).await?,
            "make-credential" => self.make_credential(&mut db, seat, form).await?,
            _ => return Err(unknown()),
        };
        if let Some(event) = event {
            db.note(seat.holder(), &event, &visitor.browser_name, now).await?;
        }
        db.commit().await?;
        Ok(done)
    }

    /// A stolen session must not be enough to take an owner's passkeys away.
    async fn guard_passkeys(&self, db: &mut Transaction, seat: &Seat) -> Result<(), Problem> {
        let may = is_recent(seat.session.proven_at, self.signin.clock.timestamp())
            || db.passkeys_of(seat.site()).await?.is_empty();
        if may { Ok(()) } else { Err(Refusal::ProofTooOld.into()) }
    }

    /// Trust rule 3 holds for what an owner makes by hand, too.
    fn granting<'a>(&self, seat: &'a Seat) -> Result<&'a ProvenIdentity, Problem> {
        let identity = seat.confirmed()?;
        if identity.allows_tokens() { Ok(identity) } else { Err(server_not_named(seat.site(), &self.signin.issuer)) }
    }

    async fn make_token(
        &self,
        db: &mut Transaction,
        identity: &ProvenIdentity,
        form: &Params,
    ) -> Result<(Done, Option<Event>), Problem> {
        let cure = "List what the script may do, such as “create update media”.";
        let scopes = Scopes::parse(&form.all("scope").collect::<Vec<_>>().join(" "))
            .map_err(|why| invalid(format!("The {why}."), cure))?
            .grantable();
        if scopes.is_empty() {
            return Err(invalid("A token needs at least one scope.", cure));
        }
        let grants: Vec<(Grant, _)> = db.grants_with_tokens(identity.me(), self.signin.clock.timestamp()).await?;
        if grants.len() >= MOST_GRANTS {
            return Err(invalid(format!("This site has {MOST_GRANTS} live grants."), "Revoke some first."));
        }
        let label = label_in(form, "A script");
        let secret = self.tokens.issue_to_script(db, identity, &label, &scopes).await?;
        Ok((
            Done::Made(NewSecret { secret, label: label.clone(), scopes: Some(scopes) }),
            Some(Event::TokenMade { label }),
        ))
    }

    async fn make_credential(
        &self,
        db: &mut Transaction,
        seat: &Seat,
        form: &Params,
    ) -> Result<(Done, Option<Event>), Problem> {
        self.granting(seat)?;
        if db.credentials_of(seat.site()).await?.len() >= MOST_CREDENTIALS {
            return Err(invalid(format!("A site holds {MOST_CREDENTIALS} credentials at most."), "Revoke one first."));
        }
        let (secret, label) = (Secret::random(CREDENTIAL_PREFIX), label_in(form, "My server"));
        let credential = SiteCredential {
            id: Id::random(),
            address: seat.session.address.clone(),
            label: label.clone(),
            made_at: self.signin.clock.timestamp(),
        };
        db.insert_credential(seat.site(), &credential, secret.digest()).await?;
        Ok((
            Done::Made(NewSecret { secret, label: label.clone(), scopes: None }),
            Some(Event::CredentialMade { label }),
        ))
    }
}

fn label_in(form: &Params, default: &str) -> String {
    Some(text::one_line(form.get("label").unwrap_or_default(), 60))
        .filter(|label| !label.is_empty())
        .unwrap_or_else(|| default.into())
}
