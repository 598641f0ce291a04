//! What kind of bytes a dense block holds.

/// How a dense block is predicted. Each coded block starts by naming its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DenseProfile {
    /// For short blocks: five contexts for every field.
    Rich,
    /// For long blocks: fewer.
    Lean,
    /// For numbers in rows or channels.
    Samples(Samples),
    /// For records in a hurry: the first two contexts of [`Rich`](Self::Rich), which learn nothing. No opening names it.
    Quick,
}

impl DenseProfile {
    /// How many have mixers of their own.
    pub const COUNT: usize = 3;

    #[inline(always)]
    pub fn index(self) -> usize {
        match self {
            Self::Rich | Self::Quick => 0,
            Self::Lean => 1,
            Self::Samples(_) => 2,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Samples {
    /// How far back the same byte of the previous value lies, from 1 to [`MAX_STRIDE`](Self::MAX_STRIDE).
    pub stride: u32,
    /// How many strides back the value above lies, which is 2 more than [`ROW_BITS`](Self::ROW_BITS) bits say.
    pub row: u32,
    pub predictor: Predictor,
}

impl Samples {
    pub const STRIDE_BITS: u32 = 5;
    pub const ROW_BITS: u32 = 14;
    pub const MAX_STRIDE: u32 = 1 << Self::STRIDE_BITS;

    /// What a byte is expected to be, given the `byte` at each distance before it.
    ///
    /// Values are little-endian, of any width: the byte below is known by now, and settles the carry.
    #[inline(always)]
    pub fn predict(self, byte: impl Fn(u32) -> u8) -> u8 {
        let word = |distance: u32| u16::from_le_bytes([byte(distance + 1), byte(distance)]);
        let expected = match self.predictor {
            Predictor::Zero => return 0,
            Predictor::Previous => word(self.stride),
            Predictor::Linear => word(self.stride).wrapping_mul(2).wrapping_sub(word(2 * self.stride)),
        };
        (expected.wrapping_sub(byte(1).into()).wrapping_add(128) >> 8) as u8
    }
}

/// What is subtracted from a literal before it is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Predictor {
    Zero = 0,
    /// The value a stride back.
    Previous = 1,
    /// The line through the last two.
    Linear = 2,
}

impl Predictor {
    pub const ALL: [Self; 3] = [Self::Zero, Self::Previous, Self::Linear];
}
