//! What has happened to a site lately, for its owner to see.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::column::Json;
use super::query::sql;
use super::row::Row;
use super::{Connection, Stored, Transaction};
use crate::clock::{DAY, Timestamp};
use crate::values::{Address, ClientId, Id, Scopes, SiteUrl};

const KEPT_FOR: Duration = DAY.saturating_mul(90);

/// Stored and exported as JSON, so the names here are a format.
#[derive(Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub enum Event {
    SignedInByCode,
    SignedInByPasskey,
    SignedInByOwnServer,
    CodeRefused,
    Granted { client_id: ClientId, scopes: Scopes },
    Revoked { client_id: ClientId },
    EarlierGrantsEnded,
    EverythingEnded,
    PasskeyAdded,
    PasskeyRemoved,
    TokenMade { label: String },
    CredentialMade { label: String },
}

pub struct HistoryRow {
    pub event: Event,
    pub browser: String,
    pub happened_at: Timestamp,
}

/// Whose history: a site, under one address or none. A new owner is not shown an earlier one's.
#[derive(Clone, Copy)]
pub struct Holder<'a>(pub &'a SiteUrl, pub Option<&'a Address>);

impl Connection {
    /// The newest first.
    pub async fn history(
        &mut self,
        Holder(site, address): Holder<'_>,
        now: Timestamp,
        most: i64,
    ) -> Stored<Vec<HistoryRow>> {
        let read = |row: &Row| {
            Ok(HistoryRow {
                event: row.get::<Json<_>>("event")?.0,
                browser: row.get("browser")?,
                happened_at: row.get("happened_at")?,
            })
        };
        // What another server vouched for before this address came may be an earlier owner's.
        sql("SELECT * FROM history WHERE site = $1 AND expires_at > $3 AND (address = $2 OR address IS NULL
               AND happened_at >= (SELECT MIN(happened_at) FROM history WHERE site = $1 AND address = $2))
             ORDER BY happened_at DESC LIMIT $4")
        .bind(site)
        .bind(address)
        .bind(now)
        .bind(most)
        .list(self, read)
        .await
    }

    /// What an app was last granted, and when.
    pub async fn last_grant(
        &mut self,
        Holder(site, address): Holder<'_>,
        client: &ClientId,
    ) -> Stored<Option<(Scopes, Timestamp)>> {
        let read = |row: &Row| Ok((row.get::<Json<Event>>("event")?.0, row.get("happened_at")?));
        let last = sql("SELECT * FROM history
                        WHERE site = $1 AND COALESCE(address, '') = COALESCE($2, '') AND granted_to = $3
                        ORDER BY happened_at DESC LIMIT 1");
        Ok(match last.bind(site).bind(address).bind(client).optional(self, read).await? {
            Some((Event::Granted { scopes, .. }, at)) => Some((scopes, at)),
            _ => None,
        })
    }
}

impl Transaction {
    pub async fn note(
        &mut self,
        Holder(site, address): Holder<'_>,
        event: &Event,
        browser: &str,
        now: Timestamp,
    ) -> Stored<()> {
        let granted_to = if let Event::Granted { client_id, .. } = event { Some(client_id) } else { None };
        sql("INSERT INTO history (id, site, address, event, granted_to, browser, happened_at, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8)")
        .bind(Id::random())
        .bind(site)
        .bind(address)
        .bind(Json(event))
        .bind(granted_to)
        .bind(browser)
        .bind(now)
        .bind(now + KEPT_FOR)
        .run(self)
        .await
    }
}
