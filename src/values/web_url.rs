//! What IndieAuth §3.2 and §3.3 ask of every identifying URL.

use url::{Host, Url};

use super::text::strip_prefix_in_any_case;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadUrl {
    #[error("it is not a URL")]
    Malformed,
    #[error("it does not start with https://")]
    Scheme,
    #[error("its scheme would make the browser run or open something, not go back to an app")]
    UnsafeScheme,
    #[error("it has a user name or password")]
    UserName,
    #[error("it has a port")]
    Port,
    #[error("it has a fragment (the part from #)")]
    Fragment,
    #[error("it has a query (the part from ?)")]
    Query,
    #[error("its path has a . or .. segment")]
    DotSegment,
    #[error("it has an IP address in place of a domain name")]
    IpAddress,
    #[error("it is longer than {0} bytes")]
    TooLong(usize),
}

pub const LONGEST_URL: usize = 2_000;

/// What follows `https://` or `http://`.
pub fn after_scheme(text: &str) -> Option<&str> {
    ["https://", "http://"].iter().find_map(|scheme| strip_prefix_in_any_case(text, scheme))
}

/// An http(s) URL, and whether its text spelled a port. `Url` hides default ports, empty
/// user names and dot segments, so those are read from the text.
pub fn parse(raw: &str) -> Result<(Url, bool), BadUrl> {
    if raw.len() > LONGEST_URL {
        return Err(BadUrl::TooLong(LONGEST_URL));
    }
    let rest = after_scheme(raw).ok_or(BadUrl::Scheme)?;
    if rest.contains('#') {
        return Err(BadUrl::Fragment);
    }
    let mut segments = rest.split('?').next().unwrap_or(rest).split('/');
    let authority = segments.next().unwrap_or_default();
    if authority.is_empty() || rest.contains(|c: char| c.is_control() || c == '\\') {
        return Err(BadUrl::Malformed);
    }
    if authority.contains('@') {
        return Err(BadUrl::UserName);
    }
    if segments.any(|segment| matches!(&*segment.trim_end().to_ascii_lowercase().replace("%2e", "."), "." | "..")) {
        return Err(BadUrl::DotSegment);
    }
    let url = Url::parse(raw).map_err(|_| BadUrl::Malformed)?;
    if url.as_str().len() > LONGEST_URL {
        return Err(BadUrl::TooLong(LONGEST_URL));
    }
    if url.domain().is_some_and(|domain| !is_host_name(domain.strip_suffix('.').unwrap_or(domain))) {
        return Err(BadUrl::Malformed);
    }
    let has_port = authority.rsplit(']').next().is_some_and(|end| end.contains(':'));
    Ok((url, has_port))
}

/// Whether DNS could hold this ASCII name.
pub fn is_host_name(name: &str) -> bool {
    let fits = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    name.len() <= 253 && name.split('.').all(|label| (1..=63).contains(&label.len()) && label.bytes().all(fits))
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost" || name.ends_with(".localhost"),
        Some(Host::Ipv4(ip)) => ip.is_loopback(),
        Some(Host::Ipv6(ip)) => ip.is_loopback(),
        None => false,
    }
}

/// The host, with the port if it is not the usual one.
pub fn authority(url: &Url) -> &str {
    &url[url::Position::BeforeHost..url::Position::AfterPort]
}

/// A domain name with at least one dot, in ASCII and lower case.
pub fn parse_domain(text: &str) -> Option<String> {
    let name = super::normalization::ascii_domain(text.get(..1_000).unwrap_or(text).trim_end_matches('.')).ok()?;
    (is_host_name(&name) && name.contains('.')).then_some(name)
}
