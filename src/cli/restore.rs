use std::fs::File;
use std::path::Path;

use super::progress::Progress;
use super::{Done, Exit, say};
use crate::app::Storage;
use crate::operator::backup::{self, BackupError};
use crate::settings::{Settings, SettingsError};
use crate::store::StoreError;

pub async fn run(settings: &Settings, path: &Path) -> Done {
    let file = File::open(path)
        .map_err(|error| Exit::Misused(format!("{}: {error}. Give the path of a backup", path.display())))?;
    let wrong_key = || {
        let cure = "Set it, or put that server's secret.key file in DATA_DIR";
        Exit::from(SettingsError::new(
            "SECRET_KEY",
            format!("nothing was restored, since a backup needs the key of the server that made it. {cure}"),
        ))
    };
    let keys = Storage::existing_keys(settings)?.ok_or_else(wrong_key)?;
    Storage::create_folder(settings)?;
    let mut progress = Progress::new();
    let restored = backup::restore(file, &settings.database, &keys, |table| progress.count_row(table)).await;
    let rows = progress.rows;
    drop(progress);
    match restored {
        Ok(()) => say(format!("Restored {rows} rows from {}.", path.display())),
        Err(BackupError::Store(StoreError::WrongKey)) => Err(wrong_key()),
        Err(BackupError::Store(error)) => Err(error.into()),
        Err(error) => Err(Exit::Failed(format!("nothing was restored from {}: {error}", path.display()))),
    }
}
