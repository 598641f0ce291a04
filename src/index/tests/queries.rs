//! The three queries against brute force, in length and in cost class.

use quickcheck::{Gen, QuickCheck};

use super::data::{self, Rng};
use super::invariants::check_layer;
use super::stream::{assert_true_match, hard_texts, match_length, patchwork, start_near_a_wrap};
use crate::index::exact::Storage;
use crate::index::near::MAX_NEAR_SIZE;
use crate::index::{Cost, Ladder, Match, MultilayerSuffixTree};
use crate::text::Position;

type CostFn = fn(u32) -> u32;

/// Classes of 2, 1, 8, 1, 37 and 1 distances, and then the rest.
fn uneven(distance: u32) -> u32 {
    [2, 3, 11, 12, 49, 50].partition_point(|&end| end < distance) as u32
}

const COSTS: [CostFn; 5] = [|d| Cost::Binary.bits(d), |d| Cost::Gamma.bits(d), |d| Cost::Delta.bits(d), uneven, |_| 7];

/// A tree, with a brute-force model of its text. The model uses only the cost function, and has no layers.
struct Judged<'a> {
    tree: MultilayerSuffixTree,
    cost: CostFn,
    window: usize,
    start: Position,
    /// The text so far.
    bytes: &'a [u8],
    flushes: Vec<usize>,
    answered: usize,
}

impl Judged<'_> {
    /// The text that the match at the next position may cover, and whether a flush ends it.
    fn visible(&self) -> (&[u8], bool) {
        let flush = self.flushes.get(self.flushes.partition_point(|&end| end <= self.answered));
        (&self.bytes[..*flush.unwrap_or(&self.bytes.len())], flush.is_some())
    }

    /// The length and cost of each entry of the next list.
    fn expected_list(&self) -> Vec<(usize, u32)> {
        let (bytes, mut list) = (self.visible().0, Vec::<(usize, u32)>::new());
        for distance in 1..=self.window.min(self.answered) {
            let (length, cost) = (match_length(bytes, self.answered, distance), (self.cost)(distance as u32));
            if length > list.last().map_or(0, |last| last.0) {
                list.pop_if(|last| last.1 == cost);
                list.push((length, cost));
            }
        }
        list
    }

    fn read_answers(&mut self, most: usize) {
        for _ in 0..most {
            let (at, expected, flushed) = (self.answered, self.expected_list(), self.visible().1);
            let ended = flushed || at + expected.last().map_or(0, |last| last.0) < self.bytes.len();
            let Some(answer) = self.tree.next_answer().unwrap() else {
                return assert!(!ended, "position {at} waits although its match has ended");
            };
            assert!(ended, "position {at} is answered although its match may grow");
            assert_eq!(answer.position(), self.start + at as u64);
            answer.spf().iter().for_each(|&found| assert_true_match(self.bytes, at, found, self.window.min(at)));
            let priced = |found: &Match| (found.length as usize, (self.cost)(found.distance));
            assert_eq!(answer.spf().iter().map(priced).collect::<Vec<_>>(), expected, "REP(SPF) at {at}");
            assert_eq!(answer.lpf().as_ref().map(priced), expected.last().copied(), "REP(LPF) at {at}");
            self.answered += 1;
        }
    }

    fn search(&mut self, pattern: &[u8]) {
        self.flushes.push(self.bytes.len());
        let occurs = |distance: usize| self.bytes[self.bytes.len() - distance..].starts_with(pattern);
        let nearest = (1..=self.window.min(self.bytes.len())).find(|&distance| occurs(distance));
        let found = self.tree.rep(pattern).unwrap();
        assert_eq!(found.map(self.cost), nearest.map(|distance| (self.cost)(distance as u32)), "REP({pattern:?})");
        assert!(found.is_none_or(|distance| distance as usize <= self.window && occurs(distance as usize)));
    }

    /// Searches for factors from inside and just outside the window, some with one byte changed or added.
    fn search_some(&mut self, rng: &mut Rng) {
        for _ in 0..4 {
            let rest = &self.bytes[self.bytes.len().saturating_sub(rng.below(self.window + 4))..];
            let mut pattern = rest[..rng.skewed(rest.len() + 1)].to_vec();
            if rng.one_in(3) && !rest.is_empty() {
                let index = rng.below(pattern.len() + 1);
                pattern.splice(index..pattern.len().min(index + 1), [*rng.pick(rest)]);
            }
            self.search(&pattern);
        }
    }
}

