//! Test data that differs from seed to seed.

#[path = "../support/data.rs"]
mod generators;

#[allow(unused_imports, reason = "each test crate that includes this file uses a part of it")]
pub use generators::{Rng, x86_code};

/// Bytes that do not compress.
pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut rng = Rng::new(seed);
    (0..len).map(|_| rng.bits() as u8).collect()
}

/// Some lines of a log.
pub fn text(seed: u64, len: usize) -> Vec<u8> {
    let start = Rng::new(seed).below(20_000);
    generators::log_lines(start + len).split_off(start)
}
