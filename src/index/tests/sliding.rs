//! The places where sliding suffix trees are known to break, each with the wraps of 31 and 32 bits inside its text:
//! an insertion point on the leaf that expires; a merged parent's credit and insertion point; a credit that has waited with
//! an older label; a node of 256 children; runs and periods in tiny windows; and suffixes still implicit at a flush.

use std::panic::catch_unwind;

use super::data;
use super::invariants::check_layer;
use super::stream::{Stream, assert_true_match, longest_match};
use crate::index::credits::{Credits, Labels};
use crate::index::label::Label;
use crate::index::layer::Layer;
use crate::index::node::NodeId;
use crate::index::tree::Tree;
use crate::index::{AtEnd, Match, Shape};

/// Checks the answer and the tree at each position. Returns the layer, and what its nodes spelled after each position.
///
/// With `Wait` the layer sees all the text at once; with `Settle` it sees one more byte each time.
fn step_through<L: Labels>(stream: Stream<'_>, size: usize, at_end: AtEnd) -> (Layer<L>, Vec<Vec<Vec<u8>>>) {
    let mut layers = [true, false].map(|ring| Layer::exact(size as u32, stream.start, ring));
    let [nodes, ringless_nodes] = layers.each_mut().map(|layer| step_layer(layer, stream, at_end));
    assert_eq!(nodes, ringless_nodes);
    let [layer, _] = layers;
    (layer, nodes)
}

fn step_layer<L: Labels>(layer: &mut Layer<L>, stream: Stream<'_>, at_end: AtEnd) -> Vec<Vec<Vec<u8>>> {
    let (size, mut nodes) = (layer.shape.size as usize, Vec::new());
    for at in 0..stream.bytes.len() {
        let end = if at_end == AtEnd::Settle { at + 1 } else { stream.bytes.len() };
        let (text, mut answer) = (stream.text(at.saturating_sub(size), end), [Match::default()]);
        assert_eq!(layer.advance(text, &mut answer, AtEnd::Settle).unwrap(), 1);
        assert_true_match(&stream.bytes[..end], at, answer[0], size.min(at));
        assert_eq!(answer[0].length as usize, longest_match(&stream.bytes[..end], at, size.min(at)));
        nodes.push(check_layer(layer, text));
    }
    nodes
}

fn below_the_wrap(bytes: &[u8]) -> Stream<'_> {
    Stream { bytes, start: (1 << 32) - 2 }
}

/// Steps through `bytes` both waiting and settling, with each wrap at each of its positions, or at a few if it is long.
fn check_across_wraps(bytes: &[u8], size: usize) {
    for wrap in [1 << 31, 1 << 32] {
        for before in (1..=bytes.len() as u64).step_by(if bytes.len() < 40 { 1 } else { bytes.len() / 3 }) {
            for at_end in [AtEnd::Wait, AtEnd::Settle] {
                step_through::<Credits>(Stream { bytes, start: wrap - before }, size, at_end);
            }
        }
    }
}

/// Whether a layer that keeps its labels by `L` breaks on `bytes`.
fn breaks<L: Labels>(bytes: &[u8], size: usize) -> bool {
    catch_unwind(|| step_through::<L>(below_the_wrap(bytes), size, AtEnd::Wait)).is_err()
}

#[test]
fn the_insertion_point_lies_on_the_leaf_that_expires() {
    let (layer, _) = step_through::<Credits>(below_the_wrap(b"abcabcab"), 3, AtEnd::Settle);
    // No suffix after the third ever left the tree, so these got their leaves by inheritance.
    assert_eq!(layer.cursor.oldest, below_the_wrap(b"").position(5));
    assert_eq!(layer.next, below_the_wrap(b"").position(8));
    (3..=5).for_each(|size| check_across_wraps(b"abcabcabxabcabd", size));
}

/// Faulty credits: a merged node's credit is lost.
struct LostCredits;

impl Labels for LostCredits {
    fn refresh(tree: &mut Tree<'_>, node: NodeId, label: Label) {
        Credits::refresh(tree, node, label);
    }
}

#[test]
#[cfg_attr(not(panic = "unwind"), ignore = "catches a panic")]
fn a_merged_parent_passes_on_its_credit() {
    let (bytes, size) = (b"bbabbaa", 3);
    assert!(breaks::<LostCredits>(bytes, size));
    check_across_wraps(bytes, size);
}

