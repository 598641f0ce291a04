//! Writing a block's streams into a payload, with codes that are already chosen.

use alloc::vec::Vec;

use super::codes::Codes;
use super::gather::Streams;
use super::symbols::Symbols;
use crate::coding::light::format::bits::{BitSink, BitWriter};
use crate::coding::light::format::code::{Code, Codewords};
use crate::coding::light::format::fields::{LOW_BITS, LiteralMode, SLOT_BUCKETS, excess_bucket, excess_symbol};
use crate::coding::light::format::streams::{
    MAX_CONTEXTS, MIN_SPLIT_SYMBOLS, PerStream, SUBSTREAMS, Stream, substream_size_bits,
};
use crate::coding::light::format::table::MAX_CODE_BITS;
use crate::coding::light::preset_tables::PresetTables;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch};

#[derive(Debug, Default)]
pub struct Emitter {
    /// The encoding tables of each stream. They are kept between blocks, and an empty list is rebuilt when it is
    /// needed.
    codewords: PerStream<Vec<Codewords>>,
    bytes: Vec<u8>,
    len: usize,
}

/// The codes of a block.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    pub presets: &'a PresetTables,
    pub codes: &'a Codes,
    /// The previous codes, or `None` if the block keeps them all.
    pub old: Option<&'a Codes>,
}

impl Emitter {
    pub fn memory(block_bytes: usize, tables: usize) -> usize {
        Self::most_bytes(block_bytes, tables) + Stream::ALL.len() * tables * size_of::<Codewords>()
    }

    fn most_bytes(block_bytes: usize, tables: usize) -> usize {
        // Writing stops before the next stream once the payload is longer than the block, and no stream takes more than
        // 27 bits for two bytes.
        (block_bytes + block_bytes * 27 / 16).max(most_opening_bits(Stream::ALL.len() * tables) / 8) + 64
    }

    pub fn reserve(&mut self, block_bytes: usize, tables: usize) -> Result<()> {
        self.codewords.0.iter_mut().try_for_each(|codewords| memory::grow(codewords, tables, Growth::Exact))?;
        memory::lengthen(&mut self.bytes, Self::most_bytes(block_bytes, tables), Growth::Exact, 0)
    }

    pub fn payload(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    /// Drops the cached encoding tables, because the next block's codes may differ.
    pub fn forget_codes(&mut self) {
        self.codewords.0.iter_mut().for_each(Vec::clear);
    }

    /// Writes the payload, and returns whether it fits in `max_bytes`. `buffer` is scratch space.
    pub fn emit(
        &mut self,
        streams: &Streams,
        change: Change<'_>,
        buffer: &mut Vec<u8>,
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
        let (presets, preset_codewords) = (&change.presets.sets, change.presets.codewords()?);
        let tables = change.old.map_or(0, |_| change.codes.streams.0.iter().map(|it| it.code.sent.len()).sum());
        section(most_opening_bits(tables), &mut |writer| write_opening(streams, change, writer))?;
        for stream in Stream::ALL {
            let own = &change.codes.streams[stream].code;
            let code = own.effective(stream, presets);
            let has_symbols = stream != Stream::Lows || !code.is_built_in();
            if has_symbols && !streams.symbols(stream).is_empty() {
                let symbols = streams.all_sent(buffer, stream, change.codes.mode)?;
                let codewords = match own.preset {
                    Some(set) => &preset_codewords[usize::from(set)][stream],
                    None => code.fill_codewords(stream, &mut codewords[stream]).map(|()| &codewords[stream])?,
                };
                let bits = 1 + 32 * SUBSTREAMS + symbols.symbols.len() * usize::from(MAX_CODE_BITS);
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
        let lows = change.codes.streams[Stream::Lows].code.effective(Stream::Lows, presets);
        let shift = if lows.is_built_in() { 0 } else { LOW_BITS };
        section(27 * streams.distances().len(), &mut |writer| dispatch(EmitDistances { streams, shift, writer }))?;
        *len = position.div_ceil(8);
        Ok(*len <= max_bytes)
    }
}

/// An upper bound for the fields before the streams, if they send `tables` tables. A table's entry takes up to 9 bits,
/// and a map's up to 5.
fn most_opening_bits(tables: usize) -> usize {
    160 + tables * (9 * 256 + 5 * MAX_CONTEXTS / 2 + 32)
}

fn write_opening(streams: &Streams, Change { presets, codes, old }: Change<'_>, sink: &mut impl BitSink) {
    sink.number(streams.progress.lens[Stream::Tokens] as u32, 1);
    sink.number(streams.progress.run, 0);
    if let Some(old) = old {
        sink.put(codes.mode as u64, LiteralMode::BITS);
        for stream in Stream::ALL {
            codes.streams[stream].code.write(stream, &old.streams[stream].code, presets.sets.len(), sink);
        }
    }
}

/// Writes one stream. The sizes of its substreams are written as zeros first, and filled in as they become known.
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
        if symbols.symbols.len() >= MIN_SPLIT_SYMBOLS {
            writer.flag(symbols.is_split);
        }
        let (sizes, size_bits) = (writer.position(), substream_size_bits((symbols.symbols.len() / SUBSTREAMS).max(1)));
        let sized = if symbols.is_split { SUBSTREAMS - 1 } else { 0 };
        (0..sized).for_each(|_| writer.put(0, size_bits));
        for (nth, substream) in symbols.substreams().enumerate() {
            let first = writer.position();
            writer.in_registers(
                #[inline(always)]
                |writer| match codewords {
                    [only] => {
                        let (fives, rest) = substream.symbols.as_chunks::<5>();
                        fives.iter().for_each(|five| put_all(writer, only, five));
                        put_all(writer, only, rest);
                    }
                    _ => substream.fold_by_fives(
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

/// Writes up to five symbols with one store.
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
    /// The number of low bits that the stream of lows has already sent.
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
