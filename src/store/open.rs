//! Connecting to either engine.

use std::path::Path;
use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode};
use sqlx::{ConnectOptions, Connection as _};

use super::sqlite::{self, Sqlite};
use super::{Engine, Store, StoreError, Stored, migrations};
use crate::settings::Database;
use crate::values::Secret;

/// How long a request waits for PostgreSQL before it is answered 503.
const PATIENCE: Duration = Duration::from_secs(2);

impl Store {
    /// Opens the database, creates it if it is new, and brings its tables up to date.
    pub async fn open(database: &Database) -> Stored<Self> {
        Self::open_at(database, migrations::SCHEMA).await
    }

    /// The same with only the first `schema` migrations, as an older backup needs.
    pub async fn open_at(database: &Database, schema: usize) -> Stored<Self> {
        Ok(Self(match database {
            Database::Sqlite(path) => open_sqlite(path, schema).await?,
            Database::Postgres(url) => open_postgres(postgres_options(url)?, schema).await?,
        }))
    }

    /// For reading beside a running server: it creates nothing and migrates nothing. `None` if it has no tables yet.
    pub async fn open_existing(database: &Database) -> Stored<Option<Self>> {
        let store = Self(match database {
            Database::Sqlite(path) if !path.exists() => return Ok(None),
            Database::Sqlite(path) => Engine::Sqlite(Sqlite::for_reading(path).into()),
            Database::Postgres(url) => {
                let options = postgres_options(url)?;
                connect_once(&options).await?.close().await?;
                postgres_pool(options)
            }
        });
        let schema = store.read().await?.schema().await?;
        Ok((schema > 0).then_some(store))
    }

    /// The same, but `None` also for tables without a row, such as a failed restore leaves.
    pub async fn open_used(database: &Database) -> Stored<Option<Self>> {
        let Some(store) = Self::open_existing(database).await? else { return Ok(None) };
        let has_rows = store.read().await?.has_rows().await?;
        Ok(has_rows.then_some(store))
    }
}

async fn open_sqlite(path: &Path, schema: usize) -> Stored<Engine> {
    // SQLite gives its journal files the permissions of the database.
    let mut file = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut file, 0o600);
    // Closing a file drops this process's locks on it, so one that exists is left alone.
    match file.write(true).create_new(true).open(path) {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => {
            return Err(StoreError::Unusable(format!("cannot create {}: {error}", path.display())));
        }
        created => drop(created),
    }

    let options = SqliteConnectOptions::new().filename(path).journal_mode(SqliteJournalMode::Wal);
    let mut first = options.busy_timeout(sqlite::PATIENCE).disable_statement_logging().connect().await?;
    migrations::migrator(schema).run(&mut first).await?;
    first.close().await?;
    Ok(Engine::Sqlite(Sqlite::for_writing(path)?.into()))
}

async fn open_postgres(options: PgConnectOptions, schema: usize) -> Stored<Engine> {
    let mut first = connect_once(&options).await?;
    migrations::migrator(schema).run(&mut first).await?;
    first.close().await?;
    Ok(postgres_pool(options))
}

/// A pool would retry in silence and report only its own timeout.
async fn connect_once(options: &PgConnectOptions) -> Stored<sqlx::PgConnection> {
    let connecting = tokio::time::timeout(5 * PATIENCE, options.connect());
    Ok(connecting.await.map_err(|_| StoreError::Unusable("PostgreSQL does not answer".into()))??)
}

fn postgres_options(url: &Secret) -> Stored<PgConnectOptions> {
    Ok(url.expose().parse::<PgConnectOptions>()?.application_name("homevouch").disable_statement_logging())
}

fn postgres_pool(options: PgConnectOptions) -> Engine {
    Engine::Postgres(PgPoolOptions::new().max_connections(16).acquire_timeout(PATIENCE).connect_lazy_with(options))
}
