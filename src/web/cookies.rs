//! The cookies that tie a sign-in to a browser, and by which a browser is remembered.

use std::time::Duration;

use actix_web::cookie::{Cookie, SameSite};
use actix_web::http::header::{COOKIE, HeaderValue};
use actix_web::{HttpRequest, HttpResponse};

use super::visit::Visit;
use crate::clock::DAY;
use crate::signin::{Browser, Cookies, MOST_SITES};
use crate::values::{Issuer, Secret};

const BROWSER_COOKIE: &str = "homevouch-browser";
const SESSIONS_COOKIE: &str = "homevouch-sessions";
const VISIT_COOKIE: &str = "homevouch-visit";
const BROWSER_LIFETIME: Duration = DAY.saturating_mul(7);

/// The browser, which is a new one if it has no cookie, and the secrets of its sessions.
pub fn read(request: &HttpRequest, issuer: &Issuer) -> (Browser, Vec<Secret>) {
    let headers = || request.headers().get_all(COOKIE).map(HeaderValue::as_bytes);
    let cookie = |name| secrets_in(headers(), &cookie_name(issuer, name));
    let browser = Browser(cookie(BROWSER_COOKIE).next().unwrap_or_else(|| Secret::random("")));
    (browser, cookie(VISIT_COOKIE).take(1).chain(cookie(SESSIONS_COOKIE).take(MOST_SITES)).collect())
}

impl Visit {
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
pub fn secrets_in<'a, H: IntoIterator<Item = &'a [u8]>>(
    headers: H,
    name: &str,
) -> impl Iterator<Item = Secret> + use<'a, H> {
    let mut pairs = headers.into_iter().flat_map(|header| header.split(|&byte| byte == b';'));
    let value = pairs.find_map(|pair| str::from_utf8(pair.trim_ascii()).ok()?.strip_prefix(name)?.strip_prefix('='));
    value.unwrap_or_default().split('.').filter_map(Secret::parse_random)
}
