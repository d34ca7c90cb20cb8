//! The way of one sign-in, from the app's request to the proof.

use std::sync::Arc;
use std::time::Duration;

use super::request::{Caller, Terms, WayBack};
use super::{Authorization, Step, Waiting};
use crate::discovery::{self, ClientClaims, ClientReader, Homepage};
use crate::limits::{Admitted, Throttle};
use crate::signin::{Challenge, Offer, Refusal, SignIn, Sites, Stage, Visitor};
use crate::values::{MailedCode, Params, Problem, text};

pub struct Authorizer {
    pub signin: Arc<SignIn>,
    pub sites: Arc<Sites>,
    pub clients: ClientReader,
    pub throttle: Arc<Throttle>,
    pub pkce_required: bool,
    pub authorization_code_lifetime: Duration,
}

impl Authorizer {
    /// Checks an app's request and reads the homepage that it names. It writes nothing.
    pub async fn begin(&self, params: &Params, visitor: &Visitor) -> Result<Step, Problem> {
        let caller = Caller::parse(params)?;
        let terms = Terms::parse(params, self.pkce_required);
        let typed = params.get("me").map(text::trim).filter(|typed| !typed.is_empty() && terms.is_ok());

        let must_fetch = typed.is_some() || !caller.redirects_to_itself();
        let admitted = if must_fetch { Some(self.throttle.admit(visitor.network).await) } else { None };
        let reading_site = async {
            let (typed, admitted) = typed.zip(admitted.clone())?;
            Some(async { self.sites.homepage(typed, admitted?).await }.await)
        };
        let (claims, homepage) =
            tokio::try_join!(self.check_caller(&caller, admitted.as_ref()), async { Ok(reading_site.await) })?;

        let way_back = WayBack { redirect_uri: caller.redirect_uri, state: params.get("state").map(String::from) };
        let errand = match terms {
            Ok(terms) => Authorization { client_id: caller.client_id, claims, way_back, terms },
            Err(error) => return Ok(Step::ToApp(way_back.with(error.to_params(), &self.signin.issuer))),
        };
        Ok(match homepage.map(|homepage| self.offer(homepage?, &errand)) {
            Some(Ok(offer)) => self.offer_code(offer, visitor, None),
            failed => identify(errand, typed.unwrap_or_default(), failed.and_then(Result::err)),
        })
    }

    /// The click that asks for a code.
    pub async fn send_code(&self, sealed_offer: &str, visitor: &Visitor) -> Result<Step, Problem> {
        let mut offer = self.signin.open_offer(sealed_offer, &visitor.browser).ok_or(Refusal::WrongBrowser)?;
        if !self.signin.is_fresh(&offer) {
            offer = match self.read_again(&offer, visitor).await {
                Ok(offer) => offer,
                Err(step) => return Ok(step),
            };
        }
        Ok(match self.signin.send_code(&offer, visitor, None).await {
            Ok(challenge) => Step::ToChallenge(challenge),
            Err(problem) => self.offer_code(offer, visitor, Some(problem)),
        })
    }

    /// The page of a challenge as it stands, perhaps reached by the `link` in its mail.
    pub async fn resume(&self, challenge: &str, link: Option<&str>, visitor: &Visitor) -> Result<Step, Problem> {
        let challenge = self.signin.challenge(challenge, &visitor.browser).await?;
        match link.map(|link| self.signin.code_from_link(&challenge, link)).transpose() {
            Ok(filled_in) => self.show(challenge, filled_in, None).await,
            Err(refusal) => self.show(challenge, None, Some(refusal.into())).await,
        }
    }

    pub async fn enter_code(&self, id: &str, typed: &str, visitor: &Visitor) -> Result<Step, Problem> {
        let challenge: Challenge<Authorization> = self.signin.challenge(id, &visitor.browser).await?;
        match self.signin.enter_code(&challenge, typed).await {
            Ok(()) => Ok(Step::ToChallenge(challenge.id().clone())),
            Err(problem) => self.show(challenge, None, Some(problem)).await,
        }
    }

