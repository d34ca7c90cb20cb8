//! Which addresses may be dialled.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use ipnet::{IpNet, Ipv4Net, Ipv6Net};
use reqwest::dns::{Addrs, Name, Resolve, Resolving};

use super::{Dns, FetchError};

const fn v4(a: u8, b: u8, c: u8, prefix: u8) -> Ipv4Net {
    Ipv4Net::new_assert(Ipv4Addr::new(a, b, c, 0), prefix)
}

const fn v6(a: u16, b: u16, prefix: u8) -> Ipv6Net {
    Ipv6Net::new_assert(Ipv6Addr::new(a, b, 0, 0, 0, 0, 0, 0), prefix)
}

/// IANA's special-purpose ranges that are not globally reachable, and multicast.
const RESERVED_V4: [Ipv4Net; 14] = [
    v4(0, 0, 0, 8),
    v4(10, 0, 0, 8),
    v4(100, 64, 0, 10),
    v4(127, 0, 0, 8),
    v4(169, 254, 0, 16),
    v4(172, 16, 0, 12),
    v4(192, 0, 0, 24),
    v4(192, 0, 2, 24),
    v4(192, 88, 99, 24),
    v4(192, 168, 0, 16),
    v4(198, 18, 0, 15),
    v4(198, 51, 100, 24),
    v4(203, 0, 113, 24),
    v4(224, 0, 0, 3),
];
const GLOBAL_V6: Ipv6Net = v6(0x2000, 0, 3);
/// Within the global range: protocol assignments such as Teredo, documentation, and 6to4.
const RESERVED_V6: [Ipv6Net; 4] = [v6(0x2001, 0, 23), v6(0x2001, 0xdb8, 32), v6(0x2002, 0, 16), v6(0x3fff, 0, 20)];
const NAT64: Ipv6Net = v6(0x64, 0xff9b, 96);

pub fn is_public(ip: IpAddr) -> bool {
    match ip.to_canonical() {
        IpAddr::V4(ip) => !RESERVED_V4.iter().any(|net| net.contains(&ip)),
        // An IPv6-only host reaches every IPv4 site this way, so the address inside decides.
        IpAddr::V6(ip) if NAT64.contains(&ip) => is_public(Ipv4Addr::from_bits(ip.to_bits() as u32).into()),
        IpAddr::V6(ip) => GLOBAL_V6.contains(&ip) && !RESERVED_V6.iter().any(|net| net.contains(&ip)),
    }
}

/// The HTTP client's resolver. The client dials only what this returns, so DNS cannot change its mind in between.
#[derive(Clone)]
pub struct Guard {
    pub dns: Arc<dyn Dns>,
    pub allowed_networks: Arc<[IpNet]>,
}

impl Guard {
    pub fn allows(&self, ip: IpAddr) -> bool {
        is_public(ip) || self.allowed_networks.iter().any(|net| net.contains(&ip.to_canonical()))
    }

    async fn dialable(&self, host: &str) -> Result<Vec<SocketAddr>, FetchError> {
        let mut addresses = self.dns.addresses(host).await.map_err(FetchError::Dns)?;
        if addresses.is_empty() {
            return Err(FetchError::NoSuchHost);
        }
        addresses.retain(|address| self.allows(address.ip()));
        if addresses.is_empty() {
            return Err(FetchError::PrivateAddress);
        }
        Ok(addresses)
    }
}

impl Resolve for Guard {
    fn resolve(&self, name: Name) -> Resolving {
        let guard = self.clone();
        Box::pin(async move { Ok(Box::new(guard.dialable(name.as_str()).await?.into_iter()) as Addrs) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn public(addresses: &str) -> Vec<&str> {
        addresses.split_whitespace().filter(|ip| is_public(ip.parse().unwrap())).collect()
    }

    #[test]
    fn no_private_range_passes_in_any_wrapping() {
        let v4 = "0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 100.127.255.255 127.0.0.1 169.254.169.254 172.16.0.1 \
                  172.31.255.255
            192.0.0.8 192.0.2.1 192.88.99.1 192.168.1.1 198.19.0.1 198.51.100.1 203.0.113.1 224.0.0.1 240.0.0.1 \
                  255.255.255.255";
        let v6 = ":: ::1 fc00::1 fd00:ec2::254 fe80::1 fec0::1 ff02::1 100::1 2001:db8::1 3fff::1 5f00::1";
        let wrapped = "::ffff:10.0.0.1 ::ffff:127.0.0.1 ::10.0.0.1 ::ffff:0:a00:1 64:ff9b::10.0.0.1 \
                       64:ff9b::169.254.169.254
            64:ff9b:1::1 2002:a00:1::1 2002:7f00:1:: 2001:0:a00:1::1";
        for addresses in [v4, v6, wrapped] {
            assert_eq!(public(addresses), [""; 0]);
        }
    }

    #[test]
    fn the_neighbours_of_those_ranges_pass() {
        let addresses = "9.255.255.255 11.0.0.0 100.128.0.0 172.32.0.0 198.20.0.0 223.255.255.255
            2001:200::1 2a00::1 ::ffff:11.0.0.1 64:ff9b::11.0.0.1";
        assert_eq!(public(addresses), addresses.split_whitespace().collect::<Vec<_>>());
    }
}
