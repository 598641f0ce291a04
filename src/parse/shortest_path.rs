//! The cheapest path through a stretch of a block.
//!
//! Positions are nodes. Edges are a literal, each length of each pair in the REP(SPF) list, and matches at the recent
//! distances. All edges point forwards, so one pass in order of position finds the shortest path.
//!
//! Under fixed prices, with repeats and pruning off, that path is exactly optimal: a REP is as cheap as any occurrence,
//! so no other edge could be shorter. But a path also leaves recent distances behind, which change the price of what
//! follows. So a position keeps several *arrivals*, each with a different latest distance, and the search is close
//! rather than exact. Prices drift as the model learns, so a block is parsed in short stretches, each coded before the
//! next is priced.

use alloc::vec::Vec;

use super::edges::{Edge, EdgeVector, Edges};
use super::effort::{Arrivals, Effort};
use super::phrase::{Phrase, Stretch};
use super::shared::SharedLists;
use super::sources::Sources;
use super::{
    ByteContext, LengthPrices, MAX_CONTEXT_BYTES, MAX_PRICED_LENGTH, MIN_MATCH, OffsetCode, ParsePoint, Price, Prices,
    Reps, State, Token,
};
use crate::error::Result;
use crate::index::{Match, RepLists};
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch, prefetch};

/// The end of a stretch is parsed again with the next one, since its best path depends on what follows.
const OVERLAP_BYTES: usize = 32;
/// A stretch ends early at this price, so that no sum overflows.
const PRICE_CEILING: Price = Price::bits(1 << 14);
/// An arrival this much dearer than the best would not catch up, whatever distance it brings.
const HOPELESS: Price = Price::bits(14);
/// As a second choice, a farther match also covers this many lengths that a nearer one has.
const SECOND_CHOICES: u32 = 8;
/// The rank of a far match is fetched this many positions ahead.
const EXPECTED_BYTES: usize = 4;
/// What one more byte of a long match is taken to save.
const BYTE_WORTH: Price = Price::in_32nds(16);

/// A path to a position.
#[derive(Clone, Copy, Debug)]
struct Arrival {
    edge: Edge,
    state: State,
}

/// The arrival that some matches leave from.
struct Departure<'a, P: Prices> {
    position: usize,
    arrival: usize,
    price: Price,
    reps: &'a Reps,
    tokens: &'a P::Tokens,
}

/// A match of the nice length or more.
#[derive(Clone, Copy, Debug)]
struct LongMatch {
    start: usize,
    end: usize,
    /// Its length is left at 0.
    edge: Edge,
}

impl LongMatch {
    /// Lower is better.
    fn score(self) -> i64 {
        i64::from(self.edge.price().0) - self.end as i64 * i64::from(BYTE_WORTH.0)
    }
}

#[derive(Debug)]
pub struct PathParser {
    effort: Effort,
    vectors: Vec<EdgeVector>,
    arrivals: Vec<Arrival>,
    shared: SharedLists,
}

impl PathParser {
    pub fn new(effort: Effort) -> Self {
        Self { effort, vectors: Vec::new(), arrivals: Vec::new(), shared: SharedLists::default() }
    }

    pub fn restart(&mut self) {
        self.shared.clear();
    }

    pub fn reserve(&mut self, span: usize, has_dictionary: bool) -> Result<()> {
        let (count, last) = (self.effort.arrivals as usize, span + self.effort.nice_length as usize);
        memory::grow(&mut self.arrivals, count * (span + 1), Growth::Exact)?;
        memory::grow(&mut self.vectors, count * EdgeVector::count(last), Growth::Exact)?;
        self.shared.reserve(if has_dictionary { span + MAX_CONTEXT_BYTES } else { 0 })
    }

    /// The heap for stretches of up to `span` bytes.
    pub fn memory(effort: Effort, span: usize) -> usize {
        effort.arrivals as usize * (span + 1 + effort.nice_length as usize) * (size_of::<Arrival>() + size_of::<Edge>())
    }

