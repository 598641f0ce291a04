//! One feed of messages for many subscribers. `io/broadcast/` explains how they share the compressed bytes.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker, ready};
use std::{error, fmt, io, mem};

use bytes::Bytes;

use super::yielding::TIME_SLICE;
use crate::Options;
use crate::io::broadcast::{Backlog, Cursor, Fanout, Next};
use crate::io::time_slice::TimeSlice;

/// The same as the default message limit.
const DEFAULT_LAG_LIMIT_BYTES: u64 = 8 << 20;

/// Sends one feed of messages to any number of subscribers, and compresses each message at most three times.
///
/// Each [`Subscription`] is an ordinary mlz stream of the messages that were sent after it was made. A client reads it as
/// it would a private connection: with [`MessageStream`](crate::tokio::MessageStream),
/// [`MlzCodec`](crate::codec::MlzCodec), [`MessageDecompressor`](crate::MessageDecompressor) or any other reader. It cannot
/// decode any earlier message.
///
/// A `Broadcast` is a handle. Its clones belong to the same feed, and any of them can send and subscribe.
///
/// ```
/// use futures::TryStreamExt;
/// use mlz::tokio::Broadcast;
///
/// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
/// let feed = Broadcast::new();
/// let early = feed.subscribe();
/// feed.send("to be".into()).await?;
/// let late = feed.subscribe();
/// feed.send(" or not to be".into()).await?;
/// feed.finish().await?;
///
/// // A server would write each item to its client's socket.
/// let (early, late): (Vec<_>, Vec<_>) = (early.try_collect().await?, late.try_collect().await?);
/// assert_eq!(mlz::decompress(&early.concat())?, b"to be or not to be");
/// assert_eq!(mlz::decompress(&late.concat())?, b" or not to be");
/// # std::io::Result::Ok(()) })?;
/// # std::io::Result::Ok(())
/// ```
///
/// # Cost
/// Subscribers that came at about the same time share an encoder, and there are at most three. A newcomer first shares a
/// window that is emptied whenever somebody else joins, so it gets more bytes than a private connection would. It moves to
/// a longer-lived window within 128 KiB of messages, and to the oldest one within 2 MiB.
#[derive(Clone)]
pub struct Broadcast(Arc<Senders>);

/// What the handles share. Subscriptions do not hold it, so it is dropped with the last handle.
struct Senders {
    /// A send holds this lock while it compresses, so sends take effect one at a time, in the order of their first polls.
    sender: ::tokio::sync::Mutex<Sender>,
    feed: Arc<Mutex<Feed>>,
}

struct Sender {
    /// `None` once the feed is finished.
    fanout: Option<Fanout>,
    slice: TimeSlice,
}

/// What the handles and the subscriptions share. It is never locked during compression.
#[derive(Default)]
struct Feed {
    backlog: Backlog,
    /// The subscriptions that are waiting for the feed to change, by their ids.
    wakers: BTreeMap<u64, Waker>,
    next_id: u64,
}

fn lock(feed: &Mutex<Feed>) -> MutexGuard<'_, Feed> {
    feed.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Broadcast {
    /// A feed with [`Options::messages`]. It allocates no window until it has a subscriber and a message.
    pub fn new() -> Self {
        Self::with_options(&Options::messages())
    }

    /// A feed with the given options.
    ///
    /// Every preset, level and coding works, as do a dictionary, a base and leaving out checksums. Clients need the same
    /// options for those as on a private connection. [Parts](Options::with_parts) do not work, and make every send fail.
    pub fn with_options(options: &Options) -> Self {
        let sender = Sender { fanout: Some(Fanout::new(options, &TIME_SLICE)), slice: TIME_SLICE };
        Self(Arc::new(Senders { sender: sender.into(), feed: Arc::default() })).with_lag_limit(DEFAULT_LAG_LIMIT_BYTES)
    }

    /// Sets how far a subscriber may fall behind before it [lags](Lagged): by default 8 MiB.
    ///
    /// The limit applies to the messages that are waiting for a subscriber, at their size before compression, and each
    /// counts as at least 64 bytes. A single message may always wait, however long it is. Waiting messages are stored once
    /// for all subscribers, so memory does not grow with the number of slow ones.
    #[must_use]
    pub fn with_lag_limit(self, bytes: u64) -> Self {
        lock(&self.0.feed).backlog.set_limit(bytes);
        self
    }

    /// Subscribes to the messages that are sent from now on. After the feed is finished, that is an empty stream.
    pub fn subscribe(&self) -> Subscription {
        let mut feed = lock(&self.0.feed);
        feed.next_id += 1;
        Subscription { feed: self.0.feed.clone(), id: feed.next_id, cursor: feed.backlog.join() }
    }

    /// How many subscriptions exist.
    pub fn subscriber_count(&self) -> usize {
        lock(&self.0.feed).backlog.subscriber_count()
    }

    /// Sends `message`, which may be empty, to every current subscriber. If there is none, nothing is compressed.
    ///
    /// It never waits for a subscriber. It compresses on the polling thread, and yields after about a millisecond of work.
    ///
    /// A send that is cancelled or fails reaches no subscriber, and the feed can go on. If it had started to compress, the
    /// next message starts with an empty window.
    ///
    /// # Errors
    /// A message over [`Options::with_message_limit`], lack of memory, or a base that cannot be read.
    /// [`InvalidInput`](io::ErrorKind::InvalidInput) if the options have parts or conflict with each other, and
    /// [`BrokenPipe`](io::ErrorKind::BrokenPipe) after [`finish`](Self::finish).
    pub async fn send(&self, message: Bytes) -> io::Result<()> {
        let Sender { fanout, slice } = &mut *self.0.sender.lock().await;
        let finished = || io::Error::new(io::ErrorKind::BrokenPipe, "the mlz broadcast was finished");
        let fanout = fanout.as_mut().ok_or_else(finished)?;
        poll_fn(|cx| slice.poll_call(cx)).await;
        let Some(mut sending) = fanout.begin(&message, &mut lock(&self.0.feed).backlog)? else { return Ok(()) };
        while !fanout.step(&mut sending, slice)? {
            poll_fn(|cx| slice.poll_call(cx)).await;
        }
        Ok(self.0.change(|backlog| fanout.publish(sending, backlog))?)
    }

    /// Ends the feed, after any sends that are under way. Each subscriber gets its remaining messages, and then an end marker.
    ///
    /// It does not wait for the subscribers, and a second call does nothing. If every handle is dropped without this call,
    /// subscriptions end with no end marker, so that an aborted feed never looks complete.
    ///
    /// # Errors
    /// Lack of memory, or options with which [`send`](Self::send) always fails.
    pub async fn finish(&self) -> io::Result<()> {
        let mut sender = self.0.sender.lock().await;
        if let Some(fanout) = &mut sender.fanout {
            let empty_frame = fanout.empty_frame()?;
            sender.fanout = None;
            self.0.change(|backlog| backlog.finish(empty_frame));
        }
        Ok(())
    }
}

