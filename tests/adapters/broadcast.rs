//! A broadcast: what each subscriber receives, whatever the others do, and what it costs in bytes.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

use bytes::{Bytes, BytesMut};
use futures::executor::block_on;
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, TryStreamExt};
use mlz::codec::MlzCodec;
use mlz::tokio::{Broadcast, Lagged, Subscription};
use mlz::{Base, Coding, Dictionary, MessageCompressor, MessageDecompressor, Options};
use tokio_util::codec::Decoder;

use crate::data::{Rng, noise, text};

fn send(feed: &Broadcast, message: impl Into<Bytes>) {
    block_on(feed.send(message.into())).unwrap();
}

fn lines(len: usize) -> Vec<Bytes> {
    text(1, len).split_inclusive(|&byte| byte == b'\n').map(Bytes::copy_from_slice).collect()
}

/// The items that are ready now.
fn ready_items(subscription: &mut Subscription) -> Vec<io::Result<Bytes>> {
    std::iter::from_fn(|| subscription.next().now_or_never().flatten()).collect()
}

/// The bytes that are ready now, for a subscriber that has not lagged.
fn ready_bytes(subscription: &mut Subscription) -> Vec<u8> {
    ready_items(subscription).into_iter().flat_map(Result::unwrap).collect()
}

fn missed(item: &io::Result<Bytes>) -> u64 {
    Lagged::from_io(item.as_ref().unwrap_err()).unwrap().missed()
}

/// The messages in `wire`, as a codec that requires the end marker reads them.
fn decode(wire: &[u8], options: &Options) -> io::Result<Vec<Bytes>> {
    let (mut codec, mut wire) = (MlzCodec::with_options(options).require_end_marker(), BytesMut::from(wire));
    std::iter::from_fn(|| codec.decode_eof(&mut wire).transpose()).collect()
}

/// A subscriber whose every item is checked against the messages that were published.
struct Checked {
    subscription: Subscription,
    decompressor: MessageDecompressor,
    /// The index of the message that is due next.
    next: usize,
    /// Set if it subscribed during a send, whose message it may or may not be due.
    undecided: bool,
    /// It reads at one step in this many.
    slowness: usize,
}

#[derive(Debug, Default)]
struct Counts {
    received: usize,
    lags: usize,
    cancelled: usize,
    joined_during_a_send: usize,
}

impl Checked {
    /// Checks one item, and returns whether there was one.
    fn read(&mut self, published: &[Bytes], counts: &mut Counts) -> bool {
        match self.subscription.next().now_or_never().flatten() {
            None => {
                assert_eq!(self.next, published.len(), "a message was lost silently");
                return false;
            }
            Some(Ok(item)) if self.next == published.len() => {
                assert_eq!(self.decompressor.next_message(&mut &item[..]).unwrap(), None);
                self.decompressor.finish().unwrap();
            }
            Some(Ok(item)) => {
                assert!(self.decompressor.decompress(&item).unwrap() == published[self.next], "message {}", self.next);
                (self.next, counts.received) = (self.next + 1, counts.received + 1);
            }
            Some(error) => (self.next, counts.lags) = (self.next + missed(&error) as usize, counts.lags + 1),
        }
        true
    }
}

