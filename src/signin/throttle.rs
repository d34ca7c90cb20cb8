//! How often one client may make us fetch. It is kept in memory, since a GET writes nothing.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use ipnet::IpNet;
use moka::future::Cache;

use super::Visitor;
use super::budget::Limit;
use crate::clock::{Clock, Timestamp};
use crate::values::Problem;

const READS: Limit = Limit { most: 120, within: Duration::from_secs(60) };
const MOST_CLIENTS: u64 = 20_000;

pub struct Throttle {
    /// `None` with `RATE_LIMITS=off`.
    reads: Option<Cache<IpNet, Arc<Mutex<Vec<Timestamp>>>>>,
    clock: Arc<dyn Clock>,
}

impl Throttle {
    pub fn new(is_on: bool, clock: Arc<dyn Clock>) -> Self {
        let cache = || Cache::builder().max_capacity(MOST_CLIENTS).time_to_idle(READS.within).build();
        Self { reads: is_on.then(cache), clock }
    }

    pub async fn admit(&self, visitor: &Visitor) -> Result<Admitted, Problem> {
        let Some(reads) = &self.reads else { return Ok(Admitted(())) };
        let reads = reads.get_with(visitor.network(), async { Arc::default() }).await;
        let mut reads = reads.lock().unwrap_or_else(PoisonError::into_inner);
        let now = self.clock.timestamp();
        reads.retain(|&read| read + READS.within > now);
        if let Some(wait) = READS.wait(&reads, now) {
            return Err(Problem::rate_limited(
                "Your network has asked us to read a great many pages in the last minute.",
                wait,
            ));
        }
        reads.push(now);
        Ok(Admitted(()))
    }
}

/// Shows that a request was counted, which whatever fetches for a stranger asks for.
#[derive(Clone, Copy)]
pub struct Admitted(());

impl Admitted {
    /// The command line has no limit.
    pub const OPERATOR: Self = Self(());
}
