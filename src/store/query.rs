//! The one place that tells the two engines apart while a query runs.

use futures_util::TryStreamExt;
use sqlx::postgres::{PgArguments, PgRow};
use sqlx::{PgConnection, Postgres, Row as _, SqlSafeStr, SqlStr};

use super::column::{FromColumn, ToColumn, Value};
use super::sqlite::{self, Statement};
use super::{Connection, Link, StoreError, Stored, promptly};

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
            None => self.on_sqlite(&db.0, |_| Ok(())),
        }
    }

    /// The same for a statement that may touch megabytes, which gets its time and holds up no other request.
    pub async fn execute_bulky(self, db: &mut Connection) -> Stored<u64> {
        if let Some(link) = db.0.postgres() {
            return Ok(self.for_postgres().execute(link).await?.rows_affected());
        }
        let Link::SqliteWriting(turn) = &mut db.0 else { return self.execute(db).await };
        let link = Link::SqliteWriting(turn.take());
        let running = tokio::task::spawn_blocking(move || (self.on_sqlite(&link, |_| Ok(())), link));
        let changed;
        (changed, db.0) = running.await.map_err(|_| interrupted())?;
        changed
    }

    pub async fn all(self, db: &mut Connection) -> Stored<Vec<Row>> {
        if let Some(link) = db.0.postgres() {
            return Ok(promptly(self.for_postgres().fetch_all(link)).await?.into_iter().map(Row::Postgres).collect());
        }
        let mut rows = Vec::new();
        let keep = |row| {
            rows.push(row);
            Ok(())
        };
        self.on_sqlite(&db.0, keep).map(|_| rows)
    }

    /// Hands over each row as it arrives, for however long that takes.
    pub async fn each<E: From<StoreError>>(
        self,
        db: &mut Connection,
        mut take: impl FnMut(Row) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(link) = db.0.postgres() else { return self.on_sqlite(&db.0, take).map(drop) };
        let mut rows = self.for_postgres().fetch(link);
        while let Some(row) = rows.try_next().await.map_err(StoreError::from)? {
            take(Row::Postgres(row))?;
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

    fn on_sqlite<E: From<StoreError>>(
        &self,
        link: &Link,
        mut take: impl FnMut(Row) -> Result<(), E>,
    ) -> Result<u64, E> {
        let (statement, take) =
            (Statement { text: self.text.as_str(), values: &self.values }, |row| take(Row::Sqlite(row)));
        match link {
            Link::Sqlite(sqlite) => sqlite.read(|reader| statement.run(reader, take))?,
            Link::SqliteSnapshot(reader) => statement.run(reader, take),
            Link::SqliteWriting(Some(turn)) => statement.run(turn.connection()?, take),
            _ => Err(interrupted().into()),
        }
    }

    pub async fn run(self, db: &mut Connection) -> Stored<()> {
        self.execute(db).await.map(drop)
    }

    pub async fn exists(self, db: &mut Connection) -> Stored<bool> {
        Ok(!self.all(db).await?.is_empty())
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
        self.all(db).await?.iter().map(read).collect()
    }

    pub async fn optional<T>(self, db: &mut Connection, read: impl Fn(&Row) -> Stored<T>) -> Stored<Option<T>> {
        self.all(db).await?.first().map(read).transpose()
    }

    pub async fn one<T>(self, db: &mut Connection, read: impl Fn(&Row) -> Stored<T>) -> Stored<T> {
        self.optional(db, read).await?.ok_or(sqlx::Error::RowNotFound.into())
    }
}

pub enum Row {
    Sqlite(sqlite::Row),
    Postgres(PgRow),
}

impl Row {
    pub fn get<T: FromColumn>(&self, column: &'static str) -> Stored<T> {
        self.nullable(column)?.ok_or(StoreError::Unreadable(column))
    }

    pub fn nullable<T: FromColumn>(&self, column: &'static str) -> Stored<Option<T>> {
        self.raw::<T>(column)?.map(|raw| T::from_column(raw).ok_or(StoreError::Unreadable(column))).transpose()
    }

    /// A column of the same type as `like`.
    pub fn value(&self, column: &str, like: &Value) -> Stored<Value> {
        Ok(match like {
            Value::Integer(_) => Value::Integer(self.raw::<i64>(column)?),
            Value::Text(_) => Value::Text(self.raw::<String>(column)?),
            Value::Bytes(_) => Value::Bytes(self.raw::<Vec<u8>>(column)?),
        })
    }

    fn raw<T: FromColumn>(&self, column: &str) -> Stored<Option<T::Raw>> {
        match self {
            Self::Sqlite(row) => row
                .get(column)
                .ok_or_else(|| StoreError::Unusable(format!("the column {column} is missing or of another type"))),
            Self::Postgres(row) => Ok(row.try_get(column)?),
        }
    }
}
