//! Huffman decoding of one stream.
//!
//! Each symbol takes one table lookup, and the next lookup needs the length of this one's codeword. That chain of
//! dependent loads limits a single stream to one symbol every seven cycles or so. A long stream is therefore split into
//! six substreams, which are decoded side by side. All tables of a code have the same width and lie in one array, so a
//! context only adds an offset to the index.

use alloc::vec::Vec;
use core::array::from_fn;

use super::format::bits::{BitReader, FieldReader, PEEKED_BITS};
use super::format::code::{Code, MAX_TABLES};
use super::format::fields::Token;
use super::format::streams::{
    CLASSES, Context, MIN_SPLIT_SYMBOLS, SUBSTREAMS, Stream, literal_context, substream_size_bits,
};
use super::format::table::MAX_CODE_BITS;
use crate::coding::BlockError;
use crate::error::Result as MemoryResult;
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch, prefetch};

/// A round decodes this many symbols from one eight-byte load, which always has enough bits for them.
const ROUND: usize = (PEEKED_BITS / MAX_CODE_BITS as u32) as usize;

/// How many substreams are interleaved in the code. With more, x86-64 runs out of registers, and the processor overlaps
/// consecutive pairs anyway.
const INTERLEAVED: usize = 2;
/// Each substream is prefetched this far ahead. Without that, waiting for the payload takes half of the time.
const PREFETCH_BYTES: usize = 192;

// The rules by which a symbol's table is selected. They are integers because they are used as const parameters.
const ONE_TABLE: u8 = 0;
const BY_KEY: u8 = 1;
const BY_PREVIOUS: u8 = 2;
const BY_PREVIOUS_OR_CLASS: u8 = 3;

/// The number of starts under [`BY_PREVIOUS_OR_CLASS`]. The padding lets any byte stand for a class without a check.
const CLASS_STARTS: usize = 256 * CLASSES + 256;

/// The decoding tables of a stream's code.
#[derive(Debug, Default)]
pub struct StreamDecoder {
    /// For each table and each value of the next bits, `symbol << 8 | length`.
    entries: Vec<u16>,
    /// The index in `entries` of the table for each context. The context is a key, a previous symbol, or `CLASSES *
    /// previous + class`, as `rule` says. Each start plus `mask` is within `entries`.
    starts: Vec<u32>,
    mask: usize,
    rule: u8,
    /// A bit for each table whose entries need not be rebuilt.
    valid_tables: u16,
    is_built: bool,
}

impl StreamDecoder {
    pub fn memory(tables: usize) -> usize {
        size_of::<u16>() * (tables << MAX_CODE_BITS) + size_of::<u32>() * CLASS_STARTS
    }

    pub fn of(stream: Stream, code: &Code) -> MemoryResult<Self> {
        let mut decoder = Self::default();
        decoder.update(stream, code).map(|()| decoder)
    }

    pub fn reserve(&mut self, tables: usize) -> MemoryResult<()> {
        memory::grow(&mut self.entries, tables << MAX_CODE_BITS, Growth::Exact)?;
        memory::grow(&mut self.starts, if tables > 1 { CLASS_STARTS } else { 0 }, Growth::Exact)
    }

    /// Notes that the code has changed. `tables` has a bit set for each table that has changed with it.
    pub fn invalidate(&mut self, tables: u16) {
        (self.valid_tables, self.is_built) = (self.valid_tables & !tables, false);
    }

    /// Rebuilds whatever has been invalidated.
    pub fn update(&mut self, stream: Stream, code: &Code) -> MemoryResult<()> {
        if self.is_built { Ok(()) } else { self.build(stream, code) }
    }

    /// What [`decode`](Self::decode) expects in `symbols` on entry: keys for `Key`, and context classes for `Previous`.
    pub fn needs(&self) -> Option<Context> {
        match self.rule {
            BY_KEY => Some(Context::Key),
            BY_PREVIOUS_OR_CLASS => Some(Context::Previous),
            _ => None,
        }
    }

