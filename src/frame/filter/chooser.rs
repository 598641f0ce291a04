//! Choosing how each block is filtered.
//!
//! A filter adds each branch's position to its operand. So two copies of one program come out different, and no longer match
//! each other. In a frame with ranges, a block can avoid that by giving the second copy the positions of the first.
//!
//! To find such copies, about one branch in eight is sampled, chosen by a hash of its unfiltered bytes. A table records how
//! the latest branch with each hash was filtered. From that follows the *shift* of positions that would make the new sample
//! equal to the old one. When several samples in a row ask for the same shift, the block is repeating earlier code, and that
//! *recurrence* is filtered with the shift. It ends once enough samples disagree. A wrong guess only makes the output larger.
//!
//! The thresholds below have no recorded derivation, so treat them as guesses.

use alloc::vec::Vec;

use super::address::ADDRESS_BITS;
use super::ranges::{Machine, Range, Ranges};
use super::{arm64, x86};
use crate::error::Result;
use crate::frame::header::FrameHeader;
use crate::memory::{self, Growth};
use crate::text::Position;

/// Code has a sample every 250 to 500 bytes, so at this size most samples in the window are still in the table.
const WINDOW_BYTES_PER_SLOT: usize = 128;
/// While the table is growing, it is this many times larger than the text needs. Otherwise collisions in the small early
/// tables would lose most of the first samples.
const EARLY_ROOM: u64 = 8;
const SAMPLING_BITS: u32 = 3;
/// This many samples that agree start a recurrence.
const STARTING_HITS: u32 = 4;
/// The penalty for a sample that disagrees. It is only 1 if the sample's source may have been evicted from the table.
const MISS_PENALTY: u32 = 4;
/// A higher penalty than these since the last hit drops a candidate, or ends a recurrence that has started.
const MAX_CANDIDATE_PENALTY: u32 = 12;
const MAX_RECURRENCE_PENALTY: u32 = 64;
/// A block may have two ranges, plus one for every so many bytes.
const BYTES_PER_RANGE: usize = 2 << 10;

/// What is added to positions before the filter uses them, or `None` where it is not applied.
type Shift = Option<u32>;

fn address(value: u32) -> u32 {
    value % (1 << ADDRESS_BITS)
}

#[derive(Clone, Copy, Default)]
struct Slot {
    hash: u32,
    position: u32,
    shift: Shift,
}

/// The result of looking a sample up in the table.
#[derive(Clone, Copy)]
struct Lookup {
    /// The distance to the slot's previous sample.
    distance: u32,
    /// If that sample had the same hash, the shift that makes the two equal after filtering.
    wanted: Option<Shift>,
}

/// A run of samples that ask for one shift. Indices are in the current block.
#[derive(Clone, Copy)]
struct Recurrence {
    shift: Shift,
    /// The distance to the source of the last sample that agreed.
    distance: u32,
    start: usize,
    /// The index of the first sample after the last one that agreed.
    end: usize,
    hits: u32,
    penalty: u32,
}

impl Recurrence {
    fn add_sample(&mut self, index: usize, found: Lookup) {
        if found.wanted == Some(self.shift) {
            (self.hits, self.penalty, self.distance) = (self.hits + 1, 0, found.distance);
        } else {
            self.end = if self.penalty == 0 { index } else { self.end };
            self.penalty += if found.distance < self.distance { 1 } else { MISS_PENALTY };
        }
    }
}

/// The bytes of the block from the end of the previous segment up to `end`.
#[derive(Clone, Copy)]
struct Segment {
    end: usize,
    shift: Shift,
}

pub(crate) struct FilterChooser {
    header: FrameHeader,
    /// The instruction set of the last block that was worth filtering.
    machine: Machine,
    slots: Vec<Slot>,
    /// The recurrence that the last block ended in.
    recurrence: Option<Recurrence>,
    segments: Vec<Segment>,
    ranges: Vec<u8>,
}

impl FilterChooser {
    pub fn new(header: FrameHeader) -> Self {
        Self {
            header,
            machine: Machine::default(),
            slots: Vec::new(),
            recurrence: None,
            segments: Vec::new(),
            ranges: Vec::new(),
        }
    }

    pub fn memory(header: FrameHeader) -> usize {
        let segments = max_segments(header.block_bytes());
        // The ranges are held here, and again in the output.
        let lists = segments * size_of::<Segment>() + 2 * Self::max_ranges_bytes(header);
        if header.has_ranges() { slot_count(header, Position::MAX) * size_of::<Slot>() + lists } else { 0 }
    }

