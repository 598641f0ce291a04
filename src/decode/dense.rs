//! The decoder's hot loop for the dense coding. `encode/dense/write.rs` is its mirror.

use super::fault::BlockError::{self, Damaged};
use super::ranks::RankTable;
use super::read::{LEFT_OVER, NO_SUCH_AGE, Stint, Stop, TOO_FAR, TOO_LONG};
use super::window::{Head, Window};
use crate::error::Error;
use crate::format::dense::{
    DenseFields, DenseModel, DenseProfile, Keys, LengthKeys, Name, Opening, PhraseKeys, Rank, RankShape,
};
use crate::format::entropy::Reader;
use crate::format::frame::DenseTables;
use crate::format::model::{Kind, MIN_MATCH, Recent, State, Token};
use crate::simd::{Kernel, Simd, dispatch};

/// What decoding a dense frame keeps beside the window.
pub struct DenseReader {
    tables: DenseTables,
    pub model: DenseModel,
    ranks: RankTable,
}

impl DenseReader {
    /// Nothing is allocated yet.
    pub fn new(tables: DenseTables) -> Self {
        Self { tables, model: DenseModel::default(), ranks: RankTable::new(RankShape::new(tables.rank_log)) }
    }

    pub fn memory(tables: DenseTables) -> usize {
        DenseModel::memory(tables) + RankTable::memory(RankShape::new(tables.rank_log))
    }

    pub fn restart(&mut self) {
        self.model.restart();
        self.ranks.restart();
    }

    pub fn shrink(&mut self) {
        self.model.trim();
        // The shortest reach may be longer than the window, which then could not give the ranks back.
        if self.tables.rank_log > *DenseTables::RANK_LOGS.start() {
            self.ranks.shrink();
        }
    }

    /// Ranks the window's latest bytes. It must see each block before the next starts.
    pub fn catch_up(&mut self, window: &mut Window) -> Result<(), Error> {
        self.ranks.catch_up(&window.head().0)
    }

    /// Reads a block's opening, and returns the checkpoint after it.
    pub fn open<'a, R: Reader<'a>>(
        &mut self,
        payload: &'a [u8],
        start: R::Checkpoint,
    ) -> Result<R::Checkpoint, BlockError> {
        self.model.prepare().map_err(BlockError::Memory)?;
        let mut reader = R::resume(payload, start);
        let any = Opening { profile: DenseProfile::Rich, tally_log: 0 };
        let opening = self.model.code_opening(&mut reader, any).ok_or(BlockError::Reserved("block profile"))?;
        if opening.tally_log > self.tables.tally_log {
            return Err(Damaged("the model grows larger than its frame allows"));
        }
        self.model.open(opening).map_err(BlockError::Memory)?;
        Ok(reader.checkpoint())
    }

    /// Decodes one stint of a block.
    pub fn read<'a, R: Reader<'a>>(
        &'a mut self,
        payload: &'a [u8],
        checkpoint: &'a mut R::Checkpoint,
        window: &'a mut Window,
        stint: &'a mut Stint,
    ) -> Result<Stop, BlockError> {
        dispatch(ReadPhrases::<R> { payload, checkpoint, reader: self, window, stint })
    }
}

struct ReadPhrases<'a, R: Reader<'a>> {
    payload: &'a [u8],
    checkpoint: &'a mut R::Checkpoint,
    reader: &'a mut DenseReader,
    window: &'a mut Window,
    stint: &'a mut Stint,
}

impl<'a, R: Reader<'a>> Kernel for ReadPhrases<'a, R> {
    type Output = Result<Stop, BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let DenseReader { model, ranks, .. } = self.reader;
        let (mut state, profile) = (model.state, model.profile);
        let mut fields = DenseFields { simd, coder: R::resume(self.payload, *self.checkpoint), model };
        let (mut head, end) = self.window.head();
        let stint_end = head.at + self.stint.bytes;
        let stop = loop {
            if head.at >= stint_end || self.stint.phrases == 0 {
                break Stop::EndOfStint;
            }
            self.stint.phrases -= 1;
            let keys = PhraseKeys::new(simd, profile, &head, &state);
            if keys.last == Kind::Literal as usize {
                fields.model.prefetch(&keys.literal);
            }
            let token = fields.token(&keys, Token::END);
            if token < Token::END {
                if head.at == head.block_end {
                    return Err(Damaged(TOO_LONG));
                }
                let (byte, kind) = if token == Token::LITERAL {
                    (fields.literal(&keys, 0), Kind::Literal)
                } else {
                    head.reach(state.recent.0[0]).ok_or(Damaged(TOO_FAR))?;
                    (keys.match_byte.wrapping_add(keys.prediction), Kind::ShortRepeat)
                };
                head.push(byte);
                state.kinds = state.kinds.then(kind);
                continue;
            } else if token == Token::END {
                break Stop::EndOfBlock;
            }
            let distance = read_name(&mut fields, &head, ranks, &state, token)?;
            let from = head.reach(distance).ok_or(Damaged(TOO_FAR))?;
            let age = state.recent.age(simd, distance);
            state = state.after(simd, Kind::of(MIN_MATCH, age), age, distance);
            let keys = LengthKeys { keys: Keys::of_length(simd, profile, &head, token, distance), token };
            let length = fields.length(keys, MIN_MATCH) as usize;
            if length > head.block_end - head.at {
                return Err(Damaged(TOO_LONG));
            } else if length > head.room_end - head.at {
                break Stop::LongMatch { length };
            }
            let copy = head.defer_copy(from, length);
            head.copy(Some(copy));
        };
        if stop == Stop::EndOfBlock && !fields.coder.is_complete() {
            return Err(Damaged(LEFT_OVER));
        }
        (*self.checkpoint, *end, fields.model.state) = (fields.coder.checkpoint(), head.at, state);
        Ok(stop)
    }
}

/// The distance of the match that `token` starts.
#[inline(always)]
fn read_name<'a, S: Simd>(
    fields: &mut DenseFields<'_, S, impl Reader<'a>>,
    head: &Head<'_>,
    ranks: &mut RankTable,
    state: &State,
    token: Token,
) -> Result<u32, BlockError> {
    if token < Token::MATCH {
        let Recent(recent) = &state.recent;
        recent.get(fields.age(token, 0)).copied().ok_or(Damaged(NO_SUCH_AGE))
    } else if token < Name::FIRST_DISTANCE_GROUP {
        ranks.catch_up(head).map_err(BlockError::Memory)?;
        let context = ranks.context(head);
        let rank = fields.rank(token, Rank { value: 0, crowd: Rank::crowd_of(ranks.count(context)) });
        ranks.distance(context, rank).ok_or(Damaged("a match names a rank that does not exist"))
    } else {
        Ok(fields.distance(token, 1))
    }
}
