//! The codings: how a block's phrases become its payload, and come back.
//!
//! A coding is one folder behind [`Scheme`], and one `match` below chooses among them. The cores
//! hold a [`Writer`] or a [`Reader`], and do not know whose. Each call covers many phrases, so the dispatch costs nothing,
//! and the loops behind it are compiled for their own coding.

mod adaptive;
mod dense;
mod dictionary;
mod fault;
mod light;
mod output;
mod plain;
mod records;
mod window;

use alloc::{boxed::Box, sync::Arc};
use core::panic::{RefUnwindSafe, UnwindSafe};

pub use dictionary::{FileFields, PreparedDictionary};
pub use fault::BlockError;
pub use output::OutputCursor;
pub use records::{BareReader, BareWriter, Lesson, Pace, Records, record_reader};
pub use window::{Flat, Ring, Window};

use crate::budget::Budget;
use crate::error::Result;
use crate::frame::{Coding, Form, FrameHeader, Tables};
use crate::parse::PhraseSink;
use crate::text::{Position, Text};

/// Gives [`Coding`] each of these methods of its [`Scheme`]. A table of them would put the encoder into every decoder.
macro_rules! by_scheme {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $output:ty;)*) => {$(
        pub(crate) fn $name(self, $($argument: $type),*) -> $output {
            match self {
                Self::Plain => plain::Plain.$name($($argument),*),
                Self::Dense => dense::Dense.$name($($argument),*),
                Self::Light => light::Light.$name($($argument),*),
            }
        }
    )*};
}

impl Coding {
    by_scheme! {
        fn encoding_slowdown() -> usize;
        fn tables(window_bytes: u32, frugal: bool) -> Tables;
        fn writer(header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>, effort: WriterEffort) -> Box<dyn Writer>;
        fn reader(header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>) -> Box<dyn Reader>;
        fn writer_memory(header: FrameHeader, has_trials: bool) -> usize;
        fn reader_memory(header: FrameHeader) -> usize;
        fn reader_table_memory(header: FrameHeader) -> usize;
        fn records() -> Option<&'static dyn Records>;
    }
}

/// One coding. Its writers and readers allocate nothing large until they have a block.
trait Scheme {
    /// About how many times as long a byte takes to encode as in the plain coding. A call's work limit is divided by it.
    fn encoding_slowdown(&self) -> usize {
        1
    }

    /// What a header gives for tables that serve a window of `window_bytes`, or less of it if they are `frugal`.
    fn tables(&self, _window_bytes: u32, _frugal: bool) -> Tables {
        Tables::default()
    }

    fn writer(
        &self,
        header: FrameHeader,
        prepared: Option<&Arc<PreparedDictionary>>,
        effort: WriterEffort,
    ) -> Box<dyn Writer>;

    fn reader(&self, header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>) -> Box<dyn Reader>;

    /// The heap of a full writer, with its payload, and with a [mark](PhraseSink::mark) if it `has_trials`.
    fn writer_memory(&self, header: FrameHeader, has_trials: bool) -> usize;

    /// The heap of a full reader.
    fn reader_memory(&self, header: FrameHeader) -> usize;

    /// The part of a reader's heap whose size the header chooses. It counts against the decoder's window limit.
    fn reader_table_memory(&self, _header: FrameHeader) -> usize {
        0
    }

    /// `None` if it cannot serve them.
    fn records(&self) -> Option<&'static dyn Records> {
        None
    }
}

/// How much time a writer may spend on choices of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WriterEffort {
    /// Its parser takes only a few nanoseconds a byte.
    Fast,
    Thorough,
}

/// What the public coders promise of all that they hold.
pub trait Portable: Send + Sync + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + UnwindSafe + RefUnwindSafe> Portable for T {}

/// The encoding side of a coding, for one frame at a time. A block lies from `start` to the end of `text`.
pub trait Writer: PhraseSink + Portable {
    /// Forgets the frame, and keeps the memory.
    fn restart(&mut self);

    /// Between blocks, gives back all memory but what the reader has learnt too.
    fn shrink(&mut self);

    /// Takes at once all the memory that any frame of up to `bytes` can need. Only records ask for that.
    fn reserve(&mut self, _bytes: usize) -> Result<()> {
        Ok(())
    }

    /// Unless the block `may_be_stored`, it is shorter than 512 bytes, and must be coded within 4 KiB.
    fn start_block(&mut self, text: Text<'_>, start: Position, may_be_stored: bool) -> Result<()>;

    /// Sees text from `start` on that belongs to no block, and is no longer than one.
    fn follow(&mut self, _text: Text<'_>, _start: Position) -> Result<()> {
        Ok(())
    }

    /// Makes the payload of a block whose phrases have all come. It may give up on one that is longer than the block.
    fn end_block(&mut self, text: Text<'_>, start: Position) -> Result<Option<Form>>;

    fn payload(&self) -> &[u8];

    /// Unlearns a block that is stored instead, whether or not it was ended.
    fn forget_block(&mut self) -> Result<()>;
}

/// The decoding side of a coding, for one frame at a time.
pub trait Reader: Portable {
    /// Starts another frame in the same memory. Its `header` names the same dictionary, and with large tables is the same.
    fn restart(&mut self, header: FrameHeader);

    /// Between blocks, gives back all memory that the rest of the frame can do without.
    fn shrink(&mut self);

    /// As [`Writer::reserve`].
    fn reserve(&mut self, _bytes: usize) -> Result<()> {
        Ok(())
    }

    fn start_block(&mut self, form: Form, payload: &[u8]) -> Result<(), BlockError>;

    /// Decodes more of the block. It spends `budget` on its symbols, and the caller does on its bytes.
    fn read(&mut self, payload: &[u8], head: &mut OutputCursor<'_>, budget: &mut Budget) -> Result<Stop, BlockError>;

    /// Sees the window whenever it has grown, by a stored block too.
    fn follow(&mut self, _head: &OutputCursor<'_>) -> Result<()> {
        Ok(())
    }
}

/// Why a [`Reader`] has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    EndOfBlock,
    /// The budget is spent, or the head has reached its pause.
    Paused,
    /// The block is sure to have so many more `bytes`. The next call has room for them, if there is one.
    NeedsRoom {
        bytes: usize,
    },
}
