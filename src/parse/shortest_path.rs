//! The cheapest path through a stretch of a block.
//!
//! Positions are the nodes of a graph. Its edges are a literal, each length of each match in the position's REP(SPF) list,
//! and the matches at the reps. All edges point forwards, so one pass in order of position finds the shortest path.
//!
//! Under fixed prices, with reps and pruning off, that path is exactly optimal: a REP is as cheap as any occurrence, so no
//! edge that the lists leave out could be shorter. But a path also determines the reps, and so the price of what follows
//! it. The cheapest path into a position may therefore not be part of the cheapest path through it. So each position keeps
//! up to four *arrivals*, which are the cheapest paths into it with different latest reps. In a table, the second arrival
//! typically carries the row's distance across the bytes that differ. With reps the search is close rather than exact.
//!
//! The search is compiled for each coding's prices and each count of arrivals, because it asks for several prices at every
//! position.

use alloc::vec::Vec;

use super::dictionary_lists::DictionaryLists;
use super::edges::{Edge, EdgeVector, Edges};
use super::effort::Effort;
use super::extents::Extents;
use super::phrase::{Phrase, Stretch};
use super::price::Price;
use super::prices::{LengthPrices, MAX_CONTEXT_BYTES, MAX_PRICED_LENGTH, OffsetCode, ParsePoint, Prices};
use super::sources::Sources;
use super::token::{ByteContext, MIN_MATCH, Reps, State, Token};
use crate::error::Result;
use crate::index::{Match, RepLists};
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch, prefetch};

// These constants are guesses. None was tuned on its own.
/// The end of a stretch is parsed again with the next one, since its best path depends on what follows.
const OVERLAP_BYTES: usize = 32;
/// A stretch ends early at this price, so that no sum overflows.
const PRICE_CEILING: Price = Price::bits(1 << 14);
/// An arrival that costs this much more than the cheapest would not catch up, whatever its reps.
const HOPELESS: Price = Price::bits(14);
/// As a second choice, a farther match is also tried at this many of the lengths that a nearer match covers.
const SECOND_CHOICES: u32 = 8;
/// Without second choices, a dearer match is tried at this many of the lengths that a rep covers.
const RETRIED_LENGTHS: u32 = 4;
/// The rank of a far match is prefetched this many positions ahead.
const PREFETCH_BYTES: usize = 4;
/// When two long matches are compared, each further byte that one covers is taken to save this much.
const BYTE_WORTH: Price = Price::in_32nds(16);

/// A path into a position: its last edge, and the reps and phrase kinds that it leaves.
#[derive(Clone, Copy, Debug)]
struct Arrival {
    edge: Edge,
    state: State,
}

/// An arrival from which matches are being tried, with the prices of the tokens that could follow it.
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
    /// The length in this edge is 0, since the real length does not fit.
    edge: Edge,
}

impl LongMatch {
    /// Lower is better.
    fn score(self) -> i64 {
        i64::from(self.edge.price().0) - self.end as i64 * i64::from(BYTE_WORTH.0)
    }
}

/// The memory of the search, which is kept from one stretch to the next.
#[derive(Debug)]
pub struct PathBuffers {
    effort: Effort,
    vectors: Vec<EdgeVector>,
    arrivals: Vec<Arrival>,
    dictionary_lists: DictionaryLists,
}

impl PathBuffers {
    pub fn new(effort: Effort) -> Self {
        Self { effort, vectors: Vec::new(), arrivals: Vec::new(), dictionary_lists: DictionaryLists::default() }
    }

    pub fn restart(&mut self) {
        self.dictionary_lists.clear();
    }

    pub fn reserve(&mut self, span: usize, has_dictionary: bool) -> Result<()> {
        let (count, last) = (self.effort.arrivals as usize, span + self.effort.nice_length as usize);
        memory::grow(&mut self.arrivals, count * (span + 1), Growth::Exact)?;
        memory::grow(&mut self.vectors, count * EdgeVector::count(last), Growth::Exact)?;
        self.dictionary_lists.reserve(if has_dictionary { span + MAX_CONTEXT_BYTES } else { 0 })
    }

