//! The light coding's [`Reader`]: the state that lasts from block to block, and the order of the passes.

use alloc::vec::Vec;

use super::contexts::ContextMarker;
use super::copy::{Batch, Target};
use super::dictionary_copy::DictionaryCopy;
use super::sequences::{Distances, ExcessCursor, Expand, SLACK, masked_sum, pick, sum_excesses};
use super::short_record::{ShortRecord, is_short};
use crate::budget::Budget;
use crate::coding::light::format::bits::BitReader;
use crate::coding::light::format::code::{Code, CodeSet, max_tables};
use crate::coding::light::format::fields::{LiteralMode, MIN_LENGTH, Reps, Token};
use crate::coding::light::format::streams::{Context, PerStream, Stream};
use crate::coding::light::format::table::Table;
use crate::coding::light::preset_tables::PresetTables;
use crate::coding::light::shared::SharedData;
use crate::coding::light::stream_decoder::StreamDecoder;
use crate::coding::{BareReader, BlockError, OutputCursor, Reader, Stop, Window};
use crate::error::Result;
use crate::frame::{Form, FrameHeader};
use crate::memory::{self, Growth};
use crate::simd::dispatch;

/// Distances are decoded and copied in batches of this many sequences, so that they stay in the L1 cache.
const BATCH: usize = 1024;
/// The slack after the tokens, before the literals, and after the last stream.
const GAP: usize = 2 * SLACK;
/// The budget that building one table spends, where decoding one byte spends 1.
const TABLE_COST: usize = 512;
/// The budget that a sequence spends in each pass.
const SEQUENCE_COST: usize = 2;

pub struct LightReader {
    shared: SharedData,
    passes: Passes,
}

/// The [`SharedData`], with its decoding tables built.
#[derive(Clone, Copy)]
struct SharedView<'a> {
    presets: &'a PresetTables,
    decoders: &'a [PerStream<StreamDecoder>],
    dictionary: &'a [u8],
}

struct Passes {
    block_bytes: usize,
    /// Whether the next block starts a frame, and must first reset the state.
    is_fresh: bool,
    codes: PerStream<Code>,
    mode: LiteralMode,
    reps: Reps,
    decoders: PerStream<StreamDecoder>,
    block: Block,
    buffers: Buffers,
}

/// The next pass. The first two each raise the block's known size, which the caller checks against its limits before
/// memory is taken for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Pass {
    #[default]
    Header,
    Lengths,
    Symbols,
    Copy,
}

/// The progress of the current block.
#[derive(Clone, Copy, Debug, Default)]
struct Block {
    pass: Pass,
    changes_codes: bool,
    /// Whether a dictionary is in reach.
    has_dictionary: bool,
    /// Whether the low bits of distances have a stream of their own.
    has_lows: bool,
    /// The next bit of the payload.
    position: usize,
    sequences: usize,
    trailing_run: u32,
    literals: usize,
    /// The bytes that the block is known to have, and that are not yet written.
    remaining: usize,
    /// Where the next stream goes in [`Buffers::symbols`].
    symbols_end: usize,
    /// What the next batch starts with: a sequence, its excesses, and the indices of its slot, its low and its literal.
    next_sequence: usize,
    excesses: [ExcessCursor; 2],
    next_slot: usize,
    next_low: usize,
    next_literal: usize,
    /// Whether the block is a single batch, whose runs and lengths are in the buffers already.
    is_expanded: bool,
}

/// Working memory. A buffer can be longer than its contents.
///
/// Only symbols are kept for the whole block. Keeping its runs and lengths too was rejected: it takes five times the memory,
/// and a new decoder then spends up to a third of its time on a small file in page faults.
#[derive(Debug, Default)]
struct Buffers {
    /// The block's streams, one after another.
    symbols: Vec<u8>,
    /// These four are for one batch.
    runs: Vec<u32>,
    lengths: Vec<u32>,
    distances: Vec<u32>,
    /// The batch's new distances, and later the sources of its matches.
    sources: Vec<u32>,
}

impl LightReader {
    pub fn new(header: FrameHeader, shared: SharedData) -> Self {
        let (codes, mode, decoders, block, buffers) = Default::default();
        let (block_bytes, reps) = (header.block_bytes(), Reps::START);
        let passes = Passes { block_bytes, is_fresh: true, codes, mode, reps, decoders, block, buffers };
        Self { shared, passes }
    }

    /// An upper bound on the heap for a frame that mlz wrote with `header`. Small blocks from another encoder could add
    /// 400 KiB of tables.
    pub fn memory(header: FrameHeader) -> usize {
        let tables = max_tables(header.block_bytes());
        let codes = Stream::ALL.len() * (StreamDecoder::memory(tables) + tables * size_of::<Table>());
        size_of::<Self>() + codes + most_symbols(header.block_bytes()) + 4 * (BATCH + SLACK) * size_of::<u32>()
    }
}

