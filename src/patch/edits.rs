//! Writing and reading the text of a block of edits.
//!
//! Each kind of number has its own section, because similar values compress better when they are next to each other.

use alloc::vec::Vec;
use core::ops::Range;

use super::alignment::{Aligned, WORD_BYTES, next_difference, word};
use super::number;
use super::pages::Pages;
use crate::budget::Budget;
use crate::coding::BlockError;
use crate::error::Result;
use crate::frame::{FrameHeader, Machine};
use crate::memory::{self, Growth};
use crate::text::Position;

/// More than the fields at the start of the text, one edit and one difference can take together.
const MARGIN_BYTES: usize = 8 * number::MAX_BYTES;
/// Insertions are filtered only if they make up at least one byte in this many. Filtered code no longer matches the loads,
/// which are not filtered, and for fewer insertions that loss outweighs the gain.
const MIN_FILTERED_SHARE: usize = 16;
/// The reader checks its budget after this much of a copy.
const STEP_BYTES: usize = 256 << 10;

pub const OUTSIDE: BlockError = BlockError::Damaged("the patch reaches outside its base");

/// The four sections, in the order that they have in the text.
#[derive(Clone, Default)]
struct Sections<T> {
    edits: T,
    gaps: T,
    differences: T,
    insertions: T,
}

impl Sections<Vec<u8>> {
    fn all(&mut self) -> [&mut Vec<u8>; 4] {
        [&mut self.edits, &mut self.gaps, &mut self.differences, &mut self.insertions]
    }

    fn len(&self) -> usize {
        self.edits.len() + self.gaps.len() + self.differences.len() + self.insertions.len()
    }
}

#[derive(Default)]
pub struct EditWriter {
    sections: Sections<Vec<u8>>,
    pub text: Vec<u8>,
}

impl EditWriter {
    pub fn memory(header: FrameHeader) -> usize {
        5 * header.block_bytes()
    }

    /// Writes the text for as much of `rest` as fits in one block, and returns the index where that part ends.
    pub fn write(&mut self, rest: &Aligned<'_>, header: FrameHeader) -> Result<usize> {
        let most = header.block_bytes().min(2 * rest.indices.len() + 2 * MARGIN_BYTES);
        for bytes in self.sections.all().into_iter().chain([&mut self.text]) {
            bytes.clear();
            memory::grow(bytes, most, Growth::Exact)?;
        }
        let (start, end) = (rest.indices.start, self.fill_sections(rest, most - MARGIN_BYTES));
        let position = rest.position + start as u64;
        let machine = (self.sections.insertions.len() >= (end - start) / MIN_FILTERED_SHARE)
            .then(|| Machine::of(&rest.new[start..end], position, header.names_machines))
            .flatten();
        machine.into_iter().for_each(|machine| self.filter(machine, position));

        number::write(&mut self.text, machine.map_or(0, |machine| 1 + machine as u64));
        let sections = self.sections.all();
        sections[..3].iter().for_each(|section| number::write(&mut self.text, section.len() as u64));
        sections.iter().for_each(|section| self.text.extend_from_slice(section));
        Ok(end)
    }

    /// Adds edits until the sections hold about `room` bytes, and returns the index reached.
    fn fill_sections(&mut self, &Aligned { new, old, copies, ref indices, .. }: &Aligned<'_>, room: usize) -> usize {
        let (out, mut at) = (&mut self.sections, indices.start);
        let (mut gap, mut shift) = (0, -(at as i64));
        for copy in copies.iter().map(Some).chain([None]) {
            let until = copy.map_or(indices.end, |copy| copy.start.max(at));
            let inserted = (until - at).min(room.saturating_sub(out.len()));
            out.insertions.extend_from_slice(&new[at..][..inserted]);
            at += inserted;
            let (Some(copy), from) = (copy.filter(|_| out.len() < room), at) else { break };
            while at < copy.end && out.len() < room {
                let (same, difference) = next_difference(new, old, at..copy.end);
                (at, gap) = (at + same, gap + same);
                if let Some(difference) = difference {
                    number::write(&mut out.gaps, gap as u64);
                    number::write(&mut out.differences, number::zigzag(difference.into()));
                    (at, gap) = (copy.end.min(at + WORD_BYTES), 0);
                }
            }
            for value in [inserted as u64, number::zigzag(copy.shift - shift), (at - from) as u64] {
                number::write(&mut out.edits, value);
            }
            shift = copy.shift;
        }
        at
    }

    /// Filters each insertion according to its position in the new version. The block starts at `position`.
    fn filter(&mut self, machine: Machine, mut position: Position) {
        let (mut edits, mut rest) = (&self.sections.edits[..], &mut self.sections.insertions[..]);
        while let Ok([inserted, _, copied]) = three_numbers(&mut edits) {
            machine.apply(rest.split_off_mut(..inserted as usize).unwrap_or_default(), position);
            position += inserted + copied;
        }
        machine.apply(rest, position);
    }
}

/// Reads three numbers. For an edit they are the bytes inserted, the seek, and the bytes copied.
fn three_numbers(edits: &mut &[u8]) -> Result<[u64; 3], BlockError> {
    Ok([number::read(edits)?, number::read(edits)?, number::read(edits)?])
}

