//! What only the async adapters promise: short polls, cancellation and shutdown.

use std::io::{self, ErrorKind};

use mlz::{EncodeStatus, Encoder, Flush, Options};

use crate::awkward::{MANNERS, Manner, Wire};
use crate::data::text;
use crate::families::{Build, Reader, Writer, async_families, retry, small};

/// The count of yields in passing `input` through `writer`, over a transport that is always ready.
fn yields_in_writing(mut writer: Box<dyn Writer>, mut input: &[u8], flushes_every: usize) -> usize {
    let mut yields = 0;
    let mut count = |result: io::Result<usize>| result.inspect_err(|_| yields += 1);
    while !input.is_empty() {
        let mut message = input.split_off(..flushes_every.min(input.len())).unwrap();
        while !message.is_empty() {
            message = &message[retry(|| count(writer.write(message))).unwrap()..];
        }
        retry(|| count(writer.flush().map(|()| 0))).unwrap();
    }
    yields
}

fn light() -> Options {
    Options::new().with_coding(mlz::Coding::Light)
}

fn yields_in_reading(mut reader: Box<dyn Reader>) -> usize {
    let (mut yields, mut buffer) = (0, vec![0; 1 << 20]);
    while retry(|| reader.read(&mut buffer).inspect_err(|_| yields += 1)).unwrap() > 0 {}
    yields
}

#[test]
fn compressing_yields_every_few_kibibytes_whatever_the_block_size() {
    let data = text(1, 100_000);
    let expected = data.len() / (4 << 10)..data.len() / 250;
    for family in async_families() {
        for (options, flushes_every) in
            [(Options::new(), usize::MAX), (light(), usize::MAX), (small(), usize::MAX), (small(), 500)]
        {
            let writer = (family.writer)(&Wire::sink(Manner::Plain), &options);
            assert!(expected.contains(&yields_in_writing(writer, &data, flushes_every)));
        }
        let reader = (family.compressing_reader)(&Wire::source(&data, Manner::Plain), &small(), Build::default());
        assert!(expected.contains(&yields_in_reading(reader)));
    }
}

#[test]
fn decompressing_yields_every_few_dozen_kibibytes_whatever_the_block_size() {
    let data = text(1, 1 << 10).repeat(256);
    // The light coding copies many matches in one go, which here is a whole block and takes a few microseconds.
    for (options, fewest) in [(Options::new(), 15), (light(), 8), (small(), 15)] {
        let packed = mlz::compress_with(&data, &options).unwrap().repeat(8);
        for family in async_families() {
            let reader = (family.reader)(&Wire::source(&packed, Manner::Plain), &options, Build::default());
            let writer = (family.decompressing_writer)(&Wire::sink(Manner::Plain), &options);
            for yields in [yields_in_reading(reader), yields_in_writing(writer, &packed, usize::MAX)] {
                assert!((fewest..100).contains(&yields), "{yields} yields in 2 MiB");
            }
        }
    }
}

#[test]
fn a_poll_is_bounded_on_endless_empty_frames_and_blocks() {
    let (mut encoder, mut empty_blocks) = (Encoder::with_options(&small()), Vec::new());
    for _ in 0..10_000 {
        encoder.begin_message();
        while encoder.flush(Flush::Message).unwrap() != EncodeStatus::Done {
            empty_blocks.extend_from_slice(encoder.output());
            encoder.consume(usize::MAX);
        }
    }
    for input in [empty_blocks, mlz::compress(&[]).unwrap().repeat(10_000)] {
        for family in async_families() {
            let mut reader = (family.reader)(&Wire::source(&input, Manner::Plain), &small(), Build::default());
            assert_eq!(reader.read(&mut [0]).unwrap_err().kind(), ErrorKind::WouldBlock);
            let mut writer = (family.decompressing_writer)(&Wire::sink(Manner::Plain), &small());
            while writer.write(&input[writer.totals().0 as usize..]).is_ok_and(|taken| taken > 0) {}
            assert!(reader.totals().0.max(writer.totals().0) < input.len() as u64 / 50);
        }
    }
}

