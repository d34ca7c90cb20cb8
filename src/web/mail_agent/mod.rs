//! The routes of the Mail/HTTPS agent. Hosted content shares an origin with the sign-in pages, so it is served
//! under fixed types, and under the server's default policy, which sandboxes it.

pub mod home;
pub mod public;

use std::future::{Ready, ready};
use std::sync::Arc;

use actix_web::body::SizedStream;
use actix_web::http::StatusCode;
use actix_web::http::header::{self, ContentType};
use actix_web::web::{Bytes, Payload};
use actix_web::{FromRequest, HttpRequest, HttpResponse, ResponseError, dev};
use futures_util::TryStreamExt;
use percent_encoding::percent_decode_str;

use super::body::{self, BadBody};
use super::page;
use super::visit::Visit;
use crate::mailhttps::agent::{Agent, Answer, Caller, Download, Owner, Refusal};
use crate::values::{Digest, MailAddress};

type Response = Answer<HttpResponse>;

/// A mail client's request.
pub struct Call {
    agent: Arc<Agent>,
    visit: Visit,
}

impl FromRequest for Call {
    type Error = Refusal;
    type Future = Ready<Answer<Self>>;

    fn from_request(request: &HttpRequest, payload: &mut dev::Payload) -> Self::Future {
        let visit = Visit::from_request(request, payload).into_inner().ok();
        ready(
            visit
                .and_then(|visit| Some(Self { agent: visit.app.agent.clone()?, visit }))
                .ok_or_else(|| Refusal::no_such("mail agent")),
        )
    }
}

impl Call {
    /// A part of the path. No name here holds a control character, and PostgreSQL could not compare a null.
    fn part(&self, name: &str) -> Option<String> {
        let raw = self.visit.request.match_info().get(name)?;
        Some(percent_decode_str(raw).decode_utf8_lossy().replace(char::is_control, "\u{fffd}"))
    }

    fn address(&self) -> Answer<MailAddress> {
        let [local, domain] = ["local", "domain"].map(|name| self.part(name).unwrap_or_default());
        MailAddress::new(&local, &domain).map_err(|why| match self.visit.request.path().starts_with("/account/") {
            true => Refusal::new(400, format!("That is no address: {why}.")),
            false => Refusal::no_such("account"),
        })
    }

    fn link(&self) -> Answer<Digest> {
        self.part("link")
            .as_deref()
            .and_then(Digest::from_hex)
            .ok_or_else(|| Refusal::new(400, "A link is 64 hexadecimal digits."))
    }

    fn id(&self) -> String {
        self.part("id").unwrap_or_default()
    }

    fn caller(&self) -> Caller<'_> {
        let authorization =
            self.visit.request.headers().get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
        Caller { authorization: authorization.unwrap_or_default(), network: self.visit.visitor.network }
    }

    async fn owner(&self) -> Answer<Owner> {
        self.agent.owner(self.address()?, &self.caller()).await
    }

    /// Whatever its `Content-Type` says, since one client labels everything as a form.
    async fn body(&self, payload: Payload, limit: usize) -> Answer<Bytes> {
        Ok(body::bytes(&self.visit.request, payload, limit).await?)
    }
}

/// Always 200, since one client takes nothing else for success.
fn text(content: impl Into<Bytes>) -> HttpResponse {
    HttpResponse::Ok().insert_header(ContentType::plaintext()).body(content.into())
}

fn done((): ()) -> HttpResponse {
    text("")
}

/// With no final newline, on which one client breaks.
fn list(lines: Vec<String>) -> HttpResponse {
    text(lines.join("\n"))
}

fn message(download: Download) -> HttpResponse {
    let mut response = HttpResponse::Ok();
    for header in download.envelope() {
        response.insert_header(header);
    }
    response
        .insert_header(ContentType::octet_stream())
        .body(SizedStream::new(download.size(), download.payload().map_ok(Bytes::from)))
}

impl From<BadBody> for Refusal {
    fn from(bad: BadBody) -> Self {
        Self::new(bad.status(), format!("Refused: {bad}."))
    }
}

impl ResponseError for Refusal {
    fn status_code(&self) -> StatusCode {
        page::status(self.status)
    }

    fn error_response(&self) -> HttpResponse {
        let mut response = HttpResponse::build(self.status_code());
        if self.status == 401 {
            response.insert_header((header::WWW_AUTHENTICATE, "SOTN"));
        }
        page::retry_after(&mut response, self.retry_after)
            .insert_header(ContentType::plaintext())
            .body(self.text.clone())
    }
}
