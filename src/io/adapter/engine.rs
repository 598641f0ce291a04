//! The two cores behind one interface, so that each pump serves both directions.

use super::turn::{ENCODED_BYTE_COST, TURN_COST, Turn};
use crate::Options;
use crate::error::Result;
use crate::options::DEFAULT_LEVEL;
use crate::{DecodeStatus, Decoder, EncodeStatus, Encoder, Flush};

pub(crate) trait Engine {
    fn new(options: &Options, turn: &Turn) -> Self;

    /// Makes one call to the core, charges its work to `turn`, and returns how much of `input` it took.
    ///
    /// The output must be empty.
    fn step(&mut self, input: &[u8], turn: &mut Turn) -> Result<usize>;

    /// Whether a step without input has work to do, or an error to repeat.
    fn is_busy(&self) -> bool;

    /// Whether the engine wants no more input, though there may be some.
    fn has_stopped(&self) -> bool {
        false
    }

    /// Whether output is on its way from other threads, which a flush would wait for.
    fn has_backlog(&self) -> bool {
        false
    }

    /// Asks for a flush, which later steps carry out before they take more input.
    fn request(&mut self, _: Flush) {}

    /// Checks that the input may end here.
    fn check_end(&mut self) -> Result<()> {
        Ok(())
    }

    fn output(&self) -> &[u8];
    fn consume(&mut self, count: usize);
    fn reset(&mut self);
    fn shrink(&mut self);

    /// The counts of bytes taken and of bytes consumed.
    fn totals(&self) -> (u64, u64);
}

pub(crate) struct Compress {
    pub encoder: Encoder,
    /// Outlives a blocked or cancelled flush, so that flush points do not depend on the transport's timing.
    owed: Option<Flush>,
    /// How much of the input has been charged to the turn.
    charged_bytes: u64,
    turn_length: usize,
}

impl Compress {
    pub fn around(mut encoder: Encoder, options: &Options, turn: &Turn) -> Self {
        encoder.set_work_limit(turn.work_limit(ENCODED_BYTE_COST));
        // A step of the search cannot be cut short, and takes this much longer above the default level.
        let turn_length = if options.level() > DEFAULT_LEVEL { 3 } else { 1 };
        Self { encoder, owed: None, charged_bytes: 0, turn_length }
    }
}

impl Engine for Compress {
    fn new(options: &Options, turn: &Turn) -> Self {
        Self::around(Encoder::with_options(options), options, turn)
    }

    fn step(&mut self, input: &[u8], turn: &mut Turn) -> Result<usize> {
        turn.length = self.turn_length;
        let (taken, status) = match self.owed {
            Some(flush) => (0, self.encoder.flush(flush)?),
            None => self.encoder.encode(input)?,
        };
        match status {
            EncodeStatus::Done => self.owed = None,
            EncodeStatus::Paused if taken > 0 => {}
            EncodeStatus::Paused => turn.spend(TURN_COST),
            EncodeStatus::Output => {
                let block_bytes = usize::try_from(self.encoder.total_in() - self.charged_bytes).unwrap_or(usize::MAX);
                self.charged_bytes = self.encoder.total_in();
                turn.spend(block_bytes.saturating_mul(ENCODED_BYTE_COST));
            }
        }
        Ok(taken)
    }

    fn is_busy(&self) -> bool {
        self.owed.is_some()
    }

    fn request(&mut self, flush: Flush) {
        if !matches!((self.owed, flush), (Some(Flush::Frame), _) | (Some(_), Flush::Block)) {
            self.owed = Some(flush);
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
        (self.owed, self.charged_bytes) = (None, 0);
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
    /// What the last step came to.
    status: Result<DecodeStatus>,
    pub single_frame: bool,
    /// Whether the backlog is to be released before more input is taken, and whether the input has ended after it.
    draining: bool,
    input_ended: bool,
}

impl Engine for Decompress {
    fn new(options: &Options, turn: &Turn) -> Self {
        let mut decoder = Decoder::with_options(options);
        decoder.set_work_limit(turn.work_limit(1));
        Self { decoder, status: Ok(DecodeStatus::NeedsInput), single_frame: false, draining: false, input_ended: false }
    }

    fn step(&mut self, input: &[u8], turn: &mut Turn) -> Result<usize> {
        self.status.clone()?;
        let (taken, status) = self.decoder.decode(input).inspect_err(|error| self.status = Err(error.clone()))?;
        self.status = Ok(status);
        turn.spend(self.decoder.core.work_done());
        self.draining &= self.decoder.has_backlog();
        if !self.draining && std::mem::take(&mut self.input_ended) {
            self.status = self.decoder.finish().map(|()| status);
        }
        Ok(taken)
    }

    fn is_busy(&self) -> bool {
        match self.status {
            Ok(DecodeStatus::NeedsInput) => false,
            Ok(_) if self.decoder.has_backlog() => self.draining || self.decoder.is_backlog_urgent(),
            Ok(DecodeStatus::Paused) | Err(_) => true,
            // Salvage may hold input beyond the block.
            Ok(_) => self.decoder.is_salvaging() && !self.has_stopped(),
        }
    }

    fn has_stopped(&self) -> bool {
        self.single_frame && self.status == Ok(DecodeStatus::FrameEnd)
    }

    fn has_backlog(&self) -> bool {
        self.decoder.has_backlog()
    }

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
