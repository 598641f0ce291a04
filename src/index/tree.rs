//! A compact trie of suffixes that gains its newest leaf and loses its oldest: what exact and sparse layers share.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use super::cells::{CELL_BYTES, Cells, ChildSlot, MAX_CELLS, Pool};
use super::label::Label;
use super::node::{Child, NodeId};
use super::root::Root;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::prefetch;
use crate::text::Position;

/// 2 MiB. A larger tree gets prefetch walks instead.
const MAX_WARMED_CELLS: usize = 1 << 16;

/// What a tree owns. [`Store::tree`] lends it out for editing.
#[derive(Clone, Debug)]
pub struct Store {
    pool: Pool,
    root: Root,
    max_cells: usize,
    /// For each of the last `ring_len` positions, the parent of its leaf, or none if it has no leaf.
    ///
    /// A partial ring holds only the first few of these, and has none for a parent that it does not know.
    leaf_parents: Vec<NodeId>,
    ring_len: usize,
    /// The position whose parent is first in `leaf_parents`.
    origin: Position,
}

impl Store {
    /// Room for leaves at `span` positions in a row, and for `max_cells` cells below the `root`. Nothing is allocated yet.
    pub fn new(root: Root, span: usize, max_cells: usize) -> Self {
        let max_cells = max_cells.saturating_add(root.table_cells()).min(MAX_CELLS);
        Self { pool: Pool::default(), root, max_cells, leaf_parents: Vec::new(), ring_len: span, origin: 0 }
    }

    /// As [`new`](Self::new), but with a pool whose capacity stays within a few percent of its use.
    pub fn snug(root: Root, span: usize, max_cells: usize) -> Self {
        Self { pool: Pool::snug(), ..Self::new(root, span, max_cells) }
    }

    /// A copy with room for a smaller `span`, which the leaves so far fit in, and for `max_cells` cells.
    pub fn narrowed(&self, span: usize, max_cells: usize) -> Result<Self> {
        let mut copy = Self { origin: self.origin, ..Self::new(self.root, span, max_cells) };
        copy.pool = self.pool.try_clone(copy.max_cells)?;
        memory::lengthen_table(&mut copy.leaf_parents, self.leaf_parents.len(), span, NodeId::NONE)?;
        copy.leaf_parents.copy_from_slice(&self.leaf_parents);
        Ok(copy)
    }

    /// Frees the ring of leaf parents.
    pub fn drop_ring(&mut self) {
        self.leaf_parents = Vec::new();
    }

    /// The heap of a full store.
    pub fn memory(&self) -> u64 {
        (self.max_cells as u64 + 1) * CELL_BYTES as u64 + self.ring_len as u64 * 4
    }

    /// Leaves only the root. The first leaf will be at `start` or later.
    pub fn clear(&mut self, start: Position) -> Result<()> {
        self.leaf_parents.clear();
        self.origin = start;
        self.pool.clear(2 + self.root.table_cells(), self.max_cells)?;
        self.pool.cells().set_link(NodeId::ROOT, NodeId::ROOT);
        Ok(())
    }

    /// Makes room for so many `leaves`, and `cells` below the root. It must be cleared before its next use.
    pub fn reserve(&mut self, leaves: usize, cells: usize) -> Result<()> {
        self.pool.reserve(cells.saturating_add(self.root.table_cells()), self.max_cells)?;
        memory::reserve_table(&mut self.leaf_parents, leaves, self.ring_len)
    }

    /// Makes room for leaves before `end`.
    pub fn reserve_leaves(&mut self, end: Position) -> Result<()> {
        let len = (end - self.origin).min(self.ring_len as u64) as usize;
        memory::lengthen_table(&mut self.leaf_parents, len, self.ring_len, NodeId::NONE)
    }

    /// Makes room for a partial ring of `len` parents.
    pub fn reserve_partial_ring(&mut self, len: usize) -> Result<()> {
        memory::lengthen(&mut self.leaf_parents, len.min(self.ring_len), Growth::Exact, NodeId::NONE)
    }

    /// How many cells there are, free or in use.
    pub fn pool_cells(&self) -> usize {
        self.pool.len()
    }

    /// Adds free cells, or returns false if the tree has all that it may.
    pub fn grow(&mut self) -> Result<bool> {
        self.pool.grow(self.max_cells)
    }

    /// Fetches a small tree whole, if `positions` insertions would miss most of its lines one by one otherwise.
    pub fn warm(&self, positions: usize) {
        if self.pool.len() <= MAX_WARMED_CELLS.min(3 * positions) {
            self.pool.prefetch_all();
        }
    }

    /// The tree, for work on leaves up to `now`.
    #[inline(always)]
    pub fn tree(&mut self, now: Position) -> Tree<'_> {
        Tree {
            cells: self.pool.cells(),
            root: self.root,
            leaf_parents: &mut self.leaf_parents,
            ring_len: self.ring_len,
            now,
            now_index: ((now - self.origin) % self.ring_len as u64) as usize,
            origin: &mut self.origin,
        }
    }
}

/// A borrowed [`Store`], at one moment of the stream.
#[derive(Debug)]
pub struct Tree<'a> {
    pub cells: Cells<'a>,
    pub root: Root,
    leaf_parents: &'a mut [NodeId],
    ring_len: usize,
    /// The position of the next leaf. All ages count back from it.
    now: Position,
    now_index: usize,
    origin: &'a mut Position,
}

