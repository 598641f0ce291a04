//! Choosing the prices that the parser goes by.
//!
//! The model learns from the parser's phrases, and the parser goes by the model's prices. So whatever the two happen to
//! start with grows cheap and stays, though on a table another way of cutting the text may take a tenth of the bits. No
//! price shows that, since the other way is dear until it has been used for a while.
//!
//! So now and then the leading guide and its rivals each parse the coming text for a copy of the model. The one whose
//! phrases cost least *in the later laps*, once its copy has got used to them, leads until the next race. Races
//! grow rare while the model's prices win.

use super::habits::{HABITS, Habit};
use crate::text::Position;

/// How far a race looks ahead, if the block is long enough.
pub const COURSE_BYTES: usize = 32 << 10;
/// On less, no copy of the model would get used to anything.
const MIN_COURSE_BYTES: usize = 16 << 10;
const LAPS: usize = 4;
/// The pause after a race that changed the leader. It grows with each that does not.
const FIRST_PAUSE_BYTES: u64 = 64 << 10;
/// The longest pause on data where no habit has won lately, which is most data.
const CALM_PAUSE_BYTES: u64 = 4 << 20;
/// The longest pause on the rest. A habit cannot follow the data, and the model's prices may drift from a good one.
const CONTESTED_PAUSE_BYTES: u64 = 256 << 10;
/// After this many wins in a row by the model's prices, the data is calm again.
const CALMING_RACES: u32 = 4;
/// Between races, the leader's cost is watched over this many bytes at a time.
const WATCH_BYTES: u64 = 4 << 10;
/// What a few odd phrases add.
const CHANCE: Spending = Spending { bytes: WATCH_BYTES, bits: 128 };
/// Trials parse no more bytes than the block does, but for this many.
const CREDIT_BYTES: u64 = 512 << 10;

/// The prices that a stretch is parsed under.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guide {
    /// The model's own.
    Learnt,
    Fixed(Habit),
}

impl Guide {
    fn nth(index: usize) -> Option<Self> {
        index.checked_sub(1).map_or(Some(Self::Learnt), |index| HABITS.get(index).copied().map(Self::Fixed))
    }
}

/// What some bytes cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spending {
    pub bytes: u64,
    pub bits: u64,
}

impl Spending {
    fn plus(self, other: Self) -> Self {
        Self { bytes: self.bytes + other.bytes, bits: self.bits + other.bits }
    }

    /// Bits for each 64 KiB. The one bit more keeps next to nothing from being many times nothing.
    fn rate(self) -> u64 {
        ((self.bits + 1) << 16) / self.bytes.max(1)
    }
}

/// One guide's run over the course.
#[derive(Clone, Copy, Debug, Default)]
struct Attempt {
    /// For [`Guide::nth`].
    guide: usize,
    laps: [Spending; LAPS],
    bytes: u64,
}

impl Attempt {
    /// The rate in the later half, or in all if one match has covered that.
    fn score(&self) -> u64 {
        let sum = |laps: &[Spending]| laps.iter().copied().fold(Spending::default(), Spending::plus);
        let later = sum(&self.laps[LAPS / 2..]);
        if later.bytes > 0 { later } else { sum(&self.laps) }.rate()
    }

    /// Whether it is ahead in each of the later laps: a change in the data can turn any one of them.
    fn beats(&self, other: &Self, leader: usize) -> bool {
        // A change of leader unsettles the model for longer than a race can see.
        let margin = if other.guide == leader { other.score() / 64 } else { 0 };
        let mut later = self.laps.iter().zip(other.laps).skip(LAPS / 2);
        self.score() + margin < other.score()
            && later.all(|(own, other)| own.bytes == 0 || other.bytes == 0 || own.rate() < other.rate())
    }
}

#[derive(Clone, Copy, Debug)]
struct Race {
    lap_bytes: u64,
    running: Attempt,
    /// The best run so far. The leader runs first.
    best: Option<Attempt>,
}

impl Race {
    /// Whether the running guide, having ended `lap`, is too far behind or gains too slowly to win.
    fn is_lost(&self, lap: usize) -> bool {
        let Some(best) = self.best.filter(|best| best.laps[lap].bytes > 0) else { return false };
        let percent = |lap: usize| 100 * self.running.laps[lap].rate() / best.laps[lap].rate().max(1);
        match lap {
            0 => percent(0) > 400,
            _ => percent(lap) >= 100 + percent(lap - 1).saturating_sub(percent(lap)),
        }
    }
}

