//! Turning a template into an answer.

use std::time::Duration;

use actix_web::http::header::{self, ContentType};
use actix_web::http::{Method, StatusCode};
use actix_web::{HttpResponse, HttpResponseBuilder};
use askama::Template;

use super::assets;
use super::visit::Visit;
use crate::metrics::METRICS;
use crate::settings::Brand;
use crate::values::Problem;

/// The policy of whatever is not one of our pages: a browser that opens it runs and loads nothing.
pub const INERT: &str = "default-src 'none'; frame-ancestors 'none'; sandbox";
const PAGE: &str = "default-src 'none'; style-src 'self'; img-src 'self'; script-src 'self'; connect-src 'self'; \
                    base-uri 'none'; frame-ancestors 'none'";

/// What every page shows around its content.
pub struct Frame<'a> {
    /// The path under which every route lives.
    pub base: &'a str,
    pub host: &'a str,
    pub assets: &'static str,
    pub brand: &'a Brand,
    pub csrf: String,
    pub demo_inbox: Option<&'a str>,
}

impl Frame<'_> {
    pub fn logo(&self) -> String {
        format!("{}{}?v={}", self.base, self.brand.logo_route(), self.assets)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Forms {
    None,
    /// They need the browser's cookie, and lead to our own pages.
    Local,
    /// Chromium applies `form-action` to every redirect that follows a form, and an app's callback may
    /// redirect anywhere. So a page whose form leaves us has no `form-action`.
    Leaving,
}

#[derive(Template)]
#[template(path = "problem.html")]
struct ProblemPage<'a> {
    frame: Frame<'a>,
    problem: &'a Problem,
    retry: Option<String>,
}

impl Visit {
    pub fn frame(&self) -> Frame<'_> {
        let settings = &self.app.settings;
        Frame {
            base: settings.issuer.path(),
            host: settings.issuer.host(),
            assets: assets::version(),
            brand: &settings.brand,
            csrf: self.visitor.browser.csrf_token(&self.app.keys).hex(),
            demo_inbox: settings.demo_inbox.as_deref(),
        }
    }

    /// A page has the status of the problem that it shows.
    pub fn page(&self, template: &impl Template, forms: Forms, problem: Option<&Problem>) -> HttpResponse {
        let html = match template.render() {
            Ok(html) => html,
            Err(error) => {
                tracing::error!(%error, "a page could not be rendered");
                return HttpResponse::InternalServerError().finish();
            }
        };
        if let Some(problem) = problem {
            METRICS.count_refusal(problem.slug);
            tracing::info!(problem = problem.slug, "problem shown");
        }
        let mut response = HttpResponse::build(status(problem.map_or(200, |problem| problem.status)));
        let form_action = if forms == Forms::Leaving { "" } else { "; form-action 'self'" };
        response
            .insert_header(ContentType::html())
            .insert_header((header::CONTENT_SECURITY_POLICY, format!("{PAGE}{form_action}")));
        // A POST from another site comes without our cookie, and must not replace it.
        if forms != Forms::None && self.request.method() != Method::POST {
            response.cookie(self.browser_cookie());
        }
        retry_after(&mut response, problem.and_then(|problem| problem.retry_after)).body(html)
    }

    /// A page with nothing but a problem, and a link to this URL where trying again can help.
    pub fn problem(&self, problem: &Problem) -> HttpResponse {
        let is_passing =
            problem.retry_after.is_some() || (problem.slug == "wrong-browser" && self.request.method() == Method::POST);
        let retry = self.request.uri().path_and_query().filter(|_| is_passing).map(ToString::to_string);
        self.page(&ProblemPage { frame: self.frame(), problem, retry }, Forms::None, Some(problem))
    }

    pub fn page_or_problem(&self, outcome: Result<HttpResponse, Problem>) -> HttpResponse {
        outcome.unwrap_or_else(|problem| self.problem(&problem))
    }
}

pub fn status(code: u16) -> StatusCode {
    StatusCode::from_u16(code).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}

pub fn retry_after(response: &mut HttpResponseBuilder, wait: Option<Duration>) -> &mut HttpResponseBuilder {
    match wait {
        Some(wait) => response.insert_header((header::RETRY_AFTER, wait.as_millis().div_ceil(1_000) as u64)),
        None => response,
    }
}

pub fn see_other(location: &str) -> HttpResponse {
    HttpResponse::SeeOther().insert_header((header::LOCATION, location)).finish()
}