impl<'a> SharedView<'a> {
    #[inline(always)]
    fn of(shared: &'a SharedData) -> Result<Self> {
        let presets = shared.presets()?;
        Ok(Self { presets, decoders: presets.decoders()?, dictionary: shared.dictionary() })
    }

    /// Returns a function that gives each stream's decoder: a preset one, or the block's `own`.
    #[inline(always)]
    fn with(
        self,
        codes: &'a PerStream<Code>,
        own: &'a PerStream<StreamDecoder>,
    ) -> impl Fn(Stream) -> &'a StreamDecoder {
        move |stream| &codes[stream].preset.map_or(own, |set| &self.decoders[usize::from(set)])[stream]
    }
}

impl Buffers {
    /// Makes room for the batches of a block with `count` sequences.
    fn fit_batch(&mut self, count: usize) -> Result<()> {
        let (len, growth) = (count.min(BATCH) + SLACK, Growth::DoubleUpTo(BATCH + SLACK));
        let buffers = [&mut self.runs, &mut self.lengths, &mut self.distances, &mut self.sources];
        buffers.into_iter().try_for_each(|words| memory::lengthen(words, len, growth, 0))
    }

    /// Makes room for a stream of up to `len` symbols from index `start` on. Returns the earlier streams, and that room with
    /// its slack.
    fn room(&mut self, start: usize, len: usize, block_bytes: usize) -> Result<(&mut [u8], &mut [u8])> {
        memory::lengthen(&mut self.symbols, start + len + GAP, Growth::DoubleUpTo(most_symbols(block_bytes)), 0)?;
        Ok(self.symbols[..start + len + GAP].split_at_mut(start))
    }
}

impl Passes {
    /// Runs passes until the block ends, or there is a reason to stop.
    fn read(
        &mut self,
        shared: SharedView<'_>,
        payload: &[u8],
        output: &mut OutputCursor<'_>,
        budget: &mut Budget,
    ) -> Result<Stop, BlockError> {
        let reader = &mut BitReader { bytes: payload, position: self.block.position };
        loop {
            let pass = self.block.pass;
            let (work, next) = match pass {
                Pass::Header => (self.read_header(shared, reader, output)?, Pass::Lengths),
                Pass::Lengths => (self.read_lengths(shared, reader)?, Pass::Symbols),
                Pass::Symbols => (self.read_symbols(shared, reader, output.position() as u32)?, Pass::Copy),
                Pass::Copy => (self.copy_batch(shared, reader, output)?, Pass::Copy),
            };
            budget.spend(work);
            (self.block.pass, self.block.position) = (next, reader.position);
            let remaining = self.block.remaining;
            if remaining > output.block_end - output.at {
                return Err(BlockError::TooLong);
            } else if pass == Pass::Copy && remaining == 0 {
                return if reader.is_at_end() { Ok(Stop::EndOfBlock) } else { Err(BlockError::LEFT_OVER) };
            } else if next != Pass::Copy && output.at + remaining > output.pause_at.min(output.room_end) {
                return Ok(Stop::NeedsRoom { bytes: remaining });
            } else if budget.is_spent() || pass == Pass::Copy && output.at >= output.pause_at {
                return Ok(Stop::Paused);
            }
        }
    }

    /// Reads the counts and the changes to the codes. Like each pass, it returns the budget that it has spent.
    fn read_header(
        &mut self,
        shared: SharedView<'_>,
        reader: &mut BitReader<'_>,
        output: &OutputCursor<'_>,
    ) -> Result<usize, BlockError> {
        let (block, presets, mut work): (_, &[CodeSet], _) = (&mut self.block, &shared.presets.sets, 0);
        if core::mem::take(&mut self.is_fresh) {
            let (set, mode) = shared.presets.first();
            for (code, decoder) in self.codes.0.iter_mut().zip(&mut self.decoders.0) {
                if !code.sent.is_empty() {
                    decoder.invalidate(u16::MAX);
                }
                code.reset(set);
            }
            (self.mode, self.reps) = (mode, Reps::START);
        }
        block.has_dictionary = !shared.dictionary.is_empty() && output.position() < output.window_bytes as u64;
        if !block.has_dictionary {
            self.reps = self.reps.within(output.window_bytes as u32);
        }
        (block.sequences, block.trailing_run) = (reader.number(1)? as usize, reader.number(0)?);
        block.remaining = block.sequences * MIN_LENGTH as usize + block.trailing_run as usize;
        if block.changes_codes {
            self.mode = LiteralMode::read(reader)?;
            for (stream, decoder) in Stream::ALL.into_iter().zip(&mut self.decoders.0) {
                // After an error, the code may be half changed.
                let changed = self.codes[stream].read(stream, presets.len(), reader);
                let changed = changed.inspect_err(|_| decoder.invalidate(u16::MAX))?;
                changed.into_iter().for_each(|tables| decoder.invalidate(tables));
                work += changed.map_or(0, |_| TABLE_COST * self.codes[stream].sent.len());
            }
        }
        for stream in Stream::ALL {
            if self.codes[stream].preset.is_none() {
                self.decoders[stream].update(stream, &self.codes[stream])?;
            }
        }
        block.has_lows = !self.codes[Stream::Lows].effective(Stream::Lows, presets).is_built_in();
        Ok(work)
    }

