//! Putting a block's streams into a payload.

use alloc::vec::Vec;

use super::choose::{Chooser, Codes};
use super::gather::Streams;
use super::symbols::Symbols;
use crate::coding::light::format::bits::{BitSink, BitWriter};
use crate::coding::light::format::code::{Code, Differences};
use crate::coding::light::format::fields::{LOW_BITS, SLOT_BUCKETS, excess_bucket, excess_symbol};
use crate::coding::light::format::streams::{
    MAX_CONTEXTS, MIN_CUT_SYMBOLS, PerStream, STRANDS, Stream, strand_size_bits,
};
use crate::coding::light::format::table::MAX_CODE_BITS;
use crate::coding::light::stock::Stock;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch};

/// For each symbol, its code above its length.
pub type Codewords = [u32; 256];

#[derive(Debug, Default)]
pub struct Emitter {
    /// For each table of each stream, or none if they are to be worked out.
    codewords: PerStream<Vec<Codewords>>,
    bytes: Vec<u8>,
    len: usize,
}

/// A block's codes, and those that they follow unless it keeps them all.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    pub stock: &'a Stock,
    pub codes: &'a Codes,
    pub old: Option<&'a Codes>,
}

impl Emitter {
    pub fn memory(block_bytes: usize, tables: usize) -> usize {
        Self::most_bytes(block_bytes, tables) + Stream::ALL.len() * tables * size_of::<Codewords>()
    }

    fn most_bytes(block_bytes: usize, tables: usize) -> usize {
        // A payload that is already too long is given up before its next stream, and no stream is longer than this.
        (block_bytes + block_bytes * 27 / 16).max(most_opening_bits(Stream::ALL.len() * tables) / 8) + 64
    }

    pub fn reserve(&mut self, block_bytes: usize, tables: usize) -> Result<()> {
        self.codewords.0.iter_mut().try_for_each(|codewords| memory::grow(codewords, tables, Growth::Exact))?;
        memory::lengthen(&mut self.bytes, Self::most_bytes(block_bytes, tables), Growth::Exact, 0)
    }

