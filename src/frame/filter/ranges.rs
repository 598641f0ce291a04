//! The ranges of a filtered block.
//!
//! Each range gives the position that the filter assumes for its first byte. That lets a copy of earlier code be filtered to
//! the same bytes as the original, so that it still matches.

use super::address::ADDRESS_BITS;
use super::{arm64, x86};
use crate::text::Position;

/// A range is stored as one number. From the low bits up, it holds the size, whether the range is filtered, and the base.
const RANGE_BYTES: usize = 6;
const SIZE_BITS: u32 = 8 * RANGE_BYTES as u32 - 1 - ADDRESS_BITS;

/// A range of a block's bytes. It starts where the previous range ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub bytes: usize,
    /// The position that the filter assumes for the first byte, or `None` if the range is not filtered.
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

/// The instruction set of a filtered block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Machine {
    #[default]
    X86,
    Arm64,
}

impl Machine {
    /// In the order of their numbers. Other numbers are reserved.
    pub const ALL: [Self; 2] = [Self::X86, Self::Arm64];

    /// The machine whose filter would help a `block` at `start`, if any. A patch uses this for its insertions.
    pub fn of(block: &[u8], start: Position, seeks_arm64: bool) -> Option<Self> {
        let first = start.wrapping_neg() as usize % arm64::INSTRUCTION_BYTES;
        if seeks_arm64 && arm64::first_instruction(block) == Some(first) && arm64::is_worthwhile(block, first) {
            return Some(Self::Arm64);
        }
        x86::is_worthwhile(block, start).then_some(Self::X86)
    }

    /// Filters `bytes` that start at `start`, with no ranges.
    pub fn apply(self, bytes: &mut [u8], start: Position) {
        Ranges(&[self as u8, 0]).apply(bytes, start);
    }

    pub fn undo(self, bytes: &mut [u8], start: Position) {
        Ranges(&[self as u8, 0]).undo(bytes, start);
    }
}

/// A block's ranges as they are stored: the machine if the frame names machines, then the count, then the ranges.
///
/// Bytes after the last range are filtered from their own position.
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

    /// Applies one of `changes`, chosen by the machine, to each filtered range.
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
