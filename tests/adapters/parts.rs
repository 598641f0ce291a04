//! Frames with parts keep every promise of a stream, on any count of threads.

use std::cmp::Ordering;
use std::io::{self, Read, Write};
use std::num::NonZeroUsize;

use mlz::Coding::{Dense, Light, Plain};
use mlz::{Decoder, EncodeStatus, Encoder, ErrorKind, Flush, MessageCompressor, MessageDecompressor};
use mlz::{MlzReader, MlzWriter, Options};

use crate::awkward::{MANNERS, Manner, Wire};
use crate::data::{Rng, noise, text, x86_code};
use crate::families::{Build, decompress_every_way, families, frame_of, messages_in, retry, small};

const PART_BYTES: usize = 10_000;

fn parted() -> Options {
    small().with_parts(PART_BYTES as u64).unwrap()
}

#[test]
fn the_largest_options_overflow_nothing() -> mlz::Result<()> {
    let (input, most) = (text(1, 3 * PART_BYTES), small().with_threads(usize::MAX).with_window_limit(u64::MAX));
    for part_bytes in [0, 4096, 1 << 40] {
        for options in [most.clone(), most.clone().with_dense(true), most.clone().with_window(1 << 30)?] {
            let options = options.with_parts(part_bytes)?;
            let alone = options.clone().with_threads(1);
            let expected = if cfg!(target_family = "wasm") { Ordering::Equal } else { Ordering::Greater };
            assert_eq!(options.encoder_memory().cmp(&alone.encoder_memory()), expected);
            assert_eq!(options.decoder_memory().cmp(&alone.decoder_memory()), expected);
            assert!(mlz::decompress_with(&mlz::compress_with(&input, &options)?, &options)? == input);
        }
    }
    Ok(())
}

