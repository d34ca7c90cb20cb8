//! The fuzz target of Mail/HTTPS's formats.

use super::profile::MailProfile;
use super::{Envelope, mail_txt, sotn};
use crate::values::SiteUrl;
use crate::values::fuzz::stable;

/// Each format is made of lines, so one input serves as all of them.
pub fn formats(input: &[u8]) {
    if let Ok(hosts) = mail_txt::parse(input) {
        assert_eq!(mail_txt::parse(hosts.join("\n").as_bytes()), Ok(hosts));
    }
    for site in MailProfile::parse_draft(input).iter().flat_map(MailProfile::websites) {
        assert_eq!(stable(site.as_str(), SiteUrl::parse), Some(site));
    }
    let headers = input.split(|&byte| byte == b'\n').filter_map(|line| {
        let (name, value) = line.split_at(line.iter().position(|&byte| byte == b':')?);
        Some((str::from_utf8(name).ok()?, &value[1..]))
    });
    if let Ok(envelope) = Envelope::parse(headers) {
        assert_eq!(envelope.readers.is_empty(), !envelope.headers.contains_key("message-access"));
        let stored: Vec<_> = Envelope::restore(&envelope.headers).collect();
        assert_eq!(Envelope::parse(stored.iter().map(|(name, value)| (*name, &value[..]))).as_ref(), Ok(&envelope));
    }
    for line in String::from_utf8_lossy(input).lines() {
        assert!(sotn::verify(line, "auth.test").is_err(), "{line:?} passes, and nobody has signed it");
    }
}