#[test]
fn a_poll_is_bounded_on_a_transport_that_is_always_interrupted() {
    for family in async_families() {
        let wire = Wire::sink(Manner::Plain);
        wire.state().fault = Some(ErrorKind::Interrupted);
        let read = (family.reader)(&wire, &small(), Build::default()).read(&mut [0]).map(drop);
        for result in [read, (family.writer)(&wire, &small()).shut_down()] {
            assert_eq!(result.unwrap_err().kind(), ErrorKind::WouldBlock);
        }
    }
}

#[test]
fn a_cancelled_write_took_nothing_and_pending_always_has_a_waker() {
    let data = text(1, 30_000);
    for family in async_families() {
        let wire = Wire::sink(Manner::Fitful(1));
        let (mut writer, mut accepted, mut cancelled) = ((family.writer)(&wire, &small()), Vec::new(), 0);
        // No write is retried, since each call passes different bytes.
        for chunk in data.chunks(100) {
            match writer.write(chunk) {
                Ok(taken) => accepted.extend_from_slice(&chunk[..taken]),
                Err(_) => cancelled += 1,
            }
        }
        retry(|| writer.shut_down()).unwrap();
        assert!(cancelled > 0 && mlz::decompress(&wire.written()).unwrap() == accepted);
    }
}

#[test]
fn shutdown_can_be_repeated_and_mixed_with_flush_in_any_order() {
    let packed = mlz::compress_with(b"last words", &small()).unwrap();
    for family in async_families() {
        for (new, input, output) in
            [(family.writer, &b"last words"[..], &packed[..]), (family.decompressing_writer, &packed, b"last words")]
        {
            for (order, manner) in (0..64).zip(MANNERS.into_iter().cycle()) {
                let wire = Wire::sink(if let Manner::Fitful(_) = manner { Manner::Fitful(order) } else { manner });
                let mut writer = new(&wire, &small());
                writer.write_all(input).unwrap();
                for step in 0..6 {
                    let result = if order >> step & 1 == 0 { writer.shut_down() } else { writer.flush() };
                    assert!(result.err().is_none_or(|error| error.kind() == ErrorKind::WouldBlock));
                }
                retry(|| writer.shut_down()).unwrap();
                writer.flush().and(writer.shut_down()).and(writer.try_finish()).unwrap();
                assert_eq!(writer.write(b"late").unwrap_err().kind(), ErrorKind::BrokenPipe);
                assert_eq!(wire.state().closes, 1);
                // A flush before the shutdown may change how the last block is coded.
                assert!(wire.written() == output || mlz::decompress(&wire.written()).unwrap() == input);
            }
        }
    }
}

#[test]
fn shutting_down_a_truncated_stream_fails_and_leaves_the_transport_open() {
    let packed = mlz::compress(b"verified").unwrap();
    for family in async_families() {
        let wire = Wire::sink(Manner::Fitful(1));
        let mut writer = (family.decompressing_writer)(&wire, &small());
        writer.write_all(&packed[..packed.len() - 1]).unwrap();
        assert_eq!(retry(|| writer.shut_down()).unwrap_err().kind(), ErrorKind::UnexpectedEof);
        let state = wire.state();
        assert_eq!((&state.written[..state.flushed], state.closes), (&b"verified"[..], 0));
    }
}

#[test]
fn inner_objects_need_not_be_unpin() {
    let data = text(1, 10_000);
    let wires = || (Wire::source(&data, Manner::Fitful(1)), Wire::sink(Manner::Fitful(2)));
    let pinned = |wire: &Wire| wire.marked(std::marker::PhantomPinned);

    /// Passes the data through all four adapters of a family.
    macro_rules! check_family {
        ($api:ident, $close:ident) => {{
            use ::$api::io::AsyncWriteExt;
            use mlz::$api::{CompressingReader, DecompressingWriter, MlzReader, MlzWriter};

            let (source, sink) = wires();
            let mut reader = std::pin::pin!(MlzReader::new(CompressingReader::new(pinned(&source))));
            let mut writer = std::pin::pin!(MlzWriter::new(DecompressingWriter::new(pinned(&sink))));
            futures::executor::block_on(::$api::io::copy(&mut reader, &mut writer)).unwrap();
            futures::executor::block_on(writer.$close()).unwrap();
            assert!(writer.get_pin_mut().get_pin_mut().written() == data);
        }};
    }

    #[cfg(feature = "tokio")]
    check_family!(tokio, shutdown);
    #[cfg(feature = "futures-io")]
    check_family!(futures, close);
}
