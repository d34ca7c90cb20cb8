use serde_json::json;

use super::{Done, Exit, say, say_json};
use crate::app::{Storage, Surroundings};
use crate::settings::{AllowedSites, Settings, SitePattern};
use crate::store::RegisteredClient;
use crate::values::{ClientId, RedirectUri, Secret};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Register a confidential client, and print its secret once
    Add {
        /// Up to 64 letters, digits, dots, dashes and underscores
        #[arg(value_parser = parse_name)]
        id: ClientId,
        /// Where it may have people sent back to, matched exactly. Repeat it for several
        #[arg(long = "redirect-uri", value_name = "URI", required = true, value_parser = RedirectUri::parse)]
        redirect_uris: Vec<RedirectUri>,
        /// Let only this site sign in to it: example.com or *.example.com. Repeat it for several
        #[arg(long = "site", value_name = "HOST", value_delimiter = ',', value_parser = SitePattern::parse)]
        sites: Vec<SitePattern>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print each client with its redirect URIs
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Remove a client, and end its grants
    Remove {
        #[arg(value_parser = parse_name)]
        id: ClientId,
    },
}

fn parse_name(text: &str) -> Result<ClientId, &'static str> {
    let name = ClientId::parse(text).ok().filter(|id| id.url().is_none());
    name.ok_or(
        "use up to 64 letters, digits, dots, dashes and underscores. An app whose client_id is a URL needs no \
         registration",
    )
}

pub async fn run(settings: &Settings, command: Command) -> Done {
    let store = Storage::open(settings).await?.store;
    match command {
        Command::Add { id, redirect_uris, sites, json } => {
            let secret = Secret::random("hvc_");
            let client = RegisteredClient {
                client_id: id.clone(),
                secret_hash: secret.digest(),
                redirect_uris,
                sites: AllowedSites::new(sites),
            };
            let mut db = store.write().await?;
            if !db.insert_client(&client, Surroundings::default().clock().timestamp()).await? {
                return Err(Exit::Failed(format!(
                    "there is a client {id} already. Choose another id, or remove that one first"
                )));
            }
            db.commit().await?;
            if json {
                return say_json(&json!({ "client_id": id, "client_secret": secret.expose() }));
            }
            say(format!(
                "issuer:        {}\nclient_id:     {id}\nclient_secret: {}\n\nThe secret is not shown again.",
                settings.issuer,
                secret.expose()
            ))
        }
        Command::List { json } => {
            let clients = store.read().await?.clients().await?;
            if json {
                return say_json(&clients);
            }
            let uris = |client: &RegisteredClient| {
                client.redirect_uris.iter().map(RedirectUri::as_str).collect::<Vec<_>>().join(" ")
            };
            clients
                .iter()
                .try_for_each(|client| say(format!("{}\t{}\t{}", client.client_id, uris(client), client.sites)))
        }
        Command::Remove { id } => {
            let mut db = store.write().await?;
            if !db.delete_client(&id).await? {
                return Err(Exit::Failed(format!("there is no client {id}. `homevouch client list` shows them all")));
            }
            db.commit().await?;
            say(format!("{id} is removed, and its grants have ended."))
        }
    }
}
