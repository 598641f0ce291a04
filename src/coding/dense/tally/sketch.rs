//! Tallies as a dictionary stores them: a few bytes each, which name the symbols seen and roughly how often.

use alloc::vec::Vec;
use core::cmp::Reverse;

use super::{MAX_COUNT, Tallies, Tally, TallyLine};
use crate::coding::FileFields;
use crate::error::{Error, Result};
use crate::memory::{self, Growth};

/// How often a symbol was seen beside the commonest: each is the one before over the root of 2.
const WEIGHTS: [u32; 16] = [1024, 724, 512, 362, 256, 181, 128, 91, 64, 45, 32, 23, 16, 11, 8, 4];
/// A gap byte that another follows.
const LONG_GAP: u8 = 255;

#[derive(Clone, Copy, Debug)]
pub struct Sketch {
    bucket: u32,
    /// As in a tally: the count, and the check above it.
    head: u16,
    /// The low nibble of each is a symbol. The high one says how many follow the first, and then indexes `WEIGHTS`.
    symbols: [u8; 16],
}

/// What every symbol has left of its fresh share after `count` others.
fn floor(count: u32) -> u32 {
    2048 / (2 * count + 1)
}

impl Sketch {
    fn of(bucket: usize, Tally(lanes): &Tally) -> Self {
        let head = lanes[0] as u16;
        let bound = |lane: usize| if lane == 0 { 0 } else { lanes.get(lane).map_or(32768, |&bound| bound as u32) };
        let seen = |symbol: u8| {
            let width = bound(usize::from(symbol) + 1).saturating_sub(bound(symbol.into()));
            width.saturating_sub(floor(u32::from(head) & MAX_COUNT))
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
        Self { bucket: bucket as u32, head, symbols }
    }

    fn count(&self) -> u32 {
        u32::from(self.head) & MAX_COUNT
    }

    fn symbols(&self) -> &[u8] {
        &self.symbols[..1 + usize::from(self.symbols[0] >> 4)]
    }

    /// In a file, after a short gap.
    fn bytes(&self) -> usize {
        3 + self.symbols().len()
    }

    fn tally(&self) -> Tally {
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
        lanes[0] = self.head as i16;
        Tally(lanes)
    }

    /// Appends sketches that are in the order of their buckets.
    pub fn write_all(sketches: &[Self], out: &mut Vec<u8>) -> Result<()> {
        memory::append(out, &(sketches.len() as u32).to_le_bytes(), Growth::Double)?;
        let mut bucket = 0;
        for sketch in sketches {
            let gap = sketch.bucket - core::mem::replace(&mut bucket, sketch.bucket);
            memory::lengthen(out, out.len() + (gap / u32::from(LONG_GAP)) as usize, Growth::Double, LONG_GAP)?;
            let [low, high] = sketch.head.to_le_bytes();
            memory::append(out, &[(gap % u32::from(LONG_GAP)) as u8, low, high], Growth::Double)?;
            memory::append(out, sketch.symbols(), Growth::Double)?;
        }
        Ok(())
    }

    /// Reads the sketches of a table of 2 to the `log` tallies, in the order in which they claim its places.
    pub fn read_all(fields: &mut FileFields<'_>, log: u8) -> Result<Vec<Placed>> {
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
            let (head, [first]) = (u16::from_le_bytes(fields.array()?), fields.array()?);
            let (others, mut symbols) = (fields.bytes(usize::from(first >> 4))?, [first; 16]);
            symbols[1..][..others.len()].copy_from_slice(others);
            let sketch = Self { bucket, head, symbols };
            let named = sketch.symbols().iter().fold(0u16, |named, byte| named | 1 << (byte & 15));
            if sketch.count() == 0 || named.count_ones() as usize != sketch.symbols().len() {
                return Err(Error::dictionary_file("a tally has no count, or names a symbol twice"));
            }
            memory::grow(&mut all, order as usize + 1, Growth::DoubleUpTo(count as usize))?;
            all.push(Placed { bucket, order, lanes: sketch.tally().0 });
        }
        all.sort_unstable_by_key(|placed| (Reverse(placed.lanes[0] as u32 & MAX_COUNT), placed.order));
        Ok(all)
    }
}

/// A dictionary's tally, and where it belongs.
#[derive(Clone, Copy, Debug)]
pub struct Placed {
    bucket: u32,
    order: u32,
    lanes: [i16; 16],
}

impl Tallies {
    /// Starts a table of 2 to the `log` tallies with as many of a dictionary's as find a place.
    pub fn fill(&mut self, log: u8, tallies: &[Placed]) -> Result<()> {
        self.clear();
        self.grow(log)?;
        let mask = self.buckets.len() - 1;
        for placed in tallies {
            let TallyLine(pair) = &mut self.buckets[placed.bucket as usize & mask];
            if let Some(free) = pair.iter_mut().find(|tally| tally.0[0] == 0) {
                *free = Tally(placed.lanes);
            }
        }
        Ok(())
    }

    /// The tallies that are most used for their size, as far as they fit in `bytes` and in a table of 2 to the `log`.
    pub fn sketches(&self, log: u8, mut bytes: usize) -> Result<Vec<Sketch>> {
        let (mut all, mut taken) = (Vec::new(), Vec::new());
        memory::grow(&mut all, 2 * self.buckets.len(), Growth::Exact)?;
        memory::lengthen(&mut taken, 1 << (log - 1), Growth::Exact, 0u8)?;
        for (bucket, TallyLine(pair)) in self.buckets.iter().enumerate() {
            let used = pair.iter().filter(|tally| tally.0[0] as u32 & MAX_COUNT > 0);
            all.extend(used.map(|tally| Sketch::of(bucket % taken.len(), tally)));
        }
        let place = |sketch: &Sketch| (sketch.bucket, sketch.head, sketch.symbols);
        all.sort_unstable_by_key(|sketch| (Reverse(256 * sketch.count() as usize / sketch.bytes()), place(sketch)));
        // Long gaps cannot take more than this.
        bytes = bytes.saturating_sub(taken.len() / usize::from(LONG_GAP));
        all.retain(|sketch| {
            let taken = &mut taken[sketch.bucket as usize];
            let fits = *taken < 2 && sketch.bytes() <= bytes;
            if fits {
                (*taken, bytes) = (*taken + 1, bytes - sketch.bytes());
            }
            fits
        });
        all.sort_unstable_by_key(place);
        Ok(all)
    }
}
