//! Each way to save bytes, shown on data that nothing else can shrink.

use std::io::Write;

use mlz::index::{Cost, Ladder};
use mlz::{MlzWriter, Options};

use crate::{data, flushed_sizes, level, packed};

#[test]
fn a_match_reaches_back_across_a_write_a_flush_and_a_block() {
    let (phrase, filler) = (&data::noise(2000)[..], &data::zeros(600_000)[..]);
    for number in 1..=9 {
        let mut writer = MlzWriter::with_options(Vec::new(), &level(number));
        writer.write_all(phrase).and_then(|()| writer.write_all(phrase)).unwrap();
        assert!(writer.finish().unwrap().len() < 2400, "a write, at level {number}");

        let sizes = flushed_sizes([phrase, phrase], &level(number));
        assert!(sizes[0] > 2000 && sizes[1] < 30, "a flush, at level {number}: {sizes:?}");

        // The filler is longer than any block.
        let sizes = flushed_sizes([phrase, filler, phrase], &level(number));
        assert!(sizes[2] < 300, "a block, at level {number}: {sizes:?}");
    }
}

#[test]
fn a_match_reaches_the_end_of_the_window_and_no_further() {
    let noise = data::noise(5000);
    let twice = noise.repeat(2);
    for number in [2, 6, 9] {
        assert!(packed(&twice, &level(number).with_window(5000).unwrap()).len() < 5800, "level {number}");
        assert!(packed(&twice, &level(number).with_window(4999).unwrap()).len() > 10_000, "level {number}");
    }
}

#[test]
fn a_match_is_far_longer_than_the_depth_cap() {
    let text = data::prose(100_000);
    for number in [1, 3, 6, 9] {
        let sizes = flushed_sizes([&text[..], &text], &level(number));
        assert!(sizes[1] < 100, "level {number}: {sizes:?}");
    }
}

#[test]
fn noise_hardly_grows_and_a_later_copy_is_found() {
    let noise = data::noise(3_000_000);
    let twice = noise.repeat(2);
    for number in [1, 2, 3, 6, 7] {
        assert!(packed(&noise, &level(number)).len() <= noise.len() + noise.len() / 10_000 + 32, "level {number}");
        assert!(packed(&twice, &level(number)).len() <= twice.len() * 51 / 100, "level {number}");
    }
    for len in [0, 1, 100, 511, 512, 5000, 20_000] {
        assert!(packed(&noise[..len], &Options::new()).len() <= len + 32, "{len} bytes");
    }
}

#[test]
fn evenly_spread_bytes_with_a_pattern_are_not_taken_for_noise() {
    let mut random = data::Rng::new(1);
    let walk =
        (0..200_000).scan(0u8, |byte, _| Some(*byte).inspect(|_| *byte = byte.wrapping_add(random.below(8) as u8)));
    assert!(packed(&walk.collect::<Vec<_>>(), &Options::new()).len() < 120_000);
}

#[test]
fn a_stored_block_leaves_the_model_as_it_was() {
    let (lines, noise) = (data::log_lines(20_000), data::noise(8000));
    let (before, after) = lines.split_at(18_000);
    let without = flushed_sizes([before, after], &Options::new());
    let with = flushed_sizes([before, &noise, after], &Options::new());
    assert_eq!(with[1], noise.len() + 8);
    // The matches are further away, and that is all.
    assert!(with[2] < without[1] * 5 / 4, "{with:?} against {without:?}");
}

#[test]
fn calls_are_filtered_whatever_the_flush_points() {
    let code = data::x86_code(300_000);
    // With another opcode, the same bytes have no calls.
    let disguised: Vec<u8> =
        code.iter().map(|&byte| if byte | 1 == 0xE9 || byte | 1 == 0xD7 { byte ^ 0x3E } else { byte }).collect();
    for piece_bytes in [300_000, 4099] {
        let size = |bytes: &[u8]| flushed_sizes(bytes.chunks(piece_bytes), &Options::new()).iter().sum::<usize>();
        assert!(size(&code) < size(&disguised) * 95 / 100, "{} against {}", size(&code), size(&disguised));
    }
}

#[test]
fn more_layers_find_cheaper_distances() {
    let text = data::prose(60_000);
    let size = |ladder| packed(&text, &level(9).with_ladder(ladder)).len();
    assert!(size(Ladder::new(Cost::Gamma, 65_535).unwrap()) < size(Ladder::from_sizes(&[65_535]).unwrap()));
}

#[test]
fn a_thinned_layer_finds_repeats_whatever_the_alphabet() {
    let letters = data::dna(100_000);
    for (number, shift) in [4, 5].into_iter().flat_map(|number| (0..8).map(move |shift| (number, shift))) {
        let shifted: Vec<u8> = letters.iter().map(|letter| letter + shift).collect();
        assert!(
            packed(&shifted, &level(number)).len() < packed(&shifted, &level(6)).len() * 9 / 8,
            "{number}, {shift}"
        );
    }
}

#[test]
fn short_repeats_of_random_bytes_are_not_taken_for_noise() {
    let doubled: Vec<u8> = data::noise(150_000).chunks(15).flat_map(|id| id.repeat(2)).collect();
    for number in [1, 3, 6] {
        assert!(packed(&doubled, &level(number)).len() < doubled.len() * 6 / 10, "level {number}");
    }
}

#[test]
fn the_hash_levels_reach_across_a_multiple_of_16_mib() {
    let noise = data::noise(100_000);
    let input = [data::zeros((16 << 20) - noise.len()), noise.repeat(2)].concat();
    for number in [1, 2] {
        assert!(packed(&input, &level(number)).len() < 110_000, "level {number}");
    }
}

#[test]
fn a_model_that_has_learnt_nothing_does_not_lead_the_parser_astray() {
    for is_dense in [false, true] {
        for make in [data::prose, data::log_lines, data::json_records] {
            let text = make(12_000);
            for len in [300, 1000, 4000] {
                let bytes = |number| -> usize {
                    text.chunks(len).map(|piece| packed(piece, &level(number).with_dense(is_dense)).len()).sum()
                };
                let (quick, careful) = (bytes(1), bytes(6));
                assert!(
                    careful <= quick + quick / 50,
                    "{careful} against {quick} in pieces of {len}, dense: {is_dense}"
                );
            }
        }
    }
}

#[test]
fn a_plain_block_that_is_mostly_noise_is_stored_within_an_allowance() {
    const BLOCK: usize = 256 << 10;
    // Each block starts with `zeros` bytes that cost almost nothing to code.
    let blocks = |count: usize, zeros: usize| {
        let mut input = data::noise(count * BLOCK);
        input.chunks_mut(BLOCK).for_each(|block| block[..zeros].fill(0));
        input
    };
    let saved = |input: &[u8]| input.len().saturating_sub(packed(input, &level(2)).len());
    assert_eq!(saved(&blocks(1, 22_000)), 0);
    assert!(saved(&blocks(1, 40_000)) > 30_000);

    // Only some blocks of a longer frame are stored.
    let (coded, allowance) = (6 * 15_000, (24 << 10) + 6 * BLOCK / 64);
    assert!((coded - allowance..5 * 22_000).contains(&saved(&blocks(6, 22_000))));

    // Data that shrinks a little all the way through is worth decoding slowly.
    let mut skewed = data::noise(BLOCK);
    skewed.iter_mut().for_each(|byte| *byte = if *byte >= 160 { *byte % 160 } else { *byte });
    assert!(saved(&skewed) > BLOCK / 20);
}
