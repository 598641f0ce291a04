//! Small enough for Miri. `tests/format/light` holds the coding to its specification.

use crate::index::tests::data::Rng;
use crate::simd::SCALAR_ONLY;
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
fn scalar_and_vector_kernels_write_and_read_the_same_bytes_in_a_ring_and_in_a_slice() {
    let random = &mut Rng::new(1);
    for (level, window, len) in [(1, 100, 9000), (2, 1 << 17, 12_000), (6, 1 << 17, 80_000)] {
        if cfg!(miri) && level > 3 {
            continue;
        }
        let options = Options::new().with_coding(Coding::Light).with_level(level).and_then(|it| it.with_window(window));
        let (options, text) = (options.unwrap(), rows(random, len));
        let streams = [false, true].map(|is_scalar| {
            SCALAR_ONLY.set(is_scalar);
            let (stream, mut slice) = (crate::compress_with(&text, &options).unwrap(), vec![0; text.len()]);
            assert_eq!(Decoder::new().decompress_into(&stream, &mut slice).unwrap(), text.len());
            assert!(slice == text && crate::decompress(&stream).unwrap() == text);
            stream
        });
        SCALAR_ONLY.set(false);
        assert!(streams[0] == streams[1] && streams[0].len() < text.len() / 2);
    }
}
