//! When an async adapter gives the thread back to its executor.

use std::num::NonZeroUsize;
use std::task::{Context, Poll};

/// The work between two yields, counted in decoded bytes: about a millisecond's worth.
pub(super) const TURN_COST: usize = 64 << 10;
/// Encoding a byte takes about as long as decoding this many.
pub(super) const ENCODED_BYTE_COST: usize = 16;
/// Every call to a core or a transport costs this much, so that a run of empty blocks or one-byte writes ends a turn.
const CALL_COST: usize = TURN_COST / 128;

/// What is left of the current turn.
///
/// It carries over from poll to poll, because a loop such as `read_to_end` makes any number of them without yielding.
pub(crate) struct Pace {
    left: Option<usize>,
}

impl Pace {
    /// For blocking I/O, which never yields.
    pub const UNBOUNDED: Self = Self { left: None };
    #[cfg(any(feature = "tokio", feature = "futures-io"))]
    pub const COOPERATIVE: Self = Self { left: Some(TURN_COST) };

    /// The work limit that holds one call of a core to one turn.
    pub(super) fn work_limit(&self, byte_cost: usize) -> Option<NonZeroUsize> {
        self.left.and(NonZeroUsize::new(TURN_COST / byte_cost))
    }

    /// Pays for one call, or yields if the turn is over.
    pub(super) fn poll_call(&mut self, cx: &Context<'_>) -> Poll<()> {
        if self.left == Some(0) {
            self.left = Some(TURN_COST);
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        self.spend(CALL_COST);
        Poll::Ready(())
    }

    pub(super) fn spend(&mut self, cost: usize) {
        self.left = self.left.map(|left| left.saturating_sub(cost));
    }
}
