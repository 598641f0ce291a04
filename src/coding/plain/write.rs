//! The plain coding's writer, which turns phrases into symbols. `read.rs` is its mirror.

use super::distance::DistanceSlot;
use super::model::Model;
use super::prices::{ModelPrices, PriceTables};
use super::survey::{self, StoragePolicy};
use crate::coding::Writer;
use crate::coding::adaptive::{Recorder, SymbolBuffer};
use crate::error::Result;
use crate::frame::{Form, FrameHeader};
use crate::memory;
use crate::parse::{ByteContext, Kind, LiteralDiscount, PathSearch, Phrase, PhraseSink, Reps, State, Token};
use crate::simd::{Kernel, Simd, dispatch};
use crate::text::{Position, Text};

pub struct PlainWriter {
    recorder: Recorder<Model>,
    tables: PriceTables,
    storage: StoragePolicy,
}

impl PlainWriter {
    pub fn new(header: FrameHeader) -> Self {
        Self {
            recorder: Recorder::new(Model::new(header.window_bytes), header.block_bytes()),
            tables: PriceTables::default(),
            storage: StoragePolicy::default(),
        }
    }
}

impl PhraseSink for PlainWriter {
    fn state(&self) -> State {
        self.recorder.model.state
    }

    fn reprice(&mut self) -> Result<()> {
        self.tables.refresh(&self.recorder.model)
    }

    fn parse(&self, search: PathSearch<'_>) -> Result<()> {
        let discount = LiteralDiscount::at(&search.stretch);
        match &self.recorder.model {
            model if model.is_rich() => search.run(ModelPrices::<true>::new(model, &self.tables, discount)),
            model => search.run(ModelPrices::<false>::new(model, &self.tables, discount)),
        }
    }

    fn write(&mut self, text: Text<'_>, start: Position, phrases: &[Phrase]) -> Result<()> {
        self.recorder.start_batch(phrases)?;
        let Recorder { model, symbols, .. } = &mut self.recorder;
        match model.is_rich() {
            true => dispatch(WritePhrases::<true> { model, symbols, start, text, phrases }),
            false => dispatch(WritePhrases::<false> { model, symbols, start, text, phrases }),
        }
        Ok(())
    }

    fn bits(&self, _: &[Phrase]) -> u64 {
        self.recorder.bits()
    }

    fn mark(&mut self) -> Result<()> {
        self.recorder.mark()
    }

    fn rewind(&mut self) -> Result<()> {
        self.recorder.rewind()
    }
}

impl Writer for PlainWriter {
    fn restart(&mut self) {
        self.recorder.model.restart(self.recorder.model.window_bytes);
        self.storage = StoragePolicy::default();
    }

    fn shrink(&mut self) {
        self.recorder.shrink();
        memory::trim(&mut self.recorder.model.table);
        self.tables = PriceTables::default();
    }

    fn start_block(&mut self, text: Text<'_>, start: Position, may_be_stored: bool) -> Result<()> {
        self.recorder.start_block(may_be_stored)?;
        let Recorder { model, symbols, .. } = &mut self.recorder;
        model.prepare()?;
        let profile = survey::profile(&text.bytes[text.index(start)..], start, model.stride());
        model.start_block(symbols, profile);
        Ok(())
    }

    fn end_block(&mut self, text: Text<'_>, start: Position) -> Result<Option<Form>> {
        let block = &text.bytes[text.index(start)..];
        let form = self.recorder.end_block(block.len())?;
        Ok(form.filter(|_| !self.storage.stores(block, text.end(), self.recorder.payload().len())))
    }

    fn payload(&self) -> &[u8] {
        self.recorder.payload()
    }

    fn forget_block(&mut self) -> Result<()> {
        self.recorder.forget_block()
    }
}

struct WritePhrases<'a, const RICH: bool> {
    model: &'a mut Model,
    symbols: &'a mut SymbolBuffer,
    start: Position,
    text: Text<'a>,
    phrases: &'a [Phrase],
}

impl<const RICH: bool> Kernel for WritePhrases<'_, RICH> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { model, symbols, start, text, phrases } = self;
        let (mut at, mut state) = (text.index(start), model.state);
        let mut fields = model.fields::<_, _, RICH>(simd, symbols);
        let context_at = |at: usize| ByteContext::new(text.bytes, at, text.start as usize);
        for &Phrase { length, distance } in phrases {
            let end = at + length as usize;
            if distance == 0 {
                for at in at..end {
                    let match_byte = text.bytes.get(at.wrapping_sub(state.reps.0[0] as usize)).copied().unwrap_or(0);
                    let context = context_at(at);
                    fields.token(context, state.kinds, Token::LITERAL);
                    fields.literal(fields.rows.of(context), state.kinds, match_byte, text.bytes[at]);
                    state.kinds = state.kinds.then(Kind::Literal);
                }
            } else if length == 1 {
                debug_assert_eq!(distance, state.reps.0[0]);
                fields.token(context_at(at), state.kinds, Token::SHORT_REP);
                state.kinds = state.kinds.then(Kind::ShortRep);
            } else {
                let rep_index = state.reps.index_of(simd, distance);
                let new = DistanceSlot::of(distance).token();
                let token = core::hint::select_unpredictable(rep_index < Reps::COUNT, Token::rep(rep_index), new);
                fields.token(context_at(at), state.kinds, token);
                if rep_index == Reps::COUNT {
                    fields.distance(token, distance);
                } else {
                    fields.rep_index(token, rep_index);
                }
                fields.length(token, length);
                state = state.after(simd, Kind::of(length, rep_index), rep_index, distance);
            }
            at = end;
        }
        if at == text.bytes.len() {
            fields.token(context_at(at), state.kinds, Token::END);
        }
        model.state = state;
    }
}
