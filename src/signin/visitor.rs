use ipnet::IpNet;

use crate::keys::{Keys, Purpose};
use crate::values::{Digest, Secret};

/// Who is asking, as far as we can tell before any proof.
pub struct Visitor {
    /// What limits count against.
    pub network: IpNet,
    pub browser: Browser,
    /// Such as "Firefox on Linux".
    pub browser_name: String,
    /// One for each site that the browser holds, the newest first.
    pub session_secrets: Vec<Secret>,
}

/// The random cookie that ties a sign-in to one browser (trust rule 4).
pub struct Browser(pub Secret);

impl Browser {
    pub fn digest(&self) -> Digest {
        self.0.digest()
    }

    pub fn csrf_token(&self, keys: &Keys) -> Digest {
        keys.mac(Purpose::Csrf, &[self.0.expose()])
    }
}
