//! The plain coding's reader, which turns symbols into bytes. `write.rs` is its mirror.

use core::mem;

use super::model::{Fields, Model, Profile};
use crate::budget::Budget;
use crate::coding::adaptive::{Decoder, DecoderState};
use crate::coding::{BlockError, OutputCursor, Reader, Stop};
use crate::frame::{Form, FrameHeader};
use crate::memory;
use crate::parse::{ByteContext, Kind, MIN_MATCH, Reps, State, Token};
use crate::simd::{Kernel, Simd, dispatch};

/// A phrase counts as this many bytes of the work budget, because symbols take far more time than copying.
const PHRASE_COST: usize = 8;

pub struct PlainReader {
    model: Model,
    decoder: DecoderState,
    /// The length of a match that has been decoded, but is waiting for room in the output. Its distance is rep 0.
    pending_length: usize,
}

impl PlainReader {
    pub fn new(header: FrameHeader) -> Self {
        Self { model: Model::new(header.window_bytes), decoder: DecoderState::default(), pending_length: 0 }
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
        let mut decoder = Decoder { payload, state: DecoderState::start(form, payload)? };
        self.model.prepare()?;
        self.model.start_block(&mut decoder, Profile::Rich).ok_or(BlockError::Reserved("block profile"))?;
        (self.decoder, self.pending_length) = (decoder.state, 0);
        Ok(())
    }

    fn read(&mut self, payload: &[u8], output: &mut OutputCursor<'_>, budget: &mut Budget) -> Result<Stop, BlockError> {
        let Self { model, decoder, pending_length } = self;
        if *pending_length > 0 {
            output.push_match(model.state.reps.0[0], mem::take(pending_length));
        }
        let stop = budget
            .in_steps(PHRASE_COST, |phrases| dispatch(ReadPhrases { payload, decoder, model, output, phrases }))?;
        if let Stop::NeedsRoom { bytes } = stop {
            *pending_length = bytes;
        }
        Ok(stop)
    }
}

struct ReadPhrases<'a, 'h> {
    payload: &'a [u8],
    decoder: &'a mut DecoderState,
    model: &'a mut Model,
    output: &'a mut OutputCursor<'h>,
    /// How many more phrases the work budget allows.
    phrases: &'a mut usize,
}

impl Kernel for ReadPhrases<'_, '_> {
    type Output = Result<Stop, BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        if self.model.is_rich() { self.by_form::<S, true>(simd) } else { self.by_form::<S, false>(simd) }
    }
}

impl ReadPhrases<'_, '_> {
    /// Runs a copy of the loop that is compiled for the block's entropy coder.
    #[inline(always)]
    fn by_form<S: Simd, const RICH: bool>(self, simd: S) -> Result<Stop, BlockError> {
        match self.decoder.form {
            form if const { S::COMPACT } => self.read::<S, RICH>(simd, form),
            Form::Short => simd.outline(
                #[inline(always)]
                move || self.read::<S, RICH>(simd, Form::Short),
            ),
            Form::Long => simd.outline(
                #[inline(always)]
                move || self.read::<S, RICH>(simd, Form::Long),
            ),
        }
    }

    #[inline(always)]
    fn read<S: Simd, const RICH: bool>(self, simd: S, form: Form) -> Result<Stop, BlockError> {
        let (mut state, mut decoder) = (self.model.state, Decoder { payload: self.payload, state: *self.decoder });
        decoder.state.form = form;
        let mut fields = self.model.fields::<_, _, RICH>(simd, &mut decoder);
        let (mut output, mut phrases) = (self.output.reborrow(), *self.phrases);
        // The outer loop runs once for each match, and the inner one for each single byte between two matches.
        let mut pending = None;
        let stop = 'block: loop {
            if output.at >= output.pause_at || phrases == 0 {
                break Stop::Paused;
            }
            phrases -= 1;
            let mut token =
                fields.token(if RICH { output.context() } else { output.phase_context() }, state.kinds, Token::END);
            if token < Token::END {
                output.copy(pending.take());
                let mut context = if RICH { output.context() } else { output.phase_context() };
                while token < Token::END {
                    context = context.then(read_byte(&mut fields, &mut output, &mut state, context, token)?);
                    if output.at >= output.pause_at || phrases == 0 {
                        break 'block Stop::Paused;
                    }
                    phrases -= 1;
                    token = fields.token(context, state.kinds, Token::END);
                }
            }
            if token == Token::END {
                break Stop::EndOfBlock;
            }
            // A lean match is copied as late as possible, so that fetching its source overlaps decoding the next one.
            let (from, length) = read_match(simd, &mut fields, &output, &mut state, token)?;
            if length > output.room_end - output.at {
                if length > output.block_end - output.at {
                    return Err(BlockError::TooLong);
                }
                break Stop::NeedsRoom { bytes: length };
            }
            let next = output.defer_copy(from, length);
            output.copy(if RICH { Some(next) } else { pending.replace(next) });
        };
        output.copy(pending);
        if stop == Stop::EndOfBlock {
            fields.coder.finish()?;
        }
        (*self.decoder, self.output.at) = (fields.coder.state, output.at);
        (self.model.state, *self.phrases) = (state, phrases);
        Ok(stop)
    }
}

/// Decodes a literal or a short rep, and appends its byte.
#[inline(always)]
fn read_byte<S: Simd, const RICH: bool>(
    fields: &mut Fields<'_, S, Decoder<'_>, RICH>,
    output: &mut OutputCursor<'_>,
    state: &mut State,
    context: ByteContext,
    token: Token,
) -> Result<u8, BlockError> {
    if output.at == output.block_end {
        return Err(BlockError::TooLong);
    }
    let match_byte = output.byte_at(state.reps.0[0]);
    let (byte, kind) = if token == Token::LITERAL {
        // Taking the byte from `context` would make each literal wait for the last one, even if the stride is longer.
        let row =
            if RICH { fields.rows.of(context) } else { fields.rows.of_byte(output.near(fields.rows.stride as usize)) };
        (fields.literal(row, state.kinds, match_byte, 0), Kind::Literal)
    } else {
        output.reach(state.reps.0[0]).ok_or(BlockError::TOO_FAR)?;
        (match_byte, Kind::ShortRep)
    };
    output.push(byte);
    state.kinds = state.kinds.then(kind);
    Ok(byte)
}

/// Decodes the rest of a match. Returns the index of its source, and its length.
#[inline(always)]
fn read_match<S: Simd, const RICH: bool>(
    simd: S,
    fields: &mut Fields<'_, S, Decoder<'_>, RICH>,
    output: &OutputCursor<'_>,
    state: &mut State,
    token: Token,
) -> Result<(usize, usize), BlockError> {
    let (rep_index, distance) = if token < Token::MATCH {
        let rep_index = fields.rep_index(token, 0);
        (rep_index, *state.reps.0.get(rep_index).ok_or(BlockError::NO_SUCH_REP)?)
    } else {
        (Reps::COUNT, fields.distance(token, 1))
    };
    let from = output.reach(distance).ok_or(BlockError::TOO_FAR)?;
    *state = state.after(simd, Kind::of(MIN_MATCH, rep_index), rep_index, distance);
    Ok((from, fields.length(token, MIN_MATCH) as usize))
}
