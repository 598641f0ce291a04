//! The ranges of a filtered block in a frame that has them. Each names its own base, so that a copy of earlier code can be
//! filtered to the same bytes.

use super::{ADDRESS_BITS, arm64, x86};
use crate::text::Position;

/// A range is sent as one number: its size in the low bits, whether it is filtered, and then its base.
const RANGE_BYTES: usize = 6;
const SIZE_BITS: u32 = 8 * RANGE_BYTES as u32 - 1 - ADDRESS_BITS;

/// A run of a block's bytes, which starts where the one before it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub bytes: usize,
    /// What the filter takes for the position of the first byte, or `None` if they are left alone.
    pub base: Option<u32>,
}

impl Range {
    pub fn to_bytes(self) -> [u8; RANGE_BYTES] {
        let filter = self.base.map_or(0, |base| u64::from(base) << 1 | 1);
        let [bytes @ .., _, _] = (filter << SIZE_BITS | self.bytes as u64).to_le_bytes();
        bytes
    }

    fn from_bytes(bytes: &[u8; RANGE_BYTES]) -> Self {
        let number = bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte));
        let filter = (number >> SIZE_BITS) as u32;
        Self { bytes: (number % (1 << SIZE_BITS)) as usize, base: (filter & 1 != 0).then_some(filter >> 1) }
    }
}

/// Whose code a filtered block is taken for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Machine {
    #[default]
    X86,
    Arm64,
}

impl Machine {
    /// In the order of their numbers. The others are reserved.
    pub const ALL: [Self; 2] = [Self::X86, Self::Arm64];
}

/// A block's ranges as they are sent: after their count, which comes after the machine in a frame that names that.
///
/// Bytes past the last one are filtered from their own position.
#[derive(Clone, Copy, Debug)]
pub struct Ranges<'a>(pub &'a [u8]);

impl Ranges<'_> {
    pub const MAX_BYTES: usize = 1 + Self::bytes(u8::MAX);

    /// The size of a list of `count` ranges, with the count.
    pub const fn bytes(count: u8) -> usize {
        1 + count as usize * RANGE_BYTES
    }

    /// Filters a block that starts at `start`.
    pub fn apply(self, block: &mut [u8], start: Position) {
        self.convert(block, start, [x86::apply, arm64::apply]);
    }

    pub fn undo(self, block: &mut [u8], start: Position) {
        self.convert(block, start, [x86::undo, arm64::undo]);
    }

    /// There is one of `changes` for each machine.
    fn convert(self, block: &mut [u8], start: Position, changes: [fn(&mut [u8], Position); Machine::ALL.len()]) {
        let (opening, ranges) = self.0.as_rchunks();
        let change = changes[if let [machine, _] = *opening { machine.into() } else { Machine::X86 as usize }];
        let mut from = 0;
        for range in ranges.iter().map(Range::from_bytes) {
            let end = block.len().min(from + range.bytes);
            if let Some(base) = range.base {
                change(&mut block[from..end], base.into());
            }
            from = end;
        }
        change(&mut block[from..], start + from as u64);
    }
}
