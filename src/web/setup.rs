//! The setup checker, and sealing an address.

use actix_web::HttpResponse;
use actix_web::web::Payload;
use askama::Template;

use super::page::{Forms, Frame};
use super::visit::Visit;
use crate::discovery::dns_record;
use crate::signin::Checkup;
use crate::values::{Address, Params, Problem, SiteUrl, text};

#[derive(Template)]
#[template(path = "setup/check.html")]
struct Setup<'a> {
    frame: Frame<'a>,
    typed: &'a str,
    checkup: Option<&'a Checkup>,
    typed_address: &'a str,
    seal_problem: Option<&'a Problem>,
}

#[derive(Template)]
#[template(path = "setup/sealed.html")]
struct Sealed<'a> {
    frame: Frame<'a>,
    site: &'a SiteUrl,
    link: [String; 1],
    record: [String; 1],
}

#[derive(Template)]
#[template(path = "setup/sealed_link.html")]
struct SealedLink<'a> {
    frame: Frame<'a>,
}

pub async fn check(visit: Visit) -> HttpResponse {
    let query = visit.query();
    let typed = text::trim(query.get("me").unwrap_or_default());
    let checkup = match typed {
        "" => None,
        _ => Some(match visit.app.throttle.admit(visit.visitor.network).await {
            Ok(admitted) => visit.app.sites.check(typed, admitted).await,
            Err(problem) => Checkup::failed(problem),
        }),
    };
    let page = Setup { frame: visit.frame(), typed, checkup: checkup.as_ref(), typed_address: "", seal_problem: None };
    visit.page(&page, Forms::Local, checkup.as_ref().and_then(|checkup| checkup.outcome.as_ref().err()))
}

pub async fn seal(visit: Visit, payload: Payload) -> HttpResponse {
    let form = match visit.form(payload).await {
        Ok(form) => form,
        Err(problem) => return visit.problem(&problem),
    };
    seal_form(&visit, &form).await.unwrap_or_else(|problem| {
        let [typed, typed_address] = ["me", "address"].map(|name| form.get(name).unwrap_or_default());
        let page = Setup { frame: visit.frame(), typed, checkup: None, typed_address, seal_problem: Some(&problem) };
        visit.page(&page, Forms::Local, Some(&problem))
    })
}

async fn seal_form(visit: &Visit, form: &Params) -> Result<HttpResponse, Problem> {
    let address = Address::parse_typed(form.get("address").unwrap_or_default())?;
    let admitted = visit.app.throttle.admit(visit.visitor.network).await?;
    let site = visit.app.sites.identity(form.get("me").unwrap_or_default(), admitted).await?;
    let seals = &visit.app.readers.homepages.seals;
    let link = [format!(r#"<link rel="me" href="{}">"#, seals.link(&site, &address))];
    let record = [dns_record(&site, &seals.issuer, Some(&address))];
    Ok(visit.page(&Sealed { frame: visit.frame(), site: &site, link, record }, Forms::None, None))
}

/// The same page for every link, so that opening one tells nothing.
pub async fn sealed_link(visit: Visit) -> HttpResponse {
    visit.page(&SealedLink { frame: visit.frame() }, Forms::None, None)
}
