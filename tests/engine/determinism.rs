use std::num::NonZeroUsize;

use mlz::Coding::{Dense, Light, Plain};
use mlz::{EncodeStatus, Encoder, Flush};

use crate::{data, level, packed};

/// Text, noise, a repeat of the noise, and code: every way through a block.
fn varied() -> Vec<u8> {
    [
        data::prose(70_000),
        data::noise(140_000),
        data::noise(30_000),
        data::x86_code(30_000).repeat(2),
        data::zeros(40_000),
    ]
    .concat()
}

fn drive(encoder: &mut Encoder, mut input: &[u8]) -> Vec<u8> {
    let mut stream = Vec::new();
    loop {
        if !input.is_empty() {
            input = &input[encoder.encode(input).unwrap().0..];
        } else if encoder.flush(Flush::Frame).unwrap() == EncodeStatus::Done {
            return stream;
        }
        stream.extend_from_slice(encoder.output());
        encoder.consume(usize::MAX);
    }
}

#[test]
fn output_is_the_same_for_any_thread_count() {
    let input = varied();
    for (number, coding) in
        [(1, Plain), (3, Plain), (6, Plain), (7, Plain), (9, Plain), (6, Dense), (1, Light), (6, Light), (8, Light)]
    {
        let options = level(number).with_coding(coding).with_window(256 << 10).unwrap();
        let alone = packed(&input, &options);
        for threads in [0, 2, 3, 64] {
            assert!(
                packed(&input, &options.clone().with_threads(threads)) == alone,
                "level {number}, {threads} threads"
            );
        }
    }
}

#[test]
fn output_is_the_same_with_pauses_and_after_a_reset() {
    let input = varied();
    for (number, coding) in
        [(1, Plain), (2, Plain), (6, Plain), (8, Plain), (1, Dense), (6, Dense), (1, Light), (6, Light), (8, Light)]
    {
        let options = level(number).with_coding(coding).with_window(256 << 10).unwrap().with_threads(2);
        let (fresh, mut encoder) = (packed(&input, &options), Encoder::with_options(&options));
        drive(&mut encoder, &[data::json_records(100_000), data::x86_code(20_000)].concat());
        encoder.reset();
        encoder.set_work_limit(NonZeroUsize::new(1));
        assert!(drive(&mut encoder, &input) == fresh, "level {number}");
    }
}
