//! Mixing the histograms of a symbol's contexts into one prediction.
//!
//! Two contexts are mixed linearly, as a weighted mean. More are mixed *geometrically*, as a weighted product: the
//! log-probabilities are weighted and summed, and the sums are turned back into probabilities. This is PAQ's logistic
//! mixing, for sixteen symbols at once. A mean is never more confident than its most confident input. A product is, when
//! the inputs agree, and a context that knows nothing drops out of it. A product of three takes four times as long as a
//! mean of two.
//!
//! Weights follow the gradient of the coding cost. Each context has a weight for each *confidence*, which says how many
//! symbols its histogram has seen. Logarithms and powers are approximated linearly between powers of two. That is fast and
//! exact on every platform, and the weights absorb the error. All constants here are part of the format.

use super::histogram::{Histogram, HistogramTable, Lookup};
use super::keys::{Keys, MAX_CONTEXTS};
use crate::coding::adaptive::{Channel, Coder, SCALE_BITS, Symbol, code_by_bounds};
use crate::parse::Price;
use crate::simd::Simd;

/// The share of the likeliest symbol. Sixteen shares still fit in 16 bits.
const TOP_SHARE: i16 = 4095;
/// The learning rate of the weights, in 2²⁰ths. It decays from the first value to the last.
const FIRST_RATE: i16 = 24_000;
const LAST_RATE: i16 = 2400;
/// Added to the bounds, to give each symbol a frequency of at least 1 and to make the first bound negative.
const SPACING: [i16; 16] = [-1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
/// A symbol with this frequency out of 32768 counts as certain.
const CERTAIN: u32 = 32_000;
/// The learning rate of the biases, in 2048ths.
const BIAS_RATE: i16 = 48;
/// Eight bits.
const MAX_BIAS: i16 = 8 << 11;

/// The weights for one kind of symbol.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Mixer {
    /// What is added to each symbol's log-probability, in 2048ths of a bit.
    pub bias: [i16; 16],
    /// The weights of a product, by context and confidence, in 2²⁹ths.
    pub weights: [[i32; Histogram::CONFIDENCES]; MAX_CONTEXTS],
    pub rate: i16,
    /// The number of certain symbols so far, modulo 8.
    certain: u8,
    /// The weight of a pair's second context, by its confidence, in 32768ths.
    pair_weights: [i16; Histogram::CONFIDENCES],
}

/// A mixer's output, for pricing: each symbol's share of a total.
#[derive(Clone, Copy, Debug)]
pub struct Prediction {
    shares: [i16; 16],
    /// From 4095 to 65520.
    total: u32,
}

impl Prediction {
    #[inline(always)]
    pub fn price(&self, symbol: Symbol) -> Price {
        // Subtracting two prices avoids a division. The share is scaled sixteen times as much as the total, hence 4 bits.
        let share = Price::of_frequency(8 * self.shares[symbol & 15] as u32);
        Price((share + Price::bits(4)).0.saturating_sub(Price::of_frequency(self.total / 2).0))
    }
}

/// A symbol that has been coded, with all that is needed to adapt to it.
pub struct Coded<S: Simd> {
    pub symbol: Symbol,
    frequency: u32,
    bounds: S::Shorts,
    inputs: Inputs<S>,
}

/// What each context contributed. Only the first [`Keys::count`] entries are meaningful, and a pair has no `logs`.
struct Inputs<S: Simd> {
    found: [Lookup<S>; MAX_CONTEXTS],
    logs: [S::Shorts; MAX_CONTEXTS],
}

impl<S: Simd> Inputs<S> {
    /// All lookups come before any arithmetic, so that their cache misses overlap.
    #[inline(always)]
    fn find(simd: S, table: &HistogramTable, keys: &Keys) -> Self {
        let mut found = [Lookup::unused(simd); MAX_CONTEXTS];
        keys.each(
            #[inline(always)]
            |index| found[index] = table.find(simd, keys.hashes[index]),
        );
        Self { found, logs: [simd.splat16(0); MAX_CONTEXTS] }
    }
}

impl Mixer {
    pub fn fresh(contexts: usize) -> Self {
        let weight = (20 << 25) / contexts as i32;
        Self {
            bias: [0; 16],
            weights: [[weight; Histogram::CONFIDENCES]; MAX_CONTEXTS],
            rate: FIRST_RATE,
            certain: 0,
            pair_weights: core::array::from_fn(|confidence| 3072 * confidence as i16),
        }
    }

    /// Whether adaptation could have produced this bias and this rate.
    pub fn is_valid(&self) -> bool {
        self.bias.iter().all(|bias| (-MAX_BIAS..=MAX_BIAS).contains(bias)) && (0..=FIRST_RATE).contains(&self.rate)
    }

    /// The weighted product of the inputs, as each symbol's share. It fills in their `logs`.
    #[inline(always)]
    fn product<S: Simd>(&self, simd: S, keys: &Keys, inputs: &mut Inputs<S>) -> S::Shorts {
        // The sum is in 128ths of a bit. It cannot overflow: a logarithm is within ±8, a weight ±4, and a bias ±8.
        let mut sum = simd.scale16(simd.shorts(&self.bias), simd.splat16(1 << 11));
        keys.each(
            #[inline(always)]
            |index| {
                let weight = self.weights[index][inputs.found[index].confidence()];
                inputs.logs[index] = inputs.found[index].logs(simd);
                sum = simd.add16(sum, simd.scale16(inputs.logs[index], simd.splat16((weight >> 16) as i16)));
            },
        );
        simd.halve16(TOP_SHARE, simd.sub16(simd.greatest16(sum), sum))
    }