    /// Parses `span` bytes, which `lists` cover, and sets `phrases` to those that are settled: at least one, and at the
    /// end of the block all. A long last match may pass the span. Returns the price of the path.
    pub fn parse<P: Prices>(
        &mut self,
        stretch: Stretch<'_>,
        lists: &RepLists,
        span: usize,
        prices: P,
        phrases: &mut Vec<Phrase>,
    ) -> Result<Price> {
        phrases.clear();
        memory::grow(phrases, span + 1, Growth::Exact)?;
        let unused = Arrival { edge: Edge::NONE, state: State::START };
        memory::lengthen(&mut self.arrivals, self.effort.arrivals as usize * (span + 1), Growth::Exact, unused)?;
        if let Some(dictionary) = stretch.dictionary {
            let start = stretch.start as usize;
            self.shared.cover(dictionary, stretch.text.bytes, start.saturating_sub(MAX_CONTEXT_BYTES), start + span)?;
        }
        macro_rules! search {
            ($count:literal) => {{
                let rest = (stretch.text.end() - stretch.start) as usize;
                let edges = Edges::<$count>::new(&mut self.vectors, rest.min(span + self.effort.nice_length as usize))?;
                let (effort, arrivals) = (self.effort, self.arrivals.as_chunks_mut().0);
                let (sources, first) = (Sources::of(&stretch), stretch.text.index(stretch.start));
                let (own_lengths, long, extents) = (LengthPrices::FREE, None, [(0, 0); _]);
                let search = Search {
                    effort,
                    sources,
                    shared: &self.shared,
                    first,
                    rest,
                    stop: span,
                    prices,
                    edges,
                    arrivals,
                    own_lengths,
                    long,
                    extents,
                };
                dispatch(Run { search, stretch, lists, phrases })
            }};
        }
        Ok(match self.effort.arrivals {
            _ if P::HAS_ONE_ARRIVAL => search!(1),
            Arrivals::One => search!(1),
            Arrivals::Two => search!(2),
            Arrivals::Four => search!(4),
        })
    }
}

/// One stretch's search. Positions count from its start.
struct Search<'a, P, const K: usize> {
    effort: Effort,
    sources: Sources<'a>,
    shared: &'a SharedLists,
    /// The index in the text of position 0.
    first: usize,
    /// The end of the block.
    rest: usize,
    stop: usize,
    prices: P,
    edges: Edges<'a, K>,
    arrivals: &'a mut [[Arrival; K]],
    own_lengths: LengthPrices,
    long: Option<LongMatch>,
    /// Where the long matches at some distances end, so that a run is not measured again from every position.
    extents: [(u32, u32); 16],
}

struct Run<'a, P, const K: usize> {
    search: Search<'a, P, K>,
    stretch: Stretch<'a>,
    lists: &'a RepLists,
    phrases: &'a mut Vec<Phrase>,
}

impl<P: Prices, const K: usize> Kernel for Run<'_, P, K> {
    type Output = Price;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Price {
        let Self { mut search, stretch, lists, phrases } = self;
        // A literal that leads nowhere stands for all that came before.
        let mut here = [Edge::NONE; K];
        here[0] = Edge::new(Price(0), 0, 0, stretch.state.reps.0[0]);
        let mut position = 0;
        while position < search.stop && here[0].price() < PRICE_CEILING {
            here = search.leave(simd, &stretch, lists, position, here);
            position += 1;
        }
        search.trace(position, here[0], phrases)
    }
}

