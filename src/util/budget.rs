//! The bound on the work of one call to a core.

use core::num::NonZeroUsize;

/// How many more bytes one call may work through. The default budget is spent.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Budget(usize);

impl Budget {
    pub fn new(limit: Option<NonZeroUsize>) -> Self {
        Self(limit.map_or(usize::MAX, |bytes| bytes.get().min(usize::MAX - 1)))
    }

    pub fn is_unlimited(self) -> bool {
        self.0 == usize::MAX
    }

    pub fn bytes(self) -> usize {
        self.0
    }

    pub fn is_spent(self) -> bool {
        self.0 == 0
    }

    /// The budget for work that takes `factor` times as long.
    pub fn slowed(self, factor: usize) -> Self {
        if self.is_unlimited() { self } else { Self(self.0.div_ceil(factor)) }
    }

    /// Spends the budget on steps that each count as `bytes`. `work` is given the number of steps left, and counts it down.
    pub fn in_steps<T>(&mut self, bytes: usize, work: impl FnOnce(&mut usize) -> T) -> T {
        let allowed = self.0.div_ceil(bytes);
        let mut left = allowed;
        let result = work(&mut left);
        self.spend((allowed - left) * bytes);
        result
    }

    pub fn spend(&mut self, bytes: usize) {
        self.0 = self.0.saturating_sub(bytes);
    }
}
