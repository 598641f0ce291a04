//! One layer: the suffix tree of the suffixes that start in the last `size` positions.
//!
//! Suffixes enter longest first, as in McCreight's algorithm. Suffix i + 1 matches at least all but the first byte of
//! what suffix i matched, so it follows a suffix link, *rescans* that much by hopping from node to node, and *scans* the
//! rest byte by byte. The depth at which it leaves the tree is its LPF in this layer, and the label there names an
//! occurrence. Then the oldest leaf goes. Both take amortised constant time, whatever the text.
//!
//! A suffix that matches up to the end of the text cannot be inserted yet: it is *implicit*, and so are all after it.
//! The layer can wait for more text, or *settle*: answer them now, and insert them silently once more text has come.
//!
//! With a depth cap, suffixes that agree up to the cap share a leaf, which belongs to the newest. That bounds the
//! implicit suffixes, so that no byte pays for a long backlog, and it saves nodes on repetitive text.

use core::marker::PhantomData;

use super::cells::{CELL_BYTES, MAX_CELLS};
use super::credits::{Credits, Labels};
use super::cursor::{Cursor, Outcome};
use super::label::{Label, Match};
use super::node::{CELLS_PER_LEAF, Child, NodeId};
use super::prefetch::{WALKED_POSITIONS, find_parents, prefetch_insertions};
use super::root::Root;
use super::steps::count_step;
use super::tree::{Store, Tree};
use crate::error::{Error, Result};
use crate::simd::common_prefix;
use crate::text::{Position, Text};

/// From this size on, a layer outgrows the first cache, and fetching ahead pays.
const PREFETCH_SIZE: u32 = 1 << 12;
/// From 2 MiB of cells on, most nodes are far enough away that prefetch walks pay.
pub const PREFETCH_WALK_CELLS: usize = 1 << 16;
/// How many positions ahead of its removal a leaf's parent is fetched.
const REMOVAL_LEAD: u32 = 16;
/// A layer that is out of cells frees at least this many at once, because it must then restart its cursor at the root.
/// A large layer frees more.
const SPARE_CELLS: usize = 3 * CELLS_PER_LEAF;
const MAX_SPARE_CELLS: usize = 256;
/// The empty cell, the root and the spare ones. With fewer, making room could fail for ever.
const MIN_CELLS: usize = 2 + SPARE_CELLS;

/// The bounds of a layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The greatest distance.
    pub size: u32,
    /// No match is followed further than this.
    pub depth_cap: u32,
    /// With this many cells in use, the oldest leaves go early. `None` keeps every leaf, at any cost.
    pub max_cells: Option<usize>,
    /// The root's `bytes` must not exceed the size or the depth cap.
    pub root: Root,
}

impl Shape {
    /// The paper's layer, with no cap of either kind.
    pub fn exact(size: u32) -> Self {
        Self { size, depth_cap: u32::MAX, max_cells: None, root: Root::BY_BYTE }
    }
}

/// What to do on reaching a suffix that matches up to the end of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AtEnd {
    Wait,
    Settle,
}

#[derive(Clone, Debug)]
pub struct Layer<L = Credits> {
    pub shape: Shape,
    pub store: Store,
    pub cursor: Cursor,
    /// The next suffix to insert.
    pub next: Position,
    /// The next position to answer. Suffixes from `next` up to here were settled while implicit.
    answered: Position,
    /// The first position that no prefetch walk has covered yet.
    prefetched: Position,
    /// The latest suffix's match.
    last: Match,
    /// Whether the store is yet to be cleared.
    stale: bool,
    labels: PhantomData<L>,
}

impl<L: Labels> Layer<L> {
    /// An empty layer for text from `start` on. Nothing is allocated yet.
    pub fn new(shape: Shape, start: Position) -> Self {
        let (span, worst_cells) = (shape.size as usize + 1, worst_cells(shape.size));
        Self {
            shape,
            store: Store::new(shape.root, span, shape.max_cells.unwrap_or(worst_cells).clamp(MIN_CELLS, worst_cells)),
            cursor: Cursor::at_root(start),
            next: start,
            answered: start,
            prefetched: start,
            last: Match::default(),
            stale: true,
            labels: PhantomData,
        }
    }

