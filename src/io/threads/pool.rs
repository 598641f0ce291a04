//! Threads that each code one part at a time, and whose replies come back in the order of the orders.
//!
//! A part is a run of orders to one thread, each about a block long and each with one reply. So a part need not be whole
//! before work on it starts, and a flush only has to wait for the replies that are due.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use crate::error::{Error, Result};

/// What an order takes in queues and allocators, beside its bytes.
pub(crate) const ORDER_BYTES: u64 = 512;

/// What one thread owns.
pub(crate) trait Worker: Send + 'static {
    type Order: Send;
    type Reply: Send;

    /// Carries out an order, while `busy_count` workers have one, this one included.
    fn work(&mut self, order: Self::Order, busy_count: usize) -> Result<Self::Reply>;
}

/// Whether the next part has a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Assignment {
    Made,
    /// Wait, and try again.
    AllBusy,
    /// The system grants none.
    NoThreads,
}

pub(crate) struct ThreadPool<W: Worker> {
    threads: Vec<Thread<W>>,
    max_threads: usize,
    /// The thread that gets the next order.
    assigned: usize,
    /// The orders whose replies are not yet taken, oldest first.
    due: VecDeque<Due<W>>,
    first_ticket: u64,
    held_bytes: u64,
    max_held_bytes: u64,
    answers: Sender<Ticketed<W>>,
    /// Never locked: the mutex keeps the coders `Sync` and unwind safe.
    inbox: Mutex<Inbox<W>>,
    signals: Arc<Signals>,
}

struct Inbox<W: Worker> {
    answers: Receiver<Ticketed<W>>,
    handles: Vec<JoinHandle<()>>,
}

struct Thread<W: Worker> {
    orders: Sender<(u64, W::Order)>,
    unanswered: usize,
}

struct Due<W: Worker> {
    thread: usize,
    bytes: u64,
    reply: Option<Result<W::Reply>>,
}

struct Ticketed<W: Worker> {
    ticket: u64,
    reply: Result<W::Reply>,
}

#[derive(Default)]
struct Signals {
    busy_count: AtomicUsize,
    dismissed: AtomicBool,
}

impl<W: Worker> ThreadPool<W> {
    /// Threads start when parts need them. The orders that are due may hold `max_held_bytes`, or one may hold more.
    pub fn new(max_threads: usize, max_held_bytes: u64) -> Self {
        let (answers, receiver) = mpsc::channel();
        Self {
            threads: Vec::new(),
            max_threads,
            assigned: 0,
            due: VecDeque::new(),
            first_ticket: 0,
            held_bytes: 0,
            max_held_bytes,
            answers,
            inbox: Mutex::new(Inbox { answers: receiver, handles: Vec::new() }),
            signals: Arc::default(),
        }
    }

    /// Whether every reply has been taken.
    pub fn is_idle(&self) -> bool {
        self.due.is_empty()
    }

    pub fn has_room(&self, bytes: u64) -> bool {
        self.is_idle() || self.held_bytes + bytes + ORDER_BYTES <= self.max_held_bytes
    }

    /// Chooses an idle thread for the orders that follow, or starts one with a worker from `hire`.
    pub fn assign(&mut self, hire: impl FnOnce() -> W) -> Assignment {
        self.collect();
        let idle = self.threads.iter().position(|thread| thread.unanswered == 0);
        match idle.or_else(|| (self.threads.len() < self.max_threads).then(|| self.spawn(hire()))?) {
            Some(thread) => {
                self.assigned = thread;
                Assignment::Made
            }
            None if self.threads.is_empty() => Assignment::NoThreads,
            None => Assignment::AllBusy,
        }
    }

    /// Gives the assigned thread an order that, with its reply, holds up to `bytes`.
    pub fn send(&mut self, order: W::Order, bytes: u64) {
        let (ticket, bytes) = (self.first_ticket + self.due.len() as u64, bytes + ORDER_BYTES);
        let thread = &mut self.threads[self.assigned];
        let is_sent = thread.orders.send((ticket, order)).is_ok();
        thread.unanswered += usize::from(is_sent);
        self.held_bytes += bytes;
        self.due.push_back(Due { thread: self.assigned, bytes, reply: (!is_sent).then(|| Err(Error::worker())) });
    }

    /// The reply to the oldest order, if it has come.
    pub fn take(&mut self) -> Option<Result<W::Reply>> {
        self.collect();
        self.due.front()?.reply.as_ref()?;
        let due = self.due.pop_front()?;
        self.first_ticket += 1;
        self.held_bytes -= due.bytes;
        due.reply
    }

    /// Sleeps until any thread replies, unless there is a reply to take, none to wait for, or an idle thread that is wanted.
    pub fn wait(&mut self, thread_is_wanted: bool) {
        let has_thread = thread_is_wanted && self.threads.iter().any(|thread| thread.unanswered == 0);
        if !has_thread
            && self.due.front().is_some_and(|due| due.reply.is_none())
            && let Ok(answer) = self.inbox().answers.recv()
        {
            self.file(answer);
        }
    }

    /// Ends every thread but the assigned one, unless replies are due.
    pub fn shrink(&mut self) {
        if self.is_idle() && self.threads.len() > 1 {
            let assigned = std::mem::take(&mut self.assigned);
            self.threads.swap(0, assigned);
            self.inbox().handles.swap(0, assigned);
            self.keep_threads(1);
        }
    }

