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

use std::marker::PhantomData;

use super::cells::{CELL_BYTES, MAX_CELLS, Slot};
use super::node::{CELLS_PER_LEAF, Child, NodeId};
use super::scout::{SCOUTED_POSITIONS, scout};
use super::steps::{count_step, count_steps};
use super::text::{Label, Match, Position, Text};
use super::tree::{Store, Tree};
use crate::error::{Error, Result};
use crate::simd::common_prefix;

/// From this size on, a layer outgrows the inner caches, and fetching ahead pays.
const PREFETCH_SIZE: u32 = 1 << 15;
/// From this many leaves on, a layer outgrows the outer caches too, and scouting pays.
const SCOUT_SIZE: u64 = (1 << 17) - 1;
/// How many positions ahead of its removal a leaf's parent is fetched.
const REMOVAL_LEAD: u32 = 16;
/// A layer that is out of cells frees this many at once, to pay for losing its cursor.
const SPARE_CELLS: usize = 3 * CELLS_PER_LEAF;
/// The empty cell, the root and the spare ones. With fewer, making room could fail for ever.
const MIN_CELLS: usize = 2 + SPARE_CELLS;

/// How a layer keeps the labels of its nodes inside the window.
pub trait Labels {
    /// Called with a new leaf's `label` on the nearest older node above it.
    fn refresh(tree: &mut Tree<'_>, node: NodeId, label: Label);

    /// Called when the new leaf has made a new node, below `parent`.
    fn split(_tree: &mut Tree<'_>, _parent: NodeId) {}

    /// Called before `node` is merged away.
    fn merge(_tree: &mut Tree<'_>, _node: NodeId) {}
}

/// Fiala and Greene's credits: a node passes every second refresh on to its parent, like a binary counter's carry.
#[derive(Clone, Copy, Debug)]
pub struct Credits;

impl Labels for Credits {
    #[inline(always)]
    fn refresh(tree: &mut Tree<'_>, mut node: NodeId, mut label: Label) {
        while node != NodeId::ROOT {
            count_step();
            // A credit that has waited in a merged node may be older than the label it meets.
            let own = tree.cells.label(node);
            if own.age(tree.now()) < label.age(tree.now()) {
                label = own;
            }
            tree.cells.set_label(node, label);
            tree.cells.toggle_credit(node);
            if tree.cells.has_credit(node) {
                break;
            }
            node = tree.cells.parent(node);
        }
    }

    #[inline(always)]
    fn merge(tree: &mut Tree<'_>, node: NodeId) {
        if tree.cells.has_credit(node) {
            Self::refresh(tree, tree.cells.parent(node), tree.cells.label(node));
        }
    }
}

/// The bounds of a layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The greatest distance.
    pub size: u32,
    /// No match is followed further than this.
    pub depth_cap: u32,
    /// With this many cells in use, the oldest leaves go early. `None` keeps every leaf, at any cost.
    pub max_cells: Option<usize>,
}

impl Shape {
    /// The paper's layer, with no cap of either kind.
    pub fn exact(size: u32) -> Self {
        Self { size, depth_cap: u32::MAX, max_cells: None }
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
    pub(super) shape: Shape,
    pub(super) store: Store,
    pub(super) cursor: Cursor,
    /// The next suffix to insert.
    pub(super) next: Position,
    /// The next position to answer. Suffixes from `next` up to here were settled while implicit.
    answered: Position,
    /// The first position that is yet to be scouted.
    scouted: Position,
    /// Whether the store is yet to be cleared.
    stale: bool,
    labels: PhantomData<L>,
}

/// Where the next suffix stands in the tree.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cursor {
    /// A node on its path, no deeper than `known`.
    pub node: NodeId,
    /// How many of its bytes are known to be in the tree.
    pub known: u32,
    /// The node whose suffix link belongs at depth `known`, if one is still without.
    pub unlinked: NodeId,
    /// The oldest position that may still have a leaf.
    pub oldest: Position,
}

enum Outcome {
    Inserted(Match),
    /// The suffix matches to the end of the text: inside the edge in `slot`, or, with slot 0, at the cursor's node.
    Implicit {
        distance: u32,
        slot: Slot,
    },
}

impl<L: Labels> Layer<L> {
    /// An empty layer for text from `start` on. Nothing is allocated yet.
    pub fn new(shape: Shape, start: Position) -> Self {
        let span = shape.size as usize + 1;
        // The worst tree is all wide nodes with the fewest children, each in a table of its own.
        let worst_cells = span.saturating_mul(3).saturating_add(MIN_CELLS);
        Self {
            shape,
            store: Store::new(span, shape.max_cells.unwrap_or(worst_cells).clamp(MIN_CELLS, worst_cells)),
            cursor: Cursor::at_root(start),
            next: start,
            answered: start,
            scouted: start,
            stale: true,
            labels: PhantomData,
        }
    }

    /// The heap of a full layer.
    pub fn memory(&self) -> u64 {
        self.store.memory()
    }

    /// Forgets all text, keeps the memory, and goes on from `start`.
    pub fn restart(&mut self, start: Position) {
        (self.next, self.answered, self.scouted) = (start, start, start);
        (self.cursor, self.stale) = (Cursor::at_root(start), true);
    }

    /// Answers the next positions with their longest match in this layer, or length 0, and returns how many.
    ///
    /// That is all of `answers`, unless it waits. `text` holds those positions and `size` bytes before them.
    pub fn advance(&mut self, text: Text<'_>, answers: &mut [Match], at_end: AtEnd) -> Result<usize> {
        let (first, goal) = (self.answered, self.answered + answers.len() as u64);
        if self.stale {
            self.store.clear(first, 0)?;
            self.stale = false;
        }
        self.store.reserve_leaves(goal)?;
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
                let length = (text.end() - position) as u32;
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
        let goal = first + answers.len() as u64;
        let (mut tree, mut cursor) = (self.store.tree(self.next), self.cursor);
        let mut implicit_distance = None;
        while tree.now() < goal && tree.cells.free_count() >= CELLS_PER_LEAF {
            if tree.now() >= self.scouted {
                if tree.now() - cursor.oldest >= SCOUT_SIZE {
                    scout(&tree, text, (goal - tree.now()) as usize);
                }
                self.scouted = goal.min(tree.now() + SCOUTED_POSITIONS as u64);
            }
            match cursor.insert::<L>(&mut tree, text, depth_cap) {
                Outcome::Inserted(answer) => {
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
                if size >= PREFETCH_SIZE {
                    prefetch_removals(&tree, size);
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
                cursor.oldest += 1;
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
        while tree.cells.free_count() < SPARE_CELLS && cursor.oldest + 1 < tree.now() {
            if tree.now() - cursor.oldest > u64::from(REMOVAL_LEAD) {
                prefetch_removals(&tree, (tree.now() - cursor.oldest) as u32);
            }
            cursor.remove_oldest::<L>(&mut tree, text);
        }
        // Every link still holds, but for that of the newest leaf's parent: the leaf that backs it is not in yet.
        *cursor = Cursor::at_root(cursor.oldest);
        let parent = tree.leaf_parent(1);
        if parent != NodeId::ROOT {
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
        let cells = self.store.tree(self.next).cells;
        // Only first bytes of edges are compared on the way down; one comparison at the end checks them all.
        let mut child = Child::node(NodeId::ROOT);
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

/// Fetches ahead for the leaves that will follow the one of `age` out, each step from what the last has brought in.
#[inline(always)]
fn prefetch_removals(tree: &Tree<'_>, age: u32) {
    let (cells, parent) = (&tree.cells, |quarters: u32| tree.leaf_parent(age - REMOVAL_LEAD / 4 * quarters));
    cells.prefetch(parent(4).0);
    tree.prefetch_removal(parent(3));
    // A merge edits the grandparent's children, and its credit may climb further.
    let grandparent = cells.parent(parent(2));
    cells.prefetch_children(grandparent);
    cells.prefetch(cells.parent(grandparent).0);
    cells.prefetch(cells.parent(cells.parent(cells.parent(parent(1)))).0);
}

impl Cursor {
    fn at_root(oldest: Position) -> Self {
        Self { node: NodeId::ROOT, known: 0, unlinked: NodeId::NONE, oldest }
    }

    /// Inserts the suffix at `tree.now()`, and points the cursor at the next one.
    #[inline(always)]
    fn insert<L: Labels>(&mut self, tree: &mut Tree<'_>, text: Text<'_>, depth_cap: u32) -> Outcome {
        let (now, at) = (tree.now(), text.index(tree.now()));
        let suffix = &text.bytes[at..];
        let limit = suffix.len().min(depth_cap as usize) as u32;
        let mut depth = tree.cells.depth(self.node);
        loop {
            count_step();
            tree.cells.prefetch(tree.cells.link(self.node).0);
            if depth == self.known && self.unlinked != NodeId::NONE {
                tree.cells.set_link(self.unlinked, self.node);
                self.unlinked = NodeId::NONE;
            }
            let node_distance = tree.cells.label(self.node).age(now);
            let Some(&key) = suffix.get(depth as usize) else {
                return Outcome::Implicit { distance: node_distance, slot: Slot(0) };
            };
            let slot = tree.cells.find(self.node, key);
            let child = tree.cells.child_at(slot);
            let (label, child_depth) = if child.is_node() {
                (tree.cells.label(child.as_node()), tree.cells.depth(child.as_node()))
            } else if child.is_leaf() {
                (child.as_label(), u32::MAX)
            } else {
                tree.add_leaf(self.node, key);
                L::refresh(tree, self.node, Label::of(now));
                self.follow_link(tree);
                return Outcome::Inserted(Match { length: depth, distance: node_distance });
            };
            let distance = label.age(now);
            let earlier = at - distance as usize;
            self.known = self.known.max(depth + 1);
            // A link that is owed inside an edge marks the split already, and saves waiting for the text.
            if self.known < child_depth && self.unlinked == NodeId::NONE {
                let (from, to) = (self.known as usize, child_depth.min(limit) as usize);
                let more = common_prefix(text.bytes, earlier + from, at + from, to - from);
                count_steps(more);
                self.known += more as u32;
            }
            if self.known >= child_depth {
                (self.node, depth) = (child.as_node(), child_depth);
                continue;
            }
            let answer = Match { length: self.known, distance };
            if self.known == depth_cap {
                self.take_leaf::<L>(tree, slot);
            } else if self.known == limit {
                return Outcome::Implicit { distance, slot };
            } else {
                let split_at = self.known as usize;
                let node = tree.split(self.node, slot, self.known, text.bytes[earlier + split_at], suffix[split_at]);
                L::split(tree, self.node);
                if self.unlinked != NodeId::NONE {
                    tree.cells.set_link(self.unlinked, node);
                }
                self.unlinked = node;
                self.follow_link(tree);
            }
            return Outcome::Inserted(answer);
        }
    }

    /// Gives the leaf in `slot` to the suffix at `tree.now()`.
    #[inline(always)]
    fn take_leaf<L: Labels>(&mut self, tree: &mut Tree<'_>, slot: Slot) {
        tree.replace_leaf(self.node, slot);
        L::refresh(tree, self.node, Label::of(tree.now()));
        self.follow_link(tree);
    }

    #[inline(always)]
    fn follow_link(&mut self, tree: &Tree<'_>) {
        self.node = tree.cells.link(self.node);
        self.known = self.known.saturating_sub(1);
    }

    #[inline(always)]
    fn remove_oldest<L: Labels>(&mut self, tree: &mut Tree<'_>, text: Text<'_>) {
        count_step();
        let (age, suffix) = ((tree.now() - self.oldest) as u32, &text.bytes[text.index(self.oldest)..]);
        self.oldest += 1;
        let node = tree.leaf_parent(age);
        if node == NodeId::NONE {
            return;
        }
        if let Some(only_child) = tree.remove_leaf(node, age, suffix) {
            let parent = tree.cells.parent(node);
            L::merge(tree, node);
            tree.merge(node, tree.slot_towards(parent, suffix), only_child);
            if self.unlinked == node {
                self.unlinked = NodeId::NONE;
            }
            if self.node == node {
                self.node = parent;
            }
        }
    }
}
