//! Decoding a short record that uses the first set of preset codes, as most records with a trained dictionary do.
//!
//! With only a few sequences, setting up the vector passes takes longer than running them. So this path reads the same
//! streams one symbol at a time, into arrays on the stack.

use alloc::vec::Vec;

use super::contexts::ContextMarker;
use super::copy::Batch;
use super::dictionary_copy::DictionaryCopy;
use super::sequences::SLACK;
use crate::coding::light::format::bits::{BitReader, FieldReader};
use crate::coding::light::format::code::CodeSet;
use crate::coding::light::format::fields::{DIRECT_EXCESSES, LOW_BITS, Reps, SLOT_BUCKETS, Token, excess_bucket};
use crate::coding::light::format::streams::{MIN_SPLIT_SYMBOLS, PerStream, Stream};
use crate::coding::light::stream_decoder::StreamDecoder;
use crate::coding::{BlockError, OutputCursor, Stop};
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd};

/// More than the sequences of any short record. Indices are taken modulo this power of two, which removes bounds
/// checks.
const CAPACITY: usize = MIN_SPLIT_SYMBOLS.next_power_of_two();

/// Whether `payload` has so few sequences that only its literals can be split into substreams.
#[inline(always)]
pub fn is_short(payload: &[u8]) -> bool {
    BitReader { bytes: payload, position: 0 }.number(1).is_ok_and(|count| (count as usize) < MIN_SPLIT_SYMBOLS)
}

/// Decodes a whole short payload, or writes nothing if the output needs more room first.
pub struct ShortRecord<'a, 'h> {
    pub set: &'a CodeSet,
    pub decoders: &'a PerStream<StreamDecoder>,
    pub dictionary: &'a [u8],
    pub payload: &'a [u8],
    pub literals: &'a mut Vec<u8>,
    pub output: &'a mut OutputCursor<'h>,
}

/// The indices of the sequences that have a symbol in one stream.
struct Picked {
    indices: [u8; CAPACITY],
    count: usize,
}

impl Picked {
    #[inline(always)]
    fn offer(&mut self, index: usize, token: u8, field: u8) {
        self.indices[self.count % CAPACITY] = index as u8;
        self.count += usize::from(token & field == field);
    }

    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = usize> {
        self.indices[..self.count % CAPACITY].iter().map(|&index| usize::from(index) % CAPACITY)
    }

    /// Reads the excess of each picked sequence and adds it to `values`. Returns the sum of the excesses.
    #[inline(always)]
    fn add_excesses(
        &self,
        decoder: &StreamDecoder,
        fields: &mut FieldReader<'_>,
        tokens: &[u8; CAPACITY],
        values: &mut [u32; CAPACITY],
    ) -> u32 {
        let (take, mut symbols, mut sum, mut greatest) = (decoder.one_by_one(), [0; CAPACITY], 0, 0);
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

impl Kernel for ShortRecord<'_, '_> {
    type Output = Result<Stop, BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { set, decoders, dictionary, payload, literals, output } = self;
        let (reader, spare) = (&mut BitReader { bytes: payload, position: 0 }, &mut [0; 8]);
        let (count, trailing_run) = (reader.number(1)? as usize % CAPACITY, reader.number(0)?);
        let fields = &mut FieldReader::new(reader, spare);

        let (mut tokens, mut runs, mut lengths) = ([0; CAPACITY], [0; CAPACITY], [0; CAPACITY]);
        let [mut long_runs, mut long_matches, mut new] = [(); 3].map(|()| Picked { indices: [0; CAPACITY], count: 0 });
        let (take, mut token, mut literal_bytes, mut match_bytes) =
            (decoders[Stream::Tokens].one_by_one(), 0, trailing_run, 0);
        for index in 0..count {
            token = take(fields, token);
            (tokens[index], runs[index], lengths[index]) = (token, Token(token).run(), Token(token).length());
            (literal_bytes, match_bytes) = (literal_bytes + runs[index], match_bytes + lengths[index]);
            long_runs.offer(index, token, Token::RUN);
            long_matches.offer(index, token, Token::LENGTH);
            new.offer(index, token, Token::OFFSET_CODE);
        }
        literal_bytes += long_runs.add_excesses(&decoders[Stream::Runs], fields, &tokens, &mut runs);
        match_bytes += long_matches.add_excesses(&decoders[Stream::Lengths], fields, &tokens, &mut lengths);
        let (len, bytes) = (literal_bytes as usize, (literal_bytes + match_bytes) as usize);
        if bytes > output.block_end - output.at {
            return Err(BlockError::TooLong);
        } else if bytes > output.bytes.len() - output.at {
            return Ok(Stop::NeedsRoom { bytes });
        }

        let (take, mut slots, mut lows) = (decoders[Stream::Slots].one_by_one(), [0; CAPACITY], [0; CAPACITY]);
        new.iter().for_each(
            #[inline(always)]
            |index| slots[index] = take(fields, tokens[index]),
        );
        let shift = if set.codes[Stream::Lows].is_built_in() { 0 } else { LOW_BITS };
        if shift > 0 {
            let take = decoders[Stream::Lows].one_by_one();
            new.iter().for_each(
                #[inline(always)]
                |index| lows[index] = take(fields, slots[index]),
            );
        }
        memory::lengthen(literals, len + 2 * SLACK, Growth::Exact, 0)?;
        let decoder = &decoders[Stream::Literals];
        if len < MIN_SPLIT_SYMBOLS && decoder.needs().is_none() {
            let take = decoder.one_by_one();
            literals[..len].iter_mut().for_each(
                #[inline(always)]
                |literal| *literal = take(fields, 0),
            );
        } else {
            reader.position = fields.position;
            if let Some(context) = decoder.needs() {
                let mut marker = ContextMarker::new(context, &mut literals[..len + 2 * SLACK], count, 0);
                marker.mark(&tokens[..count], &runs, &lengths);
                marker.finish(trailing_run);
            }
            decoder.decode(reader, &mut literals[..len])?;
            fields.position = reader.position;
            fields.skip(0);
        }

        let (mut distances, mut reps) = ([0; CAPACITY], Reps::START);
        for index in new.iter() {
            let bucket = SLOT_BUCKETS[usize::from(slots[index])];
            distances[index] = bucket.first + (fields.bits(bucket.raw_bits - shift) << shift) + u32::from(lows[index]);
        }
        for (distance, &token) in distances.iter_mut().zip(&tokens[..count]) {
            reps = reps.after(Token(token), *distance);
            *distance = reps.0[0];
        }
        let (runs, lengths, distances, latest) = (&runs[..count], &lengths, &distances, Reps::START.0[0]);
        let batch = &Batch { runs, lengths, distances, trailing_run, literals, mode: set.mode, latest };
        simd.call(DictionaryCopy { batch, dictionary, output })?;
        (output.at, reader.position) = (output.at + bytes, fields.position);
        if reader.is_at_end() { Ok(Stop::EndOfBlock) } else { Err(BlockError::LEFT_OVER) }
    }
}
