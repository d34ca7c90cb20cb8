//! The schema, compiled in. A released migration is never edited: a change is a new file, listed last.

use sqlx::SqlSafeStr;
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};

use super::StoreError;

const MIGRATIONS: &[(&str, &str)] = &[
    ("sign in", include_str!("../../migrations/0001_sign_in.sql")),
    ("mail", include_str!("../../migrations/0002_mail.sql")),
    ("mail agent", include_str!("../../migrations/0003_mail_agent.sql")),
    ("owners", include_str!("../../migrations/0004_owners.sql")),
    ("relying parties", include_str!("../../migrations/0005_relying_parties.sql")),
];

/// sqlx's `migrate!` would do the same, at the price of compiling both drivers twice.
pub fn migrator() -> Migrator {
    let migration = |(version, &(name, text)): (i64, &(&'static str, &'static str))| {
        Migration::new(version, name.into(), MigrationType::Simple, text.into_sql_str(), false)
    };
    Migrator::with_migrations((1..).zip(MIGRATIONS).map(migration).collect())
}

impl From<MigrateError> for StoreError {
    fn from(error: MigrateError) -> Self {
        Self::Unusable(match error {
            MigrateError::VersionMissing(version) => format!(
                "a newer homevouch has written to it (schema {version}, where this one knows {}). Run that version or a later one",
                MIGRATIONS.len()
            ),
            other => other.to_string(),
        })
    }
}
