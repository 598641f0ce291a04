//! The decoder's hot loop: from symbols to bytes. [`super::write`] is its mirror.

use super::BlockError;
use super::window::{Head, Promise, Window};
use crate::entropy::Reader;
use crate::model::{Fields, Kind, MIN_MATCH, Model, Place, Profile, Recent, Token, Trail};
use crate::simd::{Kernel, Simd, dispatch};

/// What is wrong with a block.
type Fault = &'static str;

const TOO_LONG: Fault = "the block decodes to more than its frame allows";
const TOO_FAR: Fault = "a match reaches outside the window";

/// Reads a block's first symbol, and returns the place after it.
pub fn read_profile<'a, R: Reader<'a>>(
    payload: &'a [u8],
    start: R::Place,
    model: &mut Model,
) -> Result<R::Place, BlockError> {
    let mut reader = R::resume(payload, start);
    model.start_block(&mut reader, Profile::Rich).ok_or(BlockError::Reserved("block profile"))?;
    Ok(reader.place())
}

/// Decodes about `budget_bytes` more of a block, and returns whether it ended.
pub fn read_phrases<'a, R: Reader<'a>>(
    payload: &'a [u8],
    place: &'a mut R::Place,
    model: &'a mut Model,
    window: &'a mut Window,
    budget_bytes: usize,
) -> Result<bool, Fault> {
    if model.is_rich() {
        dispatch(ReadPhrases::<R, true> { payload, place, model, window, budget_bytes })
    } else {
        dispatch(ReadPhrases::<R, false> { payload, place, model, window, budget_bytes })
    }
}

struct ReadPhrases<'a, R: Reader<'a>, const RICH: bool> {
    payload: &'a [u8],
    place: &'a mut R::Place,
    model: &'a mut Model,
    window: &'a mut Window,
    budget_bytes: usize,
}

impl<'a, R: Reader<'a>, const RICH: bool> Kernel for ReadPhrases<'a, R, RICH> {
    type Output = Result<bool, Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let mut trail = self.model.trail;
        let mut fields = self.model.fields::<_, _, RICH>(simd, R::resume(self.payload, *self.place));
        let (mut head, end) = self.window.head();
        let stop = head.at.saturating_add(self.budget_bytes);
        // Bytes and matches each have a loop of their own. The last token was a match, or none, when the outer one turns.
        let mut promised = None;
        let ended = 'block: loop {
            if head.at >= stop {
                break false;
            }
            let mut token = fields.token(if RICH { head.place() } else { head.blind_place() }, trail.recap, Token::END);
            if token < Token::END {
                head.keep(promised.take());
                let mut place = head.place();
                while token < Token::END {
                    place = place.then(read_byte(&mut fields, &mut head, &mut trail, place, token)?);
                    if head.at >= stop {
                        break 'block false;
                    }
                    token = fields.token(place, trail.recap, Token::END);
                }
            }
            if token == Token::END {
                break true;
            }
            // A match is copied as late as can be, so that the wait for its source overlaps the decoding of the next.
            let next = read_match(simd, &mut fields, &mut head, &mut trail, token)?;
            head.keep(if RICH { Some(next) } else { promised.replace(next) });
        };
        head.keep(promised);
        if ended && !fields.coder.is_complete() {
            return Err("the block's payload does not end with its last phrase");
        }
        (*self.place, *end) = (fields.coder.place(), head.at);
        self.model.trail = trail;
        Ok(ended)
    }
}

#[inline(always)]
fn read_byte<'a, S: Simd, const RICH: bool>(
    fields: &mut Fields<'_, S, impl Reader<'a>, RICH>,
    head: &mut Head<'_>,
    trail: &mut Trail,
    place: Place,
    token: Token,
) -> Result<u8, Fault> {
    if head.at == head.block_end {
        return Err(TOO_LONG);
    }
    let guess = head.byte_at(trail.recent.0[0]);
    let (byte, kind) = if token == Token::LITERAL {
        (fields.literal(place, trail.recap, guess, 0), Kind::Literal)
    } else {
        head.reach(trail.recent.0[0]).ok_or(TOO_FAR)?;
        (guess, Kind::ShortRepeat)
    };
    head.push(byte);
    trail.recap = trail.recap.then(kind);
    Ok(byte)
}

#[inline(always)]
fn read_match<'a, S: Simd, const RICH: bool>(
    simd: S,
    fields: &mut Fields<'_, S, impl Reader<'a>, RICH>,
    head: &mut Head<'_>,
    trail: &mut Trail,
    token: Token,
) -> Result<Promise, Fault> {
    let (rank, distance) = if token < Token::MATCH {
        let rank = fields.rank(token, 0);
        (rank, *trail.recent.0.get(rank).ok_or("a match names a recent distance that does not exist")?)
    } else {
        (Recent::COUNT, fields.distance(token, 1))
    };
    let from = head.reach(distance).ok_or(TOO_FAR)?;
    *trail = trail.after(simd, Kind::of(MIN_MATCH, rank), rank, distance);
    let length = fields.length(token, MIN_MATCH) as usize;
    if length > head.block_end - head.at {
        return Err(TOO_LONG);
    }
    Ok(head.promise(from, length))
}
