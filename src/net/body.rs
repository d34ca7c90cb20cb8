//! Reading and decompressing a body within bounded memory.

use std::sync::Arc;

use reqwest::Response;
use reqwest::header::TRANSFER_ENCODING;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::FetchError;
use super::coding::Coding;

/// Nearly every homepage is smaller.
pub const SMALL_BODY: usize = 256 * 1024;
/// A body that grows past a size needs one of that size's places. So memory is bounded, and pages that stall
/// hold up none that is smaller.
const TIERS: [(usize, usize); 2] = [(SMALL_BODY, 64), (1 << 20, 16)];
const MOST_DECODERS: usize = 4;

/// Decoded bytes, which count against the limits for as long as they live.
pub struct Body {
    bytes: Vec<u8>,
    _slot: OwnedSemaphorePermit,
    places: Vec<OwnedSemaphorePermit>,
}

impl AsRef<[u8]> for Body {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

pub struct BodyLimits {
    tiers: [(usize, Arc<Semaphore>); 2],
    decoders: Arc<Semaphore>,
}

impl Default for BodyLimits {
    fn default() -> Self {
        Self {
            tiers: TIERS.map(|(size, places)| (size, Arc::new(Semaphore::new(places)))),
            decoders: Arc::new(Semaphore::new(MOST_DECODERS)),
        }
    }
}

impl BodyLimits {
    pub async fn read(
        &self,
        mut response: Response,
        codings: &str,
        limit: usize,
        slot: OwnedSemaphorePermit,
    ) -> Result<Body, FetchError> {
        if response.content_length().is_some_and(|length| length > limit as u64) {
            return Err(FetchError::TooLarge(limit));
        }
        let mut body = Body { bytes: Vec::new(), _slot: slot, places: Vec::new() };
        // Where only the end of the connection ends the body, many servers hang up without TLS's farewell.
        let is_unframed = response.content_length().is_none() && !response.headers().contains_key(TRANSFER_ENCODING);
        while let Some(chunk) =
            response.chunk().await.or_else(|error| if is_unframed { Ok(None) } else { Err(error) })?
        {
            let length = body.bytes.len() + chunk.len();
            if length > limit {
                return Err(FetchError::TooLarge(limit));
            }
            self.let_grow(&mut body, length).await?;
            body.bytes.extend_from_slice(&chunk);
        }
        for coding in Coding::list(codings)?.into_iter().rev() {
            let packed = Arc::new(std::mem::take(&mut body.bytes));
            body.bytes = match self.decode(coding, packed.clone(), limit.min(SMALL_BODY)).await {
                Err(FetchError::TooLarge(_)) if limit > SMALL_BODY => {
                    self.let_grow(&mut body, limit).await?;
                    self.decode(coding, packed, limit).await?
                }
                small => small?,
            };
        }
        Ok(body)
    }

    async fn let_grow(&self, body: &mut Body, length: usize) -> Result<(), FetchError> {
        for (_, places) in self.tiers.iter().skip(body.places.len()).filter(|(size, _)| length > *size) {
            body.places.push(places.clone().acquire_owned().await.map_err(|_| FetchError::Busy)?);
        }
        Ok(())
    }

    async fn decode(&self, coding: Coding, packed: Arc<Vec<u8>>, limit: usize) -> Result<Vec<u8>, FetchError> {
        let permit = self.decoders.clone().acquire_owned().await.map_err(|_| FetchError::Busy)?;
        let decoding = tokio::task::spawn_blocking(move || {
            let _turn = permit;
            coding.decode(&packed, limit)
        });
        decoding.await.map_err(|_| FetchError::BadEncoding)?
    }
}