impl Senders {
    /// Changes the backlog, and then wakes the subscriptions that are waiting.
    fn change<T>(&self, change: impl FnOnce(&mut Backlog) -> T) -> T {
        let mut feed = lock(&self.feed);
        let (result, wakers) = (change(&mut feed.backlog), mem::take(&mut feed.wakers));
        drop(feed);
        wakers.into_values().for_each(Waker::wake);
        result
    }
}

impl Drop for Senders {
    fn drop(&mut self) {
        self.change(Backlog::abandon);
    }
}

impl Default for Broadcast {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Broadcast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Broadcast").field("subscriber_count", &self.subscriber_count()).finish_non_exhaustive()
    }
}

/// One subscriber's compressed stream: a `Stream` of the bytes to write to its socket, WebSocket or HTTP body.
///
/// Each item is exactly one compressed message, and the last item of a [finished](Broadcast::finish) feed is the end
/// marker. Subscribers share the memory of their items. A subscription can move to another task, and dropping it
/// unsubscribes. Cancelling a wait for the next item loses nothing.
///
/// # Errors
/// A subscriber that falls too far behind gets an error that holds [`Lagged`]. The only other error is lack of memory,
/// which loses nothing. The subscription can be polled again after either.
pub struct Subscription {
    feed: Arc<Mutex<Feed>>,
    id: u64,
    cursor: Cursor,
}

impl futures_core::Stream for Subscription {
    type Item = io::Result<Bytes>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        // As with tokio's own channels, a task that works through a long backlog yields now and then.
        ready!(pin!(::tokio::task::coop::consume_budget()).poll(cx));
        let Self { feed, id, cursor } = self.get_mut();
        let mut feed = lock(feed);
        match feed.backlog.read(cursor)? {
            Next::Bytes(bytes) => Poll::Ready(Some(Ok(bytes))),
            Next::Lagged(missed) => Poll::Ready(Some(Err(io::Error::other(Lagged { missed })))),
            Next::End => Poll::Ready(None),
            Next::Pending => {
                let old_waker = feed.wakers.insert(*id, cx.waker().clone());
                // Dropping a waker may drop its task, with any subscriptions in it, so unlock first.
                drop((feed, old_waker));
                Poll::Pending
            }
        }
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let mut feed = lock(&self.feed);
        feed.backlog.leave(&self.cursor);
        let waker = feed.wakers.remove(&self.id);
        drop((feed, waker));
    }
}

impl fmt::Debug for Subscription {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subscription").finish_non_exhaustive()
    }
}

/// The error of a [`Subscription`] that fell further behind than [`Broadcast::with_lag_limit`] allows.
///
/// The subscriber has missed every message that was waiting for it. Either close its connection, or go on polling: the
/// subscription then continues with the next message that is sent, and its bytes are still one valid stream. The client
/// cannot see the gap in that stream, so number the messages if it needs to know.
///
/// ```
/// use futures::StreamExt;
/// use mlz::tokio::{Broadcast, Lagged};
///
/// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
/// let feed = Broadcast::new().with_lag_limit(1000);
/// let mut slow = feed.subscribe();
/// for _ in 0..3 {
///     feed.send(vec![0; 400].into()).await?;
/// }
/// let error = slow.next().await.unwrap().unwrap_err();
/// assert_eq!(Lagged::from_io(&error).unwrap().missed(), 3);
///
/// feed.send("back again".into()).await?;
/// assert_eq!(mlz::MessageDecompressor::new().decompress(&slow.next().await.unwrap()?)?, b"back again");
/// # std::io::Result::Ok(()) })?;
/// # std::io::Result::Ok(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lagged {
    missed: u64,
}

impl Lagged {
    /// The lag inside a subscription's error, or `None` if it is another error.
    pub fn from_io(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }

    /// How many messages the subscriber has missed since its previous item.
    pub fn missed(&self) -> u64 {
        self.missed
    }
}

impl fmt::Display for Lagged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.missed == 1 { "" } else { "s" };
        write!(
            f,
            "the subscriber fell behind and missed {} message{plural}; Broadcast::with_lag_limit allows more",
            self.missed
        )
    }
}

impl error::Error for Lagged {}
