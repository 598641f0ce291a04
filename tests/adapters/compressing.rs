//! Writers and readers that compress.

use std::io::ErrorKind;

use mlz::Options;

use crate::awkward::{Manner, Wire};
use crate::data::{Rng, noise, text};
use crate::families::{BLOCK_BYTES, Build, builds, cases, families, frame_of, messages_in, retry, small};

#[test]
fn constructors_and_empty_buffers_do_no_io() {
    for family in families() {
        let wire = Wire::source(b"never read", Manner::Plain);
        let mut writers = [family.writer, family.decompressing_writer].map(|new| new(&wire, &small()));
        for writer in &mut writers {
            assert_eq!(writer.write(&[]).unwrap(), 0);
        }
        for build in builds(false) {
            for new in [family.reader, family.compressing_reader] {
                assert_eq!(new(&wire, &small(), build).read(&mut []).unwrap(), 0);
            }
        }
        assert_eq!(wire.state().calls, 0);
    }
}

#[test]
fn output_does_not_depend_on_the_adapter_or_the_transport() {
    for data in [vec![], text(1, BLOCK_BYTES), [text(2, 7000), noise(3, 6000)].concat()] {
        let expected = mlz::compress_with(&data, &small()).unwrap();
        for (family, manner) in cases() {
            let wire = Wire::sink(manner);
            (family.writer)(&wire, &small()).end_with(&data).unwrap();
            assert!(wire.written() == expected);
            for build in builds(false) {
                let mut reader = (family.compressing_reader)(&Wire::source(&data, manner), &small(), build);
                assert!(reader.read_all() == expected);
            }
        }
    }
}

#[test]
fn output_does_not_depend_on_write_sizes() {
    let messages = [text(1, 30), text(2, BLOCK_BYTES), text(3, 9000), text(4, 1)];
    let (expected, _) = frame_of(&messages, &small());
    let mut rng = Rng::new(5);
    for (family, manner) in cases() {
        let wire = Wire::sink(manner);
        let mut writer = (family.writer)(&wire, &small());
        for message in &messages {
            let most = 1 << rng.below(13);
            message.chunks(1 + rng.below(most)).try_for_each(|chunk| writer.write_all(chunk)).unwrap();
            writer.send(&[]);
        }
        writer.end_with(&[]).unwrap();
        assert!(wire.written() == expected);
    }
}

#[test]
fn output_does_not_depend_on_threads_or_on_pauses_inside_a_block() {
    let messages = [text(1, 270_000), text(2, 20_000)];
    let (expected, _) = frame_of(&messages, &Options::new());
    for family in families() {
        let wire = Wire::sink(Manner::Plain);
        let mut writer = (family.writer)(&wire, &Options::new().with_threads(3));
        messages.iter().for_each(|message| writer.send(message));
        assert!(writer.finish().unwrap().written() == expected);
    }
}

#[test]
fn a_compressing_readers_output_does_not_depend_on_threads() {
    let data = text(1, 100_000);
    let expected = mlz::compress(&data).unwrap();
    for family in families() {
        let (wire, options) = (Wire::source(&data, Manner::Plain), Options::new().with_threads(3));
        assert!((family.compressing_reader)(&wire, &options, Build::default()).read_all() == expected);
    }
}

#[test]
fn flush_makes_all_bytes_decodable_and_a_second_adds_none() {
    let messages = [text(1, 1), text(2, 200), text(3, BLOCK_BYTES), text(4, 2 * BLOCK_BYTES + 1)];
    for (family, manner) in cases() {
        let wire = Wire::sink(manner);
        let mut writer = (family.writer)(&wire, &small());
        writer.send(&[]);
        assert!(wire.written().is_empty());
        for count in 1..=messages.len() {
            writer.send(&messages[count - 1]);
            let sent = wire.written();
            assert_eq!(wire.state().flushed, sent.len());
            assert!(messages_in(&sent) == (messages[..count].to_vec(), vec![]));
            writer.send(&[]);
            assert_eq!(wire.written(), sent);
        }
    }
}

#[test]
fn flush_keeps_the_window() {
    let message = noise(1, 2000);
    for family in families() {
        let mut writer = (family.writer)(&Wire::sink(Manner::Plain), &small());
        writer.send(&message);
        let first = writer.totals().1;
        writer.send(&message);
        assert!(writer.totals().1 - first < 100);
    }
}

#[test]
fn a_flush_that_was_blocked_still_ends_its_message() {
    let first = text(1, BLOCK_BYTES + 10);
    for family in families() {
        let wire = Wire::sink(Manner::Plain);
        let mut writer = (family.writer)(&wire, &small());
        writer.write_all(&first).unwrap();
        wire.state().fault = Some(ErrorKind::WouldBlock);
        assert_eq!(writer.flush().unwrap_err().kind(), ErrorKind::WouldBlock);
        wire.state().fault = None;
        writer.end_with(b"second").unwrap();
        assert!(messages_in(&wire.written()).0 == [&first[..], b"second"]);
    }
}

