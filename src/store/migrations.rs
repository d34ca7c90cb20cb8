//! The schema, compiled in. A released migration is never edited: a change is a new file, listed last.

use sqlx::SqlSafeStr;
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};

use super::query::sql;
use super::{Connection, StoreError, Stored};

const MIGRATIONS: &[(&str, &str)] = &[
    ("sign in", include_str!("../../migrations/0001_sign_in.sql")),
    ("mail", include_str!("../../migrations/0002_mail.sql")),
    ("mail agent", include_str!("../../migrations/0003_mail_agent.sql")),
    ("owners", include_str!("../../migrations/0004_owners.sql")),
    ("relying parties", include_str!("../../migrations/0005_relying_parties.sql")),
    ("sweeps", include_str!("../../migrations/0006_sweeps.sql")),
];

/// How many migrations this version knows.
pub const SCHEMA: usize = MIGRATIONS.len();

/// The first `schema` migrations. sqlx's `migrate!` would compile both drivers twice.
pub fn migrator(schema: usize) -> Migrator {
    let migration = |(version, &(name, text)): (i64, &(&'static str, &'static str))| {
        Migration::new(version, name.into(), MigrationType::Simple, text.into_sql_str(), false)
    };
    Migrator::with_migrations((1..).zip(MIGRATIONS).take(schema).map(migration).collect())
}

impl Connection {
    /// How many migrations it has had. It fails for more than this version knows.
    pub async fn schema(&mut self) -> Stored<usize> {
        let finding = match self.is_postgres() {
            true => "SELECT 1 WHERE to_regclass('_sqlx_migrations') IS NOT NULL",
            false => "SELECT 1 FROM sqlite_schema WHERE name = '_sqlx_migrations'",
        };
        if !sql(finding).exists(self).await? {
            return Ok(0);
        }
        let version = sql("SELECT COALESCE(MAX(version), 0) AS number FROM _sqlx_migrations").number(self).await?;
        usize::try_from(version)
            .ok()
            .filter(|&schema| schema <= SCHEMA)
            .ok_or(MigrateError::VersionMissing(version).into())
    }
}

impl From<MigrateError> for StoreError {
    fn from(error: MigrateError) -> Self {
        match error {
            MigrateError::VersionMissing(version) => Self::Newer(version),
            other => Self::Unusable(other.to_string()),
        }
    }
}
