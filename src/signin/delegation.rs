//! Asking a site's own IndieAuth server, as its client (trust rule 3).

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::time::Instant;
use url::Url;

use super::remote_server::RemoteServer;
use super::{Errand, Proof, Proven, ProvenIdentity, Refusal, SignIn, Visitor};
use crate::clock::MINUTE;
use crate::discovery::{Delegating, HomepageReader, Site};
use crate::keys::Purpose;
use crate::metrics::METRICS;
use crate::net::DEADLINE;
use crate::settings::Brand;
use crate::store::{Event, Held};
use crate::values::{CodeChallenge, Id, Issuer, Params, Problem, Secret, SiteUrl, text};

/// Long enough for the other server to mail a code of its own.
const LIFETIME: Duration = MINUTE.saturating_mul(30);

pub struct Delegator {
    pub signin: Arc<SignIn>,
    pub homepages: Arc<HomepageReader>,
}

/// A person who has been sent to their own server.
#[derive(Serialize, Deserialize)]
pub struct Away<E> {
    pub errand: E,
    pub site: Delegating,
    server: RemoteServer,
    verifier: String,
}

pub fn failed(cause: impl std::fmt::Display) -> Problem {
    let cure = "Try again. If it stays so, check that server, or name this one on your homepage in its place.";
    Problem::new(
        "delegation-failed",
        "Your own server did not sign you in",
        format!("Your homepage names its own IndieAuth server, but {cause}."),
        cure,
    )
}

pub fn our_client_id(issuer: &Issuer) -> String {
    issuer.route("client")
}

/// What other servers read at our `client_id`.
pub fn our_client_metadata(issuer: &Issuer, brand: &Brand) -> Value {
    json!({
        "client_id": our_client_id(issuer),
        "client_name": format!("Sign-in at {}", issuer.host()),
        "client_uri": issuer,
        "logo_uri": issuer.route(brand.logo_route()),
        "redirect_uris": [issuer.route("callback")],
        "token_endpoint_auth_method": "none",
    })
}

impl Delegator {
    /// Where to send the browser. `wants_new_proof` is passed on as `prompt=login`.
    pub async fn depart(
        &self,
        site: Delegating,
        errand: impl Errand,
        wants_new_proof: bool,
        visitor: &Visitor,
    ) -> Result<Url, Problem> {
        let SignIn { issuer, keys, store, clock, .. } = &*self.signin;
        let server = RemoteServer::discover(&self.homepages.fetcher, &site, issuer, Instant::now() + DEADLINE)
            .await
            .map_err(failed)?;
        let (id, verifier) = (Id::random(), Secret::random("").expose().to_owned());
        let request = self
            .names_itself()
            .with("response_type", "code")
            .with("me", site.me().as_str())
            .with("state", id.as_str())
            .with("code_challenge", CodeChallenge::of(&verifier).as_str())
            .with("code_challenge_method", "S256")
            .with("prompt", wants_new_proof.then_some("login"));
        let url = server.authorization_url(&request);

        let details =
            keys.seal_json(Purpose::Delegation, id.as_str(), &Away { errand, site, server, verifier }).into_bytes();
        let mut db = store.write().await?;
        db.insert_delegation(
            &id,
            &Held { browser_hash: visitor.browser.digest(), details, expires_at: clock.timestamp() + LIFETIME },
        )
        .await?;
        db.commit().await?;
        Ok(url)
    }

