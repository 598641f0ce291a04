//! What the light coding saves, on each kind of data that it has something for.

use mlz::{Coding, Options};

use crate::{data, flushed_sizes, level, packed};

fn light(number: u32) -> Options {
    level(number).with_coding(Coding::Light)
}

/// The bits that each byte of `input` takes, in hundredths.
fn centibits(input: &[u8], number: u32) -> usize {
    800 * packed(input, &light(number)).len() / input.len()
}

#[test]
fn noise_grows_as_little_as_in_the_plain_coding() {
    let noise = data::noise(1_000_000);
    for (number, len) in
        [1, 6].into_iter().flat_map(|it| [0, 1, 100, 511, 1024, 20_000, noise.len()].map(|len| (it, len)))
    {
        assert!(
            packed(&noise[..len], &light(number)).len() <= packed(&noise[..len], &level(number)).len(),
            "{len} bytes"
        );
    }
    assert_eq!(flushed_sizes([&noise[..10], &noise[10..110]], &light(6))[1], 100 + 6);
}

#[test]
fn a_stored_block_leaves_the_codes_and_the_repeats_as_they_were() {
    let (lines, noise) = (data::log_lines(40_000), data::noise(8000));
    let (before, after) = lines.split_at(39_500);
    let (without, with) =
        (flushed_sizes([before, after], &light(6)), flushed_sizes([before, &noise, after], &light(6)));
    assert_eq!(with[1], noise.len() + 8);
    assert!(with[2] < without[1] * 3 / 2, "{with:?} against {without:?}");
}

#[test]
fn a_literal_goes_by_the_one_before_it() {
    // Each is one of 16 that follow from the last, and all 128 are as common as each other.
    let (mut random, mut byte) = (data::Rng::new(1), 0);
    let step = |_| {
        byte = 16 * ((3 * byte + 1) % 8) + random.below(16) as u16;
        byte as u8
    };
    let input: Vec<u8> = (0..200_000).map(step).collect();
    assert!(centibits(&input, 6) < 430 && centibits(&input, 1) > 550, "{}", centibits(&input, 6));
}

#[test]
fn a_literal_goes_by_its_place_in_a_row() {
    // Columns have 16 values or 64, and overlap, so the byte before does not tell them apart.
    let mut random = data::Rng::new(2);
    let input: Vec<u8> = (0..200_000).map(|at| random.below([16, 16, 64, 16][at % 4]) as u8).collect();
    assert!(centibits(&input, 6) < 470, "{}", centibits(&input, 6));
}

#[test]
fn a_literal_is_sent_as_its_difference_from_the_row_above() {
    // Four bytes of each row wander by 0 to 3 each, which is eight bits for the row.
    let (mut random, mut row) = (data::Rng::new(3), data::noise(50));
    let next_row = |_| {
        row[20..24].iter_mut().for_each(|byte| *byte = byte.wrapping_add(random.below(4) as u8));
        row.clone()
    };
    let input: Vec<u8> = (0..10_000).flat_map(next_row).collect();
    // Without literal deltas those bytes alone would take 64.
    for (number, bound) in [(1, 45), (6, 30)] {
        assert!(centibits(&input, number) < bound, "level {number}: {}", centibits(&input, number));
    }
}

#[test]
fn later_blocks_keep_the_codes_of_text_that_stays_alike() {
    let mut random = data::Rng::new(4);
    let text: Vec<u8> = (0..40 * 2048).map(|_| random.skewed(127) as u8).collect();
    let sizes = flushed_sizes(text.chunks(2048), &light(6));
    let whole = packed(&text, &light(6)).len();
    // Each has its framing, its counts and its substreams' sizes. Sending its tables would take 60 bytes more.
    assert!(sizes.iter().sum::<usize>() < whole + 40 * 45, "{sizes:?} against {whole}");
}