    /// The weighted mean of two inputs, as lower bounds.
    #[inline(always)]
    fn mean<S: Simd>(&self, simd: S, Inputs { found: [first, second, ..], .. }: &Inputs<S>) -> S::Shorts {
        let weight = simd.splat16(self.pair_weights[second.confidence()]);
        let mean = simd.add16(first.bounds, simd.scale16(simd.sub16(second.bounds, first.bounds), weight));
        simd.with_first16(simd.add16(simd.high_product16(mean, simd.splat16(-32)), simd.shorts(&SPACING)), -1)
    }

    /// The probabilities that [`code`](Self::code) would use.
    #[inline(always)]
    pub fn predict<S: Simd>(&self, simd: S, table: &HistogramTable, keys: &Keys) -> Prediction {
        simd.outline_if_compact(
            #[inline(always)]
            || {
                if keys.is_pair() {
                    let frequencies = simd.widths16(self.mean(simd, &Inputs::find(simd, table, keys)));
                    let shares = simd.to_shorts(simd.high_product16(frequencies, simd.splat16(1 << 13)));
                    return Prediction { shares, total: 4096 };
                }
                let shares = self.product(simd, keys, &mut Inputs::find(simd, table, keys));
                Prediction { shares: simd.to_shorts(shares), total: simd.dot16(shares, simd.splat16(1)) as u32 }
            },
        )
    }

    /// Codes a symbol, and changes nothing in the model.
    #[inline(always)]
    pub fn code<S: Simd>(
        &self,
        simd: S,
        coder: &mut impl Coder,
        channel: Channel,
        table: &HistogramTable,
        keys: &Keys,
        symbol: Symbol,
    ) -> Coded<S> {
        let mut inputs = Inputs::find(simd, table, keys);
        let bounds = if keys.is_pair() {
            self.mean(simd, &inputs)
        } else {
            bounds_of_shares(simd, self.product(simd, keys, &mut inputs))
        };
        let (symbol, frequency) = code_by_bounds(simd, coder, channel, bounds, symbol);
        Coded { symbol, frequency, bounds, inputs }
    }

    /// Adapts the weights and the histograms to the symbol that was coded last.
    #[inline(always)]
    pub fn adapt<S: Simd>(&mut self, simd: S, table: &mut HistogramTable, keys: &Keys, coded: &Coded<S>) {
        let Coded { symbol, inputs, .. } = coded;
        if !keys.adapts {
            return;
        } else if keys.is_pair() {
            self.adapt_mean(simd, coded);
        } else {
            // Certain symbols say little, so skipping them saves time. One in eight is enough to grow more certain.
            if coded.frequency >= CERTAIN {
                self.certain = (self.certain + 1) % 8;
                if self.certain > 0 {
                    return;
                }
            }
            self.adapt_product(simd, keys, coded);
        }
        table.update(simd, keys, &inputs.found, *symbol);
    }

    #[inline(always)]
    fn adapt_mean<S: Simd>(&mut self, simd: S, coded: &Coded<S>) {
        let (symbol, [first, second, ..]) = (coded.symbol & 15, &coded.inputs.found);
        // The symbol's frequency in the second context, minus that in the first. The two final bounds of 32768 cancel.
        let gains = simd.to_shorts(simd.widths16(simd.sub16(second.bounds, first.bounds)));
        let gain = gains[symbol] ^ if symbol == 15 { i16::MIN } else { 0 };
        let weight = &mut self.pair_weights[second.confidence()];
        let step = (i32::from(gain) << 6) >> (coded.frequency | 1).ilog2();
        *weight = (i32::from(*weight) + step).clamp(0, 31 << 10) as i16;
    }

    #[inline(always)]
    fn adapt_product<S: Simd>(&mut self, simd: S, keys: &Keys, Coded { symbol, bounds, inputs, .. }: &Coded<S>) {
        /// For each symbol, 32768 in its own lane. That wraps, but the error still comes out right.
        static ONE_HOT: [[i16; 16]; 16] = {
            let (mut all, mut lane) = ([[0; 16]; 16], 0);
            while lane < 16 {
                all[lane][lane] = i16::MIN;
                lane += 1;
            }
            all
        };
        let error = simd.sub16(simd.shorts(&ONE_HOT[symbol & 15]), simd.widths16(*bounds));
        let bias = simd.add16(simd.shorts(&self.bias), simd.scale16(error, simd.splat16(BIAS_RATE)));
        self.bias = simd.to_shorts(simd.clamp16(bias, MAX_BIAS));
        let step = simd.scale16(error, simd.splat16(self.rate));
        keys.each(
            #[inline(always)]
            |index| {
                let weight = &mut self.weights[index][inputs.found[index].confidence()];
                *weight = weight.saturating_add(simd.dot16(step, inputs.logs[index]));
            },
        );
        if self.rate > LAST_RATE {
            self.rate -= self.rate >> 8;
        }
    }
}

/// Normalises `shares` into lower bounds on the coders' scale, at least 1 apart.
#[inline(always)]
fn bounds_of_shares<S: Simd>(simd: S, shares: S::Shorts) -> S::Shorts {
    let sums = simd.running_sums16(shares);
    let total = simd.last16(sums) as u16;
    let shift = total.leading_zeros();
    let factor = (((1 << SCALE_BITS) - 16) << 16) / (u32::from(total) << shift);
    let scaled = simd.high_product16(simd.shift_up16(simd.sub16(sums, shares), shift), simd.splat16(factor as i16));
    simd.add16(scaled, simd.shorts(&SPACING))
}
