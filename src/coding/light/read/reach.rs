//! The last pass while a dictionary is in reach. The text then lies in one piece, and most blocks are a few sequences long,
//! so each is checked as it is copied.

use core::hint::select_unpredictable;

use super::copy::Batch;
use crate::coding::BlockError;
use crate::coding::light::format::code::Differences;
use crate::coding::output::{OutputCursor, WIDE_BYTES};
use crate::search::shared_source;

/// Copies move this many bytes at a time. A dictionary's matches are long, and half as many would often be too few.
const WIDE: usize = 2 * WIDE_BYTES;

/// As [`Batch::copy`], to a `head` that has room for the rest of the block.
#[inline(always)]
pub fn copy(batch: &Batch<'_>, dictionary: &[u8], head: &mut OutputCursor<'_>) -> Result<(usize, usize), BlockError> {
    let mut out = Output::new(head, dictionary, batch.literals, batch.differences);
    let start = out.at;
    out.put_all(batch.latest, batch.runs, batch.lengths, batch.distances, batch.closing_run)?;
    Ok((out.at - start, batch.literals.len() - out.literals.len()))
}

pub struct Output<'a> {
    /// From position 0 on. It may all be overwritten from `at` on.
    text: &'a mut [u8],
    at: usize,
    window_bytes: usize,
    dictionary: &'a [u8],
    literals: &'a [u8],
    differences: Differences,
}

impl<'a> Output<'a> {
    /// For a block that starts below the window.
    #[inline(always)]
    pub fn new(
        head: &'a mut OutputCursor<'_>,
        dictionary: &'a [u8],
        literals: &'a [u8],
        differences: Differences,
    ) -> Self {
        let (at, window_bytes) = (head.position() as usize, head.window_bytes);
        Self { text: &mut head.bytes[head.at - at..], at, window_bytes, dictionary, literals, differences }
    }

    /// Writes some sequences, which follow a match at the `latest` distance.
    #[inline(always)]
    pub fn put_all(
        &mut self,
        mut latest: u32,
        runs: &[u32],
        lengths: &[u32],
        distances: &[u32],
        closing_run: u32,
    ) -> Result<(), BlockError> {
        let (lengths, distances, mut done) = (&lengths[..runs.len()], &distances[..runs.len()], 0);
        loop {
            done = match self.differences {
                Differences::None => self.put_widely::<false>(done, &mut latest, [runs, lengths, distances]),
                Differences::Heads => self.put_widely::<true>(done, &mut latest, [runs, lengths, distances]),
                Differences::All => done,
            };
            self.put_run(runs.get(done).copied().unwrap_or(closing_run) as usize, latest);
            let Some(&distance) = distances.get(done) else { return Ok(()) };
            self.put_match(lengths[done] as usize, distance)?;
            (latest, done) = (distance, done + 1);
        }
    }

    /// Copies sequences by whole vectors, from the `first` up to one that is near an end, overlaps itself or is not valid.
    /// Whether a match is the dictionary's is too hard to foresee for a branch.
    #[inline(always)]
    fn put_widely<const HEADS: bool>(
        &mut self,
        first: usize,
        latest: &mut u32,
        [runs, lengths, distances]: [&[u32]; 3],
    ) -> usize {
        let (mut at, mut next, mut distance) = (self.at, first, *latest as usize);
        let mut match_byte = if HEADS { self.match_byte(at, *latest) } else { 0 };
        let text_bytes = self.text.len();
        let (text, dictionary, mut literals) =
            (self.text.as_mut_ptr_range(), self.dictionary.as_ptr_range(), self.literals);
        while next < runs.len() {
            let (run, length, back) = (runs[next] as usize, lengths[next] as usize, distances[next] as usize);
            let (to, is_shared) = (at + run, back > at + run);
            // How far back the source is from the end of the dictionary or of the text, and how far it may be.
            let back = select_unpredictable(is_shared, back.wrapping_sub(to), back);
            let reach = select_unpredictable(is_shared, self.dictionary.len(), self.window_bytes);
            let is_clear = back >= length + select_unpredictable(is_shared, WIDE, usize::from(HEADS));
            if !(is_clear & (back <= reach) & (to + length + WIDE <= text_bytes) & (run + WIDE <= literals.len())) {
                break;
            }
            // SAFETY: each copy goes by whole vectors, and so passes its end by at most `WIDE` bytes. The literals and the
            // text have been seen to go on for that long, and so has the dictionary if the source is there. Otherwise the
            // source starts in the text and before the copy. The match byte is the one just after the source.
            unsafe {
                copy_widely(literals.as_ptr(), text.start.add(at), run);
                if HEADS {
                    *text.start.add(at) = match_byte.wrapping_sub(*literals.as_ptr());
                }
                let from = select_unpredictable(is_shared, dictionary.end, text.start.add(to).cast_const()).sub(back);
                copy_widely(from, text.start.add(to), length);
                match_byte = if HEADS { *from.add(length) } else { 0 };
            }
            (literals, at, distance, next) = (&literals[run..], to + length, distances[next] as usize, next + 1);
        }
        (self.at, self.literals, *latest) = (at, literals, distance as u32);
        next
    }

    #[inline(always)]
    fn match_byte(&self, at: usize, distance: u32) -> u8 {
        match at.checked_sub(distance as usize) {
            Some(from) => self.text[from],
            None => shared_source(self.dictionary, at, distance).first().copied().unwrap_or(0),
        }
    }

    #[inline(always)]
    fn put_run(&mut self, run: usize, latest: u32) {
        let rest = &mut self.text[self.at..];
        match (rest.first_chunk_mut::<WIDE>(), self.literals.first_chunk()) {
            (Some(to), Some(from)) if run <= WIDE => *to = *from,
            _ => rest[..run].copy_from_slice(&self.literals[..run]),
        }
        for at in self.at..self.at + [0, run.min(1), run][self.differences as usize] {
            self.text[at] = self.match_byte(at, latest).wrapping_sub(self.text[at]);
        }
        (self.literals, self.at) = (&self.literals[run..], self.at + run);
    }

    #[inline(always)]
    fn put_match(&mut self, length: usize, distance: u32) -> Result<(), BlockError> {
        let end = self.at + length;
        if let Some(source) = shared_source(self.dictionary, self.at, distance).get(..length) {
            self.text[self.at..end].copy_from_slice(source);
            self.at = end;
            return Ok(());
        }
        let from = self.at.checked_sub(distance as usize).filter(|_| distance as usize <= self.window_bytes);
        let from = from.ok_or(BlockError::TOO_FAR)?;
        // What is copied repeats the period, so each round can copy twice as much.
        while self.at < end {
            let count = (self.at - from).min(end - self.at);
            self.text.copy_within(from..from + count, self.at);
            self.at += count;
        }
        Ok(())
    }
}

/// Copies `len` bytes, and up to [`WIDE`] of any value after them. The source must end before `to`, or lie elsewhere.
///
/// # Safety
/// Both pointers have `len` and [`WIDE`] more bytes.
#[inline(always)]
unsafe fn copy_widely(from: *const u8, to: *mut u8, len: usize) {
    let mut done = 0;
    loop {
        // SAFETY: `done` is at most `len`.
        unsafe { to.add(done).cast::<[u8; WIDE]>().write(from.add(done).cast::<[u8; WIDE]>().read()) };
        done += WIDE;
        if done >= len {
            break;
        }
    }
}
