use std::error::Error;
use std::io;

use rustls::CertificateError;

use super::{DnsError, MOST_REDIRECTS};

/// Why a URL gave no body. Each text completes "We could not load it: …".
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FetchError {
    #[error("DNS has no address for its host")]
    NoSuchHost,
    #[error("its host could not be looked up, because {0}")]
    Dns(DnsError),
    #[error("its host has no public address")]
    PrivateAddress,
    #[error("its server takes no HTTPS connection")]
    NoConnection,
    #[error("its server broke off, or did not answer in HTTP")]
    Broken,
    #[error("its certificate {0}")]
    Certificate(&'static str),
    #[error("it did not arrive in time")]
    Timeout,
    #[error("it redirects to plain HTTP, and is not served on HTTPS")]
    InsecureRedirect,
    #[error("it redirects more than {MOST_REDIRECTS} times")]
    TooManyRedirects,
    #[error("it redirects to something that is no web address")]
    BadRedirect,
    #[error("its server answered with status {0}")]
    Status(u16),
    #[error("it is larger than {} KiB", .0 / 1024)]
    TooLarge(usize),
    #[error("its Content-Encoding is unknown, or its compressed data is damaged")]
    BadEncoding,
    #[error("this server is loading too many pages at once")]
    Busy,
}

impl FetchError {
    /// Whether the same request may well succeed a little later.
    pub fn is_passing(&self) -> bool {
        matches!(
            self,
            Self::Dns(_)
                | Self::NoConnection
                | Self::Broken
                | Self::Timeout
                | Self::Busy
                | Self::Status(408 | 429 | 500..)
        )
    }
}

impl From<reqwest::Error> for FetchError {
    fn from(error: reqwest::Error) -> Self {
        for cause in causes(&error) {
            if let Some(ours) = cause.downcast_ref::<Self>() {
                return ours.clone();
            }
            if let Some(rustls::Error::InvalidCertificate(flaw)) = cause.downcast_ref() {
                return Self::Certificate(describe(flaw));
            }
        }
        if error.is_connect() { Self::NoConnection } else { Self::Broken }
    }
}

/// An error and all that led to it, also those that `io::Error` wraps and its `source` skips.
pub fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&cause| match cause.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
        Some(wrapped) => Some(wrapped),
        None => cause.source(),
    })
}

fn describe(flaw: &CertificateError) -> &'static str {
    use CertificateError::*;
    match flaw {
        Expired | ExpiredContext { .. } => "has expired",
        NotValidYet | NotValidYetContext { .. } => "is not valid yet",
        NotValidForName | NotValidForNameContext { .. } => "is for another host",
        UnknownIssuer => "is not from a trusted authority, or comes without its intermediate certificates",
        _ => "is not valid",
    }
}