    /// The paper's layer. It has no budget of cells, so it takes memory only as it needs it.
    ///
    /// Without a `ring` of leaf parents it is four bytes a position smaller, and walks down to the leaves that expire.
    pub fn exact(size: u32, start: Position, ring: bool) -> Self {
        let mut layer = Self::new(Shape::exact(size), start);
        layer.store = Store::snug(Root::BY_BYTE, size as usize + 1, worst_cells(size));
        layer.cursor.tail = if ring { NodeId::NONE } else { NodeId::ROOT };
        layer
    }

    /// The exact layer of a smaller `size`, while this one has been asked for no more than that many positions.
    pub fn narrowed(&self, size: u32) -> Result<Self> {
        let store = self.store.narrowed(size as usize + 1, worst_cells(size))?;
        Ok(Self { shape: Shape::exact(size), store, ..*self })
    }

    /// Goes on without a ring of leaf parents.
    pub fn drop_ring(&mut self) {
        if self.cursor.has_ring() {
            self.store.drop_ring();
            self.cursor.tail = NodeId::ROOT;
        }
    }

    /// The heap of a full layer.
    pub fn memory(&self) -> u64 {
        self.store.memory()
    }

    /// Forgets all text, and makes room for any of `bytes`.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.restart(0);
        let size = bytes.min(self.shape.size as usize);
        self.store.reserve(size + 1, worst_cells(size as u32))
    }

    /// Forgets all text, keeps the memory, and goes on from `start`.
    pub fn restart(&mut self, start: Position) {
        (self.next, self.answered, self.prefetched) = (start, start, start);
        self.last = Match::default();
        let tail = if self.cursor.has_ring() { NodeId::NONE } else { NodeId::ROOT };
        (self.cursor, self.stale) = (Cursor { tail, ..Cursor::at_root(start) }, true);
    }

    /// Skips the answers for `count` positions, and leaves their suffixes for the next call to insert. The layer must not be
    /// full by then.
    pub fn defer(&mut self, count: usize) {
        self.answered += count as u64;
    }

    /// Answers the next positions with their longest match in this layer, or length 0, and returns how many.
    ///
    /// That is all of `answers`, unless it waits. `text` holds those positions and `size` bytes before them.
    pub fn advance(&mut self, text: Text<'_>, answers: &mut [Match], at_end: AtEnd) -> Result<usize> {
        let (first, goal) = (self.answered, self.answered + answers.len() as u64);
        if self.stale {
            self.store.clear(self.next)?;
            self.stale = false;
        }
        if self.cursor.has_ring() {
            self.store.reserve_leaves(goal)?;
        } else if self.store.pool_cells() >= PREFETCH_WALK_CELLS {
            self.store.reserve_partial_ring(WALKED_POSITIONS)?;
        }
        self.store.warm(answers.len());
        let implicit_distance = loop {
            match self.insert_until(text, answers) {
                Some(distance) => break distance,
                None if self.next == goal => {
                    self.answered = goal;
                    return Ok(answers.len());
                }
                None => self.make_room(text)?,
            }
        };
        self.answered = self.next.max(first);
        if at_end == AtEnd::Settle {
            // What follows an implicit suffix matches to the end too, at the same distance.
            for position in self.answered..goal {
                let length = if implicit_distance > 0 { (text.end() - position) as u32 } else { 0 };
                answers[(position - first) as usize] = Match { length, distance: implicit_distance };
            }
            self.answered = goal;
            self.slide_settled(text);
        }
        Ok((self.answered - first) as usize)
    }

    /// The hot loop. Stops when `answers` is full or cells run short, or at an implicit suffix, whose distance it returns.
    fn insert_until(&mut self, text: Text<'_>, answers: &mut [Match]) -> Option<u32> {
        let (Shape { size, depth_cap, .. }, first) = (self.shape, self.answered);
        let (goal, pool_cells) = (first + answers.len() as u64, self.store.pool_cells());
        let (mut tree, mut cursor) = (self.store.tree(self.next), self.cursor);
        let (mut implicit_distance, is_large) = (None, pool_cells - tree.cells.free_count() >= PREFETCH_WALK_CELLS);
        while tree.now() < goal && tree.cells.free_count() >= CELLS_PER_LEAF {
            if tree.now() >= self.prefetched {
                if self.last.length == depth_cap
                    && let Some(done) = tree.now().checked_sub(first)
                    && pass_run::<L>(&mut tree, &mut cursor, text, self.shape, self.last, &mut answers[done as usize..])
                {
                    continue;
                }
                let (leaves, positions) = (tree.now() - cursor.oldest, (goal - tree.now()) as usize);
                if is_large {
                    prefetch_insertions(&tree, text, tree.now(), positions);
                    if !cursor.has_ring() && leaves + 1 >= size.into() {
                        find_parents(&mut tree, text, cursor.oldest, positions.min(leaves as usize));
                    }
                }
                self.prefetched = goal.min(tree.now() + WALKED_POSITIONS as u64);
            }
            match cursor.insert::<L>(&mut tree, text, depth_cap) {
                Outcome::Inserted(answer) => {
                    self.last = answer;
                    if let Some(index) = tree.now().checked_sub(first) {
                        answers[index as usize] = answer;
                    }
                }
                Outcome::Implicit { distance, .. } => {
                    implicit_distance = Some(distance);
                    break;
                }
            }
            if tree.now() - cursor.oldest == u64::from(size) {
                if is_large {
                    prefetch_removals(&tree, text, size);
                } else if size >= PREFETCH_SIZE {
                    tree.cells.prefetch(tree.leaf_parent(size - REMOVAL_LEAD).0);
                }
                cursor.remove_oldest::<L>(&mut tree, text);
            }
            tree.advance(1);
        }
        (self.next, self.cursor) = (tree.now(), cursor);
        implicit_distance
    }

    /// Slides the window up to the settled positions, although their suffixes are still implicit.
    fn slide_settled(&mut self, text: Text<'_>) {
        let (mut tree, cursor) = (self.store.tree(self.next), &mut self.cursor);
        while self.answered - cursor.oldest > u64::from(self.shape.size) {
            // This only brings the cursor down to the end of the text, where it already was or its predecessor was.
            if let Outcome::Implicit { slot, .. } = cursor.insert::<L>(&mut tree, text, self.shape.depth_cap)
                && tree.cells.child_at(slot) == Child::leaf(Label::of(cursor.oldest))
            {
                // The leaf that expires is the only one to spell the implicit suffix, which therefore inherits it.
                cursor.take_leaf::<L>(&mut tree, slot);
                cursor.pass_oldest(&tree, cursor.tail);
                tree.advance(1);
            } else {
                cursor.remove_oldest::<L>(&mut tree, text);
            }
        }
        self.next = tree.now();
    }

    /// Grows the pool or, if that is full, drops old leaves before their time.
    #[cold]
    fn make_room(&mut self, text: Text<'_>) -> Result<()> {
        if self.store.grow()? {
            return Ok(());
        } else if self.shape.max_cells.is_none() {
            return Err(Error::memory(MAX_CELLS.saturating_mul(CELL_BYTES)));
        }
        let (mut tree, cursor) = (self.store.tree(self.next), &mut self.cursor);
        let wanted_cells = SPARE_CELLS.max(self.shape.size as usize >> 10).min(MAX_SPARE_CELLS);
        while tree.cells.free_count() < wanted_cells && cursor.oldest + 1 < tree.now() {
            if tree.now() - cursor.oldest > u64::from(REMOVAL_LEAD) {
                prefetch_removals(&tree, text, (tree.now() - cursor.oldest) as u32);
            }
            cursor.remove_oldest::<L>(&mut tree, text);
        }
        // Every suffix link is still valid, except that of the newest leaf's parent. The next suffix, which would keep that
        // link's target in the tree, has not been inserted yet.
        *cursor = Cursor::at_root(cursor.oldest);
        let parent = tree.leaf_parent(1);
        if tree.cells.depth(parent) > tree.root.bytes {
            tree.cells.set_link(parent, NodeId::NONE);
            (cursor.unlinked, cursor.known) = (parent, tree.cells.depth(parent) - 1);
        }
        Ok(())
    }

    /// The distance from the end of `text` back to an occurrence of `pattern`, which is not empty.
    ///
    /// The layer has settled all of `text`.
    pub fn find(&mut self, text: Text<'_>, pattern: &[u8]) -> Option<u32> {
        if self.stale {
            return None;
        }
        let Tree { cells, root, .. } = self.store.tree(self.next);
        // Only first bytes of edges are compared on the way down; one comparison at the end checks them all.
        let mut child = cells.child_at(root.slot(pattern, 0));
        while child.is_node()
            && let Some(&key) = pattern.get(cells.depth(child.as_node()) as usize)
        {
            count_step();
            child = cells.child_at(cells.find(child.as_node(), key));
        }
        let label = match child {
            Child::NONE => return None,
            leaf if leaf.is_leaf() => leaf.as_label(),
            node => cells.label(node.as_node()),
        };
        let distance = label.age(text.end());
        text.bytes[text.bytes.len() - distance as usize..].starts_with(pattern).then_some(distance)
    }
}

