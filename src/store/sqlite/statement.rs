use std::sync::Arc;

use rusqlite::Connection;
use rusqlite::types::{FromSql, ToSqlOutput, ValueRef};

use crate::store::{StoreError, Stored, Value};

pub struct Statement<'a> {
    pub text: &'a str,
    pub values: &'a [Value],
}

pub struct Row {
    names: Arc<[Box<str>]>,
    values: Vec<rusqlite::types::Value>,
}

impl Statement<'_> {
    /// Hands over each row, and tells how many rows changed.
    pub fn run<E: From<StoreError>>(
        &self,
        db: &Connection,
        mut take: impl FnMut(Row) -> Result<(), E>,
    ) -> Result<u64, E> {
        let mut statement = self.prepare(db)?;
        let (mut rows, mut known_names) = (statement.raw_query(), None);
        while let Some(row) = rows.next().map_err(StoreError::from)? {
            let names: &Arc<[_]> =
                known_names.get_or_insert_with(|| row.as_ref().column_names().map(Box::from).collect());
            let values = (0..names.len()).map(|index| row.get(index)).collect::<Result<_, _>>();
            take(Row { names: names.clone(), values: values.map_err(StoreError::from)? })?;
        }
        Ok(db.changes())
    }

    fn prepare<'c>(&self, db: &'c Connection) -> Stored<rusqlite::CachedStatement<'c>> {
        let mut statement = db.prepare_cached(self.text)?;
        // To SQLite `$2` is a name, and its place is wherever it first appears.
        for place in 1..=statement.parameter_count() {
            let number = statement.parameter_name(place).and_then(|name| name[1..].parse::<usize>().ok());
            let value = match number.and_then(|number| self.values.get(number.checked_sub(1)?)) {
                Some(Value::Integer(number)) => number.map_or(ValueRef::Null, ValueRef::Integer),
                Some(Value::Text(text)) => text.as_deref().into(),
                Some(Value::Bytes(bytes)) => bytes.as_deref().into(),
                None => return Err(rusqlite::Error::InvalidParameterCount(self.values.len(), place).into()),
            };
            statement.raw_bind_parameter(place, ToSqlOutput::Borrowed(value))?;
        }
        Ok(statement)
    }
}

impl Row {
    pub fn get<T: FromSql>(&self, column: &str) -> Option<T> {
        T::column_result(self.values.get(self.names.iter().position(|name| **name == *column)?)?.into()).ok()
    }
}
