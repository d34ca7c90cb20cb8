use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use super::progress::Progress;
use super::{Done, Exit, say};
use crate::app::Storage;
use crate::keys::KEY_FILE;
use crate::operator::backup::{self, BackupError};
use crate::settings::Settings;
use crate::store::{Store, StoreError};

pub async fn run(settings: &Settings, path: &Path) -> Done {
    if path == Path::new("-") {
        return Err(Exit::Misused("a backup goes to a file, and not to standard output. Give its name".into()));
    }
    // Through a link, the file that it leads to is replaced.
    let (name, target) = (path.display(), path.canonicalize().unwrap_or_else(|_| path.into()));
    if !File::open(&target).map_or_else(|error| error.kind() == ErrorKind::NotFound, backup::may_replace) {
        return Err(Exit::Failed(format!("{name} exists and is no backup, so it is left alone. Choose another name")));
    }
    let store = Storage::existing_store(settings).await?;
    let rows = write(&store, &target).await.map_err(|error| match error {
        BackupError::Store(error) => error.into(),
        error => Exit::Failed(format!("{name} was not written: {error}")),
    })?;
    say(format!("Wrote {rows} rows to {name}."))?;

    // Only now, since a backup whose key is yet to be found is better than none.
    store.read().await?.check_keys(&Storage::existing_keys(settings)?.ok_or(StoreError::WrongKey)?).await?;
    let key = match settings.secret_key {
        Some(_) => "SECRET_KEY".into(),
        None => settings.data_dir.join(KEY_FILE).display().to_string(),
    };
    say(format!("A restore also needs {key}, so keep a copy of that elsewhere."))
}

/// The file is its owner's alone, and gets its name only when it is whole and on disk.
async fn write(store: &Store, path: &Path) -> Result<u64, BackupError> {
    // A fixed name, so that the next run takes over what an interrupted one has left.
    let partial = path.with_added_extension("partial");
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let (file, mut progress) = (options.write(true).create(true).open(&partial)?, Progress::new());
    file.try_lock().map_err(|_| io::Error::other("another backup is writing to it"))?;
    let writing = async {
        file.set_len(0)?;
        backup::write(store, &file, |table| progress.count_row(table)).await?;
        file.sync_all()?;
        Ok::<_, BackupError>(fs::rename(&partial, path)?)
    };
    writing.await.inspect_err(|_| drop(fs::remove_file(&partial)))?;
    if cfg!(unix) {
        File::open(path.canonicalize()?.parent().unwrap_or(path))?.sync_all()?;
    }
    Ok(progress.rows)
}
