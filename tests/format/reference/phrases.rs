//! "Phrases": from symbols to text.

use super::coders::Coder;
use super::dense::{Reading, State, Text};
use super::dictionary::Dictionary;
use super::model::{Model, Name, Weight};
use super::{Dense, Fault, require};

#[derive(Clone, Copy)]
pub enum Phrase {
    Literal(u8),
    Copy { distance: usize, length: usize },
}

/// What carries from block to block.
#[derive(Clone)]
pub struct Phrases {
    pub text: Vec<u8>,
    pub model: Model,
    window: usize,
    pub reps: [usize; 8],
    last: usize,
    before: usize,
    stride: usize,
    pub dense: Option<State>,
    /// A dictionary's text, while it is in reach.
    shared: Vec<u8>,
}

impl Phrases {
    pub fn new(window: usize) -> Self {
        let reps = [1, 2, 3, 4, 5, 6, 7, 8];
        Self {
            text: Vec::new(),
            model: Model::default(),
            window,
            reps,
            last: 0,
            before: 0,
            stride: 1,
            dense: None,
            shared: Vec::new(),
        }
    }

    /// For a frame with these fields in its header, if it is dense.
    pub fn with_dense(self, header: Option<Dense>) -> Self {
        Self { dense: header.map(State::new), ..self }
    }

    /// For a dense frame that starts from this dictionary, if it has one.
    pub fn with_dictionary(mut self, dictionary: Option<&Dictionary>) -> Self {
        if let Some((dictionary, state)) = dictionary.zip(self.dense.as_mut()) {
            state.start_from(dictionary);
            dictionary.distributions.iter().for_each(|&(name, stored)| self.model.set(name, stored));
            self.shared = dictionary.text.clone();
        }
        self
    }

    /// Appends the text of one coded payload.
    pub fn block(&mut self, coder: &mut impl Coder, block_limit: usize) -> Result<(), Fault> {
        self.profile(coder)?;
        self.bare_block(coder, block_limit)
    }

    /// Appends the text of a payload that has no preamble.
    pub fn bare_block(&mut self, coder: &mut impl Coder, block_limit: usize) -> Result<(), Fault> {
        let start = self.text.len();
        if start >= self.window {
            self.shared.clear();
        }
        while let Some(phrase) = self.phrase(coder)? {
            match phrase {
                Phrase::Copy { distance, length } if distance > self.text.len() => {
                    let source = Text { bytes: &self.text, window: self.window, shared: &self.shared }.shared(distance);
                    let copied = source.get(..length).ok_or(Fault::Distance)?.to_vec();
                    self.text.extend(copied);
                }
                Phrase::Copy { distance, .. } if distance > self.window => return Err(Fault::Distance),
                _ => self.append(phrase),
            }
            require(self.text.len() - start <= block_limit, Fault::BytesOverLimit)?;
        }
        coder.end()
    }

    pub fn quick_block(&mut self, coder: &mut impl Coder, block_limit: usize) -> Result<(), Fault> {
        self.dense.iter_mut().for_each(State::make_quick);
        self.bare_block(coder, block_limit)
    }

    pub fn profile(&mut self, coder: &mut impl Coder) -> Result<(), Fault> {
        if let Some(mut dense) = self.dense_reading(coder) {
            return dense.preamble();
        }
        (self.model.lean, self.stride) = match self.model.one(coder, Name::Profile)? {
            0 => (false, 1),
            symbol @ 1..=4 => (true, symbol),
            _ => return Err(Fault::ReservedProfile),
        };
        Ok(())
    }

