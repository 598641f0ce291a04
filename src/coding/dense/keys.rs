//! The contexts of the mixed fields: tokens, literals and lengths.
//!
//! A context is a 32-bit *key*, computed from the bytes and phrases before the current position. The key's hash finds the
//! context's histogram. Every key is part of the format, and `docs/format-dense.md` lists them in tables.

use core::hint::select_unpredictable;

use super::lookback::{Lookback, NEAR_BYTES};
use super::offset::Offset;
use super::profile::{DenseProfile, Samples};
use crate::coding::adaptive::{LengthStep, Symbol};
use crate::parse::{State, Token};
use crate::simd::Simd;

pub const MAX_CONTEXTS: usize = 5;
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

// Where each field's mixers start among those of one profile. Tokens come first.
const LITERAL_MIXERS: usize = 4;
const LENGTH_MIXERS: usize = LITERAL_MIXERS + 4 * 3;
/// The number of mixers in each profile.
pub const MIXERS: usize = LENGTH_MIXERS + 4 * 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MixedField {
    Token = 0,
    Literal = 1,
    Length = 2,
}

impl MixedField {
    /// The field that uses this one of a profile's mixers.
    pub fn of_mixer(mixer: usize) -> Self {
        match mixer {
            ..LITERAL_MIXERS => Self::Token,
            LITERAL_MIXERS..LENGTH_MIXERS => Self::Literal,
            _ => Self::Length,
        }
    }

    /// The number of contexts. To decode faster, long blocks have fewer, and only two where that costs the least size.
    #[inline(always)]
    pub fn contexts(self, profile: DenseProfile) -> usize {
        match (profile, self) {
            (DenseProfile::Rich, _) | (DenseProfile::Samples(_), Self::Literal) => 5,
            (DenseProfile::Lean, Self::Literal) => 4,
            _ => 2,
        }
    }
}

/// What selects the statistics of one symbol: the hashes of its contexts, and its mixer.
///
/// In a loop that is compiled for one profile, `count` is a constant, and unused hashes are never computed.
#[derive(Clone, Copy, Debug)]
pub struct Keys {
    pub hashes: [u64; MAX_CONTEXTS],
    pub count: usize,
    /// The index among the mixers of all profiles.
    pub mixer: usize,
    /// Whether the model adapts to the symbol.
    pub adapts: bool,
}

impl Keys {
    #[inline(always)]
    fn new(field: MixedField, profile: DenseProfile, mixer: usize, keys: [u32; MAX_CONTEXTS]) -> Self {
        // The low bits separate these contexts from those of other fields and indices that have the same key.
        let tag = u64::from(matches!(profile, DenseProfile::Samples(_))) << 10 | (field as u64) << 8;
        let hash = |index: usize| (u64::from(keys[index]) << 11 | tag | (index as u64) << 5).wrapping_mul(GOLDEN);
        Self {
            hashes: [hash(0), hash(1), hash(2), hash(3), hash(4)],
            count: field.contexts(profile),
            mixer: profile.index() * MIXERS + mixer,
            adapts: !matches!(profile, DenseProfile::Quick),
        }
    }

    /// Given the keys of a field's first symbol, returns those of another of its symbols.
    #[inline(always)]
    pub fn step(&self, step: KeyStep) -> Self {
        let hash = |index: usize| self.hashes[index].wrapping_add((step.key as u64).wrapping_mul(GOLDEN));
        Self { hashes: [hash(0), hash(1), hash(2), hash(3), hash(4)], mixer: self.mixer + step.mixer, ..*self }
    }

    #[inline(always)]
    pub fn is_pair(&self) -> bool {
        self.count == 2
    }

    /// Calls `visit` with the index of each context. It is unrolled by hand, so that per-context arrays stay in registers.
    #[inline(always)]
    pub fn each(&self, mut visit: impl FnMut(usize)) {
        visit(0);
        visit(1);
        if !self.is_pair() {
            visit(2);
            visit(3);
            if self.count > 4 {
                visit(4);
            }
        }
    }

