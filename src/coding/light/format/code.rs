//! The code of one stream: some tables, and a map from contexts to them. It lasts until a block changes it.

use alloc::vec::Vec;

use super::bits::{BitCount, BitReader, BitSink};
use super::built_in::BUILT_IN;
use super::streams::{Context, MAX_CONTEXTS, PerStream, Stream};
use super::table::{Table, read_edits, write_edits};
use crate::coding::BlockError;
use crate::error::Result as MemoryResult;
use crate::memory::{self, Growth};

const COUNT_BITS: u32 = 4;
pub const MAX_TABLES: usize = 1 << COUNT_BITS;

/// Which table each context takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Map {
    pub context: Context,
    /// Zero past the stream's last context.
    pub tables: [u8; MAX_CONTEXTS],
}

impl Default for Map {
    fn default() -> Self {
        Self { context: Context::default(), tables: [0; MAX_CONTEXTS] }
    }
}

/// The default is the built-in code, so that starting a frame copies no table.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Code {
    pub map: Map,
    /// None for the built-in code, or for one of the stock.
    pub sent: Vec<Table>,
    /// The set of the stock whose code stands in for this one.
    pub stocked: Option<u8>,
}

/// A code for each stream, made in advance. The sets that both sides know are their *stock*.
#[derive(Debug, Default)]
pub struct CodeSet {
    pub differences: Differences,
    pub codes: PerStream<Code>,
}

/// Where a block takes a stream's code from.
const KEPT: u32 = 0;
const BUILT: u32 = 1;
const SENT: u32 = 2;
const STOCKED: u32 = 3;

/// What a table is sent as changes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Base {
    /// It is the old code's table of that number, with no changes.
    Same,
    None,
    Old,
    Before,
}

impl Base {
    const ALL: [Self; 4] = [Self::Same, Self::None, Self::Old, Self::Before];
    const BITS: u32 = 2;

    /// The table to start from, if this base is one that table `index` can have. `new` has those before it.
    fn table<'a>(self, index: usize, old: &'a [Table], new: &'a [Table]) -> Option<Option<&'a Table>> {
        match self {
            Self::None => Some(None),
            Self::Same | Self::Old => old.get(index).map(Some),
            Self::Before => new.get(index.checked_sub(1)?).map(Some),
        }
    }
}

/// The cheapest way to send `table` after those of `new`, and its bits.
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
        self.sent.is_empty() && self.stocked.is_none()
    }

    /// The code that symbols go by.
    #[inline(always)]
    pub fn in_force<'a>(&'a self, stream: Stream, stock: &'a [CodeSet]) -> &'a Self {
        self.stocked.map_or(self, |set| &stock[usize::from(set)].codes[stream])
    }

    /// None for a code of the stock, which no table is sent as changes to.
    pub fn tables(&self, stream: Stream) -> &[Table] {
        if self.is_built_in() { core::slice::from_ref(&BUILT_IN[stream]) } else { &self.sent }
    }

    /// Becomes the code of a set of the stock, or else the built-in one.
    #[inline(always)]
    pub fn reset(&mut self, stocked: Option<u8>) {
        self.stocked = stocked;
        if !self.sent.is_empty() {
            self.map = Map::default();
            self.sent.clear();
        }
    }

    pub fn copy_from(&mut self, other: &Self) -> MemoryResult<()> {
        (self.map, self.stocked) = (other.map, other.stocked);
        self.sent.clear();
        memory::grow(&mut self.sent, other.sent.len(), Growth::Exact)?;
        self.sent.extend_from_slice(&other.sent);
        Ok(())
    }

    /// What it would take to send `table` as the next of this code, which follows `old`.
    pub fn bits_to_add(&self, table: &Table, stream: Stream, old: &Self) -> u32 {
        best_base(table, stream, old.tables(stream), &self.sent).0
    }

    /// Writes this code as a change from `old`, where the stock has so many `sets`.
    pub fn write(&self, stream: Stream, old: &Self, sets: usize, sink: &mut impl BitSink) {
        match self.stocked {
            _ if self == old => return sink.put(KEPT.into(), 2),
            Some(set) => return sink.put(u64::from(set) << 2 | u64::from(STOCKED), 2 + entry_bits(sets)),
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

    /// The mirror of [`write`](Self::write). Unless the code's own tables stay, returns a bit for each that may have changed.
    #[inline(always)]
    pub fn read(&mut self, stream: Stream, sets: usize, reader: &mut BitReader<'_>) -> Result<Option<u16>, BlockError> {
        let stocked = match reader.bits(2) {
            KEPT => return Ok(None),
            SENT => return self.read_sent(stream, reader).map(Some),
            BUILT => None,
            _ => Some(reader.bits(entry_bits(sets)) as u8),
        };
        if stocked.is_some_and(|set| usize::from(set) >= sets) {
            return Err(BlockError::Damaged("a code is taken from a set that the stock lacks"));
        }
        let changed = (!self.sent.is_empty()).then_some(1);
        self.reset(stocked);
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
        (self.map, self.stocked) = (map, None);
        Ok(changed)
    }
}

fn entry_bits(tables: usize) -> u32 {
    tables.next_power_of_two().ilog2()
}

/// Which literals are sent as their match byte less themselves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Differences {
    #[default]
    None,
    Heads,
    All,
}

impl Differences {
    /// By their numbers in a payload. The fourth is reserved.
    pub const ALL: [Self; 3] = [Self::None, Self::Heads, Self::All];
    pub const BITS: u32 = 2;

    pub fn read(reader: &mut BitReader<'_>) -> Result<Self, BlockError> {
        Self::ALL.get(reader.bits(Self::BITS) as usize).copied().ok_or(BlockError::Reserved("choice of differences"))
    }

    #[inline(always)]
    pub fn symbol(self, byte: u8, match_byte: u8, is_head: bool) -> u8 {
        if self == Self::All || self == Self::Heads && is_head { match_byte.wrapping_sub(byte) } else { byte }
    }
}
