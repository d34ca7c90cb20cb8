//! Reading and decompressing a body within bounded memory.

use std::io::Read;
use std::sync::Arc;

use flate2::read::{DeflateDecoder, GzDecoder, ZlibDecoder};
use reqwest::Response;
use reqwest::header::TRANSFER_ENCODING;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::FetchError;

pub const ENCODINGS: &str = "gzip, deflate, br, zstd";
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

#[derive(Clone, Copy)]
enum Coding {
    Gzip,
    Deflate,
    Brotli,
    Zstd,
}

impl Coding {
    /// As in a browser, a name that is no compression (`identity`, `utf-8`) is passed over.
    fn list(header: &str) -> Result<Vec<Self>, FetchError> {
        let known = |name: &str| match name.trim().to_ascii_lowercase().as_str() {
            "gzip" | "x-gzip" => Some(Self::Gzip),
            "deflate" => Some(Self::Deflate),
            "br" => Some(Self::Brotli),
            "zstd" => Some(Self::Zstd),
            _ => None,
        };
        let codings: Vec<_> = header.split(',').filter_map(known).collect();
        if codings.len() > 2 { Err(FetchError::BadEncoding) } else { Ok(codings) }
    }

    fn decode(self, packed: &[u8], limit: usize) -> Result<Vec<u8>, FetchError> {
        let is_zlib = matches!(*packed, [first, second, ..] if first & 0x0f == 8 && u16::from_be_bytes([first, second]) % 31 == 0);
        let reader: Box<dyn Read> = match self {
            _ if packed.is_empty() => return Ok(Vec::new()),
            Self::Gzip => Box::new(GzDecoder::new(packed)),
            Self::Deflate if is_zlib => Box::new(ZlibDecoder::new(packed)),
            // Some servers leave out the zlib wrapper, and browsers accept that.
            Self::Deflate => Box::new(DeflateDecoder::new(packed)),
            // This header opens brotli's large-window variant, which is not HTTP's and may claim 1 GiB.
            Self::Brotli if packed[0] & 0x7f == 0x11 => return Err(FetchError::BadEncoding),
            Self::Brotli => Box::new(brotli_decompressor::Decompressor::new(packed, 4096)),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed).map_err(|_| FetchError::BadEncoding)?;
                // RFC 9659 allows HTTP a window of 8 MiB.
                decoder.window_log_max(23).map_err(|_| FetchError::BadEncoding)?;
                Box::new(decoder)
            }
        };
        let mut bytes = Vec::new();
        reader.take(limit as u64 + 1).read_to_end(&mut bytes).map_err(|_| FetchError::BadEncoding)?;
        if bytes.len() > limit { Err(FetchError::TooLarge(limit)) } else { Ok(bytes) }
    }
}