    fn keep_threads(&mut self, count: usize) {
        self.threads.truncate(count);
        for handle in self.inbox().handles.drain(count..) {
            // A panic has been reported as a reply, if anyone was left to take it.
            let _ = handle.join();
        }
    }

    fn collect(&mut self) {
        while let Ok(answer) = self.inbox().answers.try_recv() {
            self.file(answer);
        }
    }

    fn file(&mut self, answer: Ticketed<W>) {
        let due = &mut self.due[(answer.ticket - self.first_ticket) as usize];
        due.reply = Some(answer.reply);
        self.threads[due.thread].unanswered -= 1;
    }

    fn inbox(&mut self) -> &mut Inbox<W> {
        self.inbox.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn spawn(&mut self, worker: W) -> Option<usize> {
        let ((orders, receiver), answers, signals) = (mpsc::channel(), self.answers.clone(), self.signals.clone());
        let builder = thread::Builder::new().name("mlz part".into());
        let Ok(handle) = builder.spawn(move || serve(worker, &receiver, &answers, &signals)) else {
            self.max_threads = self.threads.len();
            return None;
        };
        self.inbox().handles.push(handle);
        self.threads.push(Thread { orders, unanswered: 0 });
        Some(self.threads.len() - 1)
    }
}

/// Answers every order, even after a panic, so that nobody waits for ever.
fn serve<W: Worker>(worker: W, orders: &Receiver<(u64, W::Order)>, answers: &Sender<Ticketed<W>>, signals: &Signals) {
    let mut worker = Some(worker);
    for (ticket, order) in orders.iter().take_while(|_| !signals.dismissed.load(Relaxed)) {
        let busy_count = signals.busy_count.fetch_add(1, Relaxed) + 1;
        let work = |worker: &mut W| panic::catch_unwind(AssertUnwindSafe(|| worker.work(order, busy_count))).ok();
        let reply = worker.as_mut().and_then(work).unwrap_or_else(|| {
            worker = None;
            Err(Error::worker())
        });
        signals.busy_count.fetch_sub(1, Relaxed);
        if answers.send(Ticketed { ticket, reply }).is_err() {
            return;
        }
    }
}

/// Each thread finishes the order that it is on, and no other.
impl<W: Worker> Drop for ThreadPool<W> {
    fn drop(&mut self) {
        self.signals.dismissed.store(true, Relaxed);
        self.keep_threads(0);
    }
}

#[cfg(all(test, not(target_family = "wasm")))]
mod tests {
    use super::*;
    use crate::ErrorKind;

    enum Chore {
        Echo(u32),
        WaitFor(Receiver<u32>),
        Fail,
        Panic,
    }

    struct Echo(#[expect(dead_code, reason = "its count shows that the worker lives")] Arc<()>);

    impl Worker for Echo {
        type Order = Chore;
        type Reply = u32;

        fn work(&mut self, chore: Chore, _: usize) -> Result<u32> {
            match chore {
                Chore::Echo(number) => Ok(number),
                Chore::WaitFor(gate) => Ok(gate.recv().unwrap()),
                Chore::Fail => Err(Error::memory(1)),
                Chore::Panic => panic!("as ordered"),
            }
        }
    }

    fn replies(pool: &mut ThreadPool<Echo>) -> Vec<Result<u32, ErrorKind>> {
        let mut replies = Vec::new();
        while !pool.is_idle() {
            pool.wait(false);
            replies.extend(pool.take().map(|reply| reply.map_err(|error| error.kind())));
        }
        replies
    }

    #[test]
    fn replies_keep_their_order_and_a_slow_part_holds_no_other_thread_up() {
        let (mut pool, (open, gate)) = (ThreadPool::new(2, 4 * ORDER_BYTES), mpsc::channel());
        for chore in [Chore::WaitFor(gate), Chore::Echo(2), Chore::Echo(3), Chore::Echo(4)] {
            assert!(pool.has_room(0));
            while pool.assign(|| Echo(Arc::default())) != Assignment::Made {
                pool.wait(true);
            }
            pool.send(chore, 0);
        }
        assert!(!pool.has_room(0) && pool.take().is_none() && pool.threads.len() == 2);
        open.send(1).unwrap();
        assert_eq!(replies(&mut pool), [Ok(1), Ok(2), Ok(3), Ok(4)]);
    }

    #[test]
    fn a_failure_or_a_panic_is_an_error_in_its_turn_and_leaves_no_thread() {
        let (mut pool, alive) = (ThreadPool::new(1, u64::MAX), Arc::new(()));
        pool.assign(|| Echo(alive.clone()));
        for chore in [Chore::Echo(1), Chore::Fail, Chore::Panic, Chore::Echo(2)] {
            pool.send(chore, 0);
        }
        let expected = [Ok(1), Err(ErrorKind::OutOfMemory), Err(ErrorKind::Internal), Err(ErrorKind::Internal)];
        assert_eq!(replies(&mut pool), expected);

        let mut pool = ThreadPool::new(1, u64::MAX);
        pool.assign(|| Echo(alive.clone()));
        (0..100).for_each(|number| pool.send(Chore::Echo(number), 0));
        drop(pool);
        assert_eq!(Arc::strong_count(&alive), 1);
    }
}
