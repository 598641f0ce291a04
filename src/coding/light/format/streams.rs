//! The six streams of symbols, their contexts, and how a long one is cut into strands.

use core::ops::{Index, IndexMut};

use super::code::Differences;
use super::fields::{LOW_BITS, SLOTS, Token};
use super::table::MAX_CODE_BITS;

/// In the order of the payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Tokens,
    Runs,
    Lengths,
    Slots,
    Lows,
    Literals,
}

/// What chooses the table for each symbol of a stream. Only literals have the choice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Context {
    /// Its *key*, which earlier streams give: a part of its token, its slot, or for a literal its position.
    #[default]
    Key,
    /// The symbol before it in its strand. The first literal of a run, its *head*, goes by its token instead.
    Previous,
}

/// A head is of a *sort* from 1 to below this. Other literals are of sort 0.
pub const SORTS: usize = 8;
/// That of the literals after the last match, which have no token.
pub const CLOSING_SORT: u8 = 7;
/// The contexts of heads follow those of the previous symbols.
pub const MAX_CONTEXTS: usize = 255 + SORTS;
/// A literal's key is its position modulo this, plus this if it is a head.
pub const PHASES: usize = 16;

impl Stream {
    pub const ALL: [Self; 6] = [Self::Tokens, Self::Runs, Self::Lengths, Self::Slots, Self::Lows, Self::Literals];

    pub const fn symbols(self) -> usize {
        match self {
            Self::Slots => SLOTS,
            Self::Lows => 1 << LOW_BITS,
            Self::Tokens | Self::Runs | Self::Lengths | Self::Literals => 256,
        }
    }

    /// The differences and the contexts that its code can have.
    pub fn choices(self) -> (&'static [Differences], &'static [Context]) {
        match self {
            Self::Literals => (&Differences::ALL, &[Context::Previous, Context::Key]),
            Self::Tokens => (&[Differences::None], &[Context::Previous]),
            _ => (&[Differences::None], &[Context::Key]),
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

/// A symbol's key is the fields of its token that it does not depend on for being there.
impl Token {
    #[inline(always)]
    pub fn run_key(self) -> u8 {
        (self.0 & Self::AGE) >> 2 | self.0 & Self::LENGTH
    }

    #[inline(always)]
    pub fn length_key(self) -> u8 {
        self.0 >> 4
    }

    /// The sort of the head of its run.
    #[inline(always)]
    pub const fn sort(self) -> u8 {
        (self.0 >> 4 & 3) + if self.0 & Self::AGE == 0 { 0 } else { 3 }
    }

    #[inline(always)]
    pub fn slot_key(self) -> u8 {
        self.0 & !Self::AGE
    }
}

/// The context of a literal under [`Context::Previous`].
#[inline(always)]
pub fn literal_context(previous: u8, sort: u8) -> usize {
    core::hint::select_unpredictable(sort == 0, previous.into(), 255 + usize::from(sort) % SORTS)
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

/// A stream that is cut has this many strands, whose lookups overlap.
pub const STRANDS: usize = 6;
/// A stream of fewer symbols is never cut, and has no bit to say so.
pub const MIN_CUT_SYMBOLS: usize = 96;

/// The width of the field that gives the bits of a strand of `symbols`.
pub fn strand_size_bits(symbols: usize) -> u32 {
    (symbols * MAX_CODE_BITS as usize).ilog2() + 1
}
