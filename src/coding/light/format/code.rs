//! The code of one stream: up to 16 tables, and a map from contexts to tables. A code stays in effect until a block
//! changes it.

use alloc::vec::Vec;

use super::bits::{BitCount, BitReader, BitSink};
use super::built_in::BUILT_IN;
use super::fields::LiteralMode;
use super::streams::{Context, MAX_CONTEXTS, PerStream, Stream};
use super::table::{ABSENT, Table, read_edits, write_edits};
use crate::coding::BlockError;
use crate::error::Result as MemoryResult;
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch};

const COUNT_BITS: u32 = 4;
pub const MAX_TABLES: usize = 1 << COUNT_BITS;

/// The most tables that mlz's encoder gives one code. A block under 32 KiB would not earn back the cost of a second.
pub fn max_tables(block_bytes: usize) -> usize {
    if block_bytes < 32 << 10 { 1 } else { (block_bytes >> 12).min(MAX_TABLES) }
}

/// An encoding table, as [`Table::fill_codewords`] builds it.
pub type Codewords = [u32; 256];

/// Assigns a table to each context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Map {
    pub context: Context,
    /// Entries past the stream's last context are zero.
    pub tables: [u8; MAX_CONTEXTS],
}

impl Default for Map {
    fn default() -> Self {
        Self { context: Context::default(), tables: [0; MAX_CONTEXTS] }
    }
}

/// The default value is the built-in code, so starting a frame copies no table.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Code {
    pub map: Map,
    /// The tables that a block has sent. Empty for the built-in code and for a preset one.
    pub sent: Vec<Table>,
    /// If this is a preset code, the number of the [`CodeSet`] that has its map and tables.
    pub preset: Option<u8>,
}

/// A literal mode and a code for each stream, which both sides know in advance.
#[derive(Debug, Default)]
pub struct CodeSet {
    pub mode: LiteralMode,
    pub codes: PerStream<Code>,
}

impl CodeSet {
    /// Reads one set, and advances `bytes` past it.
    pub fn read(bytes: &mut &[u8]) -> Result<Self, BlockError> {
        let reader = &mut BitReader { bytes, position: 0 };
        let mut set = Self { mode: LiteralMode::read(reader)?, ..Self::default() };
        for (stream, code) in Stream::each().zip(&mut set.codes.0) {
            code.read(stream, 0, reader)?;
            if code.sent.iter().any(|table| table.0[..stream.symbols()].contains(&ABSENT)) {
                return Err(BlockError::Damaged("a table lacks a symbol"));
            }
        }
        if reader.bits(reader.position.wrapping_neg() as u32 % 8) != 0 {
            return Err(BlockError::Damaged("bits are left over after a set of codes"));
        }
        *bytes = bytes.get(reader.position / 8..).ok_or(BlockError::Damaged("it ends too early"))?;
        Ok(set)
    }

    pub fn write(&self, sink: &mut impl BitSink) {
        sink.put(self.mode as u64, LiteralMode::BITS);
        Stream::each().for_each(|stream| self.codes[stream].write(stream, &Code::default(), 0, sink));
    }
}

// The two bits with which a block says where a stream's code comes from.
const KEPT: u32 = 0;
const BUILT: u32 = 1;
const SENT: u32 = 2;
const PRESET: u32 = 3;

/// The table relative to which a new table is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Base {
    /// The old code's table with the same index, unchanged.
    Same,
    /// No table: each length is relative to the previous symbol's.
    None,
    /// The old code's table with the same index.
    Old,
    /// The previous table of the new code.
    Before,
}

impl Base {
    const ALL: [Self; 4] = [Self::Same, Self::None, Self::Old, Self::Before];
    const BITS: u32 = 2;

    /// The base of table `index`, where `new` holds the new code's earlier tables. The outer `None` means that this
    /// kind of base does not exist for that table.
    fn table<'a>(self, index: usize, old: &'a [Table], new: &'a [Table]) -> Option<Option<&'a Table>> {
        match self {
            Self::None => Some(None),
            Self::Same | Self::Old => old.get(index).map(Some),
            Self::Before => new.get(index.checked_sub(1)?).map(Some),
        }
    }
}

