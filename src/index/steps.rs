//! Counts a layer's work in tests, so that they can check its bound without a timer. Other builds count nothing.

#[cfg(test)]
thread_local! {
    /// Nodes visited, bytes compared, labels refreshed and leaves removed, by all layers on this thread.
    pub static STEPS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

#[inline(always)]
pub fn count_step() {
    count_steps(1);
}

#[inline(always)]
pub fn count_steps(_count: usize) {
    #[cfg(test)]
    STEPS.set(STEPS.get() + _count as u64);
}
