//! Both decoders agree on distances up to the widest window, which no pinned stream reaches.

use crate::builder::{DENSE_HEADER, ENDS, Frame, HEADER, Header, INTERLEAVED, LIGHT_HEADER, SERIAL, STORED};
use crate::compare::{assert_agrees, run};
use crate::data::{self, Rng};
use crate::light::{self, KEEPS};
use crate::reference::light::Light;
use crate::script::{RICH, Script};

const WINDOW: usize = 1 << 30;
const BLOCK: usize = 1 << 18;
const COPY: usize = 16;

/// Each block copies a piece of the first from ever further away, and repeats its last byte.
fn assert_reaches_across_the_window(header: Header, add_block: impl Fn(Frame, usize, u8) -> Frame) {
    let (noise, rng) = (data::noise(BLOCK), &mut Rng::new(1));
    let mut frame = Frame::new(Header { window: WINDOW as u32, block_log: 18, ..header }).stored(STORED, &noise);
    let mut copies = Vec::new();
    for position in (BLOCK..=WINDOW).step_by(BLOCK) {
        let source = if position == WINDOW { 0 } else { rng.below(BLOCK - COPY) };
        frame = add_block(frame, position - source, *rng.pick(&[SERIAL, INTERLEAVED]));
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
    assert_reaches_across_the_window(HEADER, |frame, distance, coder| {
        frame.coded(ENDS | coder, Script::new(RICH).new_match(distance, COPY).new_match(1, BLOCK - COPY))
    });
}

#[test]
#[ignore = "takes several GiB"]
fn in_the_dense_coding() {
    assert_reaches_across_the_window(DENSE_HEADER, |frame, distance, coder| {
        frame.coded(ENDS | coder, Script::new(RICH).distant_match(distance as u64, COPY).distant_match(1, BLOCK - COPY))
    });
}

#[test]
#[ignore = "takes several GiB"]
fn in_the_light_coding() {
    assert_reaches_across_the_window(LIGHT_HEADER, |frame, distance, _| {
        let script = light::builder::Script::default().new_match(distance, COPY).new_match(1, BLOCK - COPY);
        frame.light(ENDS | KEEPS, &script.payload(Default::default(), &Light::default(), 0, false).bytes())
    });
}
