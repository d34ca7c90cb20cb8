//! The fuzz target of compressed bodies.

use super::coding::Coding;

const LIMIT: usize = 4_096;

/// The first line is the `Content-Encoding`, and the rest is the body.
pub fn compression(input: &[u8]) {
    let mut parts = input.splitn(2, |&byte| byte == b'\n');
    let (header, body) = (String::from_utf8_lossy(parts.next().unwrap_or_default()), parts.next().unwrap_or_default());
    for coding in Coding::list(&header).unwrap_or_default() {
        assert!(coding.decode(body, LIMIT).unwrap_or_default().len() <= LIMIT);
    }
}
