//! The decoder's hot loop for the dense coding. `write.rs` is its mirror.

use super::keys::{Keys, PhraseKeys};
use super::model::{DenseFields, DenseModel, LengthKeys};
use super::name::Name;
use super::past::Past;
use super::rank::Rank;
use super::ranks::RankTable;
use super::shared::SharedRanks;
use crate::coding::BlockError::{self, Damaged};
use crate::coding::adaptive::SymbolReader;
use crate::coding::{OutputCursor, PreparedDictionary, Stop};
use crate::parse::{Kind, MIN_MATCH, Reps, State, Token};
use crate::search::shared_source;
use crate::simd::{Kernel, Simd};
use crate::text::{Position, padded};

pub struct ReadPhrases<'a, 'h, R: SymbolReader<'a>> {
    pub payload: &'a [u8],
    pub checkpoint: &'a mut R::Checkpoint,
    pub model: &'a mut DenseModel,
    pub ranks: &'a mut RankTable,
    /// Set if it is in reach.
    pub prepared: Option<&'a PreparedDictionary>,
    pub head: &'a mut OutputCursor<'h>,
    /// How many more may be read.
    pub phrases: &'a mut usize,
}

impl<'a, R: SymbolReader<'a>> Kernel for ReadPhrases<'a, '_, R> {
    type Output = Result<Stop, BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { model, ranks, prepared, .. } = self;
        let (shared, text) =
            (prepared.map(|prepared| &prepared.ranks), prepared.map_or(&[][..], |prepared| prepared.text.bytes()));
        let (mut state, profile) = (model.state, model.profile);
        let mut fields = DenseFields { simd, coder: R::resume(self.payload, *self.checkpoint), model };
        let (mut head, mut spare) = (self.head.reborrow(), [0; _]);
        let stop = loop {
            if head.at >= head.pause_at || *self.phrases == 0 {
                break Stop::Paused;
            }
            *self.phrases -= 1;
            let sight = Sight { head: &head, last: head.last(&mut spare), text };
            let keys = PhraseKeys::new(simd, profile, &sight, &state);
            if keys.last == Kind::Literal as usize {
                fields.model.prefetch(&keys.literal);
            }
            let token = fields.token(&keys, Token::END);
            if token < Token::END {
                if head.at == head.block_end {
                    return Err(BlockError::TooLong);
                }
                let (byte, kind) = if token == Token::LITERAL {
                    (fields.literal(&keys, 0), Kind::Literal)
                } else {
                    sight.reach(state.reps.0[0])?;
                    (keys.match_byte.wrapping_add(keys.prediction), Kind::ShortRep)
                };
                head.push(byte);
                state.kinds = state.kinds.then(kind);
                continue;
            } else if token == Token::END {
                break Stop::EndOfBlock;
            }
            let distance = read_name(&mut fields, &sight, ranks, shared, &state, token)?;
            let source = sight.reach(distance)?;
            let age = state.reps.index_of(simd, distance);
            state = state.after(simd, Kind::of(MIN_MATCH, age), age, distance);
            let keys = LengthKeys { keys: Keys::of_length(simd, profile, &sight, token, distance), token };
            let length = fields.length(keys, MIN_MATCH) as usize;
            if length > head.block_end - head.at {
                return Err(BlockError::TooLong);
            } else if matches!(source, CopyFrom::Shared(bytes) if length > bytes.len()) {
                return Err(Damaged("a match runs past the end of the dictionary"));
            } else if length > head.room_end - head.at {
                break Stop::NeedsRoom { bytes: length };
            }
            match source {
                CopyFrom::Own { from } => {
                    let copy = head.defer_copy(from, length);
                    head.copy(Some(copy));
                }
                CopyFrom::Shared(bytes) => head.extend(bytes, length),
            }
        };
        if stop == Stop::EndOfBlock && !fields.coder.is_complete() {
            return Err(BlockError::LEFT_OVER);
        }
        (*self.checkpoint, self.head.at, fields.model.state) = (fields.coder.checkpoint(), head.at, state);
        Ok(stop)
    }
}

/// The window up to the head, and before it the text of a dictionary that is in reach.
struct Sight<'h, 't> {
    head: &'h OutputCursor<'h>,
    last: &'h [u8; 32],
    text: &'t [u8],
}

/// Where a match copies from.
#[derive(Clone, Copy)]
enum CopyFrom<'t> {
    Own { from: usize },
    Shared(&'t [u8]),
}

impl<'t> Sight<'_, 't> {
    #[inline(always)]
    fn shared(&self, distance: u32) -> &'t [u8] {
        shared_source(self.text, self.head.position() as usize, distance)
    }

    #[inline(always)]
    fn reach(&self, distance: u32) -> Result<CopyFrom<'t>, BlockError> {
        match self.head.reach(distance) {
            Some(from) => Ok(CopyFrom::Own { from }),
            None if self.shared(distance).is_empty() => Err(BlockError::TOO_FAR),
            None => Ok(CopyFrom::Shared(self.shared(distance))),
        }
    }
}

impl Past for Sight<'_, '_> {
    #[inline(always)]
    fn position(&self) -> Position {
        self.head.position()
    }

    #[inline(always)]
    fn last(&self) -> &[u8; 32] {
        self.last
    }

    #[inline(always)]
    fn byte(&self, distance: u32) -> u8 {
        if self.head.reaches(distance) {
            self.head.byte_at(distance)
        } else {
            self.shared(distance).first().copied().unwrap_or(0)
        }
    }

    #[inline(always)]
    fn source(&self, distance: u32) -> [u8; 32] {
        if self.head.reaches(distance) { self.head.source(distance) } else { padded(self.shared(distance)) }
    }
}

/// The distance of the match that `token` starts.
#[inline(always)]
fn read_name<'a, S: Simd>(
    fields: &mut DenseFields<'_, S, impl SymbolReader<'a>>,
    &Sight { head, last, .. }: &Sight<'_, '_>,
    ranks: &mut RankTable,
    shared: Option<&SharedRanks>,
    state: &State,
    token: Token,
) -> Result<u32, BlockError> {
    if token < Token::MATCH {
        let Reps(reps) = &state.reps;
        reps.get(fields.age(token, 0)).copied().ok_or(BlockError::NO_SUCH_AGE)
    } else if token < Name::FIRST_DISTANCE_GROUP {
        ranks.catch_up(head)?;
        let &[.., earlier, later] = last;
        let context = ranks.context([earlier, later]);
        let own = ranks.count(context);
        let backs = shared.filter(|_| ranks.counts_all()).map_or(&[][..], |shared| shared.after([earlier, later]));
        let rank = fields.rank(token, Rank { value: 0, crowd: Rank::crowd_of(own + backs.len() as u32) });
        let in_dictionary = || backs.get((rank - own) as usize).map(|back| head.position() as u32 + back);
        ranks.distance(context, rank).or_else(in_dictionary).ok_or(Damaged("a match names a rank that does not exist"))
    } else {
        Ok(fields.distance(token, 1))
    }
}
