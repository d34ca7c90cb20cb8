//! The only SQL, a file per group of tables. Each query is written once, for both engines.

mod agent_accounts;
mod agent_contacts;
mod agent_messages;
mod budgets;
mod challenges;
mod clients;
mod column;
mod dump;
mod grants;
mod history;
mod mail_blocks;
mod migrations;
mod nonces;
mod open;
mod outbox;
mod passkeys;
mod proofs;
mod query;
mod row;
mod server_keys;
mod sessions;
mod site_credentials;
mod sites;
mod sqlite;
mod sweep;
mod times;
mod tokens;

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use futures_util::FutureExt;
use sqlx::pool::PoolConnection;
use sqlx::{PgPool, Postgres};

pub use agent_accounts::AgentName;
pub use agent_contacts::NotificationRow;
pub use agent_messages::{Audience, MessageRow, Reader};
pub use budgets::{Budget, Budgets};
pub use challenges::ChallengeRow;
pub use clients::RegisteredClient;
pub use column::Value;
pub use dump::Table;
pub use grants::GrantRow;
pub use history::{Event, HistoryRow, Holder};
pub use migrations::SCHEMA;
pub use outbox::{Channel, MailState, OutboxRow};
pub use passkeys::PasskeyRow;
pub use proofs::Held;
pub use server_keys::ServerKey;
pub use sessions::Session;
pub use site_credentials::SiteCredential;
pub use tokens::{AccessTokenRow, RefreshTokenRow};

use self::sqlite::{Sqlite, Turn};
use crate::metrics::METRICS;
use crate::values::Problem;

#[derive(Clone)]
pub struct Store(Engine);

#[derive(Clone)]
enum Engine {
    Sqlite(Arc<Sqlite>),
    Postgres(PgPool),
}

/// Runs the queries that only read.
pub struct Connection(Link);

enum Link {
    Sqlite(Arc<Sqlite>),
    SqliteSnapshot(Box<rusqlite::Connection>),
    /// Empty while a bulky statement has it on another thread.
    SqliteWriting(Option<Turn>),
    Postgres(Box<PoolConnection<Postgres>>),
    PostgresWriting(Box<sqlx::Transaction<'static, Postgres>>),
}

/// Runs every query. Dropped without a commit, it leaves nothing behind.
pub struct Transaction(Connection);

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
    #[error("the column {0} holds a value that cannot be read")]
    Unreadable(&'static str),
    #[error("it was written with another SECRET_KEY")]
    WrongKey,
    #[error(
        "a newer homevouch has written to it (schema {0}, where this one knows {SCHEMA}). Run that version or a later \
         one, or restore a backup from before the upgrade"
    )]
    Newer(i64),
    #[error("{0}")]
    Unusable(String),
}

pub type Stored<T> = Result<T, StoreError>;

impl Store {
    pub async fn read(&self) -> Stored<Connection> {
        Ok(Connection(match &self.0 {
            Engine::Sqlite(sqlite) => Link::Sqlite(sqlite.clone()),
            Engine::Postgres(pool) => Link::Postgres(Box::new(promptly(pool.acquire()).await?)),
        }))
    }

    pub async fn write(&self) -> Stored<Transaction> {
        Ok(Transaction(Connection(match &self.0 {
            Engine::Sqlite(sqlite) => Link::SqliteWriting(Some(sqlite.write().await?)),
            Engine::Postgres(pool) => Link::PostgresWriting(Box::new(promptly(pool.begin()).await?)),
        })))
    }

    /// Reads everything as it stood at one moment, and holds up no writer.
    pub async fn snapshot(&self) -> Stored<Connection> {
        Ok(Connection(match &self.0 {
            Engine::Sqlite(sqlite) => Link::SqliteSnapshot(Box::new(sqlite.snapshot()?)),
            Engine::Postgres(pool) => {
                let beginning = pool.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
                Link::PostgresWriting(Box::new(promptly(beginning).await?))
            }
        }))
    }

    pub async fn ping(&self) -> Stored<()> {
        self.read().await?.has_server_keys().await.map(drop)
    }

    pub async fn close(&self) {
        match &self.0 {
            Engine::Sqlite(sqlite) => sqlite.close().await,
            Engine::Postgres(pool) => pool.close().await,
        }
    }
}

impl Connection {
    fn is_postgres(&self) -> bool {
        matches!(self.0, Link::Postgres(_) | Link::PostgresWriting(_))
    }
}

impl Transaction {
    /// Waits for every other transaction that has locked `name`. SQLite's one writer never has any.
    pub async fn lock(&mut self, name: &str) -> Stored<()> {
        if self.is_postgres() {
            query::sql("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))").bind(name).execute(self).await?;
        }
        Ok(())
    }

    /// Returns once the writes are on disk (trust rule 9).
    pub async fn commit(self) -> Stored<()> {
        match self.0.0 {
            Link::SqliteWriting(Some(turn)) => turn.commit().await,
            Link::PostgresWriting(transaction) => {
                METRICS.commits.inc();
                Ok(promptly(transaction.commit()).await?)
            }
            _ => Err(query::interrupted()),
        }
    }
}

/// A PostgreSQL that has lost its network says nothing, and the connection would wait for minutes.
/// The work is boxed, since its state would add kilobytes to every caller's, on SQLite too.
fn promptly<T>(work: impl Future<Output = sqlx::Result<T>>) -> impl Future<Output = sqlx::Result<T>> {
    let timed_out = |_| Err(std::io::Error::from(std::io::ErrorKind::TimedOut).into());
    Box::pin(tokio::time::timeout(std::time::Duration::from_secs(4), work))
        .map(move |done| done.unwrap_or_else(timed_out))
}

impl Deref for Transaction {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.0
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.0
    }
}

/// The person hears that we are unavailable, and the operator hears why.
impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        tracing::error!(%error, "the database failed");
        Self::unavailable("This server's database is not answering.")
    }
}
