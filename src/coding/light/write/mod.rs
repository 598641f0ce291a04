//! Encoding a block: its phrases are gathered into streams, and once all have come, codes are chosen for them.

mod choose;
mod cluster;
mod deferred;
mod emit;
mod gather;
mod huffman;
mod odds;
mod prices;
mod stocked;
mod symbols;
mod train;

use core::mem::{swap, take};

use choose::{Chooser, Codes};
pub use deferred::Deferred;
use emit::{Change, Emitter};
pub use emit::{Codewords, work_out};
use gather::{Progress, Streams};
#[cfg(test)]
pub use huffman::best_table;
use odds::Odds;
use prices::{LightPrices, PriceTables};
use stocked::ChooseAlone;
pub use train::train;

use super::format::fields::Repeats;
use super::format::streams::PerStream;
use super::max_tables;
use super::stock::Supply;
use crate::budget::Budget;
use crate::coding::{Writer, WriterEffort};
use crate::error::Result;
use crate::frame::{Form, FrameHeader};
use crate::parse::{BlockParser, PathSearch, Phrase, PhraseSink, Reps, State};
use crate::simd::dispatch;
use crate::text::{Position, Text};

/// A block under this size sends no table.
const SHORT_BYTES: usize = 1 << 10;
/// A first block's prices get contexts from codes chosen this far into it, and again at four times as far.
const FIRST_SURVEY_BYTES: usize = 16 << 10;
/// Prices are worked out afresh after a sixteenth of the frame so far, within these bounds.
const REPRICED_BYTES: [u64; 2] = [256, 8192];
/// The last blocks' counts go into a block's first prices at this many eighths of their weight. Six costs 0.2%.
const INHERITED_EIGHTHS: u32 = 2;

/// What a writer is made from.
#[derive(Clone)]
struct Setup {
    header: FrameHeader,
    supply: Supply,
    effort: WriterEffort,
}

impl Setup {
    fn max_tables(&self, block_bytes: usize) -> usize {
        if self.effort == WriterEffort::Fast { 1 } else { max_tables(block_bytes) }
    }
}

pub struct LightWriter {
    setup: Setup,
    max_tables: usize,
    /// Whether the codes are still to be set as at the start of a frame.
    is_fresh: bool,
    /// What the reader has before the block, and after it.
    codes: Codes,
    repeats: Repeats,
    next: Codes,
    /// The form of a block that has ended, and that the reader will see unless it is forgotten.
    ended: Option<Form>,
    start: Position,
    block_bytes: usize,
    streams: Streams,
    chooser: Chooser,
    emitter: Emitter,
    /// Nothing is counted or priced until a parser asks for prices.
    is_priced: bool,
    pricing: Pricing,
    prices: PriceTables,
    /// Whether `prices` are those of `codes` as they are, so that the next short block can keep them.
    are_prices_kept: bool,
    mark: (Progress, Pricing),
    last_bits: u64,
}

/// Where prices come from, and when they change. Sizes count from the start of the block.
#[derive(Debug, Default)]
struct Pricing {
    odds: Odds,
    /// Whether the odds follow the block's symbols.
    learns: bool,
    written: usize,
    reprice_at: usize,
    survey_at: usize,
}

impl Pricing {
    fn copy_from(&mut self, other: &Self) -> Result<()> {
        // The tables may be another trial's.
        *self = Self { odds: take(&mut self.odds), reprice_at: 0, ..*other };
        self.odds.copy_from(&other.odds)
    }
}

impl LightWriter {
    fn new(setup: Setup) -> Self {
        let (codes, next, streams, chooser, emitter, pricing, prices) = Default::default();
        Self {
            max_tables: setup.max_tables(setup.header.block_bytes()),
            setup,
            is_fresh: true,
            codes,
            repeats: Repeats::START,
            next,
            ended: None,
            start: 0,
            block_bytes: 0,
            streams,
            chooser,
            emitter,
            is_priced: false,
            pricing,
            prices,
            are_prices_kept: false,
            mark: (Progress::start(Repeats::START), Pricing::default()),
            last_bits: 0,
        }
    }

