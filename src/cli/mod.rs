//! The command line: a file per command.

mod account;
mod backup;
mod blocks;
mod check;
mod client;
mod demo;
mod dkim;
mod doctor;
mod keys;
mod logging;
mod manuals;
mod normalize;
mod progress;
mod resolve;
mod restore;
mod revoke;
mod serve;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::app::StartError;
use crate::settings::{Logging, Settings, SettingsError};
use crate::store::StoreError;

/// Sign in anywhere with your own website: an IndieAuth server that mails a code to the address on your homepage.
#[derive(Parser)]
#[command(
    name = "homevouch",
    version,
    after_help = "Settings are HOMEVOUCH_… environment variables, or keys in the --config file."
)]
struct Cli {
    /// A TOML file of settings. The environment wins over it
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server
    Serve,
    /// Run the server with a sample homepage, a sample app and an inbox, on loopback only
    Demo,
    /// Read a homepage as a sign-in would, and send no mail
    Check(check::Arguments),
    /// Find the website that an email address belongs to
    Resolve(resolve::Arguments),
    /// Normalize email addresses from standard input, a line each
    Normalize,
    /// Print the DKIM record to publish, and make the key if there is none
    Dkim,
    /// List and lift the blocks that wrong recipients have set
    #[command(subcommand)]
    Blocks(blocks::Command),
    /// Admit, list and remove Mail/HTTPS accounts
    #[command(subcommand)]
    Account(account::Command),
    /// Register confidential clients, for software that insists on a secret
    #[command(subcommand)]
    Client(client::Command),
    /// Rotate the key that signs ID tokens
    #[command(subcommand)]
    Keys(keys::Command),
    /// Check the settings, the database, mail, DNS, the clock and the public URL
    Doctor(doctor::Arguments),
    /// Write the whole database to one file, while the server runs
    Backup {
        /// The file to write. An earlier backup of that name is replaced
        file: PathBuf,
    },
    /// Load a backup into an empty database of either engine
    Restore {
        /// A file written by `homevouch backup`
        file: PathBuf,
    },
    /// End a site's grants, sessions, passkeys and credentials at once
    Revoke {
        /// The site, as in example.com or https://example.com/ada/
        site: String,
    },
    /// Print a completion script
    Completions {
        /// The shell that is to read it
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
}

/// Why a command ends with a status other than 0.
enum Exit {
    /// The answer is no, and has been printed.
    No,
    /// The log has the cause.
    Logged(u8),
    Failed(String),
    /// The call or the settings are wrong.
    Misused(String),
}

type Done = Result<(), Exit>;

/// Runs the command that the process was given.
pub fn run_command_line() -> ExitCode {
    let cli = Cli::parse();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let done = runtime.map_err(Exit::from).and_then(|runtime| runtime.block_on(cli.run()));
    let (status, message) = match done {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Exit::No) => return ExitCode::FAILURE,
        Err(Exit::Logged(status)) => return ExitCode::from(status),
        Err(Exit::Failed(message)) => (1, message),
        Err(Exit::Misused(message)) => (2, message),
    };
    message.lines().for_each(|line| eprintln!("homevouch: {line}"));
    ExitCode::from(status)
}

impl Cli {
    async fn run(self) -> Done {
        // These two report warnings in their own way.
        let tells_warnings = !matches!(self.command, Command::Serve | Command::Doctor(_));
        let settings = || {
            let environment = std::env::vars_os()
                .map(|(name, value)| (name.to_string_lossy().into(), value.to_string_lossy().into()));
            let settings = Settings::load(environment, self.config.as_deref())?;
            if tells_warnings {
                settings.warnings.iter().for_each(|warning| eprintln!("homevouch: {warning}"));
            }
            Ok::<_, Exit>(settings)
        };
        if !matches!(self.command, Command::Serve) {
            logging::start(Logging::FOR_COMMANDS);
        }
        match self.command {
            Command::Serve => serve::run(settings()?).await,
            Command::Doctor(arguments) => doctor::run(&settings()?, arguments).await,
            Command::Backup { file } => backup::run(&settings()?, &file).await,
            Command::Restore { file } => restore::run(&settings()?, &file).await,
            Command::Revoke { site } => revoke::run(&settings()?, &site).await,
            Command::Completions { shell } => manuals::completions(shell),
            Command::Man => manuals::man_page(),
            Command::Demo => demo::run().await,
            Command::Check(arguments) => check::run(&settings()?, arguments).await,
            Command::Resolve(arguments) => resolve::run(&settings()?, arguments).await,
            Command::Normalize => normalize::run(),
            Command::Dkim => dkim::run(&settings()?).await,
            Command::Account(command) => account::run(&settings()?, command).await,
            Command::Client(command) => client::run(&settings()?, command).await,
            Command::Keys(command) => keys::run(&settings()?, command).await,
            Command::Blocks(command) => blocks::run(&settings()?, command).await,
        }
    }
}

/// Prints a line. Unlike `println!`, it does not panic when the reader has gone.
fn say(line: impl std::fmt::Display) -> Done {
    Ok(writeln!(io::stdout(), "{line}")?)
}

fn say_json(value: &impl serde::Serialize) -> Done {
    say(serde_json::to_string_pretty(value).map_err(io::Error::from)?)
}

impl From<io::Error> for Exit {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe { Self::No } else { Self::Failed(error.to_string()) }
    }
}

impl From<SettingsError> for Exit {
    fn from(error: SettingsError) -> Self {
        Self::Misused(error.to_string())
    }
}

impl From<StartError> for Exit {
    fn from(error: StartError) -> Self {
        match error {
            StartError::Settings(error) => error.into(),
            StartError::Failed(message) => Self::Failed(message),
        }
    }
}

impl From<StoreError> for Exit {
    fn from(error: StoreError) -> Self {
        StartError::from(error).into()
    }
}
