//! The message codec, alone and inside `Framed`.

use std::io::{self, ErrorKind};

use bytes::{Bytes, BytesMut};
use futures::executor::{block_on, block_on_stream};
use futures::{SinkExt, StreamExt};
use mlz::Options;
use mlz::codec::{BytesMutCodec, MessageDecoder, MessageEncoder, MlzCodec, SliceCodec};
use quickcheck::{Gen, QuickCheck};
use tokio_util::codec::{Decoder, Encoder, Framed, FramedRead, FramedWrite};

use crate::awkward::{Manner, Wire};
use crate::data::{Rng, noise, text};
use crate::decompressing::assert_fails;
use crate::families::{BLOCK_BYTES, decompress_every_way, families, frame_of, poll_once, retry, small};

fn encoded(encoder: &mut impl Encoder<Bytes, Error = io::Error>, message: &[u8]) -> BytesMut {
    let mut buffer = BytesMut::new();
    encoder.encode(Bytes::copy_from_slice(message), &mut buffer).unwrap();
    buffer
}

/// The messages that `FramedRead` yields, and the error that ends them.
fn received(input: &[u8], decoder: MessageDecoder) -> (Vec<Bytes>, io::Result<()>) {
    let mut messages = Vec::new();
    let mut stream = block_on_stream(FramedRead::new(input, decoder));
    let end = stream.try_for_each(|message| message.map(|message| messages.push(message)));
    (messages, end)
}

fn assert_receives(input: &[u8], expected: &[impl AsRef<[u8]>]) {
    let (messages, end) = received(input, MessageDecoder::new());
    end.unwrap();
    assert!(messages.iter().map(|message| &message[..]).eq(expected.iter().map(AsRef::as_ref)));
}

/// `Framed` passes `Interrupted` on, and can be used again afterwards.
fn uninterrupted<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    retry(|| call().map_err(|e| if e.kind() == ErrorKind::Interrupted { ErrorKind::WouldBlock.into() } else { e }))
}

#[test]
fn one_send_is_one_item_and_decodes_as_its_last_byte_arrives() {
    let (mut sender, mut receiver) = (MlzCodec::with_options(&small()), MlzCodec::new());
    for len in [0, 0, 1, 300, BLOCK_BYTES - 1, BLOCK_BYTES, BLOCK_BYTES + 1, 0, 5 * BLOCK_BYTES] {
        let message = text(len as u64, len);
        let (mut sent, mut buffer) = (encoded(&mut sender, &message), BytesMut::new());
        while !sent.is_empty() {
            buffer.extend_from_slice(&sent.split_to(1));
            assert!(receiver.decode(&mut buffer).unwrap().as_deref() == sent.is_empty().then_some(&message[..]));
        }
    }
    assert_eq!(sender.encoder().total_in(), receiver.decoder().total_out());
    assert_eq!(sender.encoder().total_out(), receiver.decoder().total_in());
}

#[test]
fn any_messages_round_trip_through_framed_in_any_chunks() {
    fn property(parts: Vec<(Vec<u8>, u8, u8)>, seed: u64) -> bool {
        // Most messages are short, and some repeat until they span blocks.
        let repeats = |count: u8| if count < 230 { 1 } else { 2 * usize::from(count) };
        let messages: Vec<Bytes> = parts.iter().map(|(bytes, count, _)| bytes.repeat(repeats(*count)).into()).collect();
        let windows = [1, 50, 5000, 1 << 18];
        let options = Options::messages().with_window(windows[Rng::new(seed).below(windows.len())]).unwrap();
        let wire = Wire::sink(Manner::Fitful(seed));
        let mut sink = Framed::new(wire.clone(), MlzCodec::with_options(&options));
        for (message, (_, _, choice)) in messages.iter().zip(&parts) {
            uninterrupted(|| poll_once(sink.feed(message.clone()))).unwrap();
            match choice % 16 {
                0 => sink.codec_mut().start_afresh(),
                1..8 => drop(poll_once(sink.flush())),
                _ => {}
            }
        }
        uninterrupted(|| poll_once(sink.close())).unwrap();

        let source = Wire::source(&wire.written(), Manner::Fitful(!seed));
        let (mut stream, mut items) = (Framed::new(source, MlzCodec::new()), Vec::new());
        let mut was_interrupted = false;
        loop {
            let item = block_on(stream.next());
            match (item, std::mem::take(&mut was_interrupted)) {
                (Some(Ok(message)), _) => items.push(message),
                (Some(Err(error)), _) if error.kind() == ErrorKind::Interrupted => was_interrupted = true,
                (None, true) => {}
                (end, _) => return end.is_none() && items == messages,
            }
        }
    }
    let mut check = QuickCheck::new().rng(Gen::from_size_and_seed(30, 1)).tests(100);
    check.quickcheck(property as fn(_, _) -> _);
}

