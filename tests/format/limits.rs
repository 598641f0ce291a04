//! Streams that ask for much and send little, under a cap on memory and a count of work.

use std::io::{self, Read};

use mlz::{DecodeStatus, Decoder, Error, ErrorKind, MlzReader, Options};

use crate::builder::{ENDS, FILTERED, Frame, HEADER, Header, SERIAL};
use crate::compare::any_window;
use crate::heap;
use crate::script::{RICH, Script};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;
const WIDEST: Header = Header { window: 1 << 30, block_log: 19, ..HEADER };

struct Cost {
    result: Result<(), Error>,
    taken: usize,
    released: usize,
    calls: usize,
    allocations: usize,
}

/// Holds `work` to `cap_bytes` of heap, and also returns how often it allocated.
fn within<T>(cap_bytes: usize, work: impl FnOnce() -> T) -> (T, usize) {
    let mut result = None;
    let usage = heap::measure(|| result = Some(work()));
    assert!(usage.allocations > 0 && usage.peak_bytes <= cap_bytes as isize, "{usage:?}");
    (result.unwrap(), usage.allocations)
}

/// Decodes and discards.
fn cost(mut stream: &[u8], options: &Options, cap_bytes: usize) -> Cost {
    let (mut decoder, mut calls) = (Decoder::with_options(options), 0);
    let (result, allocations) = within(cap_bytes, || {
        loop {
            calls += 1;
            match decoder.decode(stream)? {
                (_, DecodeStatus::NeedsInput) => return decoder.finish(),
                (taken, _) => stream = &stream[taken..],
            }
            decoder.consume(usize::MAX);
        }
    });
    Cost { result, taken: decoder.total_in() as usize, released: decoder.total_out() as usize, calls, allocations }
}

fn hello(header: Header) -> Vec<u8> {
    Frame::new(header).coded(SERIAL | ENDS, Script::new(RICH).literals(b"hello")).end()
}

/// One message of 8 MiB, in blocks of 512 KiB that each take about 16 bytes.
fn bomb(window: u32) -> Frame {
    let block = Script::new(RICH).literals(b"x").rep_match(0, 512 * KIB - 1);
    (0..16)
        .fold(Frame::new(Header { window, ..WIDEST }), |frame, _| frame.coded(SERIAL, block.clone()))
        .stored(ENDS, b"")
}

#[test]
fn a_huge_window_is_refused_from_the_header() {
    let cost = cost(&hello(WIDEST), &Options::new(), 64);
    let error = cost.result.unwrap_err();
    assert_eq!((error.kind(), error.refused_size()), (ErrorKind::WindowLimit, Some(1 << 30)));
    let message = "the frame's window is 1073741824 bytes, above the window limit of 134217728; \
                   Options::with_window_limit raises it";
    assert_eq!(error.to_string(), message);
    assert_eq!((cost.taken, cost.calls), (15, 1));
}

#[test]
fn a_huge_window_that_is_allowed_takes_memory_only_as_it_fills() {
    let cost = cost(&hello(WIDEST), &any_window(), 4 * MIB);
    assert_eq!((cost.result, cost.released), (Ok(()), 5));
}

#[test]
fn a_header_that_claims_large_blocks_costs_no_more_than_an_honest_one() {
    let stream = hello(Header { window: 16 << 10, ..WIDEST });
    let cost = cost(&stream, &Options::new(), Options::compact().decoder_memory() as usize);
    assert_eq!((cost.result, cost.released), (Ok(()), 5));
}

#[test]
fn no_block_takes_memory_past_the_size_limit() {
    let frame = || Frame::new(Header { window: 16 << 10, ..WIDEST });
    let run = |bytes| Script::new(RICH).literals(b"x").rep_match(0, bytes - 1);
    let streams = [
        frame().coded(SERIAL | FILTERED | ENDS, run(512 * KIB)),
        frame().coded(SERIAL | ENDS, run(64 * KIB).literals(&[b'x'; 1000])),
        frame().stored(FILTERED | ENDS, &[0; 512 * KIB]),
    ];
    for stream in streams {
        let cost = cost(&stream.end(), &Options::new().with_size_limit(64 << 10), 200 * KIB);
        assert_eq!((cost.result.unwrap_err().kind(), cost.released), (ErrorKind::SizeLimit, 0));
    }
}

#[test]
fn no_window_is_reserved_past_the_size_limit() {
    let cost = cost(&bomb(128 << 20).end(), &Options::new().with_size_limit(4 << 20), 5 * MIB);
    assert_eq!((cost.result.unwrap_err().kind(), cost.released), (ErrorKind::SizeLimit, 4 * MIB));
}

#[test]
fn the_window_and_4_mib_are_enough_though_realloc_copies() {
    let block = Script::new(RICH).literals(b"x").rep_match(0, 512 * KIB - 1);
    let filled = |mib: u32| {
        let frame = Frame::new(Header { window: mib << 20, ..WIDEST });
        (0..2 * mib + 2).fold(frame, |frame, _| frame.coded(SERIAL | FILTERED | ENDS, block.clone())).end()
    };
    let stream = [filled(30), filled(40)].concat();
    let usage = heap::measure(|| io::copy(&mut MlzReader::new(&stream[..]), &mut io::sink()).unwrap());
    assert!(usage.copying_peak_bytes <= 44 * MIB as isize, "{usage:?}");
}

