//! From phrases to symbols. `decode/read.rs` is its mirror.

use super::dense::{self, Ordinals, WriteDense};
use super::levels::Plan;
use super::model::FrameModel;
use super::parse::{Phrase, Stretch};
use super::price::Price;
use crate::error::Result;
use crate::format::entropy::Steps;
use crate::format::frame::FrameHeader;
use crate::format::model::{History, Kind, Model, Recent, Token};
use crate::simd::{Kernel, Simd, dispatch};
use crate::text::{Position, Text};

const STEPS_PER_LITERAL: usize = 3;
const STEPS_PER_MATCH: usize = 7;
const OPENING_STEPS: usize = 5;

/// Codes a block's phrases in order, and teaches them to the model.
#[derive(Debug)]
pub struct PhraseWriter {
    header: FrameHeader,
    pub model: FrameModel,
    pub ordinals: Ordinals,
    /// What the parser adds to the price of each literal in this block.
    pub literal_toll: Price,
    pub steps: Steps,
    /// The first position that is not yet coded.
    pub position: Position,
    /// Whether its blocks are bare, so that each finds the model much as the last one did.
    pub is_bare: bool,
}

impl PhraseWriter {
    pub fn new(header: FrameHeader) -> Self {
        Self {
            header,
            model: FrameModel::new(header, None),
            ordinals: Ordinals::new(header, None),
            literal_toll: Price(0),
            steps: Steps::default(),
            position: 0,
            is_bare: false,
        }
    }

    /// A writer that starts from the plan's dictionary.
    pub fn of(plan: &Plan) -> Self {
        let model = FrameModel::new(plan.header, plan.origin.clone());
        Self { model, ordinals: Ordinals::new(plan.header, plan.dictionary.clone()), ..Self::new(plan.header) }
    }

    /// The most steps that a block takes.
    pub fn max_steps(header: FrameHeader) -> usize {
        STEPS_PER_LITERAL * header.block_bytes() + OPENING_STEPS + 1
    }

    /// The heap of a [copy](Self::copy_from) that keeps the steps of `span_bytes` bytes at a time.
    pub fn trial_memory(header: FrameHeader, span_bytes: usize) -> usize {
        // Capacity doubles.
        FrameModel::memory(header) + 2 * (STEPS_PER_LITERAL * span_bytes + STEPS_PER_MATCH + 1) * Steps::BYTES_EACH
    }

    /// Goes on from where `other` stands in its block, to see what some phrases would cost there.
    pub fn copy_from(&mut self, other: &Self) -> Result<()> {
        self.model.copy_from(&other.model)?;
        (self.position, self.literal_toll) = (other.position, other.literal_toll);
        Ok(())
    }

    /// Forgets the frame, and keeps the memory.
    pub fn restart(&mut self) {
        self.model.restart(self.header);
        self.ordinals.restart();
    }

    /// Starts the block from `start` to the end of `text`. If it `may_be_stored`, the model before it is left in `saved`.
    pub fn start_block(
        &mut self,
        text: Text<'_>,
        start: Position,
        saved: &mut FrameModel,
        may_be_stored: bool,
    ) -> Result<()> {
        let mut opening = None;
        if let (Some(tables), FrameModel::Dense(scratch)) = (self.header.dense, &mut *saved) {
            let (last_steps, last_bytes) = (self.steps.len(), (start - self.ordinals.block_start.min(start)) as usize);
            self.ordinals.enter_block(text, start)?;
            let chosen = opening.insert(dense::opening(
                text,
                start,
                self.header.window_bytes,
                tables,
                scratch,
                &mut self.steps,
            )?);
            self.literal_toll =
                dense::literal_toll(chosen.profile, &text.bytes[text.index(start)..], last_steps, last_bytes);
        }
        if may_be_stored {
            saved.copy_from(&self.model)?;
        }
        self.position = start;
        self.steps.clear();
        self.steps.reserve(OPENING_STEPS, 0)?;
        match (&mut self.model, opening) {
            (FrameModel::Dense(model), Some(opening)) => {
                model.prepare()?;
                model.code_opening(&mut &mut self.steps, opening);
                model.open(opening)
            }
            (FrameModel::Plain(model), _) => {
                model.prepare()?;
                model
                    .start_block(&mut &mut self.steps, super::survey::profile(&text.bytes[text.index(start)..], start));
                Ok(())
            }
            (FrameModel::Dense(_), None) => unreachable!("one header has one coding"),
        }
    }

