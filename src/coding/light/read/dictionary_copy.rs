//! The last pass, while a dictionary is in reach.
//!
//! A match can then come from the dictionary or from the text, and the text has not wrapped. Most such blocks have only
//! a few sequences, so each is validated as it is copied, and not in a pass of its own as in `copy.rs`.

use core::hint::select_unpredictable;

use super::copy::{Batch, load, store};
use super::deltas::{LANES, undo_deltas};
use crate::coding::BlockError;
use crate::coding::light::format::fields::LiteralMode;
use crate::coding::output::{OutputCursor, WIDE_BYTES, copy_overlapping};
use crate::search::dictionary_source;
use crate::simd::{Kernel, Simd};

/// Copies move this many bytes at a time. Matches in a dictionary are long, and 32 bytes would often need a second
/// round.
const WIDE: usize = 2 * WIDE_BYTES;

/// Like [`Batch::copy`], for a block that starts at a position below the window size. `output` must have room for the rest of
/// the block.
pub struct DictionaryCopy<'a, 'b> {
    pub batch: &'a Batch<'a>,
    pub dictionary: &'a [u8],
    pub output: &'a mut OutputCursor<'b>,
}

impl Kernel for DictionaryCopy<'_, '_> {
    type Output = Result<(usize, usize), BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Self::Output {
        let Self { batch, dictionary, output } = self;
        let &Batch { runs, lengths, distances, trailing_run, literals, mode, mut latest } = batch;
        let (start, window_bytes) = (output.position() as usize, output.window_bytes);
        let text = &mut output.bytes[output.at - start..];
        let mut out = Output { text, at: start, window_bytes, dictionary, literals, mode };
        let (lengths, distances, mut done) = (&lengths[..runs.len()], &distances[..runs.len()], 0);
        loop {
            done = match mode {
                LiteralMode::Raw => out.put_widely::<false>(done, &mut latest, [runs, lengths, distances]),
                LiteralMode::DeltaFirst => out.put_widely::<true>(done, &mut latest, [runs, lengths, distances]),
                LiteralMode::DeltaAll => done,
            };
            out.put_run(runs.get(done).copied().unwrap_or(trailing_run) as usize, latest);
            let Some(&distance) = distances.get(done) else {
                return Ok((out.at - start, literals.len() - out.literals.len()));
            };
            out.put_match(lengths[done] as usize, distance)?;
            (latest, done) = (distance, done + 1);
        }
    }
}

struct Output<'a> {
    /// The frame's text from position 0 on. Any byte from `at` on may be overwritten.
    text: &'a mut [u8],
    at: usize,
    window_bytes: usize,
    dictionary: &'a [u8],
    literals: &'a [u8],
    mode: LiteralMode,
}

impl Output<'_> {
    /// Copies sequences by whole vectors, from index `first` on. It returns the index of the first that is near the end
    /// of a buffer, has a short period, or is invalid. A branch on whether a match is in the dictionary would often be
    /// mispredicted, so there is none.
    #[inline(always)]
    fn put_widely<const DELTA_FIRST: bool>(
        &mut self,
        first: usize,
        latest: &mut u32,
        [runs, lengths, distances]: [&[u32]; 3],
    ) -> usize {
        let (mut at, mut next, mut distance) = (self.at, first, *latest as usize);
        let mut match_byte = if DELTA_FIRST { self.match_byte(at, *latest) } else { 0 };
        let text_bytes = self.text.len();
        let (text, dictionary, mut literals) =
            (self.text.as_mut_ptr_range(), self.dictionary.as_ptr_range(), self.literals);
        while next < runs.len() {
            let (run, length, back) = (runs[next] as usize, lengths[next] as usize, distances[next] as usize);
            let (to, in_dictionary) = (at + run, back > at + run);
            // How far the source starts before the end of the dictionary or of the text, and the most that is allowed.
            let back = select_unpredictable(in_dictionary, back.wrapping_sub(to), back);
            let limit = select_unpredictable(in_dictionary, self.dictionary.len(), self.window_bytes);
            // A source in the text may overlap its destination if each vector of it is complete before it is loaded.
            let in_text = (length + usize::from(DELTA_FIRST)).min(WIDE);
            let is_clear = back >= select_unpredictable(in_dictionary, length + WIDE, in_text);
            if !(is_clear & (back <= limit) & (to + length + WIDE <= text_bytes) & (run + WIDE <= literals.len())) {
                break;
            }
            // SAFETY: each copy passes its end by at most `WIDE` bytes. The test above shows that the literals and the
            // text are long enough for that, and the dictionary too if the source is there. Otherwise the source lies
            // in the text before the destination. The match byte is the byte just after the source.
            unsafe {
                copy_widely::<WIDE_BYTES>(literals.as_ptr(), text.start.add(at), run);
                if DELTA_FIRST {
                    *text.start.add(at) = match_byte.wrapping_sub(*literals.as_ptr());
                }
                let from =
                    select_unpredictable(in_dictionary, dictionary.end, text.start.add(to).cast_const()).sub(back);
                copy_widely::<WIDE>(from, text.start.add(to), length);
                match_byte = if DELTA_FIRST { *from.add(length) } else { 0 };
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
            None => dictionary_source(self.dictionary, at, distance).first().copied().unwrap_or(0),
        }
    }

    #[inline(always)]
    fn put_run(&mut self, run: usize, latest: u32) {
        let rest = &mut self.text[self.at..];
        match (rest.first_chunk_mut::<WIDE>(), self.literals.first_chunk()) {
            (Some(to), Some(from)) if run <= WIDE => *to = *from,
            _ => rest[..run].copy_from_slice(&self.literals[..run]),
        }
        let deltas = &self.literals[..self.mode.deltas(run)];
        match self.at.checked_sub(latest as usize) {
            Some(from) if deltas.len() >= LANES => undo_deltas(self.text, from, self.at, deltas),
            _ => (self.at..)
                .zip(deltas)
                .for_each(|(at, &it)| self.text[at] = self.match_byte(at, latest).wrapping_sub(it)),
        }
        (self.literals, self.at) = (&self.literals[run..], self.at + run);
    }

    #[inline(always)]
    fn put_match(&mut self, length: usize, distance: u32) -> Result<(), BlockError> {
        let end = self.at + length;
        if let Some(source) = dictionary_source(self.dictionary, self.at, distance).get(..length) {
            self.text[self.at..end].copy_from_slice(source);
            self.at = end;
            return Ok(());
        }
        let from = self.at.checked_sub(distance as usize).filter(|_| distance as usize <= self.window_bytes);
        let from = from.ok_or(BlockError::TOO_FAR)?;
        copy_overlapping(self.text, from, self.at, end);
        self.at = end;
        Ok(())
    }
}

/// Copies `len` bytes, and overwrites up to `N` more. If the source is in the same buffer, the result is right when it
/// starts at least `len` or `N` bytes before the destination.
///
/// # Safety
/// Both pointers must be valid for `len + N` bytes.
#[inline(always)]
unsafe fn copy_widely<const N: usize>(from: *const u8, to: *mut u8, len: usize) {
    let mut done = 0;
    loop {
        // SAFETY: `done` is at most `len`.
        unsafe { store::<N>(to.add(done), load(from.add(done))) };
        done += N;
        if done >= len {
            break;
        }
    }
}
