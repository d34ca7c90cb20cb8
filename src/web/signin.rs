//! The routes of a sign-in. Each form posts to a URL that shows its page again on GET.

use actix_web::HttpResponse;
use actix_web::web::{Path, Payload};

use super::visit::Visit;

pub async fn begin(visit: Visit) -> HttpResponse {
    visit.step(visit.app.authorizer.begin(&visit.query(), &visit.visitor).await)
}

/// The forms that come before anything is stored.
pub async fn answer_offer(visit: Visit, payload: Payload) -> HttpResponse {
    let (authorizer, visitor) = (&visit.app.authorizer, &visit.visitor);
    let step = async {
        let form = visit.form(payload).await?;
        match form.get("step") {
            Some("passkey") => authorizer.use_passkey(&visit.query(), &form, visitor).await,
            Some("delegate") => authorizer.delegate(&visit.query(), visitor).await,
            Some("consent") => authorizer.decide_remembered(&form, visitor).await,
            _ => authorizer.send_code(&form, visitor).await,
        }
    };
    visit.step(step.await)
}

pub async fn resume(visit: Visit, id: Path<String>) -> HttpResponse {
    visit.step(visit.app.authorizer.resume(&id, visit.query().get("link"), &visit.visitor).await)
}

pub async fn answer_challenge(visit: Visit, id: Path<String>, payload: Payload) -> HttpResponse {
    let (authorizer, visitor) = (&visit.app.authorizer, &visit.visitor);
    let step = async {
        let form = visit.form(payload).await?;
        match form.get("step") {
            Some("resend") => authorizer.resend(&id, visitor).await,
            Some("consent") => authorizer.decide(&id, &form, visitor).await,
            _ => authorizer.enter_code(&id, &form, visitor).await,
        }
    };
    visit.step(step.await)
}

pub async fn come_back(visit: Visit) -> HttpResponse {
    visit.step(visit.app.authorizer.come_back(&visit.query(), &visit.visitor).await)
}
