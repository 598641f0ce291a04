//! Prefetch walks, which bring the nodes that a layer's next insertions will visit into the cache.
//!
//! Each insertion starts where the last one ended, so in a tree that outgrows the cache its misses come one after
//! another. But a walk can also start from the root. So 32 walks start at even spaces in the coming text, and each follows
//! suffix links through its own 32 positions. They advance in lockstep and hardly branch on what they read, so their misses
//! overlap. They change no node: a walk that takes a wrong turn costs only time.
//!
//! The same kind of walk finds the parents of the next leaves to expire, for a layer that keeps no ring of them.

use core::hint::select_unpredictable;

use super::cells::ChildSlot;
use super::node::{Child, NodeId};
use super::tree::Tree;
use crate::simd::{chunk_at, prefetch};
use crate::text::{Position, Text};

/// Enough to keep the processor's queue of misses full.
const WALKS: usize = 32;
/// Fewer walks overlap too few misses to pay for themselves. On messages of 100 to 300 bytes they cost a tenth of the time.
const MIN_WALKS: usize = 10;
/// Long enough to pay for the walk from the root, and short enough that all that is fetched stays in the cache.
const WALK_POSITIONS: usize = 32;
/// How many positions one call covers.
pub const WALKED_POSITIONS: usize = WALKS * WALK_POSITIONS;
/// Bounds the work on trees with long paths, so that a layer stays linear.
const MAX_STEPS: usize = 4 * WALK_POSITIONS;

#[derive(Clone, Copy)]
struct Walk {
    /// The index in the text of its suffix, and of the end of its range.
    at: usize,
    end: usize,
    node: NodeId,
    slot: ChildSlot,
    child: Child,
}

impl Walk {
    /// One walk at the root for each range of positions from the index `first` on.
    #[inline(always)]
    fn spread(first: usize) -> [Self; WALKS] {
        core::array::from_fn(|index| {
            let at = first + index * WALK_POSITIONS;
            Self { at, end: at + WALK_POSITIONS, node: NodeId::ROOT, slot: ChildSlot(0), child: Child::NONE }
        })
    }
}

/// Prefetches for up to [`WALKED_POSITIONS`] of the `positions` from `start` on.
#[inline(never)]
pub fn prefetch_insertions(tree: &Tree<'_>, text: Text<'_>, start: Position, positions: usize) {
    let (cells, bytes, now, now_index) = (&tree.cells, text.bytes, tree.now(), text.index(tree.now()));
    let mut walks = Walk::spread(text.index(start));
    let mut count = (positions / WALK_POSITIONS).min(WALKS);
    if count < MIN_WALKS {
        return;
    }
    // The eight bytes before `index`.
    let word = |index: usize| chunk_at(bytes, index.wrapping_sub(8)).map_or(0, |word| u64::from_be_bytes(*word));
    let node_of = |child: Child| select_unpredictable(child.is_node(), child.as_node(), NodeId::NONE);
    for _ in 0..MAX_STEPS {
        for walk in &mut walks[..count] {
            walk.slot = tree.slot_towards(walk.node, bytes, walk.at);
            cells.prefetch_slot(walk.slot);
            cells.prefetch(cells.link(walk.node).0);
            cells.prefetch(cells.parent(walk.node).0);
        }
        for walk in &mut walks[..count] {
            walk.child = cells.child_at(walk.slot);
            cells.prefetch(node_of(walk.child).0);
            let age = select_unpredictable(walk.child.is_leaf(), walk.child.as_label().age(now), 0);
            prefetch(bytes, (now_index + cells.depth(walk.node) as usize).wrapping_sub(age as usize));
            tree.prefetch_leaf_record(age);
        }
        for walk in &walks[..count] {
            let below = node_of(walk.child);
            prefetch(
                bytes,
                (now_index + cells.depth(below) as usize).wrapping_sub(cells.label(below).age(now) as usize),
            );
        }
        let mut kept = 0;
        for index in 0..count {
            let mut walk = walks[index];
            let below = node_of(walk.child);
            let depth = cells.depth(below) as usize;
            let age = select_unpredictable(walk.child.is_node(), cells.label(below).age(now), 0);
            // The end of the edge is enough to tell whether the suffix follows it.
            let differences = word((now_index + depth).wrapping_sub(age as usize)) ^ word(walk.at + depth);
            let follows = walk.child.is_node() & (differences.trailing_zeros() as usize >= 8 * depth.min(8));
            walk.node = select_unpredictable(follows, below, cells.link(walk.node));
            walk.at += usize::from(!follows);
            walks[kept] = walk;
            kept += usize::from(walk.at < walk.end);
        }
        count = kept;
        if count == 0 {
            break;
        }
    }
}

/// Moves a partial ring to the leaves from `oldest` on, and records the parents of up to [`WALKED_POSITIONS`] of them.
///
/// All those `leaves` are in the tree, so these walks compare no text and never take a wrong turn.
#[inline(never)]
pub fn find_parents(tree: &mut Tree<'_>, text: Text<'_>, oldest: Position, leaves: usize) {
    let mut count = (leaves / WALK_POSITIONS).min(WALKS);
    if count == 0 {
        return;
    }
    tree.move_ring(oldest);
    let (mut walks, now_index) = (Walk::spread(text.index(oldest)), text.index(tree.now()));
    for _ in 0..MAX_STEPS {
        for walk in &mut walks[..count] {
            walk.slot = tree.slot_towards(walk.node, text.bytes, walk.at);
            tree.cells.prefetch_slot(walk.slot);
        }
        let mut kept = 0;
        for index in 0..count {
            let Walk { at, end, node, slot, .. } = walks[index];
            let (child, link) = (tree.cells.child_at(slot), tree.cells.link(node));
            tree.set_leaf_parent((now_index - at) as u32, select_unpredictable(child.is_node(), NodeId::NONE, node));
            // The newest node may have no link yet.
            let link = if link == NodeId::NONE { NodeId::ROOT } else { link };
            let next = &mut walks[kept];
            (next.at, next.end) = (at + usize::from(!child.is_node()), end);
            next.node = select_unpredictable(child.is_node(), child.as_node(), link);
            tree.cells.prefetch(next.node.0);
            kept += usize::from(next.at < end);
        }
        count = kept;
        if count == 0 {
            break;
        }
    }
}
