//! A stream's symbols in their contexts.

use crate::coding::light::format::streams::{Context, PHASES, STRANDS, Stream, literal_context};

/// The sort of a literal with `key`.
#[inline(always)]
pub fn sort(key: u8) -> u8 {
    key / PHASES as u8
}

/// A literal's context under [`Context::Key`].
#[inline(always)]
pub fn phase_context(phase: usize, is_head: bool) -> usize {
    phase % PHASES + if is_head { PHASES } else { 0 }
}

/// A stream's symbols, with all that their contexts depend on.
#[derive(Clone, Copy)]
pub struct Symbols<'a> {
    pub stream: Stream,
    pub symbols: &'a [u8],
    pub keys: &'a [u8],
}

impl<'a> Symbols<'a> {
    /// A shorter stream decodes no faster for being cut than its sizes take to read.
    const CUT_FROM: usize = 384;

    pub fn is_cut(self) -> bool {
        self.symbols.len() >= Self::CUT_FROM
    }

    pub fn strands(self) -> impl Iterator<Item = Self> {
        let count = if self.is_cut() { STRANDS } else { 1 };
        let len = self.symbols.len() / count;
        (0..count).map(move |strand| {
            let range = strand * len..if strand + 1 < count { (strand + 1) * len } else { self.symbols.len() };
            Self { symbols: &self.symbols[range.clone()], keys: &self.keys[range], ..self }
        })
    }

    /// Gives `visit` the context of each symbol of one strand, and the symbol.
    #[inline(always)]
    pub fn for_each(self, context: Context, mut visit: impl FnMut(usize, u8)) {
        let mut previous = 0;
        macro_rules! each {
            (|$key:pat_param| $context:expr) => {
                for (&symbol, &$key) in self.symbols.iter().zip(self.keys) {
                    visit($context, symbol);
                    previous = symbol;
                }
            };
        }
        match (self.stream, context) {
            (Stream::Literals, Context::Previous) => each!(|key| literal_context(previous, sort(key))),
            (Stream::Literals, Context::Key) => each!(|key| phase_context(key.into(), sort(key) != 0)),
            (_, Context::Previous) => each!(|_| previous.into()),
            (_, Context::Key) => each!(|key| key.into()),
        }
        let _ = previous;
    }
}
