//! What the codec, `MessageStream` and `Broadcast` take from the heap.

use bytes::{Bytes, BytesMut};
use futures::TryStreamExt;
use futures::executor::block_on;
use mlz::codec::MlzCodec;
use mlz::tokio::Broadcast;
use tokio_util::codec::{Decoder, Encoder};

use super::*;

/// Sends a message from a codec to itself, which fills both of its directions.
fn echo(codec: &mut MlzCodec, message: &[u8]) {
    let mut wire = BytesMut::new();
    codec.encode(Bytes::copy_from_slice(message), &mut wire).unwrap();
    assert!(codec.decode(&mut wire).unwrap().unwrap() == message);
}

#[test]
fn a_new_codec_holds_under_4_kib() {
    let usage = measure(|| Box::new(MlzCodec::new()));
    assert!(usage.peak_bytes < 4 << 10, "{usage:?}");
}

#[test]
fn a_full_codec_stays_within_its_presets_bound() {
    for (options, bound) in bounded_presets() {
        let len = 3 * options.window() as usize / 2;
        let inputs = [(text(2, len), 150), (two_letters(1, len), len), (noise(3, len), 5000)];
        let usage = measure(|| {
            let mut codec = Box::new(MlzCodec::with_options(&options));
            for (input, message_bytes) in &inputs {
                input.chunks(*message_bytes).for_each(|message| echo(&mut codec, message));
            }
            codec
        });
        assert!(usage.held_bytes as u64 <= bound, "{options:?}: {usage:?}");
    }
}

#[test]
fn a_shrunk_codec_holds_little_more_than_its_windows_and_models() {
    for ((options, _), bound) in bounded_presets().into_iter().zip([1280 << 10, 300 << 10, 2560 << 10, 512 << 10]) {
        let len = options.window() as usize;
        let messages = [text(1, len), data::x86_code(40_000), noise(2, len), text(3, 100)];
        let usage = measure(|| {
            let mut codec = Box::new(MlzCodec::with_options(&options));
            messages.iter().for_each(|message| echo(&mut codec, message));
            codec.shrink();
            codec
        });
        println!("{usage:?}");
        assert!(usage.held_bytes <= bound, "{options:?}: {usage:?}");
    }
}

#[test]
fn a_peers_large_blocks_take_memory_only_within_the_message_limit() {
    let limits = Options::compact().with_window_limit(16 << 10).with_message_limit(64 << 10);
    // A frame of one stored, filtered block that ends a message, with a 16 KiB window and the largest blocks.
    let stream = |len: u32| {
        let header = b"\xADMLZ\x01\0\x13\0\x40\0\0";
        let block = [&[0xE3], &len.to_le_bytes()[..3], &vec![0; len as usize]].concat();
        let last = crc32fast::hash(&[header, &block[4..], &block].concat());
        BytesMut::from(&[header, &crc32fast::hash(header).to_le_bytes()[..], &block, &last.to_le_bytes()].concat()[..])
    };
    for (len, bound) in [(5, 16 << 10), (64 << 10, 280 << 10), (512 << 10, 4 << 10)] {
        let (mut codec, mut wire) = (MlzCodec::with_options(&limits), stream(len));
        let usage = measure(|| assert_eq!(codec.decode(&mut wire).is_ok(), len <= 64 << 10));
        assert!(usage.peak_bytes <= bound, "{len}: {usage:?}");
    }
}

#[test]
fn a_message_stream_keeps_nothing_of_a_large_message() {
    use futures::{SinkExt, StreamExt};

    let options = Options::compact().with_level(1).unwrap();
    let usage = measure(|| {
        let (near, far) = tokio::io::duplex(4096);
        let [mut sender, mut receiver] = [near, far].map(|io| mlz::tokio::MessageStream::with_options(io, &options));
        let both = futures::future::join(sender.send(noise(1, 2 << 20).into()), receiver.next());
        let (sent, received) = futures::executor::block_on(both);
        assert_eq!(sent.and(received.unwrap()).unwrap().len(), 2 << 20);
        (sender, receiver)
    });
    assert!(usage.held_bytes < 1 << 20, "{usage:?}");
}