    pub fn max_ranges_bytes(header: FrameHeader) -> usize {
        let ranges = if header.has_ranges() { Ranges::bytes(max_segments(header.block_bytes()) as u8) } else { 0 };
        usize::from(header.names_machines) + ranges
    }

    /// Makes room for any frame of up to `bytes`.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        if self.header.has_ranges() {
            memory::grow(&mut self.slots, slot_count(self.header, bytes as Position), Growth::Exact)?;
            memory::grow(&mut self.segments, max_segments(self.header.block_bytes()), Growth::Exact)?;
        }
        memory::grow(&mut self.ranges, 1 + Self::max_ranges_bytes(self.header), Growth::Exact)
    }

    pub fn restart(&mut self) {
        self.slots.clear();
        (self.machine, self.recurrence) = (Machine::default(), None);
    }

    /// What follows the header of the last block. It is empty unless the frame has ranges and the block is filtered.
    pub fn ranges(&self) -> &[u8] {
        &self.ranges
    }

    /// Chooses a filter for the block at `start` and applies it, and returns whether it counts as filtered.
    pub fn filter(&mut self, block: &mut [u8], start: Position) -> Result<bool> {
        let first = self.header.names_machines.then(|| arm64::first_instruction(block)).flatten();
        let own = if let Some(first) = first.filter(|&first| arm64::is_worthwhile(block, first)) {
            // Code in an archive may start at any position, so it is shifted to the alignment that the filter expects.
            self.machine = Machine::Arm64;
            Some((start + first as u64).wrapping_neg() as u32 % arm64::INSTRUCTION_BYTES as u32)
        } else if x86::is_worthwhile(block, start) {
            self.machine = Machine::X86;
            Some(0)
        } else {
            None
        };
        let mut is_filtered = own.is_some();
        self.ranges.clear();
        if self.header.has_ranges() {
            let code = Code { block, machine: self.machine, first };
            self.divide(code, start, own)?;
            if self.segments.iter().any(|segment| segment.shift != own) {
                self.correct_slots(code, start);
            }
            is_filtered = self.segments.iter().any(|segment| segment.shift.is_some());
            if is_filtered {
                self.write_ranges(start)?;
            }
        }
        if is_filtered {
            Ranges(&self.ranges).apply(block, start);
        }
        Ok(is_filtered)
    }

    /// Divides the block into segments. Bytes that repeat no earlier code get the block's `own` shift.
    fn divide(&mut self, code: Code<'_>, start: Position, own: Shift) -> Result<()> {
        let limit = max_segments(code.block.len());
        self.segments.clear();
        memory::grow(&mut self.segments, limit, Growth::DoubleUpTo(max_segments(self.header.block_bytes())))?;
        let mut recurrence = self.recurrence.map(|last| Recurrence { start: 0, end: 0, hits: 0, ..last });
        let shift_of = |recurrence: Option<Recurrence>| recurrence.filter(|it| it.hits > 0).map_or(own, |it| it.shift);
        let (mut candidate, mut after_last) = (None::<Recurrence>, 0);
        for (index, hash) in code.samples() {
            let position = start + index as u64;
            self.make_room(position)?;
            let found = self.exchange(Slot { hash, position: position as u32, shift: shift_of(recurrence) });
            recurrence.iter_mut().chain(&mut candidate).for_each(|recurrence| recurrence.add_sample(index, found));
            // Code that repeats with a short period would need a new shift for each repetition, so it starts no recurrence.
            let continues = |candidate: Recurrence, shift| {
                candidate.shift == shift && index - candidate.start < found.distance as usize
            };
            candidate = match found.wanted {
                Some(shift) if shift == recurrence.map_or(own, |recurrence| recurrence.shift) => None,
                Some(shift) if !candidate.is_some_and(|candidate| continues(candidate, shift)) => Some(Recurrence {
                    shift,
                    distance: found.distance,
                    start: after_last,
                    end: index,
                    hits: 1,
                    penalty: 0,
                }),
                _ => candidate.filter(|candidate| candidate.penalty <= MAX_CANDIDATE_PENALTY),
            };
            if let Some(next) = candidate.take_if(|candidate| candidate.hits == STARTING_HITS) {
                self.extend(next.start, shift_of(recurrence), limit);
                recurrence = Some(next);
            } else if let Some(ended) = recurrence.take_if(|recurrence| recurrence.penalty > MAX_RECURRENCE_PENALTY) {
                self.extend(ended.end, ended.shift, limit);
            }
            after_last = index + [x86::INSTRUCTION_BYTES, arm64::INSTRUCTION_BYTES][self.machine as usize];
        }
        self.extend(code.block.len(), shift_of(recurrence), limit);
        self.recurrence = recurrence;
        Ok(())
    }

    /// Gives `shift` to the bytes from the last segment up to `end`. With `limit` segments already, it extends the last.
    fn extend(&mut self, end: usize, shift: Shift, limit: usize) {
        let is_full = self.segments.len() == limit;
        match self.segments.last_mut() {
            Some(last) if end <= last.end => {}
            Some(last) if last.shift == shift || is_full => *last = Segment { end, shift },
            _ if end > 0 => self.segments.push(Segment { end, shift }),
            _ => {}
        }
    }

    /// Doubles the table as the text grows. Each slot is copied to both slots that its hash may now map to.
    fn make_room(&mut self, position: Position) -> Result<()> {
        let (old, new) = (self.slots.len(), slot_count(self.header, position));
        if new > old {
            memory::lengthen(&mut self.slots, new, Growth::DoubleUpTo(new), Slot::default())?;
            for index in (old..new).filter(|_| old > 0) {
                self.slots[index] = self.slots[index - old];
            }
        }
        Ok(())
    }

    fn slot(&mut self, hash: u32) -> &mut Slot {
        let mask = self.slots.len() - 1;
        &mut self.slots[hash as usize & mask]
    }

    /// Stores a sample, and reports on the one that it replaces.
    fn exchange(&mut self, new: Slot) -> Lookup {
        let old = core::mem::replace(self.slot(new.hash), new);
        let distance = new.position.wrapping_sub(old.position);
        let is_same = old.hash == new.hash && distance <= self.header.window_bytes;
        Lookup { distance, wanted: is_same.then(|| old.shift.map(|shift| address(shift.wrapping_sub(distance)))) }
    }

    /// Stores the block's samples again with their final shifts, which were not known when they were first stored.
    fn correct_slots(&mut self, code: Code<'_>, start: Position) {
        let mut segment = 0;
        for (index, hash) in code.samples() {
            segment += self.segments[segment..].iter().take_while(|segment| segment.end <= index).count();
            let shift = self.segments[segment].shift;
            *self.slot(hash) = Slot { hash, position: (start + index as u64) as u32, shift };
        }
    }

    fn write_ranges(&mut self, start: Position) -> Result<()> {
        // Bytes past the last range are filtered from their own position.
        self.segments.pop_if(|last| last.shift == Some(0));
        let count = self.segments.len() as u8;
        memory::grow(&mut self.ranges, 1 + Ranges::bytes(count), Growth::Exact)?;
        self.ranges.extend(self.header.names_machines.then_some(self.machine as u8));
        self.ranges.push(count);
        let mut from = 0;
        for &Segment { end, shift } in &self.segments {
            let base = shift.map(|shift| address(shift.wrapping_add((start + from as u64) as u32)));
            self.ranges.extend(Range { bytes: end - from, base }.to_bytes());
            from = end;
        }
        Ok(())
    }
}

