//! A request from a person's browser: who sent it, and whether its form is one of ours.

use std::future::{Ready, ready};
use std::time::Duration;

use actix_web::cookie::{Cookie, SameSite};
use actix_web::error::ErrorInternalServerError;
use actix_web::http::header::{COOKIE, USER_AGENT};
use actix_web::web::{Data, Payload};
use actix_web::{FromRequest, HttpRequest, HttpResponse, dev};

use super::body;
use super::client_ip::{client_ip, forwarded_for, peer};
use crate::app::App;
use crate::limits::network_of;
use crate::signin::{Browser, Cookies, MOST_SITES, Visitor};
use crate::values::{Digest, Issuer, Params, Problem, Secret, browser_name};

const BROWSER_COOKIE: &str = "homevouch-browser";
const SESSIONS_COOKIE: &str = "homevouch-sessions";
const VISIT_COOKIE: &str = "homevouch-visit";
const BROWSER_LIFETIME: Duration = Duration::from_secs(7 * 86_400);

pub struct Visit {
    pub app: Data<App>,
    pub request: HttpRequest,
    pub visitor: Visitor,
}

impl FromRequest for Visit {
    type Error = actix_web::Error;
    type Future = Ready<actix_web::Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut dev::Payload) -> Self::Future {
        let app = request.app_data::<Data<App>>().ok_or_else(|| ErrorInternalServerError("no app"));
        ready(app.map(|app| {
            let cookie = |name| read_cookie(request, &app.settings.issuer, name);
            let user_agent = request.headers().get(USER_AGENT).and_then(|name| name.to_str().ok());
            let visitor = Visitor {
                network: network_of(client_ip(peer(request), &forwarded_for(request), &app.settings.trusted_proxies)),
                browser: Browser(cookie(BROWSER_COOKIE).next().unwrap_or_else(|| Secret::random(""))),
                browser_name: browser_name(user_agent.unwrap_or_default()),
                session_secrets: cookie(VISIT_COOKIE).take(1).chain(cookie(SESSIONS_COOKIE).take(MOST_SITES)).collect(),
            };
            Self { app: app.clone(), request: request.clone(), visitor }
        }))
    }
}

impl Visit {
    pub fn query(&self) -> Params {
        Params::parse(self.request.query_string().as_bytes())
    }

    /// The fields of a form that this browser got from us (trust rule 5).
    pub async fn form(&self, payload: Payload) -> Result<Params, Problem> {
        let form = body::form(&self.request, payload).await?;
        let token = form.get("csrf").and_then(Digest::from_hex);
        let has_token = self.app.keys.any(|key| token == Some(self.visitor.browser.csrf_token(key)));
        if !has_token || self.is_from_another_origin() {
            let cause =
                "That form was not sent from the page that we gave this browser, or the browser refuses our cookie.";
            let cure =
                "Allow cookies for this site, and go on in the browser where you started. Nothing was used up here.";
            return Err(Problem::new("wrong-browser", "We do not know this browser", cause, cure).with_status(403));
        }
        Ok(form)
    }

    /// A second lock beside the token, for when a sibling host has planted a cookie of its own choosing.
    fn is_from_another_origin(&self) -> bool {
        let header = |name| self.request.headers().get(name).map(|value| value.as_bytes());
        match (header("sec-fetch-site"), header("origin")) {
            (Some(site), _) => !matches!(site, b"same-origin" | b"none"),
            (None, Some(origin)) => origin != self.app.settings.issuer.url().origin().ascii_serialization().as_bytes(),
            (None, None) => false,
        }
    }

    pub fn browser_cookie(&self) -> Cookie<'static> {
        self.cookie(BROWSER_COOKIE, std::slice::from_ref(&self.visitor.browser.0), Some(BROWSER_LIFETIME))
    }

    pub fn with_sessions(&self, mut response: HttpResponse, cookies: &Cookies) -> HttpResponse {
        let remembered = cookies
            .remembered
            .as_ref()
            .map(|secrets| self.cookie(SESSIONS_COOKIE, secrets, Some(self.app.settings.lifetimes.session)));
        let visit = cookies.visit.as_ref().map(|secret| self.cookie(VISIT_COOKIE, std::slice::from_ref(secret), None));
        for cookie in remembered.iter().chain(&visit) {
            // It fails only for text that no header can hold, and ours is base64.
            let _ = response.add_cookie(cookie);
        }
        response
    }

    /// Lax, since people arrive from other sites.
    fn cookie(&self, name: &str, secrets: &[Secret], lifetime: Option<Duration>) -> Cookie<'static> {
        let issuer = &self.app.settings.issuer;
        let mut cookie =
            Cookie::build(cookie_name(issuer, name), secrets.iter().map(Secret::expose).collect::<Vec<_>>().join("."))
                .path(issuer.path().to_owned())
                .secure(issuer.url().scheme() == "https")
                .http_only(true)
                .same_site(SameSite::Lax)
                .finish();
        cookie.set_max_age(lifetime.and_then(|lifetime| lifetime.try_into().ok()));
        cookie
    }
}

/// `__Host-` keeps sibling hosts from setting the cookie, but is allowed at the root path only.
fn cookie_name(issuer: &Issuer, name: &str) -> String {
    match (issuer.url().scheme(), issuer.path()) {
        ("https", "/") => format!("__Host-{name}"),
        ("https", _) => format!("__Secure-{name}"),
        _ => name.to_owned(),
    }
}

/// actix gives up on all cookies if another program's is not UTF-8, and decodes names, which would undo the prefix.
fn read_cookie<'a>(request: &'a HttpRequest, issuer: &Issuer, name: &str) -> impl Iterator<Item = Secret> + use<'a> {
    let start = format!("{}=", cookie_name(issuer, name));
    let mut pairs = request.headers().get_all(COOKIE).flat_map(|header| header.as_bytes().split(|&byte| byte == b';'));
    let value = pairs.find_map(|pair| str::from_utf8(pair.trim_ascii().strip_prefix(start.as_bytes())?).ok());
    value.unwrap_or_default().split('.').filter_map(Secret::parse_random)
}
