//! How the adapters share a tokio thread.
//!
//! tokio polls its sockets and timers when no task is ready, and otherwise after every 61 polls of tasks. An adapter that
//! wakes itself is always ready, so it would leave them waiting for 61 of its turns. One that waits for them, as
//! `yield_now` does, gets a single turn in those 61 polls if any other task is busy. So the adapters wake themselves a few
//! times, and then wait. They count together, so that many of them delay a socket little more than one does.

use std::cell::Cell;
use std::pin::pin;
use std::sync::{Arc, LazyLock};
use std::task::{Context, Wake, Waker};

use crate::io::adapter::Turn;

pub(super) const TURN: Turn = Turn::bounded(requeue);

/// Of 61 polls, eight turns leave under seven to others for each, and take a few milliseconds.
const TURNS_BETWEEN_WAITS: usize = 8;

thread_local! {
    /// The turns that this thread's adapters have taken since they last saw its sockets polled.
    static TAKEN: Cell<usize> = const { Cell::new(0) };
}

/// Starts the count again. An adapter's own poll could not: it may have come for any reason.
struct SocketsPolled;

impl Wake for SocketsPolled {
    fn wake(self: Arc<Self>) {
        TAKEN.set(0);
    }
}

fn requeue(cx: &mut Context<'_>, turns: usize) {
    static SOCKETS_POLLED: LazyLock<Waker> = LazyLock::new(|| Arc::new(SocketsPolled).into());
    TAKEN.set(TAKEN.get().saturating_add(turns));
    if TAKEN.get() < TURNS_BETWEEN_WAITS {
        cx.waker().wake_by_ref();
    } else {
        // The first poll of `yield_now` leaves the waker with the runtime until it has polled them, or outside one wakes it.
        for waker in [&*SOCKETS_POLLED, cx.waker()] {
            let _ = pin!(::tokio::task::yield_now()).poll(&mut Context::from_waker(waker));
        }
    }
}
