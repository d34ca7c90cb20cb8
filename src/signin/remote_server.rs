//! Another IndieAuth server, as its client sees it. Each error completes "…, but".

use reqwest::Method;
use reqwest::header::{ACCEPT, CONTENT_TYPE};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::time::Instant;
use url::Url;

use crate::discovery::{Delegating, ServerLink, is_our_endpoint};
use crate::net::Fetcher;
use crate::values::{Issuer, Params, SiteUrl, text};

const LARGEST_ANSWER: usize = 64 * 1024;

#[derive(Serialize, Deserialize)]
pub struct RemoteServer {
    endpoint: Url,
    /// `None` for a server that is known by the older link alone.
    issuer: Option<String>,
}

impl RemoteServer {
    pub async fn discover(
        fetcher: &Fetcher,
        site: &Delegating,
        ours: &Issuer,
        deadline: Instant,
    ) -> Result<Self, String> {
        let mut server = match site.server() {
            ServerLink::Endpoint(endpoint) => Self { endpoint: endpoint.clone(), issuer: None },
            ServerLink::Metadata(url) => Self::from_metadata(url, &load_metadata(fetcher, url, deadline).await?)?,
        };
        let claims_our_name =
            server.issuer.as_deref().is_some_and(|issuer| Issuer::parse(issuer).is_ok_and(|issuer| issuer == *ours));
        if claims_our_name || is_our_endpoint(&server.endpoint, ours) {
            return Err("its metadata leads back to this server. Link to this server's own metadata instead".into());
        }
        // Else any file that a stranger can put on that host would stand in for its server.
        if site.is_bound_by_dns() && server.endpoint.authority() != site.server().url().authority() {
            return Err("its authorization endpoint is on another host than your DNS record names".into());
        }
        let is_web =
            matches!(server.endpoint.scheme(), "http" | "https") && server.endpoint.set_scheme("https").is_ok();
        server.endpoint.set_fragment(None);
        if is_web && server.endpoint.as_str().len() <= 2_000 {
            Ok(server)
        } else {
            Err("its authorization endpoint is no https URL".into())
        }
    }

    pub(super) fn from_metadata(url: &Url, metadata: &Value) -> Result<Self, String> {
        let endpoint = metadata["authorization_endpoint"].as_str().and_then(|endpoint| url.join(endpoint).ok());
        let (endpoint, issuer) = endpoint
            .zip(metadata["issuer"].as_str())
            .ok_or("its metadata is not JSON with an issuer and an authorization_endpoint")?;
        // IndieAuth §4.1.1, and RFC 8414 §3.3. Else it could pass for any server whose `iss` it wants to be sent.
        let is_its_own = |issuer: Issuer| {
            let is_under = format!("{}/", url.path()).starts_with(issuer.path())
                || url.path().starts_with(&issuer.rfc_8414_path());
            is_under && url.authority() == issuer.url().authority()
        };
        match Issuer::parse(issuer).is_ok_and(is_its_own) {
            true => Ok(Self { endpoint, issuer: Some(issuer.into()) }),
            false => Err("the issuer in its metadata is not where that metadata is served".into()),
        }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.endpoint == other.endpoint
    }

    pub fn authorization_url(&self, request: &Params) -> Url {
        request.appended_to(&self.endpoint)
    }

    /// RFC 9207: an answer from another server than the one that we asked must not be redeemed at this one.
    pub fn check_issuer(&self, iss: Option<&str>) -> Result<(), &'static str> {
        match (&self.issuer, iss) {
            (None, None) => Ok(()),
            (Some(_), None) => Err("its answer has no iss"),
            (Some(issuer), Some(iss)) if issuer == iss => Ok(()),
            (None, Some(iss)) if Url::parse(iss).is_ok_and(|iss| iss.origin() == self.endpoint.origin()) => Ok(()),
            _ => Err("the answer that came back names another issuer"),
        }
    }

    /// The `me` that it gives for a code, in JSON or, as older servers do, in a form.
    pub async fn redeem(&self, fetcher: &Fetcher, form: &Params, deadline: Instant) -> Result<SiteUrl, String> {
        let posting = |request: reqwest::RequestBuilder| {
            request
                .header(ACCEPT, "application/json")
                .header(CONTENT_TYPE, "application/x-www-form-urlencoded")
                .body(form.to_query())
        };
        let reading = async {
            fetcher
                .send(Method::POST, &self.endpoint, deadline, posting)
                .await?
                .successful()?
                .body(LARGEST_ANSWER)
                .await
        };
        let answer = text::decode_plain(
            reading.await.map_err(|error| format!("it did not confirm its code: {error}"))?.as_ref(),
            "",
        );
        let me = match serde_json::from_str::<Value>(&answer) {
            Ok(json) => json["me"].as_str().map(String::from),
            Err(_) => Params::parse(answer.trim().as_bytes()).get("me").map(String::from),
        };
        SiteUrl::parse(&me.ok_or("its answer names no site")?)
            .map_err(|why| format!("what it vouched for is no site: {why}"))
    }
}

/// From `url`'s own host: an open redirector there must not let a stranger speak for it.
async fn load_metadata(fetcher: &Fetcher, url: &Url, deadline: Instant) -> Result<Value, String> {
    let mut walk = fetcher.walk(url, "application/json", deadline);
    let body = async { walk.arrive().await?.successful()?.body(LARGEST_ANSWER).await }.await;
    let body = body.map_err(|error| format!("its metadata could not be loaded: {error}"))?;
    if walk.position().authority() != url.authority() {
        return Err(format!(
            "its metadata has moved to another host, {}. Link to it there",
            walk.position().authority()
        ));
    }
    Ok(serde_json::from_str(&text::decode_plain(body.as_ref(), "")).unwrap_or_default())
}
