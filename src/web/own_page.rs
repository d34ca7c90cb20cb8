//! `/me`.

use actix_web::HttpResponse;
use actix_web::http::header::ContentDisposition;
use actix_web::web::Payload;
use askama::Template;

use super::page::{Forms, Frame, see_other};
use super::visit::Visit;
use crate::clock::in_words;
use crate::oauth::Request;
use crate::owner::{Done, NewSecret, Overview, Seat};
use crate::store::Event;
use crate::values::{Params, Problem, SiteUrl};

#[derive(Template)]
#[template(path = "owner/page.html")]
struct OwnPage<'a> {
    frame: Frame<'a>,
    seat: &'a Seat,
    overview: Overview,
    problem: Option<&'a Problem>,
}

#[derive(Template)]
#[template(path = "owner/secret.html")]
struct SecretPage<'a> {
    frame: Frame<'a>,
    made: NewSecret,
    back: String,
    introspection_endpoint: String,
    token_lifetime: String,
}

#[derive(Template)]
#[template(path = "owner/ended.html")]
struct Ended<'a> {
    frame: Frame<'a>,
    site: &'a SiteUrl,
    is_erased: bool,
}

impl Visit {
    pub fn own_page(&self, site: &SiteUrl) -> String {
        format!("{}?{}", self.app.settings.issuer.route("me"), Params::default().with("me", site.as_str()).to_query())
    }

    /// Runs `work` for the owner of `site`, or else shows the steps of a sign-in.
    async fn as_owner(
        &self,
        site: Option<&str>,
        work: impl AsyncFnOnce(Seat) -> Result<HttpResponse, Problem>,
    ) -> HttpResponse {
        match self.app.owners.seat(site, &self.visitor).await {
            Ok(Some(seat)) => self.page_or_problem(work(seat).await),
            Ok(None) => self.step(
                self.app
                    .authorizer
                    .begin(&Params::default().with(Request::OWN_PAGE, "1").with("me", site), &self.visitor)
                    .await,
            ),
            Err(problem) => self.problem(&problem),
        }
    }

    async fn overview(&self, seat: &Seat, problem: Option<&Problem>) -> Result<HttpResponse, Problem> {
        let overview = self.app.owners.overview(seat).await?;
        Ok(self.page(&OwnPage { frame: self.frame(), seat, overview, problem }, Forms::Local, problem))
    }
}

pub async fn show(visit: Visit) -> HttpResponse {
    visit.as_owner(visit.query().get("me"), async |seat| visit.overview(&seat, None).await).await
}

pub async fn export(visit: Visit) -> HttpResponse {
    let download = async |seat: Seat| {
        let file = ContentDisposition::attachment(format!("homevouch-{}.json", seat.site().host()));
        Ok(HttpResponse::Ok().insert_header(file).json(visit.app.owners.export(&seat).await?))
    };
    visit.as_owner(visit.query().get("me"), download).await
}

pub async fn act(visit: Visit, payload: Payload) -> HttpResponse {
    let (owners, settings, query) = (&visit.app.owners, &visit.app.settings, visit.query());
    let form = match visit.form(payload).await {
        Ok(form) => form,
        Err(problem) => return visit.problem(&problem),
    };
    if form.get("action") == Some("sign-out") {
        return visit.page_or_problem(
            owners.sign_out(query.get("me"), &visit.visitor).await.map(|()| see_other(&settings.issuer.route("me"))),
        );
    }
    let acting = async |seat: Seat| match owners.act(&seat, &form, &visit.visitor).await {
        Ok(Done::Changed) => Ok(see_other(&visit.own_page(seat.site()))),
        Ok(Done::Ended { is_erased }) => {
            Ok(visit.page(&Ended { frame: visit.frame(), site: seat.site(), is_erased }, Forms::None, None))
        }
        Ok(Done::Made(made)) => {
            let (back, introspection_endpoint) = (visit.own_page(seat.site()), settings.issuer.route("introspect"));
            let page = SecretPage {
                frame: visit.frame(),
                made,
                back,
                introspection_endpoint,
                token_lifetime: in_words(settings.lifetimes.refresh_token),
            };
            Ok(visit.page(&page, Forms::None, None))
        }
        Err(problem) if problem.slug == "expired" => Err(problem),
        Err(problem) => visit.overview(&seat, Some(&problem)).await,
    };
    visit.as_owner(query.get("me"), acting).await
}
