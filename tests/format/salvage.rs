//! Salvage, on frames that are truncated, damaged and joined.

use std::io::Write;
use std::num::NonZeroUsize;

use mlz::{DecodeStatus, Decoder, ErrorKind, MlzWriter, Options};

use crate::builder::{ENDS, Frame, HEADER, Header};
use crate::compare::{any_window, run, run_on};
use crate::data::{Rng, log_lines, noise};
use crate::random;

#[derive(Debug, Default, PartialEq)]
struct Salvaged {
    bytes: Vec<u8>,
    /// The start, the end and the decoded offset of each.
    gaps: Vec<[usize; 3]>,
}

/// Returns what `decoder` makes of `stream`, and the count of calls that it took.
fn salvage_with(decoder: &mut Decoder, stream: &[u8], piece_bytes: usize) -> (Salvaged, usize) {
    decoder.reset();
    let (mut salvaged, mut rest) = (Salvaged::default(), stream);
    for calls in 1.. {
        if rest.is_empty() {
            decoder.end_input();
        }
        let (taken, status) = decoder.decode(&rest[..rest.len().min(piece_bytes)]).unwrap();
        for gap in decoder.take_gaps() {
            assert_eq!(gap.decoded_offset(), salvaged.bytes.len() as u64, "the gap is reported late");
            salvaged.gaps.push([gap.start(), gap.end(), gap.decoded_offset()].map(|offset| offset as usize));
        }
        salvaged.bytes.extend_from_slice(decoder.output());
        decoder.consume(usize::MAX);
        if rest.is_empty() && status == DecodeStatus::NeedsInput {
            assert_eq!(decoder.finish().is_ok(), !stream.is_empty());
            return (salvaged, calls);
        }
        rest = &rest[taken..];
        assert_eq!(decoder.total_in(), (stream.len() - rest.len()) as u64);
    }
    unreachable!()
}

fn salvage(stream: &[u8]) -> Salvaged {
    salvage_with(&mut Decoder::with_options(&any_window()).salvage(), stream, usize::MAX).0
}

/// Where each block of a whole frame ends, with its bytes.
fn blocks(frame: &[u8]) -> Vec<(usize, Vec<u8>)> {
    let (mut decoder, mut blocks, mut at) = (Decoder::with_options(&any_window()), Vec::new(), 0);
    while at < frame.len() {
        at += decoder.decode(&frame[at..]).unwrap().0;
        blocks.push((at, decoder.output().to_vec()));
        decoder.consume(usize::MAX);
    }
    blocks
}

/// What can be verified, known from the frames as they were and where each was put: all blocks up to its first change.
fn verifiable(stream: &[u8], frames: &[(usize, Vec<u8>)]) -> Salvaged {
    let (mut expected, mut verified_to, mut is_finished) = (Salvaged::default(), 0, true);
    for (start, frame) in frames {
        let intact = blocks(frame).into_iter().take_while(|(end, _)| stream[*start..].starts_with(&frame[..*end]));
        for (index, (end, bytes)) in intact.enumerate() {
            if index == 0 && (verified_to != *start || !is_finished) {
                expected.gaps.push([verified_to.min(*start), *start, expected.bytes.len()]);
            }
            expected.bytes.extend(bytes);
            (verified_to, is_finished) = (start + end, end == frame.len());
        }
    }
    if verified_to != stream.len() || !is_finished {
        expected.gaps.push([verified_to, stream.len(), expected.bytes.len()]);
    }
    expected
}

fn log(text: &[u8]) -> Vec<u8> {
    let mut writer = MlzWriter::with_options(Vec::new(), &Options::compact());
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        writer.write_all(line).and_then(|()| writer.flush()).unwrap();
    }
    writer.finish().unwrap()
}

fn junk(rng: &mut Rng) -> Vec<u8> {
    let len = 1 + rng.skewed(300);
    match rng.below(3) {
        0 => vec![0; len],
        1 => b"\xADMLZ\x01\xAD".iter().copied().cycle().take(len).collect(),
        _ => (0..len).map(|_| rng.bits() as u8).collect(),
    }
}

fn spoil(rng: &mut Rng, frame: &[u8]) -> Vec<u8> {
    let (mut spoilt, at) = (frame.to_vec(), 1 + rng.below(frame.len() - 1));
    match rng.below(8) {
        0 | 1 => spoilt.truncate(at),
        2 => spoilt.truncate(rng.pick(&blocks(frame)).0),
        3 => spoilt[at - 1] ^= 1 << rng.below(8),
        4 => drop(spoilt.drain(at..frame.len().min(at + 1 + rng.skewed(300)))),
        // Junk that starts as a frame does could leave this one whole, at another offset.
        5 => drop(spoilt.splice(at.max(7)..at.max(7), junk(rng))),
        _ => {}
    }
    spoilt
}

