//! The dense coding's writer: the state that the encoder keeps from block to block.

use alloc::sync::Arc;

use super::lookback::EncoderText;
use super::model::{DenseModel, InitialModel};
use super::ordinals::Ordinals;
use super::prices::{DensePrices, length_tables};
use super::survey::{TrialResult, literal_penalty, preamble};
use super::write::WritePhrases;
use crate::coding::adaptive::{LengthTables, Recorder};
use crate::coding::{PreparedDictionary, Writer};
use crate::error::Result;
use crate::frame::{Form, FrameHeader};
use crate::parse::{BlockParser, LiteralDiscount, PathSearch, Phrase, PhraseSink, Price, State};
use crate::simd::dispatch;
use crate::text::{Position, Text};

pub struct DenseWriter {
    header: FrameHeader,
    pub recorder: Recorder<DenseModel>,
    ordinals: Ordinals,
    lengths: LengthTables,
    last_trial: TrialResult,
    /// What the parser adds to the price of each literal in this block.
    literal_penalty: Price,
    /// Whether it codes bare blocks, which all start from the same model.
    is_bare: bool,
    /// Whether short bare blocks use the quick profile.
    pub is_quick: bool,
}

impl DenseWriter {
    pub fn new(header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>, initial: Option<InitialModel>) -> Self {
        let recorder = Recorder::new(DenseModel::starting_from(initial), header.block_bytes());
        let (ordinals, lengths) = (Ordinals::new(header, prepared.cloned()), LengthTables::default());
        Self {
            header,
            recorder,
            ordinals,
            lengths,
            last_trial: TrialResult::default(),
            literal_penalty: Price(0),
            is_bare: false,
            is_quick: false,
        }
    }

    /// Codes a non-empty `value` as a block with no preamble, from the model's current state.
    pub fn code_bare(&mut self, value: &[u8], parser: &mut BlockParser) -> Result<()> {
        self.is_bare = true;
        self.recorder.symbols.truncate(0);
        let entered = self.ordinals.enter_block(Text { bytes: value, start: 0 }, 0);
        let parsed = entered.and_then(|()| parser.parse_alone(value, self));
        self.ordinals.forget(value);
        parsed
    }
}

impl PhraseSink for DenseWriter {
    fn state(&self) -> State {
        self.recorder.model.state
    }

    fn reprice(&mut self) -> Result<()> {
        // Bare blocks all start from the same model, so the tables are computed only once.
        if self.is_bare && !self.lengths.is_empty() {
            return Ok(());
        }
        length_tables(&self.recorder.model, &mut self.lengths)
    }

    fn parse(&self, search: PathSearch<'_>) -> Result<()> {
        let Self { recorder: Recorder { model, .. }, ordinals, lengths, literal_penalty, .. } = self;
        let text = &EncoderText::new(search.stretch.text, self.header.window_bytes, ordinals.dictionary_text());
        let discount = LiteralDiscount::at(&search.stretch);
        search.run(DensePrices { model, ordinals, lengths, text, literal_penalty: *literal_penalty, discount })
    }

    fn write(&mut self, text: Text<'_>, start: Position, phrases: &[Phrase]) -> Result<()> {
        self.recorder.start_batch(phrases)?;
        let (Recorder { model, symbols, .. }, window_bytes) = (&mut self.recorder, self.header.window_bytes);
        dispatch(WritePhrases { model, ordinals: &self.ordinals, symbols, text, start, window_bytes, phrases });
        Ok(())
    }

    fn bits(&self, phrases: &[Phrase]) -> u64 {
        let literals: u64 = phrases.iter().filter(|phrase| phrase.distance == 0).map(|run| u64::from(run.length)).sum();
        self.recorder.bits() + literals * u64::from(self.literal_penalty.0) / u64::from(Price::bits(1).0)
    }

    fn mark(&mut self) -> Result<()> {
        self.recorder.mark()
    }

    fn rewind(&mut self) -> Result<()> {
        self.recorder.rewind()
    }
}

impl Writer for DenseWriter {
    fn restart(&mut self) {
        self.recorder.model.restart();
        self.ordinals.restart();
        self.last_trial = TrialResult::default();
    }

    fn shrink(&mut self) {
        self.recorder.shrink();
        self.recorder.model.trim();
        self.ordinals.shrink();
        self.lengths = LengthTables::default();
    }

    fn reserve(&mut self, bytes: usize) -> Result<()> {
        if !self.is_bare {
            self.recorder.model.prepare()?;
            self.recorder.start_block(true)?;
            self.recorder.model.restart();
        }
        self.recorder.reserve(bytes).and_then(|()| self.ordinals.reserve(bytes, self.header.block_bytes()))
    }

    fn start_block(&mut self, text: Text<'_>, start: Position, may_be_stored: bool) -> Result<()> {
        let Recorder { symbols, before_block, .. } = &mut self.recorder;
        let (last_symbols, last_bytes) = (symbols.len(), start.saturating_sub(self.ordinals.block_start) as usize);
        self.ordinals.enter_block(text, start)?;
        let preamble = preamble(text, start, self.header, &mut self.last_trial, before_block, symbols)?;
        self.literal_penalty =
            literal_penalty(preamble.profile, &text.bytes[text.index(start)..], last_symbols, last_bytes);
        self.recorder.start_block(may_be_stored)?;
        let Recorder { model, symbols, .. } = &mut self.recorder;
        model.prepare()?;
        model.code_preamble(symbols, preamble);
        model.apply(preamble)
    }

    fn follow(&mut self, text: Text<'_>, start: Position) -> Result<()> {
        self.ordinals.enter_block(text, start)
    }

    fn end_block(&mut self, text: Text<'_>, start: Position) -> Result<Option<Form>> {
        self.recorder.end_block((text.end() - start) as usize)
    }

    fn payload(&self) -> &[u8] {
        self.recorder.payload()
    }

    fn forget_block(&mut self) -> Result<()> {
        self.recorder.forget_block()
    }
}
