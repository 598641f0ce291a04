//! When an async adapter gives the thread back to its executor.

use core::num::NonZeroUsize;
use core::task::{Context, Poll};

/// The work between two yields, in the units of the decoder's work limit: under a millisecond's worth.
pub(super) const TURN_COST: usize = 64 << 10;
/// Encoding a byte takes about as long as this many of those, at the slowest levels. A turn is then one step of the search.
pub(super) const ENCODED_BYTE_COST: usize = 64;
/// Every call to a core or a transport costs this much, so that a run of empty blocks or one-byte writes ends a turn.
const CALL_COST: usize = TURN_COST / 128;

/// An adapter's share of the thread, from one yield to the next.
///
/// It carries over from poll to poll, because a loop such as `read_to_end` makes any number of them without yielding.
pub(crate) struct Turn {
    left: Option<usize>,
    /// How many ordinary turns each of its own is worth.
    pub length: usize,
    /// Set while a yield cannot reach the executor, and so must neither wake the task nor start another turn.
    pub is_held: bool,
    /// Has the task woken, once the executor has seen to others. It is given the length.
    requeue: fn(&mut Context<'_>, usize),
}

impl Turn {
    /// For calls that never yield.
    pub const ENDLESS: Self = Self { left: None, length: 1, is_held: false, requeue: |_, _| {} };

    #[cfg(any(feature = "tokio", feature = "futures-io"))]
    pub const fn bounded(requeue: fn(&mut Context<'_>, usize)) -> Self {
        Self { left: Some(TURN_COST), requeue, ..Self::ENDLESS }
    }

    /// The work limit that holds one call of a core to one turn.
    pub fn work_limit(&self, byte_cost: usize) -> Option<NonZeroUsize> {
        self.left.and(NonZeroUsize::new(TURN_COST / byte_cost))
    }

    /// Pays for one call, or yields if the turn is over.
    pub fn poll_call(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if self.left == Some(0) {
            if !self.is_held {
                self.left = Some(TURN_COST);
                (self.requeue)(cx, self.length);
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
