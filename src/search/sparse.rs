//! A sparse layer: the suffix tree of about a third of the suffixes in the window.
//!
//! An exact layer of megabytes spends its time waiting for memory, one miss after another, because each suffix starts
//! from where the last one ended. This layer gives up suffix links so that suffixes are independent: a batch of them
//! walks down from the root side by side, and their misses overlap. A hash of the first bytes stands for the top of the
//! tree.
//!
//! A suffix is chosen if it starts in a [valley](super::valleys). A repeat has the same valleys as its source, and the
//! match found at one is extended backwards to its real start. Few valleys inside a run or a long match are chosen, and
//! the depth cap bounds every other path.
//!
//! Since each walk passes all of a leaf's ancestors, it updates their labels, and needs no credits. It also meets shorter,
//! nearer matches on its way, and reports the last of those beside the longest. Matches too short to hold a valley and
//! the hashed bytes are missed: that is the price, and the layers inside make up for most of it. Every answer is a true
//! match inside the window, but need not be the longest or a REP.

use super::sparse_answers::{Answers, Best};
use super::valleys::{Thinning, ValleyFilter, WORD_BYTES, is_valley};
use crate::error::Result;
use crate::index::cells::ChildSlot;
use crate::index::node::{CELLS_PER_LEAF, Child, NodeId};
use crate::index::tree::{Store, Tree};
use crate::index::{Label, Match, Shape};
use crate::simd::{common_prefix, prefetch};
use crate::text::{Position, Text};

/// How many suffixes walk side by side.
const BATCH: usize = 64;
/// A batch covers at most this many positions. Leaves expire a batch at a time, so up to this much early.
const BATCH_SPAN: usize = 1024;
/// The smallest size that leaves room for that.
pub const MIN_SPARSE_SIZE: u32 = 4 * BATCH_SPAN as u32;
/// The greatest depth cap, which bounds the nodes on a path.
const MAX_DEPTH_CAP: usize = 255;

#[derive(Clone, Debug)]
pub struct SparseLayer {
    shape: Shape,
    pub store: Store,
    /// The next position to consider for a leaf. It lags while suffixes are shorter than the depth cap.
    pub next: Position,
    pub oldest: Position,
    /// Where the last call ended, and the two matches that reach there.
    answered: Position,
    carried: Best,
    filter: ValleyFilter,
    /// How far the matches of the leaves so far reach.
    matched_end: Position,
    stale: bool,
}

impl SparseLayer {
    /// An empty layer. Nothing is allocated yet.
    pub fn new(shape: Shape) -> Self {
        debug_assert!(
            shape.size >= MIN_SPARSE_SIZE && (WORD_BYTES..=MAX_DEPTH_CAP).contains(&(shape.depth_cap as usize))
        );
        let cells = shape.max_cells.unwrap_or(shape.size as usize) + 2 * BATCH * CELLS_PER_LEAF;
        let store = Store::new(shape.root, shape.size as usize + 1, cells);
        let (carried, filter) = Default::default();
        Self { shape, store, next: 0, oldest: 0, answered: 0, carried, filter, matched_end: 0, stale: true }
    }

    /// The heap of a full layer.
    pub fn memory(&self) -> u64 {
        self.store.memory()
    }

    /// Forgets all text and keeps the memory.
    pub fn restart(&mut self) {
        self.stale = true;
    }

    /// Answers the positions from `first` on with two matches each, or length 0. `near` and `far` are equally long.
    ///
    /// `text` holds `size` bytes before `first`, or all that there are. Those not yet seen are indexed silently; if a
    /// gap has left old leaves without their text, the whole window is indexed afresh.
    pub fn advance(
        &mut self,
        text: Text<'_>,
        first: Position,
        [near, far]: [&mut [Match]; 2],
        thinning: Thinning,
    ) -> Result<()> {
        if self.stale || first != self.answered {
            self.carried = Best::default();
        }
        if self.stale || self.oldest < text.start {
            let start = first.saturating_sub(self.shape.size.into()).max(text.start);
            (self.next, self.oldest, self.stale) = (start, start, true);
            (self.filter, self.matched_end) = (ValleyFilter::default(), start);
            self.store.clear(start)?;
            self.stale = false;
        }
        near.fill(Match::default());
        far.fill(Match::default());
        let goal = first + far.len() as u64;
        let mut answers = Answers { first: text.index(first), near, far };
        self.store.reserve_leaves(goal + 1)?;

        let complete = goal.min(text.end().saturating_sub(self.shape.depth_cap.into()));
        while self.next < complete {
            self.insert_batch(text, complete, thinning, &mut answers)?;
        }
        self.expire(text, (goal + 1).saturating_sub(self.shape.size.into()));
        // Suffixes shorter than the cap are looked up now, and inserted once they are long enough.
        let mut tree = self.store.tree(self.next);
        for at in text.index(first.max(self.next)).max(1)..text.index(goal) {
            if at + WORD_BYTES <= text.bytes.len() && is_valley(text.bytes, at) {
                Path::default().search(&mut tree, text, at, self.shape.depth_cap, &mut answers);
            }
        }

        (self.answered, self.carried) = (goal, answers.carry(self.carried));
        Ok(())
    }

