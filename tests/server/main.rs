//! Black-box tests. Each starts the real server on loopback, with its own database, homepages, mailbox and clock.
//!
//! With `TEST_POSTGRES_URL` set, those that do not ask for SQLite run on PostgreSQL.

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
mod dns_factor;
mod doctor;
mod failures;
mod guards;
mod homepages;
mod layers;
mod mail;
mod mail_agent;
mod mail_https_codes;
mod normalizing;
mod openapi;
mod openid;
mod operating;
mod own_page;
mod pages;
mod passkeys;
mod proxies;
mod resolving;
mod rig;
mod sealed;
mod sessions;
mod setup;
mod sign_in;
mod storage;
mod tokens;
mod upgrades;
mod wrong_recipient;
