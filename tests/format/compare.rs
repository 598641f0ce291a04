//! Running both decoders on one stream. The fuzz targets use this too.

use std::num::NonZeroUsize;

use mlz::{DecodeStatus, Decoder, Error, ErrorKind, Options};

use crate::reference::{self, Decoded, Fault};

/// Everything that the crate's decoder reports about a stream.
#[derive(Debug, Default, PartialEq)]
pub struct Outcome {
    pub bytes: Vec<u8>,
    pub message_ends: Vec<usize>,
    pub frame_ends: Vec<usize>,
    pub error: Option<Error>,
}

/// Options that accept every frame of the format.
pub fn any_window() -> Options {
    Options::new().with_window_limit(u64::MAX).with_checksums(false)
}

/// Decodes with a new decoder, from one piece.
pub fn run(stream: &[u8]) -> Outcome {
    run_on(&mut Decoder::with_options(&any_window()), stream, usize::MAX, 0)
}

/// Resets `decoder`, and feeds it `piece_bytes` at a time. A work limit of 0 is none.
pub fn run_on(decoder: &mut Decoder, mut stream: &[u8], piece_bytes: usize, work_limit: usize) -> Outcome {
    decoder.reset();
    decoder.set_work_limit(NonZeroUsize::new(work_limit));
    let mut outcome = Outcome::default();
    loop {
        let result = decoder.decode(&stream[..stream.len().min(piece_bytes)]);
        outcome.bytes.extend_from_slice(decoder.output());
        decoder.consume(usize::MAX);
        let Ok((taken, status)) = result else {
            assert_eq!(decoder.decode(stream), result, "an error must stick");
            return Outcome { error: result.err(), ..outcome };
        };
        stream = &stream[taken..];
        match status {
            DecodeStatus::MessageEnd => outcome.message_ends.push(outcome.bytes.len()),
            DecodeStatus::FrameEnd => outcome.frame_ends.push(outcome.bytes.len()),
            DecodeStatus::NeedsInput if stream.is_empty() => {
                return Outcome { error: decoder.finish().err(), ..outcome };
            }
            _ => {}
        }
    }
}

/// Checks `outcome` against the reference decoder's verdict, bytes and boundaries, and returns those.
pub fn assert_agrees(stream: &[u8], outcome: &Outcome) -> Decoded {
    assert_same(reference::decode(stream), stream, outcome)
}

/// Like `assert_agrees`, given the reference decoder's result for `stream`.
pub fn assert_same(expected: Decoded, stream: &[u8], outcome: &Outcome) -> Decoded {
    let found = outcome.error.as_ref().map(|error| (error.kind(), error.offset()));
    let at = Some(expected.offset as u64);
    let agrees = match expected.fault {
        None => found.is_none(),
        Some(Fault::Truncated) => found == Some((ErrorKind::Truncated, Some(stream.len() as u64))),
        Some(Fault::Magic) if expected.offset == 0 => found == Some((ErrorKind::UnknownFormat, None)),
        Some(
            Fault::ReservedVersion
            | Fault::ReservedFlags
            | Fault::ReservedBlockLog
            | Fault::ReservedWindow
            | Fault::ReservedTableLog
            | Fault::ReservedRankLog
            | Fault::ReservedPart
            | Fault::ReservedBlockHeader
            | Fault::ReservedProfile
            | Fault::ReservedMachine
            | Fault::ReservedDifferences,
        ) => found == Some((ErrorKind::Unsupported, at)),
        // A reserved profile can itself need the missing word, and then either fault may be named.
        Some(Fault::NoWordLeft) if found == Some((ErrorKind::Unsupported, at)) => true,
        Some(Fault::Dictionary) => found == Some((ErrorKind::Dictionary, None)),
        Some(Fault::Base) => found == Some((ErrorKind::Base, None)),
        Some(_) => found == Some((ErrorKind::Corrupt, at)),
    };
    assert!(agrees, "the reference finds {:?} at {at:?}, and mlz {:?}", expected.fault, outcome.error);
    assert!(outcome.bytes == expected.bytes, "the decoders release different bytes");
    assert_eq!(outcome.message_ends, expected.message_ends);
    assert_eq!(outcome.frame_ends, expected.frame_ends);
    expected
}

/// Checks `decompress_into` against the `outcome` of the same stream. If that succeeded, the slice has no byte to spare.
pub fn assert_slice_agrees(decoder: &mut Decoder, stream: &[u8], outcome: &Outcome) {
    let mut slice = vec![0xAA; outcome.bytes.len() + if outcome.error.is_some() { stream.len() % 2 * 5000 } else { 0 }];
    match (decoder.decompress_into(stream, &mut slice), &outcome.error) {
        (Ok(len), None) => assert!(slice[..len] == outcome.bytes, "a slice gets other bytes"),
        (Err(_), Some(_)) => {}
        (found, expected) => panic!("a slice gets {found:?}, and the decoder's own window {expected:?}"),
    }
}

/// Makes every checksum right, up to the first fault of another kind or until `size_limit` bytes are decoded.
pub fn repair_checksums(stream: &mut [u8], size_limit: usize) {
    for (at, checksum) in reference::decode_unverified(stream, size_limit).checksums {
        stream[at..at + 4].copy_from_slice(&checksum.to_le_bytes());
    }
}
