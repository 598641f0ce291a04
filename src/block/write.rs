//! From phrases to symbols. [`super::read`] is its mirror.

use crate::entropy::Steps;
use crate::error::Result;
use crate::frame::FrameHeader;
use crate::index::{Position, Text};
use crate::model::{Kind, Model, Place, Profile, Recent, Token};
use crate::parse::{Phrase, Stretch};
use crate::simd::{Kernel, Simd, dispatch};

const STEPS_PER_LITERAL: usize = 3;
const STEPS_PER_MATCH: usize = 7;

/// Codes a block's phrases in order, and teaches them to the model.
#[derive(Debug)]
pub struct PhraseWriter {
    header: FrameHeader,
    pub model: Model,
    pub steps: Steps,
    /// The first position that is not yet coded.
    pub position: Position,
}

impl PhraseWriter {
    pub fn new(header: FrameHeader) -> Self {
        Self { header, model: Model::new(header.window_bytes), steps: Steps::default(), position: 0 }
    }

    /// The most steps that a block takes.
    pub fn max_steps(header: FrameHeader) -> usize {
        STEPS_PER_LITERAL * header.block_bytes() + 2
    }

    /// Starts a block at `start`.
    pub fn start_block(&mut self, start: Position, profile: Profile) -> Result<()> {
        self.position = start;
        self.steps.clear();
        self.steps.reserve(1, 0)?;
        self.model.start_block(&mut &mut self.steps, profile);
        Ok(())
    }

    /// What is left of the block at the end of `text`, from `start` on.
    pub fn stretch<'a>(&self, text: Text<'a>, start: Position) -> Stretch<'a> {
        Stretch { text, start, window_bytes: self.header.window_bytes, trail: self.model.trail }
    }

    /// Codes `phrases`, and then the end of the block if they reach the end of `text`.
    pub fn write(&mut self, text: Text<'_>, phrases: &[Phrase]) -> Result<()> {
        let steps = |phrase: &Phrase| {
            let as_literals = STEPS_PER_LITERAL * phrase.length as usize;
            if phrase.distance == 0 { as_literals } else { as_literals.min(STEPS_PER_MATCH) }
        };
        self.steps.reserve(phrases.iter().map(steps).sum::<usize>() + 1, Self::max_steps(self.header))?;
        if self.model.is_rich() {
            dispatch(WritePhrases::<true>(self, text, phrases));
        } else {
            dispatch(WritePhrases::<false>(self, text, phrases));
        }
        Ok(())
    }
}

struct WritePhrases<'a, const RICH: bool>(&'a mut PhraseWriter, Text<'a>, &'a [Phrase]);

impl<const RICH: bool> Kernel for WritePhrases<'_, RICH> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(writer, text, phrases) = self;
        let (mut at, mut trail) = (text.index(writer.position), writer.model.trail);
        let mut fields = writer.model.fields::<_, _, RICH>(simd, &mut writer.steps);
        let place_at = |at: usize| Place::new(text.bytes, at, text.start as usize);
        for &Phrase { length, distance } in phrases {
            let end = at + length as usize;
            if distance == 0 {
                for at in at..end {
                    let guess = text.bytes.get(at.wrapping_sub(trail.recent.0[0] as usize)).copied().unwrap_or(0);
                    let place = place_at(at);
                    fields.token(place, trail.recap, Token::LITERAL);
                    fields.literal(place, trail.recap, guess, text.bytes[at]);
                    trail.recap = trail.recap.then(Kind::Literal);
                }
            } else if length == 1 {
                debug_assert_eq!(distance, trail.recent.0[0]);
                fields.token(place_at(at), trail.recap, Token::SHORT_REPEAT);
                trail.recap = trail.recap.then(Kind::ShortRepeat);
            } else {
                let rank = trail.recent.rank(simd, distance);
                let token = Token::of_match(rank, distance);
                fields.token(place_at(at), trail.recap, token);
                if rank == Recent::COUNT {
                    fields.distance(token, distance);
                } else {
                    fields.rank(token, rank);
                }
                fields.length(token, length);
                trail = trail.after(simd, Kind::of(length, rank), rank, distance);
            }
            at = end;
        }
        if at == text.bytes.len() {
            fields.token(place_at(at), trail.recap, Token::END);
        }
        (writer.position, writer.model.trail) = (text.start + at as u64, trail);
    }
}
