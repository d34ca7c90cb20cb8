//! One binary for every target in `src/fuzz.rs`, since each would take long to link. `TARGET` chooses.

#![no_main]

use std::sync::LazyLock;

static TARGET: LazyLock<fn(&[u8])> = LazyLock::new(|| {
    let wanted = std::env::var("TARGET").unwrap_or_default();
    homevouch::FUZZ_TARGETS.iter().find(|(name, _)| *name == wanted).expect("TARGET must name a seed").1
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| TARGET(input));
