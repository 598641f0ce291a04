//! The first pass: from a stream's bits to its symbols.

use alloc::vec::Vec;
use core::array::from_fn;

use crate::coding::BlockError;
use crate::coding::light::format::bits::{BitReader, FieldReader, PEEKED_BITS};
use crate::coding::light::format::code::{Code, MAX_TABLES};
use crate::coding::light::format::fields::Token;
use crate::coding::light::format::streams::{
    Context, MIN_CUT_SYMBOLS, SORTS, STRANDS, Stream, literal_context, strand_size_bits,
};
use crate::coding::light::format::table::MAX_CODE_BITS;
use crate::error::Result as MemoryResult;
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch, prefetch};

/// How many symbols one look at the payload always has the bits for.
const ROUND: usize = (PEEKED_BITS / MAX_CODE_BITS as u32) as usize;

/// How many strands take turns within a round. With more, x86-64 runs out of registers, and it overlaps the pairs anyway.
const ABREAST: usize = 2;
/// The payload is fetched this far ahead in each strand. Without that, waiting for it takes half of the time.
const FETCHED_BYTES: usize = 192;

/// How a symbol's table is found.
const ONE_TABLE: u8 = 0;
const BY_KEY: u8 = 1;
const BY_PREVIOUS: u8 = 2;
const BY_PREVIOUS_OR_SORT: u8 = 3;

/// A stream's code, laid out for decoding.
#[derive(Debug, Default)]
pub struct Lookup {
    /// For each table and each value of the next bits, the symbol above its length.
    entries: Vec<u16>,
    /// Where the table for each key or previous symbol starts, or for each previous symbol and sort: as many as `rule`
    /// needs. Each plus `mask` is an index in `entries`.
    starts: Vec<u16>,
    mask: usize,
    rule: u8,
    /// A bit for each table that is as it was when `entries` were last built.
    current: u16,
    is_built: bool,
}

impl Lookup {
    pub fn memory(tables: usize) -> usize {
        size_of::<u16>() * ((tables << MAX_CODE_BITS) + 256 * SORTS)
    }

    pub fn of(stream: Stream, code: &Code) -> MemoryResult<Self> {
        let mut lookup = Self::default();
        dispatch(Build { lookup: &mut lookup, stream, code }).map(|()| lookup)
    }

    pub fn reserve(&mut self, tables: usize) -> MemoryResult<()> {
        memory::grow(&mut self.entries, tables << MAX_CODE_BITS, Growth::Exact)?;
        memory::grow(&mut self.starts, if tables > 1 { 256 * SORTS } else { 0 }, Growth::Exact)
    }

    /// Notes that the code has changed, and with it each of the `tables` that has a bit.
    pub fn outdate(&mut self, tables: u16) {
        (self.current, self.is_built) = (self.current & !tables, false);
    }

    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, stream: Stream, code: &Code) -> MemoryResult<()> {
        if self.is_built { Ok(()) } else { simd.call(Build { lookup: self, stream, code }) }
    }

    /// Whether [`decode`](Self::decode) goes by what `symbols` hold beforehand: keys, or for literals their sorts.
    pub fn needs(&self) -> Option<Context> {
        match self.rule {
            BY_KEY => Some(Context::Key),
            BY_PREVIOUS_OR_SORT => Some(Context::Previous),
            _ => None,
        }
    }

    /// Gives a function that reads one symbol, by its key or its token, or for a token by the one before.
    #[inline(always)]
    pub fn one_by_one(&self) -> impl Fn(&mut FieldReader<'_>, u8) -> u8 {
        let starts = self.starts.first_chunk::<256>().filter(|_| self.rule != ONE_TABLE).unwrap_or(&[0; 256]);
        let (entries, mask) = (&self.entries[..], self.mask);
        #[inline(always)]
        move |fields, context| {
            let [length, symbol] =
                entries[usize::from(starts[usize::from(context)]) + (fields.next as usize & mask)].to_le_bytes();
            fields.skip(length.into());
            symbol
        }
    }

    #[inline(always)]
    pub fn decode<S: Simd>(&self, simd: S, reader: &mut BitReader<'_>, symbols: &mut [u8]) -> Result<(), BlockError> {
        match self.rule {
            _ if symbols.is_empty() => Ok(()),
            ONE_TABLE => simd.call(Decode::<ONE_TABLE> { lookup: self, reader, symbols }),
            BY_KEY => simd.call(Decode::<BY_KEY> { lookup: self, reader, symbols }),
            BY_PREVIOUS => simd.call(Decode::<BY_PREVIOUS> { lookup: self, reader, symbols }),
            _ => simd.call(Decode::<BY_PREVIOUS_OR_SORT> { lookup: self, reader, symbols }),
        }
    }
}

