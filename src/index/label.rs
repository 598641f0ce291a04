//! The two ways in which the index names an earlier position.

use crate::text::Position;

/// A [`Position`] as a tree stores it: its low 31 bits, which tell apart all positions in a window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u32);

impl Label {
    pub const MASK: u32 = u32::MAX >> 1;

    #[inline(always)]
    pub fn of(position: Position) -> Self {
        Self(position as u32 & Self::MASK)
    }

    /// The distance back to this label from `now`.
    #[inline(always)]
    pub fn age(self, now: Position) -> u32 {
        (now as u32).wrapping_sub(self.0) & Self::MASK
    }
}

/// An earlier occurrence of the text at some position, as LZ77 names it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Match {
    /// How many bytes agree. A match may overlap its own position, so this can exceed the distance.
    pub length: u32,
    /// How far back the occurrence starts: 1 is the previous byte.
    pub distance: u32,
}
