//! Converting the parser's phrases into a block's six streams of symbols.
//!
//! The literal mode and the contexts are chosen only when the block is complete. So each literal is stored with
//! everything that any choice needs: its match byte, its phase and its context class.

use alloc::vec::Vec;
use core::hint::select_unpredictable;
use core::ops::Range;

use super::symbols::{Symbols, class};
use super::time_price::TimePrice;
use crate::coding::light::format::fields::{
    self, DIRECT_EXCESSES, LONG_LENGTH, LONG_RUN, LiteralMode, MIN_LENGTH, Reps, Token, excess_symbol,
};
use crate::coding::light::format::streams::{PHASES, PerStream, Stream, TRAILING_CLASS};
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::parse::Phrase;
use crate::simd::{Kernel, Simd, dispatch};
use crate::text::{Position, Text};

/// Literals are copied this many at a time.
const WIDE: usize = PHASES;

/// How far the streams are filled. Restoring an earlier value discards the phrases added since.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    /// The bytes of the block that the phrases so far cover.
    pub bytes: usize,
    pub lens: PerStream<usize>,
    /// How many run excesses and how many length excesses are large enough to have raw bits.
    pub large: [usize; 2],
    pub reps: Reps,
    /// The number of literals since the last match.
    pub run: u32,
    pub last_token: Token,
}

impl Progress {
    pub fn start(reps: Reps) -> Self {
        Self { reps, ..Self::default() }
    }
}

/// The symbols of a block. The buffers can be longer than their contents, whose lengths are in `progress`.
#[derive(Debug, Default)]
pub struct Streams {
    pub progress: Progress,
    /// Whether each block is a record of its own, so that no later block reuses its codes.
    pub is_record: bool,
    /// A stream of at least this many symbols is split into substreams.
    pub split_symbols: usize,
    /// What decoding time is worth in this block.
    pub time_price: TimePrice,
    /// For literals, this holds the raw bytes.
    symbols: PerStream<Vec<u8>>,
    /// The key of each symbol. For a literal, the low four bits are its phase and the high four its context class.
    keys: PerStream<Vec<u8>>,
    match_bytes: Vec<u8>,
    large: [Vec<u32>; 2],
    distances: Vec<u32>,
    /// The buffers have room for any block of up to this many bytes. While it is 0, even an empty block needs more.
    reserved_bytes: usize,
}

impl Streams {
    pub fn memory(block_bytes: usize) -> usize {
        let symbols: usize = Stream::ALL.into_iter().map(|stream| most(stream, block_bytes)).sum();
        let words = most(Stream::Slots, block_bytes) + 2 * most_large(block_bytes);
        2 * symbols + most(Stream::Literals, block_bytes) + words * size_of::<u32>()
    }