/// Calls `read` on a `section` of `text`, and moves the section's start past the bytes that it took.
#[inline(always)]
fn read_in<T>(text: &[u8], section: &mut Range<usize>, read: impl FnOnce(&mut &[u8]) -> T) -> T {
    let mut bytes = &text[section.clone()];
    let value = read(&mut bytes);
    section.start = section.end - bytes.len();
    value
}

fn split_off(section: &mut Range<usize>, count: u64) -> Result<Range<usize>, BlockError> {
    let count = usize::try_from(count).ok().filter(|&count| count <= section.len());
    let count = count.ok_or(BlockError::Damaged("the edits reach past the end of their block"))?;
    section.start += count;
    Ok(section.start - count..section.start)
}

/// The state of applying one block of edits, which can be paused.
#[derive(Clone, Default)]
pub struct EditReader {
    machine: Option<Machine>,
    /// The position of the block in the new version.
    position: Position,
    unread: Sections<Range<usize>>,
    /// Added to an index in the output, with wrapping, to get the offset in the base.
    shift: u64,
    /// How many copied bytes come before the next difference, if there is one.
    gap: Option<u64>,
    /// The indices of the latest copy in the output, and the first index that is not yet filled.
    copy: Range<usize>,
    filled: usize,
}

impl EditReader {
    /// Starts on the `text` of a block at `position`, and returns its decoded size, which saturates.
    pub fn start(&mut self, text: &[u8], position: Position) -> Result<u64, BlockError> {
        let mut rest = 0..text.len();
        let machine = match read_in(text, &mut rest, number::read)? {
            0 => None,
            number => Some(
                Machine::ALL.into_iter().find(|&it| 1 + it as u64 == number).ok_or(BlockError::Reserved("machine"))?,
            ),
        };
        let [edits, gaps, differences] = read_in(text, &mut rest, three_numbers)?.map(|len| split_off(&mut rest, len));
        let unread = Sections { edits: edits?, gaps: gaps?, differences: differences?, insertions: rest };
        let (mut edits, mut len) = (&text[unread.edits.clone()], unread.insertions.len() as u64);
        while !edits.is_empty() {
            len = len.saturating_add(three_numbers(&mut edits)?[2]);
        }
        *self = Self { machine, position, unread, ..Self::default() };
        self.next_gap(text).map(|()| len)
    }

    #[inline(always)]
    fn next_gap(&mut self, text: &[u8]) -> Result<(), BlockError> {
        let gaps = &mut self.unread.gaps;
        self.gap = if gaps.start < gaps.end { Some(read_in(text, gaps, number::read)?) } else { None };
        Ok(())
    }

    /// Spends `budget` on filling `output`, which is as long as `start` said. Returns whether that is done.
    pub fn advance(
        &mut self,
        text: &[u8],
        pages: &mut Pages,
        output: &mut [u8],
        budget: &mut Budget,
    ) -> Result<bool, BlockError> {
        while !budget.is_spent() {
            if self.filled < self.copy.end {
                let end = self.copy.end.min(self.filled + STEP_BYTES);
                pages.fill(self.shift.wrapping_add(self.filled as u64), &mut output[self.filled..end])?;
                budget.spend((end - self.filled) / 8 + 128);
                self.filled = end;
                if end == self.copy.end {
                    self.add_differences(text, &mut output[self.copy.clone()])?;
                }
            } else if self.unread.edits.is_empty() {
                self.insert(text, self.unread.insertions.len() as u64, output)?;
                let is_whole = self.gap.is_none() && self.unread.differences.is_empty();
                return is_whole.then_some(true).ok_or(BlockError::Damaged("a difference lies past the last copy"));
            } else {
                let [inserted, seek, copied] = read_in(text, &mut self.unread.edits, three_numbers)?;
                self.insert(text, inserted, output)?;
                self.shift = self.shift.wrapping_add_signed(number::unzigzag(seek));
                let end = self.shift.wrapping_add(self.filled as u64).checked_add(copied);
                end.filter(|&end| end <= pages.size()).ok_or(OUTSIDE)?;
                self.copy = self.filled..self.filled + copied as usize;
                budget.spend(8);
            }
        }
        Ok(false)
    }

    fn insert(&mut self, text: &[u8], count: u64, output: &mut [u8]) -> Result<(), BlockError> {
        let bytes = &text[split_off(&mut self.unread.insertions, count)?];
        let place = &mut output[self.filled..][..bytes.len()];
        place.copy_from_slice(bytes);
        self.machine.into_iter().for_each(|machine| machine.undo(place, self.position + self.filled as u64));
        self.filled += bytes.len();
        Ok(())
    }

    fn add_differences(&mut self, text: &[u8], mut copy: &mut [u8]) -> Result<(), BlockError> {
        while let Some(gap) = self.gap {
            if gap >= copy.len() as u64 {
                self.gap = Some(gap - copy.len() as u64);
                break;
            }
            let difference = number::unzigzag(read_in(text, &mut self.unread.differences, number::read)?);
            copy = &mut copy[gap as usize..];
            let sum = word(copy).wrapping_add(difference as u32).to_le_bytes();
            match copy.first_chunk_mut() {
                Some(bytes) => *bytes = sum,
                None => copy.iter_mut().zip(sum).for_each(|(byte, new)| *byte = new),
            }
            copy = copy.get_mut(WORD_BYTES..).unwrap_or_default();
            self.next_gap(text)?;
        }
        Ok(())
    }
}
