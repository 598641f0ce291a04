//! The numbers of edits and loads: seven bits to a byte, lowest first.

use alloc::vec::Vec;

use crate::coding::BlockError;

pub const MAX_BYTES: usize = 10;
const MORE: u8 = 0x80;

pub fn len(value: u64) -> usize {
    (value | 1).ilog2() as usize / 7 + 1
}

/// The caller has made room.
pub fn write(out: &mut Vec<u8>, mut value: u64) {
    while value >= MORE.into() {
        out.push(value as u8 | MORE);
        value >>= 7;
    }
    out.push(value as u8);
}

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

/// Numbers 0, −1, 1, −2 and so on from 0 up.
pub fn fold(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

pub fn unfold(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}
