//! What the filters of all instruction sets share.

/// The filters use this many low bits of a position.
pub const ADDRESS_BITS: u32 = 25;

/// Tells whether a filter would help a block, by counting how many of its branches repeat an earlier branch's displacement,
/// and how many repeat an earlier branch's target.
pub struct BranchRepeats {
    /// A direct-mapped table of the displacements seen, and another of the targets.
    seen: [[u32; 1 << Self::SLOT_BITS]; 2],
    counts: [usize; 2],
}

impl BranchRepeats {
    const SLOT_BITS: u32 = 9;

    pub fn new() -> Self {
        Self { seen: [[0; _]; 2], counts: [0; 2] }
    }

    #[inline(always)]
    pub fn add(&mut self, displacement: u32, target: u32) {
        for (which, value) in [displacement, target].into_iter().enumerate() {
            let slot = &mut self.seen[which][(value.wrapping_mul(0x9E37_79B1) >> (32 - Self::SLOT_BITS)) as usize];
            self.counts[which] += usize::from(core::mem::replace(slot, value) == value);
        }
    }

    /// Whether targets repeat more often than displacements, by a margin that grows with the `block`.
    pub fn favour_targets(&self, block: &[u8]) -> bool {
        self.counts[1] > self.counts[0] + block.len() / 4096
    }
}
