//! The encoder and the decoder behind one interface, so that each pump in `adapter/` can serve both directions.

use core::mem;

use super::decoder::Decoder;
use super::encoder::Encoder;
use super::time_slice::{ENCODED_BYTE_COST, SLICE_COST, TimeSlice};
use crate::error::Result;
use crate::options::DEFAULT_LEVEL;
use crate::{DecodeStatus, EncodeStatus, Flush, Options};

pub(crate) trait Engine {
    /// An engine with the default options. Unlike [`with_options`](Self::with_options), it does not link in threads.
    fn new(slice: &TimeSlice) -> Self;

    /// An engine whose steps each fit in `slice`.
    fn with_options(options: &Options, slice: &TimeSlice) -> Self;

    /// Makes one call to the core, charges the work to `slice`, and returns how much of `input` was taken.
    ///
    /// All earlier output must have been consumed.
    fn step(&mut self, input: &[u8], slice: &mut TimeSlice) -> Result<usize>;

    /// Whether a step without input has work to do, or an error to repeat.
    fn is_busy(&self) -> bool;

    /// Whether the engine wants no more input, even if there is some.
    fn has_stopped(&self) -> bool {
        false
    }

    /// Whether other threads are still producing output, which a flush would wait for.
    fn has_backlog(&self) -> bool {
        false
    }

    /// Asks for a flush. The following steps carry it out before they take more input.
    fn request(&mut self, flush: Flush);

    /// Checks that the input may end here.
    fn check_end(&mut self) -> Result<()> {
        Ok(())
    }

    fn output(&self) -> &[u8];
    fn consume(&mut self, count: usize);
    fn reset(&mut self);
    fn shrink(&mut self);

    /// The count of input bytes taken, and the count of output bytes consumed.
    fn totals(&self) -> (u64, u64);
}

pub(crate) struct Compress {
    pub encoder: Encoder,
    /// A flush that is not done yet. It is finished before more input is taken, even if the call that asked for it was
    /// cancelled or would have blocked. So the compressed bytes do not depend on the transport's timing.
    flush: Option<Flush>,
    /// How much of the input has been charged to the time slice.
    charged_bytes: u64,
    slice_weight: usize,
}

impl Compress {
    pub fn around(mut encoder: Encoder, level: u32, slice: &TimeSlice) -> Self {
        encoder.set_work_limit(slice.work_limit(ENCODED_BYTE_COST));
        // A step of the search cannot be interrupted, and above the default level it takes about three times as long.
        Self { encoder, flush: None, charged_bytes: 0, slice_weight: if level > DEFAULT_LEVEL { 3 } else { 1 } }
    }
}

impl Engine for Compress {
    fn new(slice: &TimeSlice) -> Self {
        Self::around(Encoder::new(), DEFAULT_LEVEL, slice)
    }

    fn with_options(options: &Options, slice: &TimeSlice) -> Self {
        Self::around(Encoder::with_options(options), options.level(), slice)
    }

    fn step(&mut self, input: &[u8], slice: &mut TimeSlice) -> Result<usize> {
        slice.weight = self.slice_weight;
        let (taken, status) = match self.flush {
            Some(flush) => (0, self.encoder.flush(flush)?),
            None => self.encoder.encode(input)?,
        };
        match status {
            EncodeStatus::Done => self.flush = None,
            // The input was only copied.
            EncodeStatus::Paused if taken > 0 => {}
            // The encoder reached its work limit, which is a whole slice.
            EncodeStatus::Paused => slice.spend(SLICE_COST),
            EncodeStatus::Output => {
                let block_bytes = usize::try_from(self.encoder.total_in() - self.charged_bytes).unwrap_or(usize::MAX);
                self.charged_bytes = self.encoder.total_in();
                slice.spend(block_bytes.saturating_mul(ENCODED_BYTE_COST));
            }
        }
        Ok(taken)
    }

    fn is_busy(&self) -> bool {
        self.flush.is_some()
    }

