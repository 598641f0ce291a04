//! The public index: the multilayer tree over a text that grows, and the paper's three queries.

use alloc::collections::VecDeque;
use core::fmt;

use super::exact::ExactTree;
use super::label::Match;
use super::ladder::Ladder;
use super::layer::AtEnd;
use super::lists::RepLists;
use super::near::MAX_NEAR_SIZE;
use super::queue::ListQueue;
use crate::error::{Error, Result};
use crate::sync::thread_count;
use crate::text::{Position, TextBuffer};

/// Each layer answers this many positions in a row, so that its nodes stay in the cache meanwhile.
const CHUNK_POSITIONS: usize = 24 << 10;
/// Fewer positions do not repay starting a thread.
const THREADED_POSITIONS: usize = 1 << 10;
/// A reader's lists are made this many at a time, so that they are still in the cache when it reads them.
const LISTED_POSITIONS: u64 = 256;
/// Lengths are 32 bits wide.
const MAX_UNANSWERED_BYTES: u64 = 1 << 31;

/// The answers at one position of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Answer<'a> {
    position: u64,
    matches: &'a [Match],
}

impl<'a> Answer<'a> {
    /// The position, counted from the first byte ever pushed.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// REP(LPF): the longest previous factor, at a distance in the cheapest class that has it.
    ///
    /// `None` if the byte at this position is not in the window before it.
    pub fn lpf(&self) -> Option<Match> {
        self.matches.last().copied()
    }

    /// REP(SPF): for each cost class that reaches further than all cheaper ones, its longest match.
    ///
    /// Lengths and distances ascend. The cheapest occurrence of any length is the first entry at least that long.
    pub fn spf(&self) -> &'a [Match] {
        self.matches
    }
}

/// An online index of the last `window` bytes of a text, with one layer for each size of a [`Ladder`].
///
/// A layer is a sliding suffix tree. Only inner layers of up to 4 KiB are not: they compare each byte with all those in
/// their class, which is faster and just as exact. [`all_trees`](Self::all_trees) makes trees of those too.
///
/// Memory is proportional to the window, plus the text and the answers that have not been read. So after each
/// [`push`](Self::push), either read with [`next_answer`](Self::next_answer) until it gives `None`, or call
/// [`skip_answers`](Self::skip_answers).
///
/// # Examples
/// The matches at each position:
///
/// ```
/// use mlz::index::{Cost, Ladder, Match, MultilayerSuffixTree};
///
/// let mut tree = MultilayerSuffixTree::new(&Ladder::new(Cost::Gamma, 6)?);
/// tree.push(b"abab")?;
/// tree.push(b"aa")?;
/// tree.flush()?;
/// while let Some(answer) = tree.next_answer()? {
///     if answer.position() == 2 {
///         assert_eq!(answer.spf(), [Match { length: 3, distance: 2 }]);
///     }
/// }
/// # Ok::<(), mlz::Error>(())
/// ```
///
/// Searches alone:
///
/// ```
/// use mlz::index::{Cost, Ladder, MultilayerSuffixTree};
///
/// let mut tree = MultilayerSuffixTree::new(&Ladder::new(Cost::Gamma, 6)?);
/// tree.push(b"ababaa")?;
/// tree.skip_answers()?;
/// assert_eq!(tree.rep(b"ba")?, Some(3));
/// assert_eq!(tree.rep(b"bb")?, None);
/// # Ok::<(), mlz::Error>(())
/// ```
#[derive(Clone)]
pub struct MultilayerSuffixTree {
    pub(super) layers: ExactTree,
    pub(super) buffer: TextBuffer,
    window: u32,
    threads: usize,
    /// The layers have answered all positions before this.
    advanced: Position,
    /// Where the text ended when the layers last had to wait.
    waited_at: Position,
    /// The flush points beyond `advanced`. No match runs past the first one after its position.
    flushes: VecDeque<Position>,
    /// The layers' answers for the last chunk before `advanced`.
    chunk: RepLists,
    /// The answers from here on are only in `chunk`.
    listed: Position,
    /// The lists of the positions just before `listed`.
    unread: ListQueue,
    /// An error is final, because it may have come after only some of the layers had advanced.
    failure: Option<Error>,
}

