//! SQLite, called on the thread that asks. A statement takes a few microseconds, which is less than sqlx spends
//! on handing it to a thread and back. What waits for the disk still runs elsewhere.

mod statement;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rusqlite::{Connection, OpenFlags};

pub use statement::prepare;
pub use writer::Turn;
use writer::Writer;

use super::{StoreError, Stored};

/// SQLite cannot be down, only busy with another writer.
pub const PATIENCE: Duration = Duration::from_secs(10);

pub struct Sqlite {
    path: PathBuf,
    /// Each is taken for one statement, so there are never more than threads.
    readers: Mutex<Vec<Connection>>,
    writer: Option<Writer>,
}

impl Sqlite {
    pub fn for_reading(path: &Path) -> Self {
        Self { path: path.into(), readers: Mutex::default(), writer: None }
    }

    pub fn for_writing(path: &Path) -> Stored<Self> {
        let writer = Writer::new(connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?)?;
        Ok(Self { writer: Some(writer), ..Self::for_reading(path) })
    }

    pub fn read<T>(&self, work: impl FnOnce(&Connection) -> T) -> Stored<T> {
        let idle = self.readers().pop();
        let reader = idle.map_or_else(|| connect(&self.path, OpenFlags::SQLITE_OPEN_READ_ONLY), Ok)?;
        let outcome = work(&reader);
        self.readers().push(reader);
        Ok(outcome)
    }

    pub fn snapshot(&self) -> Stored<Connection> {
        let reader = connect(&self.path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        reader.execute_batch("BEGIN")?;
        Ok(reader)
    }

    pub async fn write(&self) -> Stored<Turn> {
        self.writer
            .as_ref()
            .ok_or_else(|| StoreError::Unusable("it is open for reading alone".into()))?
            .take_turn()
            .await
    }

    /// Leaves all that is stored in the one file, if no other process is at work.
    pub async fn close(&self) {
        self.readers().clear();
        if let Some(writer) = &self.writer {
            writer.empty_log().await;
        }
    }

    fn readers(&self) -> MutexGuard<'_, Vec<Connection>> {
        self.readers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn connect(path: &Path, mode: OpenFlags) -> Stored<Connection> {
    let connection = Connection::open_with_flags(path, mode | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.busy_timeout(PATIENCE)?;
    connection.set_prepared_statement_cache_capacity(128);
    Ok(connection)
}
