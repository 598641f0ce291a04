//! The dense coding's reader, which turns symbols into bytes. `write.rs` is its mirror.

use alloc::sync::Arc;
use core::mem;

use super::fields::DenseFields;
use super::keys::{Keys, PhraseKeys, TextTail};
use super::lookback::DecoderLookback;
use super::model::{DenseModel, InitialModel, Preamble};
use super::offset::{Offset, Rank};
use super::profile::DenseProfile;
use super::rank::RankShape;
use super::rank_table::RankTable;
use crate::budget::Budget;
use crate::coding::BlockError::{self, Damaged};
use crate::coding::adaptive::{Decoder, DecoderState};
use crate::coding::{OutputCursor, PreparedDictionary, Reader, Stop};
use crate::error::Result;
use crate::frame::{Form, FrameHeader, Tables};
use crate::parse::{Kind, MIN_MATCH, State, Token};
use crate::search::dictionary_source;
use crate::simd::{Kernel, Simd, dispatch};
use crate::text::Position;

/// A phrase counts as this many bytes of the work budget, because a mixed symbol takes several hundred instructions.
const PHRASE_COST: usize = 24;

pub struct DenseReader {
    header: FrameHeader,
    pub model: DenseModel,
    pub ranks: RankTable,
    prepared: Option<Arc<PreparedDictionary>>,
    decoder: DecoderState,
    /// Where the block starts. It is known from the first call to `read`.
    block_start: Option<Position>,
    /// The length of a match that has been decoded, but is waiting for room in the output. Its distance is rep 0.
    pending_length: usize,
}

impl DenseReader {
    pub fn new(header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>, initial: Option<InitialModel>) -> Self {
        Self {
            header,
            model: DenseModel::starting_from(initial),
            ranks: RankTable::new(RankShape::new(header.tables.rank_log)),
            prepared: prepared.cloned(),
            decoder: DecoderState::default(),
            block_start: None,
            pending_length: 0,
        }
    }

    /// Starts a block without reading a preamble.
    pub fn start_payload(&mut self, form: Form, payload: &[u8]) -> Result<(), BlockError> {
        (self.decoder, self.block_start, self.pending_length) = (DecoderState::start(form, payload)?, None, 0);
        Ok(())
    }
}

impl Reader for DenseReader {
    fn restart(&mut self, _: FrameHeader) {
        self.model.restart();
        self.ranks.restart();
    }

    fn shrink(&mut self) {
        self.model.trim();
        // The shortest reach of ranks may exceed the window, and the table could then not be rebuilt.
        if self.header.tables.rank_log > *Tables::RANK_LOGS.start() {
            self.ranks.shrink();
        }
    }

    fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.model.prepare().and_then(|()| self.ranks.reserve(bytes))
    }

    fn start_block(&mut self, form: Form, payload: &[u8]) -> Result<(), BlockError> {
        self.start_payload(form, payload)?;
        self.model.prepare()?;
        let mut decoder = Decoder { payload, state: self.decoder };
        let any = Preamble { profile: DenseProfile::Rich, table_log: 0 };
        let preamble = self.model.code_preamble(&mut decoder, any).ok_or(BlockError::Reserved("block profile"))?;
        self.decoder = decoder.state;
        if preamble.table_log > self.header.tables.table_log {
            return Err(Damaged("the model grows larger than its frame allows"));
        }
        Ok(self.model.apply(preamble)?)
    }

    fn read(&mut self, payload: &[u8], output: &mut OutputCursor<'_>, budget: &mut Budget) -> Result<Stop, BlockError> {
        let Self { header, model, ranks, prepared, decoder, block_start, pending_length } = self;
        let is_in_reach = *block_start.get_or_insert(output.position()) < header.window_bytes.into();
        let (prepared, distance) = (prepared.as_deref().filter(|_| is_in_reach), model.state.reps.0[0]);
        match (mem::take(pending_length), prepared) {
            (0, _) => {}
            (length, Some(prepared)) if u64::from(distance) > output.position() => {
                output.push_all(
                    &dictionary_source(prepared.text.bytes(), output.position() as usize, distance)[..length],
                );
            }
            (length, _) => output.push_match(distance, length),
        }
        let stop = budget.in_steps(PHRASE_COST, |phrases| {
            dispatch(ReadPhrases { payload, decoder, model, ranks, prepared, output, phrases })
        })?;
        if let Stop::NeedsRoom { bytes } = stop {
            *pending_length = bytes;
        }
        Ok(stop)
    }

    fn follow(&mut self, output: &OutputCursor<'_>) -> Result<()> {
        self.ranks.catch_up(output)
    }
}

