//! The front page, the health checks, and the page for every other URL.

use actix_web::HttpResponse;
use actix_web::http::header::{ContentType, RETRY_AFTER};
use actix_web::web::Data;
use askama::Template;

use super::api::bearer;
use super::page::{Forms, Frame};
use super::visit::{Visit, forwarded_for, peer};
use crate::app::App;
use crate::discovery::SAMPLE_LINK;
use crate::operator::doctor::{Sighting, probe_token};
use crate::values::{Digest, Issuer, Problem};

#[derive(Template)]
#[template(path = "home.html")]
struct Home<'a> {
    frame: Frame<'a>,
    issuer: &'a Issuer,
    lines: Vec<String>,
}

pub async fn home(visit: Visit) -> HttpResponse {
    let issuer = &visit.app.settings.issuer;
    let lines = std::iter::once(SAMPLE_LINK.into()).chain(issuer.link_lines()).collect();
    visit.page(&Home { frame: visit.frame(), issuer, lines }, Forms::None, None)
}

pub async fn not_found(visit: Visit) -> HttpResponse {
    let cure = "Check the link, or go back to the app and start again.";
    visit.problem(
        &Problem::new("not-found", "There is no such page", "Nothing is at this address.", cure).with_status(404),
    )
}

pub async fn alive() -> HttpResponse {
    HttpResponse::Ok().insert_header(ContentType::plaintext()).body("ok\n")
}

pub async fn ready(app: Data<App>) -> HttpResponse {
    match app.store.ping().await {
        Ok(()) => alive().await,
        Err(_) => HttpResponse::ServiceUnavailable()
            .insert_header(ContentType::plaintext())
            .insert_header((RETRY_AFTER, 5))
            .body("the database is not answering\n"),
    }
}

/// Tells `homevouch doctor` how its request arrived. Anybody else is told that there is no such page.
pub async fn sighting(visit: Visit) -> HttpResponse {
    let (request, trusted) = (&visit.request, &visit.app.settings.trusted_proxies);
    let token = bearer(request).and_then(|token| Digest::from_hex(token.expose()));
    if !visit.app.keys.any(|key| token == Some(probe_token(key))) {
        return not_found(visit).await;
    }
    HttpResponse::Ok().json(Sighting::new(peer(request), &forwarded_for(request), trusted))
}
