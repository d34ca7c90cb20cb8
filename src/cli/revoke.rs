use super::{Done, Exit, say};
use crate::app::{Storage, Surroundings};
use crate::operator;
use crate::settings::Settings;
use crate::values::Identifier;

pub async fn run(settings: &Settings, typed: &str) -> Done {
    let site = Identifier::parse_site(typed).map_err(|problem| Exit::Misused(problem.to_string()))?;
    // Else the wrong DATA_DIR would get a new database, in which there is nothing to end.
    Storage::existing_store(settings).await?.close().await;
    let Storage { store, .. } = Storage::open(settings).await?;
    let revoked = operator::revoke(&store, &site, Surroundings::default().clock().timestamp()).await?;
    say(match revoked.ended {
        0 => format!(
            "{site} had nothing to end. If its homepage redirects, `homevouch check` shows the URL that it signs in \
             as."
        ),
        ended => {
            format!("Grants, sessions, passkeys and credentials ended for {site}: {ended}. It can still sign in anew.")
        }
    })?;
    revoked.spared.iter().try_for_each(|other| say(format!("{other} is another site, and was left alone.")))
}
