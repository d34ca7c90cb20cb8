//! A message's `message-*` headers. They are signed, so they are kept byte for byte.

use std::collections::BTreeMap;

use super::attributes::Attributes;
use crate::store::Reader;
use crate::values::Digest;

/// What the HTTP server always takes, so that an envelope does not pass or fail by how it was split into packets.
const LARGEST: usize = 128 * 1024;
const REQUIRED: [&str; 4] = ["message-id", "message-headers", "message-checksum", "message-signature"];

#[derive(Debug, PartialEq)]
pub struct Envelope {
    pub(super) id: String,
    /// Under lower-case names, with one character for each byte of a value.
    pub(super) headers: BTreeMap<String, String>,
    /// None for a broadcast.
    pub(super) readers: Vec<Reader>,
    pub(super) stream: Option<String>,
    pub(super) is_pinned: bool,
}

impl Envelope {
    /// Picks the envelope out of a request's headers.
    pub fn parse<'a>(request: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Result<Self, String> {
        let mut headers = BTreeMap::new();
        for (name, value) in request.into_iter().map(|(name, value)| (name.to_ascii_lowercase(), value)) {
            if name.starts_with("message-") && headers.insert(name.clone(), value).is_some() {
                return Err(format!("it has {name} twice"));
            }
        }
        if headers.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() > LARGEST {
            return Err(format!("its headers are larger than {} KiB. Write to fewer readers at once", LARGEST / 1024));
        }
        let text = |name: &str| headers.get(name).map(|value| String::from_utf8_lossy(value).trim().to_owned());
        if let Some(name) = REQUIRED.iter().find(|name| text(name).is_none_or(|value| value.is_empty())) {
            return Err(format!("it has no {name} header"));
        }
        let id = text("message-id")
            .filter(|id| Self::is_id(id))
            .ok_or("its message-id is not 32 to 128 letters, digits and dashes")?;
        // A list that cannot be read must never make a broadcast of a private message.
        let readers = text("message-access").map(|access| {
            parse_access(&access).ok_or("each group of its message-access needs a link and a fingerprint in hex")
        });
        Ok(Self {
            id,
            readers: readers.transpose()?.unwrap_or_default(),
            stream: text("message-stream").filter(|stream| !stream.is_empty()),
            is_pinned: text("message-pinned").is_some_and(|value| value.eq_ignore_ascii_case("yes")),
            headers: headers
                .iter()
                .map(|(name, value)| (name.clone(), encoding_rs::mem::decode_latin1(value).into_owned()))
                .collect(),
        })
    }

    /// The spec says hex, and one client gives attachments a UUID.
    pub fn is_id(id: &str) -> bool {
        (32..=128).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    }

    /// Stored headers as they were uploaded.
    pub fn restore(headers: &BTreeMap<String, String>) -> impl Iterator<Item = (&str, Vec<u8>)> {
        headers.iter().map(|(name, value)| (name.as_str(), encoding_rs::mem::encode_latin1_lossy(value).into_owned()))
    }
}

fn parse_access(access: &str) -> Option<Vec<Reader>> {
    let digest = |group, name| Digest::from_hex(Attributes(group).get(name)?);
    let groups = access.split(',').filter(|group| !group.trim().is_empty());
    groups
        .map(|group| digest(group, "link").zip(digest(group, "fingerprint")))
        .collect::<Option<Vec<_>>>()
        .filter(|readers| !readers.is_empty())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn parse(more: &[(&str, &[u8])]) -> Result<Envelope, String> {
        let required = REQUIRED.map(|name| (name, &b"0123456789abcdef0123456789ABCDEF"[..]));
        Envelope::parse(required.into_iter().chain(more.iter().copied()))
    }

    #[test]
    fn an_envelope_past_the_limit_is_refused() {
        assert!(parse(&[("message-encryption", &[b'x'; LARGEST - 1024])]).is_ok());
        assert!(parse(&[("message-encryption", &[b'x'; LARGEST])]).is_err());
    }

    proptest! {
        #![proptest_config(crate::values::seeded())]

        #[test]
        fn values_come_back_byte_for_byte_and_other_headers_do_not(value: Vec<u8>) {
            let envelope = parse(&[("Message-Encryption", &value), ("Set-Cookie", b"a=b")]).unwrap();
            let restored: BTreeMap<_, _> = Envelope::restore(&envelope.headers).collect();
            prop_assert_eq!((restored.len(), &restored["message-encryption"]), (5, &value));
        }

        #[test]
        fn every_reader_is_read_and_no_access_list_makes_a_broadcast(groups: Vec<([u8; 32], [u8; 32])>, junk in "[a-z=;, ]{0,20}") {
            let written = groups.iter().map(|(link, key)| format!("Link={}; fingerprint={}; value=AA==;", hex::encode_upper(link), hex::encode(key)));
            let readers = parse(&[("message-access", written.collect::<Vec<_>>().join(", ").as_bytes())]).map(|envelope| envelope.readers);
            let expected: Vec<Reader> = groups.iter().map(|&(link, key)| (link.into(), key.into())).collect();
            prop_assert_eq!(readers.ok(), Some(expected).filter(|readers| !readers.is_empty()));
            prop_assert!(parse(&[("message-access", junk.as_bytes())]).is_err());
        }
    }
}