    /// Returns a function that reads one symbol. Its argument is the sequence's token, or the slot for a low, or the
    /// previous token for a token.
    #[inline(always)]
    pub fn one_by_one(&self) -> impl Fn(&mut FieldReader<'_>, u8) -> u8 {
        assert!(self.is_built, "a stream is decoded only by the tables built for it");
        let starts = self.starts.first_chunk::<256>().filter(|_| self.rule != ONE_TABLE).unwrap_or(&[0; 256]);
        let tables = Tables::<BY_KEY> { entries: &self.entries, starts, mask: self.mask };
        #[inline(always)]
        move |fields, context| {
            let [length, symbol] = tables.entry(fields.next, context.into()).to_le_bytes();
            fields.skip(length.into());
            symbol
        }
    }

    /// Decodes a stream into `symbols`, which must hold what [`needs`](Self::needs) says. For runs, lengths and slots,
    /// the keys are whole tokens.
    pub fn decode(&self, reader: &mut BitReader<'_>, symbols: &mut [u8]) -> Result<(), BlockError> {
        match self.rule {
            _ if symbols.is_empty() => Ok(()),
            ONE_TABLE => dispatch(Decode::<ONE_TABLE> { decoder: self, reader, symbols }),
            BY_KEY => dispatch(Decode::<BY_KEY> { decoder: self, reader, symbols }),
            BY_PREVIOUS => dispatch(Decode::<BY_PREVIOUS> { decoder: self, reader, symbols }),
            _ => dispatch(Decode::<BY_PREVIOUS_OR_CLASS> { decoder: self, reader, symbols }),
        }
    }

    fn build(&mut self, stream: Stream, code: &Code) -> MemoryResult<()> {
        let (tables, mut width) = (code.tables(stream), 0);
        for table in tables {
            width = table.longest().max(width);
        }
        let rule = match (tables.len(), code.map.context, stream) {
            (1, ..) => ONE_TABLE,
            (_, Context::Key, _) => BY_KEY,
            (_, Context::Previous, Stream::Literals) => BY_PREVIOUS_OR_CLASS,
            (_, Context::Previous, _) => BY_PREVIOUS,
        };
        let starts = [0, 256, 256, CLASS_STARTS][usize::from(rule)];
        memory::lengthen(&mut self.entries, tables.len() << width, Growth::Exact, 0)?;
        memory::lengthen(&mut self.starts, starts, Growth::Exact, 0)?;
        let (mask, starts) = ((1 << width) - 1, &mut self.starts[..starts]);
        for (index, (table, entries)) in tables.iter().zip(self.entries.chunks_mut(1 << width)).enumerate() {
            if mask != self.mask || self.valid_tables >> index & 1 == 0 {
                table.fill_entries(stream.symbols(), entries);
            }
        }
        let start = |context: usize| u32::from(code.map.tables[context].min(tables.len() as u8 - 1)) << width;
        if rule == BY_PREVIOUS_OR_CLASS {
            let by_class: [u32; CLASSES] = from_fn(|class| start(literal_context(0, class as u8)));
            // The padding repeats the rows of the first symbols, so that every start is valid.
            for (previous, starts) in starts.as_chunks_mut().0.iter_mut().enumerate() {
                *starts = by_class;
                starts[0] = start(previous % 256);
            }
        } else {
            // `starts` is indexed by whole tokens, which saves extracting their keys while decoding.
            for (token, to) in (0..=u8::MAX).map(Token).zip(starts) {
                *to = start(usize::from(match stream {
                    Stream::Runs => token.run_key(),
                    Stream::Lengths => token.length_key(),
                    Stream::Slots => token.slot_key(),
                    _ => token.0,
                }));
            }
        }
        (self.mask, self.rule) = (mask, rule);
        (self.valid_tables, self.is_built) = (u16::MAX >> (MAX_TABLES - tables.len()), true);
        Ok(())
    }
}

/// A copy of the fields of a [`StreamDecoder`] that was built for `RULE`, so that they stay in registers.
#[derive(Clone, Copy)]
struct Tables<'a, const RULE: u8> {
    entries: &'a [u16],
    starts: &'a [u32],
    mask: usize,
}

