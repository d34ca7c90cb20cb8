//! A request from a person's browser: who sent it, and whether its form is one of ours.

use std::future::{Ready, ready};
use std::net::{IpAddr, Ipv4Addr};

use actix_web::error::ErrorInternalServerError;
use actix_web::http::header::USER_AGENT;
use actix_web::web::{Data, Payload};
use actix_web::{FromRequest, HttpRequest, dev};

use super::{body, cookies};
use crate::app::App;
use crate::limits::network_of;
use crate::signin::Visitor;
use crate::values::forwarded::client_ip;
use crate::values::{Digest, Params, Problem, browser_name};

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
            let (browser, session_secrets) = cookies::read(request, &app.settings.issuer);
            let user_agent = request.headers().get(USER_AGENT).and_then(|name| name.to_str().ok());
            let visitor = Visitor {
                network: network_of(client_ip(peer(request), &forwarded_for(request), &app.settings.trusted_proxies)),
                browser,
                browser_name: browser_name(user_agent.unwrap_or_default()),
                session_secrets,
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
}

pub fn peer(request: &HttpRequest) -> IpAddr {
    request.peer_addr().map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.ip().to_canonical())
}

/// Every `X-Forwarded-For` header, as one list.
pub fn forwarded_for(request: &HttpRequest) -> String {
    let lines = request.headers().get_all("x-forwarded-for");
    lines.map(|hops| String::from_utf8_lossy(hops.as_bytes())).collect::<Vec<_>>().join(",")
}
