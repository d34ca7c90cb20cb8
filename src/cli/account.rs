use super::{Done, Exit, say, say_json};
use crate::app::{Storage, Surroundings};
use crate::clock::in_words;
use crate::mailhttps::agent::{ADMISSION_LIFETIME, Agent, Refusal};
use crate::settings::{Settings, SettingsError};
use crate::values::MailAddress;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Let one address sign up from its mail client
    Admit(Name),
    /// Print each account, admitted name and retired name, with the bytes that its messages take
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Delete an account with its messages and retire its name, or withdraw an admission
    Remove(Name),
    /// Let a retired name be given out again. Its next holder gets the codes of every site that still lists it
    Free(Name),
}

#[derive(clap::Args)]
pub struct Name {
    #[arg(value_parser = MailAddress::parse)]
    address: MailAddress,
}

pub async fn run(settings: &Settings, command: Command) -> Done {
    let Storage { store, keys } = Storage::open(settings).await?;
    let agent = Agent::new(settings, store, keys, Surroundings::default().clock());
    let agent = agent
        .ok_or_else(|| SettingsError::new("PUBLIC_URL", "a mail agent needs an https URL with no port and no path"))?;
    match command {
        Command::Admit(Name { address }) => {
            agent.admit(&address).await?;
            say(format!("{address} can now sign up from a mail client, for {}.", in_words(ADMISSION_LIFETIME)))
        }
        Command::List { json: true } => say_json(&agent.names().await?),
        Command::List { json: false } => agent
            .names()
            .await?
            .iter()
            .try_for_each(|name| say(format!("{}\t{}\t{}", name.address, name.state, name.bytes))),
        Command::Remove(Name { address }) => {
            agent.remove(&address).await?;
            say(format!("{address} is removed."))
        }
        Command::Free(Name { address }) => {
            agent.free(&address).await?;
            say(format!("{address} can be given out again."))
        }
    }
}

impl From<Refusal> for Exit {
    fn from(refusal: Refusal) -> Self {
        Self::Failed(refusal.text)
    }
}
