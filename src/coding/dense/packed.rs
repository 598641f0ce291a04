//! HistogramTable as a dictionary stores them. Each takes a few bytes, which list the symbols seen and their rough frequencies.

use alloc::vec::Vec;
use core::cmp::Reverse;

use super::histogram::{Bucket, Histogram, HistogramTable, MAX_COUNT};
use crate::coding::FileFields;
use crate::error::{Error, Result};
use crate::memory::{self, Growth};

/// A symbol's frequency relative to the commonest symbol. Each entry is about the previous one divided by √2.
const WEIGHTS: [u32; 16] = [1024, 724, 512, 362, 256, 181, 128, 91, 64, 45, 32, 23, 16, 11, 8, 4];
/// Buckets are stored as gaps from the previous one. This gap byte means that another follows.
const LONG_GAP: u8 = 255;

#[derive(Clone, Copy, Debug)]
pub struct PackedHistogram {
    bucket: u32,
    /// As in a histogram: the count, and the check bits above it.
    tag: u16,
    /// The low nibble of each byte is a symbol. In the first byte, the high nibble is the number of further symbols. In the
    /// others it is an index into `WEIGHTS`.
    symbols: [u8; 16],
}

/// What remains of a symbol's initial frequency after `count` updates with other symbols.
fn floor(count: u32) -> u32 {
    2048 / (2 * count + 1)
}

impl PackedHistogram {
    fn of(bucket: usize, Histogram(lanes): &Histogram) -> Self {
        let tag = lanes[0] as u16;
        let bound = |lane: usize| if lane == 0 { 0 } else { lanes.get(lane).map_or(32768, |&bound| bound as u32) };
        let seen = |symbol: u8| {
            let width = bound(usize::from(symbol) + 1).saturating_sub(bound(symbol.into()));
            width.saturating_sub(floor(u32::from(tag) & MAX_COUNT))
        };
        let mut order: [u8; 16] = core::array::from_fn(|symbol| symbol as u8);
        order.sort_by_key(|&symbol| Reverse(seen(symbol)));
        let mut symbols = [order[0]; 16];
        for (place, &symbol) in order.iter().enumerate().skip(1) {
            let weight = seen(symbol) * WEIGHTS[0] / seen(order[0]).max(1);
            let Some(level) = WEIGHTS.iter().position(|&listed| 32 * weight >= 27 * listed) else { break };
            symbols[place] = (level as u8) << 4 | symbol;
            symbols[0] += 1 << 4;
        }
        Self { bucket: bucket as u32, tag, symbols }
    }

    fn count(&self) -> u32 {
        u32::from(self.tag) & MAX_COUNT
    }

    fn symbols(&self) -> &[u8] {
        &self.symbols[..1 + usize::from(self.symbols[0] >> 4)]
    }

    /// The size in a file, if its gap takes one byte.
    fn bytes(&self) -> usize {
        3 + self.symbols().len()
    }

    fn histogram(&self) -> Histogram {
        let mut weights = [0; 16];
        for (place, &byte) in self.symbols().iter().enumerate() {
            weights[usize::from(byte & 15)] = WEIGHTS[if place == 0 { 0 } else { usize::from(byte >> 4) }];
        }
        let (total, floor, mut below) = (weights.iter().sum::<u32>(), floor(self.count()), 0);
        let mut lanes = core::array::from_fn(|lane| {
            let bound = lane as u32 * floor + (32768 - 16 * floor) * below / total;
            below += weights[lane];
            bound as i16
        });
        lanes[0] = self.tag as i16;
        Histogram(lanes)
    }

    /// Appends histograms, which must be sorted by bucket.
    pub fn write_all(all: &[Self], out: &mut Vec<u8>) -> Result<()> {
        memory::append(out, &(all.len() as u32).to_le_bytes(), Growth::Double)?;
        let mut bucket = 0;
        for packed in all {
            let gap = packed.bucket - core::mem::replace(&mut bucket, packed.bucket);
            memory::lengthen(out, out.len() + (gap / u32::from(LONG_GAP)) as usize, Growth::Double, LONG_GAP)?;
            let [low, high] = packed.tag.to_le_bytes();
            memory::append(out, &[(gap % u32::from(LONG_GAP)) as u8, low, high], Growth::Double)?;
            memory::append(out, packed.symbols(), Growth::Double)?;
        }
        Ok(())
    }