/// Encodes each piece in writes of `write_bytes`, and follows it with its flush.
fn encode(encoder: &mut Encoder, pieces: &[(Vec<u8>, Flush)], write_bytes: usize) -> Vec<u8> {
    let mut packed = Vec::new();
    for (piece, flush) in pieces {
        let mut rest = &piece[..];
        loop {
            if !rest.is_empty() {
                rest = &rest[encoder.encode(&rest[..rest.len().min(write_bytes)]).unwrap().0..];
            } else if encoder.flush(*flush).unwrap() == EncodeStatus::Done {
                break;
            }
            packed.extend_from_slice(encoder.output());
            encoder.consume(usize::MAX);
        }
        assert_eq!(encoder.flush(*flush), Ok(EncodeStatus::Done));
    }
    assert_eq!(encoder.total_out(), packed.len() as u64);
    packed
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_writes_nor_pauses() {
    for seed in 0..24 {
        let mut rng = Rng::new(seed);
        let options = parted()
            .with_level(*rng.pick(&[1, 2, 3, 6]))
            .unwrap()
            .with_coding([Dense, Light, Plain][seed as usize % 3]);
        let options = options.with_checksums(seed % 4 != 1);
        let mut pieces = Vec::new();
        for flushes in [&[Flush::Block, Flush::Message, Flush::Frame][..]; 4].into_iter().chain([&[Flush::Frame][..]]) {
            let len = *rng.pick(&[0, 1, PART_BYTES - 1, PART_BYTES, PART_BYTES, 2 * PART_BYTES, 33_333]);
            let kinds = [text, text, noise, |_, len| x86_code(len)];
            let piece = rng.pick(&kinds)(seed, len);
            pieces.push((piece, *rng.pick(flushes)));
        }
        let expected = encode(&mut Encoder::with_options(&options), &pieces, usize::MAX);
        let data: Vec<u8> = pieces.iter().flat_map(|(piece, _)| piece).copied().collect();
        for (threads, write_bytes, work_limit) in [(2, usize::MAX, 0), (5, 777, 0), (3, 5000, 100)] {
            let options = options.clone().with_threads(threads);
            let mut encoder = Encoder::with_options(&options);
            encoder.set_work_limit(NonZeroUsize::new(work_limit));
            (0..3).for_each(|_| drop(encoder.encode(&text(seed, PART_BYTES))));
            encoder.reset();
            assert!(encode(&mut encoder, &pieces, write_bytes) == expected, "seed {seed}, {threads} threads");
            assert!(mlz::decompress_with(&expected, &options).unwrap() == data, "seed {seed}, {threads} threads");
        }
    }
}

#[test]
fn parts_of_many_orders_are_the_same_on_threads() {
    let data = text(1, 100_000).repeat(15);
    for level in [1, 3] {
        let options = Options::new().with_level(level).unwrap().with_parts(600_000).unwrap();
        let packed = mlz::compress_with(&data, &options).unwrap();
        assert!(mlz::compress_with(&data, &options.clone().with_threads(4)).unwrap() == packed);
        assert!(mlz::decompress_with(&packed, &options.with_threads(4)).unwrap() == data);
    }
}

#[test]
fn every_adapter_writes_and_reads_parts_and_their_messages() {
    let messages = [text(1, 25_000), text(2, 5000), text(3, 1), text(4, 31_000)];
    let ((expected, _), data, options) = (frame_of(&messages, &parted()), messages.concat(), parted().with_threads(3));
    assert!(messages_in(&expected) == (messages.to_vec(), vec![]));
    for manner in MANNERS {
        for family in families() {
            let wire = Wire::sink(manner);
            let mut writer = (family.writer)(&wire, &options);
            messages.iter().for_each(|message| writer.send(message));
            retry(|| writer.try_finish()).unwrap();
            assert!(wire.written() == expected, "{}", family.name);
        }
        decompress_every_way(&expected, &options, manner, |bytes, end| assert!(end.is_ok() && bytes == data));
    }
    for family in families() {
        let mut reader = (family.compressing_reader)(&Wire::source(&data, Manner::Plain), &options, Build::default());
        assert!(reader.read_all() == mlz::compress_with(&data, &parted()).unwrap());
    }
}

#[test]
fn threads_release_every_verified_byte_before_truncation_or_damage() {
    let (packed, options) = (mlz::compress_with(&text(1, 55_000), &parted()).unwrap(), parted().with_threads(3));
    for at in (40..packed.len()).step_by(packed.len() / 9).chain([packed.len() - 1]) {
        let mut damaged = packed.clone();
        damaged[at] ^= 4;
        for stream in [&packed[..at], &damaged] {
            let mut expected = Vec::new();
            let error = MlzReader::new(stream).read_to_end(&mut expected).unwrap_err().to_string();
            let cause = error.split(';').next().unwrap();
            decompress_every_way(stream, &options, Manner::Plain, |bytes, end| {
                assert!(bytes == expected && end.unwrap_err().to_string().starts_with(cause), "{at}");
            });
        }
    }
}

/// Gives its bytes in small pieces, and then does as `end` does.
struct Live<'a>(&'a [u8], fn() -> io::Result<usize>);

impl Read for Live<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.is_empty() { self.1() } else { (&mut self.0).take(500).read(buffer) }
    }
}

#[test]
fn a_reader_with_threads_never_waits_for_input_while_it_holds_a_flush() {
    let options = parted().with_threads(3);
    for flush in [Flush::Block, Flush::Message, Flush::Frame] {
        for len in [3 * PART_BYTES, 35_000] {
            let data = text(1, len);
            let packed = encode(&mut Encoder::with_options(&options), &[(data.clone(), flush)], usize::MAX);
            let mut read = vec![0; len];
            MlzReader::with_options(Live(&packed, || panic!("this would block")), &options)
                .read_exact(&mut read)
                .unwrap();
            assert!(read == data);
        }
    }
}

#[test]
fn a_sources_error_comes_after_what_the_threads_hold() {
    let packed = mlz::compress_with(&text(1, 55_000), &parted()).unwrap();
    for end in [|| Err(io::ErrorKind::WouldBlock.into()), || Err(io::ErrorKind::ConnectionReset.into())] {
        let [alone, threaded] = [1, 3].map(|threads| {
            let (source, mut read) = (Live(&packed[..packed.len() * 2 / 3], end), Vec::new());
            let error = MlzReader::with_options(source, &parted().with_threads(threads)).read_to_end(&mut read);
            (error.unwrap_err().kind(), read)
        });
        assert!(alone == threaded && alone.1.len() > 2 * PART_BYTES);
    }
}

