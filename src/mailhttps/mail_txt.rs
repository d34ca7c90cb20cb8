//! `/.well-known/mail.txt`: the hosts to which a domain delegates its mail.

use crate::values::{parse_domain, text};

const MOST_AGENTS: usize = 3;

/// The first three valid hosts, or why there are none.
pub fn parse(bytes: &[u8]) -> Result<Vec<String>, &'static str> {
    let text = text::decode_plain(bytes, "");
    // Many sites answer every path with a page, in which a line may well look like a host.
    if text::trim(&text).starts_with('<') {
        return Err("it is a web page, not a list of hosts");
    }
    let mut hosts = Vec::new();
    for host in text.lines().map(text::trim).filter_map(parse_domain) {
        if hosts.len() < MOST_AGENTS && !hosts.contains(&host) {
            hosts.push(host);
        }
    }
    if hosts.is_empty() { Err("it lists no valid host") } else { Ok(hosts) }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_specs_example_lists_two_agents() {
        assert_eq!(
            parse(b"mail.otherdomain1.tld\notherdomain2.tld").unwrap(),
            ["mail.otherdomain1.tld", "otherdomain2.tld"]
        );
    }

    #[test]
    fn only_the_first_three_valid_hosts_count() {
        let file = "\u{feff}#z.test\r\n\r\n A.test \r\nnot a host\r\n10.0.0.1\r\nhttps://z.test/\r\nz.test:8443\r\nlocalhost\r\na.test\rbücher.test\nc.test.\nd.test";
        assert_eq!(parse(file.as_bytes()).unwrap(), ["a.test", "xn--bcher-kva.test", "c.test"]);
        assert!(parse(b" <!doctype html>\nindex.html").is_err());
    }

    proptest! {
        #![proptest_config(crate::values::seeded())]

        #[test]
        fn the_hosts_of_any_file_make_a_file_with_the_same_hosts(file in "([a-zA-Zü#. /:0-9-]{0,9}(\\.test)?\r?\n){0,6}|\\PC{0,20}") {
            if let Ok(hosts) = parse(file.as_bytes()) {
                prop_assert!(hosts.len() <= MOST_AGENTS);
                prop_assert_eq!(parse(hosts.join("\n").as_bytes()), Ok(hosts));
            }
        }
    }
}
