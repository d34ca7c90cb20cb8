//! IndieAuth and OpenID Connect on OAuth 2.0: requests, consent, codes, tokens and introspection.

mod authorizer;
mod caller;
mod client_auth;
mod consent;
mod error;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod grant;
mod id_token;
mod introspection;
mod metadata;
mod proving;
mod redemption;
mod refresh;
mod request;
mod step;
mod terms;
mod tokens;
mod usage;
mod userinfo;

pub use authorizer::Authorizer;
pub use client_auth::ClientRequest;
pub use consent::meaning_of_scope;
pub use error::OAuthError;
pub use grant::Grant;
pub use id_token::{IdTokens, KeySet};
pub use introspection::{CREDENTIAL_PREFIX, TokenFacts};
pub use metadata::{IssuerLinks, Metadata};
pub use request::{Authorization, Request};
pub use step::{Consent, Outcome, Step, Stop, Ticket, Waiting};
pub use tokens::{TokenResponse, Tokens};
pub use userinfo::UserInfo;
