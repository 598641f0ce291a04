//! Iterating over a stream's symbols together with their contexts.

use super::huffman::Histogram;
use crate::coding::light::format::streams::{Context, MIN_SPLIT_SYMBOLS, PHASES, SUBSTREAMS, Stream, literal_context};

/// The context class that is packed into a literal's `key`.
#[inline(always)]
pub fn class(key: u8) -> u8 {
    key / PHASES as u8
}

/// A literal's context under [`Context::Key`].
#[inline(always)]
pub fn phase_context(phase: usize, is_first: bool) -> usize {
    phase % PHASES + if is_first { PHASES } else { 0 }
}

/// A stream's symbols as they are sent, with the keys that their contexts are computed from.
#[derive(Clone, Copy)]
pub struct Symbols<'a> {
    pub stream: Stream,
    pub symbols: &'a [u8],
    pub keys: &'a [u8],
    pub is_split: bool,
}

/// A frame's stream is split into substreams from this many symbols on. Splitting shorter ones would add the
/// substreams' sizes to many messages.
pub const FRAME_SPLIT_SYMBOLS: usize = 384;
/// A record's streams are split as soon as the format allows. Compared with 192, pages of 4 KiB are 0.4% larger, and
/// decode about 3% faster.
pub const RECORD_SPLIT_SYMBOLS: usize = MIN_SPLIT_SYMBOLS;
/// The threshold for a record with a trained dictionary. Those are so small that the sizes of the substreams weigh more.
pub const TRAINED_SPLIT_SYMBOLS: usize = 144;

impl Symbols<'_> {
    pub fn substreams(self) -> impl Iterator<Item = Self> {
        let count = if self.is_split { SUBSTREAMS } else { 1 };
        let len = self.symbols.len() / count;
        (0..count).map(move |substream| {
            let range = substream * len..if substream + 1 < count { (substream + 1) * len } else { self.symbols.len() };
            Self { symbols: &self.symbols[range.clone()], keys: &self.keys[range], ..self }
        })
    }

    /// Adds each symbol to the histogram of its context.
    pub fn count(self, context: Context, counts: &mut [Histogram]) {
        for substream in self.substreams() {
            substream.for_each(context, |context, symbol| counts[context][usize::from(symbol)] += 1);
        }
    }

    /// Calls `visit` with each symbol's context and the symbol. `self` must be a single substream.
    #[inline(always)]
    pub fn for_each(self, context: Context, mut visit: impl FnMut(usize, u8)) {
        self.fold_by_fives(context, |(), context, symbol| visit(context, symbol), drop);
    }

    /// Folds each group of five symbols into a value, and passes that to `finish`. Five codewords fit one write to the
    /// payload.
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
            (Stream::Literals, Context::Previous) => each!(|key| literal_context(previous, class(key))),
            (Stream::Literals, Context::Key) => each!(|key| phase_context(key.into(), class(key) != 0)),
            (_, Context::Previous) => each!(|_| previous.into()),
            (_, Context::Key) => each!(|key| key.into()),
        }
        let _ = previous;
    }
}
