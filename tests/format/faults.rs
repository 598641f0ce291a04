//! A stream for each rule and each reserved value of the page, with that one fault.

use mlz::ErrorKind::{self, Corrupt, Truncated, UnknownFormat, Unsupported};

use crate::builder::{DENSE_HEADER, ENDS, Frame, HEADER, Header, INTERLEAVED, LAST_STATES, SERIAL, UNCHECKED_HEADER};
use crate::compare::{assert_agrees, run};
use crate::reference::Fault;
use crate::script::{self, RICH, Script};

/// The bytes of the block before the faulty one.
pub const GOOD: &[u8] = b"0123456789";
/// Where that block ends.
const AFTER_GOOD: usize = 15 + 2 + GOOD.len() + 4;

pub const TOO_FAR: &str = "a match reaches outside the window";
pub const TOO_LONG: &str = "the block decodes to more than its frame allows";
pub const BAD_END: &str = "the block's payload does not end with its last phrase";
pub const BAD_STATES: &str = "the block's coder states are invalid";

pub fn good_with(header: Header) -> Frame {
    Frame::new(header).stored(ENDS, GOOD)
}

fn good() -> Frame {
    good_with(HEADER)
}

/// Each coder with each kind of profile, since a decoder may have a loop for each.
fn layouts() -> [(u8, Script); 4] {
    [(SERIAL, RICH), (SERIAL, 1), (INTERLEAVED, RICH), (INTERLEAVED, 1)]
        .map(|(coding, profile)| (coding | ENDS, Script::new(profile)))
}

fn sentence() -> Script {
    Script::new(RICH).literals(b"enough literals that the channels need several words")
}

#[track_caller]
fn assert_refused(stream: &[u8], fault: Fault, kind: ErrorKind, offset: Option<usize>, message: &str) -> Vec<u8> {
    let outcome = run(stream);
    let error = outcome.error.as_ref().expect("the stream was accepted");
    assert_eq!((error.kind(), error.offset()), (kind, offset.map(|offset| offset as u64)), "{error}");
    assert_eq!(error.to_string(), message);
    assert_eq!(assert_agrees(stream, &outcome).fault, Some(fault));
    outcome.bytes
}

#[track_caller]
fn assert_damaged_at(stream: &[u8], offset: usize, fault: Fault, words: &str) -> Vec<u8> {
    assert_refused(stream, fault, Corrupt, Some(offset), &format!("the stream is damaged at offset {offset}: {words}"))
}

#[track_caller]
fn assert_bad_block(stream: &[u8], fault: Fault, words: &str) {
    assert_eq!(assert_damaged_at(stream, AFTER_GOOD, fault, words), GOOD);
}

#[track_caller]
fn assert_reserved(stream: &[u8], offset: usize, fault: Fault, field: &str) {
    let message = format!("reserved {field} at offset {offset}: the stream is damaged or needs a newer mlz");
    assert_refused(stream, fault, Unsupported, Some(offset), &message);
}

/// For the stream just inside a bound, which shows that its neighbour has no other fault.
#[track_caller]
pub fn assert_accepted(stream: &[u8]) {
    assert_eq!(assert_agrees(stream, &run(stream)).fault, None);
}

#[test]
fn bad_stream_without_a_frame_or_an_end_marker() {
    let advice = "a writer must call `finish`, since a drop does not";
    for stream in [Vec::new(), Frame::new(HEADER).stream, good().stream] {
        let message = format!("the stream was cut or never finished: it ends at offset {}; {advice}", stream.len());
        assert_refused(&stream, Fault::Truncated, Truncated, Some(stream.len()), &message);
    }
}

