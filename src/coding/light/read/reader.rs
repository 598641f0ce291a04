//! The light coding's [`Reader`]: the state that lasts from block to block, and the order of the passes.

use alloc::vec::Vec;

use super::copy::{Batch, Target};
use super::dictionary_copy;
use super::sequences::{Lengths, SLACK, add_excesses, pick, read_distances, resolve};
use super::short_record::{ShortRecord, is_short};
use crate::budget::Budget;
use crate::coding::light::format::bits::BitReader;
use crate::coding::light::format::code::{Code, CodeSet, max_tables};
use crate::coding::light::format::fields::{LiteralMode, MIN_LENGTH, Reps, Token};
use crate::coding::light::format::streams::{PerStream, Stream};
use crate::coding::light::format::table::Table;
use crate::coding::light::preset_tables::PresetTables;
use crate::coding::light::shared::SharedData;
use crate::coding::light::stream_decoder::StreamDecoder;
use crate::coding::{BareReader, BlockError, OutputCursor, Reader, Stop, Window};
use crate::error::Result;
use crate::frame::{Form, FrameHeader};
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch};

/// Distances are decoded and copied in batches of this many sequences, so that they stay in the L1 cache.
const BATCH: usize = 1024;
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
    /// How many sequences, new distances and literals have been copied.
    done: [usize; 3],
}

/// Working memory. A buffer can be longer than its contents.
#[derive(Debug, Default)]
struct Buffers {
    tokens: Vec<u8>,
    runs: Vec<u32>,
    lengths: Vec<u32>,
    /// The symbols of the run excesses, then of the length excesses, and finally the slots.
    symbols: Vec<u8>,
    lows: Vec<u8>,
    literals: Vec<u8>,
    /// The indices of the tokens that have an excess. Later, for each batch, its new distances and then its matches'
    /// sources.
    indices: Vec<u32>,
    distances: Vec<u32>,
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
        let sequences = most_sequences(header.block_bytes()) * 3 * (1 + size_of::<u32>());
        size_of::<Self>() + codes + sequences + (BATCH + SLACK) * size_of::<u32>() + header.block_bytes() + 2 * SLACK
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
    #[inline(always)]
    fn fit_sequences(&mut self, count: usize, ceiling: usize) -> Result<()> {
        // `indices` grows last, so if it is long enough then all the buffers are.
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
    /// Reads the counts and the changes to the codes. Like each pass, it returns the budget that it has spent.
    #[inline(always)]
    fn read_header<S: Simd>(
        &mut self,
        simd: S,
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
                self.decoders[stream].update(simd, stream, &self.codes[stream])?;
            }
        }
        block.has_lows = !self.codes[Stream::Lows].effective(Stream::Lows, presets).is_built_in();
        Ok(work)
    }

    /// Decodes the tokens and the excesses, which give every run length and match length.
    #[inline(always)]
    fn read_lengths<S: Simd>(
        &mut self,
        simd: S,
        shared: SharedView<'_>,
        reader: &mut BitReader<'_>,
    ) -> Result<usize, BlockError> {
        let (count, decoders) = (self.block.sequences, shared.with(&self.codes, &self.decoders));
        self.buffers.fit_sequences(count, most_sequences(self.block_bytes))?;
        let Buffers { tokens, runs, lengths, symbols, indices, .. } = &mut self.buffers;
        decoders(Stream::Tokens).decode(simd, reader, &mut tokens[..count])?;
        tokens[count..count + 2 * SLACK].fill(0);
        let mut sums = [0, 0];
        for ((&token, run), length) in tokens[..count].iter().zip(&mut *runs).zip(&mut *lengths) {
            (*run, *length) = (Token(token).run(), Token(token).length());
            sums = [sums[0] + *run, sums[1] + *length];
        }
        let mut sums = [u64::from(sums[0] + self.block.trailing_run), u64::from(sums[1])];
        let fields = [(Stream::Runs, Token::RUN, runs), (Stream::Lengths, Token::LENGTH, lengths)];
        for ((stream, field, values), sum) in fields.into_iter().zip(&mut sums) {
            let long = pick(simd, (tokens, count), field, symbols, Some(indices));
            decoders(stream).decode(simd, reader, &mut symbols[..long])?;
            *sum += add_excesses(reader, &symbols[..long], indices, values);
        }
        let bytes = usize::try_from(sums[0] + sums[1]).map_err(|_| BlockError::TooLong)?;
        (self.block.literals, self.block.remaining) = (sums[0] as usize, bytes);
        Ok(count * SEQUENCE_COST)
    }

    /// Decodes the slots, the lows and the literals. `phase` is the low bits of the block's position in the frame.
    #[inline(always)]
    fn read_symbols<S: Simd>(
        &mut self,
        simd: S,
        shared: SharedView<'_>,
        reader: &mut BitReader<'_>,
        phase: u32,
    ) -> Result<usize, BlockError> {
        let Block { sequences: count, trailing_run, literals: len, .. } = self.block;
        let (Buffers { tokens, runs, lengths, symbols, lows, literals, .. }, decoders) =
            (&mut self.buffers, shared.with(&self.codes, &self.decoders));
        let new = pick(simd, (tokens, count), Token::OFFSET_CODE, symbols, None);
        decoders(Stream::Slots).decode(simd, reader, &mut symbols[..new])?;
        if self.block.has_lows {
            lows[..new].copy_from_slice(&symbols[..new]);
            decoders(Stream::Lows).decode(simd, reader, &mut lows[..new])?;
        }
        memory::lengthen(literals, len + 2 * SLACK, Growth::DoubleUpTo(self.block_bytes + 2 * SLACK), 0)?;
        let sequences =
            Lengths { tokens: &tokens[..count], runs: &runs[..count], lengths: &lengths[..count], trailing_run };
        sequences.read_literals(simd, decoders(Stream::Literals), reader, literals, len, phase)?;
        Ok(count * SEQUENCE_COST + len)
    }

    /// Decodes the distances of the next batch of sequences, and writes those sequences to `output`.
    #[inline(always)]
    fn copy_batch<S: Simd>(
        &mut self,
        simd: S,
        shared: SharedView<'_>,
        reader: &mut BitReader<'_>,
        output: &mut OutputCursor<'_>,
    ) -> Result<usize, BlockError> {
        let Self { block, buffers, reps, .. } = self;
        let [first, first_new, first_literal] = block.done;
        let (end, latest) = (block.sequences.min(first + BATCH), reps.0[0]);
        let tokens = &buffers.tokens[first..end.next_multiple_of(4)];
        let new_count: u16 = tokens.iter().map(|&token| u16::from(token >= Token::OFFSET_CODE)).sum();
        let new = first_new..first_new + usize::from(new_count);
        let lows = block.has_lows.then(|| &buffers.lows[new.clone()]);
        read_distances(simd, reader, &buffers.symbols[new.clone()], lows, &mut buffers.indices);
        resolve(simd, tokens, &buffers.indices, reps, &mut buffers.distances);
        let batch = Batch {
            runs: &buffers.runs[first..end],
            lengths: &buffers.lengths[first..end],
            distances: &buffers.distances,
            trailing_run: if end == block.sequences { block.trailing_run } else { 0 },
            literals: &buffers.literals[first_literal..],
            mode: self.mode,
            latest,
        };
        let (bytes, literals) = match block.has_dictionary {
            true => dictionary_copy::copy(&batch, shared.dictionary, output)?,
            false => batch.copy(simd, &mut buffers.indices, Target::of(output, block.remaining))?,
        };
        output.at += bytes;
        (block.remaining, block.done) = (block.remaining - bytes, [end, new.end, first_literal + literals]);
        Ok((end - first) * SEQUENCE_COST)
    }
}

