//! The ARM64 filter: it replaces the displacement of each `bl` and `adrp` with the position of its target in the frame.

use super::address::{ADDRESS_BITS, BranchRepeats};
use crate::text::Position;

/// Instructions lie at positions that are multiples of this.
pub const INSTRUCTION_BYTES: usize = 4;

/// Filters a block that starts at `start`.
pub fn apply(block: &mut [u8], start: Position) {
    convert(block, start, u32::wrapping_add);
}

pub fn undo(block: &mut [u8], start: Position) {
    convert(block, start, u32::wrapping_sub);
}

/// The loop has no branches, so that the compiler vectorises it.
#[inline(always)]
fn convert(block: &mut [u8], start: Position, change: impl Fn(u32, u32) -> u32) {
    let skipped = start.wrapping_neg() as usize % INSTRUCTION_BYTES;
    let mut position = (start as u32).wrapping_add(skipped as u32);
    for bytes in block.get_mut(skipped..).unwrap_or_default().as_chunks_mut().0 {
        let (word, address) = (u32::from_le_bytes(*bytes), position % (1 << ADDRESS_BITS));
        let call = word & 0xFC00_0000 | change(word, address >> 2) & 0x03FF_FFFF;
        // `adrp` stores the low two bits of its page separately from the rest. Only pages within 512 MiB are converted,
        // because random bytes rarely have such a value.
        let page = word >> 29 & 3 | word >> 3 & 0x1F_FFFC;
        let changed = ((change(page, address >> 12) << 14) as i32 >> 14) as u32;
        let load = word & 0x9F00_001F | (changed & 3) << 29 | (changed & 0x1F_FFFC) << 3;
        let is_load = (word & 0x9F00_0000 == 0x9000_0000) & ((page + 0x2_0000) & 0x1C_0000 == 0);
        *bytes = if is_call(word) {
            call
        } else if is_load {
            load
        } else {
            word
        }
        .to_le_bytes();
        position = position.wrapping_add(INSTRUCTION_BYTES as u32);
    }
}

#[inline(always)]
fn is_call(word: u32) -> bool {
    word >> 26 == 0x25
}

/// The index of the block's first instruction, if the block looks like ARM64 code.
///
/// A near `bl` ends in the byte 0x94 or 0x97. In code, most such bytes are at the same index modulo 4.
pub fn first_instruction(block: &[u8]) -> Option<usize> {
    // A long block is sampled, which also keeps the counts within their type.
    let mut counts = [0u16; 32];
    for bytes in block.as_chunks::<32>().0.iter().step_by(1 + (block.len() >> 15)) {
        counts.iter_mut().zip(bytes).for_each(|(count, &byte)| *count += u16::from((byte == 0x94) | (byte == 0x97)));
    }
    let ends = |first: usize| counts.iter().skip((first + 3) % 4).step_by(4).map(|&it| u32::from(it)).sum::<u32>();
    (0..INSTRUCTION_BYTES).find(|&first| 2 * ends(first) > counts.iter().map(|&count| u32::from(count)).sum())
}

/// The index and the word of each call from the instruction at `first` on.
pub fn calls(block: &[u8], first: usize) -> impl Iterator<Item = (usize, u32)> {
    let words = block.get(first..).unwrap_or_default().as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes));
    (first..).step_by(INSTRUCTION_BYTES).zip(words).filter(|&(_, word)| is_call(word))
}

/// Whether more of the block's calls share a target than a displacement.
pub fn is_worthwhile(block: &[u8], first: usize) -> bool {
    let mut repeats = BranchRepeats::new();
    calls(block, first).for_each(|(at, word)| repeats.add(word, word.wrapping_add(at as u32 >> 2) << 6));
    repeats.favour_targets(block)
}

#[cfg(test)]
mod tests {
    use quickcheck::{Gen, QuickCheck};

    fn bytes(words: &[u32]) -> Vec<u8> {
        words.iter().flat_map(|word| word.to_le_bytes()).collect()
    }

    #[test]
    fn undoing_restores_any_bytes_at_any_position() {
        fn property(picks: Vec<u8>, start: u64) -> bool {
            let choices = |pick: u8| [0x90, 0xF0, 0x94, 0x97, 0, 0xFF, 0x0F, 0xEF, pick];
            let block: Vec<u8> = picks.iter().map(|&pick| choices(pick)[usize::from(pick) % 9]).collect();
            let mut filtered = block.clone();
            super::apply(&mut filtered, start);
            super::undo(&mut filtered, start);
            filtered == block
        }
        QuickCheck::new().rng(Gen::from_size_and_seed(64, 64)).tests(5000).quickcheck(property as fn(_, _) -> _);
    }

    #[test]
    fn calls_to_one_target_and_loads_of_one_page_become_equal() {
        // `adrp x0` of page 9 and `bl` to 0x1000, at the end of page 2 and again at the start of page 3. Then a `ret`.
        let mut block = bytes(&[0xF000_0020, 0x97FF_F801, 0xD000_0020, 0x97FF_F7FF, 0xD65F_03C0]);
        super::apply(&mut block, 0x2FF8);
        assert_eq!(block, bytes(&[0xB000_0040, 0x9400_0400, 0xB000_0040, 0x9400_0400, 0xD65F_03C0]));
    }
}
