//! Following redirects by hand, so that each hop passes the guard and leaves a record.

use std::time::Duration;

use cookie_store::{CookieStore, RawCookie};
use reqwest::Method;
use reqwest::header::{ACCEPT, COOKIE};
use tokio::time::Instant;
use url::Url;

use super::fetcher::on_https;
use super::{Body, FetchError, Fetcher, Reply};

/// For all of one piece of work: DNS, redirects, body and parsing.
pub const DEADLINE: Duration = Duration::from_secs(10);
pub const MOST_REDIRECTS: usize = 5;

#[derive(Clone, Debug)]
pub struct Hop {
    pub kind: HopKind,
    pub to: Url,
    /// The redirect named `http://`, and `to` is its HTTPS twin.
    pub upgraded: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HopKind {
    Status(u16),
    MetaRefresh,
}

impl Hop {
    pub fn is_permanent(&self) -> bool {
        matches!(self.kind, HopKind::Status(301 | 308))
    }
}

/// One chain of redirects. Its cookies live as long as it does.
pub struct Walk<'a> {
    fetcher: &'a Fetcher,
    accept: &'static str,
    deadline: Instant,
    start: Url,
    hops: Vec<Hop>,
    cookies: CookieStore,
}

impl Fetcher {
    pub fn walk(&self, start: &Url, accept: &'static str, deadline: Instant) -> Walk<'_> {
        Walk {
            fetcher: self,
            accept,
            deadline,
            start: on_https(start),
            hops: Vec::new(),
            cookies: CookieStore::default(),
        }
    }

    /// The body of a document that may be reached through redirects, and must come with a 2xx status.
    pub async fn document(
        &self,
        url: &Url,
        accept: &'static str,
        limit: usize,
        deadline: Instant,
    ) -> Result<Body, FetchError> {
        self.walk(url, accept, deadline).arrive().await?.successful()?.body(limit).await
    }
}

/// The deadline of one step, where another can be tried if it stalls.
pub fn step_deadline(deadline: Instant) -> Instant {
    deadline.min(Instant::now() + Duration::from_secs(4))
}

impl Walk<'_> {
    pub fn start(&self) -> &Url {
        &self.start
    }

    pub fn hops(&self) -> &[Hop] {
        &self.hops
    }

    /// The URL that was or will be asked last.
    pub fn position(&self) -> &Url {
        self.hops.last().map_or(&self.start, |hop| &hop.to)
    }

    /// Goes on to the first answer that is no redirect.
    pub async fn arrive(&mut self) -> Result<Reply, FetchError> {
        loop {
            let reply = match self.get().await {
                Err(FetchError::NoConnection) if self.hops.last().is_some_and(|hop| hop.upgraded) => {
                    Err(FetchError::InsecureRedirect)
                }
                other => other,
            }?;
            let location = reply.header("location").next();
            let (status @ (301..=303 | 307 | 308), Some(location)) = (reply.status(), location) else {
                return Ok(reply);
            };
            let target = self.position().join(&location).map_err(|_| FetchError::BadRedirect)?;
            self.redirect(HopKind::Status(status), &target)?;
        }
    }

    pub fn redirect(&mut self, kind: HopKind, target: &Url) -> Result<(), FetchError> {
        if !matches!(target.scheme(), "http" | "https") {
            return Err(FetchError::BadRedirect);
        }
        if self.hops.len() == MOST_REDIRECTS {
            return Err(if self.is_sent_back_to_http() {
                FetchError::InsecureRedirect
            } else {
                FetchError::TooManyRedirects
            });
        }
        self.hops.push(Hop { kind, to: on_https(target), upgraded: target.scheme() == "http" });
        Ok(())
    }

    /// Whether the chain circles only because we answer each `http://` with HTTPS.
    fn is_sent_back_to_http(&self) -> bool {
        let was_visited =
            |index: usize, url: &Url| *url == self.start || self.hops[..index].iter().any(|hop| hop.to == *url);
        self.hops.iter().enumerate().any(|(index, hop)| hop.upgraded && was_visited(index, &hop.to))
    }

    async fn get(&mut self) -> Result<Reply, FetchError> {
        let url = self.position().clone();
        let cookies: Vec<_> =
            self.cookies.get_request_values(&url).map(|(name, value)| format!("{name}={value}")).collect();
        let sending = self.fetcher.send(Method::GET, &url, self.deadline, |request| match cookies.is_empty() {
            true => request.header(ACCEPT, self.accept),
            false => request.header(ACCEPT, self.accept).header(COOKIE, cookies.join("; ")),
        });
        let reply = sending.await?;
        let set = reply.header("set-cookie").filter_map(|line| RawCookie::parse(line).ok());
        self.cookies.store_response_cookies(set, &url);
        Ok(reply)
    }
}
