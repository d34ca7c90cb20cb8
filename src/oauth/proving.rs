//! The steps between the start of a sign-in and its proof.

use super::authorizer::{check_client_sites, typed_in};
use super::{Authorizer, Outcome, Request, Step, Stop, Ticket, Waiting};
use crate::discovery::Site;
use crate::signin::delegation::Away;
use crate::signin::{Challenge, Offer, Proof, ProvenIdentity, Refusal, Visitor, Warrant};
use crate::values::{Id, MailedCode, Params, Problem};

/// Where a sign-in stands that has been written down.
pub(super) enum Stage {
    Challenged(Box<Challenge<Request>>),
    Proven(Id, Box<Proof<Request>>),
}

impl Authorizer {
    /// The click that asks for a code.
    pub async fn send_code(&self, form: &Params, visitor: &Visitor) -> Outcome {
        let offer = self.open_offer(form, visitor).await?;
        Ok(match self.signin.send_code(&offer, visitor, None).await {
            Ok(challenge) => Step::Resume(challenge),
            Err(problem) => self.offer_code(offer, visitor, Some(problem)),
        })
    }

    /// The page of a sign-in as it stands, perhaps reached by the `link` in its mail.
    pub async fn resume(&self, id: &str, link: Option<&str>, visitor: &Visitor) -> Outcome {
        match self.stage(id, visitor).await? {
            Stage::Challenged(challenge) => {
                match link.map(|link| self.signin.code_from_link(&challenge, link)).transpose() {
                    Ok(filled_in) => self.wait(&challenge, filled_in, false, None).await,
                    Err(refusal) => self.wait(&challenge, None, false, Some(refusal.into())).await,
                }
            }
            Stage::Proven(id, proof) => match proof.errand {
                Request::App(app) => self.ask_consent(app, proof.identity, Ticket::Proof(id)).await,
                Request::OwnPage { .. } => Ok(Step::OwnPage(proof.identity.me().clone())),
            },
        }
    }

    pub async fn enter_code(&self, id: &str, form: &Params, visitor: &Visitor) -> Outcome {
        let (challenge, remember) = (self.challenge(id, visitor).await?, form.get("remember").is_some());
        let homepage = &challenge.offer().homepage;
        // A proof shuts out whoever has another address, so the page must agree to that now.
        if self.signin.would_shut_out_another(homepage).await? {
            self.refresh(challenge.offer().clone(), true, visitor).await?;
        }
        match self.signin.enter_code(&challenge, form.get("code").unwrap_or_default(), remember, visitor).await {
            Ok(Some(proven)) => Ok(Step::Proven(proven)),
            Ok(None) => Ok(Step::Resume(challenge.id().clone())),
            Err(problem) => self.wait(&challenge, None, remember, Some(problem)).await,
        }
    }

    pub async fn resend(&self, id: &str, visitor: &Visitor) -> Outcome {
        let challenge = self.challenge(id, visitor).await?;
        // Else a chain of resends would keep an address alive that the page has dropped.
        let offer = self.refresh(challenge.offer().clone(), true, visitor).await?;
        match self.signin.send_code(&offer, visitor, Some(&challenge)).await {
            Ok(id) => Ok(Step::Resume(id)),
            Err(problem) => self.wait(&challenge, None, false, Some(problem)).await,
        }
    }

    /// The passkey says whose it is, so it may be for another site than the one in `params`.
    pub async fn use_passkey(&self, params: &Params, form: &Params, visitor: &Visitor) -> Outcome {
        let [ceremony, credential] = ["ceremony", "credential"].map(|name| form.get(name).unwrap_or_default());
        let assertion = self.signin.check_passkey(ceremony, credential, visitor).await;
        let typed = assertion
            .as_ref()
            .map_or(typed_in(params).unwrap_or_default(), |assertion| assertion.site().short())
            .to_owned();
        let (request, site) = self.check(params, assertion.is_ok().then_some(&typed), visitor).await?;
        let proving = async {
            match (assertion?, site.transpose()?) {
                (assertion, Some(Site::Mailable(homepage))) => {
                    self.signin.prove_by_passkey(assertion, &homepage, request.clone(), visitor).await
                }
                (_, Some(Site::Delegating(other))) => Err(other.problem(&self.signin.issuer)),
                (_, None) => Err(Refusal::Gone.into()),
            }
        };
        match proving.await {
            Ok(proven) => Ok(Step::Proven(proven)),
            Err(problem) => self.identify(request, &typed, Some(problem), visitor).await,
        }
    }