    /// Goes on to `end` and adds no leaves, as the text up to there only repeats what is just behind it.
    pub fn pass(&mut self, text: Text<'_>, end: Position) -> Result<()> {
        self.store.reserve_leaves(end + 1)?;
        // A batch's span at a time, so that the ring's new positions never meet its old leaves.
        while self.next < end {
            let next = end.min(self.next + BATCH_SPAN as u64);
            self.expire(text, (next + 1).saturating_sub(self.shape.size.into()));
            self.next = next;
        }
        Ok(())
    }

    fn insert_batch(
        &mut self,
        text: Text<'_>,
        end: Position,
        thinning: Thinning,
        answers: &mut Answers<'_>,
    ) -> Result<()> {
        let (root, depth_cap) = (self.shape.root, self.shape.depth_cap);
        let (mut batch, mut count) = ([0; BATCH + 1], 0);
        let mut at = text.index(self.next).max(1);
        let stop = text.index(end).min(at + BATCH_SPAN);
        while at < stop && count < BATCH {
            batch[count] = at;
            count += usize::from(is_valley(text.bytes, at));
            at += 1;
        }
        let (end, mut matched_end) = (text.start + at as u64, text.index(self.matched_end.max(text.start)));
        for index in 0..core::mem::take(&mut count) {
            let at = batch[index];
            let is_chosen = self.filter.is_new(text.bytes, at) & thinning.keeps_valley(text.bytes, at, root.bytes);
            batch[count] = at;
            count += usize::from(is_chosen & ValleyFilter::is_wanted(text.bytes, at, matched_end));
        }
        let batch = &batch[..count];

        self.expire(text, (end + 1).saturating_sub(self.shape.size.into()));
        while self.store.tree(self.next).cells.free_count() < count * CELLS_PER_LEAF {
            if !self.store.grow()? {
                self.expire(text, self.next.min(self.oldest + BATCH_SPAN as u64));
            }
        }

        let mut tree = self.store.tree(self.next);
        prefetch_paths(&tree, text, batch);
        let mut path = Path::default();
        for &at in batch {
            // The batch's own matches were not known when it was chosen.
            if ValleyFilter::is_wanted(text.bytes, at, matched_end) {
                tree.advance(at - text.index(tree.now()));
                let longest = path.search(&mut tree, text, at, depth_cap, answers);
                path.insert(&mut tree, text.bytes, at, longest, depth_cap);
                matched_end = matched_end.max(at + longest.length as usize);
            }
        }
        (self.next, self.matched_end) = (end, text.start + matched_end as u64);
        Ok(())
    }

    /// Removes the leaves before `end`.
    fn expire(&mut self, text: Text<'_>, end: Position) {
        let mut tree = self.store.tree(self.next);
        while self.oldest < end {
            let (mut ages, mut count) = ([0; BATCH + 1], 0);
            while self.oldest < end && count < BATCH {
                ages[count] = (self.next - self.oldest) as u32;
                let parent = tree.leaf_parent(ages[count]);
                tree.cells.prefetch(parent.0);
                count += usize::from(parent != NodeId::NONE);
                self.oldest += 1;
            }
            let index = |age: u32| text.index(self.next) - age as usize;
            for &age in &ages[..count] {
                tree.prefetch_removal(tree.leaf_parent(age));
                tree.cells.prefetch_slot(tree.root.slot(text.bytes, index(age)));
            }
            for &age in &ages[..count] {
                let node = tree.leaf_parent(age);
                if let Some(only_child) = tree.remove_leaf(node, age, text.bytes, index(age)) {
                    tree.merge(node, text.bytes, index(age), only_child);
                }
            }
        }
    }
}

