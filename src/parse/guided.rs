//! The shortest-path parser, with the prices that it goes by and the trials that choose them.

use alloc::vec::Vec;

use super::habits::{Habit, STEADY};
use super::period::Period;
use super::plan::TreePlan;
use super::race::{COURSE_BYTES, Guide, RaceSchedule, RaceStep, Spending};
use super::shared::SharedLists;
use super::{MAX_CONTEXT_BYTES, PathParser, PathSearch, Phrase, PhraseSink, Stretch};
use crate::error::Result;
use crate::index::RepLists;
use crate::text::Position;

/// A young model changes fast, so the first stretches of a frame are this short.
const FIRST_SPAN_BYTES: usize = 256;
/// Working out the price tables takes as long as parsing a few phrases, and a few phrases hardly change them.
const TABLES_LAST_PHRASES: usize = 48;
/// A stretch goes this far past the phrases that are wanted, so that its end does not cut the last of them short.
const OVERSHOOT_BYTES: usize = 320;

pub struct GuidedParser {
    span_bytes: usize,
    path: StretchParser,
    /// `None` if the model's prices always lead.
    schedule: Option<RaceSchedule>,
    period: Period,
    /// Whether the sink is marked for a race, and the copy that a trial works on.
    is_marked: bool,
    trial_period: Period,
    /// Whether a habit has led in this block.
    has_had_habit: bool,
    /// Whether the block has been parsed to its end, after which only the sink's prices count.
    is_second_pass: bool,
}

struct StretchParser {
    parser: PathParser,
    /// How many more phrases may be coded before the tables are refreshed.
    tables_last: usize,
}

/// The next stretch to parse, for the block or for a trial.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    step: RaceStep,
    start: Position,
    span: usize,
    /// No phrase that starts after this many bytes is kept.
    wanted_bytes: usize,
}

impl Task {
    pub fn is_trial(self) -> bool {
        matches!(self.step, RaceStep::Trial { .. })
    }

    /// The lists must reach this far.
    pub fn end(self) -> Position {
        self.start + self.span as u64
    }
}

impl GuidedParser {
    pub fn new(plan: &TreePlan) -> Self {
        Self {
            span_bytes: plan.span_bytes,
            path: StretchParser { parser: PathParser::new(plan.effort), tables_last: 0 },
            schedule: plan.races.then(RaceSchedule::default),
            period: Period::START,
            is_marked: false,
            trial_period: Period::START,
            has_had_habit: false,
            is_second_pass: false,
        }
    }

    pub fn memory(plan: &TreePlan, has_dictionary: bool) -> usize {
        let shared = if has_dictionary { SharedLists::memory(plan.span_bytes + MAX_CONTEXT_BYTES) } else { 0 };
        PathParser::memory(plan.effort, plan.span_bytes) + shared
    }

    /// How far past the last coded position a task may end.
    pub fn reach_bytes(plan: &TreePlan) -> usize {
        plan.span_bytes + if plan.races { COURSE_BYTES } else { 0 }
    }

    /// Makes room for the longest stretch, and returns its bytes.
    pub fn reserve(&mut self, has_dictionary: bool) -> Result<usize> {
        self.path.parser.reserve(self.span_bytes, has_dictionary).map(|()| self.span_bytes)
    }

    pub fn restart(&mut self) {
        (self.schedule, self.period) = (self.schedule.map(|_| RaceSchedule::default()), Period::START);
        (self.path.tables_last, self.is_marked) = (0, false);
        self.path.parser.restart();
    }

    pub fn start_block(&mut self) {
        (self.has_had_habit, self.is_second_pass) = (false, false);
    }

    /// Returns whether the sink's prices led all the way.
    pub fn end_pass(&mut self) -> bool {
        self.is_second_pass = true;
        !self.has_had_habit
    }

    /// What to do next, with the block parsed up to the start of `rest`.
    pub fn task(&mut self, rest: Stretch<'_>) -> Task {
        let rest_from = |start: Position| (rest.text.end() - start) as usize;
        let step = match self.schedule.as_mut().filter(|_| !self.is_second_pass) {
            None => RaceStep::Lead(Guide::Learnt),
            Some(schedule) if !schedule.is_racing() && self.period.steady(rest).is_some() => {
                RaceStep::Lead(Guide::Fixed(STEADY))
            }
            Some(schedule) => schedule.step(rest.start, rest_from(rest.start)),
        };
        let (start, wanted_bytes) = match step {
            RaceStep::Trial { bytes, .. } => (rest.start + bytes, usize::MAX),
            RaceStep::Lead(_) if self.schedule.is_none() || self.is_second_pass => (rest.start, usize::MAX),
            RaceStep::Lead(_) => (rest.start, self.period.unchecked_bytes(rest.start)),
        };
        let span = (start / 16).clamp(FIRST_SPAN_BYTES.min(self.span_bytes) as u64, self.span_bytes as u64) as usize;
        let span = span.min(wanted_bytes.saturating_add(OVERSHOOT_BYTES)).min(rest_from(start));
        Task { step, start, span, wanted_bytes }
    }

