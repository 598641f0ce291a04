//! "Mixers".

use std::array::from_fn;

use super::super::dictionary::StoredMixer;
use super::super::model::{Model, scale};
use super::Case;
use super::histograms::Found;

#[derive(Clone)]
pub enum Mixer {
    Mean(Mean),
    Product(Product),
}

impl Mixer {
    pub fn new(contexts: usize) -> Self {
        match contexts {
            2 => Self::Mean(Mean { pair_weight: from_fn(|c| 3072 * c as i32) }),
            n => {
                let weight = vec![[(20 << 25) / n as i32; 8]; n];
                Self::Product(Product { bias: [0; 16], weight, rate: 24000, certain: 0 })
            }
        }
    }

    pub fn stored(&StoredMixer { bias, rate, ref weight, .. }: &StoredMixer) -> Self {
        Self::Product(Product { bias, weight: weight.clone(), rate, certain: 0 })
    }

    pub fn mixed(&self, found: &[Found], model: &mut Model) -> [i32; 17] {
        match self {
            Self::Mean(mean) => mean.mixed(&found[0], &found[1]),
            Self::Product(product) => product.mixed(found, model),
        }
    }

    /// Returns whether the histograms are to be updated too.
    pub fn learn(&mut self, found: &[Found], mixed: &[i32; 17], s: usize, model: &mut Model) -> bool {
        let frequencies = from_fn(|j| mixed[j + 1] - mixed[j]);
        match self {
            Self::Mean(mean) => {
                let gain = found[1].frequency(s) - found[0].frequency(s);
                mean.learn(found[1].confidence(), gain, frequencies[s], model);
                true
            }
            Self::Product(product) => product.learn(found, &frequencies, s, model),
        }
    }
}

#[derive(Clone)]
pub struct Mean {
    pair_weight: [i32; 8],
}

impl Mean {
    fn mixed(&self, s: &Found, t: &Found) -> [i32; 17] {
        let w = self.pair_weight[t.confidence()];
        from_fn(|i| match i {
            0 => 0,
            16 => 32768,
            _ => (((s.bound(i) + scale(t.bound(i) - s.bound(i), w)) * 65504) >> 16) + i as i32,
        })
    }

    fn learn(&mut self, confidence: usize, gain: i32, frequency: i32, model: &mut Model) {
        let pair_weight = self.pair_weight[confidence] + ((64 * gain) >> frequency.ilog2());
        self.pair_weight[confidence] = pair_weight.clamp(0, 31744);
        model.note(Case::LeastPairWeight, pair_weight < 0);
        model.note(Case::GreatestPairWeight, pair_weight > 31744);
    }
}

#[derive(Clone)]
pub struct Product {
    bias: [i32; 16],
    weight: Vec<[i32; 8]>,
    rate: i32,
    certain: u8,
}

fn log(v: i32) -> i32 {
    let e = v.ilog2() as i32;
    512 * e + ((512 * v) >> e) - 512
}

fn logs(t: &Found) -> [i32; 16] {
    from_fn(|j| log(10 + t.frequency(j)) - 5632)
}

impl Product {
    fn mixed(&self, found: &[Found], model: &mut Model) -> [i32; 17] {
        let mut sum = self.bias.map(|bias| scale(bias, 2048));
        for (t, weight) in found.iter().zip(&self.weight) {
            let logs = logs(t);
            sum = from_fn(|j| sum[j] + scale(logs[j], weight[t.confidence()] >> 16));
        }
        let greatest = sum.into_iter().max().unwrap();
        model.note(Case::FarBelow, sum.iter().any(|sum| greatest - sum > 2047));
        let below = sum.map(|sum| (greatest - sum).min(2047));
        let share = below.map(|below| i64::from((4095 - 16 * (below % 128)) >> (below / 128)));

        let total: i64 = share.iter().sum();
        let shift = 15 - total.ilog2();
        let factor = (32752 << 16) / (total << shift);
        from_fn(|j| match j {
            16 => 32768,
            _ => (((share[..j].iter().sum::<i64>() << shift) * factor) >> 16) as i32 + j as i32,
        })
    }

    fn learn(&mut self, found: &[Found], frequencies: &[i32; 16], s: usize, model: &mut Model) -> bool {
        if frequencies[s] >= 32000 {
            self.certain = (self.certain + 1) % 8;
            model.note(if self.certain == 0 { Case::CertainAndLearnt } else { Case::CertainAndSkipped }, true);
            if self.certain != 0 {
                return false;
            }
        }
        let error: [i32; 16] = from_fn(|j| if j == s { 32768 } else { 0 } - frequencies[j]);
        let bias: [i32; 16] = from_fn(|j| self.bias[j] + scale(error[j], 48));
        self.bias = bias.map(|bias| bias.clamp(-16384, 16384));
        model.note(Case::BiasLimited, self.bias != bias);

        for (t, weight) in found.iter().zip(&mut self.weight) {
            let (logs, w) = (logs(t), &mut weight[t.confidence()]);
            let moved = i64::from(*w) + (0..16).map(|j| i64::from(scale(error[j], self.rate) * logs[j])).sum::<i64>();
            *w = moved.clamp(-(1 << 31), (1 << 31) - 1) as i32;
            model.note(Case::WeightLimited, i64::from(*w) != moved);
        }
        model.note(Case::SlowestRate, self.rate <= 2400);
        if self.rate > 2400 {
            self.rate -= self.rate >> 8;
        }
        true
    }
}