struct ReadPhrases<'a, 'o> {
    payload: &'a [u8],
    decoder: &'a mut DecoderState,
    model: &'a mut DenseModel,
    ranks: &'a mut RankTable,
    /// The dictionary, if it is in reach.
    prepared: Option<&'a PreparedDictionary>,
    output: &'a mut OutputCursor<'o>,
    /// How many more phrases the work budget allows.
    phrases: &'a mut usize,
}

impl Kernel for ReadPhrases<'_, '_> {
    type Output = Result<Stop, BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        // Each profile gets its own copy of the loop, in which the numbers of contexts are constants.
        match self.model.profile {
            profile if const { S::COMPACT } => self.read(simd, profile),
            DenseProfile::Rich => simd.outline(
                #[inline(always)]
                move || self.read(simd, DenseProfile::Rich),
            ),
            DenseProfile::Lean => simd.outline(
                #[inline(always)]
                move || self.read(simd, DenseProfile::Lean),
            ),
            DenseProfile::Quick => simd.outline(
                #[inline(always)]
                move || self.read(simd, DenseProfile::Quick),
            ),
            DenseProfile::Samples(samples) => simd.outline(
                #[inline(always)]
                move || self.read(simd, DenseProfile::Samples(samples)),
            ),
        }
    }
}

impl ReadPhrases<'_, '_> {
    #[inline(always)]
    fn read<S: Simd>(self, simd: S, profile: DenseProfile) -> Result<Stop, BlockError> {
        let Self { payload, model, ranks, prepared, .. } = self;
        let dictionary = prepared.map_or(&[][..], |prepared| prepared.text.bytes());
        let (mut state, mut phrases) = (model.state, *self.phrases);
        let coder = &mut Decoder { payload, state: *self.decoder };
        let mut fields = DenseFields { simd, coder, model, inline: !matches!(profile, DenseProfile::Rich) };
        let (mut output, mut spare) = (self.output.reborrow(), [0; _]);
        let mut tail = TextTail::of(simd, output.last(&mut spare));
        // The inner loop runs once for each literal, and the outer one for each other phrase.
        let stop = 'block: loop {
            let text = DecoderLookback { output: &output, last: output.last(&mut spare), dictionary };
            let mut keys = PhraseKeys::new(simd, profile, &text, tail, &state);
            if matches!(profile, DenseProfile::Lean) {
                // Entering the last match's positions misses the cache, and so does the next token. Let the two overlap.
                fields.model.histograms.prefetch(&keys.token, 0);
                ranks.catch_up(&output)?;
            }
            let token = loop {
                if output.at >= output.pause_at || phrases == 0 {
                    break 'block Stop::Paused;
                }
                phrases -= 1;
                let token = fields.token(&keys, Token::END);
                if token < Token::END && output.at == output.block_end {
                    return Err(BlockError::TooLong);
                } else if token != Token::LITERAL {
                    break token;
                }
                let (byte, pending) = fields.literal(&keys, 0);
                output.push(byte);
                (tail, state.kinds) = (tail.then_byte(byte), state.kinds.then(Kind::Literal));
                let text = DecoderLookback { output: &output, last: output.last(&mut spare), dictionary };
                keys = PhraseKeys::new(simd, profile, &text, tail, &state);
                fields.model.histograms.prefetch(&keys.token, 1);
                fields.model.histograms.prefetch(&keys.literal, 0);
                fields.finish_literal(pending);
            };
            if token == Token::SHORT_REP {
                Source::find(&output, dictionary, state.reps.0[0])?;
                let byte = keys.match_byte.wrapping_add(keys.prediction);
                output.push(byte);
                (tail, state.kinds) = (tail.then_byte(byte), state.kinds.then(Kind::ShortRep));
                continue;
            } else if token == Token::END {
                fields.coder.finish()?;
                break Stop::EndOfBlock;
            }

            let distance = read_offset(&mut fields, &output, tail.context(), ranks, prepared, &state, token)?;
            let source = Source::find(&output, dictionary, distance)?;
            let rep_index = state.reps.index_of(simd, distance);
            state = state.after(simd, Kind::of(MIN_MATCH, rep_index), rep_index, distance);
            let text = DecoderLookback { output: &output, last: output.last(&mut spare), dictionary };
            let length = fields.length(Keys::of_length(simd, profile, &text, token, distance), MIN_MATCH) as usize;
            if length > output.block_end - output.at {
                return Err(BlockError::TooLong);
            } else if matches!(source, Source::Dictionary(bytes) if length > bytes.len()) {
                return Err(Damaged("a match runs past the end of the dictionary"));
            } else if length > output.room_end - output.at {
                break Stop::NeedsRoom { bytes: length };
            }
            let end = match source {
                Source::Window { from } => {
                    let copy = output.defer_copy(from, length);
                    output.copy(Some(copy));
                    output.source_end(copy)
                }
                Source::Dictionary(bytes) => {
                    output.extend(bytes, length);
                    bytes[..length].last_chunk()
                }
            };
            tail = tail.then_match(TextTail::of(simd, end.unwrap_or_else(|| output.last(&mut spare))), length);
        };
        (*self.decoder, self.output.at) = (fields.coder.state, output.at);
        (fields.model.state, *self.phrases) = (state, phrases);
        Ok(stop)
    }
}

