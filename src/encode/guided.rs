//! The shortest-path parser, with the prices that it goes by and the trials that choose them.

use super::dense::{self, DensePrices, Sites};
use super::habits::{Habit, STEADY};
use super::levels::TreePlan;
use super::model::FrameModel;
use super::parse::{PathParser, Phrase, SharedLists, Stretch};
use super::period::Period;
use super::price::Price;
use super::prices::{ModelPrices, PriceTables};
use super::race::{COURSE_BYTES, Guide, Referee, Tally, Turn};
use super::write::PhraseWriter;
use crate::error::Result;
use crate::format::dense::CONTEXT_BYTES;
use crate::format::frame::FrameHeader;
use crate::index::RepLists;
use crate::text::{Position, Text};

/// A young model changes fast, so the first stretches of a frame are this short.
const FIRST_SPAN_BYTES: usize = 256;
/// Working out the price tables takes as long as parsing a few phrases, and a few phrases hardly change them.
const TABLES_LAST_PHRASES: usize = 48;
/// A stretch goes this far past the phrases that are wanted, so that its end does not cut the last of them short.
const OVERSHOOT_BYTES: usize = 320;

pub struct GuidedParser {
    span_bytes: usize,
    path: Path,
    /// `None` if the model's prices always lead.
    referee: Option<Referee>,
    period: Period,
    /// The copies that a trial works on.
    trial_writer: PhraseWriter,
    trial_period: Period,
}

struct Path {
    parser: PathParser,
    tables: PriceTables,
    /// How many more phrases may be coded before the tables are refreshed.
    tables_last: usize,
}

/// The next stretch to parse, for the block or for a trial.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    turn: Turn,
    start: Position,
    span: usize,
    /// No phrase that starts after this many bytes is kept.
    wanted_bytes: usize,
}

impl Task {
    /// The lists must reach this far.
    pub fn end(self) -> Position {
        self.start + self.span as u64
    }
}

impl GuidedParser {
    pub fn new(plan: &TreePlan, header: FrameHeader) -> Self {
        Self {
            span_bytes: plan.span_bytes,
            path: Path { parser: PathParser::new(plan.effort), tables: PriceTables::default(), tables_last: 0 },
            referee: plan.races.then(Referee::default),
            period: Period::START,
            trial_writer: PhraseWriter::new(header),
            trial_period: Period::START,
        }
    }

    pub fn memory(plan: &TreePlan, header: FrameHeader) -> usize {
        let trial = if plan.races { PhraseWriter::trial_memory(header, plan.span_bytes) } else { 0 };
        let shared = header.dictionary_id.map_or(0, |_| SharedLists::memory(plan.span_bytes + CONTEXT_BYTES));
        PathParser::memory(plan.effort, plan.span_bytes) + PriceTables::MEMORY + trial + shared
    }

    /// How far past the last coded position a task may end.
    pub fn reach_bytes(plan: &TreePlan) -> usize {
        plan.span_bytes + if plan.races { COURSE_BYTES } else { 0 }
    }

    pub fn restart(&mut self) {
        (self.referee, self.period) = (self.referee.map(|_| Referee::default()), Period::START);
        self.path.tables_last = 0;
        self.path.parser.restart();
    }

    /// What to do next, with the block parsed up to the start of `rest`.
    pub fn task(&mut self, rest: Stretch<'_>) -> Task {
        let rest_from = |start: Position| (rest.text.end() - start) as usize;
        let turn = match &mut self.referee {
            None => Turn::Lead(Guide::Learnt),
            Some(referee) if !referee.is_racing() && self.period.steady(rest).is_some() => {
                Turn::Lead(Guide::Fixed(STEADY))
            }
            Some(referee) => referee.turn(rest.start, rest_from(rest.start)),
        };
        let (start, wanted_bytes) = match turn {
            Turn::Trial { bytes, .. } => (rest.start + bytes, usize::MAX),
            Turn::Lead(_) if self.referee.is_none() => (rest.start, usize::MAX),
            Turn::Lead(_) => (rest.start, self.period.unchecked_bytes(rest.start)),
        };
        let span = (start / 16).clamp(FIRST_SPAN_BYTES.min(self.span_bytes) as u64, self.span_bytes as u64) as usize;
        let span = span.min(wanted_bytes.saturating_add(OVERSHOOT_BYTES)).min(rest_from(start));
        Task { turn, start, span, wanted_bytes }
    }

