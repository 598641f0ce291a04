//! The exchange rate between size and decoding time.
//!
//! Matches, contexts, extra tables, a stream of low bits and literal deltas each make a block smaller, and slower to
//! decode. The encoder converts that time into bits, adds it to the cost as a penalty, and so uses a feature only where
//! it saves enough. Time is counted in instructions of the AVX2 decoder, which were measured with cachegrind and
//! rounded.
//!
//! No fixed price for an instruction suits all files. A price that is high enough to speed up noisy measurements makes
//! a very compressible image several percent larger. So the price follows the data: it is set from the previous block,
//! so that 1% of the decoding time is always worth about the same share of the size.

use crate::coding::light::format::code::Map;
use crate::coding::light::format::fields::LiteralMode;
use crate::coding::light::format::streams::{Context, PerStream, Stream};

/// All of a block's decoding time is worth this many 256ths of its size. Compared with a constant lowest price,
/// fourteen files of assorted kinds grow by 1.1% on average at 36, and by 1.5% at 44.
const SIZE_FOR_TIME: u64 = 40;
/// The highest price. It is a guess, and only nearly incompressible data reaches it.
const MAX_PRICE: u64 = 24;

/// The decoder's instructions for a sequence, a literal and a byte of output, in the simplest codes.
const SEQUENCE_INSTRUCTIONS: u64 = 75;
const LITERAL_INSTRUCTIONS: u64 = 9;
const BYTE_INSTRUCTIONS: u64 = 1;
/// A guess at the instructions that a short match takes, beyond those of the literals that would replace it.
const MATCH_INSTRUCTIONS: u64 = 48;
/// The instructions for reading and building one table, rounded up for the cache misses that it causes later.
const TABLE_INSTRUCTIONS: u64 = 16 << 10;

/// The price of one decoder instruction, in 256ths of a bit.
#[derive(Clone, Copy, Debug)]
pub struct TimePrice(u64);

impl Default for TimePrice {
    fn default() -> Self {
        Self::LOWEST
    }
}

impl TimePrice {
    /// For a frame's first block, for short blocks, for patches and for very compressible data. It makes files about 1%
    /// larger than no penalties would.
    pub const LOWEST: Self = Self(4);
    /// For preset codes and a record's own tables. A short block spends a smaller share of its time on symbols.
    pub const SHORT_BLOCK: Self = Self(2);

    /// The price for the block after one of `block_bytes`, whose streams had `lens` symbols and took `payload_bytes`.
    pub fn after(block_bytes: usize, lens: &PerStream<usize>, payload_bytes: usize) -> Self {
        let instructions = SEQUENCE_INSTRUCTIONS * lens[Stream::Tokens] as u64
            + LITERAL_INSTRUCTIONS * lens[Stream::Literals] as u64
            + BYTE_INSTRUCTIONS * block_bytes as u64;
        Self((SIZE_FOR_TIME * 8 * payload_bytes as u64 / instructions.max(1)).clamp(Self::LOWEST.0, MAX_PRICE))
    }

    /// The penalty for a match, in 256ths of a bit.
    pub fn of_match(self) -> u32 {
        (MATCH_INSTRUCTIONS * self.0) as u32
    }

    /// The penalty for a table, in bits.
    pub fn of_table(self) -> u64 {
        TABLE_INSTRUCTIONS * self.0 / 256
    }

    /// The penalty in bits for coding `stream` this way, relative to one table, raw low bits and raw literals. `lens` has the
    /// length of each stream.
    pub fn of_code(self, lens: &PerStream<usize>, stream: Stream, map: &Map, tables: usize, mode: LiteralMode) -> u64 {
        // Phases and deltas also cost mispredicted branches and stalled loads, unless the data is very regular. Charging for
        // those at the lowest price too makes a ramp of floats half as large again.
        let stalls = if self.0 > Self::LOWEST.0 { 12 } else { 0 };
        // The decoder's extra instructions for each symbol, and for each sequence.
        let (mut each, mut each_sequence) = match (tables, stream, map.context) {
            (1, ..) => (0, 0),
            (_, Stream::Literals, Context::Previous) => (8, 8),
            (_, Stream::Literals, Context::Key) => (3, 12 + stalls),
            (_, _, Context::Previous) => (6, 0),
            (_, _, Context::Key) => (3, 0),
        };
        match (stream, mode) {
            (Stream::Lows, _) => each += 7,
            (Stream::Literals, LiteralMode::DeltaFirst) => each_sequence += 4,
            (Stream::Literals, LiteralMode::DeltaAll) => each_sequence += 12 + stalls,
            _ => {}
        }
        (lens[stream] as u64 * each + lens[Stream::Tokens] as u64 * each_sequence) * self.0 / 256
    }
}
