//! The variable-length numbers of edits and loads: seven bits in each byte, lowest first (LEB128).

use crate::coding::BlockError;
use crate::memory::InlineBytes;

pub const MAX_BYTES: usize = 10;
/// Set in every byte but the last.
const MORE: u8 = 0x80;

#[inline]
pub fn encode(mut value: u64) -> InlineBytes<MAX_BYTES> {
    let mut bytes = InlineBytes::EMPTY;
    while value >= MORE.into() {
        bytes.push(&[value as u8 | MORE]);
        value >>= 7;
    }
    bytes.push(&[value as u8]);
    bytes
}

/// Appends a number to `out`, in which the caller has reserved room.
pub fn write(out: &mut alloc::vec::Vec<u8>, value: u64) {
    encode(value).iter().for_each(|&byte| out.push(byte));
}

/// Takes a number from the start of `bytes`.
#[inline]
pub fn read(bytes: &mut &[u8]) -> Result<u64, BlockError> {
    let mut value = 0;
    for (index, &byte) in bytes.iter().enumerate().take(MAX_BYTES) {
        value |= u64::from(byte & !MORE) << (7 * index);
        if byte < MORE {
            *bytes = &bytes[index + 1..];
            return Ok(value);
        }
    }
    Err(BlockError::Damaged("a number in the patch does not end"))
}

/// Maps 0, −1, 1, −2 and so on to 0, 1, 2, 3 (zigzag encoding).
pub fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

pub fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}
