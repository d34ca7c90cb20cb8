//! Black-box tests. Each starts the real server on loopback, with its own database, homepages, mailbox and clock.
//!
//! With `TEST_POSTGRES_URL` set, every one of them runs on PostgreSQL in place of SQLite.

#![expect(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a test fails by panicking")]

mod apps;
mod backups;
mod browser;
mod challenges;
mod commands;
mod crashes;
mod delegation;
mod demo;
mod dkim;
mod failures;
mod guards;
mod homepages;
mod layers;
mod mail;
mod mail_agent;
mod mail_https_codes;
mod openapi;
mod openid;
mod operating;
mod own_page;
mod pages;
mod passkeys;
mod proxies;
mod resolving;
mod rig;
mod sessions;
mod setup;
mod sign_in;
mod storage;
mod tokens;
mod upgrades;
mod wrong_recipient;