impl<const RULE: u8> Tables<'_, RULE> {
    /// The entry for the next `bits` in `context`, which is below 256, or below [`CLASS_STARTS`] under that rule.
    #[inline(always)]
    fn entry(self, bits: u64, context: usize) -> u16 {
        // SAFETY: `starts` is either all zeros or what `build` made. It has an item for every such context, and each item
        // plus the mask is within `entries`.
        unsafe {
            let start = if RULE == ONE_TABLE { 0 } else { *self.starts.get_unchecked(context) };
            *self.entries.get_unchecked(start.wrapping_add(bits as u32 & self.mask as u32) as usize)
        }
    }

    /// Decodes one symbol from `bits`. `key` is its key or its context class.
    #[inline(always)]
    fn take(self, bits: &mut u64, previous: u8, key: u8) -> u8 {
        let context = match RULE {
            BY_KEY => usize::from(key),
            BY_PREVIOUS => usize::from(previous),
            _ => usize::from(previous) * CLASSES + usize::from(key),
        };
        let entry = self.entry(*bits, context);
        *bits = bits.wrapping_shr(entry.into());
        (entry >> 8) as u8
    }

    #[inline(always)]
    fn take_substream(self, reader: &mut BitReader<'_>, symbols: &mut [u8], mut previous: u8) {
        let (rounds, rest) = symbols.as_chunks_mut::<ROUND>();
        for round in rounds {
            previous = self.take_few(reader, round, previous);
        }
        if !rest.is_empty() {
            self.take_few(reader, rest, previous);
        }
    }

    /// Decodes up to one round of symbols, and returns the last.
    #[inline(always)]
    fn take_few(self, reader: &mut BitReader<'_>, symbols: &mut [u8], mut previous: u8) -> u8 {
        let mut bits = reader.peek() | MARK;
        for symbol in symbols {
            previous = self.take(&mut bits, previous, *symbol);
            *symbol = previous;
        }
        reader.position += bits.leading_zeros() as usize;
        previous
    }

    /// Decodes one round of [`INTERLEAVED`] substreams, from number `FIRST` on.
    ///
    /// # Safety
    /// `bytes` must have eight bytes from each position on. For each substream `n`, a round of symbols must be valid at
    /// `symbols + n * len`.
    #[inline(always)]
    unsafe fn take_round<const FIRST: usize>(
        self,
        bytes: &[u8],
        positions: &mut [usize; SUBSTREAMS],
        previous: &mut [u8; SUBSTREAMS],
        symbols: *mut u8,
        len: usize,
    ) {
        let mut bits = [0; INTERLEAVED];
        for (bits, position) in bits.iter_mut().zip(&positions[FIRST..]) {
            // SAFETY: the caller guarantees eight bytes at this position.
            let word = unsafe { bytes.as_ptr().add(position / 8).cast::<[u8; 8]>().read() };
            *bits = u64::from_le_bytes(word) >> (position % 8) | MARK;
            prefetch(bytes, position / 8 + PREFETCH_BYTES);
        }
        // The round is unrolled by a macro, because the compiler would not unroll a loop.
        macro_rules! steps {
            ($($index:literal)*) => {$(
                for (substream, bits) in (FIRST..).zip(&mut bits) {
                    // SAFETY: the caller guarantees a round of symbols for each substream.
                    let symbol = unsafe { &mut *symbols.add(substream * len + $index) };
                    previous[substream] = self.take(bits, previous[substream], *symbol);
                    *symbol = previous[substream];
                }
            )*};
        }
        const { assert!(ROUND == 5) };
        steps!(0 1 2 3 4);
        for (position, bits) in positions[FIRST..].iter_mut().zip(bits) {
            *position += bits.leading_zeros() as usize;
        }
    }

    /// Decodes whole rounds of all substreams side by side, until they near their ends or one nears the end of the
    /// payload. Returns the number of symbols decoded in each.
    #[inline(always)]
    fn take_interleaved(self, bytes: &[u8], positions: &mut [usize; SUBSTREAMS], symbols: &mut [u8]) -> usize {
        let (len, mut done) = (symbols.len() / SUBSTREAMS, 0);
        // There are not enough registers for these. The barrier keeps them in memory, where updating them takes fewer
        // instructions than the spills that the compiler would add.
        let (positions, mut previous) = (core::hint::black_box(positions), [0; SUBSTREAMS]);
        loop {
            let farthest = positions.iter().fold(0, |farthest, &position| position.max(farthest)) / 8;
            let rounds = ((len - done) / ROUND).min(bytes.len().saturating_sub(farthest + 1) / 7);
            if rounds == 0 {
                return done;
            }
            for _ in 0..rounds {
                const { assert!(SUBSTREAMS == 3 * INTERLEAVED) };
                // SAFETY: no length in `entries` is above `MAX_CODE_BITS`, so a round takes under seven bytes of each
                // substream, and `rounds` leaves eight for the last look at the farthest. It also keeps each round within
                // the `len` symbols of its substream.
                unsafe {
                    let first = symbols.as_mut_ptr().add(done);
                    self.take_round::<0>(bytes, positions, &mut previous, first, len);
                    self.take_round::<INTERLEAVED>(bytes, positions, &mut previous, first, len);
                    self.take_round::<{ 2 * INTERLEAVED }>(bytes, positions, &mut previous, first, len);
                }
                done += ROUND;
            }
        }
    }
}