    /// Appends `phrases`, which begin at `start` in a block of `block_bytes`. A match of one byte becomes a literal.
    pub fn extend(
        &mut self,
        (dictionary, text): (&[u8], Text<'_>),
        start: Position,
        phrases: &[Phrase],
        block_bytes: usize,
    ) -> Result<()> {
        if block_bytes.max(1) > self.reserved_bytes {
            let literals = phrases.iter().map(|it| if is_literals(it) { it.length as usize } else { 0 }).sum();
            self.make_room(phrases.len(), literals, block_bytes)?;
        }
        dispatch(Extend { streams: self, dictionary, text, start, phrases });
        Ok(())
    }

    /// Makes room for any block of up to `block_bytes`.
    pub fn reserve(&mut self, block_bytes: usize) -> Result<()> {
        self.make_room(block_bytes, block_bytes, block_bytes).map(|()| self.reserved_bytes = block_bytes)
    }

    fn make_room(&mut self, phrases: usize, literals: usize, block_bytes: usize) -> Result<()> {
        for stream in Stream::each() {
            let more = if stream == Stream::Literals { literals } else { phrases };
            let ceiling = most(stream, block_bytes);
            let len = (self.progress.lens[stream] + more + WIDE).min(ceiling);
            memory::lengthen(&mut self.symbols[stream], len, Growth::DoubleUpTo(ceiling), 0)?;
            match stream {
                Stream::Tokens | Stream::Lows => continue,
                Stream::Slots => memory::lengthen(&mut self.distances, len, Growth::DoubleUpTo(ceiling), 0)?,
                Stream::Literals => memory::lengthen(&mut self.match_bytes, len, Growth::DoubleUpTo(ceiling), 0)?,
                Stream::Runs | Stream::Lengths => {}
            }
            memory::lengthen(&mut self.keys[stream], len, Growth::DoubleUpTo(ceiling), 0)?;
        }
        for large in &mut self.large {
            memory::lengthen(large, most_large(block_bytes), Growth::Exact, 0)?;
        }
        Ok(())
    }

    /// The symbols of `stream`. Literals are raw, whatever the mode.
    pub fn symbols(&self, stream: Stream) -> &[u8] {
        &self.symbols[stream][..self.progress.lens[stream]]
    }

    /// One key for each symbol of `stream`. Tokens have no keys, so the slice that is returned for them is a
    /// placeholder.
    pub fn keys(&self, stream: Stream) -> &[u8] {
        match stream {
            Stream::Tokens => self.symbols(stream),
            Stream::Lows => self.symbols(Stream::Slots),
            _ => &self.keys[stream][..self.progress.lens[stream]],
        }
    }

    /// The symbols that are sent for the literals under `mode`, from index `first` on.
    pub fn literals(&self, first: usize, mode: LiteralMode) -> impl Iterator<Item = u8> {
        let sides = self.match_bytes[first..].iter().zip(&self.keys[Stream::Literals][first..]);
        let literals = self.symbols(Stream::Literals)[first..].iter().zip(sides);
        literals.map(move |(&byte, (&match_byte, &key))| mode.symbol(byte, match_byte, class(key) != 0))
    }

    /// The symbols in `range` as they are sent under `mode`. Deltas are computed into `buffer`.
    pub fn sent<'a>(
        &'a self,
        buffer: &'a mut Vec<u8>,
        stream: Stream,
        mode: LiteralMode,
        range: Range<usize>,
    ) -> Result<Symbols<'a>> {
        let (mut symbols, keys) = (&self.symbols(stream)[range.clone()], &self.keys(stream)[range.clone()]);
        if stream == Stream::Literals && mode != LiteralMode::Raw {
            buffer.clear();
            memory::grow(buffer, symbols.len(), Growth::Exact)?;
            buffer.extend(self.literals(range.start, mode).take(range.len()));
            symbols = buffer;
        }
        Ok(Symbols { stream, symbols, keys, is_split: symbols.len() >= self.split_symbols })
    }

    /// Like [`sent`](Self::sent), for the whole stream.
    pub fn all_sent<'a>(&'a self, buffer: &'a mut Vec<u8>, stream: Stream, mode: LiteralMode) -> Result<Symbols<'a>> {
        self.sent(buffer, stream, mode, 0..self.progress.lens[stream])
    }

    /// The run or length excesses that have raw bits.
    pub fn large(&self, stream: Stream) -> &[u32] {
        let which = usize::from(stream == Stream::Lengths);
        &self.large[which][..self.progress.large[which]]
    }

    pub fn distances(&self) -> &[u32] {
        &self.distances[..self.progress.lens[Stream::Slots]]
    }
}

/// The buffer length that `stream` needs in the worst case.
fn most(stream: Stream, block_bytes: usize) -> usize {
    let least_bytes = match stream {
        Stream::Tokens | Stream::Slots | Stream::Lows => MIN_LENGTH,
        Stream::Runs => LONG_RUN + MIN_LENGTH,
        Stream::Lengths => LONG_LENGTH,
        Stream::Literals => 1,
    };
    block_bytes / least_bytes as usize + WIDE
}

fn most_large(block_bytes: usize) -> usize {
    block_bytes / usize::from(DIRECT_EXCESSES)
}

#[inline(always)]
fn is_literals(phrase: &Phrase) -> bool {
    (phrase.distance == 0) | (phrase.length < MIN_LENGTH)
}

struct Extend<'a> {
    streams: &'a mut Streams,
    dictionary: &'a [u8],
    text: Text<'a>,
    start: Position,
    phrases: &'a [Phrase],
}

/// Phrases are converted in batches of this many sequences, by several small loops. One large loop would run out of
/// registers.
const BATCH: usize = 128;

