//! Resolving an address, and our EAUT mapping service.

use actix_web::http::header::{ContentType, LOCATION};
use actix_web::web::Data;
use actix_web::{HttpRequest, HttpResponse};

use super::api::for_any_origin;
use super::page::retry_after;
use super::visit::Visit;
use crate::app::App;
use crate::resolve::{self, Asker, Report};
use crate::values::{Address, Problem};

/// The website of an email address
#[utoipa::path(get, path = "/resolve", params(("address" = String, Query)), responses(
    (status = 200, description = "A site links back", body = Report),
    (status = "default", description = "400 for no address, 404 for no site, 429 past the limit", body = Report),
))]
pub async fn address(visit: Visit) -> HttpResponse {
    let resolving = async {
        let address = Address::parse_typed(visit.query().get("address").unwrap_or_default())?;
        visit.app.throttle.admit(visit.visitor.network).await?;
        Ok::<_, Problem>(visit.app.readers.resolver.resolve(&address, Asker::Public).await)
    };
    match resolving.await {
        Ok(resolution) => {
            for_any_origin(resolution.me().map_or_else(|problem| problem.status, |_| 200)).json(resolution.report())
        }
        Err(problem) => {
            retry_after(&mut for_any_origin(problem.status), problem.retry_after).json(Report::from(&problem))
        }
    }
}

pub async fn eaut_mapping(app: Data<App>, request: HttpRequest) -> HttpResponse {
    match resolve::map_address(request.query_string(), &app.settings.eaut_templates, &app.settings.issuer) {
        Ok(url) => HttpResponse::Found().insert_header((LOCATION, url.as_str())).finish(),
        Err(why) => HttpResponse::BadRequest()
            .insert_header(ContentType::plaintext())
            .body(format!("The email parameter is no address: {why}. Ask with ?email=ada%40example.com\n")),
    }
}

pub async fn eaut_xrds(app: Data<App>) -> HttpResponse {
    for_any_origin(200)
        .content_type("application/xrds+xml")
        .body(resolve::document_for_our_service(&app.settings.issuer))
}