#[test]
fn a_failed_encode_leaves_the_codec_and_the_buffer_as_they_were() {
    let options = Options::messages().with_message_limit(100);
    let (mut codec, mut untroubled) = (MlzCodec::with_options(&options), MlzCodec::with_options(&options));
    for message in [text(1, 100), text(2, 100)] {
        let mut buffer = BytesMut::from("earlier");
        let refusal = codec.encode(text(3, 101).into(), &mut buffer);
        assert_fails(refusal, ErrorKind::InvalidData, &["101", "100", "with_message_limit"]);
        assert_eq!(buffer, "earlier");
        assert_eq!(encoded(&mut codec, &message), encoded(&mut untroubled, &message));
    }
}

#[test]
fn the_message_limit_stops_a_message_before_its_end_arrives() {
    let (packed, ends) = frame_of(&[text(1, 5000), text(2, 4 * BLOCK_BYTES)], &small());
    let (messages, end) =
        received(&packed[..ends[1] - 1], MessageDecoder::with_options(&Options::new().with_message_limit(5000)));
    assert_eq!(messages, [text(1, 5000)]);
    assert_fails(end, ErrorKind::InvalidData, &["8192", "5000", "with_message_limit"]);

    let oversized = MlzCodec::new().encode(vec![0; (8 << 20) + 1].into(), &mut BytesMut::new());
    assert_fails(oversized, ErrorKind::InvalidData, &["8388608"]);
}

#[test]
fn the_window_limit_is_the_default_levels_window_whatever_the_preset() {
    let window = Options::new().window();
    let [fits, too_wide] =
        [window, window + 1].map(|bytes| frame_of(&[b"x"], &Options::new().with_window(bytes).unwrap()).0);
    for options in [Options::new(), Options::messages(), Options::compact()] {
        received(&fits, MessageDecoder::with_options(&options)).1.unwrap();
        let (_, end) = received(&too_wide, MessageDecoder::with_options(&options));
        assert_fails(end, ErrorKind::InvalidData, &[&window.to_string(), "with_window_limit"]);
        received(&too_wide, MessageDecoder::with_options(&options.with_window_limit(window + 1))).1.unwrap();
    }
}

#[test]
fn a_codec_accepts_its_own_level_unless_a_limit_is_set() -> mlz::Result<()> {
    for (level, coding) in [(7, mlz::Coding::Plain), (9, mlz::Coding::Dense), (9, mlz::Coding::Light)] {
        let own = Options::new().with_level(level)?.with_coding(coding);
        let (packed, _) = frame_of(&[b"x"], &own);
        received(&packed, MessageDecoder::with_options(&own)).1.unwrap();
        let mut stream = mlz::MlzStream::with_options(std::io::Cursor::new(packed.clone()), &own);
        std::io::Read::read_exact(&mut stream, &mut [0]).unwrap();
        let lower = Options::new().with_coding(coding).with_window(own.window())?;
        for other in [own.with_window_limit(8 << 20), lower, Options::messages().with_level(level)?] {
            assert_fails(received(&packed, MessageDecoder::with_options(&other)).1, ErrorKind::InvalidData, &["limit"]);
        }
    }
    Ok(())
}

#[test]
fn input_may_end_between_messages_and_nowhere_else() {
    // Truncation between the blocks of the long message leaves nothing in any buffer.
    let (packed, ends) = frame_of(&[text(1, 20), vec![7; 2 * BLOCK_BYTES + 1], text(2, 20)], &small());
    for kept_len in (0..=packed.len()).filter(|&kept_len| kept_len < 200 || packed.len() - kept_len < 200) {
        let (messages, end) = received(&packed[..kept_len], MessageDecoder::new());
        assert_eq!(messages.len(), ends.partition_point(|&end| end <= kept_len));
        let is_clean = kept_len == 0 || kept_len == packed.len() || ends.contains(&kept_len);
        assert_eq!(
            end.err().map(|error| error.kind()),
            (!is_clean).then_some(ErrorKind::UnexpectedEof),
            "at {kept_len}"
        );

        let (_, end) = received(&packed[..kept_len], MessageDecoder::new().require_end_marker());
        assert_eq!(end.err().map(|error| error.kind()), (kept_len < packed.len()).then_some(ErrorKind::UnexpectedEof));
    }
}

