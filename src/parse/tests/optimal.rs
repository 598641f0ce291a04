//! Under fixed prices, with reps and pruning off, the parser finds the shortest of all paths.

use quickcheck::{Gen, QuickCheck};

use crate::Options;
use crate::encode::Plan;
use crate::index::{AtEnd, Cost, Ladder, RepLists};
use crate::parse::phrase::Stretch;
use crate::parse::shortest_path::PathBuffers;
use crate::parse::{
    Arrivals, Effort, LengthPrices, MAX_PRICED_LENGTH, MIN_MATCH, OffsetCode, ParsePoint, ParserPlan, PathSearch,
    Phrase, Price, Prices, Pruning, Slack, State, Token,
};
use crate::search::{DictionaryText, FinderStack, LayerPlan};
use crate::simd::Simd;
use crate::text::Text;

const LITERAL_BITS: u32 = 9;

/// How a match that agrees with its source in the two bytes before it is priced.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Ranks {
    /// As any other.
    Off,
    /// At about half, by its distance's class, so that one layer for each class is enough.
    ByClass,
    /// By the gamma code of its true rank, which takes one layer for each distance.
    Counted,
}

fn offset_bits(bytes: &[u8], at: usize, distance: usize, ranks: Ranks) -> u32 {
    let agrees = |source: usize| source >= 2 && bytes[source - 2..source] == bytes[at - 2..at];
    1 + match ranks {
        Ranks::ByClass if agrees(at - distance) => Cost::Binary.bits(distance as u32),
        Ranks::Counted if agrees(at - distance) => {
            Cost::Gamma.bits((at - distance..at).filter(|&source| agrees(source)).count() as u32)
        }
        _ => Cost::Gamma.bits(distance as u32),
    }
}

fn match_bits(length: usize, distance: usize) -> u32 {
    1 + Cost::Gamma.bits(length as u32) + Cost::Gamma.bits(distance as u32)
}

/// A flag bit, and then a byte or two gamma codes.
struct GammaPrices<'a, const CONTEXT_BYTES: usize> {
    bytes: &'a [u8],
    ranks: Ranks,
    lengths: LengthPrices,
}

impl<'a, const CONTEXT_BYTES: usize> GammaPrices<'a, CONTEXT_BYTES> {
    fn new(bytes: &'a [u8], ranks: Ranks) -> Self {
        let prices: Vec<_> = (1..=MAX_PRICED_LENGTH).map(|length| Price::bits(Cost::Gamma.bits(length))).collect();
        let mut lengths = LengthPrices::FREE;
        lengths.set_run(1, Price(0), &prices);
        Self { bytes, ranks, lengths }
    }
}

impl<const CONTEXT_BYTES: usize> Prices for GammaPrices<'_, CONTEXT_BYTES> {
    type Tokens = usize;
    const CONTEXT_BYTES: usize = CONTEXT_BYTES;
    const ARRIVALS: [Arrivals; 2] = [Arrivals::One, Arrivals::Four];

    fn tokens<S: Simd>(&self, _: S, point: &ParsePoint<'_>) -> usize {
        point.at
    }

    fn token(_: &usize, _: Token) -> Price {
        Price::bits(1)
    }

    fn literal<S: Simd>(&self, _: S, _: &usize, _: &ParsePoint<'_>, _: u8) -> Price {
        Price::bits(8)
    }

    fn offset_code(&self, &at: &usize, _: usize, distance: u32) -> OffsetCode {
        OffsetCode {
            token: Token::MATCH,
            price: Price::bits(offset_bits(self.bytes, at, distance as usize, self.ranks)),
        }
    }

    fn lengths(&self, _: Token) -> &LengthPrices {
        &self.lengths
    }
}

/// The bits of the parser's phrases for `bytes[start..]`, with the encoder's layers for one class each.
fn parsed_bits(bytes: &[u8], start: usize, window_bytes: u32, arrivals: Arrivals, ranks: Ranks) -> u32 {
    let class = |distance: u32| if ranks == Ranks::Counted { distance } else { distance.ilog2() };
    let ladder = Ladder::from_cost(class, window_bytes.into()).unwrap();
    let ParserPlan::Optimal(plan) =
        Plan::of(&Options::new().with_level(9).unwrap().with_ladder(ladder.clone())).parse.parser
    else {
        panic!()
    };
    let size = |layer: &LayerPlan| if let LayerPlan::Exact(shape) = layer { shape.size } else { 0 };
    assert!(plan.layers.iter().map(size).eq(ladder.sizes().iter().copied()));
    let (text, mut lists) = (Text { bytes, start: 0 }, RepLists::default());
    let mut layers = FinderStack::new(&plan.layers, None).unwrap().tree;
    layers.advance(text, &mut lists, bytes.len(), AtEnd::Settle).unwrap();
    let effort = Effort {
        arrivals,
        reps: 0,
        pruning: Pruning { slack: Slack::NONE, slack_when_deep: Slack::NONE, restart_slack: Slack::UNLIMITED },
        ..plan.effort
    };
    let (stretch, mut phrases) =
        (Stretch { text, start: start as u64, window_bytes, state: State::START, dictionary: None }, Vec::new());
    let span = bytes.len() - start;
    let search =
        PathSearch { buffers: &mut PathBuffers::new(effort), stretch, lists: &lists, span, phrases: &mut phrases };
    let price = match ranks {
        Ranks::Off => search.cheapest_path(GammaPrices::<0>::new(bytes, ranks)),
        _ => search.cheapest_path(GammaPrices::<2>::new(bytes, ranks)),
    };
    let price = price.unwrap();

    let (mut at, mut bits) = (start, 0);
    for Phrase { length, distance } in phrases {
        let (length, distance) = (length as usize, distance as usize);
        if distance == 0 {
            bits += LITERAL_BITS * length as u32;
        } else {
            assert!(distance <= window_bytes as usize && common(bytes, at, distance) >= length);
            bits += offset_bits(bytes, at, distance, ranks) + Cost::Gamma.bits(length as u32);
        }
        at += length;
    }
    assert_eq!((at, price), (bytes.len(), Price::bits(bits)));
    bits
}

