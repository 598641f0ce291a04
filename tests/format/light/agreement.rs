//! Both decoders give the same verdict, bytes and boundaries for light frames.

use std::collections::HashSet;

use mlz::{Coding, Options};

use super::random;
use crate::agreement::{Judge, compress, generators, message_ends, verdicts_on};
use crate::compare::mend_checksums;
use crate::data::{self, Rng};
use crate::reference::Fault;
use crate::reference::light::{Case, Stream};

fn light(preset: Options, level: usize) -> Options {
    preset.with_level(level as u32).unwrap().with_coding(Coding::Light)
}

#[test]
fn on_every_kind_of_input_at_every_level() {
    let mut judge = Judge::new();
    for generator in generators() {
        let input = generator(3000);
        (1..=9).for_each(|level| drop(judge.round_trip(&input, &[input.len()], &light(Options::new(), level))));
    }
}

#[test]
fn on_long_blocks_whose_codes_have_contexts_and_change() {
    let (mut judge, mut cases) = (Judge::new(), HashSet::new());
    for (index, (_, generator)) in data::REALISTIC.into_iter().enumerate() {
        let input = generator(150_000);
        let ends = [70_000, 70_100, 72_000, input.len()];
        let decoded = judge.round_trip(&input, &ends, &light(Options::new(), 8 - index % 7));
        cases.extend(decoded.blocks.into_iter().flat_map(|block| block.light_cases));
    }
    // Blocks of one kind, so that some tables stay as they are.
    let ends = Vec::from_iter((1..=6).map(|block| block << 17));
    for generator in [data::log_lines, data::json_records] {
        let decoded = judge.round_trip(&generator(6 << 17), &ends, &light(Options::new(), 2));
        cases.extend(decoded.blocks.into_iter().flat_map(|block| block.light_cases));
    }
    let contexts = [Stream::Tokens, Stream::Slots, Stream::Literals].map(|stream| Case::Strands(stream, true));
    for case in contexts.into_iter().chain((0..4).map(Case::TableBase)) {
        assert!(cases.contains(&case), "the encoder never chose {case:?}");
    }
}

#[test]
fn with_small_windows_and_flushes() {
    let (mut judge, rng) = (Judge::new(), &mut Rng::new(1));
    for generator in generators() {
        for window in [1 + rng.below(4), 5 + rng.below(300), 4096 + rng.below(8192)] {
            let preset = rng.pick(&[Options::new(), Options::messages(), Options::compact()]).clone();
            let options = light(preset, 1 + rng.below(9)).with_window(window as u64).unwrap();
            let input = generator(9000 + window);
            judge.round_trip(&input, &message_ends(rng, input.len()), &options);
        }
    }
}

#[test]
fn a_short_block_sends_no_table() {
    let (input, mut ends) = (data::log_lines(60_000), vec![20_000]);
    ends.extend((20_000..60_000).step_by(997).skip(1).chain([60_000]));
    let decoded = Judge::new().round_trip(&input, &ends, &light(Options::new(), 6));
    let sends = |index: usize| decoded.blocks[index].light_cases.iter().any(|case| matches!(case, Case::Count(_)));
    assert!(sends(0) && !(1..ends.len()).any(sends));
}

#[test]
fn on_valid_streams_that_no_encoder_would_write() {
    let (mut judge, rng) = (Judge::new(), &mut Rng::new(2));
    for _ in 0..100 {
        let stream = [random::frame(rng, 16), crate::random::frame(rng, 1), random::frame(rng, 3)].concat();
        assert_eq!(judge.check(&stream).fault, None);
    }
}

fn verdicts(seed: u64, repair: impl Fn(&mut [u8])) -> HashSet<Option<Fault>> {
    let rng = &mut Rng::new(seed);
    let mut streams: Vec<_> = (0..60).map(|_| random::frame(rng, 2)).collect();
    let options = light(Options::compact(), 6);
    streams.extend(generators().map(|generator| compress(&generator(2000), &[40, 2000], &options)));
    verdicts_on(&streams, rng, repair)
}

#[test]
fn on_damaged_streams() {
    let verdicts = verdicts(3, |_| {});
    for fault in [Fault::Cut, Fault::HeaderChecksum, Fault::BlockChecksum] {
        assert!(verdicts.contains(&Some(fault)), "no damage led to {fault:?}");
    }
}

#[test]
fn on_damaged_streams_whose_checksums_hold() {
    use Fault::*;
    let verdicts = verdicts(4, |stream| mend_checksums(stream, usize::MAX));
    assert!(verdicts.contains(&None) && !verdicts.contains(&Some(BlockChecksum)));
    for fault in [NoSet, Incomplete, Edits, CodeLength, NoBase, StrandSize, NoBitLeft, Distance] {
        assert!(verdicts.contains(&Some(fault)), "no damage led to {fault:?}");
    }
}