#[test]
fn finish_writes_the_end_marker_once_and_framed_needs_no_annotations() -> io::Result<()> {
    for count in [0, 2] {
        let mut framed = Framed::new(Vec::new(), MlzCodec::new());
        (0..count).try_for_each(|_| block_on(framed.send("again".into())))?;
        block_on(framed.flush())?;
        let mut marker = BytesMut::new();
        framed.codec_mut().finish(&mut marker)?;
        framed.write_buffer_mut().extend_from_slice(&marker.split());
        framed.codec_mut().finish(&mut marker)?;
        assert!(marker.is_empty());
        block_on(framed.close())?;

        let (_, strict) = MlzCodec::new().require_end_marker().into_split();
        let (messages, end) = received(framed.get_ref(), strict);
        assert_eq!(end.map(|()| messages.len())?, count);
    }
    Ok(())
}

#[test]
fn errors_stick_until_reset_though_framed_is_polled_further() {
    let (packed, ends) = frame_of(&[b"first", b"other"], &small());
    let mut damaged = packed.repeat(2);
    damaged[ends[1] - 1] ^= 1;
    let mut framed = Framed::new(Wire::source(&damaged, Manner::OneByte), MlzCodec::new());
    assert_eq!(block_on(framed.next()).unwrap().unwrap(), "first");
    for _ in 0..10 {
        assert_fails(block_on(framed.next()).unwrap(), ErrorKind::InvalidData, &["checksum"]);
        assert!(block_on(framed.next()).is_none() && framed.read_buffer().is_empty());
    }
    let codec = framed.codec_mut();
    codec.reset();
    assert_eq!(codec.decode(&mut packed[..ends[0] + 1].into()).unwrap().unwrap(), "first");
    assert_fails(codec.decode_eof(&mut packed[ends[0]..][..1].into()), ErrorKind::UnexpectedEof, &[]);
    assert_fails(codec.decode(&mut packed[ends[0] + 1..].into()), ErrorKind::UnexpectedEof, &[]);
}

#[test]
fn mangled_input_gives_only_whole_messages_that_were_sent() {
    let sent = [text(1, 100), text(2, BLOCK_BYTES + 500), noise(3, 100), text(4, 20)];
    let (packed, ends) = frame_of(&sent, &small());
    for offset in 0..packed.len() {
        let mut damaged = packed.clone();
        damaged[offset] ^= 1 << (offset % 8);
        let (messages, end) = received(&damaged, MessageDecoder::new());
        assert!(end.is_err() && messages == sent[..ends.partition_point(|&end| end <= offset)], "at {offset}");
    }
}

#[test]
fn foreign_input_is_named_and_nothing_but_a_frame_may_follow_a_frame() {
    for (input, name) in [(&b"\x1f\x8b\x08\0"[..], "gzip"), (b"\xADMLZ\x03", "version 3")] {
        assert_fails(received(input, MessageDecoder::new()).1, ErrorKind::InvalidData, &[name]);
    }
    let (frame, _) = frame_of(&[b"whole"], &small());
    let (messages, end) = received(&[&frame[..], &frame, b"\n"].concat(), MessageDecoder::new());
    assert_eq!(messages, ["whole"; 2]);
    assert_fails(end, ErrorKind::InvalidData, &[&format!("offset {}", 2 * frame.len())]);
}

#[test]
fn the_size_limit_counts_all_messages() {
    let (packed, _) = frame_of(&[[7; 300]; 3], &small());
    let (messages, end) = received(&packed, MessageDecoder::with_options(&small().with_size_limit(899)));
    assert_eq!(messages.len(), 2);
    assert_fails(end, ErrorKind::InvalidData, &["900", "899", "with_size_limit"]);
}

#[test]
fn a_reset_codec_sends_what_a_new_one_does() {
    let (message, mut codec) = (text(1, 3000), MlzCodec::new());
    let first = encoded(&mut codec, &message);
    encoded(&mut codec, &text(2, 40_000));
    codec.reset();
    assert_eq!(encoded(&mut codec, &message), first);
    assert_eq!((codec.encoder().total_in(), codec.encoder().total_out()), (3000, first.len() as u64));
}

#[test]
fn the_codec_and_the_writers_send_the_same_bytes() {
    let messages = [text(1, 40), text(2, BLOCK_BYTES), noise(3, 2 * BLOCK_BYTES), text(4, 1)];
    let mut codec = MlzCodec::with_options(&small());
    let sent: Vec<u8> = messages.iter().flat_map(|message| encoded(&mut codec, message)).collect();
    for family in families() {
        let wire = Wire::sink(Manner::Plain);
        let mut writer = (family.writer)(&wire, &small());
        for message in &messages {
            writer.send(message);
            writer.send(&[]);
        }
        assert!(wire.written() == sent);
        assert_receives(&writer.finish().unwrap().written(), &messages);
    }
}

