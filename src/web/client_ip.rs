use std::net::{IpAddr, Ipv4Addr};

use actix_web::HttpRequest;
use ipnet::IpNet;

use crate::limits::parse_hop;

pub fn peer(request: &HttpRequest) -> IpAddr {
    request.peer_addr().map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.ip().to_canonical())
}

/// Every `X-Forwarded-For` header, as one list.
pub fn forwarded_for(request: &HttpRequest) -> String {
    let lines = request.headers().get_all("x-forwarded-for");
    lines.map(|hops| String::from_utf8_lossy(hops.as_bytes())).collect::<Vec<_>>().join(",")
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
