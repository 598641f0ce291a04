//! The public index: the multilayer tree over a text that grows, and the paper's three queries.

use std::collections::VecDeque;
use std::fmt;

use super::label::Match;
use super::layer::AtEnd;
use super::lists::RepLists;
use super::multilayer::MultilayerTree;
use crate::error::{Error, Result};
use crate::ladder::Ladder;
use crate::memory;
use crate::text::{Position, TextBuffer};

/// Each layer answers this many positions in a row, so that its nodes stay in the cache meanwhile.
const BATCH_POSITIONS: usize = 1 << 14;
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

/// An online index of the last `window` bytes of a text, with one sliding suffix tree per layer of a [`Ladder`].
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
    pub(super) layers: MultilayerTree,
    pub(super) buffer: TextBuffer,
    window: u32,
    /// The layers have answered all positions before this.
    advanced: Position,
    /// The flush points beyond `advanced`. No match runs past the first one after its position.
    flushes: VecDeque<Position>,
    /// One batch of lists, as the layers gave them.
    batch: RepLists,
    /// The lists of the positions just before `advanced`, end to end, with the length of each.
    lists: Vec<Match>,
    list_lengths: Vec<u8>,
    /// How many lists have been given out, and how many matches those held.
    lists_read: usize,
    matches_read: usize,
    /// Memory that ran out between one layer and the next leaves them out of step for good.
    failure: Option<Error>,
}

impl MultilayerSuffixTree {
    /// An empty tree. Its layers grow with the text.
    pub fn new(ladder: &Ladder) -> Self {
        Self::starting_at(ladder, 0)
    }

    pub(super) fn starting_at(ladder: &Ladder, start: Position) -> Self {
        let window = ladder.max_distance();
        Self {
            layers: MultilayerTree::exact(ladder, start),
            buffer: TextBuffer::new(start, TextBuffer::ceiling_for(window as usize + BATCH_POSITIONS)),
            window,
            advanced: start,
            flushes: VecDeque::new(),
            batch: RepLists::default(),
            lists: Vec::new(),
            list_lengths: Vec::new(),
            lists_read: 0,
            matches_read: 0,
            failure: None,
        }
    }

    /// How many bytes have been pushed in all. An occurrence at distance d from [`rep`](Self::rep) starts at this minus d.
    pub fn text_len(&self) -> u64 {
        self.end()
    }

    /// Appends to the text. The layers take it in as answers are asked for.
    ///
    /// # Errors
    /// Lack of memory, or more than 2 GiB of unanswered text. None of `bytes` is taken then.
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        let unanswered = self.end() - self.advanced + bytes.len() as u64;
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
        if self.end() > *self.flushes.back().unwrap_or(&self.advanced) {
            self.flushes.try_reserve(1).map_err(|_| Error::memory(self.flushes.len() * 2 * size_of::<Position>()))?;
            self.flushes.push_back(self.end());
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
        if self.lists_read == self.list_lengths.len() {
            self.forget_lists();
            self.advance(true)?;
        }
        let Some(&length) = self.list_lengths.get(self.lists_read) else {
            return Ok(None);
        };
        let position = self.advanced - (self.list_lengths.len() - self.lists_read) as u64;
        let matches = &self.lists[self.matches_read..][..length.into()];
        self.lists_read += 1;
        self.matches_read += matches.len();
        Ok(Some(Answer { position, matches }))
    }

    /// Flushes, indexes all the text so far, and drops its answers. A caller who wants only [`rep`](Self::rep) calls this
    /// after each push.
    ///
    /// # Errors
    /// As for [`next_answer`](Self::next_answer).
    pub fn skip_answers(&mut self) -> Result<()> {
        self.forget_lists();
        self.settle(false)
    }

    /// REP(p): the distance from the end of the text back to an occurrence of `pattern`, in the cheapest class that has one.
    ///
    /// The distance is to the occurrence's first byte. Only occurrences that start in the window count, and the empty
    /// pattern is at distance 1 in any text that is not empty. The search takes O(|p| log(layers)) steps.
    ///
    /// Before it, new text is indexed and [flushed](Self::flush), which cuts short the matches that reach its end. Unread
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

    fn end(&self) -> Position {
        self.buffer.text().end()
    }

    fn forget_lists(&mut self) {
        self.lists.clear();
        self.list_lengths.clear();
        (self.lists_read, self.matches_read) = (0, 0);
    }

    fn check_health(&self) -> Result<()> {
        self.failure.as_ref().map_or(Ok(()), |error| Err(error.clone()))
    }

    fn settle(&mut self, keep_lists: bool) -> Result<()> {
        self.check_health()?;
        self.flush()?;
        while self.advanced < self.end() {
            self.advance(keep_lists)?;
        }
        Ok(())
    }

    /// Takes all layers through one batch of positions.
    fn advance(&mut self, keep_lists: bool) -> Result<()> {
        self.try_advance(keep_lists).inspect_err(|error| self.failure = Some(error.clone()))
    }

    fn try_advance(&mut self, keep_lists: bool) -> Result<()> {
        let (text, at_end) = match self.flushes.front() {
            Some(&end) => (self.buffer.text().until(end), AtEnd::Settle),
            None => (self.buffer.text(), AtEnd::Wait),
        };
        let stride = BATCH_POSITIONS.min((text.end() - self.advanced) as usize);
        if stride == 0 {
            return Ok(());
        }
        self.batch.restart(self.advanced);
        let count = self.layers.advance(text, &mut self.batch, stride, at_end)?;
        self.advanced += count as u64;
        if self.flushes.front() == Some(&self.advanced) {
            self.flushes.pop_front();
        }
        if keep_lists {
            self.keep_lists(count)?;
        }
        Ok(())
    }

    fn keep_lists(&mut self, count: usize) -> Result<()> {
        let (layers, lists) = (self.layers.rows(), self.list_lengths.len());
        memory::grow(&mut self.list_lengths, lists + count, usize::MAX)?;
        for position in self.advanced - count as u64..self.advanced {
            let start = self.lists.len();
            memory::lengthen(&mut self.lists, start + layers, usize::MAX, Match::default())?;
            let len = self.batch.write_list(position, &mut self.lists[start..]);
            self.lists.truncate(start + len);
            self.list_lengths.push(len as u8);
        }
        Ok(())
    }
}

impl fmt::Debug for MultilayerSuffixTree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MultilayerSuffixTree")
            .field("layers", &self.layers.rows())
            .field("window", &self.window)
            .field("text_len", &self.end())
            .finish_non_exhaustive()
    }
}
