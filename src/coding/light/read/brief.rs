//! Decoding a record of a few sequences that keeps the first codes of its stock, as most do with a trained dictionary.
//!
//! Setting up the passes would take longer than running them. So here the same streams are read a symbol at a time, and
//! nothing is kept from one call to the next.

use alloc::vec::Vec;

use super::reach::Output;
use super::sequences::{SLACK, Shapes};
use super::{Known, Lookup};
use crate::coding::light::format::bits::{BitReader, FieldReader};
use crate::coding::light::format::fields::{DIRECT_EXCESSES, LOW_BITS, Repeats, SLOT_BUCKETS, Token, excess_bucket};
use crate::coding::light::format::streams::{MIN_CUT_SYMBOLS, Stream};
use crate::coding::{BlockError, OutputCursor, Stop};
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd};

/// Room for more sequences than a brief record has. As a power of two, it spares the checks of indices.
const ROOM: usize = MIN_CUT_SYMBOLS.next_power_of_two();

/// Whether a `payload` has so few sequences that only its literals can be cut into strands.
#[inline(always)]
pub fn is_brief(payload: &[u8]) -> bool {
    BitReader { bytes: payload, position: 0 }.number(1).is_ok_and(|count| (count as usize) < MIN_CUT_SYMBOLS)
}

/// Reads all of a brief payload, or nothing if it needs room.
pub struct Brief<'a, 'h> {
    pub known: Known<'a>,
    pub payload: &'a [u8],
    pub literals: &'a mut Vec<u8>,
    pub head: &'a mut OutputCursor<'h>,
}

/// The sequences that have a symbol in some stream.
struct Picked {
    indices: [u8; ROOM],
    count: usize,
}

impl Picked {
    #[inline(always)]
    fn offer(&mut self, index: usize, token: u8, field: u8) {
        self.indices[self.count % ROOM] = index as u8;
        self.count += usize::from(token & field == field);
    }

    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = usize> {
        self.indices[..self.count % ROOM].iter().map(|&index| usize::from(index) % ROOM)
    }

    /// Adds to each of their `values` its excess, and returns the sum of those.
    #[inline(always)]
    fn add_excesses(
        &self,
        lookup: &Lookup,
        fields: &mut FieldReader<'_>,
        tokens: &[u8; ROOM],
        values: &mut [u32; ROOM],
    ) -> u32 {
        let (take, mut symbols, mut sum, mut greatest) = (lookup.one_by_one(), [0; ROOM], 0, 0);
        for index in self.iter() {
            let symbol = take(fields, tokens[index]);
            values[index] += u32::from(symbol);
            (symbols[index], sum, greatest) = (symbol, sum + u32::from(symbol), greatest.max(symbol));
        }
        if greatest >= DIRECT_EXCESSES {
            for index in self.iter() {
                let bucket = excess_bucket(symbols[index]);
                let more = bucket.first + fields.bits(bucket.raw_bits) - u32::from(symbols[index]);
                (values[index], sum) = (values[index] + more, sum + more);
            }
        }
        sum
    }
}

impl Kernel for Brief<'_, '_> {
    type Output = Result<Stop, BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { known, payload, literals, head } = self;
        let (set, lookups) = (&known.stock.sets[0], &known.lookups[0]);
        let (reader, spare) = (&mut BitReader { bytes: payload, position: 0 }, &mut [0; 8]);
        let (count, closing_run) = (reader.number(1)? as usize % ROOM, reader.number(0)?);
        let fields = &mut FieldReader::new(reader, spare);

        let (mut tokens, mut runs, mut lengths) = ([0; ROOM], [0; ROOM], [0; ROOM]);
        let [mut long_runs, mut long_matches, mut new] = [(); 3].map(|()| Picked { indices: [0; ROOM], count: 0 });
        let (take, mut token, mut literal_bytes, mut match_bytes) =
            (lookups[Stream::Tokens].one_by_one(), 0, closing_run, 0);
        for index in 0..count {
            token = take(fields, token);
            (tokens[index], runs[index], lengths[index]) = (token, Token(token).run(), Token(token).length());
            (literal_bytes, match_bytes) = (literal_bytes + runs[index], match_bytes + lengths[index]);
            long_runs.offer(index, token, Token::RUN);
            long_matches.offer(index, token, Token::LENGTH);
            new.offer(index, token, Token::AGE);
        }
        literal_bytes += long_runs.add_excesses(&lookups[Stream::Runs], fields, &tokens, &mut runs);
        match_bytes += long_matches.add_excesses(&lookups[Stream::Lengths], fields, &tokens, &mut lengths);
        let (len, bytes) = (literal_bytes as usize, (literal_bytes + match_bytes) as usize);
        if bytes > head.block_end - head.at {
            return Err(BlockError::TooLong);
        } else if bytes > head.bytes.len() - head.at {
            return Ok(Stop::NeedsRoom { bytes });
        }

        let (take, mut slots, mut lows) = (lookups[Stream::Slots].one_by_one(), [0; ROOM], [0; ROOM]);
        new.iter().for_each(
            #[inline(always)]
            |index| slots[index] = take(fields, tokens[index]),
        );
        let shift = if set.codes[Stream::Lows].is_built_in() { 0 } else { LOW_BITS };
        if shift > 0 {
            let take = lookups[Stream::Lows].one_by_one();
            new.iter().for_each(
                #[inline(always)]
                |index| lows[index] = take(fields, slots[index]),
            );
        }
        memory::lengthen(literals, len + 2 * SLACK, Growth::Exact, 0)?;
        let shapes = Shapes { tokens: &tokens[..count], runs: &runs[..count], lengths: &lengths[..count], closing_run };
        let lookup = &lookups[Stream::Literals];
        if len < MIN_CUT_SYMBOLS && lookup.needs().is_none() {
            let take = lookup.one_by_one();
            literals[..len].iter_mut().for_each(
                #[inline(always)]
                |literal| *literal = take(fields, 0),
            );
        } else {
            reader.position = fields.position;
            shapes.read_literals(simd, lookup, reader, literals, len, 0)?;
            fields.position = reader.position;
            fields.skip(0);
        }

        let (mut distances, mut repeats) = ([0; ROOM], Repeats::START);
        for index in new.iter() {
            let bucket = SLOT_BUCKETS[usize::from(slots[index])];
            distances[index] = bucket.first + (fields.bits(bucket.raw_bits - shift) << shift) + u32::from(lows[index]);
        }
        for (distance, &token) in distances.iter_mut().zip(shapes.tokens) {
            repeats = repeats.after(Token(token), *distance);
            *distance = repeats.0[0];
        }
        let mut out = Output::new(head, known.dictionary, literals, set.differences);
        out.put_all(Repeats::START.0[0], shapes.runs, &lengths, &distances, closing_run)?;
        (head.at, reader.position) = (head.at + bytes, fields.position);
        if reader.is_at_end() { Ok(Stop::EndOfBlock) } else { Err(BlockError::LEFT_OVER) }
    }
}