#[test]
fn a_failing_sink_and_a_drop_leave_no_frame_that_looks_whole() {
    let (data, options) = (text(1, 95_000), parted().with_threads(3));
    let error = mlz::compress_stream(&data[..], &mut [0; 3000][..], &options).unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::WriteZero);

    let (mut packed, mut read) = (Vec::new(), Vec::new());
    MlzWriter::with_options(&mut packed, &options).write_all(&data).unwrap();
    let error = MlzReader::new(&packed[..]).read_to_end(&mut read).unwrap_err();
    assert!(error.kind() == io::ErrorKind::UnexpectedEof && read == data);
}

#[test]
fn messages_cross_parts_and_each_arrives_with_its_last_byte() {
    let options = parted().with_threads(3);
    let (mut sender, mut receiver) =
        (MessageCompressor::with_options(&options), MessageDecompressor::with_options(&options));
    for (seed, len) in (0..).zip([PART_BYTES, 0, 0, 1, PART_BYTES - 1, 25_000, 0, 300]) {
        if len == 300 {
            sender.start_afresh();
        }
        let message = text(seed, len);
        assert!(receiver.decompress(&sender.compress(&message).unwrap()).unwrap() == message);
        receiver.finish().unwrap();
    }
    assert_eq!(receiver.next_message(&mut &sender.finish().unwrap()[..]), Ok(None));
    receiver.require_end_marker().finish().unwrap();
}

#[test]
fn shrinking_both_sides_loses_nothing() {
    for threads in [1, 3] {
        let options = parted().with_threads(threads);
        let (mut encoder, mut decoder) = (Encoder::with_options(&options), Decoder::with_options(&options));
        for (seed, flush) in (0..).zip([Flush::Message, Flush::Block, Flush::Frame, Flush::Message, Flush::Frame]) {
            let (data, mut read) = (text(seed, 25_000), Vec::new());
            let mut rest = &data[..];
            while !rest.is_empty() || encoder.flush(flush).unwrap() != EncodeStatus::Done {
                rest = &rest[encoder.encode(rest).unwrap().0..];
                let mut packed = encoder.output();
                while let (taken, status) = decoder.decode(packed).unwrap()
                    && status != mlz::DecodeStatus::NeedsInput
                {
                    packed = &packed[taken..];
                    decoder.shrink();
                    read.extend_from_slice(decoder.output());
                    decoder.consume(usize::MAX);
                }
                encoder.consume(usize::MAX);
                encoder.shrink();
            }
            assert!(read == data, "{threads} threads, {flush:?}");
        }
        decoder.finish().unwrap();
    }
}

#[test]
fn the_size_limit_holds_on_threads() {
    let packed = mlz::compress_with(&text(1, 55_000), &parted()).unwrap();
    let limited = |bytes| mlz::decompress_with(&packed, &parted().with_threads(3).with_size_limit(bytes));
    assert_eq!(limited(55_000).unwrap().len(), 55_000);
    for bytes in [0, 5000, 54_999] {
        assert_eq!(limited(bytes).unwrap_err().kind(), ErrorKind::SizeLimit);
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs a temporary folder")]
fn appending_finishes_a_frame_of_parts_wherever_it_was_truncated() {
    let options = parted().with_parts(4096).unwrap();
    let data = b"to be or not to be, ".repeat(500);
    let (packed, directory) = (mlz::compress_with(&data, &options).unwrap(), tempfile::tempdir().unwrap());
    let path = directory.path().join("log.mlz");
    for kept_len in 1..=packed.len() {
        let mut verified = Vec::new();
        let _ = MlzReader::new(&packed[..kept_len]).read_to_end(&mut verified);
        std::fs::write(&path, [&packed, &packed[..kept_len]].concat()).unwrap();
        drop(mlz::open_append(&path, &options.clone().with_threads(2)).unwrap());
        assert!(
            mlz::decompress(&std::fs::read(&path).unwrap()).unwrap() == [&data[..], &verified].concat(),
            "{kept_len}"
        );
    }
}

#[test]
fn coders_with_threads_can_still_be_shared_and_caught() {
    fn check(_: &(impl Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe)) {}
    check(&(Encoder::new(), Decoder::new(), MlzReader::new(io::empty())));
}
