//! A writer is several KiB before it has any buffer, and making an encoder can neither fail nor take that much.

use alloc::vec::Vec;

use super::LightWriter;
use crate::budget::Budget;
use crate::coding::light::max_tables;
use crate::coding::{Diligence, Writer};
use crate::error::Result;
use crate::frame::{Form, FrameHeader};
use crate::memory;
use crate::parse::{PathSearch, Phrase, PhraseSink, State};
use crate::text::{Position, Text};

/// A [`LightWriter`] that is made for its first block. A `Vec` is a box whose allocation may fail.
pub struct Deferred {
    max_tables: usize,
    writer: Vec<LightWriter>,
    is_fresh: bool,
}

impl Deferred {
    pub fn new(header: FrameHeader, diligence: Diligence) -> Self {
        let max_tables = if diligence == Diligence::Hasty { 1 } else { max_tables(header) };
        Self { max_tables, writer: Vec::new(), is_fresh: true }
    }
}

/// Passes these methods on to the writer, and with none gives the default.
macro_rules! forward {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $output:ty;)*) => {$(
        fn $name(&mut self, $($argument: $type),*) -> Result<$output> {
            self.writer.first_mut().map_or(Ok(Default::default()), |writer| writer.$name($($argument),*))
        }
    )*};
}

impl PhraseSink for Deferred {
    fn state(&self) -> State {
        self.writer.first().map_or(State::START, LightWriter::state)
    }

    fn parse(&self, search: PathSearch<'_>) -> Result<()> {
        self.writer.first().map_or(Ok(()), |writer| writer.parse(search))
    }

    fn bits(&self, phrases: &[Phrase]) -> u64 {
        self.writer.first().map_or(0, |writer| writer.bits(phrases))
    }

    forward! {
        fn reprice() -> ();
        fn write(text: Text<'_>, start: Position, phrases: &[Phrase]) -> ();
        fn mark() -> ();
        fn rewind() -> ();
        fn conclude(budget: &mut Budget) -> bool;
        fn start_again() -> bool;
    }
}

impl Writer for Deferred {
    fn restart(&mut self) {
        self.writer.iter_mut().for_each(LightWriter::restart);
        self.is_fresh = true;
    }

    fn shrink(&mut self) {
        if self.is_fresh {
            self.writer = Vec::new();
        }
        self.writer.iter_mut().for_each(LightWriter::shrink);
    }

    fn start_block(&mut self, text: Text<'_>, start: Position, may_be_stored: bool) -> Result<()> {
        if self.writer.is_empty() {
            memory::push(&mut self.writer, LightWriter::new(self.max_tables))?;
        }
        self.is_fresh = false;
        self.writer[0].start_block(text, start, may_be_stored)
    }

    fn payload(&self) -> &[u8] {
        self.writer.first().map_or(&[], LightWriter::payload)
    }

    forward! {
        fn end_block(text: Text<'_>, start: Position) -> Option<Form>;
        fn forget_block() -> ();
    }
}