/// What to parse next.
#[derive(Clone, Copy, Debug)]
pub enum RaceStep {
    /// The block itself.
    Lead(Guide),
    /// A trial, which has got `bytes` ahead of the block. At 0 it needs a new copy of the model.
    Trial { guide: Guide, bytes: u64 },
}

/// Says when to race and who leads. It sees nothing but costs.
#[derive(Clone, Copy, Debug, Default)]
pub struct RaceSchedule {
    /// For [`Guide::nth`].
    leader: usize,
    race: Option<Race>,
    raced_at: Position,
    pause_bytes: u64,
    /// How many more races the model's prices must win for the data to be calm.
    contested: u32,
    /// The bytes of trials that as many of the block have not yet made up for.
    debt_bytes: u64,
    /// The leader's rate in its race, and its cost lately.
    promised_rate: u64,
    watched: Spending,
}

impl RaceSchedule {
    pub fn is_racing(&self) -> bool {
        self.race.is_some()
    }

    /// The next step, with the block parsed up to `position` and `rest` bytes of it left.
    pub fn step(&mut self, position: Position, rest: usize) -> RaceStep {
        let is_due = position >= self.raced_at + self.pause_bytes && self.debt_bytes < CREDIT_BYTES;
        if self.race.is_none() && is_due && rest >= MIN_COURSE_BYTES {
            let running = Attempt { guide: self.leader, ..Attempt::default() };
            self.race = Some(Race { lap_bytes: (rest.min(COURSE_BYTES) / LAPS) as u64, running, best: None });
            self.raced_at = position;
        }
        let guide = |index| Guide::nth(index).unwrap_or(Guide::Learnt);
        match &self.race {
            Some(race) => RaceStep::Trial { guide: guide(race.running.guide), bytes: race.running.bytes },
            None => RaceStep::Lead(guide(self.leader)),
        }
    }

    /// Takes what the step cost.
    pub fn record(&mut self, step: Spending) {
        let Some(race) = &mut self.race else { return self.watch(step) };
        self.debt_bytes += step.bytes.min(race.lap_bytes);
        let (lap, run) = ((race.running.bytes / race.lap_bytes) as usize, &mut race.running);
        (run.laps[lap], run.bytes) = (run.laps[lap].plus(step), run.bytes + step.bytes);
        let (run, next_lap) = (*run, (run.bytes / race.lap_bytes) as usize);
        if next_lap >= LAPS {
            if race.best.is_none_or(|best| run.beats(&best, self.leader)) {
                race.best = Some(run);
            }
        } else if next_lap == lap || !race.is_lost(lap) {
            return;
        }
        // The rivals follow in order, without the leader.
        let from = if run.guide == self.leader { 0 } else { run.guide + 1 };
        let guide = from + usize::from(from == self.leader);
        race.running = Attempt { guide, ..Attempt::default() };
        if let (None, Some(winner)) = (Guide::nth(guide), race.best) {
            self.end_race(winner);
        }
    }

    fn end_race(&mut self, winner: Attempt) {
        self.contested = if winner.guide == 0 { self.contested.saturating_sub(1) } else { CALMING_RACES };
        self.pause_bytes = match (self.contested, winner.guide == self.leader) {
            (0, _) => (8 * self.pause_bytes).clamp(FIRST_PAUSE_BYTES, CALM_PAUSE_BYTES),
            (_, true) => (2 * self.pause_bytes).clamp(FIRST_PAUSE_BYTES, CONTESTED_PAUSE_BYTES),
            (_, false) => FIRST_PAUSE_BYTES,
        };
        (self.leader, self.race) = (winner.guide, None);
        (self.promised_rate, self.watched) = (winner.score(), Spending::default());
    }

    /// Brings the next race forward if the data has changed.
    fn watch(&mut self, step: Spending) {
        self.debt_bytes = self.debt_bytes.saturating_sub(step.bytes);
        self.watched = self.watched.plus(step);
        if self.watched.bytes >= WATCH_BYTES {
            let rate = core::mem::take(&mut self.watched).rate();
            if self.contested > 0 && rate > 2 * self.promised_rate + CHANCE.rate() {
                self.pause_bytes = self.pause_bytes.min(COURSE_BYTES as u64 / 2);
            } else if rate > 4 * self.promised_rate || rate < self.promised_rate / 4 {
                self.pause_bytes = self.pause_bytes.min(CALM_PAUSE_BYTES / 4);
            }
        }
    }
}
