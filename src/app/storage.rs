use std::io;
use std::sync::Arc;

use super::StartError;
use crate::keys::Keys;
use crate::settings::{Database, Settings, SettingsError};
use crate::store::{Store, StoreError};

/// The database and the keys that go with it.
pub struct Storage {
    pub store: Store,
    pub keys: Arc<Keys>,
}

impl Storage {
    /// Creates whatever is not there yet.
    pub async fn open(settings: &Settings) -> Result<Self, StartError> {
        Self::create_folder(settings)?;
        let store = Store::open(&settings.database).await?;
        let has_stored_keys = store.read().await?.has_server_keys().await?;
        let keys = match Self::existing_keys(settings)? {
            Some(keys) => keys,
            // A new key would open nothing, and might be taken for the right one.
            None if has_stored_keys && settings.old_secret_keys.is_empty() => return Err(StoreError::WrongKey.into()),
            None => Keys::read_or_create(&settings.data_dir)
                .map_err(|error| unusable_folder(settings, &error))?
                .with_old(&settings.old_secret_keys),
        };
        store.read().await?.check_keys(&keys).await?;
        Ok(Self { store, keys: Arc::new(keys) })
    }

    pub fn create_folder(settings: &Settings) -> Result<(), SettingsError> {
        if matches!(settings.database, Database::Sqlite(_)) {
            let mut folder = std::fs::DirBuilder::new();
            #[cfg(unix)]
            std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
            folder.recursive(true).create(&settings.data_dir).map_err(|error| unusable_folder(settings, &error))?;
        }
        Ok(())
    }

    /// `None` if no key is set and none has been generated.
    pub fn existing_keys(settings: &Settings) -> Result<Option<Keys>, SettingsError> {
        let keys = match &settings.secret_key {
            Some(secret) => Some(Keys::new(secret)),
            None => Keys::read(&settings.data_dir).map_err(|error| unusable_folder(settings, &error))?,
        };
        Ok(keys.map(|keys| keys.with_old(&settings.old_secret_keys)))
    }

    /// For reading alone.
    pub async fn existing_store(settings: &Settings) -> Result<Store, StartError> {
        let missing =
            "no server has used this database. Give this command the server's settings, and run it as the same user";
        Store::open_used(&settings.database).await?.ok_or_else(|| StartError::Failed(missing.into()))
    }
}

fn unusable_folder(settings: &Settings, error: &io::Error) -> SettingsError {
    SettingsError::new(
        "DATA_DIR",
        format!(
            "{} cannot be used: {error}. Set it to a folder that this user may write to",
            settings.data_dir.display()
        ),
    )
}