impl MultilayerSuffixTree {
    /// An empty tree. Its layers grow with the text.
    pub fn new(ladder: &Ladder) -> Self {
        Self::starting_at(ladder, MAX_NEAR_SIZE, 0)
    }

    /// As [`new`](Self::new), but every layer is a suffix tree, as in the paper.
    ///
    /// It is slower. Its answers have the same lengths and cost classes, though not always the same distances.
    pub fn all_trees(ladder: &Ladder) -> Self {
        Self::starting_at(ladder, 0, 0)
    }

    pub(super) fn starting_at(ladder: &Ladder, max_near_size: u32, start: Position) -> Self {
        let window = ladder.max_distance();
        Self {
            layers: ExactTree::new(ladder, max_near_size, start),
            buffer: TextBuffer::new(start, TextBuffer::ceiling_for(window as usize + CHUNK_POSITIONS)),
            window,
            threads: 1,
            advanced: start,
            waited_at: start,
            flushes: VecDeque::new(),
            chunk: RepLists::default(),
            listed: start,
            unread: ListQueue::default(),
            failure: None,
        }
    }

    /// Builds the layers on up to `threads` threads, the caller's included. 0 means one for each core; the default is 1.
    ///
    /// The answers are the same for any count. Threads run only within a call, and help most when tens of kilobytes are
    /// pushed at a time.
    ///
    /// ```
    /// use mlz::index::{Cost, Ladder, MultilayerSuffixTree};
    ///
    /// let mut tree = MultilayerSuffixTree::new(&Ladder::new(Cost::Gamma, 1 << 20)?).with_threads(2);
    /// tree.push(&b"abc".repeat(10_000))?;
    /// assert_eq!(tree.rep(b"abc")?, Some(3));
    /// # Ok::<(), mlz::Error>(())
    /// ```
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = thread_count(threads);
        self
    }

    /// How many bytes have been pushed in all. An occurrence at distance d from [`rep`](Self::rep) starts at this minus d.
    pub fn text_len(&self) -> u64 {
        self.buffer.text().end()
    }

    /// Appends to the text. The layers take it in as answers are asked for.
    ///
    /// # Errors
    /// Lack of memory, or more than 2 GiB of unanswered text. None of `bytes` is taken then.
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        let unanswered = self.text_len() - self.advanced + bytes.len() as u64;
        Error::check_range("the unanswered text in bytes", unanswered, 0, MAX_UNANSWERED_BYTES)?;
        self.buffer.push(bytes, self.advanced.saturating_sub(self.window.into()))
    }

    /// Ends every match at the end of the text so far, so that all its positions can be answered.
    ///
    /// Call it at the end of the input, or whenever answers cannot wait. Later matches still reach back across it.
    ///
    /// # Errors
    /// Lack of memory.
    pub fn flush(&mut self) -> Result<()> {
        if self.text_len() > *self.flushes.back().unwrap_or(&self.advanced) {
            self.flushes.try_reserve(1).map_err(|_| Error::memory(self.flushes.len() * 2 * size_of::<Position>()))?;
            self.flushes.push_back(self.text_len());
        }
        Ok(())
    }

    /// The answers at the next position, or `None` while its match may yet grow with more text.
    ///
    /// Takes amortised constant time per layer, and allocates only while the tree grows to its working size.
    ///
    /// # Errors
    /// Lack of memory, or a layer that outgrows 8 GiB, as one of some 300 MiB does on text. Every later query then fails
    /// too.
    pub fn next_answer(&mut self) -> Result<Option<Answer<'_>>> {
        self.check_health()?;
        if self.unread.len() == 0 {
            self.unread.clear();
            if self.listed == self.advanced {
                self.guarded(Self::advance)?;
            }
            self.guarded(|tree| tree.list_until(tree.advanced.min(tree.listed + LISTED_POSITIONS)))?;
        }
        let position = self.listed - self.unread.len() as u64;
        Ok(self.unread.pop().map(|matches| Answer { position, matches }))
    }

    /// Flushes, indexes all the text so far, and drops its answers. A caller who wants only [`rep`](Self::rep) calls this
    /// after each push.
    ///
    /// # Errors
    /// As for [`next_answer`](Self::next_answer).
    pub fn skip_answers(&mut self) -> Result<()> {
        self.settle(false)?;
        self.unread.clear();
        self.listed = self.advanced;
        Ok(())
    }

    /// REP(p): the distance from the end of the text back to an occurrence of `pattern`, in the cheapest class that has one.
    ///
    /// The distance is to the occurrence's first byte. Only occurrences that start in the window count, and the empty
    /// pattern is at distance 1 in any text that is not empty. The search takes O(|p| log(layers)) steps, and scans at most
    /// 4 KiB of text for each layer on its way that is not a tree.
    ///
    /// Before it, new text is indexed and [flushed](Self::flush), which ends the matches that reach the end of the text. Unread
    /// answers stay in memory for [`next_answer`](Self::next_answer).
    ///
    /// # Errors
    /// As for [`next_answer`](Self::next_answer).
    pub fn rep(&mut self, pattern: &[u8]) -> Result<Option<u32>> {
        self.settle(true)?;
        let text = self.buffer.text();
        if pattern.is_empty() {
            return Ok((!text.bytes.is_empty()).then_some(1));
        }
        Ok(self.layers.find(text, pattern))
    }

    fn check_health(&self) -> Result<()> {
        self.failure.as_ref().map_or(Ok(()), |error| Err(error.clone()))
    }

    fn settle(&mut self, keep_lists: bool) -> Result<()> {
        self.check_health()?;
        self.flush()?;
        while self.advanced < self.text_len() {
            if keep_lists {
                self.guarded(|tree| tree.list_until(tree.advanced))?;
            }
            self.guarded(Self::advance)?;
        }
        Ok(())
    }

    /// Takes a `step` whose failure cannot be undone.
    fn guarded(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        step(self).inspect_err(|error| self.failure = Some(error.clone()))
    }

    fn list_until(&mut self, end: Position) -> Result<()> {
        if end > self.listed {
            self.unread.append(&self.chunk, self.listed..end)?;
            self.listed = end;
        }
        Ok(())
    }

    /// Takes all layers through one chunk of positions. They see the same chunks whatever the count of threads.
    fn advance(&mut self) -> Result<()> {
        let (text, at_end) = match self.flushes.front() {
            Some(&end) => (self.buffer.text().until(end), AtEnd::Settle),
            None => (self.buffer.text(), AtEnd::Wait),
        };
        let count = CHUNK_POSITIONS.min((text.end() - self.advanced) as usize);
        if count == 0 {
            return Ok(());
        }
        self.layers.branch_off(self.advanced + count as u64)?;
        self.chunk.restart(self.advanced);
        // Within a long match, the only work is to compare the bytes that are new.
        let work = if at_end == AtEnd::Wait { count.min((text.end() - self.waited_at) as usize) } else { count };
        match self.threads > 1 && work >= THREADED_POSITIONS {
            #[cfg(not(any(target_os = "none", mlz_no_std)))]
            true => self.layers.tree.advance_together(text, &mut self.chunk, count, at_end, self.threads - 1)?,
            _ => self.layers.tree.advance(text, &mut self.chunk, count, at_end)?,
        }
        if self.chunk.end() < self.advanced + count as u64 {
            self.waited_at = text.end();
        }
        self.advanced = self.chunk.end();
        if self.flushes.front() == Some(&self.advanced) {
            self.flushes.pop_front();
        }
        Ok(())
    }
}

impl fmt::Debug for MultilayerSuffixTree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MultilayerSuffixTree")
            .field("layers", &self.layers.tree.rows())
            .field("threads", &self.threads)
            .field("window", &self.window)
            .field("text_len", &self.text_len())
            .finish_non_exhaustive()
    }
}
