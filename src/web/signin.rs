//! The routes of a sign-in. Each form posts to a URL that shows its page again on GET.

use actix_web::HttpResponse;
use actix_web::web::{Path, Payload};

use super::visit::Visit;

pub async fn begin(visit: Visit) -> HttpResponse {
    visit.step(visit.app.authorizer.begin(&visit.query(), &visit.visitor).await)
}

pub async fn answer_offer(visit: Visit, payload: Payload) -> HttpResponse {
    let step = async {
        let form = visit.form(payload).await?;
        visit.app.authorizer.send_code(form.get("offer").unwrap_or_default(), &visit.visitor).await
    };
    visit.step(step.await)
}

pub async fn resume(visit: Visit, challenge: Path<String>) -> HttpResponse {
    visit.step(visit.app.authorizer.resume(&challenge, visit.query().get("link"), &visit.visitor).await)
}

pub async fn answer_challenge(visit: Visit, challenge: Path<String>, payload: Payload) -> HttpResponse {
    let (authorizer, visitor) = (&visit.app.authorizer, &visit.visitor);
    let step = async {
        let form = visit.form(payload).await?;
        match form.get("step") {
            Some("resend") => authorizer.resend(&challenge, visitor).await,
            Some("consent") => authorizer.decide(&challenge, &form, visitor).await,
            _ => authorizer.enter_code(&challenge, form.get("code").unwrap_or_default(), visitor).await,
        }
    };
    visit.step(step.await)
}