#[test]
fn a_work_limit_counts_cheap_literals_for_more_than_copied_bytes() {
    let calls = |script: Script| {
        let stream = Frame::new(WIDEST).coded(SERIAL | ENDS, script).end();
        let (mut decoder, mut rest, mut calls) = (Decoder::with_options(&any_window()), &stream[..], 0);
        decoder.set_work_limit(std::num::NonZeroUsize::new(64 * KIB));
        while decoder.output().is_empty() {
            rest = &rest[decoder.decode(rest).unwrap().0..];
            calls += 1;
        }
        calls
    };
    let copied = (0..60).fold(Script::new(RICH).literals(b"x"), |script, _| script.rep_match(0, 1000));
    assert_eq!([calls(copied), calls(Script::new(RICH).literals(&[b'x'; 60_001]))], [1, 8]);
}

#[test]
fn a_huge_block_is_refused_from_its_header() {
    let stream = Frame::new(WIDEST).block(&[0xE2, 0xFF, 0xFF, 0xFF], &[0; 1000]).stream;
    let cost = cost(&stream, &any_window(), 64);
    let message = "the stream is damaged at offset 15: the block is larger than its frame allows";
    assert_eq!(cost.result.unwrap_err().to_string(), message);
    assert_eq!((cost.taken, cost.calls), (19, 1));
}

#[test]
fn the_largest_block_takes_memory_only_as_it_arrives() {
    let stream = Frame::new(WIDEST).block(&[0xE2, 0, 0, 8], &[0; 1000]).stream;
    assert_eq!(cost(&stream, &any_window(), 4 * KIB).result.unwrap_err().kind(), ErrorKind::Truncated);
}

#[test]
fn a_bomb_stops_at_the_first_block_over_the_size_limit() {
    let (frame, options) = (bomb(128 << 20), Options::new().with_size_limit(MIB as u64));
    let fourth_block = frame.starts[3];
    let stream = frame.end();
    let cost = cost(&stream, &options, 5 * MIB);
    let message =
        "the decoded size reaches 1572864 bytes, above the size limit of 1048576; Options::with_size_limit raises it";
    assert_eq!(cost.result.unwrap_err().to_string(), message);
    assert_eq!((cost.released, cost.taken, cost.calls), (MIB, fourth_block, 3));

    let (result, _) = within(6 * MIB, || mlz::decompress_with(&stream, &options));
    assert_eq!(result.unwrap_err().kind(), ErrorKind::SizeLimit);
}

#[test]
fn the_size_limit_counts_all_frames() {
    let cost = cost(&hello(HEADER).repeat(1000), &Options::new().with_size_limit(52), MIB);
    assert_eq!((cost.result.unwrap_err().kind(), cost.released), (ErrorKind::SizeLimit, 50));
}

#[test]
fn a_bomb_without_a_limit_streams_in_the_memory_of_its_window() {
    let cost = cost(&bomb(4096).end(), &Options::new(), 2 * MIB);
    assert_eq!((cost.result, cost.released), (Ok(()), 8 * MIB));
}

#[cfg(feature = "tokio")]
#[test]
fn a_bomb_stops_at_the_message_limit() {
    use tokio_util::codec::Decoder;

    let mut wire = bytes::BytesMut::from(&bomb(4096).end()[..]);
    let mut codec = mlz::codec::MessageDecoder::with_options(&Options::messages().with_message_limit(MIB as u64));
    let error = within(4 * MIB, || codec.decode(&mut wire)).0.unwrap_err();
    assert_eq!(Error::from_io(&error).unwrap().kind(), ErrorKind::MessageLimit);
}

#[test]
fn a_million_empty_frames_take_a_call_each_and_no_memory() {
    let stream = Frame::new(WIDEST).end().repeat(1_000_000);
    let cost = cost(&stream, &any_window(), 64);
    assert_eq!((cost.result, cost.taken, cost.calls), (Ok(()), stream.len(), 1_000_001));
    assert!(cost.allocations <= 4, "{} allocations", cost.allocations);

    let mut reader = MlzReader::with_options(&stream[..], &any_window());
    let (read, allocations) = within(256 * KIB, || reader.read(&mut [0]));
    assert_eq!((read.unwrap(), reader.total_in()), (0, stream.len() as u64));
    assert!(allocations <= 8, "{allocations} allocations");
}

#[test]
fn a_million_empty_blocks_take_a_call_each_and_the_memory_of_one() {
    let stream = (0..1_000_000).fold(Frame::new(HEADER), |frame, _| frame.block(&[0xC8, 0], &[])).end();
    let cost = cost(&stream, &Options::new(), 16 * KIB);
    assert_eq!((cost.result, cost.calls), (Ok(()), 1_000_002));
    assert!(cost.allocations <= 4, "{} allocations", cost.allocations);
}

#[test]
fn tiny_frames_of_changing_shape_reuse_their_memory() {
    let allocations = |pairs: usize| {
        let stream = [hello(HEADER), hello(WIDEST)].concat().repeat(pairs);
        let mut reader = MlzReader::with_options(&stream[..], &any_window());
        let (copied, allocations) = within(4 * MIB, || io::copy(&mut reader, &mut io::sink()));
        assert_eq!(copied.unwrap(), 10 * pairs as u64);
        allocations
    };
    // Both streams are long enough for the reader's buffer to reach its full size.
    assert_eq!(allocations(4000), allocations(2000));
}
