//! A symbol-level encoder, which writes whatever it is told to.
//!
//! A script lists a block's symbols and raw fields. The reference decoder reads them from the list instead of from a
//! payload, and the intervals that it takes out on the way are all that a coder needs.

use crate::reference::Fault;
use crate::reference::coders::Coder;
use crate::reference::dense::slot;
use crate::reference::phrases::{Phrases, slot_range};

pub const RICH: usize = 0;

#[derive(Clone, Default)]
pub struct Script(Vec<usize>);

impl Script {
    pub fn new(profile: usize) -> Self {
        Self(vec![profile])
    }

    /// Opens a dense block of samples, with `strides` in a row.
    pub fn samples(predictor: usize, stride: usize, strides: usize) -> Self {
        Self(vec![2 + predictor, stride - 1, strides - 2])
    }

    /// Makes a dense block grow the table first.
    pub fn growing(self, rise: usize) -> Self {
        Self(vec![15, rise - 1]).join(self)
    }

    pub fn join(self, more: Self) -> Self {
        self.then(&more.0)
    }

    pub fn literals(self, bytes: &[u8]) -> Self {
        bytes.iter().fold(self, |script, &byte| script.then(&[0, usize::from(byte >> 4), usize::from(byte & 15)]))
    }

    /// One byte from the latest rep.
    pub fn one_byte(self) -> Self {
        self.then(&[1])
    }

    pub fn rep_match(self, rep_index: usize, length: usize) -> Self {
        if rep_index < 3 { self.then(&[3 + rep_index]) } else { self.then(&[6, rep_index - 3]) }.length(length)
    }

    pub fn new_match(self, distance: usize, length: usize) -> Self {
        let (high, low) = ((distance - 1) / 16, (distance - 1) % 16);
        let first = |index: usize| slot_range(index / 16, index % 16).1;
        let index = (0..9 * 16).rfind(|&index| first(index) <= high).unwrap();
        self.then(&[7 + index / 16, index % 16, high - first(index), low]).length(length)
    }

    pub fn ranked_match(self, rank: usize, length: usize) -> Self {
        if rank < 2 { self.then(&[7 + rank]) } else { self.slot(9, rank - 2) }.length(length)
    }

    /// A dense block's match at a distance.
    pub fn distant_match(self, distance: u64, length: usize) -> Self {
        self.slot(12, ((distance - 1) / 16) as usize).then(&[((distance - 1) % 16) as usize]).length(length)
    }

    fn slot(self, first_token: usize, number: usize) -> Self {
        let first = |index: usize| slot(index / 16, index % 16).1;
        let index = (0..4 * 16).rfind(|&index| first(index) <= number).unwrap();
        self.then(&[first_token + index / 16, index % 16, number - first(index)])
    }

    fn length(self, length: usize) -> Self {
        match length {
            ..14 => self.then(&[length - 2]),
            14..30 => self.then(&[12, length - 14]),
            30..46 => self.then(&[13, length - 30]),
            46..302 => self.then(&[14, (length - 46) / 16, (length - 46) % 16]),
            302.. => {
                let t = (length - 286).ilog2() as usize - 4;
                self.then(&[15, t, length - 286 - (16 << t)])
            }
        }
    }

    fn then(mut self, values: &[usize]) -> Self {
        self.0.extend(values);
        self
    }

    /// Plays a script that only opens a block.
    pub fn try_preamble(&self, phrases: &mut Phrases) {
        phrases.profile(&mut self.clone().player()).unwrap();
    }

    /// Plays a script that is one phrase.
    pub fn try_phrase(&self, phrases: &mut Phrases) {
        let phrase = phrases.phrase(&mut self.clone().player()).unwrap().unwrap();
        phrases.append(phrase);
    }

    fn player(self) -> Player {
        Player { values: self.0.into_iter(), steps: Vec::new() }
    }

    /// Ends the block and appends its text to `phrases`, in range or not. A symbol with no meaning is the last step.
    pub fn play(self, phrases: &mut Phrases) -> Vec<Step> {
        let mut player = self.then(&[2]).player();
        if phrases.profile(&mut player).is_ok() {
            while let Ok(Some(phrase)) = phrases.phrase(&mut player) {
                phrases.append(phrase);
            }
        }
        player.steps
    }
}

pub struct Step {
    channel: usize,
    n: u32,
    pub start: u64,
    frequency: u64,
}

struct Player {
    values: std::vec::IntoIter<usize>,
    steps: Vec<Step>,
}

impl Coder for Player {
    fn point(&mut self, _channel: usize, _n: u32) -> Result<u64, Fault> {
        Ok(self.values.next().unwrap() as u64)
    }

    fn consume(&mut self, channel: usize, n: u32, start: u64, frequency: u64) -> Result<(), Fault> {
        self.steps.push(Step { channel, n, start, frequency });
        Ok(())
    }

    fn end(&self) -> Result<(), Fault> {
        Ok(())
    }

    fn decode(&mut self, channel: usize, bound: &[i32; 17]) -> Result<usize, Fault> {
        let s = self.values.next().unwrap();
        self.consume(channel, 15, bound[s] as u64, (bound[s + 1] - bound[s]) as u64)?;
        Ok(s)
    }
}

/// The longest serial payload for `steps`: every byte that a decoder reads.
pub fn serial(steps: &[Step]) -> Vec<u8> {
    let (mut payload, mut range) = (vec![0; 7], 1_u64 << 56);
    for step in steps {
        let unit = range >> step.n;
        // The payload is one big-endian number, the sum of all that is taken out.
        let (mut carry, mut at) = (unit * step.start, payload.len());
        while carry > 0 {
            at -= 1;
            carry += u64::from(payload[at]);
            (payload[at], carry) = (carry as u8, carry >> 8);
        }
        range = unit * step.frequency;
        while range <= 1 << 48 {
            payload.push(0);
            range *= 256;
        }
    }
    payload
}

/// The interleaved payload for `steps` that leaves a decoder in the given `states`.
pub fn interleaved(steps: &[Step], mut states: [u64; 4]) -> Vec<u8> {
    let mut words = Vec::new();
    for step in steps.iter().rev() {
        let state = &mut states[step.channel];
        if *state >= step.frequency << (63 - step.n) {
            words.push(*state as u32);
            *state >>= 32;
        }
        *state = ((*state / step.frequency) << step.n) + *state % step.frequency + step.start;
    }
    let words = words.into_iter().rev().flat_map(u32::to_le_bytes);
    states.into_iter().flat_map(u64::to_le_bytes).chain(words).collect()
}