#[test]
fn bad_bytes_before_between_or_after_frames() {
    let frame = &good().end()[..];
    let message = "the input is not an mlz stream: no magic number at offset 0";
    let later = |offset| format!("; a later frame or part starts at offset {offset}, and `salvage` goes on from there");
    assert_refused(&[&[0], frame].concat(), Fault::Magic, UnknownFormat, None, &format!("{message}{}", later(1)));
    let (end, stream) = (frame.len(), [frame, &[0; 512]].concat());
    let message = format!("zeros follow the frame at offset {end}: the stream is padded, as by tar or dd, or damaged");
    assert_eq!(assert_refused(&stream, Fault::Magic, Corrupt, Some(end), &message), GOOD);
    assert!(run(&stream).error.unwrap().is_padding());
    let words = "what follows the frame is not an mlz frame";
    assert_damaged_at(&[frame, &[1], frame].concat(), end, Fault::Magic, &format!("{words}{}", later(end + 1)));
    for stream in [[frame, &[1]].concat(), [frame, b"\xADMLz"].concat()] {
        assert_eq!(assert_damaged_at(&stream, frame.len(), Fault::Magic, words), GOOD);
    }
}

#[test]
fn unsupported_versions() {
    for version in (0..=255).filter(|&version| !(1..=2).contains(&version)) {
        let stream = good_with(Header { version, ..HEADER }).end();
        let message = format!("the frame at offset 0 has format version {version}: it is damaged or needs a newer mlz");
        assert_refused(&stream, Fault::ReservedVersion, Unsupported, Some(0), &message);
    }
}

#[test]
fn unsupported_frame_flags() {
    for flags in 1..=255 {
        assert_reserved(&good_with(Header { flags, ..HEADER }).end(), 0, Fault::ReservedFlags, "frame flag");
    }
    for flags in 128..=255 {
        let stream = good_with(Header { flags, ..DENSE_HEADER }).end();
        assert_reserved(&stream, 0, Fault::ReservedFlags, "frame flag");
    }
    (0..=3).for_each(|flags| assert_accepted(&good_with(Header { flags, ..DENSE_HEADER }).end()));
}

#[test]
fn unsupported_table_logs() {
    for table_log in 0..=255 {
        let stream = good_with(Header { table_log, ..DENSE_HEADER }).end();
        match table_log {
            10..=22 => assert_accepted(&stream),
            _ => assert_reserved(&stream, 0, Fault::ReservedTableLog, "model size"),
        }
    }
}

#[test]
fn unsupported_rank_logs() {
    for (window, most) in [(1, 12), (8191, 12), (8192, 13), (1 << 30, 23)] {
        for rank_log in 0..=255 {
            let stream = good_with(Header { window, rank_log, ..DENSE_HEADER }).end();
            if (12..=most).contains(&rank_log) {
                assert_accepted(&stream);
            } else {
                assert_reserved(&stream, 0, Fault::ReservedRankLog, "reach of ranks");
            }
        }
    }
}

#[test]
fn unsupported_block_logs() {
    for block_log in 0..=255 {
        let stream = good_with(Header { block_log, ..HEADER }).end();
        match block_log {
            12..=19 => assert_accepted(&stream),
            _ => assert_reserved(&stream, 0, Fault::ReservedBlockLog, "block size"),
        }
    }
}

#[test]
fn unsupported_windows() {
    let stream = |window| good_with(Header { window, ..HEADER }).end();
    for window in [0, (1 << 30) + 1, u32::MAX] {
        assert_reserved(&stream(window), 0, Fault::ReservedWindow, "window size");
    }
    assert_accepted(&[stream(1), stream(1 << 30)].concat());
}

#[test]
fn unsupported_block_headers() {
    for first in (0xEC..=0xEF).chain(0xF9..=0xFF) {
        let stream = good().block(&[first, 0, 0, 0], &[]).end();
        assert_reserved(&stream, AFTER_GOOD, Fault::ReservedBlockHeader, "block kind");
    }
}

#[test]
fn unsupported_profiles() {
    for profile in 5..=15 {
        for coding in [SERIAL, INTERLEAVED] {
            let stream = good().coded(coding | ENDS, Script::new(profile)).end();
            assert_reserved(&stream, AFTER_GOOD, Fault::ReservedProfile, "block profile");
        }
    }
}

