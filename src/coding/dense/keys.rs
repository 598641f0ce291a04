//! The contexts of each field. A context is a *key* of 32 bits, whose hash finds its tally.

use super::past::Past;
use super::profile::{DenseProfile, Samples};
use crate::parse::{State, Token};
use crate::simd::Simd;

pub const MAX_CONTEXTS: usize = 5;
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// A window on this masks the bytes of a match's source that are there already.
static KNOWN: [u8; 64] = {
    let mut mask = [0; 64];
    *mask.first_chunk_mut().unwrap() = [255; 32];
    mask
};

/// The fields that are mixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MixedField {
    Token = 0,
    Literal = 1,
    Length = 2,
}

impl MixedField {
    /// How many contexts it has. Long blocks have few, and only a pair where that costs least, to be quick to decode.
    #[inline(always)]
    pub fn contexts(self, profile: DenseProfile) -> usize {
        match (profile, self) {
            (DenseProfile::Rich, _) | (DenseProfile::Samples(_), Self::Literal) => 5,
            (DenseProfile::Lean, Self::Literal) => 4,
            _ => 2,
        }
    }
}

/// The contexts of one symbol.
#[derive(Clone, Copy, Debug)]
pub struct Keys {
    hashes: [u64; MAX_CONTEXTS],
    count: usize,
    pub learns: bool,
}

impl Keys {
    #[inline(always)]
    fn new(field: MixedField, profile: DenseProfile, keys: [u32; MAX_CONTEXTS]) -> Self {
        // The low bits tell these tallies from those of other symbols with the same keys.
        let tag = u64::from(matches!(profile, DenseProfile::Samples(_))) << 10 | (field as u64) << 8;
        let hashes = core::array::from_fn(|index| {
            (u64::from(keys[index]) << 11 | tag | (index as u64) << 5).wrapping_mul(GOLDEN)
        });
        Self { hashes, count: field.contexts(profile), learns: profile != DenseProfile::Quick }
    }

    /// Those of a later symbol of the same field. The first is step 0, and there are up to 32.
    #[inline(always)]
    pub fn step(self, step: usize) -> Self {
        Self { hashes: self.hashes.map(|hash| hash.wrapping_add((step as u64).wrapping_mul(GOLDEN))), ..self }
    }

    pub fn first(&self) -> u64 {
        self.hashes[0]
    }

    pub fn second(&self) -> u64 {
        self.hashes[1]
    }

    pub fn is_pair(&self) -> bool {
        self.count == 2
    }

    /// Calls `visit` with the index and the hash of each context. It is spelt out, so that all stays in registers.
    #[inline(always)]
    pub fn each(&self, mut visit: impl FnMut(usize, u64)) {
        visit(0, self.hashes[0]);
        visit(1, self.hashes[1]);
        if !self.is_pair() {
            visit(2, self.hashes[2]);
            visit(3, self.hashes[3]);
            if self.count > 4 {
                visit(4, self.hashes[4]);
            }
        }
    }

    /// The contexts of a match's length.
    #[inline(always)]
    pub fn of_length<S: Simd>(simd: S, profile: DenseProfile, past: &impl Past, token: Token, distance: u32) -> Self {
        let known = simd.bytes(KNOWN[32 - distance.min(16) as usize..].first_chunk().unwrap_or(&[0; 32]));
        let lanes = simd.and8(simd.bytes(&past.source(distance)), known);
        let bytes = simd.to_bytes(lanes);
        let [first, second] = [0, 1].map(|index| u64::from_le_bytes(bytes.as_chunks().0[index]));
        let shape = match profile {
            DenseProfile::Samples(samples) => phase(samples, past) << 4 | token.0 as u32,
            _ => between(simd, lanes, b'0', b'9') << 16 | between(simd, lanes, 0, b'/') & 0xFFFF,
        };
        let start = (first as u32 & 0xFFFF) << 8 | u32::from(past.last()[31]);
        let whole = fold(first.wrapping_mul(GOLDEN) ^ second);
        Self::new(MixedField::Length, profile, [token.0 as u32, shape, start, distance, whole])
    }

    /// Those of a length, of which only the first is right, since only that needs no match.
    pub fn of_token_length(profile: DenseProfile, token: Token) -> Self {
        Self::new(MixedField::Length, profile, [token.0 as u32; MAX_CONTEXTS])
    }
}

/// The contexts at the start of a phrase.
#[derive(Clone, Copy, Debug)]
pub struct PhraseKeys {
    pub token: Keys,
    pub literal: Keys,
    /// What is subtracted from a literal.
    pub prediction: u8,
    /// The byte at the latest distance, less the prediction.
    pub match_byte: u8,
    /// The kind of the last phrase.
    pub last: usize,
}