    pub fn payload(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    /// Says that the next block's codes may not be the last one's.
    pub fn forget_codes(&mut self) {
        self.codewords.0.iter_mut().for_each(Vec::clear);
    }

    /// Returns whether the payload is within `max_bytes`.
    pub fn emit(
        &mut self,
        streams: &Streams,
        change: Change<'_>,
        chooser: &mut Chooser,
        max_bytes: usize,
    ) -> Result<bool> {
        let Self { codewords, bytes, len } = self;
        let mut position = 0;
        // Runs `write` with room for `bits` more, unless the payload is already too long.
        let mut section = |bits: usize, write: &mut dyn FnMut(&mut BitWriter<'_>)| -> Result<()> {
            if position <= 8 * max_bytes {
                memory::lengthen(bytes, (position + bits) / 8 + 1 + BitWriter::SLACK_BYTES, Growth::Exact, 0)?;
                let mut writer = BitWriter::new(bytes, position);
                write(&mut writer);
                position = writer.position();
            }
            Ok(())
        };
        let (stock, stocked) = (&change.stock.sets, change.stock.codewords()?);
        let tables = change.old.map_or(0, |_| change.codes.streams.0.iter().map(|it| it.code.sent.len()).sum());
        section(most_opening_bits(tables), &mut |writer| write_opening(streams, change, writer))?;
        for stream in Stream::ALL {
            let own = &change.codes.streams[stream].code;
            let code = own.in_force(stream, stock);
            let has_symbols = stream != Stream::Lows || !code.is_built_in();
            if has_symbols && !streams.symbols(stream).is_empty() {
                let symbols = chooser.symbols(streams, stream, change.codes.differences)?;
                let codewords = match own.stocked {
                    Some(set) => &stocked[usize::from(set)][stream],
                    None => work_out(&mut codewords[stream], stream, code).map(|()| &codewords[stream])?,
                };
                let bits = 1 + 32 * STRANDS + symbols.symbols.len() * usize::from(MAX_CODE_BITS);
                section(bits, &mut |writer| dispatch(Emit { symbols, code, codewords, writer }))?;
            }
            if let Stream::Runs | Stream::Lengths = stream {
                section(32 * streams.large(stream).len(), &mut |writer| {
                    for &excess in streams.large(stream) {
                        let bucket = excess_bucket(excess_symbol(excess));
                        writer.put((excess - bucket.first).into(), bucket.raw_bits);
                    }
                })?;
            }
        }
        let lows = change.codes.streams[Stream::Lows].code.in_force(Stream::Lows, stock);
        let shift = if lows.is_built_in() { 0 } else { LOW_BITS };
        section(27 * streams.distances().len(), &mut |writer| dispatch(EmitDistances { streams, shift, writer }))?;
        *len = position.div_ceil(8);
        Ok(*len <= max_bytes)
    }
}

/// For one that sends so many `tables`. An entry of a table takes up to 9 bits, and one of a map up to 5.
fn most_opening_bits(tables: usize) -> usize {
    160 + tables * (9 * 256 + 5 * MAX_CONTEXTS / 2 + 32)
}

fn write_opening(streams: &Streams, Change { stock, codes, old }: Change<'_>, sink: &mut impl BitSink) {
    sink.number(streams.progress.lens[Stream::Tokens] as u32, 1);
    sink.number(streams.progress.run, 0);
    if let Some(old) = old {
        sink.put(codes.differences as u64, Differences::BITS);
        for stream in Stream::ALL {
            codes.streams[stream].code.write(stream, &old.streams[stream].code, stock.sets.len(), sink);
        }
    }
}

pub fn work_out(codewords: &mut Vec<Codewords>, stream: Stream, code: &Code) -> Result<()> {
    if codewords.is_empty() {
        let tables = code.tables(stream);
        memory::lengthen(codewords, tables.len(), Growth::Exact, [0; 256])?;
        for (table, codewords) in tables.iter().zip(codewords) {
            table.fill_codewords(stream.symbols(), codewords);
        }
    }
    Ok(())
}

struct Emit<'a, 'b> {
    symbols: Symbols<'a>,
    code: &'a Code,
    codewords: &'a [Codewords],
    writer: &'a mut BitWriter<'b>,
}

impl Kernel for Emit<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self { symbols, code, codewords, writer } = self;
        if symbols.symbols.len() >= MIN_CUT_SYMBOLS {
            writer.flag(symbols.is_cut);
        }
        let (sizes, size_bits) = (writer.position(), strand_size_bits((symbols.symbols.len() / STRANDS).max(1)));
        let sized = if symbols.is_cut { STRANDS - 1 } else { 0 };
        (0..sized).for_each(|_| writer.put(0, size_bits));
        for (nth, strand) in symbols.strands().enumerate() {
            let first = writer.position();
            writer.in_registers(
                #[inline(always)]
                |writer| match codewords {
                    [only] => {
                        let (fives, rest) = strand.symbols.as_chunks::<5>();
                        fives.iter().for_each(|five| put_all(writer, only, five));
                        put_all(writer, only, rest);
                    }
                    _ => strand.fold_by_fives(
                        code.map.context,
                        #[inline(always)]
                        |word, context, symbol| append(word, &codewords[usize::from(code.map.tables[context])], symbol),
                        #[inline(always)]
                        |(codes, bits)| writer.put(codes, bits),
                    ),
                },
            );
            if nth < sized {
                writer.patch(sizes + nth * size_bits as usize, (writer.position() - first) as u32);
            }
        }
    }
}

/// Up to five symbols.
#[inline(always)]
fn put_all(writer: &mut BitWriter<'_>, codewords: &Codewords, symbols: &[u8]) {
    let (codes, bits) = symbols.iter().fold((0, 0), |word, &symbol| append(word, codewords, symbol));
    writer.put(codes, bits);
}

#[inline(always)]
fn append((codes, bits): (u64, u32), codewords: &Codewords, symbol: u8) -> (u64, u32) {
    let codeword = codewords[usize::from(symbol)];
    (codes | u64::from(codeword >> 8) << bits, bits + (codeword & 0xFF))
}

struct EmitDistances<'a, 'b> {
    streams: &'a Streams,
    /// How many low bits another stream has.
    shift: u32,
    writer: &'a mut BitWriter<'b>,
}

impl Kernel for EmitDistances<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self { streams, shift, writer } = self;
        writer.in_registers(
            #[inline(always)]
            |writer| {
                for (&distance, &slot) in streams.distances().iter().zip(streams.symbols(Stream::Slots)) {
                    let bucket = SLOT_BUCKETS[usize::from(slot)];
                    writer.put(((distance - bucket.first) >> shift).into(), bucket.raw_bits - shift);
                }
            },
        );
    }
}
