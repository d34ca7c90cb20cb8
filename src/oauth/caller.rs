//! Trust rule 6: who asks, and whether the answer may go where they want it.

use super::Authorizer;
use crate::discovery::ClientClaims;
use crate::limits::Admitted;
use crate::settings::AllowedSites;
use crate::signin::delegation;
use crate::values::{BadUrl, ClientId, Params, Problem, RedirectUri, text};

const MEND_THE_LINK: &str =
    "Go back to the app and start again. If this stays, its developer needs to mend the sign-in link.";

/// Nothing may be sent to it yet.
pub(super) struct Caller {
    pub client_id: ClientId,
    pub redirect_uri: RedirectUri,
}

/// What is known of a caller that has been checked.
#[derive(Default)]
pub(super) struct Standing {
    pub claims: ClientClaims,
    pub sites: AllowedSites,
}

impl Caller {
    pub fn parse(params: &Params) -> Result<Self, Problem> {
        Ok(Self {
            client_id: parse_url(params, "client_id", ClientId::parse)?,
            redirect_uri: parse_url(params, "redirect_uri", RedirectUri::parse)?,
        })
    }

    /// IndieAuth §4.2.2: on its own origin, an app need not publish where it wants the answer.
    pub fn must_publish(&self) -> bool {
        self.client_id.url().is_some_and(|client| {
            !self.redirect_uri.shares_origin_with(client) && !self.redirect_uri.is_on_loopback_host_of(client)
        })
    }

    fn unlisted(&self, why: &str) -> String {
        format!(
            "{} wants to send you to {}, which {why}.",
            self.client_id.host(),
            text::one_line(self.redirect_uri.as_str(), 120)
        )
    }
}

impl Authorizer {
    /// Without `admitted` nothing is fetched, which only an app that need not publish can do without.
    pub(super) async fn check_caller(
        &self,
        caller: &Caller,
        admitted: Option<&Result<Admitted, Problem>>,
    ) -> Result<Standing, Problem> {
        let Some(url) = caller.client_id.url() else { return self.check_registered(caller).await };
        if url.as_str() == delegation::our_client_id(&self.signin.issuer) {
            return Err(delegation::failed("that server sent you straight back here"));
        }
        let claims = match admitted {
            Some(Ok(_)) if !caller.must_publish() => self.clients.claims(url).await,
            _ if !caller.must_publish() => ClientClaims::default(),
            Some(Err(problem)) => return Err(problem.clone()),
            _ => self.clients.claims_if_published(url, &caller.redirect_uri).await.map_err(|why| {
                let cause =
                    caller.unlisted(&format!("is not on its own origin, and we cannot confirm it because {why}"));
                let cure = "If you are the app's developer, list that URI under redirect_uris in its client metadata, \
                            or put this line in its page.";
                invalid_request(cause, cure)
                    .with_lines([format!(r#"<link rel="redirect_uri" href="{}">"#, caller.redirect_uri)])
            })?,
        };
        Ok(Standing { claims, ..Standing::default() })
    }

    async fn check_registered(&self, caller: &Caller) -> Result<Standing, Problem> {
        let client = self.signin.store.read().await?.client(&caller.client_id).await?;
        match client {
            Some(client) if client.redirect_uris.contains(&caller.redirect_uri) => {
                Ok(Standing { sites: client.sites, ..Standing::default() })
            }
            Some(_) => Err(invalid_request(
                caller.unlisted("is not registered for it"),
                "This server's operator must register that exact URI.",
            )),
            None => {
                let cause = format!(
                    "The app's client_id, “{}”, does not start with https://, and is not registered here.",
                    caller.client_id
                );
                Err(invalid_request(cause, MEND_THE_LINK))
            }
        }
    }
}

fn parse_url<T>(params: &Params, name: &str, parse: fn(&str) -> Result<T, BadUrl>) -> Result<T, Problem> {
    let cause = match params.get(name).map(|raw| (raw, parse(raw))) {
        _ if params.repeated(&[name]).is_some() => format!("The app sent more than one {name}."),
        Some((_, Ok(parsed))) => return Ok(parsed),
        Some((raw, Err(why))) => format!("The app's {name}, “{}”, cannot be used: {why}.", text::one_line(raw, 120)),
        None => format!("The app sent no {name}."),
    };
    Err(invalid_request(cause, MEND_THE_LINK))
}

fn invalid_request(cause: String, cure: &str) -> Problem {
    Problem::new("invalid-request", "The app's request is not valid", cause, cure).with_status(400)
}
