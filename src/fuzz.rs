//! What must hold of each parser on any input. `tests/fuzz/run` searches for one on which it does not.

use crate::{discovery, mailhttps, net, oauth, operator, resolve, settings, signin, values, web};

type Target = fn(&[u8]);

/// Each has a seed of its name in `tests/fuzz/seeds`.
pub const TARGETS: &[(&str, Target)] = &[
    ("address", values::fuzz::address),
    ("address-list", values::fuzz::address_list),
    ("backup", operator::fuzz::backup),
    ("client-metadata", discovery::fuzz::client_metadata),
    ("compression", net::fuzz::compression),
    ("dns-record", discovery::fuzz::dns_record),
    ("headers", web::fuzz::headers),
    ("link", discovery::fuzz::link),
    ("mail-https", mailhttps::fuzz::formats),
    ("oauth-request", oauth::fuzz::request),
    ("page", discovery::fuzz::page),
    ("server-metadata", signin::fuzz::metadata),
    ("settings", settings::fuzz::environment),
    ("settings-file", settings::fuzz::file),
    ("url", values::fuzz::url),
    ("words", values::fuzz::words),
    ("xrds", resolve::fuzz::sources),
];

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    #[test]
    fn each_target_holds_on_its_seed_wherever_that_is_cut() {
        let seeds = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fuzz/seeds");
        assert_eq!(seeds.read_dir().unwrap().count(), TARGETS.len());
        for (name, target) in TARGETS {
            let seed = std::fs::read(seeds.join(name)).unwrap();
            (0..=seed.len()).for_each(|end| target(&seed[..end]));
        }
    }
}
