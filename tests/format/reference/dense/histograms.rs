//! "Histograms".

use super::super::dictionary::StoredHistogram;
use super::super::model::{Model, scale};
use super::{Case, G};

#[derive(Clone, Copy)]
struct Histogram {
    bound: [u16; 17],
    count: u8,
    check: u16,
}

impl Histogram {
    fn fresh(check: u16) -> Self {
        Self { bound: std::array::from_fn(|i| 2048 * i as u16), count: 0, check }
    }
}

/// What a context finds: a copy of a histogram, and its place.
pub struct Found {
    histogram: Histogram,
    place: usize,
}

impl Found {
    pub fn bound(&self, i: usize) -> i32 {
        self.histogram.bound[i].into()
    }

    pub fn frequency(&self, s: usize) -> i32 {
        self.bound(s + 1) - self.bound(s)
    }

    pub fn confidence(&self) -> usize {
        match self.histogram.count {
            count @ 0..=3 => count.into(),
            4..=5 => 4,
            6..=11 => 5,
            12..=39 => 6,
            40.. => 7,
        }
    }
}

/// Bucket `b` is the histograms `2 × b` and `2 × b + 1`.
#[derive(Clone)]
pub struct Table(Vec<Histogram>);

impl Table {
    pub fn new() -> Self {
        Self(vec![Histogram::fresh(0); 1 << 10])
    }

    pub fn log(&self) -> usize {
        self.0.len().ilog2() as usize
    }

    pub fn grow(&mut self, rise: usize) {
        self.0 = self.0.repeat(1 << rise);
    }

    /// Inserts one of a dictionary's histograms, if it has a place.
    pub fn put(&mut self, &StoredHistogram { bucket, check, count, bound }: &StoredHistogram) {
        let first = 2 * bucket % self.0.len();
        if let Some(free) = self.0[first..first + 2].iter_mut().find(|histogram| histogram.count == 0) {
            *free = Histogram { bound, count, check };
        }
    }

    /// `label` is the hash before it is multiplied.
    pub fn find(&self, label: u64, model: &mut Model) -> Found {
        let hash = label.wrapping_mul(G);
        let (bucket, check) = ((hash >> 43) as usize % (self.0.len() / 2), ((hash >> 34) % 512) as u16);
        let score = |place: usize| self.0[place].count + if self.0[place].check == check { 0 } else { 128 };
        let place = 2 * bucket + usize::from(score(2 * bucket + 1) < score(2 * bucket));
        model.note(Case::HistogramReplaced, score(place) > 128);
        Found { histogram: if score(place) < 128 { self.0[place] } else { Histogram::fresh(check) }, place }
    }

    /// Updates the histograms that the contexts of one symbol found, in order.
    pub fn update(&mut self, all: &[Found], s: usize, model: &mut Model) {
        for (index, found) in all.iter().enumerate() {
            let mut t = found.histogram;
            let rate = 65536 / (2 * i32::from(t.count) + 3);
            for i in 1..=15 {
                let target = if i > s { 32767 } else { 0 };
                t.bound[i] = (found.bound(i) + scale(target - found.bound(i), rate)) as u16;
            }
            t.count = (t.count + 1).min(127);
            self.0[found.place] = t;

            model.note(Case::FullCount, found.histogram.count == 127);
            model.note(Case::ZeroFrequency, found.frequency(s) == 0);
            model.note(Case::PlaceShared, all[..index].iter().any(|other| other.place == found.place));
        }
    }
}
