//! The lists that the levels' own plans hand to the parser, against brute force.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::encode::Plan;
use crate::index::tests::data::{self, Rng};
use crate::index::tests::stream::{assert_true_match, match_length, patchwork};
use crate::index::{Match, RepLists};
use crate::options::Options;
use crate::parse::{MIN_MATCH, ParserPlan};
use crate::search::LayerPlan;
use crate::text::Position;
use crate::{EncodeStatus, Encoder, Flush};

/// For each position that a parser was offered, its list and the end of its block.
type Handed = BTreeMap<usize, (Vec<Match>, usize)>;

thread_local! {
    static HANDED: RefCell<Option<Handed>> = const { RefCell::new(None) };
}

pub fn note_lists(lists: &RepLists, positions: Range<Position>, block_end: Position) {
    HANDED.with_borrow_mut(|handed| {
        if let Some(handed) = handed {
            handed.extend(positions.map(|at| (at as usize, (lists.at(at).collect(), block_end as usize))));
        }
    });
}

/// The exact layers of `options`, as their sizes and the shortest matches that they seek, and the depth cap.
fn layers(options: &Options) -> (Vec<(usize, usize)>, usize) {
    let ParserPlan::Optimal(tree) = Plan::of(options).parse.parser else { panic!("no tree") };
    let layers = tree.layers.iter().map(|layer| match *layer {
        LayerPlan::Near { size, .. } => (size as usize, 1),
        LayerPlan::Exact(shape) => (shape.size as usize, shape.root.bytes as usize),
        _ => panic!("{layer:?} is not exact"),
    });
    (layers.collect(), tree.effort.nice_length as usize)
}

/// Encodes `bytes` in many writes, some of them flushed, and returns what the parser was handed.
fn handed(options: &Options, bytes: &[u8], rng: &mut Rng) -> Handed {
    HANDED.set(Some(BTreeMap::new()));
    let (mut encoder, mut rest) = (Encoder::with_options(options), bytes);
    while !rest.is_empty() {
        rest = &rest[encoder.encode(&rest[..rest.len().min(1 + rng.skewed(8191))]).unwrap().0..];
        encoder.consume(usize::MAX);
        while (rest.is_empty() || rng.one_in(8)) && encoder.flush(Flush::Message).unwrap() != EncodeStatus::Done {
            encoder.consume(usize::MAX);
        }
    }
    HANDED.take().unwrap()
}

#[test]
fn from_the_default_up_every_layer_is_exact_and_two_are_trees() {
    for options in (Options::new().level()..=9).map(|level| Options::new().with_level(level).unwrap()) {
        let trees: Vec<_> = layers(&options).0.into_iter().filter(|&(_, shortest)| shortest > 1).collect();
        assert!(trees.len() >= 2 && trees[trees.len() - 1].0 >= 4 << 20, "{trees:?}");
    }
}

#[test]
fn the_default_hands_its_parser_a_rep_for_every_length() {
    const WINDOW: usize = 40_000;
    let (rng, options) = (&mut Rng::new(1), Options::new().with_window(WINDOW as u64).unwrap());
    let (layers, depth_cap) = layers(&options);
    assert_eq!(layers.len(), 3);
    let layer_of = |distance: usize| layers.iter().position(|&(size, _)| distance <= size).unwrap();
    let mut bytes = [data::prose(30_000), patchwork(rng, 20_000), vec![0; 5000], data::prose(5000)].concat();
    while bytes.len() < 3 * WINDOW {
        let from = rng.below(bytes.len() - 600);
        bytes.extend_from_within(from..from + rng.skewed(511));
    }
    let (handed, mut checked) = (handed(&options, &bytes, rng), [0; 3]);
    for (&at, (list, block_end)) in handed.iter().step_by(7) {
        let capped = &bytes[..(at + depth_cap).min(*block_end)];
        list.iter().for_each(|&found| assert_true_match(&bytes[..*block_end], at, found, WINDOW.min(at)));
        let mut longest = MIN_MATCH as usize - 1;
        for nearest in 1..=WINDOW.min(at) {
            for length in longest + 1..=match_length(capped, at, nearest) {
                let (listed, layer) = (list.iter().find(|found| found.length as usize >= length), layer_of(nearest));
                match listed {
                    Some(found) => assert_eq!(layer_of(found.distance as usize), layer, "{length} bytes at {at}"),
                    None => assert!(length < layers[layer].1, "{length} bytes at {at} are not listed"),
                }
                (longest, checked[layer]) = (length, checked[layer] + 1);
            }
        }
    }
    assert!(handed.len() > 2 * WINDOW && checked.iter().all(|&count| count > 10_000), "{checked:?}");
}
