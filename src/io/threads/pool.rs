//! A pool of threads that each code one part at a time. Replies are returned in the order in which the jobs were sent.
//!
//! A part is a series of jobs for one thread. Each job is about a block long, and gets one reply. So work on a part can start
//! before all of it has arrived, and a flush only has to wait for the replies that are outstanding.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use crate::error::{Cause, Error, Result};

/// A generous guess at the memory that a job takes in queues and in the allocator, apart from its data.
pub(crate) const JOB_OVERHEAD_BYTES: u64 = 512;

/// The state of one thread, and the work that it does.
pub(crate) trait Worker: Send + 'static {
    type Job: Send;
    type Reply: Send;

    /// Carries out a job. `busy_count` is the number of workers that have a job now, including this one.
    fn work(&mut self, job: Self::Job, busy_count: usize) -> Result<Self::Reply>;
}

/// Whether the next part has a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Assignment {
    Made,
    /// Every thread has a part. Wait, and try again.
    AllBusy,
    /// The system refused to start even one thread.
    NoThreads,
}

pub(crate) struct ThreadPool<W: Worker> {
    threads: Vec<Thread<W>>,
    max_threads: usize,
    /// The thread that gets the next job.
    assigned: usize,
    /// The jobs whose replies have not been taken yet, oldest first.
    due: VecDeque<Due<W>>,
    /// Jobs are numbered with tickets. This is the ticket of the first job in `due`.
    first_ticket: u64,
    held_bytes: u64,
    max_held_bytes: u64,
    answers: Sender<Ticketed<W>>,
    /// This is never locked. The mutex is only there to make the public coders `Sync` and unwind safe.
    inbox: Mutex<Inbox<W>>,
    signals: Arc<Signals>,
}

struct Inbox<W: Worker> {
    answers: Receiver<Ticketed<W>>,
    handles: Vec<JoinHandle<()>>,
}

struct Thread<W: Worker> {
    jobs: Sender<(u64, W::Job)>,
    unanswered: usize,
}

struct Due<W: Worker> {
    thread: usize,
    bytes: u64,
    reply: Option<Result<W::Reply>>,
}

/// A reply, with the ticket of its job.
type Ticketed<W> = (u64, Result<<W as Worker>::Reply>);

#[derive(Default)]
struct Signals {
    busy_count: AtomicUsize,
    stopped: AtomicBool,
}

impl<W: Worker> ThreadPool<W> {
    /// Threads are started as parts need them. Outstanding jobs may hold `max_held_bytes` together, but a single job is
    /// accepted whatever its size.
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
        self.is_idle() || self.held_bytes + bytes + JOB_OVERHEAD_BYTES <= self.max_held_bytes
    }

    /// Chooses an idle thread for the jobs that follow, or starts a thread with a worker from `new_worker`.
    pub fn assign(&mut self, new_worker: impl FnOnce() -> W) -> Assignment {
        self.collect();
        let idle = self.threads.iter().position(|thread| thread.unanswered == 0);
        match idle.or_else(|| (self.threads.len() < self.max_threads).then(|| self.spawn(new_worker()))?) {
            Some(thread) => {
                self.assigned = thread;
                Assignment::Made
            }
            None if self.threads.is_empty() => Assignment::NoThreads,
            None => Assignment::AllBusy,
        }
    }

    /// Gives the assigned thread a job. The job and its reply take up to `bytes` of memory.
    pub fn send(&mut self, job: W::Job, bytes: u64) {
        let (ticket, bytes) = (self.first_ticket + self.due.len() as u64, bytes + JOB_OVERHEAD_BYTES);
        let thread = &mut self.threads[self.assigned];
        let is_sent = thread.jobs.send((ticket, job)).is_ok();
        thread.unanswered += usize::from(is_sent);
        self.held_bytes += bytes;
        self.due.push_back(Due {
            thread: self.assigned,
            bytes,
            reply: (!is_sent).then(|| Err(Error::of(Cause::Worker))),
        });
    }

    /// The reply to the oldest job, if it has arrived.
    pub fn take(&mut self) -> Option<Result<W::Reply>> {
        self.collect();
        self.due.front()?.reply.as_ref()?;
        let due = self.due.pop_front()?;
        self.first_ticket += 1;
        self.held_bytes -= due.bytes;
        due.reply
    }

    /// Sleeps until any thread replies. It returns at once if the caller can already go on: when the oldest reply has
    /// arrived, when none is outstanding, or when a thread is wanted and one is idle.
    pub fn wait(&mut self, thread_is_wanted: bool) {
        let has_thread = thread_is_wanted && self.threads.iter().any(|thread| thread.unanswered == 0);
        if !has_thread
            && self.due.front().is_some_and(|due| due.reply.is_none())
            && let Ok(answer) = self.inbox().answers.recv()
        {
            self.record(answer);
        }
    }

    /// Ends every thread but the assigned one, unless replies are outstanding.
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
            // A worker's panic has already been reported as a reply.
            let _ = handle.join();
        }
    }

    fn collect(&mut self) {
        while let Ok(answer) = self.inbox().answers.try_recv() {
            self.record(answer);
        }
    }

    fn record(&mut self, (ticket, reply): Ticketed<W>) {
        let due = &mut self.due[(ticket - self.first_ticket) as usize];
        due.reply = Some(reply);
        self.threads[due.thread].unanswered -= 1;
    }

    fn inbox(&mut self) -> &mut Inbox<W> {
        self.inbox.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn spawn(&mut self, worker: W) -> Option<usize> {
        let ((jobs, receiver), answers, signals) = (mpsc::channel(), self.answers.clone(), self.signals.clone());
        let builder = thread::Builder::new().name("mlz part".into());
        let Ok(handle) = builder.spawn(move || serve(worker, &receiver, &answers, &signals)) else {
            self.max_threads = self.threads.len();
            return None;
        };
        self.inbox().handles.push(handle);
        self.threads.push(Thread { jobs, unanswered: 0 });
        Some(self.threads.len() - 1)
    }
}

/// The body of a thread. It replies to every job, even after a panic, so that the caller never waits forever.
fn serve<W: Worker>(worker: W, jobs: &Receiver<(u64, W::Job)>, answers: &Sender<Ticketed<W>>, signals: &Signals) {
    let mut worker = Some(worker);
    for (ticket, job) in jobs.iter().take_while(|_| !signals.stopped.load(Relaxed)) {
        let busy_count = signals.busy_count.fetch_add(1, Relaxed) + 1;
        let work = |worker: &mut W| panic::catch_unwind(AssertUnwindSafe(|| worker.work(job, busy_count))).ok();
        let reply = worker.as_mut().and_then(work).unwrap_or_else(|| {
            worker = None;
            Err(Error::of(Cause::Worker))
        });
        signals.busy_count.fetch_sub(1, Relaxed);
        if answers.send((ticket, reply)).is_err() {
            return;
        }
    }
}

/// Each thread finishes its current job, and skips the rest.
impl<W: Worker> Drop for ThreadPool<W> {
    fn drop(&mut self) {
        self.signals.stopped.store(true, Relaxed);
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
        type Job = Chore;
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
        let (mut pool, (open, gate)) = (ThreadPool::new(2, 4 * JOB_OVERHEAD_BYTES), mpsc::channel());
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
    fn a_failure_or_a_panic_is_an_error_in_order_and_leaves_no_thread() {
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
