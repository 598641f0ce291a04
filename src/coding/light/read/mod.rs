//! Decoding a block in passes over whole streams.
//!
//! A loop that reads one sequence and copies it waits, in turn, for each table lookup, for each branch that the data
//! decides, and for the match's source to come from memory. Here each pass does one thing to thousands of items, with
//! hardly a branch, so those waits overlap.

mod brief;
mod copy;
mod reach;
mod sequences;
mod symbols;

use alloc::vec::Vec;

use brief::{Brief, is_brief};
use copy::{Batch, Target};
use sequences::{SLACK, Shapes, add_excesses, pick, read_distances, resolve};
pub use symbols::Lookup;

use super::format::bits::BitReader;
use super::format::code::{Code, CodeSet, Differences};
use super::format::fields::{MIN_LENGTH, Repeats, Token};
use super::format::streams::{PerStream, Stream};
use super::format::table::Table;
use super::stock::{Stock, Supply};
use crate::budget::Budget;
use crate::coding::{BareReader, BlockError, OutputCursor, Reader, Stop, Window};
use crate::error::Result;
use crate::frame::{Form, FrameHeader};
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch};

/// This many sequences go through the last passes together, so that their distances stay in the nearest cache.
const BATCH: usize = 1024;
/// Setting up a table counts as decoding this many bytes, and a sequence as this many in each pass.
const TABLE_COST: usize = 512;
const SEQUENCE_COST: usize = 2;

pub struct LightReader {
    supply: Supply,
    passes: Passes,
}

/// The supply, as a block needs it.
#[derive(Clone, Copy)]
struct Known<'a> {
    stock: &'a Stock,
    lookups: &'a [PerStream<Lookup>],
    dictionary: &'a [u8],
}

struct Passes {
    block_bytes: usize,
    /// Whether the state is still to be set as at the start of a frame.
    is_fresh: bool,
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
    /// Whether a dictionary is in reach, and whether the lows have a stream.
    has_dictionary: bool,
    has_lows: bool,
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
    pub fn new(header: FrameHeader, supply: Supply) -> Self {
        let (codes, differences, lookups, block, buffers) = Default::default();
        let (block_bytes, repeats) = (header.block_bytes(), Repeats::START);
        let passes = Passes { block_bytes, is_fresh: true, codes, differences, repeats, lookups, block, buffers };
        Self { supply, passes }
    }

    /// The most heap for a frame with `header`. Small blocks from another encoder could add 400 KiB of tables.
    pub fn memory(header: FrameHeader) -> usize {
        let tables = super::max_tables(header.block_bytes());
        let codes = Stream::ALL.len() * (Lookup::memory(tables) + tables * size_of::<Table>());
        let sequences = most_sequences(header.block_bytes()) * 3 * (1 + size_of::<u32>());
        size_of::<Self>() + codes + sequences + (BATCH + SLACK) * size_of::<u32>() + header.block_bytes() + 2 * SLACK
    }
}

impl<'a> Known<'a> {
    #[inline(always)]
    fn of(supply: &'a Supply) -> Result<Self> {
        let stock = supply.stock()?;
        Ok(Self { stock, lookups: stock.lookups()?, dictionary: supply.dictionary() })
    }

    /// Gives the lookup in force for each stream.
    #[inline(always)]
    fn with(self, codes: &'a PerStream<Code>, own: &'a PerStream<Lookup>) -> impl Fn(Stream) -> &'a Lookup {
        move |stream| &codes[stream].stocked.map_or(own, |set| &self.lookups[usize::from(set)])[stream]
    }
}

impl Buffers {
    #[inline(always)]
    fn fit_sequences(&mut self, count: usize, ceiling: usize) -> Result<()> {
        // The indices grow last, so they vouch for all.
        if self.indices.len() < count + 2 * SLACK {
            for bytes in [&mut self.tokens, &mut self.symbols, &mut self.lows] {
                memory::lengthen(bytes, count + 2 * SLACK, Growth::DoubleUpTo(ceiling), 0)?;
            }
            memory::lengthen(&mut self.distances, count.min(BATCH) + SLACK, Growth::DoubleUpTo(BATCH + SLACK), 0)?;
            for words in [&mut self.runs, &mut self.lengths, &mut self.indices] {
                memory::lengthen(words, count + 2 * SLACK, Growth::DoubleUpTo(ceiling), 0)?;
            }
        }
        Ok(())
    }
}

