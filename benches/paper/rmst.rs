//! The paper's baseline: one sliding suffix tree in which every node knows its rightmost occurrence.
//!
//! It is the crate's own layer, compiled from the same source, with stamps up to the root in place of credits.

use std::hint::black_box;

use crate::error::Result;
use crate::index::credits::Labels;
use crate::index::label::{Label, Match};
use crate::index::layer::{AtEnd, Layer};
use crate::index::node::NodeId;
use crate::index::tree::Tree;
use crate::text::TextBuffer;
use crate::{CHUNK_BYTES, Summary};

struct Rightmost;

impl Labels for Rightmost {
    #[inline(always)]
    fn refresh(tree: &mut Tree<'_>, mut node: NodeId, label: Label) {
        while node != NodeId::ROOT {
            tree.cells.set_label(node, label);
            node = tree.cells.parent(node);
        }
    }

    #[inline(always)]
    fn split(tree: &mut Tree<'_>, parent: NodeId) {
        Self::refresh(tree, parent, Label::of(tree.now()));
    }
}

/// Indexes `bytes`, and reads the rightmost LPF of each position.
pub fn run(bytes: &[u8], window: u32) -> Result<Summary> {
    // No ring of leaf parents, as in the outermost layer of the multilayer tree.
    let mut layer = Layer::<Rightmost>::exact(window, 0, false);
    let mut buffer = TextBuffer::new(0, TextBuffer::ceiling_for(window as usize + CHUNK_BYTES));
    let (mut answers, mut answered, mut summary) = (vec![Match::default(); CHUNK_BYTES], 0_u64, Summary::default());
    for chunk in bytes.chunks(CHUNK_BYTES) {
        buffer.push(chunk, answered.saturating_sub(window.into()))?;
        let text = buffer.text();
        let at_end = if text.end() == bytes.len() as u64 { AtEnd::Settle } else { AtEnd::Wait };
        loop {
            let wanted = CHUNK_BYTES.min((text.end() - answered) as usize);
            let count = layer.advance(text, &mut answers[..wanted], at_end)?;
            if count == 0 {
                break;
            }
            black_box(&answers[..count]).iter().for_each(|lpf| summary.add(lpf.length));
            answered += count as u64;
        }
    }
    Ok(summary)
}
