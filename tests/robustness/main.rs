//! What must hold whatever the host does: no crash, no drift, no waste.

#![allow(unsafe_code)]

mod allocations;
mod clock;
mod random;
mod ranks;
mod repeatability;

/// Runs `test` on seeded bytes, and on every input with which the fuzzer once made it fail.
fn on_random_bytes(name: &str, runs: u64, test: fn(&[u8])) {
    let findings = format!("{}/fuzz/findings/{name}", env!("CARGO_MANIFEST_DIR"));
    for file in std::fs::read_dir(findings).into_iter().flatten() {
        let path = file.unwrap().path();
        let bytes = std::fs::read(&path).unwrap();
        assert!(
            std::panic::catch_unwind(|| test(&bytes)).is_ok(),
            "{}",
            path.display()
        );
    }
    // For a longer search.
    let factor = std::env::var("SCDVI_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    for seed in 0..runs * factor {
        let mut bytes = [0; 600];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        assert!(
            std::panic::catch_unwind(|| test(&bytes)).is_ok(),
            "seed {seed}"
        );
    }
}

#[test]
fn random_calls_leave_the_handle_as_good_as_new() {
    on_random_bytes("calls", 4000, random::calls);
}

#[test]
fn random_patterns_are_refused_or_read_right() {
    on_random_bytes("patterns", 20_000, random::patterns);
}
