//! The tokens, and what the tokens so far leave behind.

use crate::simd::Simd;

/// The shortest match, apart from [`Token::SHORT_REP`].
pub const MIN_MATCH: u32 = 2;

/// What kind of phrase comes next, as prices tell them apart. The adaptive codings send it as a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Token(pub usize);

impl Token {
    pub const LITERAL: Self = Self(0);
    /// One byte from the latest distance.
    pub const SHORT_REP: Self = Self(1);
    pub const END: Self = Self(2);
    /// A match at the latest distance. The next two tokens name the two distances before it.
    pub const REP: Self = Self(3);
    /// A match at an older recent distance, which a further symbol names.
    pub const OLDER_REP: Self = Self(6);
    /// A match at a new distance. A coding may tell up to nine kinds of those apart, with the tokens from this one on.
    pub const MATCH: Self = Self(7);

    /// How many recent distances have a token of their own.
    pub const OWN_TOKENS: usize = Self::OLDER_REP.0 - Self::REP.0;

    #[inline(always)]
    pub fn rep(age: usize) -> Self {
        Self(Self::REP.0 + age.min(Self::OWN_TOKENS))
    }

    /// The age that this repeat token names. If that takes a further symbol, `older` codes it.
    #[inline(always)]
    pub fn rep_index(self, age: usize, older: impl FnOnce(usize) -> usize) -> usize {
        if self == Self::OLDER_REP {
            Self::OWN_TOKENS + older(age.saturating_sub(Self::OWN_TOKENS))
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
    /// The kind of a phrase of `length` bytes, or 0 for a literal, whose distance has `age` among the recent ones.
    #[inline(always)]
    pub fn of(length: u32, age: usize) -> Self {
        match length.min(MIN_MATCH) + u32::from(age >= Reps::COUNT) {
            0 => Self::Literal,
            1 => Self::ShortRep,
            2 => Self::Rep,
            _ => Self::New,
        }
    }
}

/// The kinds of the last phrases, two bits each, with the latest lowest, unless the [prices](super::Prices::after) keep
/// something else of them here.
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

    /// How many other distances were used since `distance`, or [`COUNT`](Self::COUNT) if it is not here.
    #[inline(always)]
    pub fn index_of<S: Simd>(&self, simd: S, distance: u32) -> usize {
        (simd.bits32(simd.equal32(simd.words(&self.0), simd.splat32(distance))) | 1 << Self::COUNT).trailing_zeros()
            as usize
    }

    /// Puts `distance` first, and drops the one at `age`, or the last.
    #[inline(always)]
    pub fn promoted<S: Simd>(&self, simd: S, age: usize, distance: u32) -> Self {
        let old = simd.words(&self.0);
        let stays = simd.less32(simd.splat32(age as u32), simd.words(&[0, 1, 2, 3, 4, 5, 6, 7]));
        Self(simd.to_words(simd.select32(stays, old, simd.shift_in32(old, distance))))
    }
}

/// All that the phrases so far hand on to the next, apart from the bytes and the distributions.
#[derive(Clone, Copy, Debug)]
pub struct State {
    pub reps: Reps,
    pub kinds: Kinds,
}

impl State {
    pub const START: Self = Self { reps: Reps::START, kinds: Kinds(0) };

    /// The state after a phrase that used the distance at `age`. A literal uses the latest.
    #[inline(always)]
    pub fn after<S: Simd>(&self, simd: S, kind: Kind, age: usize, distance: u32) -> Self {
        Self { reps: self.reps.promoted(simd, age, distance), kinds: self.kinds.then(kind) }
    }
}

/// What the bytes before a phrase say about it.
#[derive(Clone, Copy, Debug)]
pub struct ByteContext {
    /// The last four bytes, the latest highest. Those before the frame are zero.
    pub bytes_before: u32,
    /// The low bits of the position in the frame.
    pub phase: usize,
}

impl ByteContext {
    /// The history at `bytes[index]`. `origin` has the low bits of the position of `bytes[0]`.
    #[inline(always)]
    pub fn new(bytes: &[u8], index: usize, origin: usize) -> Self {
        let bytes_before = match bytes[..index].last_chunk() {
            Some(last) => u32::from_le_bytes(*last),
            None => bytes[..index].iter().fold(0, |bytes_before, &byte| bytes_before >> 8 | u32::from(byte) << 24),
        };
        Self { bytes_before, phase: origin.wrapping_add(index) & 3 }
    }

    /// The history after `byte`. Reading it back from memory would stall on the store just made.
    #[inline(always)]
    pub fn then(self, byte: u8) -> Self {
        Self { bytes_before: self.bytes_before >> 8 | u32::from(byte) << 24, phase: (self.phase + 1) & 3 }
    }

    #[inline(always)]
    pub fn previous(self) -> usize {
        (self.bytes_before >> 24) as usize
    }
}