    /// The click that hands over to a site's own server.
    pub async fn delegate(&self, params: &Params, visitor: &Visitor) -> Outcome {
        let typed = typed_in(params);
        let (request, site) = self.check(params, typed, visitor).await?;
        let problem = match site {
            Some(Ok(Site::Delegating(site))) => {
                match self.delegator.depart(site, request.clone(), request.max_age().is_some(), visitor).await {
                    Ok(url) => return Ok(Step::Leave(url)),
                    Err(problem) => Some(problem),
                }
            }
            Some(Ok(changed)) => return self.approach(request, changed, visitor).await,
            unread => unread.and_then(Result::err),
        };
        self.identify(request, typed.unwrap_or_default(), problem, visitor).await
    }

    /// The way back from a site's own server.
    pub async fn come_back(&self, answer: &Params, visitor: &Visitor) -> Outcome {
        let away: Away<Request> = self.delegator.welcome_back(answer.get("state").unwrap_or_default(), visitor).await?;
        let proving = async {
            let vouched = self.delegator.confirm(&away, answer).await?;
            check_client_sites(&away.errand, vouched.me())?;
            self.delegator.prove(vouched, away.errand.clone(), visitor).await
        };
        match proving.await {
            Ok(proven) => Ok(Step::Proven(proven)),
            Err(problem) => self.identify(away.errand, away.site.me().short(), Some(problem), visitor).await,
        }
    }

    /// Whose proof waits under `id`, so that they can add a passkey before they answer the app.
    pub async fn proven_identity(&self, id: &str, visitor: &Visitor) -> Result<(ProvenIdentity, Warrant), Problem> {
        match self.stage(id, visitor).await {
            // The owner's page has its session for that, which signing out ends.
            Ok(Stage::Proven(id, proof)) if matches!(proof.errand, Request::App(_)) => {
                Ok((proof.identity, Warrant::Proof(id)))
            }
            Err(Stop::Problem(problem)) => Err(problem),
            _ => Err(Refusal::ProofTooOld.into()),
        }
    }

    pub(super) async fn open_offer(&self, form: &Params, visitor: &Visitor) -> Result<Offer<Request>, Stop> {
        let offer = self
            .signin
            .open_offer(form.get("offer").unwrap_or_default(), &visitor.browser)
            .ok_or(Refusal::WrongBrowser)?;
        self.refresh(offer, false, visitor).await
    }

    /// A challenge turns into a proof of the same id, so it is looked for first.
    pub(super) async fn stage(&self, id: &str, visitor: &Visitor) -> Result<Stage, Stop> {
        let id = Id::parse(id).map_err(|_| Refusal::Gone)?;
        if let Some(challenge) = self.signin.challenge(&id, &visitor.browser).await? {
            return Ok(Stage::Challenged(Box::new(challenge)));
        }
        match self.signin.proof::<Request>(&id, &visitor.browser).await?.ok_or(Refusal::Gone)? {
            (proof, true) => Ok(Stage::Proven(id, Box::new(proof))),
            (late, false) => Err(self
                .identify(late.errand, late.identity.me().short(), Some(Refusal::Expired.into()), visitor)
                .await?
                .into()),
        }
    }

    async fn challenge(&self, id: &str, visitor: &Visitor) -> Result<Box<Challenge<Request>>, Stop> {
        match self.stage(id, visitor).await? {
            Stage::Challenged(challenge) => Ok(challenge),
            Stage::Proven(id, _) => Err(Step::Resume(id).into()),
        }
    }

    async fn wait(
        &self,
        challenge: &Challenge<Request>,
        filled_in: Option<MailedCode>,
        wants_remembering: bool,
        problem: Option<Problem>,
    ) -> Outcome {
        let (spent, deliveries) =
            (challenge.spent(self.signin.clock.timestamp()), self.signin.deliveries(challenge).await?);
        let mail_failure = deliveries.failure().cloned().map(Refusal::MailFailed);
        Ok(Step::EnterCode(Box::new(Waiting {
            challenge: challenge.id().clone(),
            offer: challenge.offer().clone(),
            deliveries,
            expires_at: challenge.expires_at(),
            is_open: spent.is_none(),
            filled_in,
            wants_remembering,
            problem: problem.or_else(|| spent.or(mail_failure).map(Problem::from)),
        })))
    }
}