    pub fn memory(header: FrameHeader) -> usize {
        let (bytes, tables) = (header.block_bytes(), max_tables(header.block_bytes()));
        let codes = 2 * Codes::memory(tables) + Chooser::memory(bytes, tables) + Emitter::memory(bytes, tables);
        size_of::<Self>() + Streams::memory(bytes) + codes + 2 * Odds::memory(tables) + PriceTables::memory(tables)
    }

    fn is_short(&self) -> bool {
        self.block_bytes < SHORT_BYTES
    }

    /// Makes the payload of a record's `value`, unless that would be longer.
    fn write_alone(&mut self, value: &[u8], parser: &mut BlockParser) -> Result<Option<Form>> {
        let text = Text { bytes: value, start: 0 };
        self.forget_block()?;
        (self.streams.is_alone, self.max_tables) = (true, self.setup.max_tables(value.len()));
        self.start_block(text, 0, true)?;
        parser.parse_alone(value, self)?;
        self.end_block(text, 0)
    }

    /// Takes on what the last block has taught the reader.
    fn settle(&mut self) {
        if let Some(form) = self.ended.take() {
            self.repeats = self.streams.progress.repeats;
            if form == Form::Long {
                swap(&mut self.codes, &mut self.next);
                self.are_prices_kept = false;
            }
        }
    }

    /// A short block is priced by the codes that it will keep, and any other by what its own are likely to be.
    fn start_pricing(&mut self) -> Result<()> {
        let is_short = self.is_short();
        if is_short && self.are_prices_kept {
            return Ok(());
        }
        let is_first = self.codes.is_fresh() && !is_short && self.max_tables > 1;
        let (Pricing { odds, learns, reprice_at, survey_at, .. }, stock) =
            (&mut self.pricing, self.setup.supply.stock()?);
        (*learns, *survey_at) = (!is_short, if is_first { FIRST_SURVEY_BYTES } else { usize::MAX });
        (*reprice_at, self.are_prices_kept) = (0, is_short);
        // Of several sets, the first is no likelier than the others.
        let is_open = !is_short && stock.sets.len() > 1 && self.codes.are_first();
        let codes = if is_open { &Codes::default() } else { &self.codes };
        odds.start(codes, &stock.sets, (!is_short).then_some(INHERITED_EIGHTHS), PerStream::default())?;
        self.reprice()
    }

    fn choose(&mut self, budget: &mut Budget) -> Result<bool> {
        let (chooser, streams, codes, next) = (&mut self.chooser, &self.streams, &self.codes, &mut self.next);
        let stock = self.setup.supply.stock()?;
        if self.streams.is_alone && self.max_tables == 1 && !stock.sets.is_empty() {
            return dispatch(ChooseAlone { chooser, streams, stock, new: next, effort: self.setup.effort })
                .map(|()| true);
        }
        chooser.choose(streams, &stock.sets, (codes, next), self.max_tables, budget)
    }
}

impl PhraseSink for LightWriter {
    fn state(&self) -> State {
        let progress = &self.streams.progress;
        let reps = Reps(core::array::from_fn(|age| progress.repeats.0[age.min(2)]));
        State { reps, kinds: prices::trail(progress.run, progress.last_token) }
    }

    fn reprice(&mut self) -> Result<()> {
        if !self.is_priced {
            self.is_priced = true;
            return self.start_pricing();
        }
        if self.pricing.written >= self.pricing.survey_at && 2 * self.pricing.written <= self.block_bytes {
            self.choose(&mut Budget::new(None))?;
            self.chooser.restart();
            self.pricing.odds.start(
                &self.next,
                &self.setup.supply.stock()?.sets,
                Some(8),
                self.streams.progress.lens,
            )?;
            (self.pricing.survey_at, self.pricing.reprice_at) = (4 * self.pricing.written, 0);
        }
        let Pricing { odds, learns, written, reprice_at, .. } = &mut self.pricing;
        if written >= reprice_at {
            self.prices.refresh(odds)?;
            let wait = ((self.start + *written as u64) / 16).clamp(REPRICED_BYTES[0], REPRICED_BYTES[1]);
            *reprice_at = if *learns { *written + wait as usize } else { usize::MAX };
        }
        Ok(())
    }

    fn parse(&self, search: PathSearch<'_>) -> Result<()> {
        let text = search.stretch.text;
        search.run(LightPrices { tables: &self.prices, text })
    }

