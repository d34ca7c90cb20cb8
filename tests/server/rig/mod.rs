//! A small world on loopback, and the people and apps that live in it.

mod actors;
mod authenticator;
mod authority;
mod browser;
mod chromium;
mod cluster;
mod database;
mod internet;
pub mod keepsakes;
mod mail_client;
mod mailbox;
mod page;
mod process;
mod world;

use std::time::Duration;

pub use actors::{App, Owner, challenge_of};
pub use authenticator::Authenticator;
pub use authority::Certificate;
pub use browser::{Browser, encode};
pub use chromium::Chromium;
pub use cluster::Cluster;
pub use database::postgres_url;
pub use internet::Reply;
pub use mail_client::MailClient;
pub use mailbox::{Mail, Mailbox, Relay, code_in};
pub use page::Page;
pub use process::{Process, Ran};
pub use world::World;

pub const MINUTE: Duration = Duration::from_secs(60);
pub const DAY: Duration = Duration::from_secs(86_400);

/// Waits for something that happens in the background. The bound only turns a hang into a failure.
pub async fn eventually<T>(what: &str, probe: impl AsyncFn() -> Option<T>) -> T {
    for _ in 0..1_500 {
        if let Some(found) = probe().await {
            return found;
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    panic!("this never happened: {what}")
}

pub fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}