    /// Parses a stretch, and codes it with `writer` unless it is a trial. Returns the work done.
    pub fn run(
        &mut self,
        task: Task,
        rest: Stretch<'_>,
        lists: &RepLists,
        writer: &mut dyn PhraseSink,
        phrases: &mut Vec<Phrase>,
    ) -> Result<usize> {
        let bytes = match task.step {
            RaceStep::Lead(guide) => {
                self.has_had_habit |= guide != Guide::Learnt;
                let cost = self.path.code(task, rest, lists, writer, &mut self.period, phrases)?;
                return Ok(self.record(task, cost));
            }
            RaceStep::Trial { bytes, .. } => bytes,
        };
        if bytes == 0 {
            if core::mem::replace(&mut self.is_marked, true) { writer.rewind() } else { writer.mark() }?;
            (self.trial_period, self.path.tables_last) = (self.period, 0);
        }
        let cost = self.path.code(task, rest, lists, writer, &mut self.trial_period, phrases)?;
        self.path.tables_last = 0;
        let work = self.record(task, cost);
        if !self.schedule.is_some_and(|schedule| schedule.is_racing()) {
            self.is_marked = false;
            writer.rewind()?;
        }
        Ok(work)
    }

    /// Tells the schedule what a task cost, and returns the work that it was.
    fn record(&mut self, task: Task, cost: Spending) -> usize {
        if let Some(schedule) = self.schedule.as_mut().filter(|_| !self.is_second_pass) {
            schedule.record(cost);
        }
        (cost.bytes as usize).min(task.span)
    }
}

impl StretchParser {
    fn code(
        &mut self,
        task: Task,
        rest: Stretch<'_>,
        lists: &RepLists,
        writer: &mut dyn PhraseSink,
        period: &mut Period,
        phrases: &mut Vec<Phrase>,
    ) -> Result<Spending> {
        let (RaceStep::Lead(guide) | RaceStep::Trial { guide, .. }) = task.step;
        let stretch = Stretch { start: task.start, state: writer.state(), ..rest };
        match guide {
            Guide::Learnt => self.parse_by_model(stretch, lists, task.span, writer, phrases)?,
            Guide::Fixed(habit) => self.parse_by_habit(stretch, lists, task.span, habit, period, phrases)?,
        }
        let starts = phrases.iter().scan(0, |end, phrase| Some(core::mem::replace(end, *end + phrase.length as usize)));
        if task.wanted_bytes < usize::MAX {
            phrases.truncate(starts.take_while(|&start| start < task.wanted_bytes).count());
        }
        writer.write(rest.text, task.start, phrases)?;
        Ok(Spending { bytes: phrases.iter().map(|phrase| u64::from(phrase.length)).sum(), bits: writer.bits(phrases) })
    }

    fn parse_by_model(
        &mut self,
        stretch: Stretch<'_>,
        lists: &RepLists,
        span: usize,
        writer: &mut dyn PhraseSink,
        phrases: &mut Vec<Phrase>,
    ) -> Result<()> {
        if self.tables_last == 0 {
            writer.reprice()?;
            self.tables_last = TABLES_LAST_PHRASES;
        }
        writer.parse(PathSearch { parser: &mut self.parser, stretch, lists, span, phrases })?;
        self.tables_last = self.tables_last.saturating_sub(phrases.len());
        Ok(())
    }

    fn parse_by_habit(
        &mut self,
        mut stretch: Stretch<'_>,
        lists: &RepLists,
        span: usize,
        habit: Habit,
        period: &mut Period,
        phrases: &mut Vec<Phrase>,
    ) -> Result<()> {
        let reps = stretch.state.reps;
        if habit.periodic
            && let Some(distance) = period.follow(stretch)
        {
            stretch = stretch.as_if_after(distance);
        }
        self.parser.parse(stretch, lists, span, habit, phrases)?;
        // Until a match has named the period, the decoder's latest distance is another.
        for phrase in phrases.iter_mut().take_while(|phrase| phrase.length == 1) {
            if phrase.distance != reps.0[0] {
                *phrase = Phrase::literals(1);
            }
        }
        self.tables_last = 0;
        Ok(())
    }
}
