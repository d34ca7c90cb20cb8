//! One guarded request.

use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;
use mime::Mime;
use reqwest::header::{ACCEPT_ENCODING, CONTENT_ENCODING, CONTENT_TYPE, HeaderMap};
use reqwest::redirect::Policy;
use reqwest::tls::TlsInfo;
use reqwest::{Method, RequestBuilder, Response};
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::pki_types::CertificateDer;
use rustls::{ClientConfig, RootCertStore};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout_at};
use url::{Host, Url};

use super::body::{Body, BodyLimits};
use super::coding::ENCODINGS;
use super::guard::Guard;
use super::{Dns, FetchError};
use crate::metrics::METRICS;
use crate::values::Issuer;

/// A stalled request costs a socket and little memory, so many may wait before others are turned away.
const MOST_IN_FLIGHT: usize = 400;

pub struct Fetcher {
    client: reqwest::Client,
    guard: Guard,
    is_https_only: bool,
    slots: Arc<Semaphore>,
    body_limits: Arc<BodyLimits>,
}

impl Fetcher {
    pub fn new(
        issuer: &Issuer,
        dns: Arc<dyn Dns>,
        allowed_networks: &[IpNet],
        extra_roots: &[CertificateDer<'static>],
    ) -> Result<Self, Box<dyn std::error::Error>> {
        Self::build(issuer, dns, allowed_networks, extra_roots, true)
    }

    /// For the operator's own public URL and no other. It may be on any network, and on plain HTTP if on loopback.
    pub fn for_own_url(
        issuer: &Issuer,
        dns: Arc<dyn Dns>,
        extra_roots: &[CertificateDer<'static>],
    ) -> Result<Self, Box<dyn std::error::Error>> {
        Self::build(
            issuer,
            dns,
            &["0.0.0.0/0".parse()?, "::/0".parse()?],
            extra_roots,
            issuer.url().scheme() == "https",
        )
    }

    #[expect(clippy::disallowed_methods, reason = "this is the one guarded client")]
    fn build(
        issuer: &Issuer,
        dns: Arc<dyn Dns>,
        allowed_networks: &[IpNet],
        extra_roots: &[CertificateDer<'static>],
        is_https_only: bool,
    ) -> Result<Self, Box<dyn std::error::Error>> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        roots.add_parsable_certificates(extra_roots.iter().cloned());
        if roots.is_empty() {
            tracing::warn!("no certificate authority is trusted: install the system's ca-certificates package");
        }
        let builder =
            ClientConfig::builder_with_provider(default_provider().into()).with_safe_default_protocol_versions()?;
        let mut tls = builder.with_root_certificates(roots).with_no_client_auth();
        // A resumed session would skip the check of a certificate that has since expired.
        tls.resumption = rustls::client::Resumption::disabled();

        let guard = Guard { dns, allowed_networks: allowed_networks.into() };
        let client = reqwest::Client::builder()
            .tls_backend_preconfigured(tls)
            .tls_info(true)
            .https_only(is_https_only)
            .no_proxy()
            .redirect(Policy::none())
            .dns_resolver(guard.clone())
            // Sloppy headers that browsers put up with.
            .http1_allow_obsolete_multiline_headers_in_responses(true)
            .http1_allow_spaces_after_header_name_in_responses(true)
            .http1_ignore_invalid_headers_in_responses(true)
            .http1_max_headers(400)
            .pool_idle_timeout(Duration::from_secs(2))
            .user_agent(format!("homevouch/{} (+{issuer})", env!("CARGO_PKG_VERSION")))
            .build()?;
        Ok(Self {
            client,
            guard,
            is_https_only,
            slots: Arc::new(Semaphore::new(MOST_IN_FLIGHT)),
            body_limits: Arc::default(),
        })
    }

    /// Sends one request, which `complete` gives its headers and body, and follows no redirect.
    pub async fn send(
        &self,
        method: Method,
        url: &Url,
        deadline: Instant,
        complete: impl FnOnce(RequestBuilder) -> RequestBuilder,
    ) -> Result<Reply, FetchError> {
        // The client does not ask its resolver about an IP literal.
        match url.host() {
            Some(Host::Ipv4(ip)) if !self.guard.allows(ip.into()) => return Err(FetchError::PrivateAddress),
            Some(Host::Ipv6(ip)) if !self.guard.allows(ip.into()) => return Err(FetchError::PrivateAddress),
            _ => {}
        }
        let slot = self.slots.clone().try_acquire_owned().map_err(|_| FetchError::Busy)?;
        let (url, started) = (if self.is_https_only { on_https(url) } else { url.clone() }, Instant::now());
        let request = complete(self.client.request(method, url).header(ACCEPT_ENCODING, ENCODINGS));
        let answer = timeout_at(deadline, request.send()).await;
        let outcome = answer.as_ref().map_or("timeout", |sent| if sent.is_ok() { "answered" } else { "failed" });
        METRICS.time_fetch(outcome, started.elapsed());
        let response = answer.map_err(|_| FetchError::Timeout)??;
        Ok(Reply { response, deadline, slot, body_limits: self.body_limits.clone() })
    }
}

/// An answer whose body has not been read yet.
pub struct Reply {
    response: Response,
    deadline: Instant,
    slot: OwnedSemaphorePermit,
    body_limits: Arc<BodyLimits>,
}

impl Reply {
    pub fn status(&self) -> u16 {
        self.response.status().as_u16()
    }

    pub fn successful(self) -> Result<Self, FetchError> {
        if self.response.status().is_success() { Ok(self) } else { Err(FetchError::Status(self.status())) }
    }

    pub fn headers(&self) -> &HeaderMap {
        self.response.headers()
    }

    /// Every value of a header. Servers put raw UTF-8 there, and browsers read it.
    pub fn header(&self, name: &str) -> impl Iterator<Item = String> {
        self.headers().get_all(name).iter().map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned())
    }

    /// The last `Content-Type`, as in a browser.
    pub fn media_type(&self) -> Option<Mime> {
        media_type(&self.header(CONTENT_TYPE.as_str()).last()?)
    }

    /// The server's certificate, in DER.
    pub fn certificate(&self) -> Option<Vec<u8>> {
        self.response.extensions().get::<TlsInfo>()?.peer_certificate().map(<[u8]>::to_vec)
    }

    /// Gives up on the body after `patience`, if that comes before the deadline.
    pub fn impatient(self, patience: Duration) -> Self {
        Self { deadline: self.deadline.min(Instant::now() + patience), ..self }
    }

    /// The whole body, refused as soon as it passes `limit` bytes before or after decompression.
    pub async fn body(self, limit: usize) -> Result<Body, FetchError> {
        let codings = self.header(CONTENT_ENCODING.as_str()).collect::<Vec<_>>().join(",");
        let read = self.body_limits.read(self.response, &codings, limit, self.slot);
        timeout_at(self.deadline, read).await.map_err(|_| FetchError::Timeout)?
    }
}

/// Parameters that do not parse are left out.
pub fn media_type(header: &str) -> Option<Mime> {
    let tidy = header.split(';').map(str::trim).filter(|part| !part.is_empty()).collect::<Vec<_>>().join(";");
    tidy.parse().ok().or_else(|| tidy.split([';', ',']).next()?.parse().ok())
}

/// The URL as we ask for it: on HTTPS, with no fragment and no credentials.
pub(super) fn on_https(url: &Url) -> Url {
    let mut url = url.clone();
    url.set_fragment(None);
    // These fail only for a URL without a host, which the client then refuses.
    let _ = (url.set_scheme("https"), url.set_username(""), url.set_password(None));
    url
}
