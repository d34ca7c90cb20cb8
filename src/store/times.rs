//! What the database can tell about the time.

use super::query::sql;
use super::{Connection, Stored};
use crate::clock::Timestamp;

#[derive(Default)]
pub struct Times {
    /// PostgreSQL's own clock. SQLite has only ours.
    pub server: Option<Timestamp>,
    pub newest_row: Option<Timestamp>,
}

impl Connection {
    pub async fn times(&mut self) -> Stored<Times> {
        let newest = sql("SELECT MAX(at) AS at FROM (SELECT MAX(created_at) AS at FROM server_keys
                          UNION ALL SELECT MAX(happened_at) FROM history) AS newest");
        let newest_row = newest.one(self, |row| row.nullable("at")).await?;
        let clock = if self.is_postgres() {
            "SELECT (extract(epoch FROM clock_timestamp()) * 1000)::BIGINT AS at"
        } else {
            "SELECT NULL AS at"
        };
        Ok(Times { server: sql(clock).one(self, |row| row.nullable("at")).await?, newest_row })
    }
}
