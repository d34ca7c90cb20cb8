//! Limits of the form "so many within so long", and counting them in memory.

use std::net::IpAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use ipnet::IpNet;
use moka::future::Cache;

use crate::clock::{Clock, Timestamp};
use crate::values::Problem;

const MOST_CLIENTS: u64 = 20_000;

#[derive(Clone, Copy)]
pub struct Limit {
    pub most: usize,
    pub within: Duration,
}

impl Limit {
    /// How long until one more fits, if it does not now. `spent` is in order of time.
    pub fn wait(&self, spent: &[Timestamp], now: Timestamp) -> Option<Duration> {
        let frees_up = *spent.iter().nth_back(self.most - 1)? + self.within;
        (frees_up > now).then(|| now.until(frees_up))
    }
}

/// What a client's limits count against. One IPv6 subscriber has a whole /64.
pub fn network_of(ip: IpAddr) -> IpNet {
    let ip = ip.to_canonical();
    IpNet::new_assert(ip, if ip.is_ipv4() { 32 } else { 64 }).trunc()
}

/// A limit for each client, on work that must not cost a write. Each replica counts for itself.
pub struct Throttle {
    limit: Limit,
    refusal: &'static str,
    /// `None` with `RATE_LIMITS=off`.
    clients: Option<Cache<IpNet, Arc<Mutex<Vec<Timestamp>>>>>,
    clock: Arc<dyn Clock>,
}

/// Shows that a request was counted, which whatever fetches for a stranger asks for.
#[derive(Clone, Copy)]
pub struct Admitted(());

impl Admitted {
    /// For work that no stranger set off.
    pub const OUR_OWN: Self = Self(());
}

impl Throttle {
    pub fn new(limit: Limit, refusal: &'static str, is_on: bool, clock: Arc<dyn Clock>) -> Self {
        let cache = || Cache::builder().max_capacity(MOST_CLIENTS).time_to_idle(limit.within).build();
        Self { limit, refusal, clients: is_on.then(cache), clock }
    }

    pub async fn admit(&self, client: IpNet) -> Result<Admitted, Problem> {
        let Some(clients) = &self.clients else { return Ok(Admitted(())) };
        let spent = clients.get_with(client, async { Arc::default() }).await;
        let mut spent = spent.lock().unwrap_or_else(PoisonError::into_inner);
        let now = self.clock.timestamp();
        spent.retain(|&at| at + self.limit.within > now);
        if let Some(wait) = self.limit.wait(&spent, now) {
            return Err(Problem::rate_limited(self.refusal, wait));
        }
        spent.push(now);
        Ok(Admitted(()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_slides() {
        let limit = Limit { most: 2, within: Duration::from_millis(100) };
        let spent = [0, 10, 60].map(Timestamp::from_millis);
        let wait = |now| limit.wait(&spent, Timestamp::from_millis(now)).map(|wait| wait.as_millis());
        assert_eq!([wait(70), wait(109), wait(110)], [Some(40), Some(1), None]);
        assert_eq!(limit.wait(&spent[..1], spent[0]), None);
    }
}