/// Runs a random mix of calls. A send is polled once at each step, so that anything can happen in the middle of one.
fn run_mix(seed: u64, options: &Options, step_count: usize, counts: &mut Counts) {
    println!("seed {seed}: {options:?}");
    let (mut rng, source) = (Rng::new(seed), Bytes::from(text(seed, 40_000)));
    let feed = Broadcast::with_options(options).with_lag_limit(*rng.pick(&[0, 2000, 20_000]));
    let (mut published, mut subscribers) = (Vec::new(), Vec::<Checked>::new());
    let mut sending: Option<(BoxFuture<'_, io::Result<()>>, Bytes)> = None;
    let subscribe = |next, undecided, slowness| Checked {
        subscription: feed.subscribe(),
        decompressor: MessageDecompressor::with_options(options).require_end_marker(),
        next,
        undecided,
        slowness,
    };
    // A send may spend its first poll waiting for a new time slice. By its second, it has fixed who receives it.
    let mut poll_count = 0;
    for _ in 0..step_count {
        match rng.below(40) {
            0..4 if subscribers.len() < 8 && (sending.is_none() || poll_count > 1) => {
                counts.joined_during_a_send += usize::from(sending.is_some());
                subscribers.push(subscribe(published.len(), sending.is_some(), *rng.pick(&[1, 1, 3, 60])));
            }
            4 if !subscribers.is_empty() => drop(subscribers.swap_remove(rng.below(subscribers.len()))),
            5 if sending.take().is_some() => {
                counts.cancelled += 1;
                subscribers.iter_mut().for_each(|subscriber| subscriber.undecided = false);
            }
            _ => {
                let (future, message) = sending.get_or_insert_with(|| {
                    let (start, most) = (rng.below(30_000), *rng.pick(&[1, 100, 100, 300, 300, 9000]));
                    let message = source.slice(start..start + rng.below(most));
                    poll_count = 0;
                    (Box::pin(feed.send(message.clone())), message)
                });
                poll_count += 1;
                if let Some(result) = future.now_or_never() {
                    result.unwrap();
                    published.push(message.clone());
                    sending = None;
                    for subscriber in &mut subscribers {
                        subscriber.next += usize::from(std::mem::take(&mut subscriber.undecided));
                    }
                }
            }
        }
        assert_eq!(feed.subscriber_count(), subscribers.len());
        for subscriber in &mut subscribers {
            while rng.one_in(subscriber.slowness) && subscriber.read(&published, counts) {}
        }
    }
    drop(sending);
    block_on(feed.finish()).unwrap();
    subscribers.push(subscribe(published.len(), false, 1));
    for mut subscriber in subscribers {
        while subscriber.read(&published, counts) {}
        subscriber.decompressor.finish().unwrap();
        assert!(matches!(subscriber.subscription.next().now_or_never(), Some(None)));
    }
}

#[test]
fn any_mix_of_sends_joins_drops_cancellations_and_slow_readers_gives_each_subscriber_its_messages() {
    let mut counts = Counts::default();
    for seed in 0..12 {
        run_mix(seed, &Options::compact().with_level(1).unwrap(), 1500, &mut counts);
    }
    let Counts { received, lags, cancelled, joined_during_a_send } = counts;
    assert!(received > 5000 && lags.min(cancelled).min(joined_during_a_send) > 50, "{counts:?}");
}

#[test]
fn every_preset_and_coding_works_and_so_do_dictionaries_patches_and_no_checksums() {
    let mut all = Vec::new();
    for coding in [Coding::Plain, Coding::Dense, Coding::Light] {
        all.extend([Options::new(), Options::messages(), Options::compact()].map(|it| it.with_coding(coding)));
        all.push(Options::compact().with_coding(coding).with_checksums(false));
        all.push(Options::compact().with_coding(coding).with_base(Base::new(text(2, 20_000))));
        if coding != Coding::Plain {
            all.push(Options::messages().with_dictionary(Dictionary::train_for(coding, &lines(5000), 1024).unwrap()));
        }
    }
    for (seed, options) in all.iter().enumerate() {
        let mut counts = Counts::default();
        run_mix(100 + seed as u64, options, 120, &mut counts);
        assert!(counts.received > 0, "{counts:?}");
    }
}

/// Long enough for the oldest stream to restart, which the random mix does only after a cancellation.
#[test]
fn early_subscribers_get_few_more_bytes_than_a_private_connection_and_all_share_three_buffers() {
    let (options, source) = (Options::messages().with_level(1).unwrap(), text(1, 2_300_000));
    let messages: Vec<_> = source.chunks(500).map(Bytes::copy_from_slice).collect();
    let (feed, mut subscriptions) = (Broadcast::with_options(&options), Vec::new());
    for (index, message) in messages.iter().enumerate() {
        if index % 20 == 0 && index < 4000 {
            subscriptions.push(feed.subscribe());
        }
        send(&feed, message.clone());
    }
    block_on(feed.finish()).unwrap();
    let items: Vec<Vec<Bytes>> = subscriptions.into_iter().map(|it| block_on(it.try_collect()).unwrap()).collect();
    for (subscriber, most) in [(0, 1.04), (1, 1.3), (70, 1.3)] {
        let (wire, own) = (items[subscriber].concat(), &messages[20 * subscriber..]);
        assert!(decode(&wire, &options).unwrap() == own);
        let mut private = MessageCompressor::with_options(&options);
        let private_bytes: usize = own.iter().map(|message| private.compress(message).unwrap().len()).sum();
        assert!((wire.len() as f64) < most * private_bytes as f64, "{} against {private_bytes}", wire.len());
    }
    let buffer_count = |index: usize| {
        let forms = items.iter().enumerate().filter_map(|(at, items)| items.get(index.checked_sub(20 * at)?));
        forms.map(|item| item.as_ptr()).collect::<BTreeSet<_>>().len()
    };
    // No stream restarts at these messages, so there is one buffer for each stream.
    assert_eq!([1, 21, 1901, messages.len() - 1].map(buffer_count), [1, 2, 3, 1]);
}

#[test]
fn a_newcomers_bytes_do_not_depend_on_earlier_messages() {
    let (feed, secret) = (Broadcast::new(), noise(1, 100));
    let mut subscriptions = Vec::new();
    for _ in 0..6 {
        let mut newcomer = feed.subscribe();
        send(&feed, secret.clone());
        assert_eq!(ready_bytes(&mut newcomer), MessageCompressor::new().compress(&secret).unwrap());
        subscriptions.push(newcomer);
    }
}

#[test]
fn a_subscriber_lags_just_past_the_limit_and_goes_on_with_a_valid_stream() {
    let feed = Broadcast::new().with_lag_limit(1000);
    let (mut slow, mut quick, mut quick_wire) = (feed.subscribe(), feed.subscribe(), Vec::new());
    let messages: Vec<Bytes> = (0..23).map(|seed| text(seed, 100).into()).collect();
    let mut send_all = |range: std::ops::Range<usize>| {
        for message in &messages[range] {
            send(&feed, message.clone());
            quick_wire.extend(ready_bytes(&mut quick));
        }
    };
    send_all(0..10);
    let mut wire = ready_bytes(&mut slow);
    send_all(10..21);
    assert_eq!(ready_items(&mut slow).iter().map(missed).collect::<Vec<_>>(), [11]);
    send_all(21..23);
    block_on(feed.finish()).unwrap();
    wire.extend(ready_bytes(&mut slow));
    quick_wire.extend(ready_bytes(&mut quick));
    assert!(decode(&wire, &Options::messages()).unwrap() == [&messages[..10], &messages[21..]].concat());
    assert!(decode(&quick_wire, &Options::messages()).unwrap() == messages);
}

#[test]
fn one_long_message_may_wait_but_empty_ones_count() {
    let feed = Broadcast::new().with_lag_limit(640);
    let mut subscription = feed.subscribe();
    send(&feed, text(1, 5000));
    assert!(!ready_bytes(&mut subscription).is_empty());
    (0..11).for_each(|_| send(&feed, ""));
    assert_eq!(missed(&ready_items(&mut subscription)[0]), 11);
}

#[test]
fn messages_are_freed_once_they_are_read_or_their_subscriber_has_lagged_or_left() {
    for ending in ["reads", "lags", "leaves"] {
        let feed = Broadcast::new().with_lag_limit(100);
        let (mut quick, mut slow) = (feed.subscribe(), Some(feed.subscribe()));
        send(&feed, "first");
        let item = ready_items(&mut quick).remove(0).unwrap();
        assert!(!item.is_unique());
        match ending {
            "reads" => drop(slow.as_mut().map(ready_items)),
            "lags" => send(&feed, "second"),
            _ => slow = None,
        }
        assert!(item.is_unique(), "{ending}: {slow:?}");
    }
}

#[test]
fn only_finishing_ends_a_stream_with_a_marker_that_may_be_its_last() {
    let (feed, options) = (Broadcast::new(), Options::messages());
    let mut early: Vec<_> = (0..3).map(|_| (feed.subscribe(), send(&feed, "one")).0).collect();
    // This restarts the youngest stream.
    let _late = feed.subscribe();
    send(&feed, "two");
    drop(feed);
    let items: Vec<Bytes> = block_on(early.remove(2).try_collect()).unwrap();
    let wire = items.concat();
    assert_eq!(items.len(), 2);
    for len in 0..=wire.len() {
        assert_eq!(decode(&wire[..len], &options).unwrap_err().kind(), ErrorKind::UnexpectedEof, "{len}");
    }
}

#[test]
fn after_finishing_a_send_fails_and_a_subscription_is_an_empty_stream() {
    let feed = Broadcast::new();
    (0..2).for_each(|_| block_on(feed.clone().finish()).unwrap());
    assert_eq!(block_on(feed.send("late".into())).unwrap_err().kind(), ErrorKind::BrokenPipe);
    assert_eq!(mlz::decompress(&ready_bytes(&mut feed.subscribe())).unwrap(), b"");
}

#[test]
fn bad_options_and_long_messages_are_refused_with_or_without_subscribers() {
    let dictionary = Dictionary::train(&lines(2000), 512).unwrap();
    for (options, cause) in [
        (Options::messages().with_parts(4096).unwrap(), "takes no parts"),
        (Options::messages().with_dictionary(dictionary).with_coding(Coding::Plain), "takes no dictionary"),
        (Options::messages().with_message_limit(3), "message limit"),
    ] {
        let feed = Broadcast::with_options(&options);
        let refusal = || block_on(feed.send("four".into())).unwrap_err().to_string();
        assert!(refusal().contains(cause));
        let mut subscription = feed.subscribe();
        assert!(refusal().contains(cause) && ready_items(&mut subscription).is_empty());
        assert_eq!(block_on(feed.send("two".into())).is_ok(), cause == "message limit");
    }
}

#[derive(Default)]
struct WakeCount(AtomicUsize);

impl Wake for WakeCount {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Relaxed);
    }
}

