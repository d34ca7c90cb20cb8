//! Mail/HTTPS: its wire formats, a client that finds profiles and writes to people, and a mail agent.

pub mod agent;
mod attributes;
mod author;
mod directory;
mod envelope;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod mail_txt;
mod private_message;
mod profile;
mod sotn;

pub use author::{Author, NotDelivered};
pub use directory::{Directory, PublishedProfile};
pub use envelope::Envelope;
pub use profile::LARGEST_PROFILE;
