use std::fs::File;
use std::path::Path;

use super::progress::Progress;
use super::{Done, Exit, say};
use crate::app::Storage;
use crate::operator::backup::{self, BackupError};
use crate::settings::Settings;
use crate::store::Store;

pub async fn run(settings: &Settings, path: &Path) -> Done {
    if File::open(path).is_ok_and(|file| !backup::may_replace(file)) {
        return Err(Exit::Failed(format!(
            "{} exists and is no backup, so it is left alone. Choose another name",
            path.display()
        )));
    }
    let rows = write(&Storage::existing_store(settings).await?, path).await.map_err(|error| match error {
        BackupError::Store(error) => error.into(),
        error => Exit::Failed(format!("{} was not written: {error}", path.display())),
    })?;
    let key = match settings.secret_key {
        Some(_) => "SECRET_KEY".into(),
        None => settings.data_dir.join(crate::keys::KEY_FILE).display().to_string(),
    };
    say(format!(
        "Wrote {rows} rows to {}. A restore also needs {key}, so keep a copy of that elsewhere.",
        path.display()
    ))
}

/// The file is its owner's alone, and gets its name only when it is whole and on disk.
async fn write(store: &Store, path: &Path) -> Result<u64, BackupError> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let (mut file, mut progress) = (tempfile::NamedTempFile::new_in(folder)?, Progress::new());
    backup::write(store, &mut file, |table| progress.count_row(table)).await?;
    file.as_file().sync_all()?;
    file.persist(path).map_err(|failed| failed.error)?;
    if cfg!(unix) {
        File::open(folder)?.sync_all()?;
    }
    Ok(progress.rows)
}