/// Pushes `bytes` in random chunks, with flushes, searches and reads in between.
fn check(bytes: &[u8], cost: CostFn, window: usize, longest_chunk: usize, rng: &mut Rng) {
    let (ladder, start) = (Ladder::from_cost(cost, window as u64).unwrap(), start_near_a_wrap(rng, bytes.len()));
    let tree = MultilayerSuffixTree::starting_at(&ladder, *rng.pick(&[0, 7, MAX_NEAR_SIZE, MAX_NEAR_SIZE]), start);
    let mut judged = Judged { tree, cost, window, start, bytes: &[], flushes: Vec::new(), answered: 0 };
    let flush_odds = *rng.pick(&[1, 4, 30, usize::MAX]);
    while judged.bytes.len() < bytes.len() {
        let end = bytes.len().min(judged.bytes.len() + rng.below(longest_chunk + 1));
        judged.tree.push(&bytes[judged.bytes.len()..end]).unwrap();
        judged.bytes = &bytes[..end];
        if rng.one_in(flush_odds) {
            judged.flushes.push(end);
            match rng.below(20) {
                0 => judged.answered = judged.tree.skip_answers().map(|()| end).unwrap(),
                1..10 => judged.tree.flush().unwrap(),
                _ => judged.search_some(rng),
            }
        }
        judged.read_answers(*rng.pick(&[0, 2, usize::MAX, usize::MAX]));
    }
    judged.search_some(rng);
    judged.read_answers(usize::MAX);
    assert_eq!(judged.answered, bytes.len());
    let text = judged.tree.buffer.text();
    for layer in judged.tree.layers.tree.layers.iter_mut().filter(|_| !bytes.is_empty()) {
        if let Storage::Tree(layer) = &mut layer.storage {
            check_layer(layer, text);
        }
    }
}

#[test]
fn all_queries_agree_with_brute_force_on_arbitrary_input() {
    fn property(mut bytes: Vec<u8>, window: u8, seed: u64) {
        let rng = &mut Rng::new(seed);
        let mask = *rng.pick(&[1, 1, 3, 15, 255]);
        bytes.iter_mut().for_each(|byte| *byte &= mask);
        check(&bytes, *rng.pick(&COSTS), usize::from(window) + 1, *rng.pick(&[1, 5, 100]), rng);
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(400, 1)).tests(1000).quickcheck(property as fn(_, _, _));
}

#[test]
fn all_queries_agree_with_brute_force_on_hard_texts() {
    let rng = &mut Rng::new(2);
    for (_, bytes) in hard_texts(800) {
        for window in [1, 2, 3, 4, 5, 7, 8, 13, 18, 64, 100, 301] {
            for cost in [*rng.pick(&COSTS[..3]), uneven] {
                check(&bytes, cost, window, *rng.pick(&[1, 7, 200]), rng);
            }
        }
    }
}

#[test]
fn all_queries_agree_with_brute_force_on_patchwork() {
    let rng = &mut Rng::new(3);
    for _ in 0..200 {
        check(&patchwork(rng, 700), *rng.pick(&COSTS), 1 + rng.skewed(1023), *rng.pick(&[1, 7, 200]), rng);
    }
}

#[test]
fn all_queries_agree_with_brute_force_while_the_text_buffer_slides() {
    let rng = &mut Rng::new(4);
    for longest_chunk in [50, 3000, 60_000] {
        check(&data::log_lines(100_000), COSTS[0], 150, longest_chunk, rng);
    }
}