#[test]
fn finish_ends_the_message_and_the_frame_and_returns_the_writer() {
    for family in families() {
        let mut writer = (family.writer)(&Wire::sink(Manner::OneByte), &small());
        writer.write_all(b"the last words").unwrap();
        let wire = writer.finish().unwrap();
        let packed = wire.written();
        assert_eq!(wire.state().flushed, packed.len());
        assert_eq!(messages_in(&packed).0, [b"the last words"]);

        let mut writer = (family.decompressing_writer)(&Wire::sink(Manner::OneByte), &small());
        writer.write_all(&packed).unwrap();
        assert_eq!(writer.finish().unwrap().written(), b"the last words");
    }
}

#[test]
fn try_finish_can_be_retried_and_leaves_the_transport_open_for_another_frame() {
    let frames = [b"one", b"two"].map(|data| mlz::compress_with(data, &small()).unwrap());
    for (family, manner) in cases() {
        let wire = Wire::sink(manner);
        let mut writer = (family.writer)(&wire, &small());
        writer.write_all(b"one").unwrap();
        wire.state().fault = Some(ErrorKind::WouldBlock);
        assert_eq!(writer.try_finish().unwrap_err().kind(), ErrorKind::WouldBlock);
        wire.state().fault = None;
        for more in [&b""[..], b"", b"two"] {
            writer.end_with(more).unwrap();
        }
        assert_eq!(wire.written(), frames.concat());
        assert_eq!(wire.state().closes, 0);
    }
}

#[test]
fn a_write_that_fails_took_none_of_its_buffer() {
    let data = text(1, 5 * BLOCK_BYTES);
    let packed = mlz::compress_with(&data, &small()).unwrap();
    for family in families() {
        for (new, input, output) in [(family.writer, &data, &packed), (family.decompressing_writer, &packed, &data)] {
            let wire = Wire::sink(Manner::Plain);
            let (mut writer, mut rest) = (new(&wire, &small()), &input[..]);
            wire.state().fault = Some(ErrorKind::StorageFull);
            let error = loop {
                match retry(|| writer.write(rest)) {
                    Ok(taken) => rest = &rest[taken..],
                    Err(error) => break error,
                }
                assert!(!rest.is_empty());
            };
            assert_eq!((error.kind(), mlz::Error::from_io(&error)), (ErrorKind::StorageFull, None));
            wire.state().fault = None;
            writer.end_with(rest).unwrap();
            assert!(wire.written() == *output);
        }
    }
}

#[test]
fn a_read_that_fails_can_be_retried() {
    let data = text(1, 3 * BLOCK_BYTES);
    let packed = mlz::compress_with(&data, &small()).unwrap();
    for family in families() {
        for (new, input, output) in [(family.compressing_reader, &data, &packed), (family.reader, &packed, &data)] {
            let wire = Wire::source(input, Manner::Plain).stalling_at(input.len() / 2);
            let mut reader = new(&wire, &small(), Build::default());
            let (start, _) = reader.drain();
            wire.state().fault = Some(ErrorKind::TimedOut);
            assert_eq!(reader.drain().1.unwrap_err().kind(), ErrorKind::TimedOut);
            wire.state().fault = None;
            wire.state().stalls_at = None;
            assert!([start, reader.read_all()].concat() == *output);
        }
    }
}

#[test]
fn a_sink_that_takes_nothing_is_write_zero() {
    let input = mlz::compress(b"more than the sink holds").unwrap();
    for (family, manner) in cases() {
        for new in [family.writer, family.decompressing_writer] {
            let wire = Wire::sink(manner);
            wire.state().capacity = 10;
            assert_eq!(new(&wire, &small()).end_with(&input).unwrap_err().kind(), ErrorKind::WriteZero);
        }
    }
}

#[test]
fn a_compressing_reader_can_flush_when_its_source_is_idle_and_ends_no_message() {
    let data = text(1, 2 * BLOCK_BYTES);
    for (family, manner) in cases() {
        for build in builds(true) {
            let (wire, mut packed) = (Wire::source(&data, manner), Vec::new());
            let mut reader = (family.compressing_reader)(&wire, &small(), build);
            for arrived in [0, 10, 10, BLOCK_BYTES + 10, data.len()] {
                wire.state().stalls_at = Some(arrived);
                let (bytes, end) = reader.drain();
                assert_eq!(end.unwrap_err().kind(), ErrorKind::WouldBlock);
                packed.extend(bytes);
                assert!(messages_in(&packed) == (vec![], data[..arrived].to_vec()));
            }
            wire.state().stalls_at = None;
            packed.extend(reader.read_all());
            assert!(mlz::decompress(&packed).unwrap() == data);
        }
    }
}
