//! The decoder's hot loop: from symbols to bytes. `write.rs` is its mirror.

use core::mem;

use super::model::{Fields, Model, Profile};
use crate::budget::Budget;
use crate::coding::adaptive::{PayloadCursor, SymbolReader, interleaved, serial};
use crate::coding::{BlockError, OutputCursor, Reader, Stop};
use crate::frame::{Form, FrameHeader};
use crate::memory;
use crate::parse::{ByteContext, Kind, MIN_MATCH, Reps, State, Token};
use crate::simd::{Kernel, Simd, dispatch};

/// A phrase is charged as this many bytes: time goes into symbols, far more than into copying.
const PHRASE_COST: usize = 8;

pub struct PlainReader {
    model: Model,
    cursor: PayloadCursor,
    /// The length of a match at the latest distance that is read, and waits for room.
    owed: usize,
}

impl PlainReader {
    pub fn new(header: FrameHeader) -> Self {
        Self { model: Model::new(header.window_bytes), cursor: PayloadCursor::default(), owed: 0 }
    }
}

impl Reader for PlainReader {
    fn restart(&mut self, header: FrameHeader) {
        self.model.restart(header.window_bytes);
    }

    fn shrink(&mut self) {
        memory::trim(&mut self.model.table);
    }

    fn start_block(&mut self, form: Form, payload: &[u8]) -> Result<(), BlockError> {
        (self.cursor, self.owed) = (PayloadCursor::start(form, payload)?, 0);
        self.model.prepare()?;
        match &mut self.cursor {
            PayloadCursor::Serial(checkpoint) => {
                read_profile::<serial::Decoder<'_>>(payload, checkpoint, &mut self.model)
            }
            PayloadCursor::Interleaved(checkpoint) => {
                read_profile::<interleaved::Decoder<'_>>(payload, checkpoint, &mut self.model)
            }
        }
    }

    fn read(&mut self, payload: &[u8], head: &mut OutputCursor<'_>, budget: &mut Budget) -> Result<Stop, BlockError> {
        let Self { model, cursor, owed } = self;
        if *owed > 0 {
            head.push_match(model.state.reps.0[0], mem::take(owed));
        }
        let stop = budget.in_steps(PHRASE_COST, |phrases| match cursor {
            PayloadCursor::Serial(checkpoint) => {
                read_phrases::<serial::Decoder<'_>>(payload, checkpoint, model, head, phrases)
            }
            PayloadCursor::Interleaved(checkpoint) => {
                read_phrases::<interleaved::Decoder<'_>>(payload, checkpoint, model, head, phrases)
            }
        })?;
        if let Stop::NeedsRoom { bytes } = stop {
            *owed = bytes;
        }
        Ok(stop)
    }
}

fn read_profile<'a, R: SymbolReader<'a>>(
    payload: &'a [u8],
    checkpoint: &mut R::Checkpoint,
    model: &mut Model,
) -> Result<(), BlockError> {
    let mut reader = R::resume(payload, *checkpoint);
    model.start_block(&mut reader, Profile::Rich).ok_or(BlockError::Reserved("block profile"))?;
    *checkpoint = reader.checkpoint();
    Ok(())
}

fn read_phrases<'a, R: SymbolReader<'a>>(
    payload: &'a [u8],
    checkpoint: &'a mut R::Checkpoint,
    model: &'a mut Model,
    head: &'a mut OutputCursor<'_>,
    phrases: &'a mut usize,
) -> Result<Stop, BlockError> {
    match model.is_rich() {
        true => dispatch(ReadPhrases::<R, true> { payload, checkpoint, model, head, phrases }),
        false => dispatch(ReadPhrases::<R, false> { payload, checkpoint, model, head, phrases }),
    }
}

struct ReadPhrases<'a, 'h, R: SymbolReader<'a>, const RICH: bool> {
    payload: &'a [u8],
    checkpoint: &'a mut R::Checkpoint,
    model: &'a mut Model,
    head: &'a mut OutputCursor<'h>,
    /// How many more may be read.
    phrases: &'a mut usize,
}

