//! Profiles: the sets of contexts that a dense block chooses from.

/// How a dense block is predicted. Each coded block starts with its profile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
// An explicit tag, so that the compiler knows the variant even where it does not know the `Samples`.
#[repr(u8)]
pub enum DenseProfile {
    /// For short blocks: five contexts for every field.
    Rich,
    /// For long blocks: four contexts for literals, and two for the other fields.
    Lean,
    /// For numbers in rows or channels.
    Samples(Samples),
    /// For records at the fastest levels: the first two contexts of [`Rich`](Self::Rich), with no adaptation. It never
    /// appears in a preamble.
    Quick,
}

impl DenseProfile {
    /// How many profiles have mixers of their own.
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
    /// The distance to the same byte of the previous value, from 1 to [`MAX_STRIDE`](Self::MAX_STRIDE).
    pub stride: u32,
    /// The distance to the value in the row above, in strides. It is coded minus 2, in [`ROW_BITS`](Self::ROW_BITS) bits.
    pub row: u32,
    pub predictor: Predictor,
}

impl Samples {
    pub const STRIDE_BITS: u32 = 5;
    pub const ROW_BITS: u32 = 14;
    pub const MAX_STRIDE: u32 = 1 << Self::STRIDE_BITS;

    /// Predicts a byte, given the `byte` at each distance before it.
    ///
    /// This works for little-endian values of any width. It predicts the byte together with the one before, as a 16-bit
    /// number. That lower byte is already known, and comparing it with its prediction tells whether a carry occurred.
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
    /// The linear extrapolation of the last two values.
    Linear = 2,
}

impl Predictor {
    pub const ALL: [Self; 3] = [Self::Zero, Self::Previous, Self::Linear];
}