/// The worst tree is all wide nodes with the fewest children, each in a table of its own.
fn worst_cells(size: u32) -> usize {
    (size as usize + 1).saturating_mul(3).saturating_add(MIN_CELLS)
}

/// Answers the next positions, if the match that was `found` just before goes on as a run. Returns whether it does.
///
/// Each suffix in a run only takes the leaf of the one a period before it, so it is enough to insert the last period's.
#[inline(never)]
fn pass_run<L: Labels>(
    tree: &mut Tree<'_>,
    cursor: &mut Cursor,
    text: Text<'_>,
    shape: Shape,
    found: Match,
    answers: &mut [Match],
) -> bool {
    let at = text.index(tree.now());
    let (period, cap) = (found.distance as usize, shape.depth_cap as usize);
    // The first period's leaves must outlast the jump.
    let most = answers.len().min(shape.size as usize / 2);
    if 2 * period > most || tree.now() - cursor.oldest < period as u64 {
        return false;
    }
    let run = common_prefix(text.bytes, at - period, at, (most + cap).min(text.bytes.len() - at));
    let count = run.saturating_sub(cap) / period * period;
    for index in 0..count {
        if index + period >= count {
            cursor.insert::<L>(tree, text, shape.depth_cap);
        }
        if tree.now() - cursor.oldest == u64::from(shape.size) {
            cursor.remove_oldest::<L>(tree, text);
        }
        tree.advance(1);
    }
    answers[..count].fill(found);
    count > 0
}

/// Fetches ahead for the leaves that will follow the one of `age` out, each step from what the last has brought in.
#[inline(always)]
fn prefetch_removals(tree: &Tree<'_>, text: Text<'_>, age: u32) {
    let (cells, parent) = (&tree.cells, |quarters: u32| tree.leaf_parent(age - REMOVAL_LEAD / 4 * quarters));
    cells.prefetch(parent(4).0);
    cells.prefetch_slot(tree.root.slot(text.bytes, text.index(tree.now()) - (age - REMOVAL_LEAD) as usize));
    tree.prefetch_removal(parent(3));
    // A merge edits the grandparent's children, and its credit may climb further.
    let grandparent = cells.parent(parent(2));
    cells.prefetch_children(grandparent);
    cells.prefetch(cells.parent(grandparent).0);
    cells.prefetch(cells.parent(cells.parent(cells.parent(parent(1)))).0);
}
