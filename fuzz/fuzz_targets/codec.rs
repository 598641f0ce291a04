//! Each message arrives whole with its last byte, and a truncated or damaged connection gives no wrong one.
//! Without checksums, damage need only be noticed by the end.

#![no_main]

use bytes::{Bytes, BytesMut};
use mlz::codec::{MessageDecoder, MessageEncoder};
use mlz_fuzz::Choices;
use tokio_util::codec::{Decoder, Encoder};

const MAX_BYTES: usize = 48 << 10;

/// The messages of `wire` up to its first error, and whether there is none.
fn receive(decoder: &mut MessageDecoder, wire: &[u8], piece_bytes: usize) -> (Vec<Bytes>, bool) {
    decoder.reset();
    let (mut pieces, mut buffer, mut messages) = (wire.chunks(piece_bytes), BytesMut::new(), Vec::new());
    loop {
        let is_last = pieces.len() == 0;
        match if is_last { decoder.decode_eof(&mut buffer) } else { decoder.decode(&mut buffer) } {
            Ok(Some(message)) => messages.push(message),
            Ok(None) if is_last => return (messages, true),
            Ok(None) => buffer.extend_from_slice(pieces.next().unwrap()),
            Err(_) => {
                assert!(decoder.decode(&mut buffer).is_err(), "an error must stick");
                return (messages, false);
            }
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut choices = Choices(input);
    let limit = choices.pick(&[MAX_BYTES, MAX_BYTES, 0, 100, 4096]);
    let options = choices.options().with_message_limit(limit as u64).with_window_limit(u64::MAX);
    let (piece_bytes, place, change) = (choices.size(12), choices.size(16), choices.byte().max(1));
    let (mut encoder, mut decoder) = (MessageEncoder::with_options(&options), MessageDecoder::with_options(&options));

    let (mut text, mut wire, mut sent, mut ends) = (Vec::new(), BytesMut::new(), Vec::new(), Vec::new());
    let mut delivered = 0;
    while !choices.is_empty() && text.len() < MAX_BYTES {
        match choices.below(16) {
            0 => encoder.start_afresh(),
            1 => encoder.finish(&mut wire).unwrap(),
            _ => {}
        }
        let (start, wire_bytes) = (text.len(), wire.len());
        (0..choices.below(3)).for_each(|_| choices.expand(&mut text, MAX_BYTES));
        let message = Bytes::copy_from_slice(&text[start..]);
        assert_eq!(encoder.encode(message.clone(), &mut wire).is_ok(), message.len() <= limit);
        if message.len() > limit {
            assert_eq!(wire.len(), wire_bytes);
            continue;
        }
        let (last, rest) = wire[delivered..].split_last().unwrap();
        assert_eq!(decoder.decode(&mut rest.into()).unwrap(), None);
        assert!(decoder.decode(&mut [*last][..].into()).unwrap().as_ref() == Some(&message));
        delivered = wire.len();
        sent.push(message);
        ends.push(delivered);
    }
    encoder.finish(&mut wire).unwrap();

    let at = place % wire.len();
    let intact = &sent[..ends.partition_point(|&end| end <= at)];
    let (messages, is_clean) = receive(&mut decoder, &wire[..at], piece_bytes);
    assert!(messages == intact && (is_clean || !ends.contains(&at)));

    let mut strict = decoder.require_end_marker();
    let (messages, is_clean) = receive(&mut strict, &wire, piece_bytes);
    assert!(messages == sent && is_clean);
    let has_checksums = mlz::list_frames(&wire[..]).next().unwrap().unwrap().has_checksums();
    wire[at] ^= change;
    let (messages, is_clean) = receive(&mut strict, &wire, piece_bytes);
    assert!(messages.starts_with(intact) && (messages == intact || !has_checksums) && !is_clean);
});
