//! The URI in every mail's `Wrong-Recipient` header. The URI is the credential, so no cookie is needed.

use actix_web::HttpResponse;
use actix_web::web::{Path, Payload};
use askama::Template;

use super::body;
use super::page::{Forms, Frame};
use super::visit::Visit;
use crate::mail::{Reach, Recipient};
use crate::values::{Problem, SiteUrl};

#[derive(Template)]
#[template(path = "wrong_recipient.html")]
struct Choices<'a> {
    frame: Frame<'a>,
    site: &'a SiteUrl,
    site_is_stopped: bool,
    all_is_stopped: bool,
    has_changed: bool,
    problem: Option<&'a Problem>,
}

pub async fn show(visit: Visit, sealed: Path<String>) -> HttpResponse {
    visit.page_or_problem(async { choices(&visit, &recipient(&visit, &sealed)?, false, None).await }.await)
}

pub async fn change(visit: Visit, sealed: Path<String>, payload: Payload) -> HttpResponse {
    let changing = async {
        let (recipient, form) = (recipient(&visit, &sealed)?, body::form(&visit.request, payload).await?);
        let reports = &visit.app.wrong_recipients;
        let is_report = form.iter().any(|(name, value)| {
            name.eq_ignore_ascii_case("Wrong-Recipient")
                && ["true", "One-Click"].iter().any(|word| value.eq_ignore_ascii_case(word))
        });
        match form.get("change") {
            _ if is_report => reports.stop(&recipient, Reach::ThisSite).await?,
            Some("stop-all") => reports.stop(&recipient, Reach::AllSites).await?,
            Some("allow-site") => reports.resume(&recipient, Reach::ThisSite).await?,
            Some("allow-all") => reports.resume(&recipient, Reach::AllSites).await?,
            _ => {
                let cause = "The form came without its box ticked, as it does from a mail scanner.";
                let problem =
                    Problem::new("not-confirmed", "Nothing was changed", cause, "Tick the box, then press its button.");
                return choices(&visit, &recipient, false, Some(&problem.with_status(400))).await;
            }
        }
        choices(&visit, &recipient, true, None).await
    };
    visit.page_or_problem(changing.await)
}

fn recipient(visit: &Visit, sealed: &str) -> Result<Recipient, Problem> {
    visit.app.wrong_recipients.recipient(sealed).ok_or_else(|| {
        let cause = "It is not one that this server made, or it was cut short.";
        Problem::new("not-found", "That link is not valid", cause, "Copy the whole link from the mail.")
            .with_status(404)
    })
}

async fn choices(
    visit: &Visit,
    recipient: &Recipient,
    has_changed: bool,
    problem: Option<&Problem>,
) -> Result<HttpResponse, Problem> {
    let stopped = visit.app.wrong_recipients.stopped(recipient).await?;
    let [site_is_stopped, all_is_stopped] = [Reach::ThisSite, Reach::AllSites].map(|reach| stopped.contains(&reach));
    let page =
        Choices { frame: visit.frame(), site: &recipient.site, site_is_stopped, all_is_stopped, has_changed, problem };
    Ok(visit.page(&page, Forms::None, problem))
}
