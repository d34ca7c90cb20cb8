//! What an account's owner may do.

use actix_web::web::Payload;

use super::{Call, Response, done, list};
use crate::mailhttps::agent::{LARGEST_CONTACT, LARGEST_IMAGE, Refusal};
use crate::mailhttps::{Envelope, LARGEST_PROFILE};
use crate::web::body;

pub async fn check(call: Call) -> Response {
    call.owner().await.map(drop).map(done)
}

pub async fn leave(call: Call) -> Response {
    call.agent.leave(&call.owner().await?).await.map(done)
}

pub async fn put_profile(call: Call, payload: Payload) -> Response {
    call.agent.update_profile(&call.owner().await?, &call.body(payload, LARGEST_PROFILE).await?).await.map(done)
}

pub async fn put_image(call: Call, payload: Payload) -> Response {
    call.agent.set_image(&call.owner().await?, Some(&call.body(payload, LARGEST_IMAGE).await?)).await.map(done)
}

pub async fn delete_image(call: Call) -> Response {
    call.agent.set_image(&call.owner().await?, None).await.map(done)
}

pub async fn links(call: Call) -> Response {
    call.agent.links(&call.owner().await?).await.map(list)
}

pub async fn put_link(call: Call, payload: Payload) -> Response {
    call.agent.put_link(&call.owner().await?, call.link()?, &call.body(payload, LARGEST_CONTACT).await?).await.map(done)
}

pub async fn delete_link(call: Call) -> Response {
    call.agent.delete_link(&call.owner().await?, call.link()?).await.map(done)
}

pub async fn notifications(call: Call) -> Response {
    call.agent.notifications(&call.owner().await?).await.map(list)
}

pub async fn messages(call: Call) -> Response {
    call.agent.own_messages(&call.owner().await?).await.map(list)
}

pub async fn upload(call: Call, mut payload: Payload) -> Response {
    let (owner, request) = (call.owner().await?, &call.visit.request);
    let envelope = Envelope::parse(request.headers().iter().map(|(name, value)| (name.as_str(), value.as_bytes())));
    let envelope = envelope.map_err(|why| Refusal::new(400, format!("The envelope is refused: {why}.")))?;
    let size = body::announced_length(request).ok_or_else(|| Refusal::new(411, "A message needs a Content-Length."))?;
    call.agent.upload(&owner, envelope, size, async || Ok(body::next_chunk(&mut payload).await?)).await.map(done)
}

pub async fn message(call: Call) -> Response {
    call.agent.own_message(&call.owner().await?, &call.id()).await.map(super::message)
}

pub async fn delete_message(call: Call) -> Response {
    call.agent.delete_message(&call.owner().await?, &call.id()).await.map(done)
}

pub async fn deliveries(call: Call) -> Response {
    call.agent.deliveries(&call.owner().await?, &call.id()).await.map(list)
}
