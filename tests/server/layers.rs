//! Imports point down the layers of `docs/architecture.md`, and never in a circle.

use std::path::Path;

/// From the bottom up. A module may use those before it.
const ORDER: &str = "clock values keys limits metrics settings net store discovery mailhttps mail resolve signin
                     oauth owner operator app web demo cli";

fn text_of(path: &Path) -> String {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| text_of(&entry.unwrap().path())).collect(),
        Err(_) => std::fs::read_to_string(path).unwrap(),
    }
}

#[test]
fn each_module_uses_only_those_below_it() {
    let order: Vec<_> = ORDER.split_whitespace().collect();
    let rank = |module: &str| {
        order.iter().position(|known| *known == module).unwrap_or_else(|| panic!("{module:?} has no layer"))
    };
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap() {
        let path = entry.unwrap().path();
        let (module, text) = (path.file_stem().unwrap().to_str().unwrap(), text_of(&path));
        if matches!(module, "lib" | "main" | "fuzz") {
            continue;
        }
        assert!(!text.contains("super::super"), "{module} must name another module from the crate's root");
        for after in text.split("crate::").skip(1) {
            let used = after.split(|c: char| !c.is_ascii_lowercase()).next().unwrap();
            assert!(rank(used) <= rank(module), "{module} uses {used}, which is above it");
        }
        for (library, home) in [("sqlx", "store"), ("rusqlite", "store"), ("hickory_resolver", "net")] {
            assert!(module == home || !text.contains(&format!("{library}::")), "{module} uses {library}");
        }
    }
}