#[test]
fn bad_checksums() {
    let stream = good().end();
    let flipped = |at: usize| [&stream[..at], &[stream[at] ^ 1], &stream[at + 1..]].concat();
    assert_damaged_at(&flipped(14), 0, Fault::HeaderChecksum, "the frame header's checksum does not match");
    let words = "the block's checksum does not match";
    assert_eq!(assert_damaged_at(&flipped(AFTER_GOOD - 1), 15, Fault::BlockChecksum, words), b"");
    assert_bad_block(&flipped(stream.len() - 1), Fault::BlockChecksum, words);
}

#[test]
fn bad_checksums_in_a_frame_whose_blocks_have_none() {
    let stream = good_with(UNCHECKED_HEADER).end();
    let flipped = |at: usize| [&stream[..at], &[stream[at] ^ 1], &stream[at + 1..]].concat();
    assert_damaged_at(&flipped(14), 0, Fault::HeaderChecksum, "the frame header's checksum does not match");
    let (end_marker, words) = (AFTER_GOOD - 4, "the block's checksum does not match");
    assert_eq!(assert_damaged_at(&flipped(stream.len() - 1), end_marker, Fault::BlockChecksum, words), GOOD);
    assert_eq!(assert_damaged_at(&flipped(17), end_marker, Fault::BlockChecksum, words), b"1123456789");
}

#[test]
fn bad_payload_over_the_block_limit() {
    assert_accepted(&good().stored(ENDS, &[7; 4096]).end());
    let words = "the block is larger than its frame allows";
    assert_bad_block(&good().stored(ENDS, &[7; 4097]).end(), Fault::PayloadOverLimit, words);
    for (flags, script) in layouts() {
        let stream = good().coded(flags, script.literals(&crate::data::noise(4096))).end();
        assert_bad_block(&stream, Fault::PayloadOverLimit, words);
    }
}

#[test]
fn bad_bytes_over_the_block_limit() {
    for (flags, script) in layouts() {
        let full = script.clone().new_match(3, 4096);
        assert_accepted(&good().coded(flags, full.clone()).end());
        for script in [script.new_match(3, 4097), full.clone().literals(b"x"), full.one_byte()] {
            assert_bad_block(&good().coded(flags, script).end(), Fault::BytesOverLimit, TOO_LONG);
        }
    }
}

#[test]
fn bad_longest_length() {
    let script = Script::new(RICH).new_match(1, 286 + (32 << 15) - 1);
    let stream = good_with(Header { block_log: 19, ..HEADER }).coded(SERIAL | ENDS, script).end();
    assert_bad_block(&stream, Fault::BytesOverLimit, TOO_LONG);
}

#[test]
fn bad_size_in_the_end_marker() {
    for (size, size_bytes) in [(0, 0), (9, 1), (11, 1), (10 + (1 << 32), 5), (10 + (1 << 63), 8)] {
        let stream = good().end_marker(size, size_bytes).stream;
        assert_bad_block(&stream, Fault::FrameSize, "the end marker gives the wrong size");
    }
}

#[test]
fn bad_frame_that_ends_inside_a_message() {
    for text in [&b""[..], b"open"] {
        let frame = good().stored(0, text);
        let offset = frame.stream.len();
        assert_damaged_at(&frame.end(), offset, Fault::OpenMessage, "the frame ends inside a message");
    }
}

#[test]
fn bad_ranks() {
    for (flags, script) in layouts() {
        assert_accepted(&good().coded(flags, script.clone().rep_match(7, 2)).end());
        for rep_index in 8..=18 {
            let stream = good().coded(flags, script.clone().rep_match(rep_index, 2)).end();
            assert_bad_block(&stream, Fault::RepIndex, "a match names a recent distance that does not exist");
        }
    }
}

#[test]
fn bad_distance_before_the_frame() {
    for (flags, script) in layouts() {
        assert_accepted(&good().coded(flags, script.clone().new_match(10, 2)).end());
        for distance in [11, 1 << 30] {
            let frame = good_with(Header { window: 1 << 30, ..HEADER });
            let stream = frame.coded(flags, script.clone().new_match(distance, 2)).end();
            assert_bad_block(&stream, Fault::Distance, TOO_FAR);
        }
        // The frame before is out of reach too.
        for script in [script.clone().one_byte(), script.clone().rep_match(0, 2), script.new_match(1, 2)] {
            let first = good().end();
            let stream = [&first[..], &Frame::new(HEADER).coded(flags, script).end()].concat();
            assert_eq!(assert_damaged_at(&stream, first.len() + 15, Fault::Distance, TOO_FAR), GOOD);
        }
    }
}

