//! Clustering a stream's contexts into a few groups that share a table.
//!
//! This is k-means, where the distance from a context to a group is the number of bits that the context's symbols take
//! under the group's table. Groups are added one at a time. The context that is worst served by its group seeds the new
//! one, and then every context moves to its cheapest group. The search stops when more tables no longer save more than
//! they cost.

use alloc::vec::Vec;

use super::huffman::{BIT, Histogram, cost, log2};
use super::symbols::Symbols;
use crate::coding::light::format::code::{MAX_TABLES, Map};
use crate::coding::light::format::streams::{Context, MAX_CONTEXTS};
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch};

/// An estimate of the bits to send a table, for each symbol that has a codeword.
const SYMBOL_BITS: u64 = 3;
/// An estimate of the bits to send a map, for each context in use.
const CONTEXT_BITS: u64 = 4;

/// The share of the `bits` of a table or a map that counts against this block. Later blocks may reuse them for free.
pub fn sending_cost(bits: u64) -> u64 {
    bits * 3 / 4
}

#[derive(Clone, Copy, Debug)]
pub struct Grouping {
    pub map: Map,
    pub tables: usize,
    /// The estimated cost, including the penalty for each table.
    pub bits: u64,
}

/// A sparse histogram for each context, and the working memory of the search.
#[derive(Debug, Default)]
pub struct Clusterer {
    /// Dense histograms to count into. They are all zero between calls.
    counts: Vec<Histogram>,
    /// Each nonzero count as `count << 8 | symbol`, ordered by context.
    cells: Vec<u32>,
    rows: Vec<Row>,
    context: Context,
    groups: Vec<Histogram>,
    /// The cost of each symbol in each group.
    costs: Vec<[u32; MAX_TABLES]>,
}

/// A context that has at least one symbol.
#[derive(Clone, Copy, Debug)]
struct Row {
    context: usize,
    /// Its range in [`Clusterer::cells`].
    cells: (usize, usize),
    /// Its cost with a table of its own, including that table.
    alone: u32,
    /// Its cost in its current group.
    cost: u32,
    group: u8,
}

impl Clusterer {
    pub fn memory(block_bytes: usize) -> usize {
        let tables = (MAX_CONTEXTS + 2 * MAX_TABLES) * size_of::<Histogram>();
        tables + block_bytes.min(256 * MAX_CONTEXTS) * size_of::<u32>() + MAX_CONTEXTS * size_of::<Row>()
    }

    /// Makes room for a stream of `symbols` symbols.
    pub fn reserve(&mut self, symbols: usize) -> Result<()> {
        memory::lengthen(&mut self.counts, MAX_CONTEXTS, Growth::Exact, [0; 256])?;
        memory::lengthen(&mut self.groups, MAX_TABLES, Growth::Exact, [0; 256])?;
        memory::lengthen(&mut self.costs, 256, Growth::Exact, [0; MAX_TABLES])?;
        memory::grow(&mut self.cells, symbols.min(256 * MAX_CONTEXTS), Growth::Exact)?;
        memory::grow(&mut self.rows, MAX_CONTEXTS, Growth::Exact)
    }

    /// Counts `symbols` by the given kind of context, for the next call of [`group`](Self::group).
    pub fn take(&mut self, symbols: Symbols<'_>, context: Context) -> Result<()> {
        self.reserve(symbols.symbols.len().min(256 * symbols.stream.contexts(context)))?;
        symbols.count(context, &mut self.counts);
        self.list(symbols.stream.contexts(context), context);
        Ok(())
    }

    /// Like [`take`](Self::take), from a histogram for each context. The counts must add up to at most a million.
    pub fn take_counts(&mut self, counts: &[Histogram], context: Context) -> Result<()> {
        self.reserve(usize::MAX)?;
        self.counts[..counts.len()].copy_from_slice(counts);
        self.list(counts.len(), context);
        Ok(())
    }

    /// Moves the dense histograms into `cells` and `rows`.
    fn list(&mut self, contexts: usize, context: Context) {
        self.cells.clear();
        self.rows.clear();
        self.context = context;
        for (context, counts) in self.counts[..contexts].iter_mut().enumerate() {
            let total: u32 = counts.iter().sum();
            if total > 0 {
                let (first, total_log) = (self.cells.len(), log2(total));
                self.cells
                    .extend((0..).zip(&*counts).filter(|(_, count)| **count > 0).map(|(it, count)| count << 8 | it));
                let own = |cell: &u32| (cell >> 8) * cost(cell >> 8, total_log) + BIT;
                let alone = self.cells[first..].iter().map(own).sum();
                self.rows.push(Row { context, cells: (first, self.cells.len()), alone, cost: 0, group: 0 });
                *counts = [0; 256];
            }
        }
    }