    /// The keys of the first symbol of a match's length. They look at the match's source, which is known by then.
    #[inline(always)]
    pub fn of_length<S: Simd>(
        simd: S,
        profile: DenseProfile,
        text: &impl Lookback,
        token: Token,
        distance: u32,
    ) -> Self {
        /// A window into this masks off the bytes of a source that have not been decoded yet.
        static KNOWN: [u8; 64] = {
            let mut mask = [0; 64];
            *mask.first_chunk_mut().unwrap() = [255; 32];
            mask
        };
        if let DenseProfile::Samples(samples) = profile {
            return Self::for_length(profile, token, [phase(samples, text) << 4 | token.0 as u32, 0, 0, 0]);
        }
        let known = simd.bytes(KNOWN[32 - distance.min(16) as usize..].first_chunk().unwrap_or(&[0; 32]));
        let lanes = simd.and8(simd.bytes(&text.source(distance)), known);
        let bytes = simd.to_bytes(lanes);
        let word = |index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
        let shape = between(simd, lanes, b'0', b'9') << 16 | between(simd, lanes, 0, b'/') & 0xFFFF;
        if MixedField::Length.contexts(profile) == 2 {
            return Self::for_length(profile, token, [shape, 0, 0, 0]);
        }
        let start = (word(0) as u32 & 0xFFFF) << 8 | u32::from(text.last()[31]);
        let whole = ((word(0).wrapping_mul(GOLDEN) ^ word(1)).wrapping_mul(GOLDEN) >> 32) as u32;
        Self::for_length(profile, token, [shape, start, distance, whole])
    }

    /// The keys of a length, given all but the first, which is the token.
    #[inline(always)]
    pub fn for_length(profile: DenseProfile, token: Token, [a, b, c, d]: [u32; 4]) -> Self {
        let from = |first: usize| usize::from(token.0 >= first);
        let class = from(Token::MATCH.0) + from(Offset::FIRST_RANK_GROUP.0 + 1) + from(Offset::FIRST_DISTANCE_GROUP.0);
        Self::new(MixedField::Length, profile, LENGTH_MIXERS + class, [token.0 as u32, a, b, c, d])
    }
}

/// Which symbol of a field is meant, as what it adds to each key and to the index of the mixer.
#[derive(Clone, Copy, Debug)]
pub struct KeyStep {
    /// Below 32.
    key: usize,
    mixer: usize,
}

impl KeyStep {
    pub const FIRST: Self = Self { key: 0, mixer: 0 };

    #[inline(always)]
    pub fn of_length(step: LengthStep) -> Self {
        match step {
            LengthStep::First => Self::FIRST,
            LengthStep::Tail { escape } => Self { key: 1 + escape, mixer: 4 * (1 + escape) },
            LengthStep::Low { high } => Self { key: 16 + high, mixer: 4 * 5 },
        }
    }
}

/// The keys that are known at the start of a phrase.
#[derive(Clone, Copy, Debug)]
pub struct PhraseKeys {
    pub token: Keys,
    /// The keys of a literal's high nibble.
    pub literal: Keys,
    /// What is subtracted from a literal before it is coded.
    pub prediction: u8,
    /// The byte at the distance of rep 0, minus the prediction.
    pub match_byte: u8,
}

impl PhraseKeys {
    /// `tail` must describe the bytes before the position of `text`.
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, profile: DenseProfile, text: &impl Lookback, tail: TextTail, state: &State) -> Self {
        simd.outline_if_compact(
            #[inline(always)]
            || {
                let (kinds, match_byte) = (state.kinds.last_four(), text.byte(state.reps.0[0]));
                let (prediction, [token, literal]) = match profile {
                    DenseProfile::Samples(samples) => sample_keys(samples, text, kinds, match_byte),
                    _ => (0, tail.keys(text.last(), matches!(profile, DenseProfile::Lean), kinds, match_byte.into())),
                };
                Self {
                    token: Keys::new(MixedField::Token, profile, state.kinds.last(), token),
                    literal: Keys::new(MixedField::Literal, profile, LITERAL_MIXERS + 3 * state.kinds.last(), literal),
                    prediction,
                    match_byte: match_byte.wrapping_sub(prediction),
                }
            },
        )
    }

    /// The step from a literal's `high` nibble to its low nibble.
    #[inline(always)]
    pub fn low_nibble(&self, high: Symbol) -> KeyStep {
        KeyStep { key: 16 + high, mixer: 1 + usize::from(high == Symbol::from(self.match_byte >> 4)) }
    }
}

