//! Adaptive distributions over sixteen symbols, used alone or mixed in pairs.
//!
//! A distribution is one vector of cumulative frequencies. To adapt to a symbol, every lane moves a fraction of the way to
//! a *target*: the distribution that gives that symbol all but 15 points of the scale. Neighbouring lanes of a target
//! differ by at least 1, so those of a distribution do too, and no symbol ever becomes impossible.
//!
//! The first cumulative frequency is always 0, so lane 0 holds the negated adaptation rate instead. The same vector update
//! moves it towards the field's final rate. The rate therefore falls roughly like 1/n, as it would if symbols were
//! counted, and then levels off, at no extra cost.

use super::coder::{Channel, Coder, Interval, SCALE_BITS, Symbol};
use crate::parse::Price;
use crate::simd::Simd;

const SCALE: i32 = 1 << SCALE_BITS;
/// The adaptation rate, in 32768ths, of a distribution that has seen no symbol.
const FRESH_RATE: i16 = 8192;

/// Lane `i` holds the lower bound of symbol `i`, except that lane 0 holds the negated adaptation rate.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Distribution([i16; 16]);

/// For each symbol, the distribution that adaptation moves towards. Its lane 0 sets the final rate.
#[derive(Debug)]
pub struct Targets([Distribution; 16]);

impl Targets {
    pub const fn new(rate_in_32768ths: i16) -> Self {
        let (mut targets, mut index) = ([Distribution([-rate_in_32768ths; 16]); 16], 0);
        while index < 256 {
            let (symbol, lane) = (index / 16, index % 16);
            if lane > 0 {
                targets[symbol].0[lane] = lane as i16 + if lane > symbol { (SCALE - 16) as i16 } else { 0 };
            }
            index += 1;
        }
        Self(targets)
    }
}

/// How the symbols of one field are coded.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub channel: Channel,
    pub targets: &'static Targets,
}

impl Distribution {
    pub fn fresh() -> Self {
        Self(core::array::from_fn(|lane| if lane == 0 { -FRESH_RATE } else { (lane as i32 * SCALE / 16) as i16 }))
    }

    /// The distribution with these lanes, if adaptation could have produced it.
    pub fn from_lanes(lanes: [i16; 16]) -> Option<Self> {
        let rises = lanes[1] > 0 && lanes.is_sorted_by(|lower, upper| lower < upper);
        (rises && (-FRESH_RATE..0).contains(&lanes[0])).then_some(Self(lanes))
    }

    pub fn lanes(&self) -> [i16; 16] {
        self.0
    }

    #[inline(always)]
    pub fn bounds(&self) -> Bounds {
        Bounds::new(self.0)
    }

    /// The price of one symbol. For several, [`bounds`](Self::bounds) is faster.
    #[inline(always)]
    pub fn price(&self, symbol: Symbol) -> Price {
        // Lane 0 is negative. It stands for the first bound, 0, and also for the last, which is 0 modulo the scale.
        let bound = |lane: usize| self.0[lane & 15].max(0) as u32;
        Price::of_frequency(bound(symbol + 1).wrapping_sub(bound(symbol)) % SCALE as u32)
    }

    /// The prices of all symbols.
    #[inline(always)]
    pub fn prices<S: Simd>(&self, simd: S) -> [Price; 16] {
        simd.outline(
            #[inline(always)]
            move || {
                let mut prices = [Price(0); 16];
                for (price, frequency) in prices.iter_mut().zip(simd.to_shorts(simd.widths16(simd.shorts(&self.0)))) {
                    *price = Price::of_frequency((frequency as u16).into());
                }
                prices
            },
        )
    }

    /// Codes a symbol by this distribution alone, and adapts to it.
    #[inline(always)]
    pub fn code<S: Simd>(&mut self, simd: S, coder: &mut impl Coder, field: Field, symbol: Symbol) -> Symbol {
        simd.outline_if_compact(
            #[inline(always)]
            || {
                let own = simd.shorts(&self.0);
                let (symbol, _) = code_by_bounds(simd, coder, field.channel, own, symbol);
                self.adapt(simd, own, &field.targets.0[symbol & 15]);
                symbol
            },
        )
    }

    #[inline(always)]
    fn adapt<S: Simd>(&mut self, simd: S, from: S::Shorts, target: &Self) {
        let step = simd.scale16(simd.sub16(from, simd.shorts(&target.0)), simd.splat16(self.0[0]));
        self.0 = simd.to_shorts(simd.add16(from, step));
    }
}