/// The cheapest base for sending `table` after the tables in `new`, and the bits that it takes.
fn best_base(table: &Table, stream: Stream, old: &[Table], new: &[Table]) -> (u32, Base) {
    if old.get(new.len()) == Some(table) {
        return (Base::BITS, Base::Same);
    }
    let bits = |base| BitCount::of(|count| table.write(stream.symbols(), base, count));
    let costs = Base::ALL[1..].iter().filter_map(|&base| Some((bits(base.table(new.len(), old, new)?), base)));
    let (bits, base) = costs.min_by_key(|&(bits, _)| bits).unwrap_or((0, Base::None));
    (Base::BITS + bits, base)
}

impl Code {
    pub fn is_built_in(&self) -> bool {
        self.sent.is_empty() && self.preset.is_none()
    }

    /// The code that has the map and the tables: this one, or the preset code that it refers to.
    #[inline(always)]
    pub fn effective<'a>(&'a self, stream: Stream, presets: &'a [CodeSet]) -> &'a Self {
        self.preset.map_or(self, |set| &presets[usize::from(set)].codes[stream])
    }

    /// The tables that the next code can use as bases. A preset code has none.
    pub fn tables(&self, stream: Stream) -> &[Table] {
        if self.is_built_in() { core::slice::from_ref(&BUILT_IN[stream]) } else { &self.sent }
    }

    /// Becomes the code of the set numbered `preset`, or the built-in code for `None`.
    #[inline(always)]
    pub fn reset(&mut self, preset: Option<u8>) {
        self.preset = preset;
        if !self.sent.is_empty() {
            self.map = Map::default();
            self.sent.clear();
        }
    }

    pub fn copy_from(&mut self, other: &Self) -> MemoryResult<()> {
        (self.map, self.preset) = (other.map, other.preset);
        self.sent.clear();
        memory::grow(&mut self.sent, other.sent.len(), Growth::Exact)?;
        self.sent.extend_from_slice(&other.sent);
        Ok(())
    }

    /// Builds the encoding table for each of the code's tables, unless `codewords` already has them.
    pub fn fill_codewords(&self, stream: Stream, codewords: &mut Vec<Codewords>) -> MemoryResult<()> {
        if codewords.is_empty() {
            let tables = self.tables(stream);
            memory::lengthen(codewords, tables.len(), Growth::Exact, [0; 256])?;
            tables.iter().zip(codewords).for_each(|(table, to)| table.fill_codewords(stream.symbols(), to));
        }
        Ok(())
    }

    /// The bits that it would take to send `table` as this code's next table, where `old` is the previous code.
    pub fn bits_to_add(&self, table: &Table, stream: Stream, old: &Self) -> u32 {
        best_base(table, stream, old.tables(stream), &self.sent).0
    }

    /// Writes this code as a change from `old`. `sets` is the number of preset sets.
    pub fn write(&self, stream: Stream, old: &Self, sets: usize, sink: &mut impl BitSink) {
        match self.preset {
            _ if self == old => return sink.put(KEPT.into(), 2),
            Some(set) => return sink.put(u64::from(set) << 2 | u64::from(PRESET), 2 + entry_bits(sets)),
            None if self.is_built_in() => return sink.put(BUILT.into(), 2),
            None => sink.put(SENT.into(), 2),
        }
        self.write_map(stream, self.sent.len(), old, sink);
        for (index, table) in self.sent.iter().enumerate() {
            let (old, before) = (old.tables(stream), &self.sent[..index]);
            let has_choice = index > 0 || !old.is_empty();
            let base = if has_choice { best_base(table, stream, old, before).1 } else { Base::None };
            sink.put(base as u64, Base::BITS);
            if base != Base::Same {
                table.write(stream.symbols(), base.table(index, old, before).flatten(), sink);
            }
        }
    }

