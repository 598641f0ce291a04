//! Ordinary data that a compressor easily gets wrong, each kind with the size that it should come to.

use std::io::Write;

use crate::data::Rng;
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
fn the_parser_leaves_a_poor_habit() {
    let (mut random, mut reading) = (Rng::new(1), 2000);
    let table = lines(15_000, |index| {
        reading = reading + random.below(5) - 2;
        let (hours, minutes, seconds) = (index / 360, index / 6 % 60, index % 6 * 10);
        format!("{index},{hours:02}:{minutes:02}:{seconds:02},{}.{:02},ok", reading / 100, reading % 100)
    });
    assert_sizes(&table, &[3, 6, 7, 9], 25_500);
}

#[test]
fn loud_samples_are_not_taken_for_noise() {
    let mut random = Rng::new(2);
    let triangle = |time: usize, period: usize| (time % period).abs_diff(period / 2) as i16;
    let sample = |time| 50 * triangle(time, 314) + 100 * triangle(time, 53) + random.below(64) as i16;
    let sound: Vec<u8> = (0..150_000).map(sample).flat_map(i16::to_le_bytes).collect();
    assert_sizes(&sound, &[2, 6], 195_000);
}