struct Build<'a> {
    lookup: &'a mut Lookup,
    stream: Stream,
    code: &'a Code,
}

impl Kernel for Build<'_> {
    type Output = MemoryResult<()>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Self::Output {
        let Self { lookup, stream, code } = self;
        let (tables, mut width) = (code.tables(stream), 0);
        for table in tables {
            width = table.longest().max(width);
        }
        let rule = match (tables.len(), code.map.context, stream) {
            (1, ..) => ONE_TABLE,
            (_, Context::Key, _) => BY_KEY,
            (_, Context::Previous, Stream::Literals) => BY_PREVIOUS_OR_SORT,
            (_, Context::Previous, _) => BY_PREVIOUS,
        };
        let starts = [0, 256, 256, 256 * SORTS][usize::from(rule)];
        memory::lengthen(&mut lookup.entries, tables.len() << width, Growth::Exact, 0)?;
        memory::lengthen(&mut lookup.starts, starts, Growth::Exact, 0)?;
        let (mask, starts) = ((1 << width) - 1, &mut lookup.starts[..starts]);
        for (index, (table, entries)) in tables.iter().zip(lookup.entries.chunks_mut(1 << width)).enumerate() {
            if mask != lookup.mask || lookup.current >> index & 1 == 0 {
                table.fill_entries(stream.symbols(), entries);
            }
        }
        let start = |context: usize| u16::from(code.map.tables[context].min(tables.len() as u8 - 1)) << width;
        // Whole tokens stand for their keys.
        let mut by_token = |key: fn(Token) -> u8| {
            starts.iter_mut().enumerate().for_each(|(token, to)| *to = start(key(Token(token as u8)).into()));
        };
        match stream {
            Stream::Runs => by_token(Token::run_key),
            Stream::Lengths => by_token(Token::length_key),
            Stream::Slots => by_token(Token::slot_key),
            _ if rule != BY_PREVIOUS_OR_SORT => by_token(|token| token.0),
            _ => {
                let by_sort: [u16; SORTS] = from_fn(|sort| start(literal_context(0, sort as u8)));
                for (previous, starts) in starts.as_chunks_mut().0.iter_mut().enumerate() {
                    *starts = by_sort;
                    starts[0] = start(previous);
                }
            }
        }
        (lookup.mask, lookup.rule) = (mask, rule);
        (lookup.current, lookup.is_built) = (u16::MAX >> (MAX_TABLES - tables.len()), true);
        Ok(())
    }
}

/// A [`Lookup`] that has been built for `RULE`, in a form that stays in registers.
#[derive(Clone, Copy)]
struct Tables<'a, const RULE: u8> {
    entries: &'a [u16],
    starts: &'a [u16],
    mask: usize,
}

