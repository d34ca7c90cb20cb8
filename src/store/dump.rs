//! Every table, read and written without regard to what it means.

use sqlx::AssertSqlSafe;

use super::column::Value;
use super::query::sql;
use super::row::Row;
use super::{Connection, StoreError, Stored, Transaction};

/// Each comes after those that it refers to.
const TABLES: &[&str] = &[
    "server_keys",
    "challenges",
    "proofs",
    "nonces",
    "budgets",
    "grants",
    "access_tokens",
    "refresh_tokens",
    "outbox",
    "mail_blocks",
    "agent_accounts",
    "agent_images",
    "agent_admissions",
    "agent_retired_names",
    "agent_links",
    "agent_notifications",
    "agent_messages",
    "agent_readers",
    "agent_chunks",
    "agent_deliveries",
    "sessions",
    "passkeys",
    "site_credentials",
    "history",
    "delegations",
    "clients",
];

/// Its names come from the database's own catalogue, so they are safe in a statement.
pub struct Table {
    name: &'static str,
    /// Each with the null of its type.
    columns: Vec<(String, Value)>,
}

impl Table {
    pub fn name(&self) -> &str {
        self.name
    }

    pub fn columns(&self) -> &[(String, Value)] {
        &self.columns
    }

    fn column_list(&self) -> String {
        self.columns.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", ")
    }

    fn read(&self, row: &Row) -> Stored<Vec<Value>> {
        self.columns.iter().map(|(name, like)| row.value(name, like)).collect()
    }
}

impl Connection {
    /// Those that this database has, with their columns in the order of their names.
    pub async fn tables(&mut self) -> Stored<Vec<Table>> {
        let columns = match self.is_postgres() {
            true => {
                "SELECT column_name::TEXT AS name, upper(data_type) AS type FROM information_schema.columns
                     WHERE table_schema = current_schema() AND table_name = $1"
            }
            false => "SELECT name, type FROM pragma_table_info($1)",
        };
        let read = |row: &Row| {
            let null = match row.get::<String>("type")?.as_str() {
                "BIGINT" => Value::Integer(None),
                "TEXT" => Value::Text(None),
                "BYTEA" => Value::Bytes(None),
                _ => return Err(StoreError::Unreadable("type")),
            };
            Ok((row.get::<String>("name")?, null))
        };
        let mut tables = Vec::new();
        for &name in TABLES {
            let mut columns = sql(columns).bind(name).list(self, read).await?;
            columns.sort_by(|(one, _), (other, _)| one.cmp(other));
            tables.extend((!columns.is_empty()).then_some(Table { name, columns }));
        }
        Ok(tables)
    }

    pub async fn has_rows(&mut self) -> Stored<bool> {
        for table in self.tables().await? {
            if sql(AssertSqlSafe(format!("SELECT 1 FROM {} LIMIT 1", table.name))).exists(self).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Hands over the rows as they arrive.
    pub async fn each_row<E: From<StoreError>>(
        &mut self,
        table: &Table,
        mut take: impl FnMut(Vec<Value>) -> Result<(), E>,
    ) -> Result<(), E> {
        let select = format!("SELECT {} FROM {}", table.column_list(), table.name);
        sql(AssertSqlSafe(select)).each(self, |row| take(table.read(row)?)).await
    }
}

impl Transaction {
    /// Leaves the database as it was before its first migration.
    pub async fn drop_tables(&mut self) -> Stored<()> {
        for name in self.tables().await?.iter().rev().map(Table::name).chain(["_sqlx_migrations"]) {
            sql(AssertSqlSafe(format!("DROP TABLE {name}"))).run(self).await?;
        }
        Ok(())
    }

    /// `values` holds whole rows, one after another.
    pub async fn insert_rows(&mut self, table: &Table, values: Vec<Value>) -> Stored<()> {
        let places: Vec<_> = (1..=values.len()).map(|place| format!("${place}")).collect();
        let rows: Vec<_> = places.chunks(table.columns.len()).map(|row| format!("({})", row.join(", "))).collect();
        let insert = format!("INSERT INTO {} ({}) VALUES {}", table.name, table.column_list(), rows.join(", "));
        sql(AssertSqlSafe(insert)).bind_all(values).execute_bulky(self).await.map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Database;
    use crate::store::Store;

    #[tokio::test]
    async fn a_backup_leaves_out_no_table() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&Database::Sqlite(folder.path().join("db"))).await.unwrap();
        let all =
            sql("SELECT name FROM sqlite_schema WHERE type = 'table' AND name <> '_sqlx_migrations' ORDER BY name");
        let all: Vec<String> = all.list(&mut store.read().await.unwrap(), |row| row.get("name")).await.unwrap();
        let mut listed = TABLES.to_vec();
        listed.sort_unstable();
        assert_eq!(all, listed);
    }
}
