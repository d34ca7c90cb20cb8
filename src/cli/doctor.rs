use super::{Done, Exit, say, say_json};
use crate::app::{Storage, Surroundings};
use crate::operator::doctor::Doctor;
use crate::settings::Settings;
use crate::values::{Address, Mark};

#[derive(clap::Args)]
pub struct Arguments {
    /// Also send a test mail to this address
    #[arg(long, value_name = "ADDRESS", value_parser = Address::parse)]
    send_to: Option<Address>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub async fn run(settings: &Settings, arguments: Arguments) -> Done {
    let around = Surroundings::default();
    let doctor =
        Doctor { settings, keys: Storage::existing_keys(settings)?, dns: around.dns(settings)?, clock: around.clock() };
    let findings = doctor.examine(arguments.send_to.as_ref()).await;
    if arguments.json { say_json(&findings) } else { findings.iter().try_for_each(say) }?;
    if findings.iter().any(|finding| finding.mark == Mark::Failed) { Err(Exit::No) } else { Ok(()) }
}
