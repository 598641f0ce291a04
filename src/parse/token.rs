//! The kinds of phrase, and the state that earlier phrases leave for the next.
//!
//! A *rep* is one of the eight distances that were used most recently, as in xz and zstd. Coding a rep takes far fewer bits
//! than coding a new distance. Its *rep index* is 0 for the latest distance, 1 for the one before, and so on.

use crate::simd::Simd;

/// The shortest match, apart from [`Token::SHORT_REP`].
pub const MIN_MATCH: u32 = 2;

/// What kind of phrase comes next, as prices tell them apart. The adaptive codings send it as a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Token(pub usize);

impl Token {
    pub const LITERAL: Self = Self(0);
    /// A match of one byte at the latest rep.
    pub const SHORT_REP: Self = Self(1);
    pub const END: Self = Self(2);
    /// A match at the latest rep. The next two tokens stand for reps 1 and 2.
    pub const REP: Self = Self(3);
    /// A match at an older rep, whose index follows in a further symbol.
    pub const OLDER_REP: Self = Self(6);
    /// A match at a new distance. A coding may tell up to nine kinds of those apart, with the tokens from this one on.
    pub const MATCH: Self = Self(7);

    /// How many reps have a token of their own.
    pub const OWN_TOKENS: usize = Self::OLDER_REP.0 - Self::REP.0;

    #[inline(always)]
    pub fn rep(rep_index: usize) -> Self {
        Self(Self::REP.0 + rep_index.min(Self::OWN_TOKENS))
    }

    /// The rep index that this token stands for. If that takes a further symbol, `older` codes or decodes the symbol.
    #[inline(always)]
    pub fn rep_index(self, rep_index: usize, older: impl FnOnce(usize) -> usize) -> usize {
        if self == Self::OLDER_REP {
            Self::OWN_TOKENS + older(rep_index.saturating_sub(Self::OWN_TOKENS))
        } else {
            self.0 - Self::REP.0
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Literal = 0,
    ShortRep = 1,
    Rep = 2,
    New = 3,
}

impl Kind {
    /// The kind of a phrase. `length` is 0 for a literal, and `rep_index` is [`Reps::COUNT`] for a new distance.
    #[inline(always)]
    pub fn of(length: u32, rep_index: usize) -> Self {
        match length.min(MIN_MATCH) + u32::from(rep_index >= Reps::COUNT) {
            0 => Self::Literal,
            1 => Self::ShortRep,
            2 => Self::Rep,
            _ => Self::New,
        }
    }
}

/// The kinds of the last phrases, two bits each, with the latest in the lowest bits.
///
/// While parsing, a coding may keep another context here, by overriding [`Prices::after`](super::Prices::after).
#[derive(Clone, Copy, Debug)]
pub struct Kinds(pub u32);

impl Kinds {
    #[inline(always)]
    pub fn then(self, kind: Kind) -> Self {
        Self(self.0 << 2 | kind as u32)
    }

    /// The last kind, below 4.
    #[inline(always)]
    pub fn last(self) -> usize {
        self.0 as usize & 3
    }

    /// The last two kinds, below 16.
    #[inline(always)]
    pub fn last_two(self) -> usize {
        self.0 as usize & 15
    }

    /// The last four kinds, below 256.
    #[inline(always)]
    pub fn last_four(self) -> u32 {
        self.0 & 255
    }

    #[inline(always)]
    pub fn follows_match(self) -> bool {
        self.0 & 2 != 0
    }
}

/// The distances last used, latest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reps(pub [u32; Reps::COUNT]);

impl Reps {
    pub const COUNT: usize = 8;
    pub const START: Self = Self([1, 2, 3, 4, 5, 6, 7, 8]);

    /// The rep index of `distance`, or [`COUNT`](Self::COUNT) if it is not a rep.
    #[inline(always)]
    pub fn index_of<S: Simd>(&self, simd: S, distance: u32) -> usize {
        (simd.bits32(simd.equal32(simd.words(&self.0), simd.splat32(distance))) | 1 << Self::COUNT).trailing_zeros()
            as usize
    }

    /// Puts `distance` first, and drops the rep at `rep_index`, or the oldest rep if the distance is new.
    #[inline(always)]
    pub fn promoted<S: Simd>(&self, simd: S, rep_index: usize, distance: u32) -> Self {
        let old = simd.words(&self.0);
        let stays = simd.less32(simd.splat32(rep_index as u32), simd.words(&[0, 1, 2, 3, 4, 5, 6, 7]));
        Self(simd.to_words(simd.select32(stays, old, simd.shift_in32(old, distance))))
    }
}

/// What the coding of the next phrase depends on, apart from the text and the coding's model.
#[derive(Clone, Copy, Debug)]
pub struct State {
    pub reps: Reps,
    pub kinds: Kinds,
}

impl State {
    pub const START: Self = Self { reps: Reps::START, kinds: Kinds(0) };

    /// The state after a phrase at `distance`. A literal counts as using the latest rep.
    #[inline(always)]
    pub fn after<S: Simd>(&self, simd: S, kind: Kind, rep_index: usize, distance: u32) -> Self {
        Self { reps: self.reps.promoted(simd, rep_index, distance), kinds: self.kinds.then(kind) }
    }
}

/// The context that the text before a phrase gives.
#[derive(Clone, Copy, Debug)]
pub struct ByteContext {
    /// The last four bytes, the latest highest. Those before the frame are zero.
    pub bytes_before: u32,
    /// The low bits of the position in the frame.
    pub phase: usize,
}

impl ByteContext {
    /// The context at `bytes[index]`. `origin` has the low bits of the position of `bytes[0]`.
    #[inline(always)]
    pub fn new(bytes: &[u8], index: usize, origin: usize) -> Self {
        let bytes_before = match bytes[..index].last_chunk() {
            Some(last) => u32::from_le_bytes(*last),
            None => bytes[..index].iter().fold(0, |bytes_before, &byte| bytes_before >> 8 | u32::from(byte) << 24),
        };
        Self { bytes_before, phase: origin.wrapping_add(index) & 3 }
    }

    /// The context after `byte`. Reading it back from memory would stall on the store just made.
    #[inline(always)]
    pub fn then(self, byte: u8) -> Self {
        Self { bytes_before: self.bytes_before >> 8 | u32::from(byte) << 24, phase: (self.phase + 1) & 3 }
    }

    #[inline(always)]
    pub fn previous(self) -> usize {
        (self.bytes_before >> 24) as usize
    }
}
