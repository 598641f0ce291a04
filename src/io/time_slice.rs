//! Decides when an async adapter gives its thread back to the executor.
//!
//! Work is counted, not timed, so that the adapters behave the same on every machine and need no clock. The unit is that
//! of the decoder's work limit: the time that it takes to decode one byte of a match.

use core::num::NonZeroUsize;
use core::task::{Context, Poll};

/// The work between two yields. It takes less than a millisecond.
pub(super) const SLICE_COST: usize = 64 << 10;
/// The cost of encoding one byte at the slowest levels. It makes a slice 1 KiB of input, which is one step of the search.
pub(super) const ENCODED_BYTE_COST: usize = 64;
/// The cost of any call to a core or a transport, so that a run of empty blocks or one-byte writes also ends a slice.
const CALL_COST: usize = SLICE_COST / 128;

/// The work that an adapter may still do before it must yield.
///
/// It carries over from one poll to the next, because a loop such as `read_to_end` polls any number of times without
/// returning to the executor.
pub(crate) struct TimeSlice {
    /// `None` for an adapter that never yields.
    left: Option<usize>,
    /// How many ordinary slices each of these counts as, if the work cannot be split finely enough.
    pub weight: usize,
    /// Set while `Pending` would not reach the executor. Running out must then neither wake the task nor start a new slice.
    pub is_held: bool,
    /// Arranges for the task to be woken after the executor has run other tasks. It is given the weight.
    requeue: fn(&mut Context<'_>, usize),
}

impl TimeSlice {
    /// For calls that never yield.
    pub const ENDLESS: Self = Self { left: None, weight: 1, is_held: false, requeue: |_, _| {} };

    #[cfg(any(feature = "tokio", feature = "futures-io"))]
    pub const fn bounded(requeue: fn(&mut Context<'_>, usize)) -> Self {
        Self { left: Some(SLICE_COST), requeue, ..Self::ENDLESS }
    }

    /// The work limit that keeps one call to a core within one slice, if each byte costs `byte_cost`.
    pub fn work_limit(&self, byte_cost: usize) -> Option<NonZeroUsize> {
        self.left.and(NonZeroUsize::new(SLICE_COST / byte_cost))
    }

    /// Pays for one call, or yields if the slice is used up.
    pub fn poll_call(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if self.left == Some(0) {
            if !self.is_held {
                self.left = Some(SLICE_COST);
                (self.requeue)(cx, self.weight);
            }
            return Poll::Pending;
        }
        self.spend(CALL_COST);
        Poll::Ready(())
    }

    pub fn spend(&mut self, cost: usize) {
        self.left = self.left.map(|left| left.saturating_sub(cost));
    }
}
