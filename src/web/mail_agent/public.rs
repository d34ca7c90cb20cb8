//! What anybody may ask of an agent.

use actix_web::HttpResponse;
use actix_web::http::Method;
use actix_web::http::header::{CACHE_CONTROL, HeaderValue};
use actix_web::web::Payload;

use super::{Call, Response, done, list, text};
use crate::mailhttps::LARGEST_PROFILE;
use crate::mailhttps::agent::{LARGEST_CONTACT, Refusal};

/// One client discards the file without a `max-age`, and keeps one cache for all domains.
pub async fn mail_txt(call: Call) -> Response {
    let mut response = text(call.agent.host.clone());
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("max-age=0"));
    Ok(response)
}

pub async fn domain(call: Call) -> Response {
    call.agent
        .serves(&call.part("domain").unwrap_or_default())
        .then_some(())
        .map(done)
        .ok_or_else(|| Refusal::no_such("domain"))
}

pub async fn address(call: Call) -> Response {
    call.agent.profile(&call.address()?).await.map(drop).map(done)
}

pub async fn check_name(call: Call) -> Response {
    call.agent.check_name(&call.address()?).await.map(done)
}

pub async fn sign_up(call: Call, payload: Payload) -> Response {
    call.agent.sign_up(&call.address()?, &call.body(payload, LARGEST_PROFILE).await?, &call.caller()).await.map(done)
}

pub async fn profile(call: Call) -> Response {
    call.agent.profile(&call.address()?).await.map(text)
}

pub async fn image(call: Call) -> Response {
    let (media_type, image) = call.agent.image(&call.address()?).await?;
    Ok(HttpResponse::Ok().content_type(media_type).body(image))
}

pub async fn link(call: Call) -> Response {
    call.agent.look_up_link(&call.address()?, call.link()?).await.map(done)
}

pub async fn notify(call: Call, payload: Payload) -> Response {
    call.agent
        .notify(&call.address()?, call.link()?, &call.body(payload, LARGEST_CONTACT).await?, &call.caller())
        .await
        .map(done)
}

pub async fn broadcasts(call: Call) -> Response {
    call.agent.broadcasts(&call.address()?, call.part("stream").as_deref()).await.map(list)
}

pub async fn private_messages(call: Call) -> Response {
    call.agent
        .private_messages(&call.address()?, call.link()?, call.part("stream").as_deref(), &call.caller())
        .await
        .map(list)
}

pub async fn message(call: Call) -> Response {
    let link = call.part("link").map(|_| call.link()).transpose()?;
    let is_taking = call.visit.request.method() == Method::GET;
    call.agent.message(&call.address()?, link, &call.id(), &call.caller(), is_taking).await.map(super::message)
}
