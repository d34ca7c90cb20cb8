use sqlx::Row as _;
use sqlx::postgres::PgRow;

use super::column::{FromColumn, Value};
use super::{StoreError, Stored};

/// Borrowed from its engine, so that only the columns that are asked for are copied.
pub enum Row<'a> {
    Sqlite(&'a rusqlite::Row<'a>),
    Postgres(&'a PgRow),
}

impl Row<'_> {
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
        Ok(match self {
            Self::Sqlite(row) => row.get(column)?,
            Self::Postgres(row) => row.try_get(column)?,
        })
    }
}