/// Walks a batch of suffixes down together, one level at a time, only to bring their paths into the cache.
#[inline(never)]
fn prefetch_paths(tree: &Tree<'_>, text: Text<'_>, batch: &[usize]) {
    let cells = &tree.cells;
    let mut walkers = [(0, ChildSlot(0), NodeId::NONE); BATCH];
    for (walker, &at) in walkers.iter_mut().zip(batch) {
        *walker = (at, tree.root.slot(text.bytes, at), NodeId::NONE);
        cells.prefetch_slot(walker.1);
    }
    let (now, now_index, mut count) = (tree.now(), text.index(tree.now()), batch.len());
    let prefetch_text = |label: Label| prefetch(text.bytes, now_index.wrapping_sub(label.age(now) as usize));
    while count > 0 {
        let mut kept = 0;
        for index in 0..count {
            let (at, slot, _) = walkers[index];
            let child = cells.child_at(slot);
            tree.prefetch_parent_record(child);
            prefetch_text(if child.is_leaf() { child.as_label() } else { Label::of(now) });
            walkers[kept] = (at, slot, child.as_node());
            kept += usize::from(child.is_node());
        }
        count = kept;
        for (at, slot, node) in &mut walkers[..count] {
            *slot = cells.find(*node, text.bytes[*at + cells.depth(*node) as usize]);
            cells.prefetch_slot(*slot);
            prefetch_text(cells.label(*node));
        }
    }
}

/// The nodes that a suffix really passes, from the root on, each with the slot that it leaves by.
struct Path {
    steps: [(NodeId, ChildSlot); MAX_DEPTH_CAP + 1],
    last: usize,
}

impl Default for Path {
    fn default() -> Self {
        Self { steps: [(NodeId::ROOT, ChildSlot(0)); MAX_DEPTH_CAP + 1], last: 0 }
    }
}

impl Path {
    /// Finds the path of the suffix at index `at`, records its matches, and returns the longest.
    #[inline(always)]
    fn search(
        &mut self,
        tree: &mut Tree<'_>,
        text: Text<'_>,
        at: usize,
        depth_cap: u32,
        answers: &mut Answers<'_>,
    ) -> Match {
        let (cells, suffix, position) = (&tree.cells, &text.bytes[at..], text.start + at as u64);
        (self.steps[0].1, self.last) = (tree.root.slot(text.bytes, at), 0);
        // Only first bytes of edges are compared on the way down; one comparison at the end shows where the path left off.
        let mut child = cells.child_at(self.steps[0].1);
        while child.is_node() {
            let node = child.as_node();
            let slot = suffix.get(cells.depth(node) as usize).map_or(ChildSlot(0), |&key| cells.find(node, key));
            self.last += 1;
            self.steps[self.last] = (node, slot);
            child = cells.child_at(slot);
        }
        if child == Child::NONE && self.last == 0 {
            return Match::default();
        }
        let label = if child.is_leaf() { child.as_label() } else { cells.label(self.steps[self.last].0) };
        let mut distance = label.age(position);
        let length = common_prefix(text.bytes, at - distance as usize, at, suffix.len().min(depth_cap as usize)) as u32;
        // Every leaf below a node that lies deeper matches as far, and the node's label is the newest of them.
        while cells.depth(self.steps[self.last].0) > length {
            distance = cells.label(self.steps[self.last].0).age(position);
            self.last -= 1;
        }
        let longest = Match { length, distance };
        if at >= answers.first && length >= tree.root.bytes {
            answers.record(text.bytes, at, longest);
            for &(node, _) in self.steps[1..=self.last].iter().rev() {
                let nearer = Match { length: cells.depth(node), distance: cells.label(node).age(position) };
                if nearer.distance < distance {
                    answers.record(text.bytes, at, nearer);
                    break;
                }
            }
        }
        longest
    }

    /// Adds the leaf of the suffix just searched.
    #[inline(always)]
    fn insert(&self, tree: &mut Tree<'_>, text: &[u8], at: usize, longest: Match, depth_cap: u32) {
        let (node, slot) = self.steps[self.last];
        let depth = longest.length as usize;
        if longest.length == depth_cap {
            tree.replace_leaf(node, slot);
        } else if tree.cells.child_at(slot) == Child::NONE {
            tree.add_leaf(node, slot, text[at + depth]);
        } else {
            tree.split(node, slot, longest.length, text[at - longest.distance as usize + depth], text[at + depth]);
        }
        for &(node, _) in &self.steps[1..=self.last] {
            tree.cells.set_label(node, Label::of(tree.now()));
        }
    }
}