fn common(bytes: &[u8], at: usize, distance: usize) -> usize {
    (at..bytes.len()).take_while(|&at| bytes[at] == bytes[at - distance]).count()
}

/// The shortest path over every length at every distance.
fn exhaustive_bits(bytes: &[u8], start: usize, window_bytes: u32, ranks: Ranks) -> u32 {
    let mut rest = vec![0; bytes.len() + 1];
    for at in (start..bytes.len()).rev() {
        rest[at] = LITERAL_BITS + rest[at + 1];
        for distance in 1..=at.min(window_bytes as usize) {
            let offset = offset_bits(bytes, at, distance, ranks);
            for length in MIN_MATCH as usize..=common(bytes, at, distance) {
                rest[at] = rest[at].min(offset + Cost::Gamma.bits(length as u32) + rest[at + length]);
            }
        }
    }
    rest[start]
}

/// Always the longest match, at its nearest distance, unless literals are cheaper.
fn greedy_bits(bytes: &[u8]) -> u32 {
    let (mut at, mut bits) = (0, 0);
    while at < bytes.len() {
        let longest = (1..=at).rev().map(|distance| (common(bytes, at, distance), distance)).max_by_key(|pair| pair.0);
        let (length, cost) = longest
            .filter(|&(length, _)| length >= MIN_MATCH as usize)
            .map(|(length, distance)| (length, match_bits(length, distance)))
            .filter(|&(length, cost)| cost < LITERAL_BITS * length as u32)
            .unwrap_or((1, LITERAL_BITS));
        (at, bits) = (at + length, bits + cost);
    }
    bits
}

#[test]
fn the_parse_costs_what_an_exhaustive_search_does() {
    fn property(history: Vec<u8>, block: Vec<u8>, letters: u8, window: u16) -> bool {
        let letters = [1, 2, 2, 3, 4, 16, 255][usize::from(letters) % 7];
        let bytes: Vec<u8> = history.iter().chain(&block).chain([&0]).map(|byte| byte % letters).collect();
        [Ranks::Off, Ranks::ByClass, Ranks::Counted].into_iter().all(|ranks| {
            let window_bytes =
                1 + u32::from(window) % if ranks == Ranks::Counted { Ladder::MAX_LAYERS as u32 } else { 500 };
            let best = exhaustive_bits(&bytes, history.len(), window_bytes, ranks);
            [Arrivals::One, Arrivals::Two, Arrivals::Four]
                .into_iter()
                .all(|arrivals| parsed_bits(&bytes, history.len(), window_bytes, arrivals, ranks) == best)
        })
    }
    // Blocks stay below the nice length, which is a kind of pruning.
    let inputs = Gen::from_size_and_seed(MAX_PRICED_LENGTH as usize - 2, 2013);
    QuickCheck::new().rng(inputs).tests(400).quickcheck(property as fn(_, _, _, _) -> _);
}

#[test]
fn the_parse_beats_greedy_where_the_longest_match_spoils_the_next() {
    // Greedy takes the last `ab` from far away and then needs a second far match. A literal `a` leaves just one.
    let bytes = b"ab-bcdefgh-0123456789-abcdefgh";
    assert_eq!(greedy_bits(bytes), 22 * LITERAL_BITS + match_bits(2, 22) + match_bits(6, 20));
    let best = 23 * LITERAL_BITS + match_bits(7, 20);
    assert_eq!(parsed_bits(bytes, 0, 255, Arrivals::One, Ranks::Off), best);
    assert!(best < greedy_bits(bytes));
}

#[test]
fn prices_without_ranks_are_offered_a_dictionary_too() {
    let (dictionary, bytes) = (DictionaryText::new(b"to be or not to be").unwrap(), b"or not");
    let (text, mut lists, mut phrases) = (Text { bytes, start: 0 }, RepLists::default(), Vec::new());
    let ParserPlan::Optimal(plan) = Plan::of(&Options::compact()).parse.parser else { panic!() };
    FinderStack::new(&plan.layers, None).unwrap().tree.advance(text, &mut lists, 6, AtEnd::Settle).unwrap();
    let stretch = Stretch { text, start: 0, window_bytes: 100, state: State::START, dictionary: Some(&dictionary) };
    let prices = GammaPrices::<0>::new(bytes, Ranks::Off);
    let buffers = &mut PathBuffers::new(plan.effort);
    PathSearch { buffers, stretch, lists: &lists, span: 6, phrases: &mut phrases }.run(prices).unwrap();
    assert_eq!(phrases, [Phrase { length: 6, distance: 12 }]);
}
