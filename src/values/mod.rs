//! Values that are parsed once and trusted afterwards. Nothing here does I/O.

/// Lets a type with `parse` and `as_str` be shown and serialized as its text. Reading it back parses it again.
macro_rules! text_value {
    ($type:ty) => {
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.as_str())
            }
        }

        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.as_str())
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                Self::parse(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
            }
        }
    };
}

mod address;
mod browser_name;
mod client_id;
mod eaut_template;
mod finding;
pub mod forwarded;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod id;
mod identifier;
mod image;
mod issuer;
mod mail_address;
mod mailed_code;
pub mod normalization;
mod params;
mod pkce;
mod problem;
mod profile;
mod redirect_uri;
mod scopes;
mod secret;
mod site_url;
pub mod text;
mod web_url;

pub use address::{Address, BadAddress};
pub use browser_name::browser_name;
pub use client_id::ClientId;
pub use eaut_template::EautTemplate;
pub use finding::{Finding, Mark};
pub use id::Id;
pub use identifier::Identifier;
pub use image::image_type;
pub use issuer::Issuer;
pub use mail_address::MailAddress;
pub use mailed_code::MailedCode;
pub use params::Params;
pub use pkce::CodeChallenge;
pub use problem::Problem;
pub use profile::Profile;
pub use redirect_uri::RedirectUri;
pub use scopes::Scopes;
pub use secret::{Digest, Secret};
pub use site_url::SiteUrl;
pub use web_url::{BadUrl, is_loopback, parse_domain};

/// The same cases on every run, so a failure can be repeated.
#[cfg(test)]
pub fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases: 1_000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}
