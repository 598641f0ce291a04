//! The light coding's [`Writer`]: the state that lasts from block to block, and when prices and codes are computed.

use core::mem::{swap, take};

use super::choose::Chooser;
use super::choose_record::ChooseForRecord;
use super::codes::Codes;
use super::emit::{Change, Emitter};
use super::gather::{Progress, Streams};
use super::prices::{LightPrices, PriceTables, pack_state};
use super::stats::ContextStats;
use super::symbols::{FRAME_SPLIT_SYMBOLS, RECORD_SPLIT_SYMBOLS, TRAINED_SPLIT_SYMBOLS};
use super::time_price::TimePrice;
use crate::budget::Budget;
use crate::coding::light::format::code::max_tables;
use crate::coding::light::format::fields::Reps;
use crate::coding::light::format::streams::{PerStream, Stream};
use crate::coding::light::shared::SharedData;
use crate::coding::{BareWriter, Writer, WriterEffort};
use crate::error::Result;
use crate::frame::{Form, FrameHeader};
use crate::memory::LazyBox;
use crate::parse::{self, BlockParser, PathSearch, Phrase, PhraseSink, State};
use crate::text::{Position, Text};

/// A block under this size sends no table.
const SHORT_BYTES: usize = 1 << 10;
/// From this size on, a block is taken to be part of a file, where decoding time is worth more than in a message.
const LONG_BYTES: usize = 32 << 10;
/// A long block is stored unless coding saves one part in this many. A stored block decodes about five times as fast.
const MIN_SAVING_DIVISOR: usize = 50;
/// A frame's first block has no earlier maps to take its contexts from. So codes are chosen provisionally this far into it,
/// and again each time the parser has come four times as far.
const FIRST_PROVISIONAL_BYTES: usize = 16 << 10;
/// Prices are recomputed whenever the frame has grown by a sixteenth, but at intervals within these bounds.
const REPRICED_BYTES: [u64; 2] = [256, 8192];
/// The weight of earlier blocks' counts in a block's first prices, in eighths. A weight of six makes files 0.2% larger.
const INHERITED_EIGHTHS: u32 = 2;

pub struct LightWriter {
    header: FrameHeader,
    shared: SharedData,
    effort: WriterEffort,
    max_tables: usize,
    /// Whether the next block starts a frame, and must first reset the codes.
    is_fresh: bool,
    /// The reps at the start of the block.
    reps: Reps,
    /// What decoding time is worth in the next long block.
    time_price: TimePrice,
    /// The form of the block that has just ended. Its codes and reps take effect at the next block, unless it is stored.
    ended: Option<Form>,
    start: Position,
    block_bytes: usize,
    streams: Streams,
    emitter: Emitter,
    /// These two take several KiB even when empty, so they are allocated on first use.
    codes: LazyBox<BlockCodes>,
    pricer: LazyBox<Pricer>,
    /// Whether a parser has asked for prices in this frame. Until then, no statistics are kept.
    is_priced: bool,
    /// Whether the price tables are those of the current codes, so that the next short block can reuse them.
    are_prices_kept: bool,
    /// The estimated bits of the phrases in the last call of `write`.
    last_bits: u64,
}

#[derive(Default)]
struct BlockCodes {
    /// The codes that the decoder has before the block.
    current: Codes,
    /// The codes chosen for the block.
    next: Codes,
    chooser: Chooser,
}

#[derive(Default)]
struct Pricer {
    model: PriceModel,
    tables: PriceTables,
    /// The state to which a trial parse rewinds.
    mark: (Progress, PriceModel),
}

/// The statistics behind the prices, and the offsets in the block at which they are next used.
#[derive(Default)]
struct PriceModel {
    stats: ContextStats,
    /// Whether the statistics count the block's symbols as they come.
    learns: bool,
    reprice_at: usize,
    provisional_codes_at: usize,
}

impl PriceModel {
    fn copy_from(&mut self, other: &Self) -> Result<()> {
        // The price tables may be from another trial, so they are recomputed at once.
        *self = Self { stats: take(&mut self.stats), reprice_at: 0, ..*other };
        self.stats.copy_from(&other.stats)
    }
}

