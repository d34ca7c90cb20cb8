//! The page of each step of a sign-in.

use actix_web::HttpResponse;
use askama::Template;
use url::Url;

use super::assets::logo_path;
use super::page::{Forms, Frame, see_other};
use super::visit::Visit;
use crate::clock::in_words;
use crate::discovery::Homepage;
use crate::mail::Delivery;
use crate::oauth::{Authorization, Step, Waiting, meaning_of_scope};
use crate::signin::Errand;
use crate::values::{Params, Problem};

/// What each step shows of the request that it belongs to, and its ways out.
struct Context<'a> {
    destination: &'a str,
    /// The request without a site.
    params: Params,
    cancel: Url,
}

#[derive(Template)]
#[template(path = "signin/identify.html")]
struct Identify<'a> {
    frame: Frame<'a>,
    context: Context<'a>,
    typed: &'a str,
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
    problem: Option<&'a Problem>,
}

#[derive(Template)]
#[template(path = "signin/consent.html")]
struct Consent<'a> {
    frame: Frame<'a>,
    request: &'a Authorization,
    homepage: &'a Homepage,
    action: String,
    logo: Option<String>,
    scopes: Vec<(&'a str, Option<&'static str>)>,
}

impl Visit {
    pub fn step(&self, step: Result<Step, Problem>) -> HttpResponse {
        self.page_or_problem(step.map(|step| self.render(&step)))
    }

    fn render(&self, step: &Step) -> HttpResponse {
        let (frame, issuer) = (self.frame(), &self.app.settings.issuer);
        match step {
            Step::ToApp(url) => see_other(url.as_str()),
            Step::ToChallenge(id) => see_other(&issuer.route(&format!("signin/{id}"))),
            Step::Identify { errand, typed, problem } => {
                let problem = problem.as_ref();
                self.page(&Identify { frame, context: self.context(errand), typed, problem }, Forms::Local, problem)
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
                let (context, problem) = (self.context(&waiting.offer.errand), waiting.problem.as_ref());
                let time_left = in_words(self.app.clock.timestamp().until(waiting.expires_at));
                let action = format!("{}signin/{}", frame.base, waiting.challenge);
                self.page(&EnterCode { frame, context, waiting, action, time_left, problem }, Forms::Local, problem)
            }
            Step::Consent { errand, identity, challenge } => {
                let consent = Consent {
                    action: format!("{}signin/{challenge}", frame.base),
                    frame,
                    request: errand,
                    homepage: identity.homepage(),
                    logo: errand.claims().logo.as_ref().map(|logo| logo_path(self, logo)),
                    scopes: errand.scopes().iter().map(|scope| (scope, meaning_of_scope(scope))).collect(),
                };
                self.page(&consent, Forms::Leaving, None)
            }
        }
    }

    fn context<'a>(&self, errand: &'a Authorization) -> Context<'a> {
        Context {
            destination: errand.destination(),
            params: errand.to_params(),
            cancel: errand.denial(&self.app.settings.issuer),
        }
    }
}