impl Passes {
    /// Each pass returns the work that it was.
    #[inline(always)]
    fn read_opening<S: Simd>(
        &mut self,
        simd: S,
        known: Known<'_>,
        reader: &mut BitReader<'_>,
        head: &OutputCursor<'_>,
    ) -> Result<usize, BlockError> {
        let (block, stock, mut work): (_, &[CodeSet], _) = (&mut self.block, &known.stock.sets, 0);
        if core::mem::take(&mut self.is_fresh) {
            let (set, differences) = known.stock.first();
            for (code, lookup) in self.codes.0.iter_mut().zip(&mut self.lookups.0) {
                if !code.sent.is_empty() {
                    lookup.outdate(u16::MAX);
                }
                code.reset(set);
            }
            (self.differences, self.repeats) = (differences, Repeats::START);
        }
        block.has_dictionary = !known.dictionary.is_empty() && head.position() < head.window_bytes as u64;
        if !block.has_dictionary {
            self.repeats = self.repeats.within(head.window_bytes as u32);
        }
        (block.sequences, block.closing_run) = (reader.number(1)? as usize, reader.number(0)?);
        block.owed = block.sequences * MIN_LENGTH as usize + block.closing_run as usize;
        if block.changes_codes {
            self.differences = Differences::read(reader)?;
            for (stream, lookup) in Stream::ALL.into_iter().zip(&mut self.lookups.0) {
                // A code that fails may be left half changed.
                let changed = self.codes[stream].read(stream, stock.len(), reader);
                let changed = changed.inspect_err(|_| lookup.outdate(u16::MAX))?;
                changed.into_iter().for_each(|tables| lookup.outdate(tables));
                work += changed.map_or(0, |_| TABLE_COST * self.codes[stream].sent.len());
            }
        }
        for stream in Stream::ALL {
            if self.codes[stream].stocked.is_none() {
                self.lookups[stream].update(simd, stream, &self.codes[stream])?;
            }
        }
        block.has_lows = !self.codes[Stream::Lows].in_force(Stream::Lows, stock).is_built_in();
        Ok(work)
    }