/// A sentinel bit above the bits of a round. It is shifted down with them, so its position shows how many were
/// consumed.
const MARK: u64 = 1 << 63;

struct Decode<'a, 'b, const RULE: u8> {
    decoder: &'a StreamDecoder,
    reader: &'a mut BitReader<'b>,
    symbols: &'a mut [u8],
}

impl<const RULE: u8> Kernel for Decode<'_, '_, RULE> {
    type Output = Result<(), BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Self::Output {
        let Self { decoder, reader: after, symbols } = self;
        assert!(decoder.is_built && decoder.rule == RULE, "a stream is decoded only by the tables built for it");
        let tables = Tables::<RULE> { entries: &decoder.entries, starts: &decoder.starts, mask: decoder.mask };
        let mut reader = *after;
        let is_split = symbols.len() >= MIN_SPLIT_SYMBOLS && reader.flag();
        let (count, len) = if is_split { (SUBSTREAMS, symbols.len() / SUBSTREAMS) } else { (1, symbols.len()) };
        let firsts = if is_split { read_substream_starts(&mut reader, len) } else { [reader.position; SUBSTREAMS] };
        let mut positions = firsts;
        let done =
            if is_split && !S::COMPACT { tables.take_interleaved(reader.bytes, &mut positions, symbols) } else { 0 };
        for substream in 0..count {
            let is_last = substream + 1 == count;
            let end = if is_last { symbols.len() } else { (substream + 1) * len };
            let (taken, rest) = symbols[substream * len..end].split_at_mut(done);
            reader.position = positions[substream];
            tables.take_substream(&mut reader, rest, taken.last().copied().unwrap_or(0));
            if !is_last && firsts[substream + 1] != reader.position {
                return Err(BlockError::Damaged("a strand does not end where the next begins"));
            }
        }
        *after = reader;
        Ok(())
    }
}

/// Reads the sizes of a split stream's substreams, which have `len` symbols each. Returns the bit at which each starts.
#[inline(never)]
fn read_substream_starts(reader: &mut BitReader<'_>, len: usize) -> [usize; SUBSTREAMS] {
    let size_bits = substream_size_bits(len);
    let mut firsts = [reader.position + (SUBSTREAMS - 1) * size_bits as usize; SUBSTREAMS];
    for substream in 1..SUBSTREAMS {
        firsts[substream] = firsts[substream - 1] + reader.bits(size_bits) as usize;
    }
    for first in firsts {
        (0..PREFETCH_BYTES).step_by(64).for_each(|ahead| prefetch(reader.bytes, first / 8 + ahead));
    }
    firsts
}
