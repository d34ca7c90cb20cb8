use crate::clock::Timestamp;
use crate::discovery::Homepage;

/// A site that the person at this browser has proved to be theirs. Only `signin` can make one,
/// and no grant is made without one.
#[derive(Clone)]
pub struct ProvenIdentity {
    pub(super) homepage: Homepage,
    pub(super) proven_at: Timestamp,
}

impl ProvenIdentity {
    pub fn homepage(&self) -> &Homepage {
        &self.homepage
    }

    pub fn proven_at(&self) -> Timestamp {
        self.proven_at
    }
}