    #[inline(always)]
    fn read_shapes<S: Simd>(
        &mut self,
        simd: S,
        known: Known<'_>,
        reader: &mut BitReader<'_>,
    ) -> Result<usize, BlockError> {
        let (count, lookups) = (self.block.sequences, known.with(&self.codes, &self.lookups));
        self.buffers.fit_sequences(count, most_sequences(self.block_bytes))?;
        let Buffers { tokens, runs, lengths, symbols, indices, .. } = &mut self.buffers;
        lookups(Stream::Tokens).decode(simd, reader, &mut tokens[..count])?;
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
            lookups(stream).decode(simd, reader, &mut symbols[..long])?;
            *sum += add_excesses(reader, &symbols[..long], indices, values);
        }
        let bytes = usize::try_from(sums[0] + sums[1]).map_err(|_| BlockError::TooLong)?;
        (self.block.literals, self.block.owed) = (sums[0] as usize, bytes);
        Ok(count * SEQUENCE_COST)
    }

    /// The block starts at a position whose low bits are `phase`.
    #[inline(always)]
    fn read_symbols<S: Simd>(
        &mut self,
        simd: S,
        known: Known<'_>,
        reader: &mut BitReader<'_>,
        phase: u32,
    ) -> Result<usize, BlockError> {
        let Block { sequences: count, closing_run, literals: len, .. } = self.block;
        let (Buffers { tokens, runs, lengths, symbols, lows, literals, .. }, lookups) =
            (&mut self.buffers, known.with(&self.codes, &self.lookups));
        let new = pick(simd, (tokens, count), Token::AGE, symbols, None);
        lookups(Stream::Slots).decode(simd, reader, &mut symbols[..new])?;
        if self.block.has_lows {
            lows[..new].copy_from_slice(&symbols[..new]);
            lookups(Stream::Lows).decode(simd, reader, &mut lows[..new])?;
        }
        memory::lengthen(literals, len + 2 * SLACK, Growth::DoubleUpTo(self.block_bytes + 2 * SLACK), 0)?;
        let shapes = Shapes { tokens: &tokens[..count], runs: &runs[..count], lengths: &lengths[..count], closing_run };
        shapes.read_literals(simd, lookups(Stream::Literals), reader, literals, len, phase)?;
        Ok(count * SEQUENCE_COST + len)
    }

    #[inline(always)]
    fn copy_batch<S: Simd>(
        &mut self,
        simd: S,
        known: Known<'_>,
        reader: &mut BitReader<'_>,
        head: &mut OutputCursor<'_>,
    ) -> Result<usize, BlockError> {
        let Self { block, buffers, repeats, .. } = self;
        let [first, first_new, first_literal] = block.done;
        let (end, latest) = (block.sequences.min(first + BATCH), repeats.0[0]);
        let tokens = &buffers.tokens[first..end.next_multiple_of(4)];
        let new_count: u16 = tokens.iter().map(|&token| u16::from(token >= Token::AGE)).sum();
        let new = first_new..first_new + usize::from(new_count);
        let lows = block.has_lows.then(|| &buffers.lows[new.clone()]);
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
        let (bytes, literals) = match block.has_dictionary {
            true => reach::copy(&batch, known.dictionary, head)?,
            false => batch.copy(simd, &mut buffers.indices, Target::of(head, block.owed))?,
        };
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
        (self.passes.block_bytes, self.passes.is_fresh) = (header.block_bytes(), true);
    }

    fn shrink(&mut self) {
        let Passes { codes, lookups, buffers, is_fresh, .. } = &mut self.passes;
        if *is_fresh {
            *codes = PerStream::default();
        }
        codes.0.iter_mut().for_each(|code| memory::trim(&mut code.sent));
        (*lookups, *buffers) = Default::default();
    }

    fn reserve(&mut self, bytes: usize) -> Result<()> {
        let Passes { codes, lookups, buffers, block_bytes, .. } = &mut self.passes;
        let (bytes, stock) = (bytes.min(*block_bytes), self.supply.stock()?);
        stock.lookups()?;
        for (code, lookup) in codes.0.iter_mut().zip(&mut lookups.0) {
            memory::grow(&mut code.sent, super::max_tables(bytes), Growth::Exact)?;
            lookup.reserve(super::max_tables(bytes))?;
        }
        buffers.fit_sequences(bytes / MIN_LENGTH as usize, most_sequences(*block_bytes))?;
        memory::lengthen(&mut buffers.literals, bytes + 2 * SLACK, Growth::DoubleUpTo(*block_bytes + 2 * SLACK), 0)
    }

    fn start_block(&mut self, form: Form, _: &[u8]) -> Result<(), BlockError> {
        self.passes.block = Block { changes_codes: form == Form::Long, ..Block::default() };
        Ok(())
    }

    #[inline]
    fn read(&mut self, payload: &[u8], head: &mut OutputCursor<'_>, budget: &mut Budget) -> Result<Stop, BlockError> {
        dispatch(Read { this: &mut self.passes, known: Known::of(&self.supply)?, payload, head, budget })
    }
}

impl BareReader for LightReader {
    fn read_bare(&mut self, form: Form, payload: &[u8], window: &mut dyn Window) -> Result<(), BlockError> {
        if form == Form::Short && is_brief(payload) {
            let (known, literals) = (Known::of(&self.supply)?, &mut self.passes.buffers.literals);
            return window.read_all(0, &mut |head| dispatch(Brief { known, payload, literals, head }));
        }
        self.passes.is_fresh = true;
        self.start_block(form, payload)?;
        window.read_all(self.passes.block_bytes, &mut |head| self.read(payload, head, &mut Budget::new(None)))
    }
}

struct Read<'a, 'h> {
    this: &'a mut Passes,
    known: Known<'a>,
    payload: &'a [u8],
    head: &'a mut OutputCursor<'h>,
    budget: &'a mut Budget,
}

impl Kernel for Read<'_, '_> {
    type Output = Result<Stop, BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { this, known, payload, head, budget } = self;
        let reader = &mut BitReader { bytes: payload, position: this.block.position };
        loop {
            let pass = this.block.pass;
            let (work, next) = match pass {
                Pass::Opening => (this.read_opening(simd, known, reader, head)?, Pass::Shapes),
                Pass::Shapes => (this.read_shapes(simd, known, reader)?, Pass::Symbols),
                Pass::Symbols => (this.read_symbols(simd, known, reader, head.position() as u32)?, Pass::Copy),
                Pass::Copy => (this.copy_batch(simd, known, reader, head)?, Pass::Copy),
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
