use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{CachedStatement, Connection};

use crate::store::{Stored, Value};

/// `text`, with `values` in the places of `$1`, `$2` and so on.
pub fn prepare<'c>(db: &'c Connection, text: &str, values: &[Value]) -> Stored<CachedStatement<'c>> {
    let mut statement = db.prepare_cached(text)?;
    // To SQLite `$2` is a name, and its place is wherever it first appears.
    for place in 1..=statement.parameter_count() {
        let number = statement.parameter_name(place).and_then(|name| name[1..].parse::<usize>().ok());
        let value = match number.and_then(|number| values.get(number.checked_sub(1)?)) {
            Some(Value::Integer(number)) => number.map_or(ValueRef::Null, ValueRef::Integer),
            Some(Value::Text(text)) => text.as_deref().into(),
            Some(Value::Bytes(bytes)) => bytes.as_deref().into(),
            None => return Err(rusqlite::Error::InvalidParameterCount(values.len(), place).into()),
        };
        statement.raw_bind_parameter(place, ToSqlOutput::Borrowed(value))?;
    }
    Ok(statement)
}
