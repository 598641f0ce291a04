//! The optimal parser's index of a dictionary: a suffix tree that never changes, so that many encoders can walk it at once.
//!
//! It is built as a [`Layer`], and then laid out for reading. Since it never slides, each node can name its *rightmost*
//! occurrence. The nodes above a match then give the shorter matches that lie nearer, as inner layers would.
//!
//! A walk finds the longest match at each position of another text (its *matching statistics*): it follows a suffix link,
//! rescans what it knows to be there, and scans on, in amortised constant time for each position.

use alloc::vec::Vec;

use crate::error::Result;
use crate::index::node::NodeId;
use crate::index::{AtEnd, Layer, Match, Shape};
use crate::memory::{self, Growth};
use crate::simd::shared_prefix;
use crate::text::Text;

/// How many matches a position gets.
pub const DICTIONARY_ROWS: usize = 3;
const DEPTH_CAP: usize = 255;
/// A walk skips the inside of a long match, and starts again this far from its end.
const TAIL_BYTES: usize = 12;
/// With these extra cells, a text of up to 64 KiB never runs out of them.
const SPARE_CELLS: usize = (128 << 10) + 64;
const ROOT: u32 = 0;
const LEAF: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(16))]
struct Node {
    /// Where its rightmost occurrence starts.
    label: u32,
    depth: u32,
    link: u32,
    /// The deepest node above it that occurs further right, or the root.
    nearer: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Branch {
    /// The parent's index and the edge's first byte, as [`edge_id`] packs them. 0 marks a free slot.
    name: u32,
    /// A node, or a leaf's label.
    child: u32,
}

#[derive(Debug)]
pub struct DictionaryTree {
    nodes: Vec<Node>,
    /// Open addressing, at most half full.
    edges: Vec<Branch>,
}

impl DictionaryTree {
    /// The sliding layer that the tree is built from. Prose takes two thirds of its cells. If a text needs more than all of
    /// them, its first bytes drop out of the index.
    fn layer(text_bytes: usize) -> Layer {
        let max_cells = Some(text_bytes + SPARE_CELLS);
        Layer::new(Shape { depth_cap: DEPTH_CAP as u32, max_cells, ..Shape::exact(text_bytes as u32 + 1) }, 0)
    }

    /// The most heap that making one takes: that layer, a number for each of its cells, and for each byte a node, its
    /// cell and two edges in a table that is half full.
    pub fn peak_memory(text_bytes: usize) -> usize {
        let layer = Self::layer(text_bytes).memory() as usize;
        layer + layer / 8 + (text_bytes + 1) * (size_of::<Node>() + size_of::<NodeId>() + 4 * size_of::<Branch>())
    }

    pub fn new(text: &[u8]) -> Result<Self> {
        let (mut layer, mut answers) = (Self::layer(text.len()), [Match::default(); 1024]);
        for chunk in text.chunks(answers.len()) {
            layer.advance(Text { bytes: text, start: 0 }, &mut answers[..chunk.len()], AtEnd::Settle)?;
        }
        let mut built = Self { nodes: Vec::new(), edges: Vec::new() };
        // `indices` maps each of the layer's nodes to its index in this tree, and `ids` maps back.
        let (mut indices, mut ids) = (Vec::new(), Vec::new());
        memory::lengthen(&mut indices, layer.store.pool_cells().max(2), Growth::Exact, ROOT)?;
        memory::grow(&mut ids, text.len() + 1, Growth::Exact)?;
        memory::grow(&mut built.nodes, text.len() + 1, Growth::Exact)?;
        ids.push(NodeId::ROOT);
        built.nodes.push(Node::default());
        let (end, leaves) = (layer.next as u32, (layer.next - layer.cursor.oldest) as u32);
        let tree = layer.store.tree(layer.next);
        let parents = || (1..=leaves).map(|age| (end - age, tree.leaf_parent(age))).filter(|it| it.1 != NodeId::NONE);
        // From right to left, the first leaf to reach a node is its rightmost.
        for (label, mut id) in parents() {
            while id != NodeId::ROOT && indices[id.0.0 as usize] == ROOT {
                indices[id.0.0 as usize] = ids.len() as u32;
                ids.push(id);
                built.nodes.push(Node { label, depth: tree.cells.depth(id), ..Node::default() });
                id = tree.cells.parent(id);
            }
        }
        memory::trim(&mut built.nodes);
        memory::lengthen(&mut built.edges, 2 * (ids.len() + parents().count()), Growth::Exact, Branch::default())?;
        let index = |id: NodeId| indices[id.0.0 as usize];
        // A node's parent has the next index if both have the same label, and otherwise a lower index.
        for (child, &id) in ids.iter().enumerate().skip(1).rev() {
            let (parent, label) = (index(tree.cells.parent(id)), built.nodes[child].label);
            let nearer = if parent as usize > child { built.nodes[parent as usize].nearer } else { parent };
            built.nodes[child] = Node { link: index(tree.cells.link(id)), nearer, ..built.nodes[child] };
            built.add_edge(parent, &text[label as usize..], child as u32);
        }
        parents().for_each(|(label, id)| built.add_edge(index(id), &text[label as usize..], LEAF | label));
        Ok(built)
    }

