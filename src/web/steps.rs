//! The page of each step of a sign-in.

use actix_web::HttpResponse;
use askama::Template;

use super::assets::logo_path;
use super::page::{Forms, Frame, see_other};
use super::visit::Visit;
use crate::clock::in_words;
use crate::discovery::{Delegating, Homepage};
use crate::mail::Delivery;
use crate::oauth::{Consent, Outcome, Request, Step, Stop, Ticket, Waiting, meaning_of_scope};
use crate::signin::Errand;
use crate::values::{Params, Problem, RedirectUri, SiteUrl};

/// What each step shows of the request that it belongs to, and its ways out.
struct Context<'a> {
    base: &'a str,
    request: &'a Request,
    params: Params,
}

impl Context<'_> {
    /// The start of this sign-in again, with one more parameter.
    fn start(&self, name: &str, value: &str) -> String {
        format!(
            "{}signin?{}",
            self.base,
            self.params.clone().with(name, Some(value).filter(|value| !value.is_empty())).to_query()
        )
    }

    fn cancel(&self) -> String {
        if matches!(self.request, Request::App(_)) { self.start("cancel", "1") } else { self.base.into() }
    }
}

#[derive(Template)]
#[template(path = "signin/identify.html")]
struct Identify<'a> {
    frame: Frame<'a>,
    context: Context<'a>,
    typed: &'a str,
    remembered: &'a [SiteUrl],
    problem: Option<&'a Problem>,
}

#[derive(Template)]
#[template(path = "signin/send_code.html")]
struct SendCode<'a> {
    frame: Frame<'a>,
    context: Context<'a>,
    homepage: &'a Homepage,
    sealed_offer: &'a str,
    problem: Option<&'a Problem>,
}

#[derive(Template)]
#[template(path = "signin/enter_code.html")]
struct EnterCode<'a> {
    frame: Frame<'a>,
    context: Context<'a>,
    waiting: &'a Waiting,
    action: String,
    time_left: String,
    remembered_for: String,
    problem: Option<&'a Problem>,
}

#[derive(Template)]
#[template(path = "signin/delegate.html")]
struct Delegate<'a> {
    frame: Frame<'a>,
    context: Context<'a>,
    site: &'a Delegating,
}

#[derive(Template)]
#[template(path = "signin/consent.html")]
struct AskConsent<'a> {
    frame: Frame<'a>,
    context: Context<'a>,
    consent: &'a Consent,
    logo: Option<String>,
}

impl AskConsent<'_> {
    fn is_new(&self, scope: &str) -> bool {
        self.consent.last_grant.as_ref().is_some_and(|(granted, _)| !granted.contains(scope))
    }

    fn asks_for_more(&self) -> bool {
        self.consent.scopes.iter().any(|scope| self.is_new(scope))
    }
}

#[derive(Template)]
#[template(path = "signin/post_to_app.html")]
struct PostToApp<'a> {
    frame: Frame<'a>,
    target: &'a RedirectUri,
    answer: &'a Params,
}

impl Visit {
    pub fn step(&self, outcome: Outcome) -> HttpResponse {
        match outcome {
            Ok(step) => self.render(&step),
            Err(Stop::At(step)) => self.render(&step),
            Err(Stop::Problem(problem)) => self.problem(&problem),
        }
    }

    fn render(&self, step: &Step) -> HttpResponse {
        let (frame, settings) = (self.frame(), &self.app.settings);
        let resume = |id| see_other(&settings.issuer.route(&format!("signin/{id}")));
        match step {
            Step::Leave(url) => see_other(url.as_str()),
            Step::Resume(id) => resume(id),
            Step::Proven(proven) => self.with_sessions(resume(&proven.id), &proven.cookies),
            Step::OwnPage(site) => see_other(&self.own_page(site)),
            Step::PostToApp(target, answer) => self.page(&PostToApp { frame, target, answer }, Forms::Leaving, None),
            Step::Identify { request, typed, remembered, problem } => {
                let problem = problem.as_ref();
                self.page(
                    &Identify { frame, context: self.context(request), typed, remembered, problem },
                    Forms::Local,
                    problem,
                )
            }
            Step::SendCode { offer, sealed_offer, problem } => {
                let (context, problem) = (self.context(&offer.errand), problem.as_ref());
                self.page(
                    &SendCode { frame, context, homepage: &offer.homepage, sealed_offer, problem },
                    Forms::Local,
                    problem,
                )
            }
            Step::EnterCode(waiting) => {
                let page = EnterCode {
                    action: format!("{}signin/{}", frame.base, waiting.challenge),
                    frame,
                    context: self.context(&waiting.offer.errand),
                    waiting,
                    time_left: in_words(self.app.clock.timestamp().until(waiting.expires_at)),
                    remembered_for: in_words(settings.lifetimes.session),
                    problem: waiting.problem.as_ref(),
                };
                self.page(&page, Forms::Local, page.problem)
            }
            Step::Delegate { request, site } => {
                self.page(&Delegate { frame, context: self.context(request), site }, Forms::Leaving, None)
            }
            Step::Consent(consent) => {
                let (request, logo) = (
                    Request::App(consent.app.clone()),
                    consent.app.claims().logo.as_ref().map(|logo| logo_path(self, logo)),
                );
                self.page(&AskConsent { frame, context: self.context(&request), consent, logo }, Forms::Leaving, None)
            }
        }
    }

    fn context<'a>(&'a self, request: &'a Request) -> Context<'a> {
        Context { base: self.app.settings.issuer.path(), request, params: request.to_params() }
    }
}
