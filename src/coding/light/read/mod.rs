//! Decoding a block in passes over whole streams.
//!
//! A loop that reads one sequence and copies it waits, in turn, for each table lookup, for each branch that the data
//! decides, and for the match's source to come from memory. Here each pass does one thing to thousands of items, with
//! hardly a branch, so those waits overlap.

mod copy;
mod sequences;
mod symbols;

use alloc::vec::Vec;

use copy::{Batch, Target};
use sequences::{SLACK, Shapes, add_excesses, pick, read_distances, resolve};
use symbols::Lookup;

use super::format::bits::BitReader;
use super::format::code::{Code, Differences};
use super::format::fields::{MIN_LENGTH, Repeats, Token};
use super::format::streams::{Context, PerStream, Stream};
use super::format::table::Table;
use crate::budget::Budget;
use crate::coding::{BlockError, Head, Reader, Stop};
use crate::frame::{Form, FrameHeader};
use crate::memory;
use crate::simd::{Kernel, Simd, dispatch};

/// This many sequences go through the last passes together, so that their distances stay in the nearest cache.
const BATCH: usize = 1024;
/// Setting up a table counts as decoding this many bytes, and a sequence as this many in each pass.
const TABLE_COST: usize = 512;
const SEQUENCE_COST: usize = 2;

pub struct LightReader {
    block_bytes: usize,
    codes: PerStream<Code>,
    differences: Differences,
    repeats: Repeats,
    lookups: PerStream<Lookup>,
    block: Block,
    buffers: Buffers,
}

/// What comes next. After each of the first two, the decoder's limits see what the block is sure to come to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Pass {
    #[default]
    Opening,
    Shapes,
    Symbols,
    Copy,
}

/// How far the block is read.
#[derive(Clone, Copy, Debug, Default)]
struct Block {
    pass: Pass,
    changes_codes: bool,
    /// The next bit of the payload.
    position: usize,
    sequences: usize,
    closing_run: u32,
    literals: usize,
    /// The bytes that it is sure to have, and that are not yet written.
    owed: usize,
    /// How many sequences, new distances and literals are written out.
    done: [usize; 3],
}

/// Each may be longer than what it holds.
#[derive(Debug, Default)]
struct Buffers {
    tokens: Vec<u8>,
    runs: Vec<u32>,
    lengths: Vec<u32>,
    /// Excesses, and then slots.
    symbols: Vec<u8>,
    lows: Vec<u8>,
    literals: Vec<u8>,
    /// The indices of some tokens. Then, for each batch, its new distances and then the sources of its matches.
    indices: Vec<u32>,
    distances: Vec<u32>,
}

impl LightReader {
    pub fn new(header: FrameHeader) -> Self {
        let (codes, differences, lookups, block, buffers) = Default::default();
        Self { block_bytes: header.block_bytes(), codes, differences, repeats: Repeats::START, lookups, block, buffers }
    }

    /// The most heap for a frame with `header`. Small blocks from another encoder could add 400 KiB of tables.
    pub fn memory(header: FrameHeader) -> usize {
        let tables = super::max_tables(header);
        let codes = Stream::ALL.len() * (Lookup::memory(tables) + tables * size_of::<Table>());
        let sequences = most_sequences(header.block_bytes()) * 3 * (1 + size_of::<u32>());
        size_of::<Self>() + codes + sequences + (BATCH + SLACK) * size_of::<u32>() + header.block_bytes() + SLACK
    }

    /// Each pass returns the work that it was.
    #[inline(always)]
    fn read_opening<S: Simd>(&mut self, simd: S, reader: &mut BitReader<'_>) -> Result<usize, BlockError> {
        let (block, mut work) = (&mut self.block, 0);
        (block.sequences, block.closing_run) = (reader.number(1)? as usize, reader.number(0)?);
        block.owed = block.sequences * MIN_LENGTH as usize + block.closing_run as usize;
        if block.changes_codes {
            let differences = Differences::ALL.get(reader.bits(Differences::BITS) as usize);
            self.differences = *differences.ok_or(BlockError::Reserved("choice of differences"))?;
            for (stream, lookup) in Stream::ALL.into_iter().zip(&mut self.lookups.0) {
                // A code that fails may be left half changed.
                let changed = self.codes[stream].read(stream, reader).inspect_err(|_| lookup.outdate(u16::MAX))?;
                changed.into_iter().for_each(|tables| lookup.outdate(tables));
                work += changed.map_or(0, |_| TABLE_COST * self.codes[stream].sent.len());
            }
        }
        for stream in Stream::ALL {
            self.lookups[stream].update(simd, stream, &self.codes[stream])?;
        }
        Ok(work)
    }

