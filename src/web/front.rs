//! The front page, the health checks, and the page for every other URL.

use actix_web::HttpResponse;
use actix_web::http::header::{ContentType, RETRY_AFTER};
use actix_web::web::Data;
use askama::Template;

use super::page::{Forms, Frame};
use super::visit::Visit;
use crate::app::App;
use crate::discovery::SAMPLE_LINK;
use crate::values::{Issuer, Problem};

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