    /// Decodes the tokens and the excesses, which give the size of the block.
    fn read_lengths(&mut self, shared: SharedView<'_>, reader: &mut BitReader<'_>) -> Result<usize, BlockError> {
        let (block, decoders) = (&mut self.block, shared.with(&self.codes, &self.decoders));
        let count = block.sequences;
        self.buffers.fit_batch(count)?;
        let (tokens, padding) = self.buffers.room(0, count, self.block_bytes)?.1.split_at_mut(count);
        decoders(Stream::Tokens).decode(reader, tokens)?;
        padding.fill(0);
        let literals = (masked_sum(tokens, Token::RUN) >> 4) + u64::from(block.trailing_run);
        let mut sums = [literals, masked_sum(tokens, Token::LENGTH) + u64::from(MIN_LENGTH) * count as u64];
        block.symbols_end = count + GAP;
        for (nth, (stream, field)) in
            [(Stream::Runs, Token::RUN), (Stream::Lengths, Token::LENGTH)].into_iter().enumerate()
        {
            let (tokens, symbols) = self.buffers.room(block.symbols_end, count, self.block_bytes)?;
            let len = pick(tokens, count, field, symbols);
            decoders(stream).decode(reader, &mut symbols[..len])?;
            block.excesses[nth] = ExcessCursor { symbol: block.symbols_end, raw_bits: reader.position };
            sums[nth] += sum_excesses(reader, &symbols[..len]);
            block.symbols_end += len;
        }
        block.remaining = usize::try_from(sums[0] + sums[1]).map_err(|_| BlockError::TooLong)?;
        block.literals = sums[0] as usize;
        Ok(count * SEQUENCE_COST)
    }

    /// Decodes the slots, the lows and the literals. `position` is the low bits of the block's position in the frame.
    fn read_symbols(
        &mut self,
        shared: SharedView<'_>,
        reader: &mut BitReader<'_>,
        position: u32,
    ) -> Result<usize, BlockError> {
        let (block, decoders) = (&mut self.block, shared.with(&self.codes, &self.decoders));
        let (count, len) = (block.sequences, block.literals);
        let (tokens, slots) = self.buffers.room(block.symbols_end, count, self.block_bytes)?;
        let new = pick(tokens, count, Token::OFFSET_CODE, slots);
        decoders(Stream::Slots).decode(reader, &mut slots[..new])?;
        (block.next_slot, block.next_low) = (block.symbols_end, block.symbols_end + new);
        let low_count = if block.has_lows { new } else { 0 };
        let (earlier, lows) = self.buffers.room(block.next_low, low_count, self.block_bytes)?;
        lows[..low_count].copy_from_slice(&earlier[block.next_slot..][..low_count]);
        decoders(Stream::Lows).decode(reader, &mut lows[..low_count])?;

        block.next_literal = block.next_low + low_count + GAP;
        self.buffers.room(block.next_literal, len, self.block_bytes)?;
        let Buffers { symbols, runs, lengths, .. } = &mut self.buffers;
        let (symbols, literals) = symbols[..block.next_literal + len + GAP].split_at_mut(block.next_literal);
        if let Some(context) = decoders(Stream::Literals).needs() {
            let (mut marker, cursors) =
                (ContextMarker::new(context, literals, count, position), &mut { block.excesses });
            // Classes do not depend on the lengths of matches, but the copy of a single batch can reuse them.
            let lengths = if context == Context::Key || count <= BATCH { &mut lengths[..] } else { &mut [] };
            for first in (0..count).step_by(BATCH) {
                let end = count.min(first + BATCH);
                let tokens = &symbols[first..end.next_multiple_of(8)];
                dispatch(Expand { tokens, symbols, payload: reader.bytes, cursors, values: [runs, lengths] });
                marker.mark(&symbols[first..end], runs, lengths);
            }
            marker.finish(block.trailing_run);
            block.is_expanded = count <= BATCH;
        }
        decoders(Stream::Literals).decode(reader, &mut literals[..len])?;
        Ok(count * SEQUENCE_COST + len)
    }

