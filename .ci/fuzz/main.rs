//! Runs the target that `FUZZ_TARGET` names under libFuzzer. `scripts/fuzz` builds it.

#![no_main]

#[path = "../../tests/it/fuzz/seeds.rs"]
mod seeds;
#[path = "../../tests/it/fuzz/targets.rs"]
mod targets;

use std::sync::LazyLock;

use targets::{TARGETS, Target};

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_TARGET").unwrap();
    let target = TARGETS.iter().find(|target| target.name == name);
    target.expect("there is no such target")
});

fn start() {
    for (index, seed) in (TARGET.seeds)().iter().enumerate() {
        std::fs::write(format!("corpus/seed-{index}"), seed).unwrap();
    }
    // libFuzzer's own hook would stop at any panic, also one in another crate's decoder.
    std::panic::set_hook(Box::new(|panic| eprintln!("{panic}")));
    targets::watch_for_panics();
}

libfuzzer_sys::fuzz_target!(init: start(), |bytes: &[u8]| {
    (TARGET.check)(bytes);
});
