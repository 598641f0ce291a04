//! The decoder's hot loop for the dense coding. `encode/dense/write.rs` is its mirror.

use super::fault::BlockError::{self, Damaged};
use super::ranks::RankTable;
use super::read::{LEFT_OVER, NO_SUCH_AGE, Stint, Stop, TOO_FAR, TOO_LONG};
use super::window::{Head, Window};
use crate::dictionary::Dictionary;
use crate::error::Error;
use crate::format::dense::{
    DenseFields, DenseModel, DenseProfile, Keys, LengthKeys, Name, Opening, Origin, Past, PhraseKeys, Rank, RankShape,
    SharedText, padded_source, shared_source,
};
use crate::format::entropy::Reader;
use crate::format::frame::DenseTables;
use crate::format::model::{Kind, MIN_MATCH, Recent, State, Token};
use crate::simd::{Kernel, Simd, dispatch};
use crate::text::Position;

/// What decoding a dense frame keeps beside the window.
pub struct DenseReader {
    tables: DenseTables,
    pub model: DenseModel,
    ranks: RankTable,
    dictionary: Option<Dictionary>,
    window_bytes: u32,
}

impl DenseReader {
    /// Nothing is allocated yet.
    pub fn new(
        window_bytes: u32,
        tables: DenseTables,
        dictionary: Option<&Dictionary>,
        origin: Option<Origin>,
    ) -> Self {
        let (model, ranks) = (DenseModel::starting_from(origin), RankTable::new(RankShape::new(tables.rank_log)));
        Self { tables, model, ranks, dictionary: dictionary.cloned(), window_bytes }
    }

    pub fn memory(tables: DenseTables) -> usize {
        DenseModel::memory(tables) + RankTable::memory(RankShape::new(tables.rank_log))
    }

    pub fn restart(&mut self) {
        self.model.restart();
        self.ranks.restart();
    }

    /// Forgets the ranks of a bare block, quickly if it is given the `whole` of it.
    pub fn forget(&mut self, whole: Option<&[u8]>) {
        match whole {
            Some(bytes) => self.ranks.forget(bytes),
            None => self.ranks.restart(),
        }
    }

    /// Appends the latest match, which a stint had no room for and the block now has.
    pub fn push_match(&self, window: &mut Window, length: usize) {
        let (distance, position) = (self.model.state.recent.0[0], window.head().0.position());
        match self.dictionary.as_ref().filter(|_| u64::from(distance) > position) {
            Some(dictionary) => window.push(&shared_source(dictionary.text(), position as usize, distance)[..length]),
            None => window.push_match(distance, length),
        }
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
        let DenseReader { model, ranks, dictionary, window_bytes, .. } = self.reader;
        let dictionary = dictionary.as_ref().filter(|_| self.window.block_position() < (*window_bytes).into());
        let (shared, text) = (dictionary.map(Dictionary::shared_text), dictionary.map_or(&[][..], Dictionary::text));
        let (mut state, profile) = (model.state, model.profile);
        let mut fields = DenseFields { simd, coder: R::resume(self.payload, *self.checkpoint), model };
        let (mut head, end) = self.window.head();
        let stint_end = head.at + self.stint.bytes;
        let stop = loop {
            if head.at >= stint_end || self.stint.phrases == 0 {
                break Stop::EndOfStint;
            }
            self.stint.phrases -= 1;
            let keys = PhraseKeys::new(simd, profile, &Sight { head: &head, text }, &state);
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
                    Sight { head: &head, text }.reach(state.recent.0[0])?;
                    (keys.match_byte.wrapping_add(keys.prediction), Kind::ShortRepeat)
                };
                head.push(byte);
                state.kinds = state.kinds.then(kind);
                continue;
            } else if token == Token::END {
                break Stop::EndOfBlock;
            }
            let distance = read_name(&mut fields, &head, ranks, shared, &state, token)?;
            let sight = Sight { head: &head, text };
            let source = sight.reach(distance)?;
            let age = state.recent.age(simd, distance);
            state = state.after(simd, Kind::of(MIN_MATCH, age), age, distance);
            let keys = LengthKeys { keys: Keys::of_length(simd, profile, &sight, token, distance), token };
            let length = fields.length(keys, MIN_MATCH) as usize;
            if length > head.block_end - head.at {
                return Err(Damaged(TOO_LONG));
            } else if matches!(source, Source::Shared(bytes) if length > bytes.len()) {
                return Err(Damaged("a match runs past the end of the dictionary"));
            } else if length > head.room_end - head.at {
                break Stop::LongMatch { length };
            }
            match source {
                Source::Own { from } => {
                    let copy = head.defer_copy(from, length);
                    head.copy(Some(copy));
                }
                Source::Shared(bytes) => head.extend(bytes, length),
            }
        };
        if stop == Stop::EndOfBlock && !fields.coder.is_complete() {
            return Err(Damaged(LEFT_OVER));
        }
        (*self.checkpoint, *end, fields.model.state) = (fields.coder.checkpoint(), head.at, state);
        Ok(stop)
    }
}