/// `count` complete sequences, followed by one entry for the literals that have no match yet. The first run may
/// continue one from an earlier batch.
struct Batch {
    count: usize,
    tokens: [u8; BATCH],
    /// The index in the text at which each run starts.
    starts: [usize; BATCH],
    runs: [u32; BATCH],
    lengths: [u32; BATCH],
    /// The latest distance before each sequence, and after the last one.
    distances: [u32; BATCH + 1],
}

impl Batch {
    /// Takes as many sequences as fit from `phrases`, which start at text index `at`, and advances both.
    #[inline(always)]
    fn fill(&mut self, phrases: &mut &[Phrase], at: &mut usize, progress: &mut Progress) {
        let (mut reps, mut run, mut count, mut next) = (progress.reps, progress.run, 0, 0);
        let (mut end, mut fresh) = (*at, 0);
        self.distances[0] = reps.0[0];
        while let Some(first) = phrases.get(next).filter(|_| count < BATCH - 1) {
            // A branch on whether literals precede the match would often be mispredicted.
            fresh += select_unpredictable(is_literals(first), first.length, 0);
            next += usize::from(is_literals(first));
            if let Some(&Phrase { length, distance }) = phrases.get(next).filter(|phrase| !is_literals(phrase)) {
                let token = Token::new(run + fresh, length, reps.offset_code(distance));
                (self.tokens[count], self.starts[count], self.runs[count]) = (token.0, end, fresh);
                (self.lengths[count], self.distances[count + 1]) = (length, distance);
                (reps, end) = (reps.after(token, distance), end + (fresh + length) as usize);
                (run, fresh, count, next) = (0, 0, count + 1, next + 1);
            }
        }
        (self.count, self.starts[count], self.runs[count]) = (count, end, fresh);
        (*phrases, *at, progress.reps, progress.run) = (&phrases[next..], end + fresh as usize, reps, run + fresh);
    }
}

impl Streams {
    /// Appends the batch's literals. `earlier` literals of its first run are already in the stream.
    #[inline(always)]
    fn add_literals(&mut self, batch: &Batch, dictionary: &[u8], text: Text<'_>, earlier: u32) {
        const PHASE_KEYS: [u8; 2 * WIDE] = {
            let (mut keys, mut index) = ([0; 2 * WIDE], 0);
            while index < keys.len() {
                keys[index] = (index % PHASES) as u8;
                index += 1;
            }
            keys
        };
        let len = self.symbols[Stream::Literals].len();
        let (bytes, keys) = (&mut self.symbols[Stream::Literals][..len], &mut self.keys[Stream::Literals][..len]);
        let (match_bytes, mut to) = (&mut self.match_bytes[..len], self.progress.lens[Stream::Literals]);
        let (mut earlier, last_whole) = (earlier as usize, text.bytes.len().checked_sub(WIDE));
        for nth in 0..batch.count % BATCH + 1 {
            let (start, run, distance) = (batch.starts[nth], batch.runs[nth] as usize, batch.distances[nth] as usize);
            let phase = (text.start as usize).wrapping_add(start);
            let mut done = 0;
            // The first copy is unconditional. For an empty run, the next run overwrites it.
            loop {
                let (at, place) = (start + done, to + done..to + done + WIDE);
                if last_whole.is_some_and(|last| at <= last) && distance <= at {
                    bytes[place.clone()].copy_from_slice(&text.bytes[at..at + WIDE]);
                    match_bytes[place.clone()].copy_from_slice(&text.bytes[at - distance..at - distance + WIDE]);
                } else {
                    copy_at_edge(dictionary, text.bytes, at as isize, &mut bytes[place.clone()]);
                    copy_at_edge(
                        dictionary,
                        text.bytes,
                        at as isize - distance as isize,
                        &mut match_bytes[place.clone()],
                    );
                }
                keys[place].copy_from_slice(&PHASE_KEYS[phase % PHASES..][..WIDE]);
                done += WIDE;
                if done >= run {
                    break;
                }
            }
            let class = if nth < batch.count { Token(batch.tokens[nth]).class() } else { TRAILING_CLASS };
            keys[to - earlier] = (phase.wrapping_sub(earlier) % PHASES) as u8 | (class * PHASES as u8);
            (to, earlier) = (to + run, 0);
        }
        self.progress.lens[Stream::Literals] = to;
    }

