use std::io::Read;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::{Done, Exit, say, say_json};
use crate::app::Readers;
use crate::discovery::html::LARGEST_PAGE;
use crate::limits::Admitted;
use crate::settings::Settings;
use crate::signin::Checkup;
use crate::store::Store;

#[derive(clap::Args)]
pub struct Arguments {
    /// The site or email address, as a person would type it
    site: String,
    /// Read this saved page, as if it were served at SITE
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub async fn run(settings: &Settings, arguments: Arguments) -> Done {
    let store = Store::open_existing(&settings.database).await.unwrap_or_else(|error| {
        eprintln!("homevouch: blocked addresses are not checked, since the database cannot be read: {error}");
        None
    });
    let sites = Readers::for_command(settings)?.sites(store, None);
    let checkup = match &arguments.html {
        Some(file) => sites.check_saved(&arguments.site, read_page(file)?).await,
        None => sites.check(&arguments.site, Admitted::OUR_OWN).await,
    };
    if arguments.json { print_json(&checkup) } else { print_steps(&checkup) }?;
    checkup.outcome.map(drop).map_err(|_| Exit::No)
}

/// One byte past the limit is enough to refuse a file of any size.
fn read_page(path: &Path) -> Result<Vec<u8>, Exit> {
    let mut page = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(LARGEST_PAGE as u64 + 1).read_to_end(&mut page));
    read.map_err(|error| Exit::Misused(format!("--html {}: {error}. Give the path of a saved page", path.display())))?;
    Ok(page)
}

fn print_json(checkup: &Checkup) -> Done {
    let (homepage, problem) = (checkup.outcome.as_ref().ok(), checkup.outcome.as_ref().err());
    say_json(&json!({
        "me": checkup.me,
        "address": checkup.address,
        "problem": problem.map(|problem| problem.slug),
        "cause": problem.map(|problem| &problem.cause),
        "cure": problem.map(|problem| &problem.cure),
        "lines": problem.map(|problem| &problem.lines),
        "names_this_server": homepage.map(|homepage| homepage.names_this_server()),
        "profile": homepage.map(|homepage| homepage.profile()),
        "steps": checkup.findings,
    }))
}

fn print_steps(checkup: &Checkup) -> Done {
    checkup.findings.iter().try_for_each(say)?;
    match &checkup.outcome {
        Ok(homepage) => say(format!("\n{} can sign in. Codes go to {}.", homepage.me(), homepage.address())),
        Err(problem) => say(format!("\n{problem}")),
    }
}
