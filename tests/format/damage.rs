//! Every truncation, flipped bit and misplaced block is noticed, and none causes a wrong byte of output.

use mlz::{Decoder, ErrorKind};

use crate::builder::{ENDS, FILTERED, Frame, HEADER, INTERLEAVED, SERIAL};
use crate::compare::{any_window, run, run_on};
use crate::data::{self, Rng};
use crate::script::{RICH, Script};
use crate::{random, reference};

/// A frame with every coding, filtered and not, and with empty and identical blocks, which are the easiest to lose.
struct Sample {
    /// The frame header, each data block, and the end marker.
    parts: Vec<Vec<u8>>,
    bytes: Vec<u8>,
    /// For each part, how many bytes the parts before it decode to.
    released: Vec<usize>,
    decoder: Decoder,
}

impl Sample {
    fn new() -> Self {
        let rng = &mut Rng::new(1);
        let mut frame = Frame::new(HEADER).stored(0, &data::prose(60)).stored(FILTERED, &data::x86_code(120));
        for (flags, profile) in [(SERIAL | ENDS, RICH), (INTERLEAVED, 2), (SERIAL | FILTERED, 1), (INTERLEAVED, RICH)] {
            let script = random::script(rng, &frame, HEADER.window as usize, profile, 60);
            frame = frame.coded(flags, script);
        }
        let frame = frame.stored(0, b"twin").stored(0, b"twin").stored(ENDS, b"").stored(ENDS, b"");
        let frame = frame.coded(SERIAL | ENDS, Script::new(RICH));
        let mut bounds = [&[0], &frame.starts[..], &[frame.stream.len()]].concat();
        let stream = frame.end();
        bounds.push(stream.len());

        let decoded = reference::decode(&stream);
        assert_eq!((decoded.fault, run(&stream).error), (None, None));
        Self {
            parts: bounds.windows(2).map(|pair| stream[pair[0]..pair[1]].to_vec()).collect(),
            bytes: decoded.bytes,
            released: [0, 0]
                .into_iter()
                .chain(decoded.blocks.iter().map(|block| block.position + block.size))
                .collect(),
            decoder: Decoder::with_options(&any_window()),
        }
    }

    /// Each offset in the stream, with the part that it lies in.
    fn offsets(&self) -> Vec<(usize, usize)> {
        self.parts.iter().enumerate().flat_map(|(index, part)| part.iter().map(move |_| index)).enumerate().collect()
    }

    /// Expects an error, after exactly the bytes of the parts before `first_bad`.
    fn refuse(&mut self, stream: &[u8], first_bad: usize, what: &str) -> mlz::Error {
        let outcome = run_on(&mut self.decoder, stream, usize::MAX, 0);
        assert!(outcome.bytes == self.bytes[..self.released[first_bad]], "{what} releases the wrong bytes");
        outcome.error.unwrap_or_else(|| panic!("{what} goes unnoticed"))
    }
}

#[test]
fn every_truncation_is_noticed() {
    let mut sample = Sample::new();
    let stream = sample.parts.concat();
    for (offset, part) in sample.offsets() {
        let error = sample.refuse(&stream[..offset], part, &format!("truncation at {offset}"));
        assert_eq!((error.kind(), error.offset()), (ErrorKind::Truncated, Some(offset as u64)));
    }
}

#[test]
fn every_flipped_bit_is_noticed() {
    let mut sample = Sample::new();
    for (offset, part) in sample.offsets() {
        for bit in 0..8 {
            let mut stream = sample.parts.concat();
            stream[offset] ^= 1 << bit;
            sample.refuse(&stream, part, &format!("bit {bit} at {offset}"));
        }
    }
}

#[test]
fn every_dropped_block_is_noticed() {
    let mut sample = Sample::new();
    for index in 0..sample.parts.len() {
        let mut parts = sample.parts.clone();
        parts.remove(index);
        sample.refuse(&parts.concat(), index, &format!("dropping part {index}"));
    }
}

#[test]
fn every_repeated_block_is_noticed() {
    let mut sample = Sample::new();
    for index in 0..sample.parts.len() {
        for place in index + 1..=sample.parts.len() {
            let mut parts = sample.parts.clone();
            parts.insert(place, parts[index].clone());
            let first_bad = place.min(sample.parts.len() - 1);
            sample.refuse(&parts.concat(), first_bad, &format!("part {index} again at {place}"));
        }
    }
}

#[test]
fn every_swap_of_blocks_is_noticed() {
    let mut sample = Sample::new();
    for second in 0..sample.parts.len() {
        for first in 0..second {
            let mut parts = sample.parts.clone();
            parts.swap(first, second);
            sample.refuse(&parts.concat(), first, &format!("swapping parts {first} and {second}"));
        }
    }
}
