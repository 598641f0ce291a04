//! The six streams of symbols, the contexts that select a table for each symbol, and the split into substreams.

use core::ops::{Index, IndexMut};

use super::fields::{LOW_BITS, LiteralMode, SLOTS, Token};
use super::table::MAX_CODE_BITS;

/// The streams of a block, in payload order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Tokens,
    Runs,
    Lengths,
    Slots,
    Lows,
    Literals,
}

/// What selects the table for each symbol of a stream. Tokens always use `Previous`, literals use either, and the other
/// streams always use `Key`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Context {
    /// A value that earlier streams give: part of the sequence's token, the distance's slot, or the literal's position.
    #[default]
    Key,
    /// The previous symbol of the substream. The first literal of a run uses its context class instead.
    Previous,
}

/// The first literal of a run has a *context class* from 1 to 7, which its token gives. Other literals have class 0.
pub const CLASSES: usize = 8;
/// The class of the first literal after the block's last match, which has no token.
pub const TRAILING_CLASS: u8 = 7;
/// Literals have the most contexts: one for each previous symbol, and then one for each class from 1 on.
pub const MAX_CONTEXTS: usize = 255 + CLASSES;
/// A literal's key is its *phase*, which is its position modulo this number, plus this number if it starts a run.
pub const PHASES: usize = 16;

impl Stream {
    pub const ALL: [Self; 6] = [Self::Tokens, Self::Runs, Self::Lengths, Self::Slots, Self::Lows, Self::Literals];

    /// Iterates over [`ALL`](Self::ALL) in a loop that the compiler cannot unroll. Outside the hot paths, six copies of a
    /// loop's body only add code.
    pub fn each() -> impl Iterator<Item = Self> {
        core::hint::black_box(&Self::ALL[..]).iter().copied()
    }

    /// The size of the stream's alphabet.
    pub const fn symbols(self) -> usize {
        match self {
            Self::Slots => SLOTS,
            Self::Lows => 1 << LOW_BITS,
            Self::Tokens | Self::Runs | Self::Lengths | Self::Literals => 256,
        }
    }

    /// The literal modes and the kinds of context that the stream's code can have.
    pub fn choices(self) -> (&'static [LiteralMode], &'static [Context]) {
        match self {
            Self::Literals => (&LiteralMode::ALL, &[Context::Previous, Context::Key]),
            Self::Tokens => (&[LiteralMode::Raw], &[Context::Previous]),
            _ => (&[LiteralMode::Raw], &[Context::Key]),
        }
    }

    pub fn contexts(self, context: Context) -> usize {
        match (self, context) {
            (Self::Tokens, _) => 256,
            (Self::Runs | Self::Slots, _) => 64,
            (Self::Lengths, _) => 16,
            (Self::Lows, _) => SLOTS,
            (Self::Literals, Context::Key) => 2 * PHASES,
            (Self::Literals, Context::Previous) => MAX_CONTEXTS,
        }
    }
}

/// The key of a run, a length or a slot consists of the token's other two fields. Its own field is always all ones.
impl Token {
    #[inline(always)]
    pub fn run_key(self) -> u8 {
        (self.0 & Self::OFFSET_CODE) >> 2 | self.0 & Self::LENGTH
    }

    #[inline(always)]
    pub fn length_key(self) -> u8 {
        self.0 >> 4
    }

    /// The context class of the first literal of the token's run.
    #[inline(always)]
    pub const fn class(self) -> u8 {
        (self.0 >> 4 & 3) + if self.0 & Self::OFFSET_CODE == 0 { 0 } else { 3 }
    }

    #[inline(always)]
    pub fn slot_key(self) -> u8 {
        self.0 & !Self::OFFSET_CODE
    }
}

/// The context of a literal under [`Context::Previous`].
#[inline(always)]
pub fn literal_context(previous: u8, class: u8) -> usize {
    core::hint::select_unpredictable(class == 0, previous.into(), 255 + usize::from(class) % CLASSES)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PerStream<T>(pub [T; 6]);

impl<T> Index<Stream> for PerStream<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, stream: Stream) -> &T {
        &self.0[stream as usize]
    }
}

impl<T> IndexMut<Stream> for PerStream<T> {
    #[inline(always)]
    fn index_mut(&mut self, stream: Stream) -> &mut T {
        &mut self.0[stream as usize]
    }
}

/// A long stream is split into this many substreams. Decoding them side by side hides the latency of each table lookup.
pub const SUBSTREAMS: usize = 6;
/// A stream with fewer symbols is never split, and has no flag that says whether it is.
pub const MIN_SPLIT_SYMBOLS: usize = 96;

/// The width of the field that holds the size in bits of a substream with `symbols` symbols.
pub fn substream_size_bits(symbols: usize) -> u32 {
    (symbols * MAX_CODE_BITS as usize).ilog2() + 1
}
