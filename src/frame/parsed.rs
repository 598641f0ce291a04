//! Helpers for parsing frame headers and block headers.

/// The outcome of parsing bytes that may not all have arrived.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parsed<T> {
    /// The value, and how many bytes it took.
    Done(T, usize),
    /// Nothing is wrong so far; call again with this many bytes in total.
    Needs(usize),
}

/// The little-endian value of up to eight bytes.
pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}
