//! The decoder's hot loop: from symbols to bytes. `encode/write.rs` is its mirror.

use super::fault::BlockError;
use super::window::{Head, Window};
use crate::format::entropy::Reader;
use crate::format::model::{Fields, History, Kind, MIN_MATCH, Model, Profile, Recent, State, Token};
use crate::simd::{Kernel, Simd, dispatch};

/// What is wrong with a block.
type Fault = &'static str;

pub const TOO_LONG: Fault = "the block decodes to more than its frame allows";
pub const NO_SUCH_AGE: Fault = "a match names a recent distance that does not exist";
pub const LEFT_OVER: Fault = "the block's payload does not end with its last phrase";
pub const TOO_FAR: Fault = "a match reaches outside the window";

/// How far one call may go. It stops at whichever it reaches first.
#[derive(Clone, Copy)]
pub struct Stint {
    /// The window has room for these, or for the rest of the largest block.
    pub bytes: usize,
    /// Counted down.
    pub phrases: usize,
}

/// Why a call stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    EndOfBlock,
    EndOfStint,
    /// A match at the latest distance is read but not copied, since the window has no room for it yet.
    LongMatch {
        length: usize,
    },
}

/// Reads a block's first symbol, and returns the checkpoint after it.
pub fn read_profile<'a, R: Reader<'a>>(
    payload: &'a [u8],
    start: R::Checkpoint,
    model: &mut Model,
) -> Result<R::Checkpoint, BlockError> {
    let mut reader = R::resume(payload, start);
    model.start_block(&mut reader, Profile::Rich).ok_or(BlockError::Reserved("block profile"))?;
    Ok(reader.checkpoint())
}

/// Decodes more of a block.
pub fn read_phrases<'a, R: Reader<'a>>(
    payload: &'a [u8],
    checkpoint: &'a mut R::Checkpoint,
    model: &'a mut Model,
    window: &'a mut Window,
    stint: &'a mut Stint,
) -> Result<Stop, Fault> {
    if model.is_rich() {
        dispatch(ReadPhrases::<R, true> { payload, checkpoint, model, window, stint })
    } else {
        dispatch(ReadPhrases::<R, false> { payload, checkpoint, model, window, stint })
    }
}

struct ReadPhrases<'a, R: Reader<'a>, const RICH: bool> {
    payload: &'a [u8],
    checkpoint: &'a mut R::Checkpoint,
    model: &'a mut Model,
    window: &'a mut Window,
    stint: &'a mut Stint,
}

impl<'a, R: Reader<'a>, const RICH: bool> Kernel for ReadPhrases<'a, R, RICH> {
    type Output = Result<Stop, Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let mut state = self.model.state;
        let mut fields = self.model.fields::<_, _, RICH>(simd, R::resume(self.payload, *self.checkpoint));
        let (mut head, end) = self.window.head();
        let (stint_end, mut phrases) = (head.at + self.stint.bytes, self.stint.phrases);
        // Bytes and matches each have a loop of their own. The last token was a match, or none, when the outer one turns.
        let mut pending = None;
        let stop = 'block: loop {
            if head.at >= stint_end || phrases == 0 {
                break Stop::EndOfStint;
            }
            phrases -= 1;
            let mut token =
                fields.token(if RICH { head.history() } else { head.blind_history() }, state.kinds, Token::END);
            if token < Token::END {
                head.copy(pending.take());
                let mut history = head.history();
                while token < Token::END {
                    history = history.then(read_byte(&mut fields, &mut head, &mut state, history, token)?);
                    if head.at >= stint_end || phrases == 0 {
                        break 'block Stop::EndOfStint;
                    }
                    phrases -= 1;
                    token = fields.token(history, state.kinds, Token::END);
                }
            }
            if token == Token::END {
                break Stop::EndOfBlock;
            }
            // A match is copied as late as can be, so that the wait for its source overlaps the decoding of the next.
            let Source { from, length } = read_match(simd, &mut fields, &head, &mut state, token)?;
            if length > head.room_end - head.at {
                if length > head.block_end - head.at {
                    return Err(TOO_LONG);
                }
                break Stop::LongMatch { length };
            }
            let next = head.defer_copy(from, length);
            head.copy(if RICH { Some(next) } else { pending.replace(next) });
        };
        head.copy(pending);
        if stop == Stop::EndOfBlock && !fields.coder.is_complete() {
            return Err(LEFT_OVER);
        }
        (*self.checkpoint, *end) = (fields.coder.checkpoint(), head.at);
        (self.model.state, self.stint.phrases) = (state, phrases);
        Ok(stop)
    }
}

#[inline(always)]
fn read_byte<'a, S: Simd, const RICH: bool>(
    fields: &mut Fields<'_, S, impl Reader<'a>, RICH>,
    head: &mut Head<'_>,
    state: &mut State,
    history: History,
    token: Token,
) -> Result<u8, Fault> {
    if head.at == head.block_end {
        return Err(TOO_LONG);
    }
    let match_byte = head.byte_at(state.recent.0[0]);
    let (byte, kind) = if token == Token::LITERAL {
        (fields.literal(history, state.kinds, match_byte, 0), Kind::Literal)
    } else {
        head.reach(state.recent.0[0]).ok_or(TOO_FAR)?;
        (match_byte, Kind::ShortRepeat)
    };
    head.push(byte);
    state.kinds = state.kinds.then(kind);
    Ok(byte)
}

/// Where in the ring a match's bytes are.
struct Source {
    from: usize,
    length: usize,
}

#[inline(always)]
fn read_match<'a, S: Simd, const RICH: bool>(
    simd: S,
    fields: &mut Fields<'_, S, impl Reader<'a>, RICH>,
    head: &Head<'_>,
    state: &mut State,
    token: Token,
) -> Result<Source, Fault> {
    let (age, distance) = if token < Token::MATCH {
        let age = fields.age(token, 0);
        (age, *state.recent.0.get(age).ok_or(NO_SUCH_AGE)?)
    } else {
        (Recent::COUNT, fields.distance(token, 1))
    };
    let from = head.reach(distance).ok_or(TOO_FAR)?;
    *state = state.after(simd, Kind::of(MIN_MATCH, age), age, distance);
    Ok(Source { from, length: fields.length(token, MIN_MATCH) as usize })
}
