//! The two edits of a layer: the newest suffix goes in, and the oldest comes out.

use core::hint::select_unpredictable;

use super::cells::ChildSlot;
use super::credits::Labels;
use super::label::{Label, Match};
use super::node::NodeId;
use super::steps::{count_step, count_steps};
use super::tree::Tree;
use crate::simd::common_prefix;
use crate::text::{Position, Text};

/// Where the next suffix stands in the tree, and where the oldest does.
#[derive(Clone, Copy, Debug)]
pub struct Cursor {
    /// A node on its path, no deeper than `known`.
    pub node: NodeId,
    /// How many of its bytes are known to be in the tree.
    pub known: u32,
    /// The node that still lacks its suffix link, if there is one. That link's target is at depth `known`.
    pub unlinked: NodeId,
    /// The oldest position that may still have a leaf.
    pub oldest: Position,
    /// In a layer without a whole ring of leaf parents, a node on the path of the oldest suffix. Otherwise none.
    pub tail: NodeId,
}

pub enum Outcome {
    Inserted(Match),
    /// The suffix matches to the end of the text: inside the edge in `slot`, or, with slot 0, at the cursor's node. Or,
    /// with distance 0, it is too short to have a slot at the root.
    Implicit {
        distance: u32,
        slot: ChildSlot,
    },
}

impl Cursor {
    pub fn at_root(oldest: Position) -> Self {
        Self { node: NodeId::ROOT, known: 0, unlinked: NodeId::NONE, oldest, tail: NodeId::NONE }
    }

    /// Inserts the suffix at `tree.now()`, and points the cursor at the next one.
    #[inline(always)]
    pub fn insert<L: Labels>(&mut self, tree: &mut Tree<'_>, text: Text<'_>, depth_cap: u32) -> Outcome {
        let (now, at) = (tree.now(), text.index(tree.now()));
        let suffix = &text.bytes[at..];
        let limit = suffix.len().min(depth_cap as usize) as u32;
        let root_bytes = tree.root.bytes;
        if limit < root_bytes {
            return Outcome::Implicit { distance: 0, slot: ChildSlot(0) };
        }
        // A shorter match says nothing here, because its suffix may lie under another slot of the root's table.
        self.known = select_unpredictable(self.known < root_bytes, 0, self.known);
        let mut depth = tree.cells.depth(self.node);
        loop {
            count_step();
            tree.cells.prefetch(tree.cells.link(self.node).0);
            tree.cells.prefetch(tree.cells.parent(self.node).0);
            if depth == self.known && self.unlinked != NodeId::NONE {
                tree.cells.set_link(self.unlinked, self.node);
                self.unlinked = NodeId::NONE;
            }
            let node_distance = tree.cells.label(self.node).age(now);
            let Some(&key) = suffix.get(depth as usize) else {
                return Outcome::Implicit { distance: node_distance, slot: ChildSlot(0) };
            };
            let slot = if self.node == NodeId::ROOT {
                tree.root.slot(text.bytes, at)
            } else {
                tree.cells.find(self.node, key)
            };
            let child = tree.cells.child_at(slot);
            let (label, child_depth) = if child.is_node() {
                (tree.cells.label(child.as_node()), tree.cells.depth(child.as_node()))
            } else if child.is_leaf() {
                (child.as_label(), u32::MAX)
            } else {
                tree.add_leaf(self.node, slot, key);
                L::refresh(tree, self.node, Label::of(now));
                self.follow_link(tree);
                return Outcome::Inserted(Match { length: depth, distance: node_distance });
            };
            let distance = label.age(now);
            let earlier = at - distance as usize;
            // If a pending suffix link ends inside this edge, the split must be at that depth, so no text needs comparing.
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
                // Above the root's bytes there is no node to link to.
                let is_shallow = self.known <= root_bytes;
                tree.cells.set_link(node, select_unpredictable(is_shallow, NodeId::ROOT, NodeId::NONE));
                self.unlinked = select_unpredictable(is_shallow, NodeId::NONE, node);
                self.follow_link(tree);
            }
            return Outcome::Inserted(answer);
        }
    }

    /// Gives the leaf in `slot` to the suffix at `tree.now()`.
    #[inline(always)]
    pub fn take_leaf<L: Labels>(&mut self, tree: &mut Tree<'_>, slot: ChildSlot) {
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
    pub fn has_ring(&self) -> bool {
        self.tail == NodeId::NONE
    }

    /// The parent of the oldest leaf, which starts at index `at`. This is a rescan, and is paid for in the same way.
    #[inline(always)]
    fn walk_to_oldest(&self, tree: &Tree<'_>, text: &[u8], at: usize) -> NodeId {
        let mut node = self.tail;
        loop {
            count_step();
            let child = tree.cells.child_at(tree.slot_towards(node, text, at));
            if !child.is_node() {
                return node;
            }
            node = child.as_node();
        }
    }

    /// Moves on from the oldest suffix, on whose path `node` lies.
    #[inline(always)]
    pub fn pass_oldest(&mut self, tree: &Tree<'_>, node: NodeId) {
        self.oldest += 1;
        if !self.has_ring() {
            self.tail = tree.cells.link(if node == self.unlinked { tree.cells.parent(node) } else { node });
        }
    }

    #[inline(always)]
    pub fn remove_oldest<L: Labels>(&mut self, tree: &mut Tree<'_>, text: Text<'_>) {
        count_step();
        let (age, at) = ((tree.now() - self.oldest) as u32, text.index(self.oldest));
        let node = match tree.leaf_parent(age) {
            NodeId::NONE if !self.has_ring() => self.walk_to_oldest(tree, text.bytes, at),
            node => node,
        };
        self.pass_oldest(tree, node);
        if node == NodeId::NONE {
            return;
        }
        if let Some(only_child) = tree.remove_leaf(node, age, text.bytes, at) {
            let parent = tree.cells.parent(node);
            L::merge(tree, node);
            tree.merge(node, text.bytes, at, only_child);
            if self.unlinked == node {
                self.unlinked = NodeId::NONE;
            }
            if self.node == node {
                self.node = parent;
            }
        }
    }
}
