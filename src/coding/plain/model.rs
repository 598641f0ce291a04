//! The fields of a phrase, and the adaptive distributions that code them. The encoder and the decoder share this code.

use alloc::vec::Vec;

use super::contexts::{self, Rows, Stride};
use super::distance::DistanceSlot;
use crate::coding::adaptive::fields::{DISTANCE, HIGH_NIBBLE, LENGTH, LOW_NIBBLE, REP_INDEX, TOKEN};
use crate::coding::adaptive::{AdaptiveModel, Coder, Distribution, Field, LengthStep, LengthSymbols, Symbol, Weight};
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::parse::{ByteContext, Kinds, State, Token};
use crate::simd::{Scalar, Simd};

/// How a block's tokens and literals are predicted. Each coded block starts with its profile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    /// For short blocks: mixing weights adapt, and a token's context includes the byte before it.
    Rich,
    /// For long blocks. It decodes twice as fast.
    Lean(Stride),
}

impl Profile {
    fn stride(self) -> Stride {
        match self {
            Self::Rich => Stride::One,
            Self::Lean(stride) => stride,
        }
    }
}

/// The mixing weights of the rich profile.
#[derive(Clone, Copy, Debug)]
pub struct Weights {
    pub token: [Weight; 4],
    pub high: [Weight; 16],
    pub low: [Weight; 32],
}

impl Weights {
    const EVEN: Self = Self { token: [Weight::EVEN; 4], high: [Weight::EVEN; 16], low: [Weight::EVEN; 32] };

    #[inline(always)]
    pub fn low_index(kinds: Kinds, match_byte: u8, high: Symbol) -> usize {
        kinds.last_two() << 1 | usize::from(usize::from(match_byte >> 4) == high)
    }
}

/// The adaptive state that carries from block to block within a frame.
#[derive(Debug)]
pub struct Model {
    pub window_bytes: u32,
    /// The profile of the current block.
    profile: Profile,
    /// Empty until the frame's first coded block, so that a frame without one costs nothing.
    pub table: Vec<Distribution>,
    pub weights: Weights,
    pub state: State,
}

impl Model {
    /// Nothing is allocated yet.
    pub fn new(window_bytes: u32) -> Self {
        Self { window_bytes, profile: Profile::Rich, table: Vec::new(), weights: Weights::EVEN, state: State::START }
    }

    pub fn memory(window_bytes: u32) -> usize {
        Rows::new(window_bytes, Stride::One).table_len() * size_of::<Distribution>()
    }

    /// Resets the model for a new frame, and keeps its memory.
    pub fn restart(&mut self, window_bytes: u32) {
        let mut table = core::mem::take(&mut self.table);
        table.clear();
        *self = Self { table, ..Self::new(window_bytes) };
    }

    /// Fills the table if it is empty. This must be called before the first use after a restart.
    pub fn prepare(&mut self) -> Result<()> {
        let len = self.rows().table_len();
        memory::lengthen(&mut self.table, len, Growth::Exact, Distribution::fresh())
    }

    pub fn rows(&self) -> Rows {
        Rows::new(self.window_bytes, self.profile.stride())
    }

    pub fn is_rich(&self) -> bool {
        self.profile == Profile::Rich
    }

    pub fn stride(&self) -> Stride {
        self.profile.stride()
    }

    /// Codes a block's profile, and adopts it. A decoder passes any profile, and gets `None` if it reads a reserved one.
    pub fn start_block(&mut self, coder: &mut impl Coder, profile: Profile) -> Option<()> {
        let symbol = if profile == Profile::Rich { 0 } else { profile.stride() as Symbol };
        self.profile = match self.table[contexts::PROFILE].code(Scalar, coder, TOKEN, symbol) {
            0 => Profile::Rich,
            stride => Profile::Lean(*Stride::ALL.get(stride - 1)?),
        };
        Some(())
    }

    /// Binds the model to a `coder`. `RICH` must equal [`is_rich`](Self::is_rich). The caller keeps its own copy of
    /// [`state`](Self::state) meanwhile, so that it can stay in registers.
    #[inline(always)]
    pub fn fields<'a, S: Simd, C: Coder, const RICH: bool>(
        &'a mut self,
        simd: S,
        coder: &'a mut C,
    ) -> Fields<'a, S, C, RICH> {
        // This one check lets the compiler drop most bounds checks.
        assert!(self.table.len() > contexts::FIXED_LEN && RICH == self.is_rich());
        let rows = Rows::new(self.window_bytes, if RICH { Stride::One } else { self.stride() });
        Fields { simd, coder, rows, table: &mut self.table, weights: &mut self.weights }
    }
}

