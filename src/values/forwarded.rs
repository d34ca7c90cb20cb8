//! `X-Forwarded-For`.

use std::net::{IpAddr, SocketAddr};

use ipnet::IpNet;

/// One entry, which some proxies write with a port.
pub fn parse_hop(hop: &str) -> Option<IpAddr> {
    let hop = hop.trim();
    hop.trim_matches(['[', ']']).parse().ok().or_else(|| Some(hop.parse::<SocketAddr>().ok()?.ip()))
}

/// The client behind our trusted proxies. Each proxy appends its peer to `X-Forwarded-For`, so the list is
/// read from the right, and whatever stands left of the first stranger is that stranger's own word.
pub fn client_ip(peer: IpAddr, forwarded_for: &str, trusted: &[IpNet]) -> IpAddr {
    let mut client = peer.to_canonical();
    for hop in forwarded_for.rsplit(',') {
        match parse_hop(hop) {
            Some(ip) if trusted.iter().any(|proxy| proxy.contains(&client)) => client = ip.to_canonical(),
            _ => break,
        }
    }
    client
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_trusted_proxies_are_believed() {
        let trusted = ["10.0.0.0/8".parse().unwrap()];
        for (peer, header, client) in [
            ("10.0.0.1", "", "10.0.0.1"),
            ("10.0.0.1", "192.0.2.1, 198.51.100.7, 10.0.0.2", "198.51.100.7"),
            ("::ffff:10.0.0.1", "[2001:db8::1]:4711", "2001:db8::1"),
            ("10.0.0.1", "192.0.2.1, unknown", "10.0.0.1"),
            ("198.51.100.7", "192.0.2.1", "198.51.100.7"),
        ] {
            assert_eq!(client_ip(peer.parse().unwrap(), header, &trusted).to_string(), client);
        }
    }
}
