//! Trial parses, which get the parser and an adaptive model out of a local optimum.
//!
//! The model learns from the parser's phrases, and the parser chooses phrases by the model's prices. So whichever kind of
//! phrase happens to be used first becomes cheap, and stays in use. On a table of numbers, another way of parsing the text
//! may take a tenth of the bits: one rep for each row, say, in place of a new match. No price reveals that, because the
//! other way is expensive until the model has seen it for a while.
//!
//! So now and then the parser holds a *round* of trials. Each [`PriceSource`] in turn parses the next 32 KiB, and its
//! phrases are coded with a copy of the model, which is then thrown away. A trial is measured in four *segments*, and only
//! the last two count, by when the copy has adapted. The cheapest source parses the real text until the next round. Rounds
//! become rare while the coding's own prices keep winning, as they do on most data.
//!
//! Trials save ordinary files about 0.2%, and take about a tenth of the default level's time. They are kept for the data
//! on which they matter: without them and `period.rs`, a list of consecutive numbers compresses to 14 times the size.
//!
//! [`TrialSchedule`] is the whole interface. It says which stretch to parse next and with what prices, and is told only
//! what each stretch cost. Its constants are guesses that were checked on generated counters, tables and samples. The
//! few that have been measured on their own say so.

use super::static_prices::{CANDIDATES, StaticPrices};
use crate::text::Position;

/// How much text a trial parses, if the block has that much left.
pub const TRIAL_BYTES: usize = 32 << 10;
/// On less text, the copy of the model would not have time to adapt.
const MIN_TRIAL_BYTES: usize = 16 << 10;
const SEGMENTS: usize = 4;
/// The interval after a round that changed the price source. It grows with each round that does not.
const FIRST_INTERVAL_BYTES: u64 = 64 << 10;
/// The first interval on data where no static model has won lately, and its growth from one round to the next. Halving both
/// made none of twenty files smaller by more than 0.1%.
const CALM_INTERVAL_BYTES: u64 = 128 << 10;
const CALM_GROWTH: u64 = 16;
/// The longest interval on data where no static model has won lately, which is most data.
const MAX_INTERVAL_BYTES: u64 = 4 << 20;
/// The longest interval on other data. A static model cannot follow changes in the data, so it is checked more often.
const MAX_CONTESTED_INTERVAL_BYTES: u64 = 256 << 10;
/// After a static model has won, the data counts as contested until the coding's prices have won this many rounds.
const CONTESTED_ROUNDS: u32 = 4;
/// Between rounds, the cost of the real text is compared with that of the winning trial every this many bytes.
const CHECK_BYTES: u64 = 4 << 10;
/// A rise in cost that a few unusual phrases can explain.
const TOLERANCE: Cost = Cost { bytes: CHECK_BYTES, bits: 128 };
/// Trials parse no more bytes than the real text has, plus this many.
const ALLOWANCE_BYTES: u64 = 512 << 10;

/// The prices that a stretch is parsed under.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PriceSource {
    /// The coding's own, which follow its model.
    Coding,
    Static(StaticPrices),
}

impl PriceSource {
    /// Source 0 is the coding's prices, and the static models follow.
    fn nth(index: usize) -> Option<Self> {
        index.checked_sub(1).map_or(Some(Self::Coding), |index| CANDIDATES.get(index).copied().map(Self::Static))
    }
}

/// How many bits some bytes of text were coded in.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub bytes: u64,
    pub bits: u64,
}

impl Cost {
    fn plus(self, other: Self) -> Self {
        Self { bytes: self.bytes + other.bytes, bits: self.bits + other.bits }
    }

    /// Bits for each 64 KiB. One bit is added, so that two costs near zero do not differ by a large factor.
    fn rate(self) -> u64 {
        ((self.bits + 1) << 16) / self.bytes.max(1)
    }
}

/// One price source's parse of the coming text.
#[derive(Clone, Copy, Debug, Default)]
struct Trial {
    /// An index for [`PriceSource::nth`].
    source: usize,
    segments: [Cost; SEGMENTS],
    /// How far it has got.
    bytes: u64,
}

impl Trial {
    /// The rate in the later segments, or in all of them if one long match has covered the later ones.
    fn score(&self) -> u64 {
        let sum = |segments: &[Cost]| segments.iter().copied().fold(Cost::default(), Cost::plus);
        let later = sum(&self.segments[SEGMENTS / 2..]);
        if later.bytes > 0 { later } else { sum(&self.segments) }.rate()
    }

    /// Whether this trial is cheaper in each of the later segments. One segment alone could be won by a change in the data.
    fn beats(&self, other: &Self, current: usize) -> bool {
        // Changing the source disturbs the model for longer than a trial can see, so the current source gets a margin.
        // Without it, a medical image grows by 0.8%.
        let margin = if other.source == current { other.score() / 64 } else { 0 };
        let mut later = self.segments.iter().zip(other.segments).skip(SEGMENTS / 2);
        self.score() + margin < other.score()
            && later.all(|(own, other)| own.bytes == 0 || other.bytes == 0 || own.rate() < other.rate())
    }
}

/// One trial for each price source, on the same text. The current source goes first.
#[derive(Clone, Copy, Debug)]
struct Round {
    segment_bytes: u64,
    running: Trial,
    best: Option<Trial>,
}