#[test]
fn readers_read_what_the_codec_sent_and_miss_the_end_marker() {
    let mut encoder = MessageEncoder::new();
    let mut sent: BytesMut =
        ["one", "", "two"].iter().flat_map(|text| encoded(&mut encoder, text.as_bytes())).collect();
    for expected in [Some(ErrorKind::UnexpectedEof), None] {
        decompress_every_way(&sent, &Options::new(), Manner::Fitful(1), |output, end| {
            assert_eq!((output, end.err().map(|error| error.kind())), (&b"onetwo"[..], expected));
        });
        encoder.finish(&mut sent).unwrap();
    }
}

#[test]
fn after_starting_afresh_a_message_owes_nothing_to_earlier_ones() {
    let (secret, mut codec) = (text(1, 200), MlzCodec::new());
    codec.start_afresh();
    let first = encoded(&mut codec, &secret);
    assert_eq!(first, encoded(&mut MlzCodec::new(), &secret));
    codec.start_afresh();
    let second = encoded(&mut codec, &secret);
    assert!(second.ends_with(&first));
    let third = encoded(&mut codec, &secret);
    assert!(third.len() < first.len());
    assert_receives(&[first, second, third].concat(), &[&secret; 3]);
}

#[test]
fn a_cancelled_send_is_delivered_whole_by_the_next() {
    let wire = Wire::sink(Manner::Plain);
    let mut sink = FramedWrite::new(wire.clone(), MessageEncoder::new());
    wire.state().fault = Some(ErrorKind::WouldBlock);
    assert_fails(poll_once(sink.send("cancelled".into())), ErrorKind::WouldBlock, &[]);
    wire.state().fault = None;
    block_on(sink.send("next".into())).unwrap();
    assert_receives(&wire.written(), &["cancelled", "next"]);
}

#[test]
fn the_size_of_a_message_does_not_grow_with_the_number_sent() {
    for message in [vec![], vec![b'x'], text(1, 60)] {
        let mut encoder = MessageEncoder::with_options(&Options::compact());
        let mut batch = || (0..2000).map(|_| encoded(&mut encoder, &message).len()).sum::<usize>();
        let first = batch();
        for _ in 0..9 {
            assert!(batch() <= first);
        }
    }
}

#[test]
fn slices_are_sent_as_bytes_are_and_need_no_annotations() -> io::Result<()> {
    let message = text(1, 500);
    let expected = encoded(&mut MlzCodec::new(), &message);
    let mut both = Framed::new(Vec::new(), BytesMutCodec::new(SliceCodec::new(MlzCodec::new())));
    let mut half = FramedWrite::new(Vec::new(), SliceCodec::new(MessageEncoder::new()));
    block_on(both.send(&message)).and(block_on(both.close()))?;
    block_on(half.feed(&message)).and(block_on(half.flush()))?;
    assert!(both.get_ref() == &expected && half.get_ref() == &expected);
    assert_eq!(both.codec_mut().decode_eof(&mut expected.clone())?, Some(BytesMut::from(&message[..])));
    let mut wire = expected;
    both.codec_mut().get_mut().get_mut().finish(&mut wire)?;
    assert_eq!(mlz::decompress(&wire)?, message);
    Ok(())
}

#[tokio::test]
async fn tokio_serde_runs_over_the_codec_and_over_the_message_stream() -> io::Result<()> {
    use std::pin::Pin;

    use futures::TryStreamExt;
    use serde_json::{Value, json};

    struct Json;

    impl tokio_serde::Serializer<Value> for Json {
        type Error = io::Error;

        fn serialize(self: Pin<&mut Self>, value: &Value) -> io::Result<Bytes> {
            Ok(serde_json::to_vec(value)?.into())
        }
    }

    impl tokio_serde::Deserializer<Value> for Json {
        type Error = io::Error;

        fn deserialize(self: Pin<&mut Self>, message: &BytesMut) -> io::Result<Value> {
            Ok(serde_json::from_slice(message)?)
        }
    }

    let (near, far) = tokio::io::duplex(1024);
    let mut client =
        tokio_serde::SymmetricallyFramed::new(Framed::new(near, BytesMutCodec::new(MlzCodec::new())), Json);
    let messages = mlz::tokio::MessageStream::new(far).map_ok(BytesMut::from);
    let mut server = tokio_serde::SymmetricallyFramed::new(messages, Json);
    for order in 0..3 {
        client.send(json!({ "order": order })).await?;
        let request: Value = server.try_next().await?.unwrap();
        server.send(json!({ "shipped": request["order"] })).await?;
        assert_eq!(client.try_next().await?, Some(json!({ "shipped": order })));
    }
    Ok(())
}
