//! The x86 filter: calls and jumps name their target by its place in the frame, so that calls to one function look alike.

use crate::simd::first_equal_byte;
use crate::text::Position;

/// An opcode and a 32-bit displacement.
pub const INSTRUCTION_BYTES: usize = 5;
/// Displacements that fit in this many bits, sign included, are converted. Random bytes rarely do.
pub const ADDRESS_BITS: u32 = 25;

/// Filters a block that starts at `start`.
pub fn apply(block: &mut [u8], start: Position) {
    convert(block, start, |operand, next| swap(wrap(operand.wrapping_add(next))));
}

pub fn undo(block: &mut [u8], start: Position) {
    convert(block, start, |operand, next| wrap(swap(operand).wrapping_sub(next)));
}

/// Whether more of the block's branches share a target than a displacement.
pub fn is_worthwhile(block: &[u8], start: Position) -> bool {
    const SLOT_BITS: u32 = 9;
    let (mut seen, mut repeats) = ([[0; 1 << SLOT_BITS]; 2], [0; 2]);
    let mut from = 0;
    while let Some((at, operand)) = next_branch(block, from) {
        from = at + INSTRUCTION_BYTES;
        for (which, value) in
            [operand, operand.wrapping_add(start as u32).wrapping_add(from as u32)].into_iter().enumerate()
        {
            let slot = &mut seen[which][(value.wrapping_mul(0x9E37_79B1) >> (32 - SLOT_BITS)) as usize];
            repeats[which] += usize::from(core::mem::replace(slot, value) == value);
        }
    }
    repeats[1] > repeats[0] + block.len() / 4096
}

fn convert(block: &mut [u8], start: Position, change: impl Fn(u32, u32) -> u32) {
    let mut from = 0;
    while let Some((at, operand)) = next_branch(block, from) {
        from = at + INSTRUCTION_BYTES;
        let changed = change(operand, (start as u32).wrapping_add(from as u32));
        block[at + 1..from].copy_from_slice(&changed.to_le_bytes());
    }
}

/// The index and operand of the next branch to convert.
#[inline(always)]
pub fn next_branch(block: &[u8], mut from: usize) -> Option<(usize, u32)> {
    loop {
        let at = from + find_opcode(block.get(from..)?)?;
        let operand = u32::from_le_bytes(*block[at + 1..].first_chunk()?);
        if wrap(operand) == operand {
            return Some((at, operand));
        }
        // Not sooner: converting there would change the byte that ruled this one out, and mislead the decoder.
        from = at + INSTRUCTION_BYTES - 1;
    }
}

/// The first byte that is E8 (call) or E9 (jump), sought eight at a time.
#[inline(always)]
fn find_opcode(bytes: &[u8]) -> Option<usize> {
    let (words, tail) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let found = first_equal_byte(u64::from_le_bytes(*word) | u64::from_le_bytes([1; 8]), 0xE9);
        if found < 8 {
            return Some(8 * index + found);
        }
    }
    tail.iter().position(|byte| byte | 1 == 0xE9).map(|index| 8 * words.len() + index)
}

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
    fn calls_to_one_target_become_equal_and_a_cut_one_is_left_alone() {
        let mut block = [0xE8, 0x2F, 0x12, 0, 0, 0xE8, 0x2A, 0x12, 0, 0, 0xE8, 0x25, 0x12, 0];
        super::apply(&mut block, 0x56_0000);
        assert_eq!(block, [0xE8, 0x56, 0x12, 0x34, 0, 0xE8, 0x56, 0x12, 0x34, 0, 0xE8, 0x25, 0x12, 0]);
    }
}
