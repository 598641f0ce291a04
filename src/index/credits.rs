//! Keeps the label of every node inside the window.
//!
//! A node's label is the start of some suffix below it. Stamping each new leaf on all its ancestors would keep labels
//! fresh, but takes quadratic time on runs. Credits refresh them just often enough, in amortised constant time.

use super::label::Label;
use super::node::NodeId;
use super::steps::count_step;
use super::tree::Tree;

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
            tree.cells.prefetch(tree.cells.parent(node).0);
            // The credit of a merged node may carry a label that is older than this node's own.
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