impl PhraseKeys {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, profile: DenseProfile, past: &impl Past, state: &State) -> Self {
        let prediction = match profile {
            DenseProfile::Samples(samples) => samples.predict(|distance| past.byte(distance)),
            _ => 0,
        };
        let match_byte = past.byte(state.reps.0[0]).wrapping_sub(prediction);
        let after = After { kinds: state.kinds.last_four(), match_byte: match_byte.into() };
        let Both { token, literal } = match profile {
            DenseProfile::Samples(samples) => after.samples(samples, past, prediction),
            _ => after.text(simd, past.last(), profile != DenseProfile::Lean),
        };
        let (token, literal) =
            (Keys::new(MixedField::Token, profile, token), Keys::new(MixedField::Literal, profile, literal));
        Self { token, literal, prediction, match_byte, last: state.kinds.last() }
    }
}

struct Both {
    token: [u32; MAX_CONTEXTS],
    literal: [u32; MAX_CONTEXTS],
}

/// What the last phrases leave behind.
#[derive(Clone, Copy)]
struct After {
    kinds: u32,
    match_byte: u32,
}

impl After {
    #[inline(always)]
    fn text<S: Simd>(self, simd: S, bytes: &[u8; 32], rich: bool) -> Both {
        let (Self { kinds, match_byte }, last) = (self, self.kinds & 3);
        let four = u32::from_le_bytes([bytes[28], bytes[29], bytes[30], bytes[31]]);
        let (one, two, three) = (four >> 24, four >> 16, four >> 8);

        // A bit for each byte, the latest highest. Three such planes tell seven classes apart.
        let lanes = simd.bytes(bytes);
        let (digit, upper) = (between(simd, lanes, b'0', b'9'), between(simd, lanes, b'A', b'Z'));
        let (word, space) = (digit | upper | between(simd, lanes, b'a', b'z'), between(simd, lanes, b' ', b' '));
        let second = digit | upper | !between(simd, lanes, b'!', b'~');
        let third = between(simd, lanes, b'a', b'f') | upper | space;
        let classes = |count: u32| word >> (32 - count) << 20 | second >> (32 - count) << 10 | third >> (32 - count);

        // How far into a word or number the position is, and what stands before that.
        let run = (!word | 1).leading_zeros();
        let field = run << 8 | u32::from(bytes[31 - run as usize]);
        Both {
            token: [
                if rich {
                    kinds
                } else {
                    1 << 10 | (second >> 31 << 1 | third >> 31) << 8 | run.min(15) << 4 | kinds & 15
                },
                (match_byte << 8 | one) << 2 | last,
                field << 2 | last,
                two << 2 | last,
                classes(10) << 2 | last,
            ],
            literal: [
                match_byte << 2 | last,
                one,
                classes(5),
                if rich { three } else { 1 << 24 | two },
                field << 8 | match_byte,
            ],
        }
    }

    #[inline(always)]
    fn samples(self, samples: Samples, past: &impl Past, prediction: u8) -> Both {
        let (Self { kinds, match_byte }, last) = (self, self.kinds & 3);
        let (stride, row) = (samples.stride, samples.stride * samples.row);
        let miss = |back: u32| past.byte(back).wrapping_sub(samples.predict(|distance| past.byte(back + distance)));
        let (below, before) = (miss(1), size(miss(stride)));
        let against = |distance: u32| size(past.byte(distance).wrapping_sub(prediction));
        let slope = size(past.byte(row).wrapping_sub(past.byte(row + stride)));
        let phase = phase(samples, past);
        let phased = |keys: [u32; MAX_CONTEXTS]| keys.map(|key| key << Samples::STRIDE_BITS | phase);
        Both {
            token: phased([kinds, (match_byte << 1 | u32::from(below == 0)) << 2 | last, 0, 0, 0]),
            literal: phased([
                match_byte << 2 | last,
                size(below) << 5 | size(miss(2)),
                before << 5 | slope,
                against(row) << 5 | against(row - stride),
                past.byte(stride).into(),
            ]),
        }
    }
}

#[inline(always)]
fn phase(samples: Samples, past: &impl Past) -> u32 {
    past.position() as u32 % samples.stride
}

/// The sign of a difference, and its size in half octaves.
#[inline(always)]
fn size(difference: u8) -> u32 {
    let value = i32::from(difference as i8);
    (u32::BITS - (value * value).leading_zeros()) << 1 | u32::from(value < 0)
}

/// A bit for each lane that is from `low` to `high`.
#[inline(always)]
fn between<S: Simd>(simd: S, lanes: S::Bytes, low: u8, high: u8) -> u32 {
    let (above, limit) = (simd.sub8(lanes, simd.splat8(low)), simd.splat8(high - low));
    simd.bits8(simd.equal8(simd.max8(above, limit), limit))
}

#[inline(always)]
fn fold(word: u64) -> u32 {
    (word.wrapping_mul(GOLDEN) >> 32) as u32
}
