//! The part of a writer that both adaptive codings share: the model, the block's symbols, and snapshots to undo them.

use alloc::vec::Vec;
use core::ops::Range;

use super::{SymbolBuffer, interleaved, serial};
use crate::error::Result;
use crate::frame::Form;
use crate::memory::{self, Growth};
use crate::parse::Phrase;

// The most symbols that each of these takes.
const SYMBOLS_PER_LITERAL: usize = 3;
const SYMBOLS_PER_MATCH: usize = 7;
const PREAMBLE_SYMBOLS: usize = 5;
/// Blocks with this many symbols use the interleaved coder. Its two dozen extra bytes are then negligible.
const INTERLEAVED_SYMBOLS: usize = 16384;

/// A model that can be snapshotted. Its default value owns no memory.
pub trait AdaptiveModel: Default {
    /// Like `clone_from`, but lack of memory is an error.
    fn copy_from(&mut self, other: &Self) -> Result<()>;
}

/// A model, and the symbols that it has coded in the current block.
///
/// Coding changes the model, so undoing it takes a snapshot. There are two: one for a block that ends up stored, and one
/// for the parser's trials.
#[derive(Default)]
pub struct Recorder<M> {
    pub model: M,
    pub symbols: SymbolBuffer,
    block_bytes: usize,
    /// The model as it was when the block started. Between blocks, callers may use it as scratch space.
    pub before_block: M,
    /// The model and the number of symbols at the last [`mark`](Self::mark).
    marked: M,
    marked_symbols: usize,
    /// The number of symbols before the latest batch of phrases.
    earlier_symbols: usize,
    coded: Vec<u8>,
    /// Where the payload lies in `coded`.
    payload: Range<usize>,
}

fn max_symbols(block_bytes: usize) -> usize {
    SYMBOLS_PER_LITERAL * block_bytes + PREAMBLE_SYMBOLS + 1
}

impl<M: AdaptiveModel> Recorder<M> {
    pub fn new(model: M, block_bytes: usize) -> Self {
        Self { model, block_bytes, ..Self::default() }
    }

    /// The most heap that a recorder takes, if its model takes `model_bytes`.
    pub fn memory(model_bytes: usize, block_bytes: usize, has_trials: bool) -> usize {
        let symbols = max_symbols(block_bytes);
        let coded_bytes = block_bytes.max(serial::bound(symbols.min(INTERLEAVED_SYMBOLS)));
        (2 + usize::from(has_trials)) * model_bytes + symbols * SymbolBuffer::BYTES_EACH + coded_bytes
    }

    /// Makes room for any block of up to `bytes`.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        let symbols = max_symbols(bytes.min(self.block_bytes));
        self.symbols.truncate(0);
        self.symbols.reserve(symbols, 0)?;
        memory::grow(&mut self.coded, serial::bound(symbols), Growth::Exact)
    }

    /// Frees everything but the model.
    pub fn shrink(&mut self) {
        *self = Self::new(core::mem::take(&mut self.model), self.block_bytes);
    }

    /// Starts a block, and makes room for its preamble.
    pub fn start_block(&mut self, may_be_stored: bool) -> Result<()> {
        if may_be_stored {
            self.before_block.copy_from(&self.model)?;
        }
        self.symbols.truncate(0);
        self.symbols.reserve(PREAMBLE_SYMBOLS, 0)
    }

    /// Restores the model to what it was before a block that was started with `may_be_stored`.
    pub fn forget_block(&mut self) -> Result<()> {
        self.model.copy_from(&self.before_block)
    }

    /// Makes room for the symbols of a batch of `phrases`, and for the token that ends the block.
    pub fn start_batch(&mut self, phrases: &[Phrase]) -> Result<()> {
        let symbols = |phrase: &Phrase| {
            let as_literals = SYMBOLS_PER_LITERAL * phrase.length as usize;
            if phrase.distance == 0 { as_literals } else { as_literals.min(SYMBOLS_PER_MATCH) }
        };
        self.earlier_symbols = self.symbols.len();
        self.symbols.reserve(phrases.iter().map(symbols).sum::<usize>() + 1, max_symbols(self.block_bytes))
    }

    /// About how many bits the latest batch of phrases takes.
    pub fn bits(&self) -> u64 {
        self.symbols.bits_from(self.earlier_symbols)
    }

    pub fn mark(&mut self) -> Result<()> {
        self.marked_symbols = self.symbols.len();
        self.marked.copy_from(&self.model)
    }

    pub fn rewind(&mut self) -> Result<()> {
        self.symbols.truncate(self.marked_symbols);
        self.model.copy_from(&self.marked)
    }

    /// Turns the symbols into a payload. Returns `None` if a long one would be larger than the block's own `bytes`.
    pub fn end_block(&mut self, bytes: usize) -> Result<Option<Form>> {
        if self.symbols.len() < INTERLEAVED_SYMBOLS {
            self.code_serially()?;
            return Ok(Some(Form::Short));
        }
        memory::lengthen(&mut self.coded, bytes, Growth::Exact, 0)?;
        let start = interleaved::encode(&self.symbols, &mut self.coded[..bytes]);
        self.payload = start.unwrap_or(bytes)..bytes;
        Ok(start.map(|_| Form::Long))
    }

    /// Turns the symbols into a payload of the short form, however many they are.
    pub fn code_serially(&mut self) -> Result<&[u8]> {
        memory::lengthen(&mut self.coded, serial::bound(self.symbols.len()), Growth::Exact, 0)?;
        self.payload = serial::encode(&self.symbols, &mut self.coded);
        Ok(self.payload())
    }

    pub fn payload(&self) -> &[u8] {
        &self.coded[self.payload.clone()]
    }
}