impl LightWriter {
    pub fn new(header: FrameHeader, shared: SharedData, effort: WriterEffort) -> Self {
        Self {
            header,
            shared,
            effort,
            max_tables: table_limit(effort, header.block_bytes()),
            is_fresh: true,
            reps: Reps::START,
            time_price: TimePrice::LOWEST,
            ended: None,
            start: 0,
            block_bytes: 0,
            streams: Streams::default(),
            emitter: Emitter::default(),
            codes: LazyBox::new(),
            pricer: LazyBox::new(),
            is_priced: false,
            are_prices_kept: false,
            last_bits: 0,
        }
    }

    /// An upper bound on the heap for a frame with `header`.
    pub fn memory(header: FrameHeader) -> usize {
        let (bytes, tables) = (header.block_bytes(), max_tables(header.block_bytes()));
        let codes = 2 * Codes::memory(tables) + Chooser::memory(bytes, tables) + Emitter::memory(bytes, tables);
        let prices = 2 * ContextStats::memory(tables) + PriceTables::memory(tables);
        size_of::<(Self, BlockCodes, Pricer)>() + Streams::memory(bytes) + codes + prices
    }

    /// The symbols of the latest block.
    pub fn streams(&self) -> &Streams {
        &self.streams
    }

    fn is_short(&self) -> bool {
        self.block_bytes < SHORT_BYTES
    }

    /// Adopts the reps and the codes of the block that has ended, as the decoder will.
    fn commit_block(&mut self) {
        let (Some(form), Some(codes)) = (self.ended.take(), self.codes.get_mut()) else { return };
        self.reps = self.streams.progress.reps;
        if form == Form::Long {
            swap(&mut codes.current, &mut codes.next);
            self.are_prices_kept = false;
        }
    }

    /// Sets a block's first prices. A short block keeps the current codes, so their lengths are its prices. A longer block
    /// will get new codes, so it is priced from running statistics.
    fn start_pricing(&mut self) -> Result<()> {
        let is_short = self.is_short();
        if is_short && self.are_prices_kept {
            return Ok(());
        }
        let (codes, model) = (&self.codes.get_or_default()?.current, &mut self.pricer.get_or_default()?.model);
        let (is_first, sets) = (codes.is_fresh() && !is_short && self.max_tables > 1, &self.shared.presets()?.sets);
        model.provisional_codes_at = if is_first { FIRST_PROVISIONAL_BYTES } else { usize::MAX };
        (model.learns, model.reprice_at, self.are_prices_kept) = (!is_short, 0, is_short);
        // Among several preset sets, the first is no likelier than the others, so the built-in codes are a safer start.
        let codes = if !is_short && sets.len() > 1 && codes.are_first() { &Codes::default() } else { codes };
        model.stats.start(codes, sets, (!is_short).then_some(INHERITED_EIGHTHS), PerStream::default())?;
        self.reprice()
    }

    /// Restarts the statistics from the codes just chosen, which have seen the first `counted` symbols of each stream.
    fn price_from_chosen_codes(&mut self, counted: PerStream<usize>) -> Result<&mut PriceModel> {
        let (codes, model) = (self.codes.get_or_default()?, &mut self.pricer.get_or_default()?.model);
        codes.chooser.restart();
        model.reprice_at = 0;
        model.stats.start(&codes.next, &self.shared.presets()?.sets, Some(8), counted).map(|()| model)
    }

    /// Continues to choose the block's codes, and returns whether that is done.
    fn choose(&mut self, budget: &mut Budget) -> Result<bool> {
        let BlockCodes { current, next, chooser } = self.codes.get_or_default()?;
        let (streams, presets) = (&self.streams, self.shared.presets()?);
        if streams.is_record && self.max_tables == 1 && !presets.sets.is_empty() {
            ChooseForRecord { chooser, streams, presets, new: next, effort: self.effort }.run()?;
            return Ok(true);
        }
        chooser.choose(streams, &presets.sets, (current, next), self.max_tables, budget)
    }
}