    #[inline(always)]
    fn read_shapes<S: Simd>(&mut self, simd: S, reader: &mut BitReader<'_>) -> Result<usize, BlockError> {
        let (count, ceiling) = (self.block.sequences, most_sequences(self.block_bytes));
        let Buffers { tokens, runs, lengths, symbols, lows, indices, distances, .. } = &mut self.buffers;
        for bytes in [&mut *tokens, symbols, lows] {
            memory::lengthen(bytes, count + 2 * SLACK, ceiling, 0)?;
        }
        for words in [&mut *runs, lengths, indices] {
            memory::lengthen(words, count + 2 * SLACK, ceiling, 0)?;
        }
        memory::lengthen(distances, count.min(BATCH) + SLACK, BATCH + SLACK, 0)?;

        self.lookups[Stream::Tokens].decode(simd, reader, &mut tokens[..count])?;
        tokens[count..count + 2 * SLACK].fill(0);
        let mut sums = [0, 0];
        for ((&token, run), length) in tokens[..count].iter().zip(&mut *runs).zip(&mut *lengths) {
            (*run, *length) = (Token(token).run(), Token(token).length());
            sums = [sums[0] + *run, sums[1] + *length];
        }
        let mut sums = [u64::from(sums[0] + self.block.closing_run), u64::from(sums[1])];
        let fields = [(Stream::Runs, Token::RUN, runs), (Stream::Lengths, Token::LENGTH, lengths)];
        for ((stream, field, values), sum) in fields.into_iter().zip(&mut sums) {
            let long = pick(simd, (tokens, count), field, symbols, Some(indices));
            self.lookups[stream].decode(simd, reader, &mut symbols[..long])?;
            *sum += add_excesses(reader, &symbols[..long], indices, values);
        }
        let bytes = usize::try_from(sums[0] + sums[1]).map_err(|_| BlockError::TooLong)?;
        (self.block.literals, self.block.owed) = (sums[0] as usize, bytes);
        Ok(count * SEQUENCE_COST)
    }

    /// The block starts at a position whose low bits are `phase`.
    #[inline(always)]
    fn read_symbols<S: Simd>(&mut self, simd: S, reader: &mut BitReader<'_>, phase: u32) -> Result<usize, BlockError> {
        let Block { sequences: count, closing_run, literals: len, .. } = self.block;
        let (Buffers { tokens, runs, lengths, symbols, lows, literals, .. }, lookups) =
            (&mut self.buffers, &self.lookups);
        let new = pick(simd, (tokens, count), Token::AGE, symbols, None);
        lookups[Stream::Slots].decode(simd, reader, &mut symbols[..new])?;
        if !self.codes[Stream::Lows].is_built_in() {
            lows[..new].copy_from_slice(&symbols[..new]);
            lookups[Stream::Lows].decode(simd, reader, &mut lows[..new])?;
        }
        memory::lengthen(literals, len + SLACK, self.block_bytes + SLACK, 0)?;
        let shapes = Shapes { tokens: &tokens[..count], runs: &runs[..count], lengths: &lengths[..count], closing_run };
        match lookups[Stream::Literals].needs() {
            Some(Context::Previous) => shapes.mark_sorts(&mut literals[..=len]),
            Some(Context::Key) => shapes.mark_phases(literals, phase),
            None => {}
        }
        lookups[Stream::Literals].decode(simd, reader, &mut literals[..len])?;
        Ok(count * SEQUENCE_COST + len)
    }