impl Default for Model {
    fn default() -> Self {
        Self::new(1)
    }
}

impl AdaptiveModel for Model {
    fn copy_from(&mut self, other: &Self) -> Result<()> {
        memory::grow(&mut self.table, other.table.len(), Growth::Exact)?;
        self.table.clone_from(&other.table);
        *self = Self { table: core::mem::take(&mut self.table), ..*other };
        Ok(())
    }
}

/// Each method codes one field, as a [`Coder`] does: it is given the value when encoding, and returns it either way.
pub struct Fields<'a, S, C, const RICH: bool> {
    simd: S,
    pub coder: &'a mut C,
    pub rows: Rows,
    table: &'a mut [Distribution],
    weights: &'a mut Weights,
}

impl<S: Simd, C: Coder, const RICH: bool> Fields<'_, S, C, RICH> {
    #[inline(always)]
    fn symbol(&mut self, context: usize, field: Field, symbol: u32) -> u32 {
        self.table[context].code(self.simd, self.coder, field, symbol as Symbol) as u32
    }

    /// The lean profile uses only the phase of `context`.
    #[inline(always)]
    pub fn token(&mut self, context: ByteContext, kinds: Kinds, token: Token) -> Token {
        Token(if RICH {
            let weight = Some(&mut self.weights.token[kinds.last()]);
            contexts::token_by_byte(context, kinds).code(self.simd, self.coder, self.table, weight, TOKEN, token.0)
        } else {
            self.symbol(contexts::token(context.phase, kinds), TOKEN, token.0 as u32) as Symbol
        })
    }

    /// `row` comes from [`rows`](Self::rows), and `match_byte` is the byte at the distance of rep 0.
    #[inline(always)]
    pub fn literal(&mut self, row: usize, kinds: Kinds, match_byte: u8, byte: u8) -> u8 {
        let (simd, coder, byte) = (self.simd, &mut *self.coder, Symbol::from(byte));
        let weight = RICH.then_some(&mut self.weights.high[kinds.last_two()]);
        let high =
            contexts::high_nibble(row, kinds, match_byte).code(simd, coder, self.table, weight, HIGH_NIBBLE, byte >> 4);
        let weight = RICH.then_some(&mut self.weights.low[Weights::low_index(kinds, match_byte, high)]);
        let low = contexts::low_nibble(row, kinds, match_byte, high).code(
            simd,
            coder,
            self.table,
            weight,
            LOW_NIBBLE,
            byte & 15,
        );
        (high << 4 | low) as u8
    }

    /// The rep index of a rep `token`. A decoder must check that it is in range.
    #[inline(always)]
    pub fn rep_index(&mut self, token: Token, rep_index: usize) -> usize {
        token.rep_index(
            rep_index,
            #[inline(always)]
            |older| self.symbol(contexts::REP_INDEX, REP_INDEX, older as u32) as Symbol,
        )
    }

    /// A decoder passes any valid `length`.
    #[inline(always)]
    pub fn length(&mut self, token: Token, length: u32) -> u32 {
        TokenLength { fields: self, token }.length(length)
    }

    /// The distance after a match `token`, which selected its group. A decoder passes any valid `distance`.
    #[inline(always)]
    pub fn distance(&mut self, token: Token, distance: u32) -> u32 {
        let group = token.0 - Token::MATCH.0;
        let symbol = self.symbol(contexts::slot(group), DISTANCE, DistanceSlot::of(distance).symbol() as u32);
        let slot = DistanceSlot::new(group, symbol as Symbol);
        let raw = self.coder.bits(slot.raw_bits(), ((distance - 1) >> 4).wrapping_sub(slot.first_high()));
        let context = contexts::distance_low(contexts::distance_low_context(slot));
        ((slot.first_high() + raw) << 4 | self.symbol(context, DISTANCE, (distance - 1) & 15)) + 1
    }
}

struct TokenLength<'f, 'a, S, C, const RICH: bool> {
    fields: &'f mut Fields<'a, S, C, RICH>,
    token: Token,
}

impl<S: Simd, C: Coder, const RICH: bool> LengthSymbols for TokenLength<'_, '_, S, C, RICH> {
    #[inline(always)]
    fn symbol(&mut self, step: LengthStep, symbol: u32) -> u32 {
        self.fields.symbol(contexts::length(self.token, step), LENGTH, symbol)
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, value: u32) -> u32 {
        self.fields.coder.bits(count, value)
    }
}
