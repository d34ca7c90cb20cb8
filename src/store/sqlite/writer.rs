//! The one writer. Transactions take turns as savepoints, and those that arrive together share one commit.
//! None is told that it has committed before that is on disk (trust rule 9).

use std::sync::{Arc, Weak, mpsc};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode};
use tokio::sync::{Mutex, OwnedMutexGuard, oneshot};
use tokio::time::{Instant, sleep, timeout_at};

use super::PATIENCE;
use crate::metrics::METRICS;
use crate::store::{StoreError, Stored};

/// How often the lock of another process is tried.
const RETRY: Duration = Duration::from_millis(2);

pub struct Writer(Arc<Mutex<Batch>>);

struct Batch {
    db: Connection,
    /// Those whose turn is over. Dropping one tells it that its writes are lost.
    waiting: Vec<oneshot::Sender<Result<(), String>>>,
    committer: mpsc::Sender<()>,
}

/// One transaction. Dropped without a commit, it undoes its own writes and nobody else's.
/// It may read what is not yet on disk, so it must commit before a success is answered, even if it wrote nothing.
pub struct Turn {
    batch: OwnedMutexGuard<Batch>,
    is_kept: bool,
}

fn lost() -> StoreError {
    StoreError::Unusable("SQLite rolled a write back, as it does when the disk is full or failing".into())
}

impl Writer {
    pub fn new(db: Connection) -> Stored<Self> {
        db.execute_batch(
            "PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON;
             PRAGMA journal_size_limit = 16777216",
        )?;
        // Another process's lock is waited for below, where it holds up no thread.
        db.busy_timeout(Duration::ZERO)?;
        let (committer, calls) = mpsc::channel();
        let batch = Arc::new(Mutex::new(Batch { db, waiting: Vec::new(), committer }));
        let shared = Arc::downgrade(&batch);
        // A thread of its own, since a runtime that stops would drop a commit that others wait for.
        let thread = std::thread::Builder::new().name("committer".into()).spawn(move || commit_on_call(&shared, calls));
        thread.map_err(|error| StoreError::Unusable(format!("no thread can be started: {error}")))?;
        Ok(Self(batch))
    }

    pub async fn take_turn(&self) -> Stored<Turn> {
        let deadline = Instant::now() + PATIENCE;
        let batch = timeout_at(deadline, self.0.clone().lock_owned()).await;
        let batch = batch.map_err(|_| StoreError::Unusable("too many writes are waiting".into()))?;
        while batch.db.is_autocommit() {
            // A deferred transaction would fail midway where this one waits.
            match batch.run("BEGIN IMMEDIATE") {
                Err(error)
                    if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) && Instant::now() < deadline =>
                {
                    sleep(RETRY).await
                }
                begun => begun?,
            }
        }
        let turn = Turn { batch, is_kept: false };
        turn.batch.run("SAVEPOINT turn")?;
        Ok(turn)
    }

    pub async fn empty_log(&self) {
        drop(self.0.lock().await.db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)"));
    }
}

fn commit_on_call(shared: &Weak<Mutex<Batch>>, calls: mpsc::Receiver<()>) {
    for (number, shared) in (1_u64..).zip(calls.into_iter().map_while(|()| shared.upgrade())) {
        // The lock is fair, so all who are waiting for a turn get theirs before this commit.
        let mut batch = shared.blocking_lock();
        batch.commit();
        // A busy server would begin its next batch at once, and a command beside it would never get to write.
        if number.is_multiple_of(200) {
            std::thread::sleep(2 * RETRY);
        }
    }
}

impl Batch {
    fn run(&self, statement: &str) -> rusqlite::Result<()> {
        self.db.prepare_cached(statement)?.execute([]).map(drop)
    }

    fn commit(&mut self) {
        if self.waiting.is_empty() {
            return;
        }
        let outcome = self.run("COMMIT").map_err(|error| error.to_string());
        METRICS.commits.inc();
        self.waiting.drain(..).for_each(|waiting| drop(waiting.send(outcome.clone())));
        if outcome.is_err() {
            self.abandon();
        }
    }

    fn abandon(&mut self) {
        self.waiting.clear();
        // It fails only if SQLite has rolled back by itself.
        drop(self.run("ROLLBACK"));
    }
}

impl Turn {
    /// After some errors SQLite ends the whole batch, and a further statement would commit by itself.
    pub fn connection(&self) -> Stored<&Connection> {
        if self.batch.db.is_autocommit() { Err(lost()) } else { Ok(&self.batch.db) }
    }

    pub async fn commit(mut self) -> Stored<()> {
        self.batch.run("RELEASE turn")?;
        self.is_kept = true;
        let (sender, outcome) = oneshot::channel();
        self.batch.waiting.push(sender);
        if self.batch.waiting.len() == 1 {
            self.batch.committer.send(()).unwrap_or_else(|_| self.batch.abandon());
        }
        drop(self);
        outcome.await.map_err(|_| lost())?.map_err(StoreError::Unusable)
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let undo = |batch: &Batch| batch.run("ROLLBACK TO turn").and_then(|()| batch.run("RELEASE turn"));
        if !self.is_kept && (self.batch.waiting.is_empty() || undo(&self.batch).is_err()) {
            self.batch.abandon();
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::{join, join_all};

    use super::*;

    fn writer() -> Writer {
        let db = Connection::open_in_memory().unwrap();
        db.execute_batch("CREATE TABLE numbers (number UNIQUE)").unwrap();
        Writer::new(db).unwrap()
    }

    async fn numbers(writer: &Writer) -> String {
        let sum = "SELECT COALESCE(group_concat(number), '') FROM numbers";
        writer.take_turn().await.unwrap().connection().unwrap().query_row(sum, [], |row| row.get(0)).unwrap()
    }

    /// Waits while it has its turn, so that the others queue and join its batch.
    async fn insert(writer: &Writer, verb: &str, number: i64) -> Stored<Turn> {
        let turn = writer.take_turn().await?;
        tokio::task::yield_now().await;
        turn.connection()?.execute(&format!("{verb} INTO numbers VALUES ({number})"), [])?;
        Ok(turn)
    }

    #[tokio::test]
    async fn a_dropped_turn_undoes_its_own_writes_alone() {
        let writer = writer();
        let odd_ones_commit = (0..6).map(async |number| {
            let turn = insert(&writer, "INSERT", number).await.unwrap();
            if number % 2 == 1 {
                turn.commit().await.unwrap();
            }
        });
        join_all(odd_ones_commit).await;
        assert_eq!(numbers(&writer).await, "1,3,5");
    }

    #[tokio::test]
    async fn when_sqlite_ends_a_batch_nobody_in_it_is_told_that_they_committed() {
        let writer = writer();
        let first = async { insert(&writer, "INSERT", 1).await?.commit().await };
        let (first, second) = join(first, insert(&writer, "INSERT OR ROLLBACK", 1)).await;
        assert!(first.is_err() && second.is_err());

        insert(&writer, "INSERT", 2).await.unwrap().commit().await.unwrap();
        assert_eq!(numbers(&writer).await, "2");
    }
}