    /// Reads a token and its fields. The end of the block is `None`.
    pub fn phrase(&mut self, coder: &mut impl Coder) -> Result<Option<Phrase>, Fault> {
        if let Some(mut dense) = self.dense_reading(coder) {
            return dense.phrase();
        }
        let by_kinds = Name::Token(self.kinds(), self.text.len() % 4);
        let token = if self.model.lean {
            self.model.one(coder, by_kinds)?
        } else {
            let by_byte = Name::TokenByByte(self.follows(), self.back(1));
            self.model.two(coder, by_kinds, by_byte, Weight::Token(self.last))?
        };
        let (kind, phrase) = match token {
            0 => (0, Phrase::Literal(self.literal(coder)?)),
            1 => (1, Phrase::Copy { distance: self.reps[0], length: 1 }),
            2 => return Ok(None),
            3..=6 => {
                let rep_index = if token == 6 { 3 + self.model.one(coder, Name::RepIndex)? } else { token - 3 };
                require(rep_index < 8, Fault::RepIndex)?;
                self.reps[..=rep_index].rotate_right(1);
                (2, Phrase::Copy { distance: self.reps[0], length: self.length(coder, token)? })
            }
            _ => {
                self.reps.rotate_right(1);
                self.reps[0] = self.distance(coder, token - 7)?;
                (3, Phrase::Copy { distance: self.reps[0], length: self.length(coder, token)? })
            }
        };
        (self.before, self.last) = (self.last, kind);
        Ok(Some(phrase))
    }

    pub fn append(&mut self, phrase: Phrase) {
        match phrase {
            Phrase::Literal(byte) => self.text.push(byte),
            Phrase::Copy { distance, length } => (0..length).for_each(|_| self.text.push(self.back(distance) as u8)),
        }
    }

    fn dense_reading<'a, C>(&'a mut self, coder: &'a mut C) -> Option<Reading<'a, C>> {
        let text = Text { bytes: &self.text, window: self.window, shared: &self.shared };
        Some(Reading { coder, text, reps: &mut self.reps, model: &mut self.model, state: self.dense.as_mut()? })
    }

    fn literal(&mut self, coder: &mut impl Coder) -> Result<u8, Fault> {
        let (kinds, follows, match_byte) = (self.kinds(), self.follows(), self.back(self.reps[0]));
        let row = if self.window < 65536 { self.back(self.stride) >> 2 } else { self.back(self.stride) };
        let high =
            self.model.two(coder, Name::HighByMatchByte(follows, match_byte), Name::High(row), Weight::High(kinds))?;
        let low = if high == match_byte >> 4 {
            self.model.two(
                coder,
                Name::LowAgreeing(follows, match_byte),
                Name::Low(row, high),
                Weight::Low(kinds, 1),
            )?
        } else {
            self.model.two(
                coder,
                Name::LowDiffering(match_byte >> 4, high),
                Name::Low(row, high),
                Weight::Low(kinds, 0),
            )?
        };
        Ok((16 * high + low) as u8)
    }

    fn distance(&mut self, coder: &mut impl Coder, group: usize) -> Result<usize, Fault> {
        let slot = self.model.one(coder, Name::Slot(group))?;
        let (bits, first) = slot_range(group, slot);
        let high = first + coder.raw(bits as u32)?;
        let low = self.model.one(coder, Name::DistanceLow(if group == 0 { slot } else { 15 + group }))?;
        Ok(16 * high + low + 1)
    }

    fn length(&mut self, coder: &mut impl Coder, token: usize) -> Result<usize, Fault> {
        let s = self.model.one(coder, Name::Length(token))?;
        if s < 12 {
            return Ok(2 + s);
        }
        let t = self.model.one(coder, Name::LengthTail(token, s - 12))?;
        Ok(match s {
            12 => 14 + t,
            13 => 30 + t,
            14 => 46 + 16 * t + self.model.one(coder, Name::LengthLow(t))?,
            _ => 286 + (16 << t) + coder.raw(4 + t as u32)?,
        })
    }

    fn kinds(&self) -> usize {
        4 * self.before + self.last
    }

    fn follows(&self) -> usize {
        usize::from(self.last >= 2)
    }

    /// `text[p − distance]`, which is 0 before position 0.
    fn back(&self, distance: usize) -> usize {
        self.text.len().checked_sub(distance).map_or(0, |at| self.text[at].into())
    }
}

/// The `bits` and `first` of a distance's slot.
pub fn slot_range(group: usize, slot: usize) -> (usize, usize) {
    let (bits, leading) = match group {
        0 => (0, slot),
        1..=7 => (2 * group - 1 + slot / 8, 8 + slot % 8),
        _ => (17 + slot / 2, 2 + slot % 2),
    };
    (bits, leading << bits)
}
