//! Dense records, and the training of the model that they start from.
//!
//! A record is too short to pay for copying or clearing a model. So the table of histograms keeps a journal, which the next
//! record undoes, and the ranks reset only the contexts that the record touched. Only the mixers and the distributions are
//! copied, which is 12 KiB.

use alloc::{boxed::Box, sync::Arc, vec::Vec};

use super::model::{DenseModel, InitialModel, TrainedModel};
use super::profile::DenseProfile;
use super::read::DenseReader;
use super::writer::DenseWriter;
use crate::budget::Budget;
use crate::coding::{
    BareReader, BareWriter, BlockError, ParserLevel, PreparedDictionary, Reader, Records, TrainingSet, Window,
    WriterEffort,
};
use crate::error::Result;
use crate::frame::{Coding, Form, FrameHeader, Tables, record};
use crate::parse::{BlockParser, State};

const BLOCK_LOG: u8 = 14;
/// A longer value gains too much from adaptation to use the quick profile.
const QUICK_BYTES: usize = 4 << 10;
/// The window grows by at least this much at a time.
const STEP_BYTES: usize = 1 << 10;
const COUNTING_TABLE_LOG: u8 = 20;
/// Training parses the pieces in cycles of this length: one as level 1 does, some as the top levels do, and the rest as the
/// default does. Otherwise the model would almost rule out the phrases that other levels choose.
const CYCLE_PIECES: usize = 8;
const THOROUGH_PIECES: usize = 4;

/// A record's table of histograms keeps the size that it starts with.
fn initial(prepared: Option<&Arc<PreparedDictionary>>) -> InitialModel {
    let trained = prepared.map_or_else(|| Arc::new(TrainedModel::untrained()), |prepared| prepared.model.clone());
    InitialModel { table_log: trained.table_log, trained, is_cached: false }
}

fn writer(prepared: Option<&Arc<PreparedDictionary>>) -> DenseWriter {
    DenseWriter::new(DenseRecords.header(prepared), prepared, Some(initial(prepared)))
}

pub struct DenseRecords;

impl DenseRecords {
    pub fn record_reader(prepared: Option<&Arc<PreparedDictionary>>) -> (FrameHeader, Box<dyn BareReader>) {
        let header = Self.header(prepared);
        (header, Box::new(DenseReader::new(header, prepared, Some(initial(prepared)))))
    }
}

/// A bare block always uses the range coder. Its form selects the profile instead.
fn profile(form: Form) -> DenseProfile {
    if form == Form::Long { DenseProfile::Quick } else { DenseProfile::Rich }
}

impl Records for DenseRecords {
    fn header(&self, prepared: Option<&Arc<PreparedDictionary>>) -> FrameHeader {
        record::header(Coding::Dense, BLOCK_LOG, Tables { table_log: initial(prepared).table_log, rank_log: 18 })
    }

    fn max_bare_bytes(&self) -> usize {
        (1 << BLOCK_LOG) - 1
    }

    fn record_writer(&self, prepared: Option<&Arc<PreparedDictionary>>, effort: WriterEffort) -> Box<dyn BareWriter> {
        let mut writer = Box::new(writer(prepared));
        writer.is_quick = effort == WriterEffort::Fast && prepared.is_some_and(|prepared| prepared.is_trained());
        writer
    }

    /// Trains two models. The first only fills its histograms. The second starts from those histograms as a file stores them, and
    /// trains its mixers on held-out pieces, so that they learn how far the histograms can be trusted on new data.
    fn train(&self, training: TrainingSet<'_>, file: &mut Vec<u8>) -> Result<()> {
        let TrainingSet { text, counted, weighed, sample_bytes, model_bytes, parser, progress } = training;
        let (steps, mut done) = (counted.len() + 2 * weighed.len(), 0);
        let mut step = || {
            done += 1;
            progress(f64::from(done) / steps as f64);
        };
        let untrained = Arc::new(PreparedDictionary::read(text, PreparedDictionary::NO_MODEL)?);
        let (mut usual, mut fast) =
            (parser(&untrained, ParserLevel::Default)?, parser(&untrained, ParserLevel::Fastest)?);
        let (mut thorough, mut cycle) = (parser(&untrained, ParserLevel::Thorough)?, (0..CYCLE_PIECES).rev().cycle());
        let mut count = |counter: &mut DenseWriter, piece: &[u8]| {
            counter.recorder.model.state = State::START;
            let parser = match cycle.next().unwrap_or(0) {
                0 => &mut fast,
                index if index <= THOROUGH_PIECES => &mut thorough,
                _ => &mut usual,
            };
            counter.code_bare(piece, parser)
        };
        let mut counter = writer(Some(&untrained));
        let table_log = (sample_bytes.ilog2() as u8 + 4).clamp(*TrainedModel::TABLE_LOGS.end(), COUNTING_TABLE_LOG);
        counter.recorder.model.start_training(table_log)?;
        counted.iter().try_for_each(|piece| count(&mut counter, piece).map(|()| step()))?;

        let (mut counts, model): (_, &DenseModel) = (Vec::new(), &counter.recorder.model);
        TrainedModel::write(model, model, model_bytes, &mut counts)?;
        let trained = Arc::new(PreparedDictionary::read(text, &counts)?);
        let (mut weigher, mut parser) = (writer(Some(&trained)), parser(&trained, ParserLevel::Default)?);
        weigher.recorder.model.rewind(DenseProfile::Rich)?;
        for piece in weighed {
            weigher.recorder.model.rewind_histograms();
            weigher.code_bare(piece, &mut parser)?;
            step();
        }
        weighed.iter().try_for_each(|piece| count(&mut counter, piece).map(|()| step()))?;
        TrainedModel::write(&weigher.recorder.model, &counter.recorder.model, model_bytes, file)
    }
}

impl BareWriter for DenseWriter {
    fn write_bare(&mut self, value: &[u8], parser: &mut BlockParser) -> Result<Option<(Form, &[u8])>> {
        let form = if self.is_quick && value.len() <= QUICK_BYTES { Form::Long } else { Form::Short };
        self.recorder.model.rewind(profile(form))?;
        self.code_bare(value, parser)?;
        Ok(Some((form, self.recorder.code_serially()?)))
    }
}

impl BareReader for DenseReader {
    fn read_bare(&mut self, form: Form, payload: &[u8], window: &mut dyn Window) -> Result<(), BlockError> {
        self.model.rewind(profile(form))?;
        self.start_payload(Form::Short, payload)?;
        let read = window.read_all(STEP_BYTES, &mut |output| self.read(payload, output, &mut Budget::new(None)));
        read.inspect(|()| self.ranks.forget(window.block())).inspect_err(|_| self.ranks.restart())
    }

    fn reserve_bare(&mut self, bytes: usize) -> Result<()> {
        self.model.rewind(DenseProfile::Rich).and_then(|()| self.ranks.reserve(bytes))
    }
}
