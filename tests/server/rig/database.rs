//! Each world's own database, and a look inside it.

use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};
use url::Url;

use super::World;

/// For the tests that cannot do without PostgreSQL.
pub fn postgres_url() -> String {
    std::env::var("TEST_POSTGRES_URL")
        .expect("set TEST_POSTGRES_URL to a PostgreSQL server in which tests may create databases")
}

/// A new, empty PostgreSQL database, if the tests are to run on one.
pub async fn create() -> Option<String> {
    let server = std::env::var("TEST_POSTGRES_URL").ok()?;
    let name = format!("homevouch_test_{:x}", rand::random::<u64>());
    let mut admin = PgConnection::connect(&server).await.unwrap();
    sqlx::raw_sql(AssertSqlSafe(format!("CREATE DATABASE {name}"))).execute(&mut admin).await.unwrap();
    Some(Url::parse(&server).unwrap().join(&name).unwrap().into())
}

impl World {
    /// `SELECT COUNT(*) FROM` whatever `rows` says.
    pub async fn count(&self, rows: &str) -> i64 {
        let query = AssertSqlSafe(format!("SELECT COUNT(*) FROM {rows}"));
        match self.settings.get("DATABASE_URL") {
            Some(url) => sqlx::query_scalar(query).fetch_one(&mut PgConnection::connect(url).await.unwrap()).await,
            None => sqlx::query_scalar(query).fetch_one(&mut self.sqlite().await).await,
        }
        .unwrap()
    }

    /// For each of the product's tables.
    pub async fn row_counts(&self) -> std::collections::BTreeMap<String, i64> {
        let tables: Vec<String> = match self.settings.get("DATABASE_URL") {
            Some(url) => {
                sqlx::query_scalar("SELECT tablename::TEXT FROM pg_tables WHERE schemaname = 'public'")
                    .fetch_all(&mut PgConnection::connect(url).await.unwrap())
                    .await
            }
            None => {
                sqlx::query_scalar("SELECT name FROM sqlite_schema WHERE type = 'table'")
                    .fetch_all(&mut self.sqlite().await)
                    .await
            }
        }
        .unwrap();
        let mut counts = std::collections::BTreeMap::new();
        for table in tables.into_iter().filter(|table| !table.starts_with('_')) {
            counts.insert(table.clone(), self.count(&table).await);
        }
        counts
    }

    pub async fn execute(&self, statements: &str) {
        let statements = sqlx::raw_sql(AssertSqlSafe(statements));
        match self.settings.get("DATABASE_URL") {
            Some(url) => drop(statements.execute(&mut PgConnection::connect(url).await.unwrap()).await.unwrap()),
            None => drop(statements.execute(&mut self.sqlite().await).await.unwrap()),
        }
    }

    /// All that the server has stored, as text in which bytes also appear in hex.
    pub async fn stored(&self) -> String {
        let Some(url) = self.settings.get("DATABASE_URL") else {
            // Through SQLite, since closing its file by another way would drop the server's locks.
            let copy = self.folder.path().join(format!("copy-{:x}", rand::random::<u32>()));
            self.execute(&format!("VACUUM INTO '{}'", copy.display())).await;
            return String::from_utf8_lossy(&std::fs::read(copy).unwrap()).into();
        };
        let dump = "SELECT string_agg(query_to_xml('SELECT * FROM ' || tablename, true, false, '')::text, '') FROM \
                    pg_tables WHERE schemaname = 'public'";
        let mut db = PgConnection::connect(url).await.unwrap();
        sqlx::raw_sql("SET xmlbinary TO hex").execute(&mut db).await.unwrap();
        sqlx::query_scalar(dump).fetch_one(&mut db).await.unwrap()
    }

    pub async fn stores(&self, text: &str) -> bool {
        let stored = self.stored().await;
        stored.contains(text) || stored.contains(&hex::encode_upper(text))
    }

    async fn sqlite(&self) -> SqliteConnection {
        SqliteConnection::connect(&format!("sqlite:{}/homevouch.sqlite", self.settings["DATA_DIR"])).await.unwrap()
    }
}