#[test]
fn a_send_yields_every_few_kibibytes_and_compresses_nothing_for_nobody() {
    let (feed, message) = (Broadcast::new(), Bytes::from(text(1, 100_000)));
    let yields = || {
        let (wakes, mut future) = (Arc::new(WakeCount::default()), Box::pin(feed.send(message.clone())));
        let (waker, mut yields) = (Waker::from(wakes.clone()), 0);
        while future.poll_unpin(&mut Context::from_waker(&waker)).is_pending() {
            yields += 1;
            assert_eq!(wakes.0.load(Relaxed), yields);
        }
        yields
    };
    assert_eq!(yields(), 0);
    let subscription = feed.subscribe();
    assert!((25..400).contains(&yields()));
    drop(subscription);
    assert!(yields() <= 1);
    // Even so, a loop of sends lets other tasks run.
    assert!((0..200).any(|_| feed.send(message.clone()).now_or_never().is_none()));
}

#[test]
fn a_waiting_subscription_is_woken_by_a_send_by_finishing_and_by_the_last_drop() {
    let changes: [fn(Broadcast); 3] = [|feed| send(&feed, "a"), |feed| block_on(feed.finish()).unwrap(), drop];
    for (index, change) in changes.into_iter().enumerate() {
        let (feed, wakes) = (Broadcast::new(), Arc::new(WakeCount::default()));
        let (mut subscription, waker) = (feed.subscribe(), Waker::from(wakes.clone()));
        let _other_handle = (index < 2).then(|| feed.clone());
        let mut poll = || subscription.poll_next_unpin(&mut Context::from_waker(&waker));
        assert!(poll().is_pending() && poll().is_pending());
        change(feed);
        assert_eq!(wakes.0.load(Relaxed), 1);
        assert!(matches!(poll(), Poll::Ready(item) if item.is_some() == (index < 2)));
    }
}

#[test]
#[cfg(not(target_family = "wasm"))]
fn senders_and_subscribers_on_other_threads_agree_on_one_order() {
    let feed = Broadcast::with_options(&Options::compact().with_level(1).unwrap());
    let readers = [(); 2].map(|()| {
        let items = feed.subscribe().try_collect::<Vec<_>>();
        std::thread::spawn(|| decode(&block_on(items).unwrap().concat(), &Options::compact()).unwrap())
    });
    std::thread::scope(|scope| {
        for sender in 0..3 {
            // The future is made here and polled there, as `tokio::spawn` would.
            let feed = feed.clone();
            let sends = async move {
                for count in 0..30 {
                    feed.send([&[sender, count], &text(1, 3000)[..]].concat().into()).await.unwrap();
                }
            };
            scope.spawn(|| block_on(sends));
        }
    });
    block_on(feed.finish()).unwrap();
    let [first, second] = readers.map(|reader| reader.join().unwrap());
    assert!(first == second);
    for sender in 0..3 {
        assert!(first.iter().filter(|message| message[0] == sender).map(|message| message[1]).eq(0..30));
    }
}