/// Where a match copies from.
#[derive(Clone, Copy)]
enum Source<'a> {
    Window { from: usize },
    Dictionary(&'a [u8]),
}

impl<'a> Source<'a> {
    #[inline(always)]
    fn find(output: &OutputCursor<'_>, dictionary: &'a [u8], distance: u32) -> Result<Self, BlockError> {
        if let Some(from) = output.reach(distance) {
            return Ok(Self::Window { from });
        }
        match dictionary_source(dictionary, output.position() as usize, distance) {
            [] => Err(BlockError::TOO_FAR),
            bytes => Ok(Self::Dictionary(bytes)),
        }
    }
}

/// Decodes the offset of the match that `token` starts, and returns its distance. The bytes `before` precede the match.
#[inline(always)]
fn read_offset<S: Simd>(
    fields: &mut DenseFields<'_, S, Decoder<'_>>,
    output: &OutputCursor<'_>,
    before: [u8; 2],
    ranks: &mut RankTable,
    prepared: Option<&PreparedDictionary>,
    state: &State,
    token: Token,
) -> Result<u32, BlockError> {
    if token < Token::MATCH {
        state.reps.0.get(fields.rep_index(token, 0)).copied().ok_or(BlockError::NO_SUCH_REP)
    } else if token < Offset::FIRST_DISTANCE_GROUP {
        let context = ranks.expect(before);
        ranks.catch_up(output)?;
        let own = ranks.count(context);
        // A dictionary's positions rank after the frame's own.
        let shared = prepared.filter(|_| ranks.has_all()).map_or(&[][..], |prepared| prepared.ranks.after(before));
        let rank = fields.rank(token, Rank::new(0, own + shared.len() as u32));
        let in_dictionary = || shared.get((rank - own) as usize).map(|back| output.position() as u32 + back);
        ranks.distance(context, rank).or_else(in_dictionary).ok_or(Damaged("a match names a rank that does not exist"))
    } else {
        Ok(fields.distance(token, 1))
    }
}
