//! Tests of the coding's internals, small enough for Miri. `tests/format/light` checks it against its specification.

use super::format::built_in::BUILT_IN;
use super::format::fields::{LONG_LENGTH, Token};
use super::format::streams::Stream;
use super::write::best_table;
use crate::index::tests::data::Rng;
use crate::simd::FALLBACK_ONLY;
use crate::{Coding, Decoder, Options};

/// Rows that differ from earlier ones in a few small steps, with runs and short periods between them.
fn rows(random: &mut Rng, len: usize) -> Vec<u8> {
    let mut text: Vec<u8> = (0..64).map(|_| random.bits() as u8 % 32).collect();
    while text.len() < len {
        let near = 1 + random.below(40);
        let distance = *random.pick(&[24, 24, 24, 60, near]);
        let (changed, longest) = (random.below(6), *random.pick(&[12, 12, 90]));
        for nth in 0..changed + random.below(longest) {
            text.push(text[text.len() - distance].wrapping_add(if nth < changed { random.below(3) as u8 } else { 0 }));
        }
    }
    text
}

#[test]
fn fallback_and_vector_kernels_write_and_read_the_same_bytes_in_a_ring_and_in_a_slice() {
    let random = &mut Rng::new(1);
    for (level, window, len) in [(1, 100, 9000), (2, 1 << 17, 12_000), (6, 1 << 17, 80_000)] {
        if cfg!(miri) && level > 3 {
            continue;
        }
        let options = Options::new().with_coding(Coding::Light).with_level(level).and_then(|it| it.with_window(window));
        let (options, text) = (options.unwrap(), rows(random, len));
        let streams = [false, true].map(|is_fallback| {
            FALLBACK_ONLY.set(is_fallback);
            let (stream, mut slice) = (crate::compress_with(&text, &options).unwrap(), vec![0; text.len()]);
            assert_eq!(Decoder::new().decompress_into(&stream, &mut slice).unwrap(), text.len());
            assert!(slice == text && crate::decompress(&stream).unwrap() == text);
            stream
        });
        FALLBACK_ONLY.set(false);
        assert!(streams[0] == streams[1] && streams[0].len() < text.len() / 2);
    }
}

/// How often `symbol` might occur in a short line of text or JSON that follows similar lines. These weights are a guess,
/// and were fitted to no data.
fn weight(stream: Stream, symbol: u8) -> u32 {
    let number = u32::from(symbol);
    match stream {
        Stream::Tokens => {
            let (token, offset_code) = (Token(symbol), usize::from(symbol >> 6));
            let by_run = [[0, 8, 5, 10], [1, 1, 1, 2], [1, 1, 1, 1], [28, 9, 6, 16]][offset_code];
            let by_length = match token.length() {
                LONG_LENGTH => 100,
                ..4 if offset_code == 3 => 3,
                length => 160 / (length + 6),
            };
            1 + by_run[token.run() as usize] * by_length
        }
        Stream::Runs => 1 + 1_000_000 / (number + 4).pow(2),
        Stream::Lengths => 10_000_000 / (number + 40).pow(2),
        Stream::Slots => [4, 4, 8, 16, 16, 16, 12, 10, 8, 6, 4, 3, 2, 1].get(number as usize / 4).map_or(1, |w| 16 * w),
        Stream::Lows => 1,
        Stream::Literals => match symbol {
            b'0'..=b'9' => 40,
            b'a'..=b'f' | b'i' | b'n' | b'o' | b'r' | b's' | b't' | b' ' => 20,
            b'j' | b'q' | b'x' | b'z' | b'A'..=b'Z' => 4,
            b'g'..=b'y' | b'"' | b',' | b'.' | b':' | b'-' | b'/' => 9,
            b'!'..=b'~' | b'\n' | 0 => 2,
            _ => 1,
        },
    }
}

#[test]
fn the_built_in_tables_are_the_best_for_their_weights() {
    for stream in Stream::ALL {
        let counts = core::array::from_fn(|it| if it < stream.symbols() { weight(stream, it as u8) } else { 0 });
        assert_eq!(best_table(&counts), BUILT_IN[stream], "{stream:?}");
    }
}
