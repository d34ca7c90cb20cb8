//! Portier's normalization API.

use std::time::Duration;

use actix_web::http::header::{ContentType, RETRY_AFTER};
use actix_web::web::Payload;
use actix_web::{HttpRequest, HttpResponse};
use futures_util::TryStreamExt;
use tokio::sync::Semaphore;

use super::api::for_any_origin;
use super::body::{self, BadBody};
use crate::values::normalization::LineNormalizer;

const LARGEST_LIST: usize = 16 << 20;
const SHORT_LIST: usize = 64 * 1024;
const PATIENCE: Duration = Duration::from_secs(60);

/// The status comes first and depends on the last byte, so a whole answer is held in memory.
static LONG_LISTS: Semaphore = Semaphore::const_new(2);

pub async fn lines(request: HttpRequest, payload: Payload) -> HttpResponse {
    let normalizing = async {
        let is_short = body::check_length(&request, LARGEST_LIST)?.is_some_and(|length| length <= SHORT_LIST);
        let _turn = match is_short {
            true => None,
            false => match tokio::time::timeout(body::PATIENCE, LONG_LISTS.acquire()).await {
                Ok(turn) => Some(turn),
                Err(_) => return Ok(None),
            },
        };
        tokio::time::timeout(PATIENCE, normalize(payload)).await.map_err(|_| BadBody::TooSlow)?.map(Some)
    };
    let (mut response, text) = match normalizing.await {
        Ok(Some(list)) => (for_any_origin(200), list),
        Ok(None) => (
            for_any_origin(503).insert_header((RETRY_AFTER, 5)).take(),
            "Too many long lists at once. Try again shortly.\n".into(),
        ),
        Err(bad) => (for_any_origin(bad.status()), format!("Refused: {bad}. Send the list in smaller parts.\n")),
    };
    response.insert_header(ContentType::plaintext()).body(text)
}

async fn normalize(mut payload: Payload) -> Result<String, BadBody> {
    let (mut normalizer, mut output, mut length) = (LineNormalizer::default(), String::new(), 0);
    while let Some(chunk) = payload.try_next().await.map_err(|_| BadBody::Malformed)? {
        length += chunk.len();
        if length > LARGEST_LIST {
            return Err(BadBody::TooLarge(LARGEST_LIST));
        }
        for piece in chunk.chunks(SHORT_LIST) {
            normalizer.feed(piece, &mut output);
            // Other requests share this thread.
            tokio::task::yield_now().await;
        }
    }
    normalizer.finish(&mut output);
    Ok(output)
}
