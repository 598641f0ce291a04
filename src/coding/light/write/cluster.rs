//! Sorting a stream's contexts into a few groups, each of which one table serves well.
//!
//! This is k-means, with bits for a distance. The context that its group serves worst starts a new one, every context
//! moves to the group that is cheapest for it, and that goes on while one more table saves more than it costs.

use alloc::vec::Vec;

use super::huffman::{BIT, Counts, cost, log2};
use super::symbols::Symbols;
use crate::coding::light::format::code::{MAX_TABLES, Map};
use crate::coding::light::format::streams::{Context, MAX_CONTEXTS};
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch};

/// About what sending a table takes for each symbol that it has, and a map for each context that is in use.
const SYMBOL_BITS: u64 = 3;
const CONTEXT_BITS: u64 = 4;

/// What each table is charged for the time that it takes to read and build.
pub const TABLE_BITS: u64 = 256;

/// Later blocks may keep what is sent, so this one is not charged for it in full.
pub fn charge_for_sending(bits: u64) -> u64 {
    bits * 3 / 4
}

#[derive(Clone, Copy, Debug)]
pub struct Grouping {
    pub map: Map,
    pub tables: usize,
    /// An estimate, with the charges.
    pub bits: u64,
}

/// The symbols that each context has seen.
#[derive(Debug, Default)]
pub struct Census {
    /// All zero between calls.
    counts: Vec<Counts>,
    /// Each count that is not zero above its symbol, context by context.
    cells: Vec<u32>,
    rows: Vec<Row>,
    context: Context,
    groups: Vec<Counts>,
    /// What each symbol costs in each group.
    costs: Vec<[u32; MAX_TABLES]>,
}

/// A context that is in use.
#[derive(Clone, Copy, Debug)]
struct Row {
    context: usize,
    cells: (usize, usize),
    /// What it would cost with a table of its own, that table included.
    alone: u32,
    /// What it costs in its group.
    cost: u32,
    group: u8,
}

impl Census {
    pub fn memory(block_bytes: usize) -> usize {
        let tables = (MAX_CONTEXTS + 2 * MAX_TABLES) * size_of::<Counts>();
        tables + block_bytes.min(256 * MAX_CONTEXTS) * size_of::<u32>() + MAX_CONTEXTS * size_of::<Row>()
    }

    /// Makes room for a census of so many `symbols`.
    pub fn reserve(&mut self, symbols: usize) -> Result<()> {
        memory::lengthen(&mut self.counts, MAX_CONTEXTS, Growth::Exact, [0; 256])?;
        memory::lengthen(&mut self.groups, MAX_TABLES, Growth::Exact, [0; 256])?;
        memory::lengthen(&mut self.costs, 256, Growth::Exact, [0; MAX_TABLES])?;
        memory::grow(&mut self.cells, symbols.min(256 * MAX_CONTEXTS), Growth::Exact)?;
        memory::grow(&mut self.rows, MAX_CONTEXTS, Growth::Exact)
    }

    pub fn take(&mut self, symbols: Symbols<'_>, context: Context) -> Result<()> {
        self.reserve(symbols.symbols.len().min(256 * symbols.stream.contexts(context)))?;
        symbols.count(context, &mut self.counts);
        self.list(symbols.stream.contexts(context), context);
        Ok(())
    }

    /// The same from the `counts` of each context, which add up to at most a million.
    pub fn take_counts(&mut self, counts: &[Counts], context: Context) -> Result<()> {
        self.reserve(usize::MAX)?;
        self.counts[..counts.len()].copy_from_slice(counts);
        self.list(counts.len(), context);
        Ok(())
    }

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

    /// The best grouping found with up to `max_tables`.
    pub fn group(&mut self, max_tables: usize) -> Grouping {
        dispatch(Group { census: self, max_tables })
    }

    /// Counts and prices each of `tables` groups, and returns the estimate for all.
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
        costs / u64::from(BIT) + charge_for_sending(sent) + tables as u64 * TABLE_BITS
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

    /// Groups that no context is in are left out, and a context that is not in use goes with the one before it.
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
    census: &'a mut Census,
    max_tables: usize,
}

impl Kernel for Group<'_> {
    type Output = Grouping;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Grouping {
        /// More rounds for each table, or more tables tried after the last that paid, save under 0.02%.
        const ROUNDS: usize = 3;
        const PATIENCE: usize = 2;
        let Self { census, max_tables } = self;
        let bits = census.price(1);
        let (mut best, mut last_paid) = (census.grouping(bits), 1);
        census.assign(1);
        for tables in 2..=max_tables {
            let worst = census.rows.iter_mut().max_by_key(|row| i64::from(row.cost) - i64::from(row.alone));
            match worst.filter(|row| row.cost > row.alone && tables <= last_paid + PATIENCE) {
                Some(row) => row.group = tables as u8 - 1,
                None => break,
            }
            let mut bits = census.price(tables);
            for _ in 0..ROUNDS {
                if !census.assign(tables) {
                    break;
                }
                bits = census.price(tables);
            }
            if bits < best.bits {
                (best, last_paid) = (census.grouping(bits), tables);
            }
        }
        best
    }
}