#[test]
fn the_heap_cost_of_a_message_does_not_grow_with_the_number_sent() {
    let options = Options::messages().with_window(4 << 10).unwrap();
    for message in [vec![], vec![b'x'], text(1, 30)] {
        let mut codec = MlzCodec::with_options(&options);
        let mut batch = || measure(|| (0..20_000).for_each(|_| echo(&mut codec, &message)));
        let (first, _, last) = (batch(), batch(), batch());
        assert!(last.held_bytes == 0 && last.allocations <= first.allocations, "{first:?}, then {last:?}");
    }
}

#[test]
fn a_message_over_the_limit_is_refused_before_its_memory_is_reserved() {
    let mut wire = BytesMut::new();
    MlzCodec::with_options(&Options::compact()).encode(vec![0; 1 << 20].into(), &mut wire).unwrap();
    let mut codec = MlzCodec::with_options(&Options::new().with_message_limit(10_000));
    let usage = measure(|| codec.decode(&mut wire).unwrap_err());
    assert!(usage.peak_bytes < 512 << 10, "{usage:?}");
}

#[test]
fn an_encode_that_runs_out_of_memory_restores_the_buffer_and_the_stream_goes_on() {
    let large = Bytes::from(text(1, 70_000));
    for earlier in [&[][..], &["earlier"]] {
        for allowed in 0.. {
            let (mut codec, mut wire) = (MlzCodec::new(), BytesMut::new());
            earlier.iter().try_for_each(|&message| codec.encode(message.into(), &mut wire)).unwrap();
            let before = wire.clone();
            let result = rationed(allowed, || codec.encode(large.clone(), &mut wire));
            let Err(error) = result else {
                assert_ne!(allowed, 0);
                break;
            };
            assert_eq!((error.kind(), &wire), (io::ErrorKind::OutOfMemory, &before));
            codec.encode("later".into(), &mut wire).unwrap();
            assert_eq!(codec.encoder().total_out(), wire.len() as u64);
            let received: Vec<_> = std::iter::from_fn(|| codec.decode_eof(&mut wire).unwrap()).collect();
            assert_eq!(received, [earlier, &["later"]].concat());
        }
    }
}

#[test]
fn a_broadcast_holds_one_bounded_backlog_however_many_subscribers_stall() {
    let (options, lines) = (Options::compact().with_level(1).unwrap(), Bytes::from(text(1, 100_000)));
    let held_bytes = |subscriber_count: usize, rounds: usize| {
        let usage = measure(|| {
            let feed = Broadcast::with_options(&options).with_lag_limit(20_000);
            let stalled: Vec<_> = (0..subscriber_count).map(|_| feed.subscribe()).collect();
            for line in std::iter::repeat_n(lines.chunks(100), rounds).flatten() {
                block_on(feed.send(lines.slice_ref(line))).unwrap();
            }
            (feed, stalled)
        });
        usage.held_bytes
    };
    let least = held_bytes(1, 1);
    assert!(held_bytes(1, 5) < least + (20 << 10));
    assert!(held_bytes(1000, 1) < least + 1000 * 100);
}

#[test]
fn a_broadcast_that_runs_out_of_memory_sends_nothing_of_that_message_and_goes_on() {
    let messages = [text(1, 100), noise(2, 20_000), text(3, 100)].map(Bytes::from);
    for allowed in 0.. {
        let feed = Broadcast::with_options(&Options::compact());
        let early = feed.subscribe();
        block_on(feed.send(messages[0].clone())).unwrap();
        let late = feed.subscribe();
        let result = rationed(allowed, || block_on(feed.send(messages[1].clone())));
        block_on(feed.send(messages[2].clone())).and_then(|()| block_on(feed.finish())).unwrap();
        let sent = if result.is_ok() { &messages[1..] } else { &messages[2..] }.concat();
        for (subscription, before) in [(early, &messages[0][..]), (late, &[])] {
            let wire = block_on(subscription.try_collect::<Vec<_>>()).unwrap().concat();
            assert!(mlz::decompress(&wire).unwrap() == [before, &sent].concat());
        }
        match result {
            Ok(()) => return assert!(allowed > 3),
            Err(error) => assert_eq!(error.kind(), io::ErrorKind::OutOfMemory),
        }
    }
}
