//! How the adapters yield on tokio.
//!
//! tokio polls for I/O and timers when no task is ready, and otherwise after every 61 polls of tasks. That makes both of
//! the obvious ways to yield bad:
//!
//! - An adapter that wakes itself is always ready, so sockets wait for 61 of its time slices.
//! - An adapter that waits for the I/O poll, as `yield_now` does, gets only one slice in 61 polls if another task is busy.
//!
//! So an adapter wakes itself a few times, and then waits for the I/O poll. All adapters on a thread share the count, so
//! that many of them delay a socket little more than one does.

use std::cell::Cell;
use std::pin::pin;
use std::sync::{Arc, LazyLock};
use std::task::{Context, Wake, Waker};

use crate::io::time_slice::TimeSlice;

pub(super) const TIME_SLICE: TimeSlice = TimeSlice::bounded(requeue);

/// Eight slices take a few milliseconds. Beside a busy task, an adapter then still gets about one poll in eight.
const SLICES_BETWEEN_WAITS: usize = 8;

thread_local! {
    /// How many slices this thread's adapters have used since they last saw tokio poll for I/O.
    static TAKEN: Cell<usize> = const { Cell::new(0) };
}

/// A waker that restarts the count. The adapter cannot do that when it is next polled, since anything may have woken it.
struct SocketsPolled;

impl Wake for SocketsPolled {
    fn wake(self: Arc<Self>) {
        TAKEN.set(0);
    }
}

fn requeue(cx: &mut Context<'_>, weight: usize) {
    static SOCKETS_POLLED: LazyLock<Waker> = LazyLock::new(|| Arc::new(SocketsPolled).into());
    TAKEN.set(TAKEN.get().saturating_add(weight));
    if TAKEN.get() < SLICES_BETWEEN_WAITS {
        cx.waker().wake_by_ref();
    } else {
        // The first poll of `yield_now` has the runtime wake the waker after its next I/O poll. Outside a runtime, it wakes
        // the waker at once.
        for waker in [&*SOCKETS_POLLED, cx.waker()] {
            let _ = pin!(::tokio::task::yield_now()).poll(&mut Context::from_waker(waker));
        }
    }
}
