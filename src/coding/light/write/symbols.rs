//! A stream's symbols in their contexts.

use super::huffman::Counts;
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
    pub is_cut: bool,
}

/// From how many symbols on a stream is cut: in a frame, whose messages would grow by the sizes of the strands, and in a
/// record. Under the first, pages of 4 KiB are 0.5% smaller and take an eighth longer to decode.
pub const FRAME_CUT_SYMBOLS: usize = 384;
pub const RECORD_CUT_SYMBOLS: usize = 192;

impl Symbols<'_> {
    pub fn strands(self) -> impl Iterator<Item = Self> {
        let count = if self.is_cut { STRANDS } else { 1 };
        let len = self.symbols.len() / count;
        (0..count).map(move |strand| {
            let range = strand * len..if strand + 1 < count { (strand + 1) * len } else { self.symbols.len() };
            Self { symbols: &self.symbols[range.clone()], keys: &self.keys[range], ..self }
        })
    }

    /// Adds each symbol to the `counts` of its context.
    pub fn count(self, context: Context, counts: &mut [Counts]) {
        for strand in self.strands() {
            strand.for_each(context, |context, symbol| counts[context][usize::from(symbol)] += 1);
        }
    }

    /// Gives `visit` the context of each symbol of one strand, and the symbol.
    #[inline(always)]
    pub fn for_each(self, context: Context, mut visit: impl FnMut(usize, u8)) {
        self.fold_by_fives(context, |(), context, symbol| visit(context, symbol), drop);
    }

    /// The same with a value that starts afresh for each five symbols, and then goes to `finish`.
    #[inline(always)]
    pub fn fold_by_fives<T: Default>(
        self,
        context: Context,
        mut fold: impl FnMut(T, usize, u8) -> T,
        mut finish: impl FnMut(T),
    ) {
        let ((symbols, last_symbols), (keys, last_keys)) = (self.symbols.as_chunks::<5>(), self.keys.as_chunks::<5>());
        let mut previous = 0;
        macro_rules! each {
            (|$key:pat_param| $context:expr) => {{
                for (symbols, keys) in symbols.iter().zip(keys) {
                    each!(symbols, keys, $key, $context);
                }
                each!(last_symbols, last_keys, $key, $context);
            }};
            ($symbols:expr, $keys:expr, $key:pat_param, $context:expr) => {
                let mut value = T::default();
                for (&symbol, &$key) in $symbols.iter().zip($keys) {
                    (value, previous) = (fold(value, $context, symbol), symbol);
                }
                finish(value);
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
