//! HTTP: one router file, and a file per group of routes that extracts, calls one function and renders.

mod api;
mod assets;
mod body;
mod cookies;
mod front;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod gate;
mod mail_agent;
mod metrics;
mod normalize;
mod openapi;
mod own_page;
mod page;
mod passkeys;
mod resolve;
mod routes;
mod server;
mod setup;
mod signin;
mod steps;
mod visit;
mod well_known;
mod wrong_recipient;

pub use assets::STYLE;
pub use server::Server;
