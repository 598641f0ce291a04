//! A writer is several KiB before it has any buffer, and making an encoder can neither fail nor take that much.

use alloc::vec::Vec;

use super::{LightWriter, Setup};
use crate::budget::Budget;
use crate::coding::light::stock::Supply;
use crate::coding::{BareWriter, Writer, WriterEffort};
use crate::error::Result;
use crate::frame::{Form, FrameHeader};
use crate::memory;
use crate::parse::{BlockParser, PathSearch, Phrase, PhraseSink, State};
use crate::text::{Position, Text};

/// A [`LightWriter`] that is made for its first block. A `Vec` is a box whose allocation may fail.
pub struct Deferred {
    setup: Setup,
    writer: Vec<LightWriter>,
    is_fresh: bool,
}

impl Deferred {
    pub fn new(header: FrameHeader, supply: Supply, effort: WriterEffort) -> Self {
        Self { setup: Setup { header, supply, effort }, writer: Vec::new(), is_fresh: true }
    }

    fn made(&mut self) -> Result<&mut LightWriter> {
        if self.writer.is_empty() {
            memory::push(&mut self.writer, LightWriter::new(self.setup.clone()))?;
        }
        Ok(&mut self.writer[0])
    }
}

impl BareWriter for Deferred {
    fn write_bare(&mut self, value: &[u8], parser: &mut BlockParser) -> Result<Option<(Form, &[u8])>> {
        let writer = self.made()?;
        Ok(writer.write_alone(value, parser)?.map(|form| (form, writer.payload())))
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

    fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.made()?.reserve(bytes)
    }

    fn start_block(&mut self, text: Text<'_>, start: Position, may_be_stored: bool) -> Result<()> {
        self.is_fresh = false;
        self.made()?.start_block(text, start, may_be_stored)
    }

    fn payload(&self) -> &[u8] {
        self.writer.first().map_or(&[], LightWriter::payload)
    }

    forward! {
        fn end_block(text: Text<'_>, start: Position) -> Option<Form>;
        fn forget_block() -> ();
    }
}