impl<const RULE: u8> Tables<'_, RULE> {
    /// Takes a symbol out of `bits`. `held` is what its place held.
    #[inline(always)]
    fn take(self, bits: &mut u64, previous: u8, held: u8) -> u8 {
        let context = match RULE {
            BY_KEY => usize::from(held),
            BY_PREVIOUS => usize::from(previous),
            _ => usize::from(previous) * SORTS + usize::from(held) % SORTS,
        };
        // SAFETY: `Build`, which alone sets these fields, makes a start for each such context, and keeps each start plus
        // the mask within `entries`.
        let entry = unsafe {
            let start = if RULE == ONE_TABLE { 0 } else { *self.starts.get_unchecked(context) };
            *self.entries.get_unchecked(usize::from(start) + (*bits as usize & self.mask))
        };
        *bits = bits.wrapping_shr(entry.into());
        (entry >> 8) as u8
    }

    #[inline(always)]
    fn take_strand(self, reader: &mut BitReader<'_>, symbols: &mut [u8], mut previous: u8) {
        for round in symbols.chunks_mut(ROUND) {
            let mut bits = reader.peek() | MARK;
            for symbol in round {
                previous = self.take(&mut bits, previous, *symbol);
                *symbol = previous;
            }
            reader.position += bits.leading_zeros() as usize;
        }
    }

    /// Decodes a round of [`ABREAST`] strands, from the `FIRST` on.
    ///
    /// # Safety
    /// `bytes` has eight bytes from each position on. Each strand has a round of symbols, `len` times its number after
    /// `symbols`.
    #[inline(always)]
    unsafe fn take_round<const FIRST: usize>(
        self,
        bytes: &[u8],
        positions: &mut [usize; STRANDS],
        previous: &mut [u8; STRANDS],
        symbols: *mut u8,
        len: usize,
    ) {
        let mut bits = [0; ABREAST];
        for (bits, position) in bits.iter_mut().zip(&positions[FIRST..]) {
            // SAFETY: by the caller's first promise.
            let word = unsafe { bytes.as_ptr().add(position / 8).cast::<[u8; 8]>().read() };
            *bits = u64::from_le_bytes(word) >> (position % 8) | MARK;
            prefetch(bytes, position / 8 + FETCHED_BYTES);
        }
        // The compiler would not unroll a loop.
        macro_rules! steps {
            ($($index:literal)*) => {$(
                for (strand, bits) in (FIRST..).zip(&mut bits) {
                    // SAFETY: by the second.
                    let symbol = unsafe { &mut *symbols.add(strand * len + $index) };
                    previous[strand] = self.take(bits, previous[strand], *symbol);
                    *symbol = previous[strand];
                }
            )*};
        }
        const { assert!(ROUND == 5) };
        steps!(0 1 2 3 4);
        for (position, bits) in positions[FIRST..].iter_mut().zip(bits) {
            *position += bits.leading_zeros() as usize;
        }
    }

    /// Decodes whole rounds of all strands side by side, until one nears its end or the payload's. Returns how many
    /// symbols of each that was.
    #[inline(always)]
    fn take_abreast(self, bytes: &[u8], positions: &mut [usize; STRANDS], symbols: &mut [u8]) -> usize {
        let (len, mut done) = (symbols.len() / STRANDS, 0);
        let mut previous = [0; STRANDS];
        loop {
            let farthest = positions.iter().fold(0, |farthest, &position| position.max(farthest)) / 8;
            let rounds = ((len - done) / ROUND).min(bytes.len().saturating_sub(farthest + 1) / 7);
            if rounds == 0 {
                return done;
            }
            for _ in 0..rounds {
                const { assert!(STRANDS == 3 * ABREAST) };
                // SAFETY: no length in `entries` is above `MAX_CODE_BITS`, so a round takes under seven bytes of each
                // strand, and `rounds` leaves eight for the last look at the farthest. It also keeps each round within
                // the `len` symbols of its strand.
                unsafe {
                    let first = symbols.as_mut_ptr().add(done);
                    self.take_round::<0>(bytes, positions, &mut previous, first, len);
                    self.take_round::<ABREAST>(bytes, positions, &mut previous, first, len);
                    self.take_round::<{ 2 * ABREAST }>(bytes, positions, &mut previous, first, len);
                }
                done += ROUND;
            }
        }
    }
}

/// Set above the bits of a round, it shows afterwards how many were taken.
const MARK: u64 = 1 << 63;

struct Decode<'a, 'b, const RULE: u8> {
    lookup: &'a Lookup,
    reader: &'a mut BitReader<'b>,
    symbols: &'a mut [u8],
}

impl<const RULE: u8> Kernel for Decode<'_, '_, RULE> {
    type Output = Result<(), BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Self::Output {
        let Self { lookup, reader: after, symbols } = self;
        assert!(lookup.is_built && lookup.rule == RULE, "a stream is decoded only by the lookup built for it");
        let tables = Tables::<RULE> { entries: &lookup.entries, starts: &lookup.starts, mask: lookup.mask };
        let mut reader = *after;
        if symbols.len() < MIN_CUT_SYMBOLS || !reader.flag() {
            tables.take_strand(&mut reader, symbols, 0);
            *after = reader;
            return Ok(());
        }
        let (len, mut firsts) = (symbols.len() / STRANDS, [0; STRANDS]);
        for strand in 1..STRANDS {
            firsts[strand] = firsts[strand - 1] + reader.bits(strand_size_bits(len)) as usize;
        }
        let firsts = firsts.map(|first| first + reader.position);
        let mut positions = firsts;
        for first in firsts {
            (0..FETCHED_BYTES).step_by(64).for_each(|ahead| prefetch(reader.bytes, first / 8 + ahead));
        }
        let done = tables.take_abreast(reader.bytes, &mut positions, symbols);
        for strand in 0..STRANDS {
            let end = if strand + 1 < STRANDS { (strand + 1) * len } else { symbols.len() };
            let (taken, rest) = symbols[strand * len..end].split_at_mut(done);
            reader.position = positions[strand];
            tables.take_strand(&mut reader, rest, taken.last().copied().unwrap_or(0));
            if firsts.get(strand + 1).is_some_and(|&next| next != reader.position) {
                return Err(BlockError::Damaged("a strand does not end where the next begins"));
            }
        }
        *after = reader;
        Ok(())
    }
}
