//! The sparse layer: true matches only, from the leaves that it promises.

use std::collections::{BTreeSet, HashMap};

use crate::index::tests::data::{self, Rng};
use crate::index::tests::invariants::check_leaves;
use crate::index::tests::stream::{Stream, assert_true_match, hard_texts, patchwork, start_near_a_wrap};
use crate::index::{Match, Root, Shape};
use crate::search::sparse::{MIN_SPARSE_SIZE, SparseLayer};
use crate::search::valleys::{Thinning, ValleyFilter, is_valley};

/// How the text arrives.
#[derive(Clone, Copy)]
struct Chunking {
    /// The index of the first position to answer.
    first: usize,
    longest_chunk: usize,
    /// One call in this many skips some positions.
    gap_odds: usize,
    most_thinning: usize,
}

const STEADY: Chunking = Chunking { first: 0, longest_chunk: 3000, gap_odds: usize::MAX, most_thinning: 0 };

/// Feeds `stream` to an empty layer, checks every answer and some of the trees, and returns the far matches.
fn drive(layer: &mut SparseLayer, shape: Shape, stream: Stream<'_>, chunking: Chunking, rng: &mut Rng) -> Vec<Match> {
    let (size, cap, len) = (shape.size as usize, shape.depth_cap as usize, stream.bytes.len());
    let (mut first, mut end, mut all) = (chunking.first, 0, Vec::new());
    // Of the suffixes chosen so far, the newest with each start.
    let (mut newest, mut considered) = (HashMap::new(), first.saturating_sub(size) + 1);
    let (mut filter, mut all_chosen) = (ValleyFilter::default(), BTreeSet::new());
    // Only a valley whose first bytes have occurred before can be covered by a match, and go without a leaf.
    let mut firsts = HashMap::new();
    let strings = stream.bytes.windows(ValleyFilter::UNCOVERED_BYTES + 1).enumerate();
    let is_repeat: Vec<bool> = strings.map(|(at, string)| *firsts.entry(string).or_insert(at) < at).collect();
    let may_be_covered = |at: u64| cap > ValleyFilter::UNCOVERED_BYTES && is_repeat[(at - stream.position(0)) as usize];
    while first < len {
        let goal = len.min(first + rng.below(chunking.longest_chunk + 1));
        end = len.min(goal + if rng.one_in(3) { rng.below(600) } else { 0 }).max(end);
        let (text, bytes) = (stream.text(first.saturating_sub(size), end), &stream.bytes[..end]);
        let thinning = Thinning(rng.below(chunking.most_thinning + 1) as u32);
        let [mut near, mut far] = [(); 2].map(|()| vec![Match { length: 9, distance: 0 }; goal - first]);
        layer.advance(text, stream.position(first), [&mut near, &mut far], thinning).unwrap();
        for (at, (&near, &far)) in (first..).zip(near.iter().zip(&far)) {
            assert_true_match(bytes, at, near, size.min(at));
            assert_true_match(bytes, at, far, size.min(at));
            assert!(near.length == 0 || near.length <= far.length && near.distance < far.distance);
        }
        all.extend(far);

        let complete = goal.min(end.saturating_sub(cap)).max(considered);
        for at in (considered..complete).filter(|&at| is_valley(bytes, at) && filter.is_new(bytes, at)) {
            if thinning.keeps_valley(bytes, at, shape.root.bytes) {
                newest.insert(&bytes[at..at + cap], stream.position(at));
                all_chosen.insert(stream.position(at));
            }
        }
        considered = complete;
        if goal == len || rng.one_in(1 + size / chunking.longest_chunk) {
            let leaves = check_sparse(layer, text);
            if chunking.gap_odds == usize::MAX {
                let expected: BTreeSet<_> = newest.values().copied().filter(|&at| at >= layer.oldest).collect();
                assert!(expected.difference(&leaves).all(|&at| may_be_covered(at)), "a valley has no leaf");
                let may_be_older = if cap > ValleyFilter::UNCOVERED_BYTES { &all_chosen } else { &expected };
                assert!(leaves.is_subset(may_be_older), "a leaf is no surviving valley");
                assert!(
                    shape.max_cells.is_some()
                        || layer.oldest <= stream.position((goal + 1).saturating_sub(size)).max(1)
                );
            }
        }
        first = goal + if rng.one_in(chunking.gap_odds) { rng.skewed(3 * size) } else { 0 };
    }
    all
}

