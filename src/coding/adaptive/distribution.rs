//! Distributions that learn, alone and in pairs.

use super::coder::{Channel, Coder, Interval, SCALE_BITS, Symbol};
use crate::parse::Price;
use crate::simd::Simd;

const SCALE: i32 = 1 << SCALE_BITS;
/// The rate, in 32768ths, of a distribution that has seen nothing.
const FRESH_RATE: i16 = 8192;

/// Channel `i` holds the lower bound of symbol `i`. That is always 0 for lane 0, which holds minus the learning rate instead.
///
/// Learning moves every lane towards a target by that rate, lane 0 included. Its target is the [`Pace`], so the rate falls
/// like 1/n, as a count would have it, and then levels off. Bounds stay at least 1 apart, because the targets' are.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Distribution([i16; 16]);

/// For each symbol, the distribution that is surest of it and has slowed down to some rate.
#[derive(Debug)]
pub struct Pace([Distribution; 16]);

impl Pace {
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

/// What the symbols of one field share.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub channel: Channel,
    pub pace: &'static Pace,
}

impl Distribution {
    pub fn fresh() -> Self {
        Self(core::array::from_fn(|lane| if lane == 0 { -FRESH_RATE } else { (lane as i32 * SCALE / 16) as i16 }))
    }

    /// The distribution with these lanes, if learning could have brought one there.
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

    /// Codes a symbol by this distribution alone, and learns it.
    #[inline(always)]
    pub fn code<S: Simd>(&mut self, simd: S, coder: &mut impl Coder, field: Field, symbol: Symbol) -> Symbol {
        let own = simd.shorts(&self.0);
        let (symbol, _) = code(simd, coder, field.channel, own, symbol);
        self.learn(simd, own, &field.pace.0[symbol]);
        symbol
    }

    #[inline(always)]
    fn learn<S: Simd>(&mut self, simd: S, from: S::Shorts, target: &Self) {
        let step = simd.scale16(simd.sub16(from, simd.shorts(&target.0)), simd.splat16(self.0[0]));
        self.0 = simd.to_shorts(simd.add16(from, step));
    }
}

#[inline(always)]
fn code<S: Simd>(
    simd: S,
    coder: &mut impl Coder,
    channel: Channel,
    bounds: S::Shorts,
    symbol: Symbol,
) -> (Symbol, Interval) {
    let symbol = coder.choose(simd, channel, bounds, symbol);
    let interval = Bounds::new(simd.to_shorts(bounds)).interval(symbol);
    coder.narrow(channel, interval);
    (symbol, interval)
}

/// Codes a symbol by lower `bounds` that were worked out elsewhere, and returns it with its frequency. Lane 0 is negative.
#[inline(always)]
pub fn code_by_bounds<S: Simd>(
    simd: S,
    coder: &mut impl Coder,
    channel: Channel,
    bounds: S::Shorts,
    symbol: Symbol,
) -> (Symbol, u32) {
    let (symbol, interval) = code(simd, coder, channel, bounds, symbol);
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
        Price::of_frequency(self.frequency(symbol))
    }

    #[inline(always)]
    fn frequency(&self, symbol: Symbol) -> u32 {
        self.interval(symbol).frequency
    }
}

/// How far, in 32768ths, a pair's prediction lies from its first distribution towards its second.
#[derive(Clone, Copy, Debug)]
pub struct Weight(i16);

impl Weight {
    pub const EVEN: Self = Self(1 << 14);

    /// One step up the gradient of the symbol's log-probability. The second distribution gave it `gain` more.
    #[inline(always)]
    fn learn(&mut self, gain: i32, frequency: u32) {
        let step = (gain << 7) >> (frequency | 1).ilog2();
        self.0 = (i32::from(self.0) + step).clamp(1 << 10, 31 << 10) as i16;
    }
}

/// Two distributions that predict one symbol, by their places in a table.
///
/// Without a weight they predict by their mean, which is quick. With one they learn how far to trust each, and a second
/// that has seen nothing starts from the first, which matters when data is scarce.
#[derive(Clone, Copy, Debug)]
pub struct Pair(pub usize, pub usize);

impl Pair {
    /// The two distributions, the second after inheriting, and their prediction.
    #[inline(always)]
    fn predict<S: Simd>(self, simd: S, table: &[Distribution], weight: Option<Weight>) -> [S::Shorts; 3] {
        let (first, second) = (simd.shorts(&table[self.0].0), simd.shorts(&table[self.1].0));
        let Some(weight) = weight else {
            return [first, second, simd.mean16(first, second)];
        };
        // The rate is never inherited.
        let mut fresh = [-FRESH_RATE; 16];
        fresh[0] = i16::MIN;
        let kept = simd.less16(simd.shorts(&fresh), simd.splat16(table[self.1].0[0]));
        let pull = simd.and16(simd.sub16(second, first), kept);
        [first, simd.add16(first, pull), simd.add16(first, simd.scale16(pull, simd.splat16(weight.0)))]
    }

    #[inline(always)]
    pub fn bounds<S: Simd>(self, simd: S, table: &[Distribution], weight: Option<Weight>) -> Bounds {
        Bounds::new(simd.to_shorts(self.predict(simd, table, weight)[2]))
    }

    /// Codes a symbol, and teaches it to both distributions and the weight.
    #[inline(always)]
    pub fn code<S: Simd>(
        self,
        simd: S,
        coder: &mut impl Coder,
        table: &mut [Distribution],
        weight: Option<&mut Weight>,
        Field { channel, pace }: Field,
        symbol: Symbol,
    ) -> Symbol {
        let [first, second, bounds] = self.predict(simd, table, weight.as_deref().copied());
        let (symbol, interval) = code(simd, coder, channel, bounds, symbol);
        table[self.0].learn(simd, first, &pace.0[symbol]);
        table[self.1].learn(simd, second, &pace.0[symbol]);
        if let Some(weight) = weight {
            let Bounds(pull) = Bounds::ending_at(simd.to_shorts(simd.sub16(second, first)), 0);
            weight.learn(i32::from(pull[symbol + 1]) - i32::from(pull[symbol]), interval.frequency);
        }
        symbol
    }
}
