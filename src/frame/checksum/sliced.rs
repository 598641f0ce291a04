//! CRC-32 for WebAssembly, with the slicing-by-16 algorithm.
//!
//! `crc32fast` uses the same algorithm there, but ships its tables. They take 16 KiB that does not compress, which is a seventh
//! of a decoder's download. This version computes its tables on first use.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU32};

const POLYNOMIAL: u32 = 0xEDB8_8320;
const SLICE_BYTES: usize = 16;

/// Table `n` holds the CRC of each byte followed by `n` zero bytes. Threads that fill them at once store the same values.
static TABLES: [[AtomicU32; 256]; SLICE_BYTES] = [const { [const { AtomicU32::new(0) }; 256] }; SLICE_BYTES];
static IS_FILLED: AtomicBool = AtomicBool::new(false);

#[cold]
fn fill() {
    for byte in 0..256 {
        let mut remainder = byte as u32;
        for table in &TABLES {
            remainder = (0..8).fold(remainder, |bits, _| (bits >> 1) ^ ((bits & 1) * POLYNOMIAL));
            table[byte].store(remainder, Relaxed);
        }
    }
    IS_FILLED.store(true, Release);
}

pub(super) fn update(checksum: u32, bytes: &[u8]) -> u32 {
    if !IS_FILLED.load(Acquire) {
        fill();
    }
    let look_up = |zeros: usize, byte: u8| TABLES[zeros][usize::from(byte)].load(Relaxed);
    // Unrolled by hand, because a build that is optimised for size does not unroll loops.
    let word = |zeros: usize, [a, b, c, d]: [u8; 4]| {
        look_up(zeros + 3, a) ^ look_up(zeros + 2, b) ^ look_up(zeros + 1, c) ^ look_up(zeros, d)
    };
    let (slices, rest) = bytes.as_chunks::<SLICE_BYTES>();
    let mut state = !checksum;
    for &[a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p] in slices {
        let first = (u32::from_le_bytes([a, b, c, d]) ^ state).to_le_bytes();
        state = word(0, [m, n, o, p]) ^ word(4, [i, j, k, l]) ^ word(8, [e, f, g, h]) ^ word(12, first);
    }
    !rest.iter().fold(state, |state, &byte| (state >> 8) ^ look_up(0, state as u8 ^ byte))
}

#[test]
fn it_agrees_with_the_crate_at_every_length() {
    let bytes: alloc::vec::Vec<u8> = (0..300u32).map(|at| (at.wrapping_mul(0x9E37_79B9) >> 24) as u8).collect();
    for len in 0..bytes.len() {
        assert_eq!(update(update(0, &bytes[..len]), &bytes[len..]), crc32fast::hash(&bytes));
    }
}