fn max_segments(block_bytes: usize) -> usize {
    (2 + block_bytes / BYTES_PER_RANGE).min(u8::MAX.into())
}

/// The size of the table once the text reaches `position`.
fn slot_count(header: FrameHeader, position: Position) -> usize {
    (position.saturating_mul(EARLY_ROOM).min(header.window_bytes.into()) as usize / WINDOW_BYTES_PER_SLOT)
        .next_power_of_two()
}

/// A block, as the code of one machine.
#[derive(Clone, Copy)]
struct Code<'a> {
    block: &'a [u8],
    machine: Machine,
    /// The index of its first ARM64 instruction, if it looks like ARM64 code.
    first: Option<usize>,
}

impl Code<'_> {
    /// The index and hash of each sampled branch. The hash covers the 16 bytes that start at the opcode.
    fn samples(self) -> impl Iterator<Item = (usize, u32)> {
        let x86 = (self.machine == Machine::X86).then(|| x86::branches(self.block));
        let arm64 = self.first.filter(|_| self.machine == Machine::Arm64).map(|first| arm64::calls(self.block, first));
        x86.into_iter().flatten().chain(arm64.into_iter().flatten()).filter_map(move |(index, _)| {
            let bytes = u128::from_le_bytes(*self.block[index..].first_chunk()?);
            let mix = |value: u64| (value ^ value >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let hash = mix(mix(bytes as u64) ^ (bytes >> 64) as u64);
            (hash >> (64 - SAMPLING_BITS) == 0).then_some((index, (hash >> (32 - SAMPLING_BITS)) as u32))
        })
    }
}
