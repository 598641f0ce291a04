//! One layer, in every way that the index and the encoder drive it.

use super::data::{self, Rng};
use super::invariants::check_layer;
use super::stream::{Stream, assert_true_match, hard_texts, longest_match, patchwork, start_near_a_wrap};
use crate::index::credits::Credits;
use crate::index::layer::{Layer, PREFETCH_WALK_CELLS};
use crate::index::steps::STEPS;
use crate::index::{AtEnd, Match, Root, Shape};

/// How the text arrives.
#[derive(Clone, Copy)]
struct Chunking {
    longest_chunk: usize,
    /// One chunk in this many is settled.
    settle_odds: usize,
}

impl Chunking {
    fn any(rng: &mut Rng) -> Self {
        Self { longest_chunk: *rng.pick(&[1, 3, 10, 100, 1000]), settle_odds: *rng.pick(&[1, 1, 3, 20, usize::MAX]) }
    }
}

/// Feeds `stream` from index `from` on to a layer that starts there, and checks every answer.
fn drive(layer: &mut Layer, stream: Stream<'_>, from: usize, chunking: Chunking, rng: &mut Rng) {
    let (Shape { size, depth_cap, max_cells, root }, len) = (layer.shape, stream.bytes.len());
    let (size, mut answered, mut end) = (size as usize, from, from);
    while answered < len {
        end = len.min(end + rng.below(chunking.longest_chunk + 1));
        let at_end = if end == len || rng.one_in(chunking.settle_odds) { AtEnd::Settle } else { AtEnd::Wait };
        let goal = if rng.one_in(4) { answered + rng.below(end - answered + 1) } else { end };
        let (text, bytes) = (stream.text(answered.saturating_sub(size).max(from), end), &stream.bytes[..end]);
        let mut answers = vec![Match::default(); goal - answered];
        let count = layer.advance(text, &mut answers, at_end).unwrap();

        let reach = |at: usize| size.min(at - from);
        let longest =
            |at: usize| longest_match(&bytes[..end.min(at.saturating_add(depth_cap as usize))], at, reach(at));
        for (at, &answer) in (answered..).zip(&answers[..count]) {
            assert_true_match(bytes, at, answer, reach(at));
            assert!(answer.length <= depth_cap);
            let is_exact = || answer.length as usize == longest(at) || longest(at) < root.bytes as usize;
            assert!(max_cells.is_some() || is_exact(), "{answer:?} at {at} is not the LPF");
            assert!(at_end == AtEnd::Settle || at + (answer.length as usize) < end || answer.length == depth_cap);
        }
        answered += count;
        let must_wait = || answered + longest(answered).max(root.bytes as usize - 1) >= end;
        assert!(answered == goal || at_end == AtEnd::Wait && must_wait(), "it waits in vain");
        if answered == len || size < 1000 && rng.one_in(1 + size / chunking.longest_chunk / 4) {
            check_layer(layer, text);
        }
    }
}

fn check(shape: Shape, bytes: &[u8], rng: &mut Rng) {
    let stream = Stream { bytes, start: start_near_a_wrap(rng, bytes.len()) };
    drive(&mut Layer::new(shape, stream.start), stream, 0, Chunking::any(rng), rng);
    if shape == Shape::exact(shape.size) {
        drive(&mut Layer::exact(shape.size, stream.start, false), stream, 0, Chunking::any(rng), rng);
    }
}

/// Checks layers of the shapes that `shape` draws, on the hard texts and on random ones.
fn check_shapes(seed: u64, shape: impl Fn(&mut Rng) -> Shape) {
    let rng = &mut Rng::new(seed);
    for (_, bytes) in hard_texts(900) {
        for _ in 0..8 {
            check(shape(rng), &bytes, rng);
        }
    }
    for _ in 0..500 {
        let shape = shape(rng);
        check(shape, &patchwork(rng, 100 + 3 * shape.size as usize), rng);
    }
}

fn any_size(rng: &mut Rng) -> u32 {
    1 + rng.skewed(511) as u32
}

fn any_cap(rng: &mut Rng) -> u32 {
    if rng.one_in(4) { u32::MAX } else { 1 + rng.skewed(63) as u32 }
}

/// Small tables, so that suffixes which start differently share slots.
fn any_shape(rng: &mut Rng, size: u32, max_cells: Option<usize>) -> Shape {
    let (depth_cap, bytes, bits) = (any_cap(rng), 1 + rng.below(5) as u32, 3 + rng.below(8) as u32);
    let root = if rng.one_in(3) { Root::BY_BYTE } else { Root::new(bytes.min(size).min(depth_cap), bits) };
    Shape { size, depth_cap, max_cells, root }
}

