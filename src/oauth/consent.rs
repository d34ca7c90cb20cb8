//! The owner's answer to an app.

use super::grant::{Redeemer, new_grant};
use super::proving::Stage;
use super::{Authorization, Authorizer, Consent, Outcome, Request, Step, Stop, Ticket};
use crate::discovery::Site;
use crate::metrics::METRICS;
use crate::signin::{Proof, ProvenIdentity, Refusal, Visitor};
use crate::store::{Event, Transaction};
use crate::values::{Params, Scopes, Secret};

/// What a scope lets an app do, in plain words. Apps invent others, which are shown as they are.
pub fn meaning_of_scope(scope: &str) -> Option<&'static str> {
    Some(match scope {
        "openid" => "Know that you are this website",
        "profile" => "See your name, photo and website",
        "email" => "See your email address",
        "create" | "post" => "Publish new posts on your site",
        "draft" => "Save drafts on your site, without publishing them",
        "update" => "Edit the posts on your site",
        "delete" => "Delete posts from your site",
        "undelete" => "Bring back deleted posts",
        "media" => "Upload photos and other files to your site",
        "read" => "Read your feeds, and what your site keeps private",
        "follow" => "Follow and unfollow feeds for you",
        "channels" => "Create, rename and delete the channels of your reader",
        "mute" => "Mute people in your reader",
        "block" => "Block people in your reader",
        _ => return None,
    })
}

/// What an app asks for, less what this proof cannot give.
fn on_offer(app: &Authorization, identity: &ProvenIdentity) -> Scopes {
    let scopes = if identity.allows_tokens() {
        app.terms.scopes.clone()
    } else {
        app.scopes_without_tokens().unwrap_or_default()
    };
    scopes.keeping(|scope| scope != "email" || identity.address().is_some())
}

fn is_decided(answer: &Params) -> bool {
    matches!(answer.get("decision"), Some("allow" | "deny"))
}

impl Authorizer {
    pub(super) async fn ask_consent(
        &self,
        app: Box<Authorization>,
        identity: ProvenIdentity,
        ticket: Ticket,
    ) -> Outcome {
        let mut db = self.signin.store.read().await?;
        let last_grant = db.last_grant(identity.holder(), &app.client_id).await?;
        let may_add_passkey = matches!(ticket, Ticket::Proof(_)) && self.signin.may_add_passkey(&identity);
        let offers_passkey = may_add_passkey && db.passkeys_of(identity.me()).await?.is_empty();
        Ok(Step::Consent(Box::new(Consent {
            scopes: on_offer(&app, &identity),
            app,
            identity,
            ticket,
            last_grant,
            offers_passkey,
        })))
    }

    /// Uses up the proof `id` on the `decision` and the `scope` boxes in `answer`.
    pub async fn decide(&self, id: &str, answer: &Params, visitor: &Visitor) -> Outcome {
        let (id, proof) = match self.stage(id, visitor).await? {
            Stage::Proven(id, proof) => (id, *proof),
            Stage::Challenged(challenge) => return Ok(Step::Resume(challenge.id().clone())),
        };
        let (Proof { identity, errand: Request::App(app) }, true) = (proof, is_decided(answer)) else {
            return Ok(Step::Resume(id));
        };
        let mut db = self.signin.store.write().await?;
        db.lock(identity.me().as_str()).await?;
        if !db.take_proof(&id).await? {
            return Err(Refusal::Gone.into());
        }
        self.answer(db, &app, &identity, answer, visitor).await
    }

    /// The same for a remembered browser, whose session is looked at again under the site's lock.
    pub async fn decide_remembered(&self, answer: &Params, visitor: &Visitor) -> Outcome {
        let offer = self.open_offer(answer, visitor).await?;
        let mut db = self.signin.store.write().await?;
        db.lock(offer.homepage.me().as_str()).await?;
        let identity = self.signin.remembered(&mut db, &offer.homepage, visitor).await?;
        let now = self.signin.clock.timestamp();
        match (identity, &offer.errand) {
            (Some(identity), Request::App(app))
                if is_decided(answer) && offer.errand.takes_proof_from(identity.proven_at(), now) =>
            {
                self.signin.spend_consent(&mut db, identity.me()).await?;
                self.answer(db, app, &identity, answer, visitor).await
            }
            _ => {
                drop(db);
                self.approach(offer.errand, Site::Mailable(offer.homepage), visitor).await
            }
        }
    }

    async fn answer(
        &self,
        mut db: Transaction,
        app: &Authorization,
        identity: &ProvenIdentity,
        answer: &Params,
        visitor: &Visitor,
    ) -> Result<Step, Stop> {
        let (issuer, now, is_allowed) =
            (&self.signin.issuer, self.signin.clock.timestamp(), answer.get("decision") == Some("allow"));
        let step = if is_allowed {
            // The boxes can only take away from what the app asked for. `openid` is the sign-in itself.
            let is_ticked = |scope: &str| scope == "openid" || answer.all("scope").any(|ticked| ticked == scope);
            let (scopes, code) = (on_offer(app, identity).keeping(is_ticked).grantable(), Secret::random(""));
            let grant = new_grant(
                identity,
                app.client_id.clone(),
                scopes,
                Redeemer::of(app),
                now,
                now + self.authorization_code_lifetime,
            );
            db.insert_grant(&grant, code.digest()).await?;
            db.note(
                identity.holder(),
                &Event::Granted { client_id: grant.client_id, scopes: grant.scopes },
                &visitor.browser_name,
                now,
            )
            .await?;
            app.way_back.with(Params::default().with("code", code.expose()), issuer)
        } else {
            app.deny(issuer)
        };
        db.commit().await?;
        METRICS.count_sign_in(if is_allowed { "granted" } else { "denied" });
        tracing::info!(site = %identity.me().without_query(), app = app.host(), is_allowed, "consent answered");
        Ok(step)
    }
}