impl<'a, P: Prices, const K: usize> Search<'a, P, K> {
    /// Relaxes the edges out of `position`, given those into it, and returns those into the next.
    #[inline(always)]
    fn leave<S: Simd>(
        &mut self,
        simd: S,
        stretch: &Stretch<'_>,
        lists: &RepLists,
        position: usize,
        here: [Edge; K],
    ) -> [Edge; K] {
        let limit = (self.rest - position).min(self.effort.nice_length as usize);
        self.edges.open(position + limit);
        let mut next = self.edges.at(position + 1);
        if P::CONTEXT_BYTES > 0 && position + EXPECTED_BYTES < self.stop {
            let later = stretch.start + (position + EXPECTED_BYTES) as u64;
            lists.at(later).last().into_iter().for_each(|found| self.prices.expect(later, found.distance));
        }
        let pruning = self.effort.pruning;
        let passed = pruning.passes(here[0], next[0]);
        if K == 1 && passed {
            return next;
        }
        let continued = next;
        let (text, at) = (self.sources.text, self.first + position);
        let history = ByteContext::new(text, at, stretch.text.start as usize);
        let worst_useful = here[0].price() + HOPELESS;
        for (arrival, edge) in here.into_iter().enumerate() {
            if edge.price() > worst_useful {
                break;
            } else if K > 1
                && continued.iter().any(|&later| later.distance == edge.distance && pruning.passes(edge, later))
            {
                continue;
            } else if arrival > 0
                && let Some(gap_bytes) = self.effort.gap_bytes
                && !self.sources.resumes(at, edge.distance, gap_bytes)
            {
                continue;
            }
            let state = if position == 0 { stretch.state } else { self.state_after(simd, position, edge) };
            self.arrivals[position][arrival] = Arrival { edge, state };
            let match_byte = self.sources.from(at, edge.distance).first().copied();
            let point = ParsePoint { at, history, state: &state, match_byte: match_byte.unwrap_or(0) };
            let tokens = self.prices.tokens(simd, &point);
            let after = |token: Token| edge.price() + P::token(&tokens, token);

            if after(Token::LITERAL) < next[K - 1].price() {
                let literal = self.prices.literal(simd, &tokens, &point, text[at]);
                Edge::new(after(Token::LITERAL) + literal, arrival, 0, edge.distance).offer(&mut next);
            }
            let departure = Departure { position, arrival, price: edge.price(), reps: &state.reps, tokens: &tokens };
            let mut longest = MIN_MATCH - 1;
            if self.effort.repeats > 0 {
                if match_byte == Some(text[at]) {
                    Edge::new(after(Token::SHORT_REP), arrival, 1, edge.distance).offer(&mut next);
                }
                let mut repeats = self.sources.matching_repeats(at, &state.reps, self.effort.repeats);
                while repeats != 0 {
                    let age = repeats.trailing_zeros() as usize % Reps::COUNT;
                    repeats &= repeats - 1;
                    let distance = state.reps.0[age];
                    let length = self.sources.length(at, distance, limit);
                    if length >= MIN_MATCH {
                        if self.effort.second_choices || length > longest {
                            self.relax(simd, &departure, age, MIN_MATCH, Match { length, distance });
                        }
                        longest = longest.max(length);
                    }
                }
            }
            // New distances cost every arrival about the same, so only the cheapest tries them.
            if arrival == 0 && !passed {
                self.try_lists(simd, &departure, stretch, lists, if K > 1 { MIN_MATCH - 1 } else { longest });
            }
        }
        next
    }

    /// Relaxes the matches at new distances that are longer than `longest`.
    #[inline(always)]
    fn try_lists<S: Simd>(
        &mut self,
        simd: S,
        departure: &Departure<'_, P>,
        stretch: &Stretch<'_>,
        lists: &RepLists,
        mut longest: u32,
    ) {
        let (position, at) = (stretch.start + departure.position as u64, self.first + departure.position);
        let limit = (self.rest - departure.position).min(self.effort.nice_length as usize) as u32;
        let second_choices = if self.effort.second_choices { SECOND_CHOICES } else { 0 };
        let shortest = |longest: u32| (longest + 1).saturating_sub(second_choices).max(MIN_MATCH);
        let shared = |position: u64| if P::MAY_HAVE_DICTIONARY { self.shared.at(position as usize) } else { &[] };
        let list = |position: u64, shared: &'a [Match]| lists.at(position).chain(shared.iter().copied());
        let (shared_here, shared_earlier) = (shared(position), shared(position.wrapping_sub(P::CONTEXT_BYTES as u64)));
        let mut ranked = Match::default();
        if P::CONTEXT_BYTES > 0 {
            // A match that started a context earlier has a rank here. Ranks grow with distance, so its list is in order too.
            let earlier =
                position.checked_sub(P::CONTEXT_BYTES as u64).filter(|&earlier| earlier >= self.prices.block_start());
            let lowest = self.prices.lowest_ranks(at).map(|distance| Match { length: u32::MAX, distance });
            let mut covered = longest;
            for mut found in
                lowest.into_iter().chain(earlier.into_iter().flat_map(|earlier| list(earlier, shared_earlier)))
            {
                if found.length < self.effort.nice_length {
                    found.length = found.length.saturating_sub(P::CONTEXT_BYTES as u32).min(limit);
                } else {
                    found.length = self.sources.length(at, found.distance, limit as usize);
                }
                if found.length > covered {
                    self.relax(
                        simd,
                        departure,
                        departure.reps.index_of(simd, found.distance),
                        shortest(covered),
                        found,
                    );
                    (covered, ranked) = (found.length, found);
                }
            }
        }
        for found in list(position, shared_here) {
            let found = Match { length: found.length.min(limit), ..found };
            if found.length > longest {
                // No distance is cheaper than the rank of one as near.
                if found.length > ranked.length || found.distance < ranked.distance {
                    let age =
                        if P::CONTEXT_BYTES > 0 { departure.reps.index_of(simd, found.distance) } else { Reps::COUNT };
                    self.relax(simd, departure, age, shortest(longest), found);
                }
                longest = found.length;
            }
        }
    }