#[test]
fn an_exact_layer_answers_with_the_lpf() {
    check_shapes(1, |rng| Shape::exact(any_size(rng)));
}

#[test]
fn a_capped_layer_answers_with_the_lpf_up_to_the_cap() {
    check_shapes(2, |rng| {
        let size = any_size(rng);
        any_shape(rng, size, None)
    });
}

#[test]
fn a_layer_short_of_cells_still_answers_with_true_matches() {
    check_shapes(3, |rng| {
        let (size, max_cells) = (50 + any_size(rng), rng.below(150));
        any_shape(rng, size, Some(max_cells))
    });
}

#[test]
fn a_layer_large_enough_to_fetch_ahead_answers_with_true_matches() {
    let rng = &mut Rng::new(4);
    for (size, max_cells) in [(1 << 15, 5_000), (1 << 15, 100_000), (1 << 17, 1 << 20), (1 << 18, 80_000)] {
        let shape = Shape { size, depth_cap: 255, max_cells: Some(max_cells), root: Root::new(4, 12) };
        let bytes = [patchwork(rng, size as usize / 2), data::prose(size as usize), patchwork(rng, 20_000)].concat();
        let stream = Stream { bytes: &bytes, start: (1 << 32) - u64::from(size) - 5000 };
        drive(&mut Layer::new(shape, stream.start), stream, 0, Chunking { longest_chunk: 12_000, settle_odds: 1 }, rng);
    }
}

#[test]
fn a_long_run_is_passed_over_in_few_steps_and_leaves_the_tree_whole() {
    let rng = &mut Rng::new(8);
    for period in [1, 2, 7, 100] {
        let run: Vec<u8> = patchwork(rng, period).into_iter().cycle().take(20_000).collect();
        let bytes = [&patchwork(rng, 700), &run[..], &patchwork(rng, 300), &run[..3000]].concat();
        let (shape, before) = (Shape { depth_cap: 32, ..Shape::exact(900) }, STEPS.get());
        let stream = Stream { bytes: &bytes, start: start_near_a_wrap(rng, bytes.len()) };
        drive(&mut Layer::new(shape, stream.start), stream, 0, Chunking { longest_chunk: 8000, settle_odds: 1 }, rng);
        // Each position takes one step to expire, and would take at least two more to enter.
        assert!(STEPS.get() - before < 3 * bytes.len() as u64, "period {period}: {}", STEPS.get() - before);
    }
}

#[test]
fn a_large_layer_gives_the_same_answers_without_its_ring() {
    let rng = &mut Rng::new(7);
    let bytes = [data::prose(200_000), patchwork(rng, 50_000), data::fibonacci_word(150_000)].concat();
    let stream = Stream { bytes: &bytes, start: (1 << 31) - 200_000 };
    let [with, without] = [true, false].map(|ring| {
        let (mut layer, mut answers) = (Layer::<Credits>::exact(140_000, stream.start, ring), Vec::new());
        answers.resize(bytes.len(), Match::default());
        for (first, batch) in (0_usize..).step_by(5000).zip(answers.chunks_mut(5000)) {
            let text = stream.text(first.saturating_sub(140_000), first + batch.len());
            assert_eq!(layer.advance(text, batch, AtEnd::Settle).unwrap(), batch.len());
        }
        assert!(layer.store.pool_cells() > PREFETCH_WALK_CELLS);
        answers
    });
    assert!(with == without);
}

#[test]
fn no_answer_reaches_back_across_a_restart() {
    let rng = &mut Rng::new(5);
    for _ in 0..200 {
        let (size, max_cells) = (any_size(rng), rng.one_in(3).then(|| rng.below(150)));
        let (shape, bytes) = (any_shape(rng, size, max_cells), patchwork(rng, 600));
        let start = start_near_a_wrap(rng, bytes.len());
        let (mut layer, mut from) = (Layer::new(shape, start), 0);
        while from < bytes.len() {
            let end = bytes.len().min(from + rng.below(300));
            drive(&mut layer, Stream { bytes: &bytes[..end], start }, from, Chunking::any(rng), rng);
            from = end + rng.skewed(63);
            layer.restart(start + from as u64);
        }
    }
}

#[test]
fn every_short_binary_text_is_answered_in_every_small_window() {
    let rng = &mut Rng::new(6);
    for bits in 0..1_u32 << 10 {
        let bytes: Vec<u8> = (0..11).map(|bit| (bits >> bit & 1) as u8).collect();
        for size in 1..=7 {
            check(Shape::exact(size), &bytes, rng);
        }
    }
}
