//! Calling the public URL, to learn whether it leads here and what the server takes for the client's address.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;
use reqwest::Method;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;
use url::Url;

use super::Doctor;
use super::clock::Comparison;
use crate::clock::Timestamp;
use crate::keys::{Keys, Purpose};
use crate::net::{DEADLINE, FetchError, Fetcher, SMALL_BODY};
use crate::values::forwarded::{client_ip, parse_hop};
use crate::values::{Digest, Finding, Mark};

pub const PROBE_ROUTE: &str = "doctor";
/// What the probe claims to come from. It is set aside for documentation, so no real client has it.
const FORGED: IpAddr = IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1));

/// How the server saw the probe.
#[derive(Serialize, Deserialize)]
pub struct Sighting {
    pub peer: IpAddr,
    pub is_peer_trusted: bool,
    /// The last entry of `X-Forwarded-For`, which is the nearest proxy's word.
    pub last_hop: Option<IpAddr>,
    /// The client's address, had the probe not sent a header of its own.
    pub client: IpAddr,
}

impl Sighting {
    pub fn new(peer: IpAddr, forwarded_for: &str, trusted: &[IpNet]) -> Self {
        let is_peer_trusted = trusted.iter().any(|proxy| proxy.contains(&peer));
        let last_hop = forwarded_for.rsplit(',').next().and_then(parse_hop);
        let honest = forwarded_for.strip_prefix(&FORGED.to_string()).unwrap_or(forwarded_for);
        Self { peer, is_peer_trusted, last_hop, client: client_ip(peer, honest, trusted) }
    }

    fn finding(&self) -> Finding {
        let Self { peer, client, .. } = self;
        let set_header = "Have the proxy set X-Forwarded-For to its client's address, as the files in deploy/ do.";
        let (mark, summary) = match self.last_hop {
            None => (
                Mark::Failed,
                format!("The proxy sends none, so all visitors share the limits of {peer}. {set_header}"),
            ),
            Some(FORGED) => (Mark::Failed, format!("The proxy passes on whatever a client claims. {set_header}")),
            Some(_) if !self.is_peer_trusted => (
                Mark::Failed,
                format!(
                    "The proxy at {peer} is not believed, so all visitors share its limits. Add it to TRUSTED_PROXIES."
                ),
            ),
            Some(_) => (
                Mark::Ok,
                format!(
                    "The server saw this machine as {client}. If that is a CDN's address, add the CDN's networks to \
                     TRUSTED_PROXIES."
                ),
            ),
        };
        Finding::new("Client address", mark, summary)
    }
}

/// Only a server with our key knows it, and no other is told how we are set up.
pub fn probe_token(keys: &Keys) -> Digest {
    keys.mac(Purpose::Doctor, &[])
}

impl Doctor<'_> {
    pub(super) async fn check_public_url(&self) -> (Vec<Finding>, Option<Comparison>) {
        let issuer = &self.settings.issuer;
        let finding = |mark, summary: String| Finding::new("Public URL", mark, summary);
        match self.probe().await {
            Ok((sighting, times)) => {
                let reached = finding(Mark::Ok, format!("{issuer} reaches this server."));
                let has_proxy = issuer.url().scheme() == "https";
                (std::iter::once(reached).chain(has_proxy.then(|| sighting.finding())).collect(), times)
            }
            Err(why) => {
                let cure = format!(
                    "Check that the server runs with these settings, and that the proxy passes this URL, with its \
                     whole path, to {}.",
                    self.settings.listen
                );
                (vec![finding(Mark::Failed, format!("{issuer} does not reach this server: {why}. {cure}"))], None)
            }
        }
    }

    async fn probe(&self) -> Result<(Sighting, Option<Comparison>), Box<dyn std::error::Error>> {
        let token = probe_token(self.keys.as_ref().ok_or("it has never been started with this DATA_DIR")?);
        let fetcher = Fetcher::for_own_url(&self.settings.issuer, self.dns.clone(), &self.settings.extra_roots)?;
        let url = Url::parse(&self.settings.issuer.route(PROBE_ROUTE))?;
        let probing = |request: reqwest::RequestBuilder| {
            request.bearer_auth(token.hex()).header("x-forwarded-for", FORGED.to_string())
        };
        let reply =
            fetcher.send(Method::GET, &url, Instant::now() + DEADLINE, probing).await.map_err(|error| match error {
                FetchError::NoConnection => "nothing takes the connection".into(),
                other => other.to_string(),
            })?;
        if reply.status() >= 500 {
            return Err(format!("the proxy answers with status {}", reply.status()).into());
        }
        let date = reply.header("date").next().and_then(|date| httpdate::parse_http_date(&date).ok());
        let times = date.map(|date| (Timestamp::from(date), self.clock.timestamp()));
        let status = reply.status();
        let sighting = serde_json::from_slice(reply.body(SMALL_BODY).await?.as_ref());
        Ok((
            sighting.map_err(|_| {
                format!("another program answers there with status {status}, or a homevouch with another key")
            })?,
            times,
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_trusted_proxy_that_names_its_client_passes() {
        let peer = IpAddr::from([10, 0, 0, 1]);
        for (is_trusted, header, words) in [
            (true, "", "sends none"),
            (true, "192.0.2.1", "whatever a client claims"),
            (false, "198.51.100.7", "Add it to TRUSTED_PROXIES"),
            (true, "192.0.2.1, 198.51.100.7:4711", "saw this machine"),
        ] {
            let finding = Sighting::new(peer, header, &Vec::from_iter(is_trusted.then(|| peer.into()))).finding();
            assert!(finding.summary.contains(words), "{header}: {finding}");
        }
    }
}
