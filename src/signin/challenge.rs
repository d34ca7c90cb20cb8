//! A mailed code, from sending it to using up its proof.

use super::{Browser, Errand, Offer, ProvenIdentity, Refusal, SignIn, Visitor};
use crate::clock::Timestamp;
use crate::keys::Purpose;
use crate::mail::{Deliveries, Delivery, refuse_if_blocked};
use crate::store::{ChallengeRow, Transaction};
use crate::values::{Digest, Id, MailedCode, Problem};

const MOST_ATTEMPTS: i64 = 5;

/// A challenge that belongs to the browser that is asking.
pub struct Challenge<E>(ChallengeRow<Offer<E>>);

pub enum Stage {
    AwaitingCode,
    Proven(Box<ProvenIdentity>),
    /// Only a new code helps.
    Spent(Refusal),
}

impl<E> Challenge<E> {
    pub fn id(&self) -> &Id {
        &self.0.id
    }

    pub fn offer(&self) -> &Offer<E> {
        &self.0.details
    }

    pub fn expires_at(&self) -> Timestamp {
        self.0.expires_at
    }

    pub fn stage(&self, now: Timestamp) -> Stage {
        match self.0.proven_at {
            _ if now >= self.0.expires_at => Stage::Spent(Refusal::Expired),
            Some(proven_at) => {
                Stage::Proven(Box::new(ProvenIdentity { homepage: self.offer().homepage.clone(), proven_at }))
            }
            None if self.0.attempts >= MOST_ATTEMPTS => Stage::Spent(Refusal::TooManyAttempts),
            None => Stage::AwaitingCode,
        }
    }
}

impl SignIn {
    /// Opens a challenge and queues its code, in one transaction. A resend takes the place of `earlier`.
    pub async fn send_code<E: Errand>(
        &self,
        offer: &Offer<E>,
        visitor: &Visitor,
        earlier: Option<&Challenge<E>>,
    ) -> Result<Id, Problem> {
        let (homepage, code) = (&offer.homepage, MailedCode::random());
        let id = earlier.map_or_else(Id::random, |earlier| earlier.id().clone());
        let mut db = self.store.write().await?;
        let now = self.clock.timestamp();
        let expires_at = now + self.code_lifetime;

        // A report that arrives now either is seen below, or sees this challenge.
        db.lock(homepage.address().as_str()).await?;
        self.spend_budgets(&mut db, homepage, visitor, now).await?;
        refuse_if_blocked(&mut db, homepage.address(), homepage.me()).await?;
        if earlier.is_some() {
            let earlier_mail = db.take_challenge(&id).await?.ok_or(Refusal::Gone)?;
            db.delete_letter(&earlier_mail).await?;
        }
        let letter = self.code_letter(&id, offer, &code, expires_at);
        let mail_id = self.outbox.queue(&mut db, &letter, now, expires_at).await?;
        let row = ChallengeRow {
            browser_hash: visitor.browser.digest(),
            site: homepage.me().without_query(),
            address: homepage.address().clone(),
            details: offer,
            mail_id,
            code_hash: self.code_hash(&id, &code),
            attempts: 0,
            proven_at: None,
            expires_at,
            id,
        };
        db.insert_challenge(&row).await?;
        db.commit().await?;
        self.outbox.wake(&letter);
        tracing::info!(site = %row.site, mail = %row.mail_id, "code queued");
        Ok(row.id)
    }

    pub async fn challenge<E: Errand>(&self, id: &str, browser: &Browser) -> Result<Challenge<E>, Problem> {
        let id = Id::parse(id).map_err(|_| Refusal::Gone)?;
        match self.store.read().await?.challenge(&id).await? {
            Some(row) if row.browser_hash == browser.digest() => Ok(Challenge(row)),
            Some(_) => Err(Refusal::WrongBrowser.into()),
            None => Err(Refusal::Gone.into()),
        }
    }

    pub async fn deliveries<E>(&self, challenge: &Challenge<E>) -> Result<Deliveries, Problem> {
        let mut deliveries =
            Deliveries::read(&mut self.store.read().await?, &challenge.0.mail_id).await?.ok_or(Refusal::Gone)?;
        if let Delivery::Queued(Some(failure)) | Delivery::Failed(failure) = &mut deliveries.smtp
            && challenge.offer().homepage.contact().is_sealed()
        {
            failure.make_discreet();
        }
        Ok(deliveries)
    }

    /// The code in a mailed link, if it is this challenge's current one. Only we can make a link, so this is no guess.
    pub fn code_from_link<E>(&self, challenge: &Challenge<E>, link: &str) -> Result<MailedCode, Refusal> {
        let code = self.code_in_link(challenge.id(), link);
        code.filter(|code| self.code_hash(challenge.id(), code) == challenge.0.code_hash).ok_or(Refusal::OutdatedLink)
    }

    /// Spends an attempt on `typed`. Without an error, the challenge's stage tells how it went.
    pub async fn enter_code<E: Errand>(&self, challenge: &Challenge<E>, typed: &str) -> Result<(), Problem> {
        if !matches!(challenge.stage(self.clock.timestamp()), Stage::AwaitingCode) {
            return Ok(());
        }
        let code = MailedCode::parse(typed).ok_or(Refusal::NotACode)?;
        let mut db = self.store.write().await?;
        // Counted before it is compared, so that parallel guesses share the attempts.
        let Some(row) = db.take_attempt::<Offer<E>>(challenge.id(), MOST_ATTEMPTS).await? else { return Ok(()) };
        let now = self.clock.timestamp();
        let is_right = now < row.expires_at && row.code_hash == self.code_hash(&row.id, &code);
        if is_right {
            db.mark_proven(&row.id, now, now + self.code_lifetime).await?;
        }
        db.commit().await?;
        tracing::info!(site = %row.site, is_right, "code entered");
        match MOST_ATTEMPTS - row.attempts {
            attempts_left @ 1.. if !is_right => Err(Refusal::WrongCode { attempts_left }.into()),
            _ => Ok(()),
        }
    }

    /// Uses up a challenge with the rest of `db`'s writes, so that one proof gives one answer.
    pub async fn finish<E>(&self, db: &mut Transaction, challenge: &Challenge<E>) -> Result<(), Problem> {
        let mail = db.take_challenge(challenge.id()).await?.ok_or(Refusal::Gone)?;
        Ok(db.delete_letter(&mail).await?)
    }

    /// Keyed, since forty bits would not stand up to a search of a stolen database.
    fn code_hash(&self, id: &Id, code: &MailedCode) -> Digest {
        self.keys.mac(Purpose::MailedCode, &[id.as_str(), code.expose()])
    }
}