    /// The heap for stretches of up to `span` bytes.
    pub fn memory(effort: Effort, span: usize) -> usize {
        effort.arrivals as usize * (span + 1 + effort.nice_length as usize) * (size_of::<Arrival>() + size_of::<Edge>())
    }
}

/// A search through one stretch that lacks only its prices. The coding supplies those, by calling [`run`](Self::run).
pub struct PathSearch<'a> {
    pub buffers: &'a mut PathBuffers,
    pub stretch: Stretch<'a>,
    /// They cover the `span`.
    pub lists: &'a RepLists,
    /// How many bytes to parse. A long last match may reach further.
    pub span: usize,
    /// Receives the phrases that are final: at least one, and at the end of the block all of them.
    pub phrases: &'a mut Vec<Phrase>,
}

impl PathSearch<'_> {
    pub fn run<P: Prices>(self, prices: P) -> Result<()> {
        self.cheapest_path(prices).map(drop)
    }

    /// Runs the search, and returns the price of the path.
    pub(super) fn cheapest_path<P: Prices>(mut self, prices: P) -> Result<Price> {
        let count = (self.buffers.effort.arrivals as usize).clamp(P::ARRIVALS[0] as usize, P::ARRIVALS[1] as usize);
        self.prepare(count)?;
        // The conditions on constants keep the other counts from being compiled.
        if const { P::ARRIVALS[0] as usize == 1 } && count == 1 {
            self.search::<P, 1>(prices)
        } else if const { P::ARRIVALS[1] as usize == 4 } && count == 4 {
            self.search::<P, 4>(prices)
        } else if const { P::ARRIVALS[1] as usize > 1 } {
            self.search::<P, 2>(prices)
        } else {
            self.search::<P, 1>(prices)
        }
    }

    /// Makes room, and looks the stretch up in the dictionary.
    fn prepare(&mut self, arrival_count: usize) -> Result<()> {
        let PathBuffers { arrivals, dictionary_lists, .. } = self.buffers;
        self.phrases.clear();
        memory::grow(self.phrases, self.span + 1, Growth::Exact)?;
        let unused = Arrival { edge: Edge::NONE, state: State::START };
        memory::lengthen(arrivals, arrival_count * (self.span + 1), Growth::Exact, unused)?;
        let (Some(dictionary), start) = (self.stretch.dictionary, self.stretch.start as usize) else { return Ok(()) };
        dictionary_lists.cover(
            dictionary,
            self.stretch.text.bytes,
            start.saturating_sub(MAX_CONTEXT_BYTES),
            start + self.span,
        )
    }

    fn search<P: Prices, const K: usize>(self, prices: P) -> Result<Price> {
        let Self { buffers, stretch, lists, span, phrases } = self;
        let (effort, rest) = (buffers.effort, (stretch.text.end() - stretch.start) as usize);
        let search = Search {
            effort,
            sources: Sources::of(&stretch),
            dictionary_lists: &buffers.dictionary_lists,
            first: stretch.text.index(stretch.start),
            rest,
            stop: span,
            prices,
            edges: Edges::<K>::new(&mut buffers.vectors, rest.min(span + effort.nice_length as usize))?,
            arrivals: buffers.arrivals.as_chunks_mut().0,
            own_lengths: LengthPrices::FREE,
            long: None,
            extents: Extents::EMPTY,
        };
        Ok(dispatch(Run { search, stretch, lists, phrases }))
    }
}

