//! The one place that tells the two engines apart while a query runs.

use futures_util::TryStreamExt;
use sqlx::postgres::PgArguments;
use sqlx::{PgConnection, Postgres, SqlSafeStr, SqlStr};

use super::column::{ToColumn, Value};
use super::row::Row;
use super::{Connection, Link, StoreError, Stored, promptly, sqlite};

pub struct Query {
    text: SqlStr,
    values: Vec<Value>,
}

/// A statement with `$1`-style parameters, in the SQL that both engines speak.
pub fn sql(text: impl SqlSafeStr) -> Query {
    Query { text: text.into_sql_str(), values: Vec::new() }
}

pub fn interrupted() -> StoreError {
    StoreError::Unusable("a transaction was interrupted".into())
}

impl Link {
    fn postgres(&mut self) -> Option<&mut PgConnection> {
        match self {
            Self::Postgres(link) => Some(link),
            Self::PostgresWriting(link) => Some(link),
            _ => None,
        }
    }
}

impl Query {
    pub fn bind(mut self, value: impl ToColumn) -> Self {
        self.values.push(value.to_column());
        self
    }

    pub fn bind_all(mut self, values: Vec<Value>) -> Self {
        self.values.extend(values);
        self
    }

    /// How many rows changed.
    pub async fn execute(self, db: &mut Connection) -> Stored<u64> {
        match db.0.postgres() {
            Some(link) => Ok(promptly(self.for_postgres().execute(link)).await?.rows_affected()),
            None => self.on_sqlite(&db.0, &mut |_| Ok(())),
        }
    }

    /// The same for a statement that may touch megabytes, which gets its time and holds up no other request.
    pub async fn execute_bulky(self, db: &mut Connection) -> Stored<u64> {
        if let Some(link) = db.0.postgres() {
            return Ok(Box::pin(self.for_postgres().execute(link)).await?.rows_affected());
        }
        let Link::SqliteWriting(turn) = &mut db.0 else { return self.execute(db).await };
        let link = Link::SqliteWriting(turn.take());
        let running = tokio::task::spawn_blocking(move || (self.on_sqlite(&link, &mut |_| Ok(())), link));
        let changed;
        (changed, db.0) = running.await.map_err(|_| interrupted())?;
        changed
    }

    /// Hands over each row as it arrives, for however long that takes.
    pub async fn each<E: From<StoreError>>(
        self,
        db: &mut Connection,
        mut take: impl FnMut(&Row) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(link) = db.0.postgres() else { return self.on_sqlite(&db.0, &mut take).map(drop) };
        let mut rows = self.for_postgres().fetch(link);
        while let Some(row) = rows.try_next().await.map_err(StoreError::from)? {
            take(&Row::Postgres(&row))?;
        }
        Ok(())
    }

    fn for_postgres(self) -> sqlx::query::Query<'static, Postgres, PgArguments> {
        self.values.into_iter().fold(sqlx::query(self.text), |query, value| match value {
            Value::Integer(number) => query.bind(number),
            Value::Text(text) => query.bind(text),
            Value::Bytes(bytes) => query.bind(bytes),
        })
    }

    /// Hands over each row, and tells how many rows changed.
    fn on_sqlite<E: From<StoreError>>(
        &self,
        link: &Link,
        take: &mut dyn FnMut(&Row) -> Result<(), E>,
    ) -> Result<u64, E> {
        let mut run = |db: &rusqlite::Connection| {
            let mut statement = sqlite::prepare(db, self.text.as_str(), &self.values)?;
            let mut rows = statement.raw_query();
            while let Some(row) = rows.next().map_err(StoreError::from)? {
                take(&Row::Sqlite(row))?;
            }
            Ok(db.changes())
        };
        match link {
            Link::Sqlite(sqlite) => sqlite.read(run)?,
            Link::SqliteSnapshot(reader) => run(reader),
            Link::SqliteWriting(Some(turn)) => run(turn.connection()?),
            _ => Err(interrupted().into()),
        }
    }

    pub async fn run(self, db: &mut Connection) -> Stored<()> {
        self.execute(db).await.map(drop)
    }

    pub async fn exists(self, db: &mut Connection) -> Stored<bool> {
        Ok(!self.list(db, |_| Ok(())).await?.is_empty())
    }

    /// The column `number` of the one row.
    pub async fn number(self, db: &mut Connection) -> Stored<i64> {
        self.one(db, |row| row.get("number")).await
    }

    /// Whether any row changed: how a conditional statement tells its winner.
    pub async fn changed(self, db: &mut Connection) -> Stored<bool> {
        Ok(self.execute(db).await? > 0)
    }

    pub async fn list<T>(self, db: &mut Connection, read: impl Fn(&Row) -> Stored<T>) -> Stored<Vec<T>> {
        if let Some(link) = db.0.postgres() {
            let rows = promptly(self.for_postgres().fetch_all(link)).await?;
            return rows.iter().map(|row| read(&Row::Postgres(row))).collect();
        }
        let mut rows = Vec::new();
        self.on_sqlite(&db.0, &mut |row| read(row).map(|row| rows.push(row))).map(|_| rows)
    }

    pub async fn optional<T>(self, db: &mut Connection, read: impl Fn(&Row) -> Stored<T>) -> Stored<Option<T>> {
        Ok(self.list(db, read).await?.into_iter().next())
    }

    pub async fn one<T>(self, db: &mut Connection, read: impl Fn(&Row) -> Stored<T>) -> Stored<T> {
        self.optional(db, read).await?.ok_or(sqlx::Error::RowNotFound.into())
    }
}
