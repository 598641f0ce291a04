//! The layer without a tree, against brute force.

use super::data::Rng;
use super::stream::{Stream, assert_true_match, hard_texts, match_length, patchwork, start_near_a_wrap};
use crate::index::near::NearLayer;
use crate::index::steps::STEPS;
use crate::index::{AtEnd, Match};
use crate::simd::FALLBACK_ONLY;
use crate::text::Text;

/// Inner sizes and sizes that take one vector, part of one, each count that stays in registers, and more.
const CLASSES: [(u32, u32); 10] =
    [(0, 1), (1, 3), (15, 31), (0, 32), (0, 33), (63, 127), (5, 90), (127, 255), (255, 511), (3, 700)];

/// Feeds `bytes` in pieces that end every match, and asks for each piece's answers in parts.
fn check(bytes: &[u8], (inner_size, size): (u32, u32), depth_cap: u32, rng: &mut Rng) -> Vec<Match> {
    let stream = Stream { bytes, start: start_near_a_wrap(rng, bytes.len()) };
    let mut layer = NearLayer::new(inner_size, size, depth_cap, stream.start);
    let (mut answers, longest_piece) = (vec![Match::default(); bytes.len()], *rng.pick(&[3, 200, 5000, 5000]));
    let (mut first, mut end) = (0, 0);
    while first < bytes.len() {
        if first == end {
            end = bytes.len().min(end + 1 + rng.below(longest_piece));
        }
        let (text, wanted) = (stream.text(first.saturating_sub(size as usize), end), 1 + rng.skewed(end - first));
        let at_end = *rng.pick(&[AtEnd::Wait, AtEnd::Settle]);
        let goal = first + layer.advance(text, &mut answers[first..][..wanted], at_end).unwrap();
        assert!(at_end == AtEnd::Wait || goal == first + wanted);
        for (at, &found) in (first..).zip(&answers[first..goal]) {
            let (visible, reach) = (&bytes[..end.min(at.saturating_add(depth_cap as usize))], at.min(size as usize));
            assert_true_match(visible, at, found, reach);
            assert!(found.length == 0 || found.distance > inner_size);
            let next = at + found.length as usize;
            assert!(at_end == AtEnd::Settle || next < end || found.length == depth_cap, "{found:?} at {at} may grow");
            let is_longer = |distance: usize| {
                visible.get(next) == Some(&bytes[next - distance]) && at + match_length(visible, at, distance) > next
            };
            assert_eq!((inner_size as usize + 1..=reach).find(|&d| is_longer(d)), None, "{found:?} at {at}");
        }
        first = goal;
    }
    answers
}

#[test]
fn every_answer_is_the_longest_in_its_class() {
    let rng = &mut Rng::new(1);
    let patchworks: Vec<_> = (0..12).map(|_| patchwork(rng, 2500)).collect();
    for bytes in hard_texts(1500).into_iter().map(|text| text.1).chain(patchworks) {
        for class in CLASSES {
            check(&bytes, class, *rng.pick(&[5, 255, u32::MAX, u32::MAX, u32::MAX]), rng);
        }
    }
}

#[test]
fn the_plain_kernel_gives_the_same_answers() {
    let bytes = patchwork(&mut Rng::new(2), 4000);
    for class in CLASSES {
        let answers = check(&bytes, class, u32::MAX, &mut Rng::new(3));
        FALLBACK_ONLY.set(true);
        assert!(check(&bytes, class, u32::MAX, &mut Rng::new(3)) == answers, "{class:?}");
        FALLBACK_ONLY.set(false);
    }
}

#[test]
fn no_byte_takes_more_than_two_passes_over_the_class() {
    for (name, bytes) in hard_texts(30_000) {
        for (chunk, flushed) in [(1, false), (1, true), (4096, false)] {
            let (mut layer, mut answers, before) = (NearLayer::new(255, 511, u32::MAX, 0), vec![], STEPS.get());
            for first in (0..bytes.len()).step_by(chunk) {
                let goal = bytes.len().min(first + chunk);
                answers.resize(goal - first, Match::default());
                let text = Text { bytes: if flushed { &bytes[..goal] } else { &bytes }, start: 0 };
                layer.advance(text, &mut answers, AtEnd::Settle).unwrap();
            }
            let passes = (STEPS.get() - before) as f64 / 8.0 / bytes.len() as f64;
            assert!((1.0..=2.0).contains(&passes), "{name} in chunks of {chunk}: {passes:.2} passes");
        }
    }
}
