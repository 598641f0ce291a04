//! What must hold of a tree between any two calls.

use std::collections::{BTreeSet, HashMap};

use crate::index::cells::CellId;
use crate::index::layer::Layer;
use crate::index::node::{Child, NodeId};
use crate::index::root::TABLE;
use crate::index::tree::Tree;
use crate::text::{Position, Text};

/// A walk over a whole tree, which checks each node and collects what it spells.
struct Walk<'a> {
    tree: Tree<'a>,
    text: Text<'a>,
    oldest: Position,
    has_ring: bool,
    alphabet: BTreeSet<u8>,
    nodes: HashMap<NodeId, &'a [u8]>,
    leaves: BTreeSet<Position>,
}

impl<'a> Walk<'a> {
    fn new(tree: Tree<'a>, text: Text<'a>, oldest: Position, has_ring: bool) -> Self {
        assert!(oldest <= tree.now());
        let mut seen = [false; 256];
        text.bytes.iter().for_each(|&byte| seen[usize::from(byte)] = true);
        let alphabet = (0..=255).filter(|&byte| seen[usize::from(byte)]).collect();
        Self {
            tree,
            text,
            oldest,
            has_ring,
            alphabet,
            nodes: HashMap::from([(NodeId::ROOT, &[][..])]),
            leaves: BTreeSet::new(),
        }
    }

    fn visit_all(&mut self) {
        let root = self.tree.root;
        for slot in (0..1 << root.bits).map(|index| TABLE.slot(index)) {
            let child = self.tree.cells.child_at(slot);
            if child != Child::NONE {
                assert_eq!(root.slot(self.visit(NodeId::ROOT, child), 0), slot, "a suffix hangs in the wrong slot");
            }
        }
        self.finish();
    }

    /// Checks the subtree of `child`, and returns the suffix that its label names.
    fn visit(&mut self, parent: NodeId, child: Child) -> &'a [u8] {
        let (cells, node) = (&self.tree.cells, child.as_node());
        let age = if child.is_leaf() { child.as_label() } else { cells.label(node) }.age(self.tree.now());
        assert!((1..=self.tree.now() - self.oldest).contains(&age.into()), "a label is outside the window");
        let position = self.tree.now() - u64::from(age);
        let suffix = &self.text.bytes[self.text.index(position)..];
        if child.is_leaf() {
            assert!(!self.has_ring || self.tree.leaf_parent(age) == parent, "a leaf records the wrong parent");
            assert!(self.leaves.insert(position), "a suffix has two leaves");
        } else {
            assert_eq!(cells.parent(node), parent);
            assert!(parent == NodeId::ROOT || cells.depth(node) > cells.depth(parent));
            let spelled = &suffix[..cells.depth(node) as usize];
            assert!(self.nodes.insert(node, spelled).is_none(), "a node has two parents");
            assert!(self.visit_children(node) >= 2, "a node does not branch");
        }
        suffix
    }

    fn visit_children(&mut self, node: NodeId) -> usize {
        let (cells, spelled) = (&self.tree.cells, self.nodes[&node]);
        let edges = self.alphabet.iter().map(|&key| (key, cells.child_at(cells.find(node, key))));
        let edges: Vec<_> = edges.filter(|&(_, child)| child != Child::NONE).collect();
        for &(key, child) in &edges {
            let suffix = self.visit(node, child);
            assert!(suffix.starts_with(spelled) && suffix[spelled.len()] == key, "a child hangs on the wrong edge");
        }
        edges.len()
    }

    /// Checks that no position records a leaf that the walk missed, and that nothing has written to the empty cell.
    fn finish(&self) {
        let ages = 1..=(self.tree.now() - self.oldest) as u32;
        let recorded = ages.filter(|&age| self.tree.leaf_parent(age) != NodeId::NONE);
        assert!(!self.has_ring || recorded.count() == self.leaves.len(), "a leaf that is gone is still recorded");
        assert_eq!(self.tree.cells[CellId::NONE], [0; 8]);
    }
}

/// Checks a layer that has advanced over `text`, and returns what its nodes spell, in order, without the root.
pub fn check_layer<L>(layer: &mut Layer<L>, text: Text<'_>) -> Vec<Vec<u8>> {
    let (cursor, next, shape) = (layer.cursor, layer.next, layer.shape);
    assert!(next - cursor.oldest <= shape.size.into());
    let mut walk = Walk::new(layer.store.tree(next), text, cursor.oldest, cursor.has_ring());
    walk.visit_all();

    // Each suffix has a leaf, unless a newer one agrees with it up to the cap.
    let capped = |position| text.bytes[text.index(position)..].get(..shape.depth_cap as usize);
    let newest: HashMap<_, _> = walk.leaves.iter().filter_map(|&leaf| Some((capped(leaf)?, leaf))).collect();
    for position in (cursor.oldest..next).filter(|position| !walk.leaves.contains(position)) {
        assert!(capped(position).is_some_and(|start| newest[start] > position), "a suffix has no leaf");
    }
    for (&node, spelled) in walk.nodes.iter().filter(|(node, _)| ![NodeId::ROOT, cursor.unlinked].contains(node)) {
        assert!(spelled.len() < shape.depth_cap as usize);
        let linked = if spelled.len() > shape.root.bytes as usize { &spelled[1..] } else { &[] };
        assert_eq!(walk.nodes.get(&walk.tree.cells.link(node)), Some(&linked), "a suffix link is wrong");
    }
    assert_eq!(walk.tree.cells.link(cursor.unlinked), NodeId::NONE, "a prefetch walk could follow a stale link");
    let known = &text.bytes[text.index(next)..][..cursor.known as usize];
    assert!(known.starts_with(walk.nodes[&cursor.node]), "the cursor is off the next suffix's path");
    let oldest = &text.bytes[text.index(cursor.oldest)..];
    assert!(cursor.has_ring() || oldest.starts_with(walk.nodes[&cursor.tail]), "the tail is off the oldest's path");

    let mut nodes: Vec<_> = walk.nodes.values().filter(|word| !word.is_empty()).map(|word| word.to_vec()).collect();
    nodes.sort();
    nodes
}

/// Checks a tree without suffix links, whose `oldest` leaf is still in `text`, and returns the positions of its leaves.
pub fn check_leaves(tree: Tree<'_>, text: Text<'_>, oldest: Position) -> BTreeSet<Position> {
    let mut walk = Walk::new(tree, text, oldest, true);
    walk.visit_all();
    walk.leaves
}
