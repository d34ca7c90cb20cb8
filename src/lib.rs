//! homevouch lets a person sign in anywhere with their own website. It reads the `rel="me"` email link on
//! their homepage, mails a code there, and vouches for the site over IndieAuth.
//!
//! The product is the binary. This library exports only what the binary, its tests and its benchmarks need.
//! `docs/architecture.md` describes the layers.

// Each request in flight holds its future, a few times over.
#![warn(clippy::large_futures)]

mod app;
mod cli;
mod clock;
mod demo;
mod discovery;
#[cfg(any(test, fuzzing))]
mod fuzz;
mod keys;
mod limits;
mod mail;
mod mailhttps;
mod metrics;
mod net;
mod oauth;
mod operator;
mod owner;
mod resolve;
mod settings;
mod signin;
mod store;
mod values;
mod web;

pub use app::{StartError, Surroundings};
pub use cli::run_command_line;
pub use clock::Clock;
#[cfg(fuzzing)]
pub use fuzz::TARGETS as FUZZ_TARGETS;
pub use net::{Dns, DnsAnswer, DnsError};
pub use settings::{Settings, SettingsError};
pub use web::Server;
