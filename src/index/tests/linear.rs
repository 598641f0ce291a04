//! Work per layer is linear in the text, by a count of steps.

use super::stream::hard_texts;
use crate::index::credits::Credits;
use crate::index::layer::Layer;
use crate::index::steps::STEPS;
use crate::index::{AtEnd, Match};
use crate::text::Text;

/// The costliest inputs, which keep replacing the nodes of a deep tree, take between 8 and 9 steps.
const MAX_STEPS_PER_BYTE: f64 = 10.0;

/// The layer has no ring, so it takes every step that one with a ring does, and also walks to its oldest leaves.
fn steps_per_byte(bytes: &[u8], size: usize, chunk: usize, at_end: AtEnd) -> f64 {
    let (mut layer, mut answers) = (Layer::<Credits>::exact(size as u32, 0, false), Vec::new());
    answers.resize(bytes.len(), Match::default());
    let (before, mut answered) = (STEPS.get(), 0);
    for end in (chunk..bytes.len()).step_by(chunk).chain([bytes.len()]) {
        let at_end = if end == bytes.len() { AtEnd::Settle } else { at_end };
        answered +=
            layer.advance(Text { bytes: &bytes[..end], start: 0 }, &mut answers[answered..end], at_end).unwrap();
    }
    assert_eq!(answered, bytes.len());
    (STEPS.get() - before) as f64 / bytes.len() as f64
}

#[test]
fn ten_times_the_text_takes_ten_times_the_steps() {
    // A last byte that is new forces every implicit suffix into the tree.
    let texts = |len| hard_texts(len).into_iter().map(|(name, bytes)| (name, [bytes, vec![b'$']].concat()));
    for ((name, small), (_, large)) in texts(10_000).zip(texts(100_000)) {
        for (chunk, at_end) in [(usize::MAX, AtEnd::Settle), (1, AtEnd::Wait), (1, AtEnd::Settle), (37, AtEnd::Settle)]
        {
            // The window is tiny, or grows with the text.
            for sizes in [[1, 1], [6, 6], [1000, 10_000], [10_000, 100_000]] {
                let few = steps_per_byte(&small, sizes[0], chunk, at_end);
                let many = steps_per_byte(&large, sizes[1], chunk, at_end);
                let case = format!("{name}, sizes {sizes:?}, chunks of {chunk}: {few:.2}, then {many:.2} steps a byte");
                assert!(few >= 1.0 && many <= MAX_STEPS_PER_BYTE && many <= 1.5 * few, "{case}");
            }
        }
    }
}
