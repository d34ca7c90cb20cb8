//! The start of a sign-in: the request is checked, the homepage is read, and nothing is written.

use std::sync::Arc;
use std::time::Duration;

use super::caller::{Caller, Standing};
use super::request::WayBack;
use super::terms::Terms;
use super::{Authorization, Outcome, Request, Step, Stop, Ticket};
use crate::discovery::{self, ClientReader, Homepage, Site};
use crate::limits::Throttle;
use crate::signin::delegation::Delegator;
use crate::signin::{Offer, ProvenIdentity, SignIn, Sites, Visitor};
use crate::values::{Params, Problem, SiteUrl, text};

pub struct Authorizer {
    pub signin: Arc<SignIn>,
    pub sites: Arc<Sites>,
    pub delegator: Delegator,
    pub clients: ClientReader,
    pub throttle: Arc<Throttle>,
    pub pkce_required: bool,
    pub authorization_code_lifetime: Duration,
}

/// What a person has typed, or an app has hinted.
pub(super) fn typed_in(params: &Params) -> Option<&str> {
    params.get("me").or(params.get("login_hint")).map(text::trim).filter(|typed| !typed.is_empty())
}

impl Authorizer {
    pub async fn begin(&self, params: &Params, visitor: &Visitor) -> Outcome {
        let is_cancelled = params.get("cancel").is_some();
        let typed = typed_in(params).filter(|_| !is_cancelled);
        let (request, site) = self.check(params, typed, visitor).await?;
        match (&request, site) {
            (Request::App(app), _) if is_cancelled => Ok(app.deny(&self.signin.issuer)),
            (Request::App(app), site) if app.terms.is_silent => {
                self.refuse_silently(app, &request, site, visitor).await
            }
            (_, Some(Ok(site))) => self.approach(request, site, visitor).await,
            (_, site) => self.identify(request, typed.unwrap_or_default(), site.and_then(Result::err), visitor).await,
        }
    }

    /// The request in `params`, and the site `typed` if it may be signed in to it.
    /// The app's page and the homepage are read side by side.
    pub(super) async fn check(
        &self,
        params: &Params,
        typed: Option<&str>,
        visitor: &Visitor,
    ) -> Result<(Request, Option<Result<Site, Problem>>), Stop> {
        if params.get(Request::OWN_PAGE).is_some() && params.get("client_id").is_none() {
            let request = Request::OwnPage { wants_new_proof: params.get("prompt") == Some("login") };
            let Some(typed) = typed else { return Ok((request, None)) };
            let site = self.read(typed, &request, visitor).await;
            return Ok((request, Some(site)));
        }
        let caller = Caller::parse(params)?;
        let terms = Terms::parse(params, self.pkce_required);
        let typed = typed.filter(|_| terms.is_ok());
        let admitted = if typed.is_some() || caller.must_publish() {
            Some(self.throttle.admit(visitor.network).await)
        } else {
            None
        };
        let reading_site = async {
            let (typed, admitted) = typed.zip(admitted.clone())?;
            Some(async { self.sites.site(typed, admitted?).await }.await)
        };
        let checking_caller = Box::pin(self.check_caller(&caller, admitted.as_ref()));
        let (Standing { claims, sites }, site) = tokio::try_join!(checking_caller, async { Ok(reading_site.await) })?;

        let way_back = WayBack::new(caller.redirect_uri, params);
        let terms = terms.map_err(|error| way_back.with(error.to_params(), &self.signin.issuer))?;
        let audience = params.get("client_id").unwrap_or_default().into();
        let request = Request::App(Box::new(Authorization {
            client_id: caller.client_id,
            audience,
            claims,
            sites,
            way_back,
            terms,
        }));
        let site = site.map(|site| self.admit(site?, &request));
        Ok((request, site))
    }

    pub(super) async fn read(&self, typed: &str, request: &Request, visitor: &Visitor) -> Result<Site, Problem> {
        self.admit(self.sites.site(typed, self.throttle.admit(visitor.network).await?).await?, request)
    }

    /// Trust rule 3: only a page that names this server lets an app do more than learn who it is.
    fn admit(&self, site: Site, request: &Request) -> Result<Site, Problem> {
        let issuer = &self.signin.issuer;
        let needs_token = matches!(request, Request::App(app) if app.scopes_without_tokens().is_none());
        check_client_sites(request, site.me())?;
        match &site {
            Site::Mailable(homepage) if needs_token && !homepage.names_this_server() => {
                Err(discovery::server_not_named(homepage.me(), issuer))
            }
            Site::Delegating(other) if needs_token || matches!(request, Request::OwnPage { .. }) => {
                Err(other.problem(issuer))
            }
            _ => Ok(site),
        }
    }