#[test]
fn bad_distance_beyond_the_window() {
    for (flags, script) in layouts() {
        let stream = |script| good_with(Header { window: 5, ..HEADER }).coded(flags, script).end();
        assert_accepted(&stream(script.clone().rep_match(4, 2).new_match(5, 2)));
        assert_bad_block(&stream(script.clone().rep_match(5, 2)), Fault::Distance, TOO_FAR);
        assert_bad_block(&stream(script.new_match(6, 2)), Fault::Distance, TOO_FAR);
    }
}

#[test]
fn bad_serial_point() {
    let frame = good().coded_by(SERIAL | ENDS, sentence(), |mut steps| {
        steps.last_mut().unwrap().start = 1 << 15;
        script::serial(&steps)
    });
    // mlz only notes the stray point, and so meets the block limit first.
    assert_bad_block(&frame.end(), Fault::Point, TOO_LONG);
}

#[test]
fn bad_serial_payload_with_an_unread_byte() {
    assert_accepted(&good().coded(SERIAL | ENDS, sentence()).end());
    let frame = good().coded_by(SERIAL | ENDS, sentence(), |steps| [script::serial(&steps), vec![0]].concat());
    assert_bad_block(&frame.end(), Fault::PayloadLeftOver, BAD_END);
}

#[test]
fn bad_empty_serial_payload() {
    assert_bad_block(&good().block(&[0], &[]).end(), Fault::BytesOverLimit, TOO_LONG);
}

fn interleaved_with(script: Script, change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let frame = good().coded_by(INTERLEAVED | ENDS, script, |steps| {
        let mut payload = script::interleaved(&steps, LAST_STATES);
        change(&mut payload);
        payload
    });
    frame.end()
}

#[test]
fn bad_interleaved_payload_sizes() {
    assert_accepted(&interleaved_with(Script::new(RICH), |payload| assert_eq!(payload.len(), 32)));
    for size in [0, 28, 31, 33, 34, 35] {
        let stream = interleaved_with(Script::new(RICH), |payload| payload.resize(size, 0));
        assert_bad_block(&stream, Fault::InterleavedSize, BAD_STATES);
    }
}

#[test]
fn bad_interleaved_first_states() {
    for channel in 0..4 {
        for state in [(1_u64 << 31) - 1, 1 << 63] {
            let stream = interleaved_with(sentence(), |payload| {
                payload[8 * channel..][..8].copy_from_slice(&state.to_le_bytes())
            });
            assert_bad_block(&stream, Fault::FirstState, BAD_STATES);
        }
    }
}

#[test]
fn bad_interleaved_payload_with_a_word_too_many() {
    assert_bad_block(&interleaved_with(sentence(), |payload| payload.extend([0; 4])), Fault::PayloadLeftOver, BAD_END);
}

#[test]
fn bad_interleaved_payload_with_a_word_too_few() {
    // Each match takes 4 raw bits, all zeros. The first of them already brings channel 3 down to where it needs a word,
    // and that word is zero, so a decoder that pads the payload finds nothing else wrong.
    let script = (0..8).fold(Script::new(RICH), |script, _| script.rep_match(0, 302));
    let frame = good().coded_by(INTERLEAVED | ENDS, script, |steps| {
        let mut payload = script::interleaved(&steps, LAST_STATES);
        assert_eq!(payload.split_off(32), [0; 4]);
        payload
    });
    assert_bad_block(&frame.end(), Fault::NoWordLeft, BAD_END);
}

#[test]
fn bad_interleaved_last_states() {
    for channel in 0..4 {
        let mut states = LAST_STATES;
        states[channel] += 1;
        let frame = good().coded_by(INTERLEAVED | ENDS, sentence(), |steps| script::interleaved(&steps, states));
        assert_bad_block(&frame.end(), Fault::LastState, BAD_END);
    }
}
