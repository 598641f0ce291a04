//! The x86 filter: it replaces the displacement of each call and jump with the position of its target in the frame.

use super::address::{ADDRESS_BITS, BranchRepeats};
use crate::simd::{Kernel, Simd, chunk_at, dispatch};
use crate::text::{Position, padded};

/// An opcode and a 32-bit displacement.
pub const INSTRUCTION_BYTES: usize = 5;

/// Filters a block that starts at `start`.
pub fn apply(block: &mut [u8], start: Position) {
    convert(block, start, |operand, next| swap(wrap(operand.wrapping_add(next))));
}

pub fn undo(block: &mut [u8], start: Position) {
    convert(block, start, |operand, next| wrap(swap(operand).wrapping_sub(next)));
}

/// Whether more of the block's branches share a target than a displacement.
pub fn is_worthwhile(block: &[u8], start: Position) -> bool {
    let mut repeats = BranchRepeats::new();
    for (at, operand) in branches(block) {
        repeats.add(operand, operand.wrapping_add(start as u32).wrapping_add((at + INSTRUCTION_BYTES) as u32));
    }
    repeats.favour_targets(block)
}

fn convert(block: &mut [u8], start: Position, change: impl Fn(u32, u32) -> u32) {
    dispatch(Convert { block, start: start as u32, change });
}

struct Convert<'a, F> {
    block: &'a mut [u8],
    start: u32,
    change: F,
}

impl<F: Fn(u32, u32) -> u32> Kernel for Convert<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let (Self { block, start, change }, mut from) = (self, 0);
        for first in (0..block.len()).step_by(64) {
            let mut found = u64::from(opcodes(simd, block, first)) | u64::from(opcodes(simd, block, first + 32)) << 32;
            while found != 0 {
                let at = first + found.trailing_zeros() as usize;
                found &= found - 1;
                // An opcode byte inside an earlier operand may have changed since the search, but such bytes are skipped anyway.
                let Some(bytes) = block[at + 1..].first_chunk_mut().filter(|_| at >= from) else { continue };
                let operand = u32::from_le_bytes(*bytes);
                from = at + skipped_bytes(operand);
                let changed = change(operand, start.wrapping_add(from as u32));
                *bytes = core::hint::select_unpredictable(is_near(operand), changed, operand).to_le_bytes();
            }
        }
    }
}

/// A bit for each of 32 bytes from `first` on that is E8 (call) or E9 (jump).
#[inline(always)]
fn opcodes<S: Simd>(simd: S, block: &[u8], first: usize) -> u32 {
    let bytes = chunk_at(block, first).copied().unwrap_or_else(|| padded(block.get(first..).unwrap_or_default()));
    simd.bits8(simd.equal8(simd.and8(simd.bytes(&bytes), simd.splat8(0xFE)), simd.splat8(0xE8)))
}

/// The index and operand of each branch that is converted.
pub fn branches(block: &[u8]) -> impl Iterator<Item = (usize, u32)> {
    let mut from = 0;
    memchr::memchr2_iter(0xE8, 0xE9, block).filter_map(move |at| {
        let operand = u32::from_le_bytes(*block[at + 1..].first_chunk().filter(|_| at >= from)?);
        from = at + skipped_bytes(operand);
        is_near(operand).then_some((at, operand))
    })
}

/// Only displacements that fit in the bits of an address, sign included, are converted. Random bytes rarely do.
#[inline(always)]
fn is_near(operand: u32) -> bool {
    wrap(operand) == operand
}

/// The least distance from an opcode to the next one that is considered.
///
/// An operand that is not converted is ruled out by its last byte. Converting a branch that starts earlier than that byte
/// could change it, and the decoder would then decide differently.
#[inline(always)]
fn skipped_bytes(operand: u32) -> usize {
    INSTRUCTION_BYTES - usize::from(!is_near(operand))
}

/// Sign-extends the low `ADDRESS_BITS` bits.
fn wrap(address: u32) -> u32 {
    ((address << (32 - ADDRESS_BITS)) as i32 >> (32 - ADDRESS_BITS)) as u32
}

/// Exchanges the first and third bytes, so that the part that nearby targets share comes next to the opcode.
fn swap(address: u32) -> u32 {
    let [low, middle, high, sign] = address.to_le_bytes();
    u32::from_le_bytes([high, middle, low, sign])
}

#[cfg(test)]
mod tests {
    use quickcheck::{Gen, QuickCheck};

    #[test]
    fn undoing_restores_any_bytes_at_any_position() {
        fn property(picks: Vec<u8>, start: u64) -> bool {
            // Dense in opcodes and sign bytes, so that instructions overlap in every way.
            let block: Vec<u8> = picks.iter().map(|&pick| [0xE8, 0xE9, 0, 0xFF, pick][usize::from(pick) % 5]).collect();
            let mut filtered = block.clone();
            super::apply(&mut filtered, start);
            super::undo(&mut filtered, start);
            filtered == block
        }
        QuickCheck::new().rng(Gen::from_size_and_seed(64, 86)).tests(5000).quickcheck(property as fn(_, _) -> _);
    }

    #[test]
    fn calls_to_one_target_become_equal_and_a_truncated_one_is_left_alone() {
        let mut block = [0xE8, 0x2F, 0x12, 0, 0, 0xE8, 0x2A, 0x12, 0, 0, 0xE8, 0x25, 0x12, 0];
        super::apply(&mut block, 0x56_0000);
        assert_eq!(block, [0xE8, 0x56, 0x12, 0x34, 0, 0xE8, 0x56, 0x12, 0x34, 0, 0xE8, 0x25, 0x12, 0]);
    }
}
