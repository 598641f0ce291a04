//! "Ranks and distances": the ranked positions.

use std::collections::HashMap;

use super::Text;

#[derive(Clone)]
pub struct Ranks {
    log: u32,
    /// All positions below `filed`, in increasing order.
    by_context: HashMap<u32, Vec<usize>>,
    filed: usize,
}

impl Ranks {
    pub fn new(log: u32) -> Self {
        Self { log, by_context: HashMap::new(), filed: 0 }
    }

    /// The ranked positions at the end of `text`. The last has rank 0.
    pub fn positions(&mut self, text: Text) -> &[usize] {
        let shift = self.log - 3;
        let all = self.sharing_the_context(text);
        &all[all.partition_point(|q| (q >> shift) + 7 < text.p() >> shift)..]
    }

    /// The distances of the dictionary's ranked positions, lowest rank first.
    pub fn shared(&self, text: Text) -> Vec<usize> {
        let n = if text.p() >> (self.log - 3) <= 7 { text.shared.len() } else { 0 };
        let agrees = |j: usize, d: usize| text.near(d) == if d > j { 0 } else { text.shared[j - d] };
        (0..n).rev().filter(|&j| agrees(j, 1) && agrees(j, 2)).map(|j| text.p() + n - j).collect()
    }

    pub fn any_expired(&mut self, text: Text) -> bool {
        self.positions(text).len() < self.sharing_the_context(text).len()
    }

    pub fn bits(&self) -> u32 {
        (self.log - 5).clamp(8, 14)
    }

    fn sharing_the_context(&mut self, text: Text) -> &[usize] {
        for q in self.filed..text.p() {
            self.by_context.entry(self.context(text, q)).or_default().push(q);
        }
        self.filed = text.p();
        self.by_context.entry(self.context(text, text.p())).or_default()
    }

    fn context(&self, text: Text, q: usize) -> u32 {
        let before = |d: usize| u32::from(text.near(text.p() - q + d));
        (before(2) + 256 * before(1)).wrapping_mul(0x9E37_79B1) >> (32 - self.bits())
    }
}
