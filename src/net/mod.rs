//! The only outbound HTTP client and the only DNS resolver, with their guards (trust rule 8).

mod body;
mod dns;
mod error;
mod fetcher;
mod guard;
mod walk;

pub use body::SMALL_BODY;
pub use dns::{Dns, DnsAnswer, DnsError, SystemDns};
pub use error::{FetchError, causes};
pub use fetcher::{Fetcher, Reply};
pub use walk::{DEADLINE, Hop, HopKind, MOST_REDIRECTS, Walk};
