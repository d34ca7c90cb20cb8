use super::{Done, Exit, say, say_json};
use crate::app::Storage;
use crate::settings::Settings;
use crate::values::{Address, SiteUrl};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print each blocked address, with its site and the time
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Let mail go to an address again
    Lift {
        #[arg(value_parser = Address::parse)]
        address: Address,
        /// Lift only the block for this site, and not all of the address's
        #[arg(long, value_parser = SiteUrl::parse)]
        site: Option<SiteUrl>,
    },
}

pub async fn run(settings: &Settings, command: Command) -> Done {
    let store = Storage::open(settings).await?.store;
    match command {
        Command::List { json } => {
            let blocks = store.read().await?.mail_blocks().await?;
            if json {
                return say_json(&blocks);
            }
            let site = |site: &Option<SiteUrl>| site.as_ref().map_or("every site".into(), SiteUrl::to_string);
            blocks
                .iter()
                .try_for_each(|block| say(format!("{}\t{}\t{}", block.address, site(&block.site), block.blocked_at)))
        }
        Command::Lift { address, site } => {
            let mut db = store.write().await?;
            let lifted = match &site {
                Some(site) => db.delete_mail_block(&address, Some(site)).await?,
                None => db.delete_mail_blocks(&address).await?,
            };
            db.commit().await?;
            if lifted == 0 {
                return Err(Exit::Failed(format!(
                    "{address} has no such block. `homevouch blocks list` shows them all"
                )));
            }
            say(format!("Blocks lifted for {address}: {lifted}"))
        }
    }
}
