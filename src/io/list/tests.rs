//! Listing from the start, on whole, truncated and nested frames.

use std::io::{self, BufReader, Write};

use super::list_frames;
use crate::frame::{BlockStart, Found, FrameHeader, Parsed};
use crate::{Error, ErrorKind, Options, compress, compress_with, decompress};

fn two_frames() -> [Vec<u8>; 2] {
    let text: Vec<u8> = (0..10_000u32).map(|n| (n % 251) as u8).collect();
    [compress_with(&text, &Options::new().with_window(100).unwrap()).unwrap(), compress(b"").unwrap()]
}

fn first_error(bytes: &[u8]) -> Option<Error> {
    list_frames(bytes).find_map(io::Result::err).map(|error| Error::from_io(&error).unwrap().clone())
}

#[test]
fn frames_are_listed_from_one_byte_at_a_time() {
    let joined = two_frames().concat();
    let [first, second] = two_frames().map(|frame| frame.len() as u64);
    let listed: Vec<_> = list_frames(BufReader::with_capacity(1, &joined[..]))
        .map(|frame| frame.map(|f| (f.offset(), f.compressed_size(), f.decoded_size(), f.window())).unwrap())
        .collect();
    assert_eq!(listed, [(0, first, 10_000, 100), (first, second, 0, Options::new().window())]);
}

#[test]
fn no_byte_past_a_frame_is_taken() {
    let joined = two_frames().concat();
    let mut rest = &joined[..];
    list_frames(&mut rest).next().unwrap().unwrap();
    assert_eq!(rest, two_frames()[1]);
}

#[test]
fn truncated_and_foreign_input_fail_as_in_the_decoder() {
    let joined = [&two_frames().concat()[..], b"junk"].concat();
    for input in (0..=joined.len()).map(|end| &joined[..end]).chain([&b"\x1f"[..], b"\x1f\x8b\x08", b"text"]) {
        assert_eq!(first_error(input), decompress(input).err());
    }
}

/// A frame of `count` short messages, whose blocks skipping soon falls into step with.
fn log(count: usize) -> Vec<u8> {
    let mut writer = crate::MlzWriter::with_options(Vec::new(), &Options::compact());
    for line in 0..count {
        writeln!(writer, "request {} served", line * line).and_then(|()| writer.flush()).unwrap();
    }
    writer.finish().unwrap()
}

#[test]
fn a_frame_that_is_truncated_anywhere_is_noticed_though_another_follows() {
    let (first, second) = (log(30), log(200));
    for len in 1..first.len() {
        let joined = [&first[..len], &second, &second].concat();
        let error = first_error(&joined).expect("the stream was listed as whole");
        assert!(error.later_frame().is_none_or(|offset| offset == len as u64), "{len}: {error}");
        // The next frame's first byte can complete this one by chance.
        assert!(list_frames(&joined[..]).next().unwrap().is_err() || len == first.len() - 1, "{len}");
    }
}

#[test]
fn a_frame_stored_inside_a_frame_is_no_fault() {
    let mut state = 1u64;
    let mut next = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 56) as u8
    };
    let inner = compress(&(0..5000).map(|_| next()).collect::<Vec<_>>()).unwrap();
    let mut outer = compress(&inner).unwrap();
    assert!(Found::first_in(&outer[1..]).header().is_some());
    assert_eq!(first_error(&outer), None);
    // The same bytes could be a frame appended after a truncation, which only the block's checksum rules out.
    outer[3000] ^= 1;
    assert!(first_error(&outer).unwrap().later_frame().is_some());
}

#[test]
fn a_size_that_the_blocks_cannot_hold_is_damage() {
    let mut frame = compress(b"").unwrap();
    let Ok(Parsed::Done((_, checksum), header_bytes)) = FrameHeader::parse(&frame, 0) else { panic!() };
    frame.truncate(header_bytes);
    BlockStart::End { decoded_bytes: u64::MAX }.write(&mut frame);
    frame.extend(checksum.then(&frame[header_bytes..]).to_bytes());
    let error = first_error(&frame).unwrap();
    assert!(error.kind() == ErrorKind::Corrupt && error.to_string().contains("wrong size"));
    assert_eq!(list_frames(&frame[..]).count(), 1);
}