/// The most tables that a code may have in a block of `block_bytes`.
fn table_limit(effort: WriterEffort, block_bytes: usize) -> usize {
    if effort == WriterEffort::Fast { 1 } else { max_tables(block_bytes) }
}

impl PhraseSink for LightWriter {
    fn state(&self) -> State {
        let progress = &self.streams.progress;
        // The parser tracks more reps than this coding has, so the last one is repeated.
        let reps = parse::Reps(core::array::from_fn(|index| progress.reps.0[index.min(2)]));
        State { reps, kinds: pack_state(progress.run, progress.last_token) }
    }

    fn reprice(&mut self) -> Result<()> {
        if !self.is_priced {
            self.is_priced = true;
            return self.start_pricing();
        }
        let written = self.streams.progress.bytes;
        if written >= self.pricer.get_or_default()?.model.provisional_codes_at && 2 * written <= self.block_bytes {
            self.choose(&mut Budget::new(None))?;
            self.price_from_chosen_codes(self.streams.progress.lens)?.provisional_codes_at = 4 * written;
        }
        let Pricer { model, tables, .. } = self.pricer.get_or_default()?;
        if written >= model.reprice_at {
            tables.refresh(&model.stats, self.streams.time_price)?;
            let interval = ((self.start + written as u64) / 16).clamp(REPRICED_BYTES[0], REPRICED_BYTES[1]);
            model.reprice_at = if model.learns { written + interval as usize } else { usize::MAX };
        }
        Ok(())
    }

    fn parse(&self, search: PathSearch<'_>) -> Result<()> {
        let (pricer, text) = (self.pricer.get().expect("`reprice` comes before `parse`"), search.stretch.text);
        search.run(LightPrices { tables: &pricer.tables, text })
    }

    fn write(&mut self, text: Text<'_>, start: Position, phrases: &[Phrase]) -> Result<()> {
        self.streams.extend((self.shared.dictionary(), text), start, phrases, self.block_bytes)?;
        let pricer = self.pricer.get_mut().filter(|pricer| self.is_priced && pricer.model.learns);
        self.last_bits = pricer.map_or(0, |pricer| pricer.model.stats.catch_up(&self.streams));
        Ok(())
    }

    fn bits(&self, _: &[Phrase]) -> u64 {
        self.last_bits
    }

    fn mark(&mut self) -> Result<()> {
        self.reprice()?;
        let Pricer { model, mark, .. } = self.pricer.get_or_default()?;
        mark.0 = self.streams.progress;
        mark.1.copy_from(model)
    }

    fn rewind(&mut self) -> Result<()> {
        let Pricer { model, mark, .. } = self.pricer.get_or_default()?;
        self.streams.progress = mark.0;
        model.copy_from(&mark.1)
    }

    fn conclude(&mut self, budget: &mut Budget) -> Result<bool> {
        if self.is_short() { Ok(true) } else { self.choose(budget) }
    }

    fn start_again(&mut self) -> Result<bool> {
        if self.is_short() {
            return Ok(false);
        }
        (self.streams.progress, self.is_priced) = (Progress::start(self.reps), true);
        let model = self.price_from_chosen_codes(PerStream::default())?;
        (model.learns, model.provisional_codes_at) = (false, usize::MAX);
        self.reprice().map(|()| true)
    }
}

impl Writer for LightWriter {
    fn restart(&mut self) {
        (self.is_fresh, self.time_price) = (true, TimePrice::LOWEST);
        self.emitter.forget_codes();
        (self.reps, self.ended, self.is_priced, self.are_prices_kept) = (Reps::START, None, false, false);
    }

    fn shrink(&mut self) {
        self.commit_block();
        let old = core::mem::replace(self, Self::new(self.header, self.shared.clone(), self.effort));
        if !old.is_fresh {
            (self.codes, self.reps, self.time_price, self.is_fresh) = (old.codes, old.reps, old.time_price, false);
        }
        if let Some(codes) = self.codes.get_mut() {
            (codes.next, codes.chooser) = Default::default();
            codes.current.shrink();
        }
    }

