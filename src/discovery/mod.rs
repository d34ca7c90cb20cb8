//! What a homepage, an app's page or a DNS record says.

mod card;
mod checkup;
mod choice;
mod client;
mod clues;
mod dns_proof;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod homepage;
pub mod html;
mod identity;
mod inspection;
mod link_header;
mod links;
mod logo;
mod mailto;
mod microformats;
mod named_server;
mod page;
mod problems;
mod reader;
mod sealed;
mod site;

pub use client::{ClientClaims, ClientReader};
pub use dns_proof::record as dns_record;
pub use homepage::{Contact, Homepage};
pub use inspection::{Inspection, Listing};
pub use logo::fetch_logo;
pub use named_server::{ServerLink, is_ours as is_our_endpoint};
pub use problems::{SAMPLE_LINK, server_not_named};
pub use reader::HomepageReader;
pub use sealed::Seals;
pub use site::{Delegating, Site};