    /// Of two unfinished flushes, the one that does more is kept.
    fn request(&mut self, flush: Flush) {
        if !matches!((self.flush, flush), (Some(Flush::Frame), _) | (Some(_), Flush::Block)) {
            self.flush = Some(flush);
        }
    }

    fn output(&self) -> &[u8] {
        self.encoder.output()
    }

    fn consume(&mut self, count: usize) {
        self.encoder.consume(count);
    }

    fn reset(&mut self) {
        self.encoder.reset();
        (self.flush, self.charged_bytes) = (None, 0);
    }

    fn shrink(&mut self) {
        self.encoder.shrink();
    }

    fn totals(&self) -> (u64, u64) {
        (self.encoder.total_in(), self.encoder.total_out())
    }
}

pub(crate) struct Decompress {
    pub decoder: Decoder,
    pub single_frame: bool,
    /// The result of the last step.
    status: Result<DecodeStatus>,
    /// Whether the threads' backlog must be released before more input is taken.
    draining: bool,
    /// Whether the input ended while there was a backlog. The end is checked once the backlog has been released.
    input_ended: bool,
}

impl Decompress {
    fn around(mut decoder: Decoder, slice: &TimeSlice) -> Self {
        decoder.set_work_limit(slice.work_limit(1));
        Self { decoder, single_frame: false, status: Ok(DecodeStatus::NeedsInput), draining: false, input_ended: false }
    }
}

impl Engine for Decompress {
    fn new(slice: &TimeSlice) -> Self {
        Self::around(Decoder::new(), slice)
    }

    fn with_options(options: &Options, slice: &TimeSlice) -> Self {
        Self::around(Decoder::with_options(options), slice)
    }

    fn step(&mut self, input: &[u8], slice: &mut TimeSlice) -> Result<usize> {
        self.status.clone()?;
        let (taken, status) = self.decoder.decode(input).inspect_err(|error| self.status = Err(error.clone()))?;
        self.status = Ok(status);
        slice.spend(self.decoder.core.work_done());
        self.draining &= self.decoder.has_backlog();
        if !self.draining && mem::take(&mut self.input_ended) {
            self.status = self.decoder.finish().map(|()| status);
        }
        Ok(taken)
    }

    fn is_busy(&self) -> bool {
        match self.status {
            Ok(DecodeStatus::NeedsInput) => false,
            Ok(_) if self.decoder.has_backlog() => self.draining || self.decoder.is_backlog_urgent(),
            Ok(DecodeStatus::Paused) | Err(_) => true,
            // Salvage may be holding input from beyond the block that it has just released.
            Ok(_) => self.decoder.is_salvaging() && !self.has_stopped(),
        }
    }

    fn has_stopped(&self) -> bool {
        self.single_frame && self.status == Ok(DecodeStatus::FrameEnd)
    }

    fn has_backlog(&self) -> bool {
        self.decoder.has_backlog()
    }

    /// For a decoder, any flush means waiting for the threads' backlog.
    fn request(&mut self, _: Flush) {
        self.draining = self.decoder.has_backlog();
    }

    fn check_end(&mut self) -> Result<()> {
        if self.decoder.has_backlog() {
            (self.draining, self.input_ended) = (true, true);
            return Ok(());
        } else if self.decoder.is_salvaging() {
            self.decoder.end_input();
            self.status = Ok(DecodeStatus::Paused);
            return Ok(());
        }
        self.decoder.finish().inspect_err(|error| self.status = Err(error.clone()))
    }

    fn output(&self) -> &[u8] {
        self.decoder.output()
    }

    fn consume(&mut self, count: usize) {
        self.decoder.consume(count);
    }

    fn reset(&mut self) {
        self.decoder.reset();
        (self.status, self.draining, self.input_ended) = (Ok(DecodeStatus::NeedsInput), false, false);
    }

    fn shrink(&mut self) {
        self.decoder.shrink();
    }

    fn totals(&self) -> (u64, u64) {
        (self.decoder.total_in(), self.decoder.total_out())
    }
}
