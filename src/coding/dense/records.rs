//! Dense records, and the training of the model that they start from.
//!
//! A record cannot afford to copy or clear a model. So the tallies keep a journal, which the next record undoes, and the
//! ranks forget only the contexts that the record touched. Only the mixers and distributions, 12 KiB, are copied.

use alloc::{boxed::Box, sync::Arc, vec::Vec};

use super::model::{DenseModel, Origin, TrainedModel};
use super::profile::DenseProfile;
use super::{Dense, DenseReader, DenseWriter};
use crate::budget::Budget;
use crate::coding::{
    BareReader, BareWriter, BlockError, Lesson, Pace, PreparedDictionary, Reader, Records, Window, WriterEffort,
};
use crate::error::Result;
use crate::frame::{Coding, Form, FrameHeader, Tables, record};
use crate::parse::{BlockParser, State};

const BLOCK_LOG: u8 = 14;
/// A longer value has too much to teach the model for the quick profile.
const QUICK_BYTES: usize = 4 << 10;
/// The window grows by at least this much at a time.
const STEP_BYTES: usize = 1 << 10;
const COUNTING_TALLY_LOG: u8 = 20;
/// Of so many pieces, one is counted as level 1 cuts it and some as the top levels do, or the model would all but rule out
/// their phrases.
const TURNS: usize = 8;
const THOROUGH_TURNS: usize = 4;

/// A record's table of tallies keeps the size that it starts with.
fn origin(prepared: Option<&Arc<PreparedDictionary>>) -> Origin {
    let trained = prepared.map_or_else(|| Arc::new(TrainedModel::UNTRAINED), |prepared| prepared.model.clone());
    Origin { tally_log: trained.tally_log, trained }
}

fn writer(prepared: Option<&Arc<PreparedDictionary>>) -> DenseWriter {
    DenseWriter::new(Dense.header(prepared), prepared, Some(origin(prepared)))
}

impl Dense {
    pub fn record_reader(prepared: Option<&Arc<PreparedDictionary>>) -> (FrameHeader, Box<dyn BareReader>) {
        let header = Self.header(prepared);
        (header, Box::new(DenseReader::new(header, prepared, Some(origin(prepared)))))
    }
}

/// The long form of a bare block is the one that decodes faster.
fn profile(form: Form) -> DenseProfile {
    if form == Form::Long { DenseProfile::Quick } else { DenseProfile::Rich }
}

impl Records for Dense {
    fn header(&self, prepared: Option<&Arc<PreparedDictionary>>) -> FrameHeader {
        record::header(Coding::Dense, BLOCK_LOG, Tables { tally_log: origin(prepared).tally_log, rank_log: 18 })
    }

    fn max_bare_bytes(&self) -> usize {
        (1 << BLOCK_LOG) - 1
    }

    fn record_writer(&self, prepared: Option<&Arc<PreparedDictionary>>, effort: WriterEffort) -> Box<dyn BareWriter> {
        let mut writer = Box::new(writer(prepared));
        writer.is_hasty = effort == WriterEffort::Fast && prepared.is_some_and(|prepared| prepared.is_trained());
        writer
    }

    /// Counts with one model, and weighs its mixers with another that has the tallies as a file gives them back.
    fn train(&self, lesson: Lesson<'_>, file: &mut Vec<u8>) -> Result<()> {
        let Lesson { text, counted, weighed, sample_bytes, model_bytes, parser, progress } = lesson;
        let (steps, mut done) = (counted.len() + 2 * weighed.len(), 0);
        let mut step = || {
            done += 1;
            progress(f64::from(done) / steps as f64);
        };
        let untrained = Arc::new(PreparedDictionary::read(text, PreparedDictionary::NO_MODEL)?);
        let (mut usual, mut hasty) = (parser(&untrained, Pace::Usual)?, parser(&untrained, Pace::Hasty)?);
        let (mut thorough, mut turns) = (parser(&untrained, Pace::Thorough)?, (0..TURNS).rev().cycle());
        let mut count = |counter: &mut DenseWriter, piece: &[u8]| {
            counter.recorder.model.state = State::START;
            let parser = match turns.next().unwrap_or(0) {
                0 => &mut hasty,
                turn if turn <= THOROUGH_TURNS => &mut thorough,
                _ => &mut usual,
            };
            counter.learn_bare(piece, parser)
        };
        let mut counter = writer(Some(&untrained));
        let tally_log = (sample_bytes.ilog2() as u8 + 4).clamp(*TrainedModel::TALLY_LOGS.end(), COUNTING_TALLY_LOG);
        counter.recorder.model.start_training(tally_log)?;
        counted.iter().try_for_each(|piece| count(&mut counter, piece).map(|()| step()))?;

        let (mut counts, model): (_, &DenseModel) = (Vec::new(), &counter.recorder.model);
        TrainedModel::write(model, model, model_bytes, &mut counts)?;
        let trained = Arc::new(PreparedDictionary::read(text, &counts)?);
        let (mut weigher, mut parser) = (writer(Some(&trained)), parser(&trained, Pace::Usual)?);
        weigher.recorder.model.rewind(DenseProfile::Rich)?;
        for piece in weighed {
            weigher.recorder.model.rewind_tallies();
            weigher.learn_bare(piece, &mut parser)?;
            step();
        }
        weighed.iter().try_for_each(|piece| count(&mut counter, piece).map(|()| step()))?;
        TrainedModel::write(&weigher.recorder.model, &counter.recorder.model, model_bytes, file)
    }
}

impl BareWriter for DenseWriter {
    fn write_bare(&mut self, value: &[u8], parser: &mut BlockParser) -> Result<Option<(Form, &[u8])>> {
        let form = if self.is_hasty && value.len() <= QUICK_BYTES { Form::Long } else { Form::Short };
        self.recorder.model.rewind(profile(form))?;
        self.learn_bare(value, parser)?;
        Ok(Some((form, self.recorder.code_serially()?)))
    }
}

impl BareReader for DenseReader {
    fn read_bare(&mut self, form: Form, payload: &[u8], window: &mut dyn Window) -> Result<(), BlockError> {
        self.model.rewind(profile(form))?;
        self.start_payload(Form::Short, payload)?;
        let read = window.read_all(STEP_BYTES, &mut |head| self.read(payload, head, &mut Budget::new(None)));
        read.inspect(|()| self.ranks.forget(window.block())).inspect_err(|_| self.ranks.restart())
    }

    fn reserve_bare(&mut self, bytes: usize) -> Result<()> {
        self.model.rewind(DenseProfile::Rich).and_then(|()| self.ranks.reserve(bytes))
    }
}
