//! Portier's normalization API.

use std::time::Duration;

use actix_web::http::header::ContentType;
use actix_web::web::Payload;
use actix_web::{HttpRequest, HttpResponse};
use tokio::sync::Semaphore;

use super::api::for_any_origin;
use super::body::{self, BadBody};
use crate::values::normalization::LineNormalizer;

const LARGEST_LIST: usize = 16 << 20;
const SHORT_LIST: usize = 256 * 1024;
const PATIENCE: Duration = Duration::from_secs(60);

/// The status comes first and depends on the last byte, so a whole answer is held in memory.
static LONG_LISTS: Semaphore = Semaphore::const_new(4);

pub async fn lines(request: HttpRequest, payload: Payload) -> HttpResponse {
    let normalizing = tokio::time::timeout(PATIENCE, normalize(&request, payload));
    let (mut response, text) = match normalizing.await.unwrap_or(Err(BadBody::TooSlow)) {
        Ok(list) => (for_any_origin(200), list),
        Err(bad) => (for_any_origin(bad.status()), format!("Refused: {bad}. Send the list in smaller parts.\n")),
    };
    response.insert_header(ContentType::plaintext()).body(text)
}

async fn normalize(request: &HttpRequest, mut payload: Payload) -> Result<String, BadBody> {
    body::check_length(request, LARGEST_LIST)?;
    let (mut normalizer, mut output, mut length, mut turn) = (LineNormalizer::default(), String::new(), 0, None);
    while let Some(chunk) = body::next_chunk(&mut payload).await? {
        length += chunk.len();
        if length > LARGEST_LIST {
            return Err(BadBody::TooLarge(LARGEST_LIST));
        }
        if length > SHORT_LIST && turn.is_none() {
            turn = LONG_LISTS.acquire().await.ok();
        }
        for piece in chunk.chunks(64 * 1024) {
            normalizer.feed(piece, &mut output);
            // Other requests share this thread.
            tokio::task::yield_now().await;
        }
    }
    normalizer.finish(&mut output);
    Ok(output)
}
