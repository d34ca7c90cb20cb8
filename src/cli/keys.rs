use super::{Done, say};
use crate::app::{Storage, Surroundings};
use crate::oauth::IdTokens;
use crate::settings::Settings;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Sign ID tokens with a new key from now on. The last one stays published for a week
    Rotate,
}

pub async fn run(settings: &Settings, Command::Rotate: Command) -> Done {
    let (Storage { store, keys }, now) = (Storage::open(settings).await?, Surroundings::default().clock().timestamp());
    let key_id = IdTokens::load(settings.issuer.clone(), store, keys, now).await?.rotate(now).await?;
    say(format!("ID tokens are now signed with the key {key_id}."))
}