    fn write(&mut self, text: Text<'_>, start: Position, phrases: &[Phrase]) -> Result<()> {
        let end = self.streams.extend((self.setup.supply.dictionary(), text), start, phrases, self.block_bytes)?;
        self.pricing.written = (end - self.start) as usize;
        self.last_bits =
            if self.is_priced && self.pricing.learns { self.pricing.odds.catch_up(&self.streams) } else { 0 };
        Ok(())
    }

    fn bits(&self, _: &[Phrase]) -> u64 {
        self.last_bits
    }

    fn mark(&mut self) -> Result<()> {
        self.reprice()?;
        self.mark.0 = self.streams.progress;
        self.mark.1.copy_from(&self.pricing)
    }

    fn rewind(&mut self) -> Result<()> {
        self.streams.progress = self.mark.0;
        self.pricing.copy_from(&self.mark.1)
    }

    fn conclude(&mut self, budget: &mut Budget) -> Result<bool> {
        if self.is_short() { Ok(true) } else { self.choose(budget) }
    }

    fn start_again(&mut self) -> Result<bool> {
        if self.is_short() {
            return Ok(false);
        }
        self.chooser.restart();
        self.streams.progress = Progress::start(self.repeats);
        self.pricing = Pricing { odds: take(&mut self.pricing.odds), survey_at: usize::MAX, ..Pricing::default() };
        self.pricing.odds.start(&self.next, &self.setup.supply.stock()?.sets, Some(8), PerStream::default())?;
        self.is_priced = true;
        self.reprice().map(|()| true)
    }
}

impl Writer for LightWriter {
    fn restart(&mut self) {
        self.is_fresh = true;
        self.emitter.forget_codes();
        (self.repeats, self.ended, self.is_priced, self.are_prices_kept) = (Repeats::START, None, false, false);
    }

    fn shrink(&mut self) {
        self.settle();
        let mut codes = take(&mut self.codes);
        codes.shrink();
        *self = Self { codes, repeats: self.repeats, is_fresh: self.is_fresh, ..Self::new(self.setup.clone()) };
    }

    fn reserve(&mut self, bytes: usize) -> Result<()> {
        let bytes = bytes.min(self.setup.header.block_bytes());
        let tables = self.setup.max_tables(bytes);
        self.setup.supply.stock()?.codewords()?;
        self.codes.streams.0.iter_mut().chain(&mut self.next.streams.0).try_for_each(|coded| coded.reserve(tables))?;
        self.pricing.odds.reserve()?;
        self.prices.reserve()?;
        self.chooser.reserve(bytes, tables)?;
        self.emitter.reserve(bytes, tables)?;
        self.streams.reserve(bytes)
    }

    fn start_block(&mut self, text: Text<'_>, start: Position, _: bool) -> Result<()> {
        if self.is_fresh {
            self.codes.reset(self.setup.supply.stock()?);
            self.is_fresh = false;
        }
        self.settle();
        if start >= self.setup.header.window_bytes.into() {
            self.repeats = self.repeats.within(self.setup.header.window_bytes);
        }
        self.chooser.restart();
        self.streams.progress = Progress::start(self.repeats);
        (self.start, self.block_bytes, self.pricing.written) = (start, (text.end() - start) as usize, 0);
        if self.is_priced { self.start_pricing() } else { Ok(()) }
    }

    fn end_block(&mut self, _: Text<'_>, _: Position) -> Result<Option<Form>> {
        let stock = self.setup.supply.stock()?;
        let changes = match self.is_short() && !(self.streams.is_alone && stock.sets.len() > 1) {
            true => self.chooser.choose_briefly(&self.streams, stock, &self.codes, &mut self.next)?,
            false => self.choose(&mut Budget::new(None))? && !(self.codes.are_first() && self.next.are_first()),
        };
        let stock = self.setup.supply.stock()?;
        let (form, change) = match changes {
            true => (Form::Long, Change { stock, codes: &self.next, old: Some(&self.codes) }),
            false => (Form::Short, Change { stock, codes: &self.codes, old: None }),
        };
        if changes {
            self.emitter.forget_codes();
        }
        // Stored, a message has a header of one byte more.
        let fits = self.emitter.emit(&self.streams, change, &mut self.chooser, self.block_bytes + 1)?;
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