#[test]
fn a_merged_parent_hands_the_insertion_point_to_its_own_parent() {
    // The last suffix ends at the node `a`, which loses its child `abaa` at that moment.
    let (layer, nodes) = step_through::<Credits>(below_the_wrap(b"abaa"), 3, AtEnd::Wait);
    assert_eq!((&nodes[2][..], nodes[3].len()), (&[b"a".to_vec()][..], 0));
    assert_eq!((layer.cursor.node, layer.cursor.known), (NodeId::ROOT, 1));
    (3..=6).for_each(|size| check_across_wraps(b"abaabbabbaabab", size));
}

/// Faulty credits: a node always takes a credit's label, even if its own is newer.
struct BlindCredits;

impl Labels for BlindCredits {
    fn refresh(tree: &mut Tree<'_>, mut node: NodeId, label: Label) {
        while node != NodeId::ROOT {
            tree.cells.set_label(node, label);
            tree.cells.toggle_credit(node);
            node = if tree.cells.has_credit(node) { NodeId::ROOT } else { tree.cells.parent(node) };
        }
    }

    fn merge(tree: &mut Tree<'_>, node: NodeId) {
        if tree.cells.has_credit(node) {
            Self::refresh(tree, tree.cells.parent(node), tree.cells.label(node));
        }
    }
}

#[test]
#[cfg_attr(not(panic = "unwind"), ignore = "catches a panic")]
fn a_refresh_never_makes_a_label_older() {
    let (bytes, size) = (b"bbbba", 3);
    assert!(breaks::<BlindCredits>(bytes, size));
    check_across_wraps(bytes, size);
}

#[test]
fn a_node_gains_256_children_and_loses_them_again() {
    let fan = || (0..=255_u8).flat_map(|byte| [b'x', byte.wrapping_mul(77)]);
    let bytes: Vec<u8> = fan().chain([b'x'; 2]).chain([b'y'; 520]).collect();
    let stream = Stream { bytes: &bytes[..514], start: (1 << 32) - 300 };
    let (mut layer, _) = step_through::<Credits>(stream, 515, AtEnd::Wait);
    let tree = layer.store.tree(layer.next);
    let child = |node: NodeId, key: u8| tree.cells.child_at(tree.slot_towards(node, &[key; 2], 0));
    for node in [NodeId::ROOT, child(NodeId::ROOT, b'x').as_node()] {
        let children = (0..=255).map(|key| child(node, key));
        assert_eq!(children.filter(|child| child.is_leaf() || child.is_node()).count(), 256);
    }
    check_across_wraps(&bytes, 515);
}

#[test]
fn positions_wrap_at_two_and_four_gib() {
    let bytes = data::two_letters(39);
    let nodes = |start| step_through::<Credits>(Stream { bytes: &bytes, start }, 11, AtEnd::Wait).1;
    for wrap in [1 << 31, 1 << 32, 3 << 31, 1 << 40] {
        assert_eq!(nodes(wrap - 20), nodes(0));
    }
    check_across_wraps(&bytes, 11);
}

#[test]
fn runs_periods_and_fibonacci_words_slide_through_tiny_windows() {
    let periods: [&[u8]; 4] = [b"a", b"ab", b"aab", b"abaab"];
    let broken = periods.map(|period| [&period.repeat(14)[..14], b"c", &period.repeat(14)[..14]].concat());
    for bytes in broken.into_iter().chain([data::fibonacci_word(34)]) {
        (1..=9).for_each(|size| check_across_wraps(&bytes, size));
    }
}

#[test]
fn suffixes_implicit_at_a_flush_are_answered_at_once_and_inserted_later() {
    for wrap in [1 << 31, 1 << 32] {
        let stream = Stream { bytes: b"abcabxbx", start: wrap - 4 };
        let (mut layer, mut answers) = (Layer::<Credits>::new(Shape::exact(8), stream.start), [Match::default(); 8]);
        assert_eq!(layer.advance(stream.text(0, 5), &mut answers[..5], AtEnd::Wait).unwrap(), 3);
        assert_eq!(layer.advance(stream.text(0, 5), &mut answers[3..5], AtEnd::Settle).unwrap(), 2);
        assert_eq!(answers[3..5], [Match { length: 2, distance: 3 }, Match { length: 1, distance: 3 }]);
        assert_eq!(layer.next, stream.position(3));

        assert_eq!(layer.advance(stream.text(0, 8), &mut answers[5..], AtEnd::Settle).unwrap(), 3);
        // Only the suffix that was settled at position 4 starts with `bx`.
        assert_eq!(answers[6], Match { length: 2, distance: 2 });
        assert_eq!(check_layer(&mut layer, stream.text(0, 8)), [&b"ab"[..], b"b"]);
    }
}