    fn add_edge(&mut self, parent: u32, suffix: &[u8], child: u32) {
        let name = edge_id(parent, suffix[self.nodes[parent as usize].depth as usize]);
        let slot = self.slot(name);
        self.edges[slot] = Branch { name, child };
    }

    /// The slot that holds the edge with this id, or the free slot where it would go.
    #[inline(always)]
    fn slot(&self, name: u32) -> usize {
        let mut slot = ((u64::from(name.wrapping_mul(0x9E37_79B1)) * self.edges.len() as u64) >> 32) as usize;
        while self.edges[slot].name != name && self.edges[slot].name != 0 {
            slot = if slot + 1 == self.edges.len() { 0 } else { slot + 1 };
        }
        slot
    }

    /// Answers the positions of `other` from `first` on with their matches in `text`, which lies just before it.
    ///
    /// Each answer is in the order of a REP(SPF) list, and may start with lengths of 0.
    pub fn answer(&self, text: &[u8], other: &[u8], first: usize, answers: &mut [[Match; DICTIONARY_ROWS]]) {
        let (mut node, mut known, mut done) = (ROOT, 0, 0);
        while done < answers.len() {
            let suffix = &other[first + done..];
            let (label, mut nearer) = self.descend(text, &suffix[..suffix.len().min(DEPTH_CAP)], &mut node, &mut known);
            let found =
                |length: u32, label: u32| Match { length, distance: (text.len() + first + done) as u32 - label };
            let mut answer = [found(known as u32, label); DICTIONARY_ROWS];
            for shorter in answer.iter_mut().rev().skip(1) {
                let above = self.nodes[nearer as usize];
                (*shorter, nearer) = (found(above.depth, above.label), above.nearer);
            }
            let step = if known > 2 * TAIL_BYTES { known - TAIL_BYTES } else { 1 };
            for (passed, later) in (0..step as u32).zip(&mut answers[done..]) {
                *later = answer.map(|found| Match { length: found.length.saturating_sub(passed), ..found });
            }
            node = if step == 1 { self.nodes[node as usize].link } else { ROOT };
            (known, done) = (known.saturating_sub(step), done + step);
        }
    }

    /// Follows `suffix` down from `node`, past the `known` bytes that are sure to be there, as far as it goes.
    ///
    /// Returns the rightmost occurrence of that much, and the deepest node above that occurs further right.
    #[inline(always)]
    fn descend(&self, text: &[u8], suffix: &[u8], node: &mut u32, known: &mut usize) -> (u32, u32) {
        loop {
            let here = self.nodes[*node as usize];
            let edge = suffix.get(here.depth as usize).map(|&key| self.edges[self.slot(edge_id(*node, key))]);
            let Some(Branch { child, .. }) = edge.filter(|edge| edge.name != 0) else {
                return (here.label, here.nearer);
            };
            let (label, depth) = match child & LEAF {
                0 => (self.nodes[child as usize].label, self.nodes[child as usize].depth as usize),
                _ => (child - LEAF, usize::MAX),
            };
            *known = (*known).max(here.depth as usize + 1);
            if *known < depth {
                *known += shared_prefix(&text[label as usize + *known..], &suffix[*known..], depth - *known);
            }
            if *known < depth {
                return (label, if label == here.label { here.nearer } else { *node });
            }
            *node = child;
        }
    }
}

#[inline(always)]
fn edge_id(parent: u32, key: u8) -> u32 {
    (parent << 8 | u32::from(key)) + 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_walk_finds_true_matches_and_the_longest_wherever_it_stops() {
        let mut seed = 1u32;
        let mut letters = |len: usize, alphabet: u32| -> Vec<u8> {
            let letter = |_| {
                seed = seed.wrapping_mul(1_664_525).wrapping_add(1);
                ((seed >> 16) % alphabet) as u8
            };
            (0..len).map(letter).collect()
        };
        for (len, alphabet) in [(0, 2), (1, 1), (600, 1), (2000, 2), (2000, 5), (3000, 200)] {
            let (text, mut other) = (letters(len, alphabet), letters(200, alphabet + 1));
            other.extend(&text[len / 2..len * 3 / 4]);
            let mut answers = vec![[Match::default(); DICTIONARY_ROWS]; other.len()];
            DictionaryTree::new(&text).unwrap().answer(&text, &other, 0, &mut answers);
            let mut next_stop = 0;
            for (at, answer) in answers.iter().enumerate() {
                let agree = |start: usize| text[start..].iter().zip(&other[at..]).take_while(|(a, b)| a == b).count();
                for found in answer.iter().filter(|found| found.length > 0) {
                    assert!(agree(len + at - found.distance as usize) >= found.length as usize);
                }
                if at == next_stop {
                    let longest = (0..len).map(agree).max().unwrap_or(0).min(DEPTH_CAP);
                    assert_eq!(answer[DICTIONARY_ROWS - 1].length as usize, longest, "{len} {alphabet} {at}");
                    next_stop += if longest > 2 * TAIL_BYTES { longest - TAIL_BYTES } else { 1 };
                }
            }
        }
    }
}