    /// The first step for a site: consent if the browser is remembered, or else the way to prove it.
    pub(super) async fn approach(&self, request: Request, site: Site, visitor: &Visitor) -> Outcome {
        let offer = match site {
            Site::Mailable(homepage) => self.signin.offer(homepage, request),
            Site::Delegating(site) => return Ok(Step::Delegate { request, site: Box::new(site) }),
        };
        match (self.remembered(&offer.homepage, &offer.errand, visitor).await?, &offer.errand) {
            (None, _) => Ok(self.offer_code(offer, visitor, None)),
            (Some(identity), Request::OwnPage { .. }) => Ok(Step::OwnPage(identity.me().clone())),
            (Some(identity), Request::App(app)) => {
                self.ask_consent(
                    app.clone(),
                    identity,
                    Ticket::Session(self.signin.seal_offer(&offer, &visitor.browser)),
                )
                .await
            }
        }
    }

    pub(super) fn offer_code(&self, offer: Offer<Request>, visitor: &Visitor, problem: Option<Problem>) -> Step {
        Step::SendCode {
            sealed_offer: self.signin.seal_offer(&offer, &visitor.browser),
            offer: Box::new(offer),
            problem,
        }
    }

    pub(super) async fn identify(
        &self,
        request: Request,
        typed: &str,
        problem: Option<Problem>,
        visitor: &Visitor,
    ) -> Outcome {
        let sessions = self.signin.sessions(visitor).await?.into_iter().filter(|session| session.is_remembered);
        Ok(Step::Identify {
            request,
            typed: typed.into(),
            remembered: sessions.map(|session| session.site).collect(),
            problem,
        })
    }

    /// The same offer if it is fresh, or if its page still says the same. Else the step that shows what has changed.
    pub(super) async fn refresh(
        &self,
        old: Offer<Request>,
        must_read: bool,
        visitor: &Visitor,
    ) -> Result<Offer<Request>, Stop> {
        if !must_read && self.signin.is_fresh(&old) {
            return Ok(old);
        }
        let (me, request) = (old.homepage.me(), old.errand);
        let step = match self.read(me.as_str(), &request, visitor).await {
            Ok(Site::Mailable(new)) if new.me() == me && new.address() == old.homepage.address() => {
                return Ok(self.signin.offer(new.or_named(old.homepage.profile().name.as_deref()), request));
            }
            Ok(changed) => self.approach(request, changed, visitor).await?,
            Err(problem) => self.identify(request, me.short(), Some(problem), visitor).await?,
        };
        Err(step.into())
    }

    async fn remembered(
        &self,
        homepage: &Homepage,
        request: &Request,
        visitor: &Visitor,
    ) -> Result<Option<ProvenIdentity>, Stop> {
        if visitor.session_secrets.is_empty() {
            return Ok(None);
        }
        let identity = self.signin.remembered(&mut self.signin.store.read().await?, homepage, visitor).await?;
        Ok(identity.filter(|identity| request.takes_proof_from(identity.proven_at(), self.signin.clock.timestamp())))
    }

    /// `prompt=none` never gets a code, since consent is always asked for. It is told what stands in the way first.
    async fn refuse_silently(
        &self,
        app: &Authorization,
        request: &Request,
        site: Option<Result<Site, Problem>>,
        visitor: &Visitor,
    ) -> Outcome {
        let now = self.signin.clock.timestamp();
        let is_remembered = match site {
            Some(Ok(Site::Mailable(homepage))) => self.remembered(&homepage, request, visitor).await?.is_some(),
            Some(_) => false,
            None => self
                .signin
                .sessions(visitor)
                .await?
                .iter()
                .any(|session| session.is_remembered && request.takes_proof_from(session.proven_at, now)),
        };
        let (error, description) = if is_remembered {
            ("consent_required", "consent is always asked for")
        } else {
            ("login_required", "nobody is signed in")
        };
        Ok(app.refuse(error, description, &self.signin.issuer))
    }
}

/// A registered client may have its own list of sites.
pub(super) fn check_client_sites(request: &Request, me: &SiteUrl) -> Result<(), Problem> {
    match request {
        Request::App(app) if !app.sites.allows(me) => {
            let cause = format!(
                "{} signs in only the sites that are listed for it, and {} is not one of them.",
                app.host(),
                me.host()
            );
            Err(Problem::new(
                "site-not-allowed",
                "That app is not for that site",
                cause,
                "Check the spelling, or ask whoever runs the app.",
            )
            .with_status(403))
        }
        _ => Ok(()),
    }
}