    /// Writes the `count` of tables, and the map if there are several.
    pub fn write_map(&self, stream: Stream, count: usize, old: &Self, sink: &mut impl BitSink) {
        fn edits<S: BitSink>(map: &[u8], base: Option<&[u8]>, count: usize, sink: &mut S) {
            write_edits(map, base, 0, sink, |sink, _, table| sink.put(table.into(), entry_bits(count)));
        }
        sink.put(count as u64 - 1, COUNT_BITS);
        if count > 1 {
            let map = &self.map.tables[..stream.contexts(self.map.context)];
            let bits = |base| BitCount::of(|bits| edits(map, base, count, bits));
            let base = Some(&old.map.tables[..]).filter(|&base| bits(Some(base)) < bits(None));
            if stream == Stream::Literals {
                sink.flag(self.map.context == Context::Previous);
            }
            sink.flag(base.is_some());
            edits(map, base, count, sink);
        }
    }

    /// The inverse of [`write`](Self::write). Returns `None` if decoding tables built for this code are still valid.
    /// Otherwise the result has a bit set for each table that may have changed.
    #[inline(never)]
    pub fn read(&mut self, stream: Stream, sets: usize, reader: &mut BitReader<'_>) -> Result<Option<u16>, BlockError> {
        let preset = match reader.bits(2) {
            KEPT => return Ok(None),
            SENT => return dispatch(ReadSent { code: self, stream, reader }).map(Some),
            BUILT => None,
            _ => Some(reader.bits(entry_bits(sets)) as u8),
        };
        if preset.is_some_and(|set| usize::from(set) >= sets) {
            return Err(BlockError::Damaged("a code is taken from a set that the stock lacks"));
        }
        let changed = (!self.sent.is_empty()).then_some(1);
        self.reset(preset);
        Ok(changed)
    }

    #[inline(always)]
    fn read_sent(&mut self, stream: Stream, reader: &mut BitReader<'_>) -> Result<u16, BlockError> {
        let (count, mut map) = (reader.bits(COUNT_BITS) as usize + 1, Map::default());
        if count > 1 {
            let is_chained = stream == Stream::Tokens || stream == Stream::Literals && reader.flag();
            map.context = if is_chained { Context::Previous } else { Context::Key };
            let (has_base, contexts) = (reader.flag(), stream.contexts(map.context));
            let entries = &mut map.tables[..contexts];
            entries.copy_from_slice(&self.map.tables[..contexts]);
            read_edits(entries, has_base, 0, reader, |reader, _| Ok(reader.bits(entry_bits(count)) as u8))?;
            if entries.iter().fold(0, |last, &table| table.max(last)) as usize >= count {
                return Err(BlockError::Damaged("a context names a table that the block lacks"));
            }
        }
        let (old_count, mut changed) = (self.tables(stream).len(), 0);
        memory::lengthen(&mut self.sent, count, Growth::Exact, BUILT_IN[stream])?;
        for index in 0..count {
            // Tables are replaced in order, so those from `index` on are still the old code's.
            let base = Base::ALL[reader.bits(Base::BITS) as usize];
            let table = base.table(index, &self.sent[..old_count], &self.sent);
            let table = table.ok_or(BlockError::Damaged("a table is based on one that does not exist"))?;
            if base != Base::Same {
                self.sent[index] = Table::read(stream.symbols(), table, reader)?;
                changed |= 1 << index;
            }
        }
        self.sent.truncate(count);
        (self.map, self.preset) = (map, None);
        Ok(changed)
    }
}

/// Reading a table is a large part of decoding a page, and it gains from variable shifts and wide vectors.
struct ReadSent<'a, 'b> {
    code: &'a mut Code,
    stream: Stream,
    reader: &'a mut BitReader<'b>,
}

impl Kernel for ReadSent<'_, '_> {
    type Output = Result<u16, BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Self::Output {
        self.code.read_sent(self.stream, self.reader)
    }
}

/// The width of a field that selects one of `tables` items.
fn entry_bits(tables: usize) -> u32 {
    tables.next_power_of_two().ilog2()
}