    pub async fn resend(&self, id: &str, visitor: &Visitor) -> Result<Step, Problem> {
        let challenge = self.signin.challenge(id, &visitor.browser).await?;
        // Else a chain of resends would keep an address alive that the page has dropped.
        let offer = match self.read_again(challenge.offer(), visitor).await {
            Ok(offer) => offer,
            Err(step) => return Ok(step),
        };
        match self.signin.send_code(&offer, visitor, Some(&challenge)).await {
            Ok(id) => Ok(Step::ToChallenge(id)),
            Err(problem) => self.show(challenge, None, Some(problem)).await,
        }
    }

    /// Trust rule 6. Without `admitted` nothing is fetched, which only an app that redirects to itself can do without.
    async fn check_caller(
        &self,
        caller: &Caller,
        admitted: Option<&Result<Admitted, Problem>>,
    ) -> Result<ClientClaims, Problem> {
        match admitted {
            Some(Ok(_)) if caller.redirects_to_itself() => Ok(self.clients.claims(&caller.client_id).await),
            _ if caller.redirects_to_itself() => Ok(ClientClaims::default()),
            Some(Err(problem)) => Err(problem.clone()),
            _ => self
                .clients
                .claims_if_published(&caller.client_id, &caller.redirect_uri)
                .await
                .map_err(|why| caller.unpublished(&why)),
        }
    }

    /// Trust rule 3: only a page that names this server lets an app do more than learn who it is.
    fn offer(&self, homepage: Homepage, errand: &Authorization) -> Result<Offer<Authorization>, Problem> {
        if !homepage.names_this_server() && !errand.scopes().only_identify() {
            return Err(discovery::server_not_named(homepage.me(), &self.signin.issuer));
        }
        Ok(self.signin.offer(homepage, errand.clone()))
    }

    fn offer_code(&self, offer: Offer<Authorization>, visitor: &Visitor, problem: Option<Problem>) -> Step {
        Step::SendCode {
            sealed_offer: self.signin.seal_offer(&offer, &visitor.browser),
            offer: Box::new(offer),
            problem,
        }
    }

    /// A fresh offer for the same site and address, or else the step that shows what has changed.
    async fn read_again(&self, old: &Offer<Authorization>, visitor: &Visitor) -> Result<Offer<Authorization>, Step> {
        let me = old.homepage.me();
        let reading = async {
            let homepage = self.sites.homepage(me.as_str(), self.throttle.admit(visitor.network).await?).await?;
            let same_person = Some(&old.homepage).filter(|old| old.address() == homepage.address());
            self.offer(homepage.or_named(same_person.and_then(|old| old.profile().name.as_deref())), &old.errand)
        };
        match reading.await {
            Ok(new) if new.homepage.me() == me && new.homepage.address() == old.homepage.address() => Ok(new),
            Ok(changed) => Err(self.offer_code(changed, visitor, None)),
            Err(problem) => Err(identify(old.errand.clone(), me.short(), Some(problem))),
        }
    }

    pub(super) async fn show(
        &self,
        challenge: Challenge<Authorization>,
        filled_in: Option<MailedCode>,
        problem: Option<Problem>,
    ) -> Result<Step, Problem> {
        let (id, offer) = (challenge.id().clone(), challenge.offer().clone());
        let spent = match challenge.stage(self.signin.clock.timestamp()) {
            Stage::Proven(identity) => {
                return Ok(Step::Consent { errand: Box::new(offer.errand), identity, challenge: id });
            }
            Stage::Spent(refusal) => Some(refusal),
            Stage::AwaitingCode => None,
        };
        let deliveries = self.signin.deliveries(&challenge).await?;
        let mail_failure = deliveries.failure().cloned().map(Refusal::MailFailed);
        Ok(Step::EnterCode(Box::new(Waiting {
            challenge: id,
            offer,
            deliveries,
            expires_at: challenge.expires_at(),
            is_open: spent.is_none(),
            filled_in,
            problem: problem.or_else(|| spent.or(mail_failure).map(Problem::from)),
        })))
    }
}

fn identify(errand: Authorization, typed: &str, problem: Option<Problem>) -> Step {
    Step::Identify { errand: Box::new(errand), typed: typed.to_owned(), problem }
}