    /// Decodes the lengths and distances of the next batch of sequences, and writes those sequences to `output`.
    fn copy_batch(
        &mut self,
        shared: SharedView<'_>,
        reader: &mut BitReader<'_>,
        output: &mut OutputCursor<'_>,
    ) -> Result<usize, BlockError> {
        let Self { block, buffers: Buffers { symbols, runs, lengths, distances, sources }, reps, .. } = self;
        let (count, latest) = ((block.sequences - block.next_sequence).min(BATCH), reps.0[0]);
        let tokens = &symbols[block.next_sequence..][..count.next_multiple_of(8)];
        if !block.is_expanded {
            let cursors = &mut block.excesses;
            dispatch(Expand { tokens, symbols, payload: reader.bytes, cursors, values: [runs, lengths] });
        }
        let (slots, lows) = (&symbols[block.next_slot..], block.has_lows.then(|| &symbols[block.next_low..]));
        let new = dispatch(Distances { tokens, slots, lows, reader, reps, new: sources, distances });
        block.next_sequence += count;
        let batch = &Batch {
            runs: &runs[..count],
            lengths,
            distances,
            trailing_run: if block.next_sequence == block.sequences { block.trailing_run } else { 0 },
            literals: &symbols[block.next_literal..],
            mode: self.mode,
            latest,
        };
        let (bytes, literals) = match block.has_dictionary {
            true => dispatch(DictionaryCopy { batch, dictionary: shared.dictionary, output })?,
            false => batch.copy(sources, Target::of(output, block.remaining))?,
        };
        (output.at, block.remaining) = (output.at + bytes, block.remaining - bytes);
        (block.next_slot, block.next_low) = (block.next_slot + new, block.next_low + new);
        block.next_literal += literals;
        Ok(count * SEQUENCE_COST)
    }
}

/// The most that [`Buffers::symbols`] holds for a block of `block_bytes`. The worst case is matches of two bytes, each with a
/// token, a slot and a low.
fn most_symbols(block_bytes: usize) -> usize {
    3 * block_bytes.div_ceil(MIN_LENGTH as usize) + 3 * GAP
}

impl Reader for LightReader {
    fn restart(&mut self, header: FrameHeader) {
        (self.passes.block_bytes, self.passes.is_fresh) = (header.block_bytes(), true);
    }

    fn shrink(&mut self) {
        let Passes { codes, decoders, buffers, is_fresh, .. } = &mut self.passes;
        for stream in Stream::each() {
            if *is_fresh {
                codes[stream].reset(None);
            }
            memory::trim(&mut codes[stream].sent);
            decoders[stream] = StreamDecoder::default();
        }
        *buffers = Buffers::default();
    }

    fn reserve(&mut self, bytes: usize) -> Result<()> {
        let Passes { codes, decoders, buffers, block_bytes, .. } = &mut self.passes;
        let (bytes, presets) = (bytes.min(*block_bytes), self.shared.presets()?);
        presets.decoders()?;
        for stream in Stream::each() {
            memory::grow(&mut codes[stream].sent, max_tables(bytes), Growth::Exact)?;
            decoders[stream].reserve(max_tables(bytes))?;
        }
        buffers.fit_batch(bytes / MIN_LENGTH as usize)?;
        memory::grow(&mut buffers.symbols, most_symbols(bytes), Growth::DoubleUpTo(most_symbols(*block_bytes)))
    }

    fn start_block(&mut self, form: Form, _: &[u8]) -> Result<(), BlockError> {
        self.passes.block = Block { changes_codes: form == Form::Long, ..Block::default() };
        Ok(())
    }

    fn read(&mut self, payload: &[u8], output: &mut OutputCursor<'_>, budget: &mut Budget) -> Result<Stop, BlockError> {
        self.passes.read(SharedView::of(&self.shared)?, payload, output, budget)
    }
}

impl BareReader for LightReader {
    fn read_bare(&mut self, form: Form, payload: &[u8], window: &mut dyn Window) -> Result<(), BlockError> {
        if form == Form::Short && is_short(payload) {
            let (shared, literals) = (SharedView::of(&self.shared)?, &mut self.passes.buffers.symbols);
            let (set, decoders, dictionary) = (&shared.presets.sets[0], &shared.decoders[0], shared.dictionary);
            return window.read_all(0, &mut |output| {
                dispatch(ShortRecord { set, decoders, dictionary, payload, literals, output })
            });
        }
        self.passes.is_fresh = true;
        self.start_block(form, payload)?;
        window.read_all(self.passes.block_bytes, &mut |output| self.read(payload, output, &mut Budget::new(None)))
    }
}