    #[inline(always)]
    fn state_after<S: Simd>(&self, simd: S, position: usize, edge: Edge) -> State {
        let length = edge.length();
        let before = &self.arrivals[position - length.max(1) as usize][edge.arrival() % K].state;
        let age = before.reps.index_of(simd, edge.distance);
        State { reps: before.reps.promoted(simd, age, edge.distance), kinds: P::after(before.kinds, length, age) }
    }

    /// Relaxes `found`, whose distance has `age`, at each length from `shortest` on.
    #[inline(always)]
    fn relax<S: Simd>(&mut self, simd: S, departure: &Departure<'_, P>, age: usize, shortest: u32, found: Match) {
        let OffsetCode { token, price } = self.prices.offset_code(departure.tokens, age, found.distance);
        let (position, base) =
            (departure.position, Edge::new(departure.price + price, departure.arrival, 0, found.distance));
        if found.length < self.effort.nice_length {
            // A path that takes the whole match will want the byte after its source.
            let end = self.first + position + found.length as usize;
            prefetch(self.sources.text, end.wrapping_sub(found.distance as usize));
            let has_own = found.length >= self.effort.own_lengths_from
                && self.prices.own_lengths(simd, self.first + position, token, found, &mut self.own_lengths);
            let lengths = if has_own { &self.own_lengths } else { self.prices.lengths(token) };
            self.edges.relax(simd, position, [shortest, found.length], base, lengths);
        } else {
            self.offer_long(position, base, token);
        }
    }

    #[inline(never)]
    fn offer_long(&mut self, start: usize, base: Edge, token: Token) {
        let (distance, at) = (base.distance, self.first + start);
        let extent = &mut self.extents[(distance.wrapping_mul(0x9E37_79B1) >> 28) as usize];
        if extent.0 != distance || extent.1 as usize <= start {
            let length = self.sources.length(at, distance, self.rest - start) as usize;
            *extent = (distance, (start + length) as u32);
        }
        let end = extent.1 as usize;
        let lengths: &LengthPrices = self.prices.lengths(token);
        let price = base.price() + lengths.get((end - start) as u32);
        let long = LongMatch { start, end, edge: Edge::new(price, base.arrival(), 0, distance) };
        if self.long.is_none_or(|best| long.score() < best.score()) {
            self.long = Some(long);
        }
        self.stop = self.stop.min(start + 1 + self.effort.lookahead_bytes);
    }

    /// Follows the best path back from `edge`, which leads to `end`, or from the long match.
    fn trace(&self, end: usize, mut edge: Edge, phrases: &mut Vec<Phrase>) -> Price {
        let (mut position, mut price) = (end, edge.price());
        let mut settled = if end == self.rest { end } else { end.saturating_sub(OVERLAP_BYTES) };
        if let Some(long) = self.long {
            phrases.push(Phrase { length: (long.end - long.start) as u32, distance: long.edge.distance });
            (position, settled, price) = (long.start, long.start, long.edge.price());
            edge = self.arrivals[position][long.edge.arrival()].edge;
        }
        while position > 0 {
            let phrase = match edge.length() {
                0 => Phrase::literals(1),
                length => Phrase { length, distance: edge.distance },
            };
            let start = position - phrase.length as usize;
            if position <= settled || start == 0 {
                phrases.push(phrase);
            }
            (position, edge) = (start, self.arrivals[start][edge.arrival()].edge);
        }
        phrases.reverse();
        price
    }
}

const _: () = assert!(MAX_PRICED_LENGTH < 256, "an edge has eight bits for its length");
