//! A mailed code, from sending it to the proof that it gives.

use super::{Browser, Errand, Offer, Proof, Proven, ProvenIdentity, Refusal, SignIn, Visitor};
use crate::clock::Timestamp;
use crate::keys::{Keys, Purpose};
use crate::mail::{Deliveries, Delivery, refuse_if_blocked};
use crate::metrics::METRICS;
use crate::store::{ChallengeRow, Event, Holder};
use crate::values::{Digest, Id, MailedCode, Problem};

const MOST_ATTEMPTS: i64 = 5;

/// A challenge that belongs to the browser that is asking.
pub struct Challenge<E>(ChallengeRow<Offer<E>>);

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

    /// Why only a new code helps, if that is so.
    pub fn spent(&self, now: Timestamp) -> Option<Refusal> {
        if now >= self.0.expires_at {
            Some(Refusal::Expired)
        } else {
            (self.0.attempts >= MOST_ATTEMPTS).then_some(Refusal::TooManyAttempts)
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
        self.spend_code(&mut db, homepage, visitor, now).await?;
        refuse_if_blocked(&mut db, homepage.address(), homepage.me()).await?;
        if earlier.is_some() && !db.take_challenge(&id).await? {
            return Err(Refusal::Gone.into());
        }
        let letter = self.code_letter(&id, offer, &code, expires_at);
        let queued = self.outbox.queue(&mut db, &letter, now, expires_at).await?;
        let row = ChallengeRow {
            browser_hash: visitor.browser.digest(),
            site: homepage.me().clone(),
            address: homepage.address().clone(),
            details: offer,
            mail_id: queued.id.clone(),
            code_hash: code_hash(&self.keys, &id, &code),
            attempts: 0,
            expires_at,
            id,
        };
        db.insert_challenge(&row).await?;
        db.commit().await?;
        self.outbox.dispatch(queued);
        METRICS.count_sign_in("code-sent");
        tracing::info!(site = %row.site.without_query(), mail = %row.mail_id, "code queued");
        Ok(row.id)
    }

    pub async fn challenge<E: Errand>(&self, id: &Id, browser: &Browser) -> Result<Option<Challenge<E>>, Problem> {
        match self.store.read().await?.challenge(id).await? {
            Some(row) if row.browser_hash != browser.digest() => Err(Refusal::WrongBrowser.into()),
            found => Ok(found.map(Challenge)),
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
        code.filter(|code| self.is_code_of(&challenge.0, code)).ok_or(Refusal::OutdatedLink)
    }

    /// Spends an attempt on `typed`. `None` if the challenge takes no more, or another request has just ended it.
    pub async fn enter_code<E: Errand>(
        &self,
        challenge: &Challenge<E>,
        typed: &str,
        remember: bool,
        visitor: &Visitor,
    ) -> Result<Option<Proven>, Problem> {
        if challenge.spent(self.clock.timestamp()).is_some() {
            return Ok(None);
        }
        let code = MailedCode::parse(typed).ok_or(Refusal::NotACode)?;
        let (mut db, now) = (self.store.write().await?, self.clock.timestamp());
        db.lock(challenge.offer().homepage.me().as_str()).await?;
        // Counted before it is compared, so that parallel guesses share the attempts.
        let Some(row) = db.take_attempt::<Offer<E>>(challenge.id(), MOST_ATTEMPTS, now).await? else { return Ok(None) };
        let is_right = self.is_code_of(&row, &code);
        let Offer { homepage, errand, .. } = row.details;
        tracing::info!(site = %row.site.without_query(), is_right, "code entered");
        if !is_right {
            db.note(Holder(homepage.me(), Some(homepage.address())), &Event::CodeRefused, &visitor.browser_name, now)
                .await?;
            db.commit().await?;
            METRICS.count_sign_in("code-refused");
            let attempts_left = MOST_ATTEMPTS - row.attempts;
            return if attempts_left > 0 { Err(Refusal::WrongCode { attempts_left }.into()) } else { Ok(None) };
        }
        db.take_challenge(&row.id).await?;
        let proof = Proof { identity: ProvenIdentity::of_homepage(&homepage, now), errand };
        let proven = self.keep_proof(&mut db, row.id, proof, &Event::SignedInByCode, remember, visitor).await?;
        db.commit().await?;
        METRICS.count_sign_in("proven-by-code");
        Ok(Some(proven))
    }

    fn is_code_of<D>(&self, row: &ChallengeRow<D>, code: &MailedCode) -> bool {
        self.keys.any(|key| code_hash(key, &row.id, code) == row.code_hash)
    }
}

/// Keyed, since forty bits would not stand up to a search of a stolen database.
fn code_hash(keys: &Keys, id: &Id, code: &MailedCode) -> Digest {
    keys.mac(Purpose::MailedCode, &[id.as_str(), code.expose()])
}