/// The search through one stretch, with `K` arrivals. Positions count from the start of the stretch.
struct Search<'a, P, const K: usize> {
    effort: Effort,
    sources: Sources<'a>,
    dictionary_lists: &'a DictionaryLists,
    /// The index in the text of position 0.
    first: usize,
    /// The end of the block.
    rest: usize,
    /// No edge leaves from this position or a later one. A long match brings it forward.
    stop: usize,
    prices: P,
    edges: Edges<'a, K>,
    arrivals: &'a mut [[Arrival; K]],
    own_lengths: LengthPrices,
    /// The best long match so far, with which the path will end.
    long: Option<LongMatch>,
    extents: Extents,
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
        // Start position 0 with a zero-cost edge that carries the latest rep.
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
    /// Relaxes the edges out of `position`, given the edges into it, and returns the edges into the next position.
    ///
    /// Edges of one byte stay in registers. Only matches of two bytes or more are stored in `self.edges`.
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
        if P::CONTEXT_BYTES > 0 && position + PREFETCH_BYTES < self.stop {
            let later = stretch.start + (position + PREFETCH_BYTES) as u64;
            lists.at(later).last().into_iter().for_each(|found| self.prices.expect(later, found.distance));
        }
        let pruning = self.effort.pruning;
        let is_skipped = pruning.skips(here[0].price(), next[0].price(), next[0].length());
        if K == 1 && is_skipped {
            return next;
        }
        let (text, at) = (self.sources.text, self.first + position);
        // An arrival is not followed if it is hopeless, or if its own match goes on at almost no cost.
        let mut followed = 0u32;
        for (arrival, edge) in here.iter().enumerate() {
            let mut is_followed = edge.price() <= here[0].price() + HOPELESS;
            for later in &next {
                let goes_on = later.distance == edge.distance;
                is_followed &= !(goes_on & pruning.skips(edge.price(), later.price(), later.length()));
            }
            followed |= u32::from(is_followed) << arrival;
        }
        while followed != 0 {
            let arrival = followed.trailing_zeros() as usize % K;
            followed &= followed - 1;
            let edge = here[arrival];
            if arrival > 0
                && let Some(gap_bytes) = self.effort.max_gap_bytes
                && !self.sources.resumes(at, edge.distance, gap_bytes)
            {
                continue;
            }
            let history = ByteContext::new(text, at, stretch.text.start as usize);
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
            if self.effort.reps > 0 {
                if match_byte == Some(text[at]) {
                    Edge::new(after(Token::SHORT_REP), arrival, 1, edge.distance).offer(&mut next);
                }
                let mut matching = self.sources.matching_reps(simd, at, &state.reps, self.effort.reps);
                while matching != 0 {
                    let rep_index = matching.trailing_zeros() as usize % Reps::COUNT;
                    matching &= matching - 1;
                    let distance = state.reps.0[rep_index];
                    // Without second choices only a longer match counts, and one byte rules most of them out.
                    let wanted = if self.effort.second_choices { MIN_MATCH } else { longest + 1 };
                    let last = wanted as usize - 1;
                    if self.sources.from(at, distance).get(last) != text.get(at + last) {
                        continue;
                    }
                    let length = match self.extents.length(position, distance) {
                        Some(length) => length.min(limit as u32),
                        None => self.sources.length(at, distance, limit),
                    };
                    if length >= wanted {
                        self.relax(simd, &departure, rep_index, self.covered(longest) + 1, Match { length, distance });
                        longest = longest.max(length);
                    }
                }
            }
            // New distances cost every arrival about the same, so only the cheapest tries them.
            if arrival == 0 && !is_skipped {
                self.try_lists(simd, &departure, stretch, lists, if K > 1 { self.covered(longest) } else { longest });
            }
        }
        next
    }

    /// Up to which length a dearer match is not tried, once a rep has matched for `longest` bytes.
    ///
    /// A dearer match can still win as a second arrival, by the rep that it leaves. But that hardly happens far before the
    /// end of a cheaper match, and on repetitive text those lengths would take a fifth of the parser's time.
    #[inline(always)]
    fn covered(&self, longest: u32) -> u32 {
        if self.effort.second_choices {
            MIN_MATCH - 1
        } else {
            longest.saturating_sub(RETRIED_LENGTHS).max(MIN_MATCH - 1)
        }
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
        let dictionary_lists =
            |position: u64| if P::MAY_HAVE_DICTIONARY { self.dictionary_lists.at(position as usize) } else { &[] };
        let list =
            |position: u64, dictionary_lists: &'a [Match]| lists.at(position).chain(dictionary_lists.iter().copied());
        let (dictionary_here, dictionary_earlier) =
            (dictionary_lists(position), dictionary_lists(position.wrapping_sub(P::CONTEXT_BYTES as u64)));
        let mut ranked = Match::default();
        if P::CONTEXT_BYTES > 0 {
            // A match has a rank if its source has the same context, which means that it also matches from `CONTEXT_BYTES`
            // earlier. So the list at that position holds the ranked matches. Ranks grow with distance, so that list is in
            // order of price too.
            let earlier =
                position.checked_sub(P::CONTEXT_BYTES as u64).filter(|&earlier| earlier >= self.prices.block_start());
            let lowest = self.prices.lowest_ranks(at).map(|distance| Match { length: u32::MAX, distance });
            let mut covered = longest;
            for mut found in
                lowest.into_iter().chain(earlier.into_iter().flat_map(|earlier| list(earlier, dictionary_earlier)))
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
        for found in list(position, dictionary_here) {
            let found = Match { length: found.length.min(limit), ..found };
            if found.length > longest {
                // A ranked match that is as long and as near is always the cheaper.
                if found.length > ranked.length || found.distance < ranked.distance {
                    let rep_index =
                        if P::CONTEXT_BYTES > 0 { departure.reps.index_of(simd, found.distance) } else { Reps::COUNT };
                    self.relax(simd, departure, rep_index, shortest(longest), found);
                }
                longest = found.length;
            }
        }
    }

    /// The state that `edge` leaves at `position`.
    #[inline(always)]
    fn state_after<S: Simd>(&self, simd: S, position: usize, edge: Edge) -> State {
        let length = edge.length();
        let before = &self.arrivals[position - length.max(1) as usize][edge.arrival() % K].state;
        let rep_index = before.reps.index_of(simd, edge.distance);
        State {
            reps: before.reps.promoted(simd, rep_index, edge.distance),
            kinds: P::after(before.kinds, length, rep_index),
        }
    }

    /// Relaxes `found` at each length from `shortest` on. `rep_index` is [`Reps::COUNT`] if its distance is new.
    #[inline(always)]
    fn relax<S: Simd>(&mut self, simd: S, departure: &Departure<'_, P>, rep_index: usize, shortest: u32, found: Match) {
        let OffsetCode { token, price } = self.prices.offset_code(departure.tokens, rep_index, found.distance);
        let (position, base) =
            (departure.position, Edge::new(departure.price + price, departure.arrival, 0, found.distance));
        if found.length < self.effort.nice_length {
            let end = position + found.length as usize;
            if self.extents.was_cheaper(found.distance, end, base.price(), self.effort.pruning.restart_slack) {
                return;
            }
            self.extents.insert(found.distance, end, base.price());
            // A path that takes the whole match will want the byte after its source.
            prefetch(self.sources.text, (self.first + end).wrapping_sub(found.distance as usize));
            let has_own = found.length >= self.effort.context_lengths_from
                && self.prices.own_lengths(simd, self.first + position, token, found, &mut self.own_lengths);
            let lengths = if has_own { &self.own_lengths } else { self.prices.lengths(token) };
            self.edges.relax(simd, position, [shortest, found.length], base, lengths);
        } else {
            self.offer_long(position, base, token);
        }
    }

    /// Measures a match of the nice length or more to its end, and keeps it if it is the best such match so far.
    #[inline(never)]
    fn offer_long(&mut self, start: usize, base: Edge, token: Token) {
        let (distance, at) = (base.distance, self.first + start);
        // A match that a finder listed as shorter than the nice length may really be longer.
        let known = self.extents.length(start, distance).filter(|&length| length >= self.effort.nice_length);
        let end = start + known.unwrap_or_else(|| self.sources.length(at, distance, self.rest - start)) as usize;
        self.extents.insert(distance, end, base.price());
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
        let mut final_end = if end == self.rest { end } else { end.saturating_sub(OVERLAP_BYTES) };
        if let Some(long) = self.long {
            phrases.push(Phrase { length: (long.end - long.start) as u32, distance: long.edge.distance });
            (position, final_end, price) = (long.start, long.start, long.edge.price());
            edge = self.arrivals[position][long.edge.arrival()].edge;
        }
        while position > 0 {
            let phrase = match edge.length() {
                0 => Phrase::literals(1),
                length => Phrase { length, distance: edge.distance },
            };
            let start = position - phrase.length as usize;
            if position <= final_end || start == 0 {
                phrases.push(phrase);
            }
            (position, edge) = (start, self.arrivals[start][edge.arrival()].edge);
        }
        phrases.reverse();
        price
    }
}

const _: () = assert!(MAX_PRICED_LENGTH < 256, "an edge has eight bits for its length");