impl Round {
    /// Whether the running trial can be abandoned at the end of `segment`.
    ///
    /// Suppose that its first two segments cost 150% and 130% of the best trial's. It gains 20 points in a segment, which
    /// would still leave it at 110% in the next, so it is abandoned.
    fn is_hopeless(&self, segment: usize) -> bool {
        let Some(best) = self.best.filter(|best| best.segments[segment].bytes > 0) else { return false };
        let percent = |nth: usize| 100 * self.running.segments[nth].rate() / best.segments[nth].rate().max(1);
        match segment {
            0 => percent(0) > 200,
            _ => percent(segment) >= 100 + percent(segment - 1).saturating_sub(percent(segment)),
        }
    }
}

/// What to parse next.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// The real text.
    Code(PriceSource),
    /// A trial's text, from `offset` bytes past the real text. At offset 0 a new trial starts, on a new copy of the model.
    Trial { source: PriceSource, offset: u64 },
}

/// Decides when to run trials, and which price source parses the real text.
#[derive(Clone, Copy, Debug, Default)]
pub struct TrialSchedule {
    /// The winner of the last round, as an index for [`PriceSource::nth`].
    current: usize,
    round: Option<Round>,
    last_round_at: Position,
    interval_bytes: u64,
    /// How many more rounds the coding's prices must win before the data no longer counts as contested.
    contested_rounds: u32,
    /// How many more bytes the trials have parsed than the real text has had since.
    excess_bytes: u64,
    /// The winning trial's score, and the cost of the real text since the last check.
    expected_rate: u64,
    unchecked: Cost,
}

impl TrialSchedule {
    pub fn is_in_round(&self) -> bool {
        self.round.is_some()
    }

    /// The next step, with the block parsed up to `position` and `rest` bytes of it left.
    pub fn next_step(&mut self, position: Position, rest: usize) -> Step {
        let is_due = position >= self.last_round_at + self.interval_bytes && self.excess_bytes < ALLOWANCE_BYTES;
        if self.round.is_none() && is_due && rest >= MIN_TRIAL_BYTES {
            let running = Trial { source: self.current, ..Trial::default() };
            self.round = Some(Round { segment_bytes: (rest.min(TRIAL_BYTES) / SEGMENTS) as u64, running, best: None });
            self.last_round_at = position;
        }
        let source = |index| PriceSource::nth(index).unwrap_or(PriceSource::Coding);
        match &self.round {
            Some(round) => Step::Trial { source: source(round.running.source), offset: round.running.bytes },
            None => Step::Code(source(self.current)),
        }
    }

    /// Takes the cost of the step that was just parsed.
    pub fn record(&mut self, cost: Cost) {
        let Some(round) = &mut self.round else { return self.check(cost) };
        self.excess_bytes += cost.bytes.min(round.segment_bytes);
        let (segment, trial) = ((round.running.bytes / round.segment_bytes) as usize, &mut round.running);
        (trial.segments[segment], trial.bytes) = (trial.segments[segment].plus(cost), trial.bytes + cost.bytes);
        let (trial, next_segment) = (*trial, (trial.bytes / round.segment_bytes) as usize);
        if next_segment >= SEGMENTS {
            if round.best.is_none_or(|best| trial.beats(&best, self.current)) {
                round.best = Some(trial);
            }
        } else if next_segment == segment || !round.is_hopeless(segment) {
            return;
        }
        // After the current source, the others follow in order.
        let next = if trial.source == self.current { 0 } else { trial.source + 1 };
        let source = next + usize::from(next == self.current);
        round.running = Trial { source, ..Trial::default() };
        if let (None, Some(winner)) = (PriceSource::nth(source), round.best) {
            self.end_round(winner);
        }
    }

    fn end_round(&mut self, winner: Trial) {
        self.contested_rounds =
            if winner.source == 0 { self.contested_rounds.saturating_sub(1) } else { CONTESTED_ROUNDS };
        self.interval_bytes = match (self.contested_rounds, winner.source == self.current) {
            (0, _) => (CALM_GROWTH * self.interval_bytes).clamp(CALM_INTERVAL_BYTES, MAX_INTERVAL_BYTES),
            (_, true) => (2 * self.interval_bytes).clamp(FIRST_INTERVAL_BYTES, MAX_CONTESTED_INTERVAL_BYTES),
            (_, false) => FIRST_INTERVAL_BYTES,
        };
        (self.current, self.round) = (winner.source, None);
        (self.expected_rate, self.unchecked) = (winner.score(), Cost::default());
    }

    /// Brings the next round forward if the real text's cost shows that the data has changed.
    fn check(&mut self, cost: Cost) {
        self.excess_bytes = self.excess_bytes.saturating_sub(cost.bytes);
        self.unchecked = self.unchecked.plus(cost);
        if self.unchecked.bytes >= CHECK_BYTES {
            let rate = core::mem::take(&mut self.unchecked).rate();
            if self.contested_rounds > 0 && rate > 2 * self.expected_rate + TOLERANCE.rate() {
                self.interval_bytes = self.interval_bytes.min(TRIAL_BYTES as u64 / 2);
            } else if rate > 4 * self.expected_rate || rate < self.expected_rate / 4 {
                self.interval_bytes = self.interval_bytes.min(MAX_INTERVAL_BYTES / 4);
            }
        }
    }
}
