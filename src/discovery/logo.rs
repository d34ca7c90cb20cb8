use tokio::time::Instant;
use url::Url;

use crate::net::{DEADLINE, Fetcher, SMALL_BODY};
use crate::values::image_type;

/// An app's logo and its media type. We fetch it, so that no page of ours loads anything from elsewhere.
pub async fn fetch_logo(fetcher: &Fetcher, url: &Url) -> Option<(&'static str, Vec<u8>)> {
    let reply = fetcher.walk(url, "image/*", Instant::now() + DEADLINE).arrive().await.ok()?.successful().ok()?;
    let says_svg = reply.media_type().is_some_and(|said| said.essence_str() == "image/svg+xml");
    let body = reply.body(4 * SMALL_BODY).await.ok()?;
    let media_type = image_type(body.as_ref()).or(says_svg.then_some("image/svg+xml"))?;
    Some((media_type, body.as_ref().to_vec()))
}
