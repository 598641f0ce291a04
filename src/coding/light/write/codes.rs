//! The encoder's view of a block's codes: each with the histograms that it was built from.

use alloc::vec::Vec;

use super::huffman::{self, Histogram};
use super::symbols::Symbols;
use crate::coding::light::format::code::{Code, Map};
use crate::coding::light::format::fields::LiteralMode;
use crate::coding::light::format::streams::{PerStream, Stream};
use crate::coding::light::format::table::Table;
use crate::coding::light::preset_tables::PresetTables;
use crate::error::Result;
use crate::memory::{self, Growth};

/// A stream's code, with the recent symbol counts of each of its tables.
#[derive(Debug, Default)]
pub struct CountedCode {
    pub code: Code,
    /// One histogram for each table. Empty for a preset code, and before the first block that chooses codes.
    pub counts: Vec<Histogram>,
}

impl CountedCode {
    pub fn memory(tables: usize) -> usize {
        tables * (size_of::<Table>() + size_of::<Histogram>())
    }

    pub fn reserve(&mut self, tables: usize) -> Result<()> {
        memory::grow(&mut self.code.sent, tables, Growth::Exact)
            .and_then(|()| memory::grow(&mut self.counts, tables, Growth::Exact))
    }

    pub fn reset(&mut self, preset: Option<u8>) {
        self.code.reset(preset);
        self.counts.clear();
    }

    /// Starts a new code with `map`, and counts `symbols` into one histogram for each of `tables` tables.
    pub fn count(&mut self, symbols: Symbols<'_>, map: &Map, tables: usize) -> Result<()> {
        self.reset(None);
        self.code.map = *map;
        self.reserve(tables)?;
        memory::lengthen(&mut self.counts, tables, Growth::Exact, [0; 256])?;
        if let [only] = &mut self.counts[..] {
            *only = huffman::count(symbols.symbols);
            return Ok(());
        }
        for substream in symbols.substreams() {
            substream.for_each(map.context, |context, symbol| {
                self.counts[usize::from(map.tables[context])][usize::from(symbol)] += 1;
            });
        }
        Ok(())
    }
}

#[derive(Debug, Default)]
pub struct Codes {
    pub mode: LiteralMode,
    pub streams: PerStream<CountedCode>,
}

impl Codes {
    pub fn memory(tables: usize) -> usize {
        Stream::ALL.len() * CountedCode::memory(tables)
    }

    /// Whether the codes have not yet been fitted to any of the frame's text.
    pub fn is_fresh(&self) -> bool {
        self.streams[Stream::Tokens].counts.is_empty()
    }

    pub fn shrink(&mut self) {
        for stream in Stream::each() {
            memory::trim(&mut self.streams[stream].code.sent);
            memory::trim(&mut self.streams[stream].counts);
        }
    }

    /// Goes back to the codes that a frame starts with.
    pub fn reset(&mut self, presets: &PresetTables) {
        let (set, mode) = presets.first();
        self.mode = mode;
        self.streams.0.iter_mut().for_each(|coded| coded.reset(set));
    }

    /// Whether every stream uses the first preset set.
    pub fn are_first(&self) -> bool {
        self.streams.0.iter().all(|coded| coded.code.preset == Some(0))
    }
}
