//! A request from a person's browser: who sent it, and whether its form is one of ours.

use std::future::{Ready, ready};
use std::net::Ipv4Addr;
use std::time::Duration;

use actix_web::cookie::{Cookie, SameSite};
use actix_web::error::ErrorInternalServerError;
use actix_web::http::header::COOKIE;
use actix_web::web::{Data, Payload};
use actix_web::{FromRequest, HttpRequest, dev};

use super::body;
use super::client_ip::client_ip;
use crate::app::App;
use crate::limits::network_of;
use crate::signin::{Browser, Visitor};
use crate::values::{Digest, Issuer, Params, Problem, Secret};

const BROWSER_COOKIE: &str = "homevouch-browser";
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
            let peer = request.peer_addr().map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.ip());
            let hops: Vec<_> = request
                .headers()
                .get_all("x-forwarded-for")
                .map(|hops| String::from_utf8_lossy(hops.as_bytes()))
                .collect();
            let browser =
                read_cookie(request, &app.settings.issuer, BROWSER_COOKIE).unwrap_or_else(|| Secret::random(""));
            let visitor = Visitor {
                network: network_of(client_ip(peer, &hops.join(","), &app.settings.trusted_proxies)),
                browser: Browser(browser),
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
        let has_token =
            form.get("csrf").and_then(Digest::from_hex) == Some(self.visitor.browser.csrf_token(&self.app.keys));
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
        self.cookie(BROWSER_COOKIE, &self.visitor.browser.0, BROWSER_LIFETIME)
    }

    /// Lax, since people arrive from other sites.
    fn cookie(&self, name: &str, value: &Secret, lifetime: Duration) -> Cookie<'static> {
        let issuer = &self.app.settings.issuer;
        Cookie::build(cookie_name(issuer, name), value.expose().to_owned())
            .path(issuer.path().to_owned())
            .secure(issuer.url().scheme() == "https")
            .http_only(true)
            .same_site(SameSite::Lax)
            .max_age(lifetime.try_into().unwrap_or_default())
            .finish()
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
fn read_cookie(request: &HttpRequest, issuer: &Issuer, name: &str) -> Option<Secret> {
    let start = format!("{}=", cookie_name(issuer, name));
    let mut pairs = request.headers().get_all(COOKIE).flat_map(|header| header.as_bytes().split(|&byte| byte == b';'));
    pairs.find_map(|pair| Secret::parse_random(str::from_utf8(pair.trim_ascii().strip_prefix(start.as_bytes())?).ok()?))
}
