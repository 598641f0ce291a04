use std::io::Write;

use mlz::index::{Cost, Ladder};
use mlz::{Coding, EncodeStatus, Encoder, Flush, MlzWriter, Options};
use quickcheck::{Gen, QuickCheck};

use crate::data::{self, Rng};
use crate::{CODINGS, flushed_sizes, level, packed};

/// Random bytes, a small alphabet, or copies of earlier ranges with a few changes.
fn input(random: &mut Rng, len: usize) -> Vec<u8> {
    let (mut bytes, letters) = (Vec::new(), *random.pick(&[1, 2, 4, 26, 256, 256]));
    let longest_copy = *random.pick(&[0, 8, 40, 700]);
    while bytes.len() < len {
        bytes.push(random.below(letters) as u8);
        let distance = 1 + random.skewed(bytes.len());
        (0..random.below(longest_copy + 1)).for_each(|_| bytes.push(bytes[bytes.len() - distance]));
    }
    bytes
}

fn options(random: &mut Rng, largest_window: usize) -> Options {
    let window = 1 + random.skewed(largest_window) as u64;
    let preset = random.pick(&[Options::new(), Options::new(), Options::messages(), Options::compact()]).clone();
    let options = preset.with_level(1 + random.below(9) as u32).unwrap().with_threads(1 + random.below(3));
    let options = options.with_coding(*random.pick(&CODINGS)).with_checksums(!random.one_in(4));
    if window < 1000 && random.one_in(4) {
        options.with_ladder(Ladder::new(*random.pick(&[Cost::Gamma, Cost::Delta]), window).unwrap())
    } else {
        options.with_window(window).unwrap()
    }
}

fn comes_back(random: &mut Rng, input: &[u8], options: &Options) -> bool {
    let (mut writer, mut rest) = (MlzWriter::with_options(Vec::new(), options), input);
    let (longest_write, flush_odds) = (*random.pick(&[3, 300, 100_000]), *random.pick(&[1, 5, 1000]));
    while !rest.is_empty() {
        let piece;
        (piece, rest) = rest.split_at(rest.len().min(1 + random.below(longest_write)));
        writer.write_all(piece).unwrap();
        if random.one_in(flush_odds) {
            writer.flush().unwrap();
        }
    }
    mlz::decompress_with(&writer.finish().unwrap(), options).unwrap() == input
}

fn check(tests: u64, property: fn(u64, u64) -> bool) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 7)).tests(tests).quickcheck(property);
}

#[test]
fn any_input_comes_back_through_windows_that_slide_constantly() {
    check(400, |seed, len| {
        let random = &mut Rng::new(seed ^ len);
        let input = input(random, len as usize % 12_000);
        let largest_window = *random.pick(&[4, 40, 600, 20_000]);
        let options = options(random, largest_window);
        comes_back(random, &input, &options)
    });
}

#[test]
fn mixed_inputs_come_back_through_sparse_layers_noise_and_the_filter() {
    check(30, |seed, other| {
        let random = &mut Rng::new(seed ^ other);
        let mut bytes = Vec::new();
        while bytes.len() < 250_000 {
            let len = 1 + random.below(70_000);
            let piece = match random.below(6) {
                0 => data::noise(len),
                1 => data::x86_code(len),
                2 => data::samples(len),
                3 => bytes[bytes.len().saturating_sub(len)..].to_vec(),
                _ => input(random, len),
            };
            bytes.extend(piece);
        }
        let window = 32_000 + random.below(100_000) as u64;
        let options = level(1 + random.below(8) as u32).with_window(window).unwrap().with_threads(2);
        let coding = *random.pick(&CODINGS);
        comes_back(random, &bytes, &options.with_coding(coding))
    });
}

#[test]
fn hard_inputs_come_back_at_every_level() {
    for (_, generate) in data::HARD {
        let input = generate(120_000);
        (1..=9).for_each(|number| _ = packed(&input, &level(number).with_window(70_000).unwrap()));
        for number in [1, 2, 6, 9] {
            packed(&input, &level(number).with_coding(Coding::Light).with_window(140_000).unwrap());
        }
        // So that the second half is in lean blocks.
        let input = [data::zeros(200_000), input].concat();
        for number in [1, 6, 9] {
            packed(&input, &level(number).with_dense(true).with_window(70_000).unwrap());
        }
    }
}

#[test]
fn every_short_length_comes_back_at_every_level() {
    let (text, zeros) = (data::prose(40), data::zeros(40));
    for (number, len) in (1..=9).flat_map(|number| (0..=40).map(move |len| (number, len))) {
        packed(&text[..len], &level(number));
        packed(&zeros[..len], &level(number));
        packed(&[&text, &zeros][len % 2][..len], &level(number).with_dense(true));
        packed(&[&zeros, &text][len % 2][..len], &level(number).with_coding(Coding::Light));
    }
}

#[test]
fn a_short_block_fits_its_bound_however_surprising() {
    // The model grows sure of long matches, and then meets the longest block that is never stored.
    let (calm, noise) = (data::zeros(300), data::noise(511));
    let pieces = std::iter::repeat_n(&calm[..], 3000).chain([&noise[..]]);
    for coding in CODINGS {
        let sizes = flushed_sizes(pieces.clone(), &Options::compact().with_coding(coding));
        assert!((511..4096).contains(&sizes[3000]), "{}", sizes[3000]);
    }
}

#[test]
fn a_frame_goes_on_after_its_ending_is_abandoned_on_a_stored_block() {
    let (text, noise) = (data::prose(3000), data::noise(3000));
    let orders = [[&noise[..], &text, &text], [&text, &noise, &text], [&text, &noise[..100], &text]];
    for (pieces, coding) in orders.into_iter().flat_map(|pieces| CODINGS.map(|coding| (pieces, coding))) {
        let (mut encoder, mut stream) = (Encoder::with_options(&Options::new().with_coding(coding)), Vec::new());
        for piece in pieces {
            assert_eq!(encoder.encode(piece).unwrap(), (piece.len(), EncodeStatus::Done));
            // This writes the block, and the next call would write the end marker.
            assert_eq!(encoder.flush(Flush::Frame).unwrap(), EncodeStatus::Output);
            stream.extend_from_slice(encoder.output());
            encoder.consume(usize::MAX);
        }
        encoder.flush(Flush::Frame).unwrap();
        stream.extend_from_slice(encoder.output());
        assert!(mlz::decompress(&stream).unwrap() == pieces.concat());
    }
}
