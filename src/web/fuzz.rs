//! The fuzz target of what a request's headers and a JSON form say.

use std::net::{IpAddr, Ipv4Addr};

use super::body::from_json;
use super::cookies::secrets_in;
use crate::values::forwarded::client_ip;
use crate::values::{Params, browser_name};

pub fn headers(input: &[u8]) {
    let (proxy, visitor) = (IpAddr::from(Ipv4Addr::LOCALHOST), IpAddr::from(Ipv4Addr::new(192, 0, 2, 7)));
    let claimed = String::from_utf8_lossy(input);
    assert_eq!(client_ip(proxy, &format!("{claimed},{visitor}"), &[proxy.into()]), visitor);
    assert_eq!(client_ip(visitor, &claimed, &[proxy.into()]), visitor);
    assert!(client_ip(proxy, &claimed, &[proxy.into()]) == proxy || claimed.contains(['.', ':']));

    for secret in secrets_in([input], "homevouch-browser") {
        assert!(secret.expose().len() == 43 && claimed.contains("homevouch-browser="));
    }
    assert!(browser_name(&claimed).bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b' '));
    if let Some(form) = from_json(input) {
        assert!(Params::parse(form.to_query().as_bytes()).iter().eq(form.iter()));
    }
}