    /// The best grouping found with up to `max_tables`, each of which has a penalty of `table_bits`.
    pub fn group(&mut self, max_tables: usize, table_bits: u64) -> Grouping {
        dispatch(Group { clusterer: self, max_tables, table_bits })
    }

    /// Computes the cost of each symbol in each of `tables` groups, and returns the estimated cost of the stream.
    #[inline(always)]
    fn price(&mut self, tables: usize) -> u64 {
        self.groups[..tables].fill([0; 256]);
        for row in &self.rows {
            let group = &mut self.groups[usize::from(row.group)];
            self.cells[row.cells.0..row.cells.1].iter().for_each(|cell| group[usize::from(*cell as u8)] += cell >> 8);
        }
        let (mut costs, mut sent) = (0, if tables > 1 { CONTEXT_BITS * self.rows.len() as u64 } else { 0 });
        for (group, counts) in self.groups[..tables].iter().enumerate() {
            let total: u32 = counts.iter().sum();
            let (total_log, unseen) = (log2(total), cost(1, log2(total)).max(8 * BIT) + 2 * BIT);
            for (&count, row) in counts.iter().zip(&mut self.costs) {
                row[group] = match count {
                    0 => unseen,
                    _ if count == total => 0,
                    _ => cost(count, total_log),
                };
                costs += u64::from(count * row[group]);
                sent += if count > 0 { SYMBOL_BITS } else { 0 };
            }
        }
        costs / u64::from(BIT) + sending_cost(sent)
    }

    /// Moves each context to the cheapest of `tables` groups. Returns whether any moved.
    #[inline(always)]
    fn assign(&mut self, tables: usize) -> bool {
        let mut moved = false;
        for row in &mut self.rows {
            let mut sums = [0u32; MAX_TABLES];
            for cell in &self.cells[row.cells.0..row.cells.1] {
                let costs = &self.costs[usize::from(*cell as u8)];
                sums.iter_mut().zip(costs).for_each(|(sum, cost)| *sum += (cell >> 8) * cost);
            }
            let (cost, group) = sums[..tables].iter().copied().zip(0..).min().unwrap_or((0, 0));
            moved |= group != row.group;
            (row.cost, row.group) = (cost, group);
        }
        moved
    }

    /// The map for the current groups. Empty groups are dropped. An unused context joins the previous context's group,
    /// which makes the map cheaper to send.
    fn grouping(&self, bits: u64) -> Grouping {
        let (mut map, mut numbers, mut tables) = (Map::default(), [None; MAX_TABLES], 0);
        for (index, row) in self.rows.iter().enumerate() {
            let number = *numbers[usize::from(row.group)].get_or_insert_with(|| {
                tables += 1;
                tables - 1
            });
            let end = self.rows.get(index + 1).map_or(MAX_CONTEXTS, |next| next.context);
            map.tables[row.context..end].fill(number);
        }
        map.context = if tables > 1 { self.context } else { Context::default() };
        Grouping { map, tables: usize::from(tables).max(1), bits }
    }
}

struct Group<'a> {
    clusterer: &'a mut Clusterer,
    max_tables: usize,
    table_bits: u64,
}

impl Kernel for Group<'_> {
    type Output = Grouping;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Grouping {
        /// More rounds for each table, or more tables tried after the last that paid, save under 0.02%.
        const ROUNDS: usize = 3;
        const PATIENCE: usize = 2;
        let Self { clusterer, max_tables, table_bits } = self;
        let bits = clusterer.price(1) + table_bits;
        let (mut best, mut last_paid) = (clusterer.grouping(bits), 1);
        clusterer.assign(1);
        for tables in 2..=max_tables {
            let worst = clusterer.rows.iter_mut().max_by_key(|row| i64::from(row.cost) - i64::from(row.alone));
            match worst.filter(|row| row.cost > row.alone && tables <= last_paid + PATIENCE) {
                Some(row) => row.group = tables as u8 - 1,
                None => break,
            }
            let mut bits = clusterer.price(tables);
            for _ in 0..ROUNDS {
                if !clusterer.assign(tables) {
                    break;
                }
                bits = clusterer.price(tables);
            }
            bits += tables as u64 * table_bits;
            if bits < best.bits {
                (best, last_paid) = (clusterer.grouping(bits), tables);
            }
        }
        best
    }
}