    #[inline(always)]
    fn copy_batch<S: Simd>(
        &mut self,
        simd: S,
        reader: &mut BitReader<'_>,
        head: &mut Head<'_>,
    ) -> Result<usize, BlockError> {
        let Self { block, buffers, repeats, .. } = self;
        let [first, first_new, first_literal] = block.done;
        let (end, latest) = (block.sequences.min(first + BATCH), repeats.0[0]);
        let tokens = &buffers.tokens[first..end.next_multiple_of(4)];
        let new_count: u16 = tokens.iter().map(|&token| u16::from(token >= Token::AGE)).sum();
        let new = first_new..first_new + usize::from(new_count);
        let lows = (!self.codes[Stream::Lows].is_built_in()).then(|| &buffers.lows[new.clone()]);
        read_distances(simd, reader, &buffers.symbols[new.clone()], lows, &mut buffers.indices);
        resolve(simd, tokens, &buffers.indices, repeats, &mut buffers.distances);
        let batch = Batch {
            runs: &buffers.runs[first..end],
            lengths: &buffers.lengths[first..end],
            distances: &buffers.distances,
            closing_run: if end == block.sequences { block.closing_run } else { 0 },
            literals: &buffers.literals[first_literal..],
            differences: self.differences,
            latest,
        };
        let (bytes, literals) = batch.copy(simd, &mut buffers.indices, Target::of(head, block.owed))?;
        head.at += bytes;
        (block.owed, block.done) = (block.owed - bytes, [end, new.end, first_literal + literals]);
        Ok((end - first) * SEQUENCE_COST)
    }
}

/// With slack.
fn most_sequences(block_bytes: usize) -> usize {
    block_bytes / MIN_LENGTH as usize + 2 * SLACK
}

impl Reader for LightReader {
    fn restart(&mut self, header: FrameHeader) {
        for (code, lookup) in self.codes.0.iter_mut().zip(&mut self.lookups.0).filter(|it| !it.0.is_built_in()) {
            code.reset();
            lookup.outdate(u16::MAX);
        }
        (self.block_bytes, self.differences, self.repeats) = (header.block_bytes(), Differences::None, Repeats::START);
    }

    fn shrink(&mut self) {
        self.codes.0.iter_mut().for_each(|code| memory::trim(&mut code.sent));
        (self.lookups, self.buffers) = Default::default();
    }

    fn start_block(&mut self, form: Form, _: &[u8]) -> Result<(), BlockError> {
        self.block = Block { changes_codes: form == Form::Long, ..Block::default() };
        Ok(())
    }

    fn read(&mut self, payload: &[u8], head: &mut Head<'_>, budget: &mut Budget) -> Result<Stop, BlockError> {
        dispatch(Read { this: self, payload, head, budget })
    }
}

struct Read<'a, 'h> {
    this: &'a mut LightReader,
    payload: &'a [u8],
    head: &'a mut Head<'h>,
    budget: &'a mut Budget,
}

impl Kernel for Read<'_, '_> {
    type Output = Result<Stop, BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { this, payload, head, budget } = self;
        let reader = &mut BitReader { bytes: payload, position: this.block.position };
        loop {
            let pass = this.block.pass;
            let (work, next) = match pass {
                Pass::Opening => (this.read_opening(simd, reader)?, Pass::Shapes),
                Pass::Shapes => (this.read_shapes(simd, reader)?, Pass::Symbols),
                Pass::Symbols => (this.read_symbols(simd, reader, head.position() as u32)?, Pass::Copy),
                Pass::Copy => (this.copy_batch(simd, reader, head)?, Pass::Copy),
            };
            budget.spend(work);
            (this.block.pass, this.block.position) = (next, reader.position);
            let owed = this.block.owed;
            if owed > head.block_end - head.at {
                return Err(BlockError::TooLong);
            } else if pass == Pass::Copy && owed == 0 {
                return if reader.is_at_end() { Ok(Stop::EndOfBlock) } else { Err(BlockError::LEFT_OVER) };
            } else if next != Pass::Copy && head.at + owed > head.pause_at.min(head.room_end) {
                return Ok(Stop::NeedsRoom { bytes: owed });
            } else if budget.is_spent() || pass == Pass::Copy && head.at >= head.pause_at {
                return Ok(Stop::Paused);
            }
        }
    }
}