    /// For each token whose `field` is all ones, appends a symbol for its value to `stream`. Returns those values.
    #[inline(always)]
    fn add_picked<'a>(
        &mut self,
        stream: Stream,
        (tokens, values): (&[u8], &[u32]),
        field: u8,
        picked: &'a mut [u32; BATCH],
        key_and_symbol: impl Fn(Token, u32) -> (u8, u8),
    ) -> &'a [u32] {
        let (mut picked_tokens, mut count) = ([0; BATCH], 0);
        for (&token, &value) in tokens.iter().zip(values) {
            (picked_tokens[count % BATCH], picked[count % BATCH]) = (token, value);
            count += usize::from(token & field == field);
        }
        let place = self.progress.lens[stream]..self.progress.lens[stream] + count;
        let places = self.keys[stream][place.clone()].iter_mut().zip(&mut self.symbols[stream][place]);
        for ((key, symbol), (&token, &value)) in places.zip(picked_tokens.iter().zip(&*picked)) {
            (*key, *symbol) = key_and_symbol(Token(token), value);
        }
        self.progress.lens[stream] += count;
        &picked[..count]
    }

    #[inline(always)]
    fn add_matches(&mut self, batch: &Batch) {
        let (tokens, picked, lens) = (&batch.tokens[..batch.count], &mut [0; BATCH], self.progress.lens);
        self.symbols[Stream::Tokens][lens[Stream::Tokens]..][..tokens.len()].copy_from_slice(tokens);
        self.progress.lens[Stream::Tokens] += tokens.len();
        self.progress.last_token = tokens.last().map_or(self.progress.last_token, |&token| Token(token));

        let fields = [
            (Stream::Runs, &batch.runs, Token::RUN, LONG_RUN),
            (Stream::Lengths, &batch.lengths, Token::LENGTH, LONG_LENGTH),
        ];
        for (which, (stream, values, field, least)) in fields.into_iter().enumerate() {
            let code = |token: Token, value: u32| {
                (
                    if stream == Stream::Runs { token.run_key() } else { token.length_key() },
                    excess_symbol(value - least),
                )
            };
            for &value in self.add_picked(stream, (tokens, values), field, picked, code) {
                if value - least >= DIRECT_EXCESSES.into() {
                    self.large[which][self.progress.large[which]] = value - least;
                    self.progress.large[which] += 1;
                }
            }
        }

        let code = |token: Token, distance: u32| (token.slot_key(), fields::slot(distance));
        let new = self.add_picked(Stream::Slots, (tokens, &batch.distances[1..]), Token::OFFSET_CODE, picked, code);
        let place = lens[Stream::Slots]..self.progress.lens[Stream::Slots];
        self.symbols[Stream::Lows][place.clone()].iter_mut().zip(new).for_each(|(low, &it)| *low = fields::low(it));
        self.progress.lens[Stream::Lows] = place.end;
        self.distances[place].copy_from_slice(new);
    }
}

/// Fills `to` from text index `at`, near either end of the text. Negative indices are in the dictionary, and bytes
/// outside both are zero.
#[inline(never)]
fn copy_at_edge(dictionary: &[u8], text: &[u8], at: isize, to: &mut [u8]) {
    let source = |at: isize| match usize::try_from(at) {
        Ok(at) => text.get(at..).unwrap_or_default(),
        Err(_) => dictionary.get(dictionary.len().wrapping_add_signed(at)..).unwrap_or_default(),
    };
    match source(at).first_chunk::<WIDE>() {
        Some(whole) => to.copy_from_slice(whole),
        None => (at..).zip(to).for_each(|(at, byte)| *byte = source(at).first().copied().unwrap_or(0)),
    }
}

impl Kernel for Extend<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self { streams, dictionary, text, start, mut phrases } = self;
        let mut at = text.index(start);
        let mut batch =
            Batch { count: 0, tokens: [0; _], starts: [0; _], runs: [0; _], lengths: [0; _], distances: [0; _] };
        while !phrases.is_empty() {
            let earlier = streams.progress.run;
            batch.fill(&mut phrases, &mut at, &mut streams.progress);
            streams.add_literals(&batch, dictionary, text, earlier);
            batch.runs[0] += earlier;
            streams.add_matches(&batch);
        }
        streams.progress.bytes += at - text.index(start);
    }
}