    fn reserve(&mut self, bytes: usize) -> Result<()> {
        let bytes = bytes.min(self.header.block_bytes());
        let tables = table_limit(self.effort, bytes);
        self.shared.presets()?.codewords()?;
        let BlockCodes { current, next, chooser } = self.codes.get_or_default()?;
        Stream::each().try_for_each(|it| current.streams[it].reserve(tables).and(next.streams[it].reserve(tables)))?;
        chooser.reserve(bytes, tables)?;
        let pricer = self.pricer.get_or_default()?;
        pricer.model.stats.reserve()?;
        pricer.tables.reserve()?;
        self.emitter.reserve(bytes, tables)?;
        self.streams.reserve(bytes)
    }

    fn start_block(&mut self, text: Text<'_>, start: Position, _: bool) -> Result<()> {
        self.commit_block();
        let codes = self.codes.get_or_default()?;
        if self.is_fresh {
            codes.current.reset(self.shared.presets()?);
            self.is_fresh = false;
        }
        codes.chooser.restart();
        if start >= self.header.window_bytes.into() {
            self.reps = self.reps.within(self.header.window_bytes);
        }
        self.streams.progress = Progress::start(self.reps);
        (self.start, self.block_bytes) = (start, (text.end() - start) as usize);
        self.streams.split_symbols = match (self.streams.is_record, &self.shared.trained) {
            (false, _) => FRAME_SPLIT_SYMBOLS,
            (true, None) => RECORD_SPLIT_SYMBOLS,
            (true, Some(_)) => TRAINED_SPLIT_SYMBOLS,
        };
        self.streams.time_price = if self.block_bytes < LONG_BYTES { TimePrice::LOWEST } else { self.time_price };
        if self.is_priced { self.start_pricing() } else { Ok(()) }
    }

    fn end_block(&mut self, _: Text<'_>, _: Position) -> Result<Option<Form>> {
        // Even a short record chooses among several preset sets.
        let searches = !self.is_short() || self.streams.is_record && self.shared.presets()?.sets.len() > 1;
        if searches {
            self.choose(&mut Budget::new(None))?;
        }
        let (BlockCodes { current, next, chooser }, presets) = (self.codes.get_or_default()?, self.shared.presets()?);
        let changes = match searches {
            true => !(current.are_first() && next.are_first()),
            false => chooser.choose_for_short_block(&self.streams, presets, current, next)?,
        };
        let (form, change) = match changes {
            true => (Form::Long, Change { presets, codes: next, old: Some(current) }),
            false => (Form::Short, Change { presets, codes: current, old: None }),
        };
        if changes {
            self.emitter.forget_codes();
        }
        // A stored message has a header that is one byte longer, so a short payload may exceed the block by that byte.
        // A patch is downloaded once and applied once, so it gives up no more size for speed than a message does.
        let (bytes, is_long) = (self.block_bytes, self.block_bytes >= LONG_BYTES && self.header.base.is_none());
        let max_bytes = if is_long { bytes - bytes / MIN_SAVING_DIVISOR } else { bytes + 1 };
        let fits = self.emitter.emit(&self.streams, change, &mut chooser.buffer, max_bytes)?;
        // A record's bytes must not depend on the records before it.
        if fits && is_long && !self.streams.is_record {
            self.time_price = TimePrice::after(bytes, &self.streams.progress.lens, self.emitter.payload().len());
        }
        self.ended = Some(form);
        Ok(fits.then_some(form))
    }

    fn payload(&self) -> &[u8] {
        self.emitter.payload()
    }

    fn forget_block(&mut self) -> Result<()> {
        if self.ended.take() == Some(Form::Long) {
            self.emitter.forget_codes();
        }
        Ok(())
    }
}

impl BareWriter for LightWriter {
    fn write_bare(&mut self, value: &[u8], parser: &mut BlockParser) -> Result<Option<(Form, &[u8])>> {
        let text = Text { bytes: value, start: 0 };
        self.forget_block()?;
        (self.streams.is_record, self.max_tables) = (true, table_limit(self.effort, value.len()));
        self.start_block(text, 0, true)?;
        parser.parse_alone(value, self)?;
        Ok(self.end_block(text, 0)?.map(|form| (form, self.payload())))
    }
}
