//! Messages without a runtime.

use mlz::{Coding, ErrorKind, MessageCompressor, MessageDecompressor, Options};

use crate::data::{noise, text};
use crate::families::{BLOCK_BYTES, frame_of, small};

#[test]
fn each_message_is_one_buffer_and_the_buffers_are_a_writers_stream() -> mlz::Result<()> {
    let messages = [text(1, 40), text(2, BLOCK_BYTES), noise(3, 2 * BLOCK_BYTES + 1), text(4, 1)];
    let (mut sender, mut receiver) = (MessageCompressor::with_options(&small()), MessageDecompressor::new());
    let mut wire = Vec::new();
    for message in &messages {
        let packed = sender.compress(message)?;
        assert!(receiver.decompress(&packed)? == *message);
        wire.extend(packed);
    }
    assert_eq!((sender.total_in(), sender.total_out()), (receiver.total_out(), receiver.total_in()));
    wire.extend(sender.finish()?);
    assert!(wire == frame_of(&messages, &small()).0 && sender.finish()?.is_empty());
    Ok(())
}

#[test]
fn empty_messages_and_fresh_starts_are_one_buffer_too() -> mlz::Result<()> {
    let (mut sender, mut receiver) = (MessageCompressor::new(), MessageDecompressor::new());
    for message in [&b""[..], b"one", b"", b"two"] {
        assert_eq!(receiver.decompress(&sender.compress(message)?)?, message);
        sender.start_afresh();
    }
    Ok(())
}

#[test]
fn dense_and_light_messages_go_on_through_shrinking_and_fresh_starts() -> mlz::Result<()> {
    let presets = [Options::messages(), Options::compact().with_window_limit(16 << 10)];
    for options in
        [Coding::Dense, Coding::Light].into_iter().flat_map(|it| presets.clone().map(|preset| preset.with_coding(it)))
    {
        let mut sender = MessageCompressor::with_options(&options);
        let mut receiver = MessageDecompressor::with_options(&options).require_end_marker();
        for (index, len) in [0, 40, 30_000, 1, 300, 0, 9000, 300].into_iter().enumerate() {
            let message = text(index as u64, len);
            assert!(receiver.decompress(&sender.compress(&message)?)? == message);
            sender.shrink();
            receiver.shrink();
            if index == 5 {
                sender.start_afresh();
            }
        }
        assert_eq!(receiver.next_message(&mut &sender.finish()?[..])?, None);
        receiver.finish()?;
    }
    Ok(())
}

#[test]
fn a_buffer_that_is_not_one_whole_message_is_an_error_that_sticks() -> mlz::Result<()> {
    let mut sender = MessageCompressor::new();
    let (first, second) = (sender.compress(b"first")?, sender.compress(b"second")?);
    let both = [&first[..], &second].concat();
    for (packed, kind) in [
        (&[][..], ErrorKind::Truncated),
        (&first[..first.len() - 1], ErrorKind::Truncated),
        (&both, ErrorKind::Corrupt),
    ] {
        let mut receiver = MessageDecompressor::new();
        assert_eq!(receiver.decompress(packed).unwrap_err().kind(), kind);
        assert_eq!(receiver.decompress(&first).unwrap_err().kind(), kind);
        receiver.reset();
        assert_eq!(receiver.decompress(&first)?, b"first");
    }
    Ok(())
}

#[test]
fn the_message_limit_holds_both_ways_and_counts_each_message_alone() -> mlz::Result<()> {
    let options = Options::compact().with_message_limit(10_000);
    let refusal = MessageCompressor::with_options(&options).compress(&[0; 10_001]);
    assert_eq!(refusal.unwrap_err().kind(), ErrorKind::MessageLimit);
    // Its blocks are larger than the limit.
    let mut sender = MessageCompressor::with_options(&Options::new());
    let mut receiver = MessageDecompressor::with_options(&options);
    for message in [text(1, 10_000), noise(2, 10_000), vec![0; 10_000]] {
        assert!(receiver.decompress(&sender.compress(&message)?)? == message);
    }
    assert_eq!(receiver.decompress(&sender.compress(&text(3, 10_001))?).unwrap_err().kind(), ErrorKind::MessageLimit);
    Ok(())
}

#[test]
fn only_the_last_end_marker_satisfies_a_receiver_that_requires_one() -> mlz::Result<()> {
    let (mut sender, mut wire) = (MessageCompressor::new(), Vec::new());
    // The markers of these frames hold numbers of no, one and two bytes.
    for len in [0, 10, 256, 10] {
        wire.extend(sender.compress(&vec![7; len])?);
        sender.start_afresh();
    }
    wire.extend(sender.finish()?);
    for kept_len in 0..=wire.len() {
        let (mut receiver, mut rest) = (MessageDecompressor::new().require_end_marker(), &wire[..kept_len]);
        while receiver.next_message(&mut rest)?.is_some() {}
        let expected = (kept_len < wire.len()).then_some(ErrorKind::Truncated);
        assert_eq!(receiver.finish().err().map(|error| error.kind()), expected, "at {kept_len}");
    }
    assert_eq!(mlz::decompress(&wire)?, [7; 276]);
    Ok(())
}

#[test]
fn an_end_marker_in_place_of_a_message_is_not_called_truncation() -> mlz::Result<()> {
    let (mut sender, mut receiver) = (MessageCompressor::new(), MessageDecompressor::new());
    receiver.decompress(&sender.compress(b"last")?)?;
    let error = receiver.decompress(&sender.finish()?).unwrap_err();
    assert!(error.kind() == ErrorKind::Corrupt && error.to_string().contains("`next_message`"), "{error}");
    Ok(())
}

#[test]
fn a_dictionary_raises_the_default_window_limit_as_the_dense_coding_does() -> mlz::Result<()> {
    let dictionary = mlz::Dictionary::from_text(b"to be or not to be")?;
    for options in [Options::new().with_dense(true), Options::new().with_dictionary(dictionary)] {
        let packed = MessageCompressor::with_options(&options).compress(b"not to be")?;
        assert_eq!(MessageDecompressor::with_options(&options).decompress(&packed)?, b"not to be");
    }
    Ok(())
}