impl<'a, R: SymbolReader<'a>, const RICH: bool> Kernel for ReadPhrases<'a, '_, R, RICH> {
    type Output = Result<Stop, BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let mut state = self.model.state;
        let mut fields = self.model.fields::<_, _, RICH>(simd, R::resume(self.payload, *self.checkpoint));
        let (mut head, mut phrases) = (self.head.reborrow(), *self.phrases);
        // Bytes and matches each have a loop of their own. The last token was a match, or none, when the outer one turns.
        let mut pending = None;
        let stop = 'block: loop {
            if head.at >= head.pause_at || phrases == 0 {
                break Stop::Paused;
            }
            phrases -= 1;
            let mut token =
                fields.token(if RICH { head.history() } else { head.blind_history() }, state.kinds, Token::END);
            if token < Token::END {
                head.copy(pending.take());
                let mut history = head.history();
                while token < Token::END {
                    history = history.then(read_byte(&mut fields, &mut head, &mut state, history, token)?);
                    if head.at >= head.pause_at || phrases == 0 {
                        break 'block Stop::Paused;
                    }
                    phrases -= 1;
                    token = fields.token(history, state.kinds, Token::END);
                }
            }
            if token == Token::END {
                break Stop::EndOfBlock;
            }
            // A match is copied as late as can be, so that the wait for its source overlaps the decoding of the next.
            let (from, length) = read_match(simd, &mut fields, &head, &mut state, token)?;
            if length > head.room_end - head.at {
                if length > head.block_end - head.at {
                    return Err(BlockError::TooLong);
                }
                break Stop::NeedsRoom { bytes: length };
            }
            let next = head.defer_copy(from, length);
            head.copy(if RICH { Some(next) } else { pending.replace(next) });
        };
        head.copy(pending);
        if stop == Stop::EndOfBlock && !fields.coder.is_complete() {
            return Err(BlockError::LEFT_OVER);
        }
        (*self.checkpoint, self.head.at) = (fields.coder.checkpoint(), head.at);
        (self.model.state, *self.phrases) = (state, phrases);
        Ok(stop)
    }
}

#[inline(always)]
fn read_byte<'a, S: Simd, const RICH: bool>(
    fields: &mut Fields<'_, S, impl SymbolReader<'a>, RICH>,
    head: &mut OutputCursor<'_>,
    state: &mut State,
    history: ByteContext,
    token: Token,
) -> Result<u8, BlockError> {
    if head.at == head.block_end {
        return Err(BlockError::TooLong);
    }
    let match_byte = head.byte_at(state.reps.0[0]);
    let (byte, kind) = if token == Token::LITERAL {
        (fields.literal(history, state.kinds, match_byte, 0), Kind::Literal)
    } else {
        head.reach(state.reps.0[0]).ok_or(BlockError::TOO_FAR)?;
        (match_byte, Kind::ShortRep)
    };
    head.push(byte);
    state.kinds = state.kinds.then(kind);
    Ok(byte)
}

/// The index of a match's source, and its length.
#[inline(always)]
fn read_match<'a, S: Simd, const RICH: bool>(
    simd: S,
    fields: &mut Fields<'_, S, impl SymbolReader<'a>, RICH>,
    head: &OutputCursor<'_>,
    state: &mut State,
    token: Token,
) -> Result<(usize, usize), BlockError> {
    let (age, distance) = if token < Token::MATCH {
        let age = fields.age(token, 0);
        (age, *state.reps.0.get(age).ok_or(BlockError::NO_SUCH_AGE)?)
    } else {
        (Reps::COUNT, fields.distance(token, 1))
    };
    let from = head.reach(distance).ok_or(BlockError::TOO_FAR)?;
    *state = state.after(simd, Kind::of(MIN_MATCH, age), age, distance);
    Ok((from, fields.length(token, MIN_MATCH) as usize))
}