fn any_shape(rng: &mut Rng) -> Shape {
    let size = MIN_SPARSE_SIZE + rng.skewed(4095) as u32;
    Shape { size, depth_cap: *rng.pick(&[8, 9, 32, 255]), max_cells: None, root: Root::new(1 + rng.below(8) as u32, 9) }
}

fn any_chunking(rng: &mut Rng) -> Chunking {
    Chunking { longest_chunk: *rng.pick(&[2, 30, 700, 20_000]), most_thinning: *rng.pick(&[0, 0, 2, 12]), ..STEADY }
}

/// Checks layers of the shapes and with the chunkings that `draw` gives, on hard, realistic and random texts.
fn check_cases(seed: u64, draw: impl Fn(&mut Rng) -> (Shape, Chunking)) {
    let (rng, len) = (&mut Rng::new(seed), 20_000);
    let mut texts: Vec<_> = hard_texts(len).into_iter().map(|(_, bytes)| bytes).collect();
    texts.extend(data::REALISTIC.map(|(_, generate)| generate(len)));
    texts.extend((0..20).map(|_| patchwork(rng, len)));
    for bytes in &texts {
        let (shape, chunking) = draw(rng);
        let start = if chunking.first == 0 { 0 } else { start_near_a_wrap(rng, len) };
        drive(&mut SparseLayer::new(shape), shape, Stream { bytes, start }, chunking, rng);
    }
}

#[test]
fn answers_are_true_matches_and_leaves_are_the_surviving_valleys() {
    check_cases(1, |rng| (any_shape(rng), any_chunking(rng)));
}

#[test]
fn a_budget_of_cells_only_shortens_the_window() {
    check_cases(2, |rng| (Shape { max_cells: Some(rng.skewed(1023)), ..any_shape(rng) }, any_chunking(rng)));
}

#[test]
fn the_first_call_may_come_at_any_position() {
    check_cases(3, |rng| (any_shape(rng), Chunking { first: 1 + rng.below(12_000), ..any_chunking(rng) }));
}

#[test]
fn calls_may_skip_positions() {
    check_cases(4, |rng| (any_shape(rng), Chunking { gap_odds: 5, ..any_chunking(rng) }));
}

#[test]
fn a_restarted_layer_answers_as_a_new_one_does() {
    let (shape, old, new) = (any_shape(&mut Rng::new(5)), data::dna(9000), data::prose(9000));
    let run =
        |layer: &mut SparseLayer, bytes| drive(layer, shape, Stream { bytes, start: 0 }, STEADY, &mut Rng::new(5));
    let mut layer = SparseLayer::new(shape);
    run(&mut layer, &old);
    layer.restart();
    assert!(run(&mut layer, &new) == run(&mut SparseLayer::new(shape), &new));
}

#[test]
fn a_far_repeat_is_found_from_its_first_byte_to_its_last() {
    let (shape, mut bytes) =
        (Shape { size: 8192, depth_cap: 255, max_cells: None, root: Root::new(4, 10) }, data::noise(8000));
    bytes.extend_from_within(100..200);
    let (stream, chunking) =
        (Stream { bytes: &bytes, start: 0 }, Chunking { first: 8000, longest_chunk: 1 << 20, ..STEADY });
    let far = drive(&mut SparseLayer::new(shape), shape, stream, chunking, &mut Rng::new(6));
    assert!(far.into_iter().eq((1..=100).rev().map(|length| Match { length, distance: 7900 })));
}

#[test]
fn runs_and_long_repeats_get_few_leaves() {
    let leaf_count = |bytes: &[u8]| {
        let shape = Shape { size: 1 << 15, depth_cap: 255, max_cells: None, root: Root::new(8, 12) };
        let (mut layer, stream) = (SparseLayer::new(shape), Stream { bytes, start: 0 });
        drive(&mut layer, shape, stream, STEADY, &mut Rng::new(7));
        check_sparse(&mut layer, stream.text(0, bytes.len()))
    };
    // Every other byte is a valley.
    let mut rng = Rng::new(8);
    let matrix: Vec<u8> = (0..10_000).flat_map(|_| [if rng.one_in(50) { b'7' } else { b'0' }, b',']).collect();
    assert!(leaf_count(&matrix).len() < 1000);
    // A third of the copy's bytes are valleys, and some of those still replace their source's leaf.
    let in_copy = leaf_count(&data::noise(10_000).repeat(2)).range(10_000..).count();
    assert!((200..700).contains(&in_copy), "{in_copy}");
}

fn check_sparse(layer: &mut SparseLayer, text: crate::text::Text<'_>) -> std::collections::BTreeSet<u64> {
    check_leaves(layer.store.tree(layer.next), text, layer.oldest)
}
