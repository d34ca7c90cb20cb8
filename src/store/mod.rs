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
mod server_keys;
mod sessions;
mod site_credentials;
mod sites;
mod sweep;
mod times;
mod tokens;

use std::ops::{Deref, DerefMut};

use sqlx::pool::PoolConnection;
use sqlx::{PgPool, Postgres, Sqlite, SqlitePool};

pub use agent_accounts::AgentName;
pub use agent_contacts::NotificationRow;
pub use agent_messages::{Audience, MessageRow, Reader};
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

use crate::values::Problem;

#[derive(Clone)]
pub struct Store(Pools);

#[derive(Clone)]
enum Pools {
    /// SQLite has one writer at a time, so writers queue here and not on its lock.
    Sqlite {
        readers: SqlitePool,
        writer: SqlitePool,
    },
    Postgres(PgPool),
}

/// Runs the queries that only read.
pub struct Connection(Link);

enum Link {
    Sqlite(PoolConnection<Sqlite>),
    SqliteWriting(sqlx::Transaction<'static, Sqlite>),
    Postgres(PoolConnection<Postgres>),
    PostgresWriting(sqlx::Transaction<'static, Postgres>),
}

/// Runs every query. Dropped without a commit, it leaves nothing behind.
pub struct Transaction(Connection);

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    #[error("the column {0} holds a value that cannot be read")]
    Unreadable(&'static str),
    #[error("it was written with another SECRET_KEY")]
    WrongKey,
    #[error(
        "a newer homevouch has written to it (schema {0}, where this one knows {SCHEMA}). Run that version or a later one, or restore a backup from before the upgrade"
    )]
    Newer(i64),
    #[error("{0}")]
    Unusable(String),
}

pub type Stored<T> = Result<T, StoreError>;

impl Store {
    pub async fn read(&self) -> Stored<Connection> {
        Ok(Connection(match &self.0 {
            Pools::Sqlite { readers, .. } => Link::Sqlite(readers.acquire().await?),
            Pools::Postgres(pool) => Link::Postgres(pool.acquire().await?),
        }))
    }

    pub async fn write(&self) -> Stored<Transaction> {
        Ok(Transaction(Connection(match &self.0 {
            // Another process may write too, and a deferred transaction would fail where this one waits.
            Pools::Sqlite { writer, .. } => Link::SqliteWriting(writer.begin_with("BEGIN IMMEDIATE").await?),
            Pools::Postgres(pool) => Link::PostgresWriting(promptly(pool.begin()).await?),
        })))
    }

    /// Reads everything as it stood at one moment, and holds up no writer.
    pub async fn snapshot(&self) -> Stored<Connection> {
        Ok(Connection(match &self.0 {
            Pools::Sqlite { readers, .. } => Link::SqliteWriting(readers.begin().await?),
            Pools::Postgres(pool) => {
                Link::PostgresWriting(pool.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?)
            }
        }))
    }

    pub async fn ping(&self) -> Stored<()> {
        query::sql("SELECT 1 FROM server_keys LIMIT 1").all(&mut self.read().await?).await.map(drop)
    }

    pub async fn close(&self) {
        match &self.0 {
            Pools::Sqlite { readers, writer } => {
                readers.close().await;
                writer.close().await;
            }
            Pools::Postgres(pool) => pool.close().await,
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
            Link::SqliteWriting(transaction) => Ok(transaction.commit().await?),
            Link::PostgresWriting(transaction) => Ok(promptly(transaction.commit()).await?),
            Link::Sqlite(_) | Link::Postgres(_) => Ok(()),
        }
    }
}

/// A PostgreSQL that has lost its network says nothing, and the connection would wait for minutes.
async fn promptly<T>(work: impl Future<Output = sqlx::Result<T>>) -> sqlx::Result<T> {
    let timed_out = |_| std::io::Error::from(std::io::ErrorKind::TimedOut);
    tokio::time::timeout(std::time::Duration::from_secs(15), work).await.map_err(timed_out)?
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