/// Codes a symbol by the lower `bounds` of the intervals, and returns it with its frequency. Lane 0 must be negative.
#[inline(always)]
pub fn code_by_bounds<S: Simd>(
    simd: S,
    coder: &mut impl Coder,
    channel: Channel,
    bounds: S::Shorts,
    symbol: Symbol,
) -> (Symbol, u32) {
    let symbol = coder.choose(simd, channel, bounds, symbol);
    let interval = Bounds::new(simd.to_shorts(bounds)).interval(symbol);
    coder.narrow(channel, interval);
    (symbol, interval.frequency)
}

/// Where each symbol's interval starts, and where the last one ends.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Bounds([i16; 17]);

impl Bounds {
    #[inline(always)]
    fn new(lanes: [i16; 16]) -> Self {
        Self::ending_at(lanes, SCALE as i16)
    }

    #[inline(always)]
    fn ending_at(lanes: [i16; 16], end: i16) -> Self {
        let mut bounds = [end; 17];
        bounds[..16].copy_from_slice(&lanes);
        bounds[0] = 0;
        Self(bounds)
    }

    #[inline(always)]
    fn interval(&self, symbol: Symbol) -> Interval {
        let (start, end) = (u32::from(self.0[symbol & 15] as u16), u32::from(self.0[(symbol & 15) + 1] as u16));
        Interval { start, frequency: end - start }
    }

    #[inline(always)]
    pub fn price(&self, symbol: Symbol) -> Price {
        Price::of_frequency(self.interval(symbol).frequency)
    }
}

/// The share of a pair's second distribution in its prediction, in 32768ths.
#[derive(Clone, Copy, Debug)]
pub struct Weight(i16);

impl Weight {
    pub const EVEN: Self = Self(1 << 14);

    /// One step of gradient ascent on the log-probability of a symbol that was coded with `frequency`. Its frequency in
    /// the second distribution was higher by `gain` than in the first.
    #[inline(always)]
    fn adapt(&mut self, gain: i32, frequency: u32) {
        let step = (gain << 7) >> (frequency | 1).ilog2();
        self.0 = (i32::from(self.0) + step).clamp(1 << 10, 31 << 10) as i16;
    }
}

/// Two distributions that predict one symbol, given by their indices in a table.
///
/// Without a [`Weight`] the prediction is their mean, which is fast. With one it is a weighted mean, and a second
/// distribution that has seen nothing starts as a copy of the first. That matters when there is little data.
#[derive(Clone, Copy, Debug)]
pub struct Pair(pub usize, pub usize);

impl Pair {
    /// The first distribution, the second (a copy of the first if it is fresh), and their prediction.
    #[inline(always)]
    fn predict<S: Simd>(self, simd: S, table: &[Distribution], weight: Option<Weight>) -> [S::Shorts; 3] {
        let (first, second) = (simd.shorts(&table[self.0].0), simd.shorts(&table[self.1].0));
        let Some(weight) = weight else {
            return [first, second, simd.mean16(first, second)];
        };
        // `kept` is clear in lanes 1 to 15 if the second distribution still has the fresh rate. Its own rate is always kept.
        let mut fresh = [-FRESH_RATE; 16];
        fresh[0] = i16::MIN;
        let kept = simd.less16(simd.shorts(&fresh), simd.splat16(table[self.1].0[0]));
        let difference = simd.and16(simd.sub16(second, first), kept);
        [first, simd.add16(first, difference), simd.add16(first, simd.scale16(difference, simd.splat16(weight.0)))]
    }

    #[inline(always)]
    pub fn bounds<S: Simd>(self, simd: S, table: &[Distribution], weight: Option<Weight>) -> Bounds {
        Bounds::new(simd.to_shorts(self.predict(simd, table, weight)[2]))
    }

    /// Codes a symbol, and adapts both distributions and the weight to it.
    #[inline(always)]
    pub fn code<S: Simd>(
        self,
        simd: S,
        coder: &mut impl Coder,
        table: &mut [Distribution],
        weight: Option<&mut Weight>,
        Field { channel, targets }: Field,
        symbol: Symbol,
    ) -> Symbol {
        simd.outline_if_compact(
            #[inline(always)]
            || {
                let [first, second, bounds] = self.predict(simd, table, weight.as_deref().copied());
                let (symbol, frequency) = code_by_bounds(simd, coder, channel, bounds, symbol);
                table[self.0].adapt(simd, first, &targets.0[symbol]);
                table[self.1].adapt(simd, second, &targets.0[symbol]);
                if let Some(weight) = weight {
                    let Bounds(difference) = Bounds::ending_at(simd.to_shorts(simd.sub16(second, first)), 0);
                    weight.adapt(i32::from(difference[symbol + 1]) - i32::from(difference[symbol]), frequency);
                }
                symbol
            },
        )
    }
}
