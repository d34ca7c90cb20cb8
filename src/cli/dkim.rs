use super::{Done, say};
use crate::app::{Storage, Surroundings};
use crate::mail::Dkim;
use crate::settings::Settings;

pub async fn run(settings: &Settings) -> Done {
    let Storage { store, keys } = Storage::open(settings).await?;
    say(Dkim::load(settings, &store, &keys, Surroundings::default().clock().timestamp()).await?.record())
}
