//! The one place that tells the two engines apart while a query runs.

use futures_util::{StreamExt, TryStreamExt};
use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;
use sqlx::{Row as _, SqlSafeStr, SqlStr};

use super::column::{FromColumn, ToColumn, Value};
use super::{Connection, Link, StoreError, Stored};

pub struct Query {
    text: SqlStr,
    values: Vec<Value>,
}

/// A statement with `$1`-style parameters, in the SQL that both engines speak.
pub fn sql(text: impl SqlSafeStr) -> Query {
    Query { text: text.into_sql_str(), values: Vec::new() }
}

/// Calls sqlx's `$method` with the query bound for whichever engine `$db` is on.
macro_rules! run {
    ($query:ident.$method:ident($db:ident), $from_sqlite:expr, $from_postgres:expr) => {
        match &mut $db.0 {
            Link::Sqlite(link) => run!(@bound $query).$method(&mut **link).await.map($from_sqlite),
            Link::SqliteWriting(link) => run!(@bound $query).$method(&mut **link).await.map($from_sqlite),
            Link::Postgres(link) => super::promptly(run!(@bound $query).$method(&mut **link)).await.map($from_postgres),
            Link::PostgresWriting(link) => super::promptly(run!(@bound $query).$method(&mut **link)).await.map($from_postgres),
        }
        .map_err(StoreError::from)
    };
    (@bound $query:ident) => {
        $query.values.into_iter().fold(sqlx::query($query.text), |query, value| match value {
            Value::Integer(number) => query.bind(number),
            Value::Text(text) => query.bind(text),
            Value::Bytes(bytes) => query.bind(bytes),
        })
    };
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

    /// Hands over each row as it arrives, for however long that takes.
    pub async fn each<E: From<StoreError>>(
        self,
        db: &mut Connection,
        mut take: impl FnMut(Row) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut rows = match &mut db.0 {
            Link::Sqlite(link) => run!(@bound self).fetch(&mut **link).map_ok(Row::Sqlite).boxed(),
            Link::SqliteWriting(link) => run!(@bound self).fetch(&mut **link).map_ok(Row::Sqlite).boxed(),
            Link::Postgres(link) => run!(@bound self).fetch(&mut **link).map_ok(Row::Postgres).boxed(),
            Link::PostgresWriting(link) => run!(@bound self).fetch(&mut **link).map_ok(Row::Postgres).boxed(),
        };
        while let Some(row) = rows.try_next().await.map_err(StoreError::from)? {
            take(row)?;
        }
        Ok(())
    }

    /// How many rows changed.
    pub async fn execute(self, db: &mut Connection) -> Stored<u64> {
        run!(self.execute(db), |done| done.rows_affected(), |done| done.rows_affected())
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

    pub async fn all(self, db: &mut Connection) -> Stored<Vec<Row>> {
        run!(self.fetch_all(db), |rows| rows.into_iter().map(Row::Sqlite).collect(), |rows| rows
            .into_iter()
            .map(Row::Postgres)
            .collect())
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
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

impl Row {
    pub fn get<T: FromColumn>(&self, column: &'static str) -> Stored<T> {
        self.nullable(column)?.ok_or(StoreError::Unreadable(column))
    }

    pub fn nullable<T: FromColumn>(&self, column: &'static str) -> Stored<Option<T>> {
        self.raw::<T, _>(column)?.map(|raw| T::from_column(raw).ok_or(StoreError::Unreadable(column))).transpose()
    }

    /// The column at `index`, which is of the same type as `like`.
    pub fn value(&self, index: usize, like: &Value) -> Stored<Value> {
        Ok(match like {
            Value::Integer(_) => Value::Integer(self.raw::<i64, _>(index)?),
            Value::Text(_) => Value::Text(self.raw::<String, _>(index)?),
            Value::Bytes(_) => Value::Bytes(self.raw::<Vec<u8>, _>(index)?),
        })
    }

    fn raw<T: FromColumn, C: sqlx::ColumnIndex<SqliteRow> + sqlx::ColumnIndex<PgRow>>(
        &self,
        column: C,
    ) -> Stored<Option<T::Raw>> {
        Ok(match self {
            Self::Sqlite(row) => row.try_get(column)?,
            Self::Postgres(row) => row.try_get(column)?,
        })
    }
}
