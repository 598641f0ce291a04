//! Rewriting machine code so that it repeats. Codings and parsers see only the filtered bytes.

mod arm64;
mod chooser;
mod ranges;
mod x86;

pub(crate) use chooser::FilterChooser;
pub(crate) use ranges::{Machine, Ranges};

use crate::text::Position;

/// The filters go by this many low bits of a position.
const ADDRESS_BITS: u32 = 25;

/// For a patch's insertions, which have no ranges.
impl Machine {
    /// The machine whose filter would help a `block` at `start`, if any.
    pub fn of(block: &[u8], start: Position, seeks_arm64: bool) -> Option<Self> {
        let first = start.wrapping_neg() as usize % arm64::INSTRUCTION_BYTES;
        if seeks_arm64 && arm64::first_instruction(block) == Some(first) && arm64::is_worthwhile(block, first) {
            return Some(Self::Arm64);
        }
        x86::is_worthwhile(block, start).then_some(Self::X86)
    }

    pub fn apply(self, bytes: &mut [u8], start: Position) {
        Ranges(&[self as u8, 0]).apply(bytes, start);
    }

    pub fn undo(self, bytes: &mut [u8], start: Position) {
        Ranges(&[self as u8, 0]).undo(bytes, start);
    }
}

/// How often a block's branches have had a displacement, and a target, that an earlier one had.
struct Recurrences {
    seen: [[u32; 1 << Self::SLOT_BITS]; 2],
    counts: [usize; 2],
}

impl Default for Recurrences {
    fn default() -> Self {
        Self { seen: [[0; _]; 2], counts: [0; 2] }
    }
}

impl Recurrences {
    const SLOT_BITS: u32 = 9;

    #[inline(always)]
    fn meet(&mut self, displacement: u32, target: u32) {
        for (which, value) in [displacement, target].into_iter().enumerate() {
            let slot = &mut self.seen[which][(value.wrapping_mul(0x9E37_79B1) >> (32 - Self::SLOT_BITS)) as usize];
            self.counts[which] += usize::from(core::mem::replace(slot, value) == value);
        }
    }

    fn favour_targets(&self, block: &[u8]) -> bool {
        self.counts[1] > self.counts[0] + block.len() / 4096
    }
}
