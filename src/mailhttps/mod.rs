//! Mail/HTTPS: its wire formats, and finding the agents and the profile of an address.

mod address;
mod attributes;
mod directory;
mod mail_txt;
mod profile;

pub use address::MailAddress;
pub use directory::{Directory, PublishedProfile};
