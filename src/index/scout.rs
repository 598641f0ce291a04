//! Fetches the nodes that a layer's next insertions will visit, and finds the parents of its next leaves to expire.
//!
//! Each insertion starts where the last one ended, so in a tree that outgrows the cache its misses come one after
//! another. But a walk can also start from the root. Scouts do so at even spaces in the coming text, and each follows
//! suffix links through its own stretch. They take turns and hardly branch on what they read, so their misses overlap.
//! They change no node: a scout that goes astray costs only time.

use core::hint::select_unpredictable;

use super::cells::ChildSlot;
use super::node::{Child, NodeId};
use super::tree::Tree;
use crate::simd::{chunk_at, prefetch};
use crate::text::{Position, Text};

/// Enough to keep the processor's queue of misses full.
const SCOUTS: usize = 32;
/// Long enough to pay for the walk from the root, and short enough that all that is fetched stays in the cache.
const STRETCH: usize = 32;
/// How many positions one call covers.
pub const SCOUTED_POSITIONS: usize = SCOUTS * STRETCH;
/// Bounds the work on trees with long paths, so that a layer stays linear.
const MAX_TURNS: usize = 4 * STRETCH;

#[derive(Clone, Copy)]
struct Scout {
    /// The index in the text of its suffix, and of the end of its stretch.
    at: usize,
    end: usize,
    node: NodeId,
    slot: ChildSlot,
    child: Child,
}

impl Scout {
    /// One at the root for each stretch from the index `first` on.
    #[inline(always)]
    fn spread(first: usize) -> [Self; SCOUTS] {
        core::array::from_fn(|index| {
            let at = first + index * STRETCH;
            Self { at, end: at + STRETCH, node: NodeId::ROOT, slot: ChildSlot(0), child: Child::NONE }
        })
    }
}

/// Scouts up to [`SCOUTED_POSITIONS`] of the `positions` from `start` on.
#[inline(never)]
pub fn scout(tree: &Tree<'_>, text: Text<'_>, start: Position, positions: usize) {
    let (cells, bytes, now, now_index) = (&tree.cells, text.bytes, tree.now(), text.index(tree.now()));
    let mut scouts = Scout::spread(text.index(start));
    let mut count = (positions / STRETCH).min(SCOUTS);
    // The eight bytes before `index`.
    let word = |index: usize| chunk_at(bytes, index.wrapping_sub(8)).map_or(0, |word| u64::from_be_bytes(*word));
    let node_of = |child: Child| select_unpredictable(child.is_node(), child.as_node(), NodeId::NONE);
    for _ in 0..MAX_TURNS {
        for scout in &mut scouts[..count] {
            scout.slot = tree.slot_towards(scout.node, bytes, scout.at);
            cells.prefetch_slot(scout.slot);
            cells.prefetch(cells.link(scout.node).0);
            cells.prefetch(cells.parent(scout.node).0);
        }
        for scout in &mut scouts[..count] {
            scout.child = cells.child_at(scout.slot);
            cells.prefetch(node_of(scout.child).0);
            let age = select_unpredictable(scout.child.is_leaf(), scout.child.as_label().age(now), 0);
            prefetch(bytes, (now_index + cells.depth(scout.node) as usize).wrapping_sub(age as usize));
            tree.prefetch_leaf_record(age);
        }
        for scout in &scouts[..count] {
            let below = node_of(scout.child);
            prefetch(
                bytes,
                (now_index + cells.depth(below) as usize).wrapping_sub(cells.label(below).age(now) as usize),
            );
        }
        let mut kept = 0;
        for index in 0..count {
            let mut scout = scouts[index];
            let below = node_of(scout.child);
            let depth = cells.depth(below) as usize;
            let age = select_unpredictable(scout.child.is_node(), cells.label(below).age(now), 0);
            // The end of the edge is enough to tell whether the suffix follows it.
            let differences = word((now_index + depth).wrapping_sub(age as usize)) ^ word(scout.at + depth);
            let follows = scout.child.is_node() & (differences.trailing_zeros() as usize >= 8 * depth.min(8));
            scout.node = select_unpredictable(follows, below, cells.link(scout.node));
            scout.at += usize::from(!follows);
            scouts[kept] = scout;
            kept += usize::from(scout.at < scout.end);
        }
        count = kept;
        if count == 0 {
            break;
        }
    }
}

/// Moves a partial ring to the leaves from `oldest` on, and records the parents of up to [`SCOUTED_POSITIONS`] of them.
///
/// All those `leaves` are in the tree, so these scouts compare no text and never go astray.
#[inline(never)]
pub fn find_parents(tree: &mut Tree<'_>, text: Text<'_>, oldest: Position, leaves: usize) {
    let mut count = (leaves / STRETCH).min(SCOUTS);
    if count == 0 {
        return;
    }
    tree.move_ring(oldest);
    let (mut scouts, now_index) = (Scout::spread(text.index(oldest)), text.index(tree.now()));
    for _ in 0..MAX_TURNS {
        for scout in &mut scouts[..count] {
            scout.slot = tree.slot_towards(scout.node, text.bytes, scout.at);
            tree.cells.prefetch_slot(scout.slot);
        }
        let mut kept = 0;
        for index in 0..count {
            let Scout { at, end, node, slot, .. } = scouts[index];
            let (child, link) = (tree.cells.child_at(slot), tree.cells.link(node));
            tree.set_leaf_parent((now_index - at) as u32, select_unpredictable(child.is_node(), NodeId::NONE, node));
            // The newest node may have no link yet.
            let link = if link == NodeId::NONE { NodeId::ROOT } else { link };
            let next = &mut scouts[kept];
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
