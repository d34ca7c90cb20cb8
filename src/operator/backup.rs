//! Copying a whole database to a file and back, in constant memory.

use std::io::{self, Read, Write};

use super::archive::{BadArchive, Line, Reader, Writer, values_of};
use crate::keys::Keys;
use crate::settings::Database;
use crate::store::{SCHEMA, Store, StoreError, Table, Transaction, Value};

/// What one statement inserts at most.
const BATCH_VALUES: usize = 1_000;
const BATCH_BYTES: usize = 1 << 20;

#[derive(Debug, thiserror::Error)]
pub enum BackupError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("{0}. Check the path, its permissions and the free space")]
    File(#[from] io::Error),
    #[error(transparent)]
    Archive(#[from] BadArchive),
    #[error(
        "the database is not empty. Point HOMEVOUCH_DATA_DIR or HOMEVOUCH_DATABASE_URL at a new one, and restore \
         before the server first starts"
    )]
    NotEmpty,
}

/// Whether a new backup may take the place of `file`: an empty one, or an earlier backup.
pub fn may_replace(file: std::fs::File) -> bool {
    file.metadata().is_ok_and(|about| about.is_file() && about.len() == 0) || Reader::new(file).is_ok()
}

/// Writes the database as it was at one moment. `progress` is told of each row's table.
pub async fn write(store: &Store, output: impl Write, mut progress: impl FnMut(&str)) -> Result<(), BackupError> {
    let mut db = store.snapshot().await?;
    let mut writer = Writer::new(output, db.schema().await?)?;
    for table in db.tables().await? {
        writer.write(&Line::table(&table))?;
        let copy = |row| {
            progress(table.name());
            writer.write(&Line::row(row)).map_err(BackupError::from)
        };
        db.each_row(&table, copy).await?;
    }
    Ok(writer.finish()?.flush()?)
}

/// Loads all of a backup or none of it, at the schema that it was made with, and then brings that up to date.
pub async fn restore(
    input: impl Read,
    database: &Database,
    keys: &Keys,
    mut progress: impl FnMut(&str),
) -> Result<(), BackupError> {
    let mut reader = Reader::new(input)?;
    if reader.schema > SCHEMA {
        return Err(BadArchive::Newer.into());
    }
    make_room(database, reader.schema).await?;
    let store = Store::open_at(database, reader.schema).await?;
    let loaded = async {
        let mut db = store.write().await?;
        load(&mut db, &mut reader, &mut progress).await?;
        db.check_keys(keys).await?;
        Ok::<_, BackupError>(db.commit().await?)
    };
    let loaded = loaded.await;
    store.close().await;
    loaded?;
    Store::open(database).await?.close().await;
    Ok(())
}

/// A restore that failed has left empty tables, which may be too new for this backup.
async fn make_room(database: &Database, schema: usize) -> Result<(), BackupError> {
    let Some(existing) = Store::open_existing(database).await? else { return Ok(()) };
    let present = existing.read().await?.schema().await?;
    if existing.read().await?.has_rows().await? {
        return Err(BackupError::NotEmpty);
    }
    existing.close().await;
    if present > schema {
        let store = Store::open_at(database, present).await?;
        let mut db = store.write().await?;
        db.drop_tables().await?;
        db.commit().await?;
        store.close().await;
    }
    Ok(())
}

async fn load(
    db: &mut Transaction,
    reader: &mut Reader<impl Read>,
    progress: &mut impl FnMut(&str),
) -> Result<(), BackupError> {
    if db.has_rows().await? {
        return Err(BackupError::NotEmpty);
    }
    let tables = db.tables().await?;
    let mut line = reader.next()?;
    while let Some(heading) = line {
        let table = tables.iter().find(|table| Line::table(table) == heading).ok_or(BadArchive::Damaged)?;
        line = match load_table(db, table, reader, progress).await {
            // A row that the database refuses is most likely damaged, which only the end of the file tells.
            Err(refused @ BackupError::Store(_)) => {
                while reader.next()?.is_some() {}
                return Err(refused);
            }
            next => next?,
        };
    }
    Ok(())
}

/// Inserts rows, and returns the line that follows them.
async fn load_table(
    db: &mut Transaction,
    table: &Table,
    reader: &mut Reader<impl Read>,
    progress: &mut impl FnMut(&str),
) -> Result<Option<Line>, BackupError> {
    let (mut batch, mut bytes) = (Vec::new(), 0);
    loop {
        let row = match reader.next()? {
            Some(Line::Row(row)) => values_of(row, table).ok_or(BadArchive::Damaged)?,
            next if batch.is_empty() => return Ok(next),
            next => return Ok(db.insert_rows(table, batch).await.map(|()| next)?),
        };
        progress(table.name());
        bytes += row.iter().map(Value::size).sum::<usize>();
        batch.extend(row);
        if batch.len() >= BATCH_VALUES || bytes >= BATCH_BYTES {
            db.insert_rows(table, std::mem::take(&mut batch)).await?;
            bytes = 0;
        }
    }
}
