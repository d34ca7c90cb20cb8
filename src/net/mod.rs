//! The only outbound HTTP client and the only DNS resolver, with their guards (trust rule 8).

mod body;
mod cache;
mod coding;
mod dns;
mod error;
mod fetcher;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod guard;
mod walk;

pub use body::{Body, SMALL_BODY};
pub use cache::{Cacheable, cache};
pub use dns::{Dns, DnsAnswer, DnsError, SystemDns};
pub use error::{FetchError, causes};
pub use fetcher::{Fetcher, Reply};
pub use walk::{DEADLINE, Hop, HopKind, MOST_REDIRECTS, Walk, step_deadline};