/// The buffer length for the most sequences that a block can have, including slack.
fn most_sequences(block_bytes: usize) -> usize {
    block_bytes / MIN_LENGTH as usize + 2 * SLACK
}

impl Reader for LightReader {
    fn restart(&mut self, header: FrameHeader) {
        (self.passes.block_bytes, self.passes.is_fresh) = (header.block_bytes(), true);
    }

    fn shrink(&mut self) {
        let Passes { codes, decoders, buffers, is_fresh, .. } = &mut self.passes;
        if *is_fresh {
            *codes = PerStream::default();
        }
        codes.0.iter_mut().for_each(|code| memory::trim(&mut code.sent));
        (*decoders, *buffers) = Default::default();
    }

    fn reserve(&mut self, bytes: usize) -> Result<()> {
        let Passes { codes, decoders, buffers, block_bytes, .. } = &mut self.passes;
        let (bytes, presets) = (bytes.min(*block_bytes), self.shared.presets()?);
        presets.decoders()?;
        for (code, decoder) in codes.0.iter_mut().zip(&mut decoders.0) {
            memory::grow(&mut code.sent, max_tables(bytes), Growth::Exact)?;
            decoder.reserve(max_tables(bytes))?;
        }
        buffers.fit_sequences(bytes / MIN_LENGTH as usize, most_sequences(*block_bytes))?;
        memory::lengthen(&mut buffers.literals, bytes + 2 * SLACK, Growth::DoubleUpTo(*block_bytes + 2 * SLACK), 0)
    }

    fn start_block(&mut self, form: Form, _: &[u8]) -> Result<(), BlockError> {
        self.passes.block = Block { changes_codes: form == Form::Long, ..Block::default() };
        Ok(())
    }

    #[inline]
    fn read(&mut self, payload: &[u8], output: &mut OutputCursor<'_>, budget: &mut Budget) -> Result<Stop, BlockError> {
        dispatch(Read { this: &mut self.passes, shared: SharedView::of(&self.shared)?, payload, output, budget })
    }
}

impl BareReader for LightReader {
    fn read_bare(&mut self, form: Form, payload: &[u8], window: &mut dyn Window) -> Result<(), BlockError> {
        if form == Form::Short && is_short(payload) {
            let (shared, literals) = (SharedView::of(&self.shared)?, &mut self.passes.buffers.literals);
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

struct Read<'a, 'h> {
    this: &'a mut Passes,
    shared: SharedView<'a>,
    payload: &'a [u8],
    output: &'a mut OutputCursor<'h>,
    budget: &'a mut Budget,
}

impl Kernel for Read<'_, '_> {
    type Output = Result<Stop, BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { this, shared, payload, output, budget } = self;
        let reader = &mut BitReader { bytes: payload, position: this.block.position };
        loop {
            let pass = this.block.pass;
            let (work, next) = match pass {
                Pass::Header => (this.read_header(simd, shared, reader, output)?, Pass::Lengths),
                Pass::Lengths => (this.read_lengths(simd, shared, reader)?, Pass::Symbols),
                Pass::Symbols => (this.read_symbols(simd, shared, reader, output.position() as u32)?, Pass::Copy),
                Pass::Copy => (this.copy_batch(simd, shared, reader, output)?, Pass::Copy),
            };
            budget.spend(work);
            (this.block.pass, this.block.position) = (next, reader.position);
            let remaining = this.block.remaining;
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
}
