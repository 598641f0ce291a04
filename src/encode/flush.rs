//! What a flush has to do, as a state machine.
//!
//! A flush is a short series of [`FlushStep`]s. [`FlushState::next_step`] says which one is due, somebody carries it
//! out, and [`FlushState::complete`] moves the state on. The flush is done when no step is due and the caller has
//! consumed the output. The serial encoder carries out each step itself (`FrameEncoder::perform`). The threaded encoder
//! sends the same steps to the thread that has the current part, which is why both write the same bytes.
//!
//! | state of the message | `Flush::Block` | `Flush::Message` | `Flush::Frame` |
//! |---|---|---|---|
//! | `Buffered`, after any input | `CloseBlock`, to `Unmarked` | `EndMessage`, to `Closed` | `EndMessage`, to `Closed` |
//! | `Unmarked` | `MarkFlush`, to `Flushed` | `EndMessage`, to `Closed` | `EndMessage`, to `Closed` |
//! | `Flushed` | done | `EndMessage`, to `Closed` | `EndMessage`, to `Closed` |
//! | `Closed` | done | done | `EndFrame`, unless the frame has ended |
//!
//! The state does not record which flush was asked for. So a caller may abandon a flush halfway, or ask for another
//! kind, and repeating a finished flush adds no byte.

/// What [`Encoder::flush`](crate::Encoder::flush) ends. Each variant also does everything that the one before it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flush {
    /// Makes all earlier bytes decodable, and leaves the message open.
    Block,
    /// Also ends the message, if one is open. The window and the model are kept.
    Message,
    /// Also ends the frame. Later input starts a new frame, which refers to nothing before it.
    Frame,
}

/// One action on the way from a flush to the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FlushStep {
    /// Compress the buffered input, if there is any, as a block that leaves the message open.
    CloseBlock,
    /// In a frame with parts, write an empty block. It tells a decoder that reads ahead on threads to release what it
    /// has, instead of waiting for more input.
    MarkFlush,
    /// Compress the buffered input, even if there is none, as the last block of the message.
    EndMessage {
        /// Whether the end marker is expected next. A short block is then stored if coding it would make it grow.
        ends_frame: bool,
    },
    /// Write the end marker, and the index if the frame has parts.
    EndFrame,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum MessageState {
    /// No message is open.
    #[default]
    Closed,
    /// A message is open, and input has been taken since the last flush.
    Buffered,
    /// A message is open and all of its input is in blocks, but [`FlushStep::MarkFlush`] is still due.
    Unmarked,
    /// A message is open, and a decoder can read all of it so far.
    Flushed,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum FrameState {
    /// A frame must be written, even if it is empty, and this encoder has not written its header yet.
    #[default]
    Due,
    /// The header is written, and the end marker is not.
    Open,
    /// The last frame or part is complete, and no input has come since.
    Ended,
}

/// Where an encoder stands in its message and in its frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FlushState {
    message: MessageState,
    frame: FrameState,
}

impl FlushState {
    pub fn frame(self) -> FrameState {
        self.frame
    }

    /// Opens a message, unless one is open. After a frame has ended, this makes another one due.
    pub fn begin_message(&mut self) {
        if self.message == MessageState::Closed {
            self.message = MessageState::Flushed;
        }
        if self.frame == FrameState::Ended {
            self.frame = FrameState::Due;
        }
    }

    /// Records that the open message has taken input.
    pub fn buffer_input(&mut self) {
        self.message = MessageState::Buffered;
    }

    /// Records that the header of a frame or part was written.
    pub fn open_frame(&mut self) {
        self.frame = FrameState::Open;
    }

    /// The next step of `flush`, or `None` if it is done.
    pub fn next_step(self, flush: Flush) -> Option<FlushStep> {
        match (flush, self.message) {
            (Flush::Block, MessageState::Buffered) => Some(FlushStep::CloseBlock),
            (Flush::Block, MessageState::Unmarked) => Some(FlushStep::MarkFlush),
            (Flush::Block, _) | (Flush::Message, MessageState::Closed) => None,
            (Flush::Frame, MessageState::Closed) => (self.frame != FrameState::Ended).then_some(FlushStep::EndFrame),
            (Flush::Message | Flush::Frame, _) => Some(FlushStep::EndMessage { ends_frame: flush == Flush::Frame }),
        }
    }

    /// Records that `step` was started, or was sent to the thread that will carry it out.
    pub fn complete(&mut self, step: FlushStep) {
        match step {
            FlushStep::CloseBlock => self.message = MessageState::Unmarked,
            FlushStep::MarkFlush => self.message = MessageState::Flushed,
            FlushStep::EndMessage { .. } => self.message = MessageState::Closed,
            FlushStep::EndFrame => self.frame = FrameState::Ended,
        }
    }
}