/// A summary of the 32 bytes before a position, from which the text profiles take their keys.
///
/// It could be computed from the text at every phrase. But in the decoder, a wide load of bytes that were just stored
/// stalls until the stores complete. So the decoder updates the summary instead.
#[derive(Clone, Copy, Debug)]
pub struct TextTail {
    /// The three class bits of each byte, which the specification calls x, y and z. Each word has one bit for each byte,
    /// with the latest highest. The first word marks letters and digits.
    classes: [u32; 3],
    /// The last four bytes, with the latest highest.
    four: u32,
}

/// For each byte, its three class bits.
static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([0; 256], 0);
    while byte < 256 {
        classes[byte] = match byte as u8 {
            b'0'..=b'9' => 0b011,
            b'A'..=b'Z' => 0b111,
            b'a'..=b'f' => 0b101,
            b'g'..=b'z' => 0b001,
            b' ' => 0b110,
            other if other.is_ascii_graphic() => 0b000,
            _ => 0b010,
        };
        byte += 1;
    }
    classes
};

impl TextTail {
    #[inline(always)]
    pub fn of<S: Simd>(simd: S, bytes: &[u8; 32]) -> Self {
        simd.outline_if_compact(
            #[inline(always)]
            || {
                let lanes = simd.bytes(bytes);
                let (digit, upper) = (between(simd, lanes, b'0', b'9'), between(simd, lanes, b'A', b'Z'));
                let classes = [
                    digit | upper | between(simd, lanes, b'a', b'z'),
                    digit | upper | !between(simd, lanes, b'!', b'~'),
                    upper | between(simd, lanes, b'a', b'f') | between(simd, lanes, b' ', b' '),
                ];
                Self { classes, four: u32::from_le_bytes(bytes.as_chunks().0[7]) }
            },
        )
    }

    /// The last two bytes, which are the context of a rank.
    #[inline(always)]
    pub fn context(self) -> [u8; 2] {
        ((self.four >> 16) as u16).to_le_bytes()
    }

    /// The summary after one more `byte`.
    #[inline(always)]
    pub fn then_byte(self, byte: u8) -> Self {
        let class = u32::from(CLASSES[usize::from(byte)]);
        let push = |bit: usize| self.classes[bit] >> 1 | class >> bit << 31;
        Self { classes: [push(0), push(1), push(2)], four: self.four >> 8 | u32::from(byte) << 24 }
    }

    /// The summary after a match of `length` bytes, given that of any 32 bytes that end as the match does.
    #[inline(always)]
    pub fn then_match(self, source: Self, length: usize) -> Self {
        let push = |old: u32, new: u32, bits: usize| {
            let (old, keep) = (u64::from(old) >> bits.min(32), u64::from(u32::MAX) >> bits.min(32));
            old as u32 | new & !keep as u32
        };
        let class = |bit: usize| push(self.classes[bit], source.classes[bit], length);
        Self { classes: [class(0), class(1), class(2)], four: push(self.four, source.four, 8 * length) }
    }

    /// The keys of a token and of a literal.
    #[inline(always)]
    fn keys(self, bytes: &[u8; 32], is_lean: bool, kinds: u32, match_byte: u32) -> [[u32; MAX_CONTEXTS]; 2] {
        let (Self { classes: [x, y, z], four }, last) = (self, kinds & 3);
        let (one, two, three) = (four >> 24, four >> 16, four >> 8);
        let classes = |count: u32| x >> (32 - count) << 20 | y >> (32 - count) << 10 | z >> (32 - count);
        // How far the position is into a word or a number, and the byte before that word.
        let run = (!x | 1).leading_zeros();
        let field = run << 8 | u32::from(bytes[31 - run as usize]);
        let lean_kinds = 1 << 10 | (y >> 31 << 1 | z >> 31) << 8 | run.min(15) << 4 | kinds & 15;
        let token = [
            select_unpredictable(is_lean, lean_kinds, kinds),
            (match_byte << 8 | one) << 2 | last,
            field << 2 | last,
            two << 2 | last,
            classes(10) << 2 | last,
        ];
        let longest = select_unpredictable(is_lean, 1 << 24 | two, three);
        [token, [match_byte << 2 | last, one, classes(5), longest, field << 8 | match_byte]]
    }
}

