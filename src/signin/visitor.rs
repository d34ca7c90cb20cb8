use std::net::IpAddr;

use ipnet::IpNet;

use crate::keys::{Keys, Purpose};
use crate::values::{Digest, Secret};

/// Who is asking, as far as we can tell before any proof.
pub struct Visitor {
    pub ip: IpAddr,
    pub browser: Browser,
}

impl Visitor {
    /// What limits count against. One IPv6 subscriber has a whole /64.
    pub fn network(&self) -> IpNet {
        let ip = self.ip.to_canonical();
        IpNet::new_assert(ip, if ip.is_ipv4() { 32 } else { 64 }).trunc()
    }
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
