//! `Content-Encoding`.

use std::io::Read;

use flate2::read::{DeflateDecoder, GzDecoder, ZlibDecoder};

use super::FetchError;

pub const ENCODINGS: &str = "gzip, deflate, br, zstd";

#[derive(Clone, Copy)]
pub enum Coding {
    Gzip,
    Deflate,
    Brotli,
    Zstd,
}

impl Coding {
    /// As in a browser, a name that is no compression (`identity`, `utf-8`) is passed over.
    pub fn list(header: &str) -> Result<Vec<Self>, FetchError> {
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

    pub fn decode(self, packed: &[u8], limit: usize) -> Result<Vec<u8>, FetchError> {
        // RFC 1950 §2.2.
        let is_zlib =
            packed.first_chunk().is_some_and(|&head| head[0] & 0x0f == 8 && u16::from_be_bytes(head) % 31 == 0);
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