impl Tree<'_> {
    #[inline(always)]
    pub fn now(&self) -> Position {
        self.now
    }

    /// Moves on by `step` positions, which is at most the span.
    #[inline(always)]
    pub fn advance(&mut self, step: usize) {
        self.now += step as u64;
        self.now_index += step;
        if self.now_index >= self.ring_len {
            self.now_index -= self.ring_len;
        }
    }

    #[inline(always)]
    fn ring_index(&self, age: u32) -> usize {
        let (index, wrapped) = self.now_index.overflowing_sub(age as usize);
        select_unpredictable(wrapped, index.wrapping_add(self.ring_len), index)
    }

    /// The parent of the leaf `age` positions back, or none if there is no such leaf.
    #[inline(always)]
    pub fn leaf_parent(&self, age: u32) -> NodeId {
        self.leaf_parents.get(self.ring_index(age)).copied().unwrap_or(NodeId::NONE)
    }

    /// Empties a partial ring, and moves it to the leaves from `oldest` on.
    #[inline(always)]
    pub fn move_ring(&mut self, oldest: Position) {
        self.leaf_parents.fill(NodeId::NONE);
        (*self.origin, self.now_index) = (oldest, (self.now - oldest) as usize);
    }

    #[inline(always)]
    pub fn set_leaf_parent(&mut self, age: u32, parent: NodeId) {
        if let Some(record) = self.leaf_parents.get_mut(self.ring_index(age)) {
            *record = parent;
        }
    }

    /// Fetches the place where `child` records its parent.
    #[inline(always)]
    pub fn prefetch_parent_record(&self, child: Child) {
        if child.is_leaf() {
            self.prefetch_leaf_record(child.as_label().age(self.now));
        } else {
            self.cells.prefetch(child.as_node().0);
        }
    }

    /// Fetches the place where the leaf `age` positions back records its parent.
    #[inline(always)]
    pub fn prefetch_leaf_record(&self, age: u32) {
        prefetch(self.leaf_parents, self.ring_index(age));
    }

    /// Hangs `child` in `slot`, which belongs to `parent`.
    #[inline(always)]
    pub fn attach(&mut self, parent: NodeId, slot: ChildSlot, child: Child) {
        self.cells.set_child_at(slot, child);
        self.set_parent(child, parent);
    }

    #[inline(always)]
    fn set_parent(&mut self, child: Child, parent: NodeId) {
        if child.is_leaf() {
            self.set_leaf_parent(child.as_label().age(self.now), parent);
        } else {
            self.cells.set_parent(child.as_node(), parent);
        }
    }

    #[inline(always)]
    pub fn new_leaf(&self) -> Child {
        Child::leaf(Label::of(self.now))
    }

    /// Adds the new leaf below `node`, which has given the empty `slot` for `key`.
    #[inline(always)]
    pub fn add_leaf(&mut self, node: NodeId, slot: ChildSlot, key: u8) {
        if node == NodeId::ROOT {
            self.cells.set_child_at(slot, self.new_leaf());
        } else {
            self.cells.add_child(node, (key, self.new_leaf()));
        }
        self.set_leaf_parent(0, node);
    }

    /// Puts the new leaf in place of the one in `slot`, which belongs to `parent`.
    #[inline(always)]
    pub fn replace_leaf(&mut self, parent: NodeId, slot: ChildSlot) {
        self.set_parent(self.cells.child_at(slot), NodeId::NONE);
        self.cells.set_child_at(slot, self.new_leaf());
        self.set_leaf_parent(0, parent);
    }

    /// Splits the edge in `slot` at `depth`, where the old suffixes go on with `old_key` and the new leaf with `new_key`.
    #[inline(always)]
    pub fn split(&mut self, parent: NodeId, slot: ChildSlot, depth: u32, old_key: u8, new_key: u8) -> NodeId {
        let old = self.cells.child_at(slot);
        let edges = [(old_key, old), (new_key, self.new_leaf())];
        let node = self.cells.new_node(Label::of(self.now), depth, parent, edges);
        self.cells.set_child_at(slot, Child::node(node));
        self.set_parent(old, node);
        self.set_leaf_parent(0, node);
        node
    }

    /// Removes the leaf `age` positions back, which starts at index `at` of `text`, from its `parent`.
    ///
    /// Returns the parent's last child if the parent must now be [merged](Self::merge).
    #[inline(always)]
    pub fn remove_leaf(&mut self, parent: NodeId, age: u32, text: &[u8], at: usize) -> Option<Child> {
        self.set_leaf_parent(age, NodeId::NONE);
        if parent == NodeId::ROOT {
            self.cells.set_child_at(self.root.slot(text, at), Child::NONE);
            return None;
        }
        self.cells.remove_child(parent, text[at + self.cells.depth(parent) as usize])
    }

    /// Frees `node`, which lies on the path of the suffix at index `at`, and gives its place to its only child.
    #[inline(always)]
    pub fn merge(&mut self, node: NodeId, text: &[u8], at: usize, only_child: Child) {
        let parent = self.cells.parent(node);
        self.attach(parent, self.slot_towards(parent, text, at), only_child);
        self.cells.release(node.0);
    }

    /// The slot of `node` that the suffix at index `at` goes on through. Bytes past the end of `text` count as zeros.
    #[inline(always)]
    pub fn slot_towards(&self, node: NodeId, text: &[u8], at: usize) -> ChildSlot {
        let key = text.get(at + self.cells.depth(node) as usize).copied().unwrap_or(0);
        if node == NodeId::ROOT { self.root.slot(text, at) } else { self.cells.find(node, key) }
    }

    /// Fetches what removing a leaf of `parent` will touch. `parent` itself should be in the cache by now.
    #[inline(always)]
    pub fn prefetch_removal(&self, parent: NodeId) {
        self.cells.prefetch(self.cells.parent(parent).0);
        self.cells.prefetch_children(parent);
        for child in self.cells.first_children(parent) {
            self.prefetch_parent_record(child);
        }
    }
}
