//! A bounded memory of what other servers said.

use std::hash::Hash;
use std::time::{Duration, Instant};

use moka::Expiry;
use moka::future::Cache;

const CAPACITY: u64 = 2 << 20;
/// What an ordinary entry takes, with its key.
const ENTRY_BYTES: usize = 2_048;
const HIT_LIFETIME: Duration = Duration::from_secs(300);
/// Shorter, since somebody may be setting the thing up right now.
const MISS_LIFETIME: Duration = Duration::from_secs(60);

pub trait Cacheable: Clone + Send + Sync + 'static {
    fn is_miss(&self) -> bool;

    /// What a stranger can make an entry take beyond the ordinary.
    fn extra_bytes(&self) -> usize;
}

pub fn cache<K: Hash + Eq + Send + Sync + 'static, V: Cacheable>() -> Cache<K, V> {
    let weigh = |_: &K, value: &V| u32::try_from(ENTRY_BYTES + value.extra_bytes()).unwrap_or(u32::MAX);
    Cache::builder().max_capacity(CAPACITY).weigher(weigh).expire_after(Lifetimes).build()
}

struct Lifetimes;

impl<K, V: Cacheable> Expiry<K, V> for Lifetimes {
    fn expire_after_create(&self, _: &K, value: &V, _: Instant) -> Option<Duration> {
        Some(if value.is_miss() { MISS_LIFETIME } else { HIT_LIFETIME })
    }

    fn expire_after_update(&self, key: &K, value: &V, now: Instant, _: Option<Duration>) -> Option<Duration> {
        self.expire_after_create(key, value, now)
    }
}