    /// Reads the contents of a table of 2 to the `log` histograms. The most used come first, so that they get a place in a
    /// smaller table too.
    pub fn read_all(fields: &mut FileFields<'_>, log: u8) -> Result<Vec<PlacedHistogram>> {
        let (count, mut all, mut bucket) = (u32::from_le_bytes(fields.array()?), Vec::new(), 0);
        if count > 1 << log {
            return Err(Error::dictionary_file("it has more tallies than its table holds"));
        }
        for order in 0..count {
            loop {
                let [gap] = fields.array()?;
                bucket += u32::from(gap);
                if bucket >= 1 << (log - 1) {
                    return Err(Error::dictionary_file("a tally lies outside its table"));
                } else if gap != LONG_GAP {
                    break;
                }
            }
            let (tag, [first]) = (u16::from_le_bytes(fields.array()?), fields.array()?);
            let (others, mut symbols) = (fields.bytes(usize::from(first >> 4))?, [first; 16]);
            symbols[1..][..others.len()].copy_from_slice(others);
            let packed = Self { bucket, tag, symbols };
            let named = packed.symbols().iter().fold(0u16, |named, byte| named | 1 << (byte & 15));
            if packed.count() == 0 || named.count_ones() as usize != packed.symbols().len() {
                return Err(Error::dictionary_file("a tally has no count, or names a symbol twice"));
            }
            memory::grow(&mut all, order as usize + 1, Growth::DoubleUpTo(count as usize))?;
            all.push(PlacedHistogram { bucket, order, lanes: packed.histogram().0 });
        }
        all.sort_unstable_by_key(|placed| (Reverse(placed.lanes[0] as u32 & MAX_COUNT), placed.order));
        Ok(all)
    }
}

/// A dictionary's histogram, unpacked, and the bucket that it belongs in.
#[derive(Clone, Copy, Debug)]
pub struct PlacedHistogram {
    bucket: u32,
    order: u32,
    lanes: [i16; 16],
}

impl HistogramTable {
    /// Resets the table to 2 to the `log` histograms, and inserts as many of a dictionary's `histograms` as fit.
    pub fn fill(&mut self, log: u8, histograms: &[PlacedHistogram]) -> Result<()> {
        self.clear();
        self.grow(log)?;
        let mask = self.buckets.len() - 1;
        for placed in histograms {
            let Bucket(pair) = &mut self.buckets[placed.bucket as usize & mask];
            if let Some(free) = pair.iter_mut().find(|histogram| histogram.0[0] == 0) {
                *free = Histogram(placed.lanes);
            }
        }
        Ok(())
    }

    /// Packs the histograms with the highest counts for their size, as many as fit in `bytes` and in a table of 2 to the `log`.
    pub fn pack(&self, log: u8, mut bytes: usize) -> Result<Vec<PackedHistogram>> {
        let (mut all, mut taken) = (Vec::new(), Vec::new());
        memory::grow(&mut all, 2 * self.buckets.len(), Growth::Exact)?;
        memory::lengthen(&mut taken, 1 << (log - 1), Growth::Exact, 0u8)?;
        for (bucket, Bucket(pair)) in self.buckets.iter().enumerate() {
            let used = pair.iter().filter(|histogram| histogram.0[0] as u32 & MAX_COUNT > 0);
            all.extend(used.map(|histogram| PackedHistogram::of(bucket % taken.len(), histogram)));
        }
        let place = |packed: &PackedHistogram| (packed.bucket, packed.tag, packed.symbols);
        all.sort_unstable_by_key(|packed| (Reverse(256 * packed.count() as usize / packed.bytes()), place(packed)));
        // Long gaps cannot take more than this.
        bytes = bytes.saturating_sub(taken.len() / usize::from(LONG_GAP));
        all.retain(|packed| {
            let taken = &mut taken[packed.bucket as usize];
            let fits = *taken < 2 && packed.bytes() <= bytes;
            if fits {
                (*taken, bytes) = (*taken + 1, bytes - packed.bytes());
            }
            fits
        });
        all.sort_unstable_by_key(place);
        Ok(all)
    }
}
