//! The ways to build one index, against each other.

use mlz::index::{Cost, Ladder, Match, MultilayerSuffixTree};

use crate::data::{self, Rng};

/// Long repeats at all distances, so that layers wait and counts overflow, between ranges of several kinds of data.
fn mixture(len: usize) -> Vec<u8> {
    let sources = [data::prose(len), data::fibonacci_word(len), data::broken_runs(len), data::binary_table(len)];
    let (mut text, mut rng) = (data::prose(100), Rng::new(1));
    while text.len() < len {
        let (from, count) = (rng.below(len / 2), rng.below(len / 16));
        text.extend_from_slice(&rng.pick(&sources)[from..from + count]);
        let distance = 1 + rng.skewed(text.len());
        (0..rng.skewed(len / 8)).for_each(|_| text.push(text[text.len() - distance]));
    }
    text
}

/// All lists and some searches, under pushes, flushes and reads that the `seed` chooses.
fn answers(mut tree: MultilayerSuffixTree, text: &[u8], seed: u64) -> Vec<Vec<Match>> {
    let (mut rng, mut rest, mut lists, mut found) = (Rng::new(seed), text, Vec::new(), Vec::new());
    while !rest.is_empty() {
        let longest = *rng.pick(&[100, 10_000, 50_000]);
        let piece;
        (piece, rest) = rest.split_at(rest.len().min(1 + rng.below(longest)));
        tree.push(piece).unwrap();
        if rest.is_empty() || rng.one_in(4) {
            let pattern = &piece[rng.below(piece.len())..];
            let pattern = &pattern[..pattern.len().min(1 + rng.skewed(400))];
            let distance = tree.rep(pattern).unwrap();
            found.extend(distance.map(|distance| Match { length: pattern.len() as u32, distance }));
        }
        for _ in 0..if rest.is_empty() { usize::MAX } else { *rng.pick(&[1, usize::MAX, usize::MAX]) } {
            let Some(answer) = tree.next_answer().unwrap() else { break };
            assert_eq!(answer.position(), lists.len() as u64);
            lists.push(answer.spf().to_vec());
        }
    }
    assert_eq!(lists.len(), text.len());
    lists.push(found);
    lists
}

#[test]
fn near_layers_and_trees_agree_in_length_and_class() {
    let (ladder, text) = (Ladder::new(Cost::Gamma, 20_000).unwrap(), mixture(100_000));
    let priced = |tree| -> Vec<Vec<_>> {
        let price = |found: &Match| (found.length, Cost::Gamma.bits(found.distance));
        answers(tree, &text, 1).iter().map(|list| list.iter().map(price).collect()).collect()
    };
    assert!(priced(MultilayerSuffixTree::new(&ladder)) == priced(MultilayerSuffixTree::all_trees(&ladder)));
}

#[test]
fn any_count_of_threads_gives_the_same_answers() {
    let (ladder, text) = (Ladder::from_sizes(&[3, 100, 3000, 20_000, 50_000]).unwrap(), mixture(150_000));
    for (seed, threads) in [(1, 2), (2, 2), (3, 0), (4, 9)] {
        let tree = MultilayerSuffixTree::new(&ladder);
        assert!(answers(tree.clone().with_threads(threads), &text, seed) == answers(tree, &text, seed), "{threads}");
    }
}

#[test]
fn a_layer_that_starts_as_a_copy_answers_as_one_built_alone() {
    // The largest two keep no ring of leaf parents, and the others do.
    let (sizes, text) = ([5000, 40_000, 270_000, 280_000], mixture(330_000));
    let run = |sizes: &[u32]| answers(MultilayerSuffixTree::new(&Ladder::from_sizes(sizes).unwrap()), &text, 5);
    let together = run(&sizes);
    for size in sizes {
        let alone = run(&[size]);
        for (position, (all, one)) in together.iter().zip(&alone).take(text.len()).enumerate() {
            let longest = all.iter().rfind(|found| found.distance <= size);
            assert_eq!(longest.map(|found| found.length), one.last().map(|found| found.length), "at {position}");
        }
    }
}
