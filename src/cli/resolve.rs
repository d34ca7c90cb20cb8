use super::{Done, Exit, say, say_json};
use crate::app::Readers;
use crate::resolve::{Asker, Report};
use crate::settings::Settings;
use crate::values::Address;

#[derive(clap::Args)]
pub struct Arguments {
    /// The address, bare or as a mailto: or acct: URI
    address: String,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub async fn run(settings: &Settings, arguments: Arguments) -> Done {
    let address = match Address::parse_typed(&arguments.address) {
        Ok(address) => address,
        Err(problem) if arguments.json => return say_json(&Report::from(&problem)).and(Err(Exit::No)),
        Err(problem) => return Err(Exit::Failed(problem.to_string())),
    };
    let resolution = Readers::for_command(settings)?.resolver.resolve(&address, Asker::Operator).await;
    if arguments.json {
        say_json(&resolution.report())?;
    } else {
        resolution.findings().iter().try_for_each(say)?;
        let name = resolution
            .name()
            .map(|name| format!(" ({})", crate::values::text::one_line(&name, 80)))
            .unwrap_or_default();
        say(resolution.me().map_or_else(|problem| format!("\n{problem}"), |me| format!("\n{address}{name} is {me}")))?;
    }
    resolution.me().map(drop).map_err(|_| Exit::No)
}
