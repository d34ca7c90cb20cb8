//! The fuzz target of compressed bodies, and of the headers that describe a body.

use super::coding::Coding;
use super::fetcher::media_type;

const LIMIT: usize = 4_096;

/// The first line is both the `Content-Encoding` and the `Content-Type`, and the rest is the body.
pub fn compression(input: &[u8]) {
    let mut parts = input.splitn(2, |&byte| byte == b'\n');
    let (header, body) = (String::from_utf8_lossy(parts.next().unwrap_or_default()), parts.next().unwrap_or_default());
    if let Some(found) = media_type(&header) {
        assert!(header.to_ascii_lowercase().contains(found.essence_str()), "{header:?} is read as {found}");
    }
    for coding in Coding::list(&header).unwrap_or_default() {
        assert!(coding.decode(body, LIMIT).unwrap_or_default().len() <= LIMIT);
    }
}
