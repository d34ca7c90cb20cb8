//! What `static/passkeys.js` calls.

use actix_web::HttpResponse;
use actix_web::web::Payload;
use serde_json::{Value, json};

use super::page::status;
use super::visit::Visit;
use crate::signin::{ProvenIdentity, Refusal, Warrant};
use crate::values::{Params, Problem};

pub async fn ceremony(visit: Visit, payload: Payload) -> HttpResponse {
    match async { perform(&visit, &visit.form(payload).await?).await }.await {
        Ok(answer) => HttpResponse::Ok().json(answer),
        Err(problem) => HttpResponse::build(status(problem.status))
            .json(json!({ "problem": problem.slug, "message": format!("{} {}", problem.cause, problem.cure) })),
    }
}

async fn perform(visit: &Visit, form: &Params) -> Result<Value, Problem> {
    let (signin, visitor) = (&visit.app.authorizer.signin, &visit.visitor);
    match (form.get("step"), form.get("credential")) {
        (Some("passkey"), _) => signin.ask_for_passkey(visitor),
        (_, None) => signin.offer_passkey(&adder(visit, form).await?.0, visitor).await,
        (_, Some(credential)) => {
            let ((identity, warrant), ceremony) = (adder(visit, form).await?, form.get("ceremony").unwrap_or_default());
            signin.add_passkey(&identity, &warrant, ceremony, credential, visitor).await.map(|()| json!({}))
        }
    }
}

/// Somebody at the consent page, or at their own.
async fn adder(visit: &Visit, form: &Params) -> Result<(ProvenIdentity, Warrant), Problem> {
    match form.get("proof") {
        Some(proof) => visit.app.authorizer.proven_identity(proof, &visit.visitor).await,
        None => {
            let seat = visit.app.owners.seat(form.get("site"), &visit.visitor).await?.ok_or(Refusal::ProofTooOld)?;
            Ok((seat.identity?, Warrant::Session(seat.session.secret_hash)))
        }
    }
}
