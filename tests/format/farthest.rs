//! Both decoders agree on distances up to the widest window, which no pinned stream reaches.

use crate::builder::{DENSE_HEADER, ENDS, Frame, HEADER, Header, INTERLEAVED, SERIAL, STORED};
use crate::compare::{assert_agrees, run};
use crate::data::{self, Rng};
use crate::script::{RICH, Script};

const WINDOW: usize = 1 << 30;
const BLOCK: usize = 1 << 19;
const COPY: usize = 16;

/// Each block copies a piece of the first from ever further away, and repeats its last byte.
fn assert_reaches_across_the_window(header: Header, add_match: fn(Script, usize, usize) -> Script) {
    let (noise, rng) = (data::noise(BLOCK), &mut Rng::new(1));
    let mut frame = Frame::new(Header { window: WINDOW as u32, block_log: 19, ..header }).stored(STORED, &noise);
    let mut copies = Vec::new();
    for position in (BLOCK..=WINDOW).step_by(BLOCK) {
        let source = if position == WINDOW { 0 } else { rng.below(BLOCK - COPY) };
        let script = add_match(add_match(Script::new(RICH), position - source, COPY), 1, BLOCK - COPY);
        frame = frame.coded(ENDS | *rng.pick(&[SERIAL, INTERLEAVED]), script);
        copies.push((position, source));
    }
    let stream = frame.end();
    let decoded = assert_agrees(&stream, &run(&stream));
    assert_eq!(decoded.fault, None);
    for (position, source) in copies {
        assert_eq!(decoded.bytes[position..][..COPY], noise[source..][..COPY], "at {position}");
    }
}

#[test]
#[ignore = "takes several GiB"]
fn in_the_plain_coding() {
    assert_reaches_across_the_window(HEADER, Script::new_match);
}

#[test]
#[ignore = "takes several GiB"]
fn in_the_dense_coding() {
    assert_reaches_across_the_window(DENSE_HEADER, |script, distance, length| {
        script.distant_match(distance as u64, length)
    });
}