    /// Uses up the `state` that a browser comes back with. It is the one GET that changes something (trust rule 5).
    pub async fn welcome_back<E: Errand>(&self, state: &str, visitor: &Visitor) -> Result<Away<E>, Problem> {
        let SignIn { keys, store, clock, .. } = &*self.signin;
        let id = Id::parse(state).map_err(|_| Refusal::Gone)?;
        let held = store
            .read()
            .await?
            .delegation(&id)
            .await?
            .filter(|held| clock.timestamp() < held.expires_at)
            .ok_or(Refusal::Gone)?;
        if held.browser_hash != visitor.browser.digest() {
            return Err(Refusal::WrongBrowser.into());
        }
        let mut db = store.write().await?;
        let is_first = db.take_delegation(&id).await?;
        db.commit().await?;
        let away = keys.open_json(Purpose::Delegation, id.as_str(), &String::from_utf8_lossy(&held.details));
        away.filter(|_| is_first).ok_or(Refusal::Gone.into())
    }

    /// Redeems the other server's `answer`, and returns the site that it may and does vouch for.
    pub async fn confirm<E>(&self, away: &Away<E>, answer: &Params) -> Result<Vouched, Problem> {
        let (fetcher, deadline) = (&self.homepages.fetcher, Instant::now() + DEADLINE);
        away.server.check_issuer(answer.get("iss")).map_err(failed)?;
        let code = match (answer.get("error"), answer.get("code")) {
            (Some("access_denied"), _) => return Err(failed("the sign-in was denied there")),
            (Some(error), _) => {
                return Err(failed(format!("it answered with the error “{}”", text::one_line(error, 60))));
            }
            (None, code) => code.ok_or_else(|| failed("it sent you back without a code"))?,
        };
        let form = self
            .names_itself()
            .with("grant_type", "authorization_code")
            .with("code", code)
            .with("code_verifier", away.verifier.as_str());
        let me = away.server.redeem(fetcher, &form, deadline).await.map_err(failed)?;
        self.site_naming(&away.server, &me, deadline).await.map(Vouched)
    }

    pub async fn prove(
        &self,
        Vouched(site): Vouched,
        errand: impl Errand,
        visitor: &Visitor,
    ) -> Result<Proven, Problem> {
        let proof = Proof { identity: ProvenIdentity::vouched_for(&site, self.signin.clock.timestamp()), errand };
        let mut db = self.signin.store.write().await?;
        let proven =
            self.signin.keep_proof(&mut db, Id::random(), proof, &Event::SignedInByOwnServer, false, visitor).await?;
        db.commit().await?;
        METRICS.count_sign_in("proven-by-own-server");
        Ok(proven)
    }

    /// IndieAuth §5.4: a server may vouch only for a site that names it. The page is read anew even if `me` is
    /// the one that we asked about, since it may have dropped the server meanwhile.
    async fn site_naming(&self, server: &RemoteServer, me: &SiteUrl, deadline: Instant) -> Result<Delegating, Problem> {
        let stranger = || failed(format!("it vouched for {me}, which does not name it"));
        match self.homepages.inspect_until(me, deadline).await.site() {
            // Else whoever it has vouched for could redirect to anybody else whom it serves.
            Ok(Site::Delegating(site)) if site.me() != me => {
                Err(failed(format!("it vouched for {me}, which has moved to {}", site.me())))
            }
            Ok(Site::Delegating(site)) => {
                let named = RemoteServer::discover(&self.homepages.fetcher, &site, &self.signin.issuer, deadline).await;
                named.is_ok_and(|named| named.is_same_as(server)).then_some(site).ok_or_else(stranger)
            }
            Err(problem) if problem.slug == "site-not-allowed" => Err(problem),
            Err(problem) if problem.slug.starts_with("site-") => Err(failed(format!(
                "the site that it vouched for cannot be read. {}",
                problem.cause.trim_end_matches('.')
            ))),
            _ => Err(stranger()),
        }
    }

    fn names_itself(&self) -> Params {
        let issuer = &self.signin.issuer;
        Params::default()
            .with("client_id", our_client_id(issuer).as_str())
            .with("redirect_uri", issuer.route("callback").as_str())
    }
}

/// A site that its own server has vouched for.
pub struct Vouched(Delegating);

impl Vouched {
    pub fn me(&self) -> &SiteUrl {
        self.0.me()
    }
}