    /// Starts a block that is all of `text`, with no opening.
    pub fn start_bare_block(&mut self, text: Text<'_>) -> Result<()> {
        (self.position, self.is_bare) = (0, true);
        self.steps.clear();
        self.ordinals.enter_block(text, 0)
    }

    /// What is left of the block at the end of `text`, from `start` on.
    pub fn stretch<'a>(&'a self, text: Text<'a>, start: Position) -> Stretch<'a> {
        Stretch {
            text,
            start,
            window_bytes: self.header.window_bytes,
            state: self.model.state(),
            dictionary: self.ordinals.dictionary(),
        }
    }

    /// Codes `phrases`, and then the end of the block if they reach the end of `text`.
    pub fn write(&mut self, text: Text<'_>, phrases: &[Phrase]) -> Result<()> {
        let steps = |phrase: &Phrase| {
            let as_literals = STEPS_PER_LITERAL * phrase.length as usize;
            if phrase.distance == 0 { as_literals } else { as_literals.min(STEPS_PER_MATCH) }
        };
        self.steps.reserve(phrases.iter().map(steps).sum::<usize>() + 1, Self::max_steps(self.header))?;
        let (steps, start, window_bytes) = (&mut self.steps, self.position, self.header.window_bytes);
        self.position = match &mut self.model {
            FrameModel::Dense(model) => {
                dispatch(WriteDense { model, ordinals: &self.ordinals, steps, text, start, window_bytes, phrases })
            }
            FrameModel::Plain(model) if model.is_rich() => {
                dispatch(WritePhrases::<true> { model, steps, start, text, phrases })
            }
            FrameModel::Plain(model) => dispatch(WritePhrases::<false> { model, steps, start, text, phrases }),
        };
        Ok(())
    }
}

struct WritePhrases<'a, const RICH: bool> {
    model: &'a mut Model,
    steps: &'a mut Steps,
    start: Position,
    text: Text<'a>,
    phrases: &'a [Phrase],
}

impl<const RICH: bool> Kernel for WritePhrases<'_, RICH> {
    type Output = Position;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Position {
        let Self { model, steps, start, text, phrases } = self;
        let (mut at, mut state) = (text.index(start), model.state);
        let mut fields = model.fields::<_, _, RICH>(simd, steps);
        let history_at = |at: usize| History::new(text.bytes, at, text.start as usize);
        for &Phrase { length, distance } in phrases {
            let end = at + length as usize;
            if distance == 0 {
                for at in at..end {
                    let match_byte = text.bytes.get(at.wrapping_sub(state.recent.0[0] as usize)).copied().unwrap_or(0);
                    let history = history_at(at);
                    fields.token(history, state.kinds, Token::LITERAL);
                    fields.literal(history, state.kinds, match_byte, text.bytes[at]);
                    state.kinds = state.kinds.then(Kind::Literal);
                }
            } else if length == 1 {
                debug_assert_eq!(distance, state.recent.0[0]);
                fields.token(history_at(at), state.kinds, Token::SHORT_REPEAT);
                state.kinds = state.kinds.then(Kind::ShortRepeat);
            } else {
                let age = state.recent.age(simd, distance);
                let token = Token::of_match(age, distance);
                fields.token(history_at(at), state.kinds, token);
                if age == Recent::COUNT {
                    fields.distance(token, distance);
                } else {
                    fields.age(token, age);
                }
                fields.length(token, length);
                state = state.after(simd, Kind::of(length, age), age, distance);
            }
            at = end;
        }
        if at == text.bytes.len() {
            fields.token(history_at(at), state.kinds, Token::END);
        }
        model.state = state;
        text.start + at as u64
    }
}