#[test]
fn every_verifiable_byte_is_returned_and_no_other() {
    let text = log_lines(8000);
    let logs = Vec::from_iter(text.chunks(1000).map(log));
    let mut decoder = Decoder::with_options(&any_window()).salvage();
    let mut gap_count = 0;
    for seed in 0..1500 {
        let (rng, mut stream, mut frames) = (&mut Rng::new(seed), Vec::new(), Vec::new());
        for _ in 0..1 + rng.below(5) {
            if rng.one_in(6) {
                stream.extend(junk(rng));
            }
            let frame = if rng.one_in(3) { random::frame(rng, 4) } else { rng.pick(&logs).clone() };
            let start = stream.len();
            stream.extend(spoil(rng, &frame));
            frames.push((start, frame));
        }
        let expected = verifiable(&stream, &frames);
        for piece_bytes in [usize::MAX, 1 + rng.skewed(100)] {
            decoder.set_work_limit(NonZeroUsize::new(rng.below(2) * 50));
            let (salvaged, _) = salvage_with(&mut decoder, &stream, piece_bytes);
            assert_eq!(salvaged.gaps, expected.gaps, "seed {seed}");
            assert!(salvaged.bytes == expected.bytes, "seed {seed}");
        }
        gap_count += expected.gaps.len();
    }
    assert!(gap_count > 2000);
}

#[test]
fn a_block_that_borrows_the_next_frames_first_byte_hides_nothing() {
    let next = log(b"next\n");
    let frames = (0u32..).map(|number| Frame::new(HEADER).stored(ENDS, &number.to_le_bytes()).stream);
    let truncated = frames.into_iter().find_map(|mut frame| (frame.pop() == Some(next[0])).then_some(frame)).unwrap();
    let salvaged = salvage(&[&truncated[..], &next].concat());
    assert_eq!(
        (&salvaged.bytes[4..], &salvaged.gaps[..]),
        (&b"next\n"[..], &[[truncated.len(), truncated.len(), 4]][..])
    );
}

#[test]
fn a_frame_inside_a_block_that_verifies_is_data() {
    let inner = log(b"inner\n");
    let outer = Frame::new(HEADER).stored(ENDS, &inner).stream;
    let salvaged = salvage(&[&outer[..], &log(b"next\n")].concat());
    assert_eq!(salvaged.bytes, [&inner[..], b"next\n"].concat());
}

#[test]
fn blocks_that_claim_each_others_bytes_take_linear_work() {
    const CLAIMS: usize = 20_000;
    let mut claim = Frame::new(Header { block_log: 19, ..HEADER }).stream;
    claim.extend([0xE0, 0, 0, 2]);
    let group = [claim.repeat(CLAIMS / 100), log(b"good\n")].concat();
    let mut decoder = Decoder::new().salvage();
    // Decoding all that one block claims to hold would take 128 calls.
    decoder.set_work_limit(NonZeroUsize::new(1024));
    let (salvaged, calls) = salvage_with(&mut decoder, &group.repeat(100), 64 << 10);
    assert!(calls < 3 * CLAIMS, "{calls} calls");
    assert_eq!((salvaged.bytes, salvaged.gaps.len()), (b"good\n".repeat(100), 100));
}

#[test]
fn blocks_that_decode_at_length_and_then_fail_take_linear_work() {
    const BLOCKS: usize = 1000;
    // These zeros decode to literals without end.
    let endless = Frame::new(Header { block_log: 19, ..HEADER }).block(&[8], &[0; 8]).stream;
    let mut decoder = Decoder::new().salvage();
    // Each would take 64 calls.
    decoder.set_work_limit(NonZeroUsize::new(64 << 10));
    let text = log_lines(2000);
    let (salvaged, calls) = salvage_with(&mut decoder, &[endless.repeat(BLOCKS), log(&text)].concat(), usize::MAX);
    assert!(calls < 16 * BLOCKS, "{calls} calls");
    assert_eq!((salvaged.bytes, salvaged.gaps.len()), (text, 1));
}

#[test]
fn input_with_no_frame_is_one_gap() {
    for stream in [Vec::new(), noise(100_000), vec![0xAD; 1000], b"\x1f\x8b".to_vec()] {
        assert_eq!(salvage(&stream), Salvaged { bytes: Vec::new(), gaps: vec![[0, stream.len(), 0]] });
    }
}

#[test]
fn limits_remain_errors() {
    let stream = [b"junk", &log(b"a line\n")[..]].concat();
    for (options, kind) in [
        (Options::new().with_window_limit(100), ErrorKind::WindowLimit),
        (Options::new().with_size_limit(3), ErrorKind::SizeLimit),
    ] {
        let mut decoder = Decoder::with_options(&options).salvage();
        let outcome = run_on(&mut decoder, &stream, usize::MAX, 0);
        assert_eq!((outcome.error.unwrap().kind(), outcome.bytes.len()), (kind, 0));
        assert_eq!(decoder.take_gaps()[0].end(), 4);
    }
}

#[test]
fn without_salvage_the_error_names_the_later_frame() {
    let (first, second) = (log(&log_lines(1000)), log(b"short\n"));
    for kept_len in 1..first.len() - 1 {
        let error = run(&[&first[..kept_len], &second].concat()).error.unwrap();
        // Unless the second frame's first byte happens to complete a block.
        if first[kept_len] != second[0] {
            assert_eq!(error.later_frame(), Some(kept_len as u64), "{error}");
            assert!(
                error
                    .to_string()
                    .contains(&format!("a later frame or part starts at offset {kept_len}, and `salvage`"))
            );
        }
        assert_eq!(run(&first[..kept_len]).error.unwrap().later_frame(), None);
    }
}
