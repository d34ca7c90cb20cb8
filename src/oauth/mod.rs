//! IndieAuth on OAuth 2.0: requests, consent, codes, tokens and introspection.

mod authorizer;
mod consent;
mod error;
mod grant;
mod introspection;
mod metadata;
mod redemption;
mod refresh;
mod request;
mod step;
mod tokens;

pub use authorizer::Authorizer;
pub use consent::meaning_of_scope;
pub use error::OAuthError;
pub use metadata::metadata;
pub use request::Authorization;
pub use step::{Step, Waiting};
pub use tokens::Tokens;