/// The window up to the head, and before it the text of a dictionary that is in reach.
struct Sight<'h, 't> {
    head: &'h Head<'h>,
    text: &'t [u8],
}

/// Where a match copies from.
#[derive(Clone, Copy)]
enum Source<'t> {
    Own { from: usize },
    Shared(&'t [u8]),
}

impl<'t> Sight<'_, 't> {
    #[inline(always)]
    fn shared(&self, distance: u32) -> &'t [u8] {
        shared_source(self.text, self.head.position() as usize, distance)
    }

    #[inline(always)]
    fn reach(&self, distance: u32) -> Result<Source<'t>, BlockError> {
        match self.head.reach(distance) {
            Some(from) => Ok(Source::Own { from }),
            None if self.shared(distance).is_empty() => Err(Damaged(TOO_FAR)),
            None => Ok(Source::Shared(self.shared(distance))),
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
        self.head.last()
    }

    #[inline(always)]
    fn byte(&self, distance: u32) -> u8 {
        if self.head.reaches(distance) {
            self.head.byte(distance)
        } else {
            self.shared(distance).first().copied().unwrap_or(0)
        }
    }

    #[inline(always)]
    fn source(&self, distance: u32) -> [u8; 32] {
        if self.head.reaches(distance) { self.head.source(distance) } else { padded_source(self.shared(distance)) }
    }
}

/// The distance of the match that `token` starts.
#[inline(always)]
fn read_name<'a, S: Simd>(
    fields: &mut DenseFields<'_, S, impl Reader<'a>>,
    head: &Head<'_>,
    ranks: &mut RankTable,
    shared: Option<&SharedText>,
    state: &State,
    token: Token,
) -> Result<u32, BlockError> {
    if token < Token::MATCH {
        let Recent(recent) = &state.recent;
        recent.get(fields.age(token, 0)).copied().ok_or(Damaged(NO_SUCH_AGE))
    } else if token < Name::FIRST_DISTANCE_GROUP {
        ranks.catch_up(head).map_err(BlockError::Memory)?;
        let context = ranks.context(head);
        let (own, &[.., earlier, later]) = (ranks.count(context), head.last());
        let backs = shared.filter(|_| ranks.counts_all()).map_or(&[][..], |shared| shared.after([earlier, later]));
        let rank = fields.rank(token, Rank { value: 0, crowd: Rank::crowd_of(own + backs.len() as u32) });
        let in_dictionary = || backs.get((rank - own) as usize).map(|back| head.position() as u32 + back);
        ranks.distance(context, rank).or_else(in_dictionary).ok_or(Damaged("a match names a rank that does not exist"))
    } else {
        Ok(fields.distance(token, 1))
    }
}
