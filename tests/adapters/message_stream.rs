//! The stream and sink of messages.

use std::io::{self, ErrorKind};

use bytes::Bytes;
use futures::{SinkExt, TryStreamExt};
use mlz::tokio::MessageStream;
use mlz::{MessageCompressor, Options};

use crate::awkward::{MANNERS, Manner, Wire};
use crate::data::{noise, text};
use crate::decompressing::assert_fails;
use crate::families::{BLOCK_BYTES, frame_of, messages_in, poll_once, retry, small};

/// The messages up to the end or an error, with the outcome and the count of yields.
fn receive(stream: &mut MessageStream<Wire>) -> (Vec<Bytes>, io::Result<()>, usize) {
    let (mut messages, mut yields) = (Vec::new(), 0);
    loop {
        match poll_once(stream.try_next()) {
            Ok(Some(message)) => messages.push(message),
            Err(error) if error.kind() == ErrorKind::WouldBlock => yields += 1,
            end => return (messages, end.map(drop), yields),
        }
    }
}

#[test]
fn it_sends_and_receives_the_codecs_bytes_and_closes_with_the_end_marker() {
    let messages = [vec![], text(1, 40), text(2, BLOCK_BYTES), vec![], noise(3, 5 * BLOCK_BYTES), text(4, 1)];
    for manner in MANNERS {
        let (wire, mut compressor) = (Wire::sink(manner), MessageCompressor::with_options(&small()));
        let (mut sink, mut expected) = (MessageStream::with_options(wire.clone(), &small()), Vec::new());
        for (index, message) in messages.iter().enumerate() {
            retry(|| poll_once(sink.feed(message.clone().into()))).unwrap();
            expected.extend(compressor.compress(message).unwrap());
            if index == 2 {
                sink.start_afresh();
                compressor.start_afresh();
                retry(|| poll_once(sink.flush())).unwrap();
                assert_eq!(wire.state().flushed, expected.len());
            }
        }
        retry(|| poll_once(sink.close())).and(poll_once(sink.flush())).and(poll_once(sink.close())).unwrap();
        assert_fails(poll_once(sink.send("late".into())), ErrorKind::BrokenPipe, &[]);
        expected.extend(compressor.finish().unwrap());
        assert!(wire.written() == expected && wire.state().closes == 1);

        let (received, end, _) = receive(&mut MessageStream::new(Wire::source(&expected, manner)).require_end_marker());
        assert!(end.is_ok() && received == messages);
    }
}

#[test]
fn it_yields_inside_a_message_and_between_messages_when_sending() {
    for messages in [vec![text(1, 200_000)], vec![text(2, 100); 2000], vec![vec![]; 2000]] {
        let (mut sink, mut yields) = (MessageStream::new(Wire::sink(Manner::Plain)), 0);
        for message in &messages {
            retry(|| poll_once(sink.feed(message.clone().into())).inspect_err(|_| yields += 1)).unwrap();
        }
        retry(|| poll_once(sink.flush()).inspect_err(|_| yields += 1)).unwrap();
        assert!((25..600).contains(&yields), "{yields} yields for {} messages", messages.len());
        assert!(messages_in(&sink.get_ref().written()).0 == messages);
    }
}

#[test]
fn it_yields_inside_a_message_and_between_messages_when_flooded() {
    for (len, count) in [(2 << 20, 1), (16 << 10, 128), (0, 4096)] {
        let mut compressor = MessageCompressor::with_options(&Options::new().with_level(1).unwrap());
        let flood: Vec<u8> = (0..count).flat_map(|_| compressor.compress(&vec![0; len]).unwrap()).collect();
        let (messages, end, yields) = receive(&mut MessageStream::new(Wire::source(&flood, Manner::Plain)));
        assert!(end.is_ok() && messages.len() == count && (15..100).contains(&yields), "{yields} yields for {count}");
    }
}

#[test]
fn truncation_or_damage_is_one_error_after_the_whole_messages() {
    let (packed, ends) = frame_of(&["first", "second"], &small());
    let mut damaged = packed.clone();
    damaged[ends[1] - 1] ^= 1;
    for (input, is_strict, kind) in [
        (&packed[..ends[0]], false, None),
        (&packed[..ends[0]], true, Some(ErrorKind::UnexpectedEof)),
        (&packed[..ends[0] + 1], false, Some(ErrorKind::UnexpectedEof)),
        (&damaged, false, Some(ErrorKind::InvalidData)),
    ] {
        let stream = MessageStream::new(Wire::source(input, Manner::Fitful(1)));
        let mut stream = if is_strict { stream.require_end_marker() } else { stream };
        let (messages, end, _) = receive(&mut stream);
        assert_eq!((messages, end.err().map(|error| error.kind())), (vec!["first".into()], kind));
        assert_eq!(poll_once(stream.try_next()).unwrap(), None);
    }
}

#[test]
fn receiving_ends_after_an_error_of_the_transport_and_sending_goes_on() {
    let wire = Wire::source(&frame_of(&["unread"], &small()).0, Manner::Plain);
    let mut stream = MessageStream::new(wire.clone());
    wire.state().fault = Some(ErrorKind::ConnectionReset);
    assert_fails(poll_once(stream.try_next()), ErrorKind::ConnectionReset, &[]);
    assert_eq!(poll_once(stream.try_next()).unwrap(), None);
    wire.state().fault = None;
    assert_eq!(poll_once(stream.try_next()).unwrap(), None);
    retry(|| poll_once(stream.feed("reply".into()))).and(retry(|| poll_once(stream.flush()))).unwrap();
    assert!(messages_in(&wire.written()).0 == [b"reply"]);
}

#[test]
fn a_refusal_a_failing_transport_a_cancelled_send_and_a_shrink_lose_nothing() {
    let (message, (packed, _)) = (text(1, 30_000), frame_of(&["incoming"], &small()));
    let wire = Wire::source(&packed, Manner::Plain);
    let mut stream = MessageStream::with_options(wire.clone(), &small().with_message_limit(30_000));
    assert_fails(poll_once(stream.send(vec![0; 30_001].into())), ErrorKind::InvalidData, &["with_message_limit"]);
    assert_fails(poll_once(stream.send(message.clone().into())), ErrorKind::WouldBlock, &[]);
    stream.shrink();
    wire.state().fault = Some(ErrorKind::TimedOut);
    assert_fails(retry(|| poll_once(stream.flush())), ErrorKind::TimedOut, &[]);
    wire.state().fault = Some(ErrorKind::WouldBlock);
    assert_fails(poll_once(stream.try_next()), ErrorKind::WouldBlock, &[]);
    stream.shrink();
    wire.state().fault = None;
    retry(|| poll_once(stream.feed("next".into()))).and(retry(|| poll_once(stream.close()))).unwrap();
    assert!(messages_in(&wire.written()).0 == [message, b"next".to_vec()]);
    assert_eq!(receive(&mut stream).0, ["incoming"]);
}