    /// Parses a stretch, and codes it with `writer` unless it is a trial. Returns the work done.
    pub fn run(
        &mut self,
        task: Task,
        text: Text<'_>,
        lists: &RepLists,
        writer: &mut PhraseWriter,
        phrases: &mut Vec<Phrase>,
    ) -> Result<usize> {
        let bytes = match task.turn {
            Turn::Lead(_) => {
                let cost = self.path.code(task, text, lists, writer, &mut self.period, phrases)?;
                return Ok(self.record(task, cost));
            }
            Turn::Trial { bytes, .. } => bytes,
        };
        let trial = &mut self.trial_writer;
        if bytes == 0 {
            trial.copy_from(writer)?;
            (self.trial_period, self.path.tables_last) = (self.period, 0);
        }
        trial.steps.clear();
        // The ordinals belong to the text, so the trial borrows them.
        std::mem::swap(&mut trial.ordinals, &mut writer.ordinals);
        let cost = self.path.code(task, text, lists, trial, &mut self.trial_period, phrases);
        std::mem::swap(&mut trial.ordinals, &mut writer.ordinals);
        // The tables are the copy's.
        self.path.tables_last = 0;
        Ok(self.record(task, cost?))
    }

    /// Tells the referee what a task cost, and returns the work that it was.
    fn record(&mut self, task: Task, cost: Tally) -> usize {
        if let Some(referee) = &mut self.referee {
            referee.record(cost);
        }
        (cost.bytes as usize).min(task.span)
    }
}

impl Path {
    fn code(
        &mut self,
        task: Task,
        text: Text<'_>,
        lists: &RepLists,
        writer: &mut PhraseWriter,
        period: &mut Period,
        phrases: &mut Vec<Phrase>,
    ) -> Result<Tally> {
        let (Turn::Lead(guide) | Turn::Trial { guide, .. }) = task.turn;
        let stretch = writer.stretch(text, task.start);
        match guide {
            Guide::Learnt => self.parse_by_model(stretch, lists, task.span, writer, phrases)?,
            Guide::Fixed(habit) => self.parse_by_habit(stretch, lists, task.span, habit, period, phrases)?,
        }
        let starts = phrases.iter().scan(0, |end, phrase| Some(std::mem::replace(end, *end + phrase.length as usize)));
        if task.wanted_bytes < usize::MAX {
            phrases.truncate(starts.take_while(|&start| start < task.wanted_bytes).count());
        }
        let first_step = writer.steps.len();
        writer.write(text, phrases)?;
        let literals: u64 =
            phrases.iter().filter(|phrase| phrase.distance == 0).map(|phrase| u64::from(phrase.length)).sum();
        let bits = writer.steps.bits_from(first_step)
            + literals * u64::from(writer.literal_toll.0) / u64::from(Price::bits(1).0);
        Ok(Tally { bytes: writer.position - task.start, bits })
    }

    fn parse_by_model(
        &mut self,
        stretch: Stretch<'_>,
        lists: &RepLists,
        span: usize,
        writer: &PhraseWriter,
        phrases: &mut Vec<Phrase>,
    ) -> Result<()> {
        // Bare blocks all start from one model, and have little use for the tables.
        if self.tables_last == 0 && (!writer.is_bare || self.tables.lengths.is_empty()) {
            match &writer.model {
                FrameModel::Plain(model) => self.tables.refresh(model)?,
                FrameModel::Dense(model) => dense::length_tables(model, &mut self.tables.lengths)?,
            }
            self.tables_last = TABLES_LAST_PHRASES;
        }
        let Self { parser, tables, .. } = self;
        match &writer.model {
            FrameModel::Dense(model) => {
                let sites = &Sites::new(stretch.text, stretch.window_bytes, stretch.dictionary);
                let prices = DensePrices {
                    model,
                    ordinals: &writer.ordinals,
                    lengths: &tables.lengths,
                    sites,
                    literal_toll: writer.literal_toll,
                };
                parser.parse(stretch, lists, span, prices, phrases)?
            }
            FrameModel::Plain(model) if model.is_rich() => {
                parser.parse(stretch, lists, span, ModelPrices::<true>::new(model, tables), phrases)?
            }
            FrameModel::Plain(model) => {
                parser.parse(stretch, lists, span, ModelPrices::<false>::new(model, tables), phrases)?
            }
        };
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
        let recent = stretch.state.recent;
        if habit.periodic
            && let Some(distance) = period.follow(stretch)
        {
            stretch = stretch.as_if_after(distance);
        }
        self.parser.parse(stretch, lists, span, habit, phrases)?;
        // Until a match has named the period, the decoder's latest distance is another.
        for phrase in phrases.iter_mut().take_while(|phrase| phrase.length == 1) {
            if phrase.distance != recent.0[0] {
                *phrase = Phrase::literals(1);
            }
        }
        self.tables_last = 0;
        Ok(())
    }
}
