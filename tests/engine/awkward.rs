//! Ordinary data that a compressor easily gets wrong, each kind with the size that it should come to.

use std::io::Write;

use mlz::Options;

use crate::data::{self, Rng};
use crate::{level, packed};

/// Checks that each of `levels` takes at most `bound` bytes, and hardly more than any before it.
#[track_caller]
fn assert_sizes(input: &[u8], levels: &[u32], bound: usize) {
    let sizes: Vec<usize> = levels.iter().map(|&number| packed(input, &level(number)).len()).collect();
    let is_in_order = (1..sizes.len()).all(|at| sizes[..at].iter().all(|lower| sizes[at] <= lower * 21 / 20 + 256));
    assert!(is_in_order && sizes.iter().all(|&size| size <= bound), "levels {levels:?}: {sizes:?}");
}

fn lines(count: usize, mut line: impl FnMut(usize) -> String) -> Vec<u8> {
    let mut text = Vec::new();
    (0..count).for_each(|index| writeln!(text, "{}", line(index)).unwrap());
    text
}

#[test]
fn counters_cost_next_to_nothing_at_every_level() {
    assert_sizes(&lines(60_000, |index| format!("{}", index + 1)), &[1, 2, 3, 6, 7, 9], 2700);
    assert_sizes(&lines(40_000, |index| format!("{index:07x}")), &[1, 2, 4, 6, 8], 1300);
    assert_sizes(&lines(8000, |id| format!("insert into t values ({id}, 'name{id}', true);")), &[1, 2, 5, 6, 9], 3700);
}

#[test]
fn a_ramp_of_floats_takes_the_context_that_suits_its_literals() {
    let ramp: Vec<u8> = (0..100_000).flat_map(|value| f64::from(value).to_le_bytes()).collect();
    assert_sizes(&ramp, &[1, 3, 6], 7200);
}

#[test]
fn the_parser_leaves_a_local_optimum() {
    let (mut random, mut reading) = (Rng::new(1), 2000);
    let table = lines(15_000, |index| {
        reading = reading + random.below(5) - 2;
        let (hours, minutes, seconds) = (index / 360, index / 6 % 60, index % 6 * 10);
        format!("{index},{hours:02}:{minutes:02}:{seconds:02},{}.{:02},ok", reading / 100, reading % 100)
    });
    // It has two local optima that are 8% apart in size, and chance decides which one a level finds.
    [4, 5, 6, 7, 9].into_iter().for_each(|number| assert_sizes(&table, &[number], 24_500));
}

#[test]
fn loud_samples_are_not_taken_for_noise() {
    let mut random = Rng::new(2);
    let triangle = |time: usize, period: usize| (time % period).abs_diff(period / 2) as i16;
    let sample = |time| 50 * triangle(time, 314) + 100 * triangle(time, 53) + random.below(64) as i16;
    let sound: Vec<u8> = (0..150_000).map(sample).flat_map(i16::to_le_bytes).collect();
    assert_sizes(&sound, &[2, 6], 195_000);
}

#[test]
fn a_genome_is_coded_as_literals() {
    let mut random = Rng::new(3);
    let genome = lines(4000, |_| (0..80).map(|_| *random.pick(&['A', 'C', 'G', 'T'])).collect());
    assert_sizes(&genome, &[4, 6], 87_000);
}

#[test]
fn short_random_ids_are_found_again() {
    let (ids, mut random) = (data::noise(20 * 26_215), Rng::new(4));
    let mut shuffled: Vec<&[u8]> = ids.chunks(20).collect();
    (1..shuffled.len()).for_each(|last| shuffled.swap(last, random.below(last + 1)));
    // The ids themselves, and about two bytes to name each again.
    assert_sizes(&[ids.clone(), shuffled.concat()].concat(), &[4, 6, 7], 590_000);
}

#[test]
fn runs_and_mostly_zero_tables_stay_small() {
    let mut random = Rng::new(5);
    let mut cell = || if random.one_in(50) { 1 + random.below(9) } else { 0 };
    let matrix = lines(300, |_| (0..500).map(|_| format!("{},", cell())).collect());
    assert_sizes(&matrix, &[2, 4, 6], 8200);
    // The run is longer than the window, and what follows it refers to its end.
    let (line, text) = (b"The same line, over and over.\n", data::prose(50_000));
    let input = [&text[..], &line.repeat(20_000), &text, line, &text].concat();
    let size = |input: &[u8]| packed(input, &level(6).with_window(1 << 18).unwrap()).len();
    let (whole, once) = (size(&input), size(&input[..100_000]));
    assert!(whole < 2 * once + 300, "{whole} against {once}");
}

#[test]
fn each_level_earns_its_place_on_prose() {
    let text = data::prose(600_000);
    let sizes = [1, 2, 3, 4, 5, 6].map(|number| packed(&text, &level(number)).len());
    assert!(sizes.is_sorted_by(|lower, higher| higher < lower), "{sizes:?}");
}

#[test]
fn windows_never_shrink_as_the_level_rises_and_the_default_fits_128_mib() {
    let windows_in_mib: Vec<u64> = (1..=9).map(|number| level(number).window() >> 20).collect();
    // Readers may have set their limits to these, so none may grow either.
    assert_eq!(windows_in_mib, [4, 4, 4, 4, 8, 8, 16, 16, 32]);
    for (options, mib) in [(Options::new(), 128), (Options::new().with_threads(2), 128), (level(7), 256)] {
        assert!(options.encoder_memory() <= mib << 20, "{}", options.encoder_memory());
    }
}
