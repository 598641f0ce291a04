//! The table of latest occurrences: true matches only, and the nearest unless a slot is shared.

use std::collections::HashMap;

use crate::index::Match;
use crate::index::tests::data::{self, Rng};
use crate::index::tests::stream::{Stream, assert_true_match, hard_texts, start_near_a_wrap};
use crate::search::ShortShape;
use crate::search::short::ShortLayer;
use crate::search::valleys::word_at;
use crate::simd::hash_word;

/// Feeds `stream` to an empty table in chunks of any length, and checks and returns the answers.
fn drive(shape: ShortShape, stream: Stream<'_>, noise: bool, rng: &mut Rng) -> Vec<Match> {
    let (mut table, mut all, size) = (ShortLayer::new(shape), Vec::new(), shape.size as usize);
    while all.len() < stream.bytes.len() {
        let (first, goal) = (all.len(), stream.bytes.len().min(all.len() + rng.below(3000)));
        let end = stream.bytes.len().min(goal + 8);
        all.resize(goal, Match { length: 9, distance: 0 });
        let text = stream.text(first.saturating_sub(size), end);
        table.advance(text, stream.position(first), &mut all[first..], noise).unwrap();
        (first..goal).for_each(|at| assert_true_match(&stream.bytes[..end], at, all[at], size.min(at)));
    }
    all
}

#[test]
fn answers_are_true_matches_inside_the_window() {
    let (rng, len) = (&mut Rng::new(1), 10_000);
    let realistic = data::REALISTIC.map(|(_, generate)| generate(len));
    for bytes in hard_texts(len).into_iter().map(|(_, bytes)| bytes).chain(realistic) {
        let (hashed_bytes, size) = (1 + rng.below(8) as u32, 1 + rng.skewed(8191) as u32);
        let stream = Stream { bytes: &bytes, start: start_near_a_wrap(rng, len) };
        drive(ShortShape { hashed_bytes, bits: 10, size }, stream, rng.one_in(2), rng);
    }
}

#[test]
fn a_growing_table_keeps_the_latest_occurrences() {
    let (bytes, shape) = (data::prose(30_000), ShortShape { hashed_bytes: 4, bits: 20, size: 1 << 20 });
    let answers = drive(shape, Stream { bytes: &bytes, start: 0 }, false, &mut Rng::new(2));
    let mut latest = HashMap::new();
    let nearest = bytes.windows(4).enumerate().filter_map(|(at, string)| Some((at, at - latest.insert(string, at)?)));
    let (found, lost): (Vec<_>, Vec<_>) = nearest.partition(|&(at, back)| answers[at].distance as usize == back);
    assert!(found.len() > bytes.len() / 2);
    // The first byte and the last word are never entered. Otherwise only a string in the same slot displaces another.
    for (at, back) in lost.into_iter().filter(|&(at, back)| back < at && at + 8 <= bytes.len()) {
        let slot = |index: usize| hash_word(word_at(&bytes, index), 4) >> (62 - (at - back).max(64).ilog2());
        assert!((at - back + 1..at).any(|between| slot(between) == slot(at)), "{at}");
    }
}

#[test]
fn a_short_repeat_of_noise_is_found_from_its_first_byte() {
    let (mut bytes, shape) = (data::noise(20_100), ShortShape { hashed_bytes: 6, bits: 20, size: 1 << 20 });
    bytes.copy_within(100..120, 20_000);
    let answers = drive(shape, Stream { bytes: &bytes, start: 0 }, true, &mut Rng::new(3));
    assert_eq!(answers[20_000], Match { length: 20, distance: 19_900 });
}