/// In the samples profile: the prediction of the next byte, and the keys of a token and of a literal.
#[inline(always)]
fn sample_keys(samples: Samples, text: &impl Lookback, kinds: u32, match_byte: u8) -> (u8, [[u32; MAX_CONTEXTS]; 2]) {
    let mut spare = None;
    let bytes = text.near().unwrap_or_else(|| spare.insert(text.gather_near()));
    let near = |distance: u32| bytes[(distance as usize).wrapping_neg() % NEAR_BYTES];
    let (stride, row, prediction) = (samples.stride, samples.stride * samples.row, samples.predict(near));
    let (match_byte, last, last_error) =
        (u32::from(match_byte.wrapping_sub(prediction)), kinds & 3, error(samples, near, 1));
    let (above, above_left, above_right) = (text.byte(row), text.byte(row + stride), text.byte(row - stride));
    let phase = phase(samples, text);
    let phased = |key: u32| key << Samples::STRIDE_BITS | phase;
    let token = [phased(kinds), phased((match_byte << 1 | u32::from(last_error == 0)) << 2 | last), 0, 0, 0];
    let literal = [
        phased(match_byte << 2 | last),
        phased(magnitude(last_error) << 5 | magnitude(error(samples, near, 2))),
        phased(magnitude(error(samples, near, stride)) << 5 | magnitude(above.wrapping_sub(above_left))),
        phased(magnitude(above.wrapping_sub(prediction)) << 5 | magnitude(above_right.wrapping_sub(prediction))),
        phased(near(stride).into()),
    ];
    (prediction, [token, literal])
}

/// The prediction error of the byte `back` positions ago, given the `byte` at each distance.
#[inline(always)]
fn error(samples: Samples, byte: impl Fn(u32) -> u8, back: u32) -> u8 {
    byte(back).wrapping_sub(samples.predict(|distance| byte(back + distance)))
}

/// Which byte of a sample the position is at.
#[inline(always)]
fn phase(samples: Samples, text: &impl Lookback) -> u32 {
    text.position() as u32 % samples.stride
}

/// The size of a signed difference in half octaves, and its sign.
#[inline(always)]
fn magnitude(difference: u8) -> u32 {
    static MAGNITUDES: [u8; 256] = {
        let (mut all, mut byte) = ([0; 256], 0);
        while byte < 256 {
            let value = byte as i8 as i32;
            all[byte] = ((u32::BITS - (value * value).leading_zeros()) << 1) as u8 | (value < 0) as u8;
            byte += 1;
        }
        all
    };
    MAGNITUDES[usize::from(difference)].into()
}

/// A bit for each lane that is in `low..=high`.
#[inline(always)]
fn between<S: Simd>(simd: S, lanes: S::Bytes, low: u8, high: u8) -> u32 {
    let (above, limit) = (simd.sub8(lanes, simd.splat8(low)), simd.splat8(high - low));
    simd.bits8(simd.equal8(simd.max8(above, limit), limit))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Scalar;

    #[test]
    fn an_updated_tail_equals_one_that_is_computed_from_the_text() {
        let text: Vec<u8> = (0..400u32).map(|at| (at * 167) as u8).collect();
        let of = |end: usize| TextTail::of(Scalar, text[..end].last_chunk().unwrap());
        let fields = |tail: TextTail| (tail.classes, tail.four);
        for at in 32..300 {
            assert_eq!(fields(of(at).then_byte(text[at])), fields(of(at + 1)));
            for length in 1..40 {
                let mut source = [b'A'; 72];
                source[72 - length..].copy_from_slice(&text[at..at + length]);
                let source = TextTail::of(Scalar, source.last_chunk().unwrap());
                assert_eq!(fields(of(at).then_match(source, length)), fields(of(at + length)));
            }
        }
    }
}
