//! Both decoders give the same verdict, bytes and boundaries for light frames.

use std::collections::HashSet;

use mlz::{Coding, Options};

use super::random;
use crate::agreement::{Judge, compress, generators};
use crate::codings;
use crate::data::{self, Rng};
use crate::reference::Fault;
use crate::reference::light::{Case, Stream};

fn light(preset: Options, level: usize) -> Options {
    codings::options(Coding::Light, preset, level)
}

#[test]
fn on_every_kind_of_input_at_every_level() {
    codings::assert_every_level_round_trips(Coding::Light, 3000);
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
    let contexts = [Stream::Tokens, Stream::Slots, Stream::Literals].map(|stream| Case::Substreams(stream, true));
    for case in contexts.into_iter().chain((0..4).map(Case::TableBase)) {
        assert!(cases.contains(&case), "the encoder never chose {case:?}");
    }
}

#[test]
fn with_small_windows_and_flushes() {
    codings::assert_small_windows_round_trip(Coding::Light, 9000);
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
fn a_long_block_that_hardly_shrinks_is_stored() {
    // Bytes from 240 values take 1% fewer bits under a table of their own, and bytes from 128 values an eighth fewer.
    for (values, is_stored) in [(240, true), (128, false)] {
        let rng = &mut Rng::new(5);
        let mut input = Vec::from_iter((0..60_000).map(|_| rng.below(values) as u8));
        // A match keeps the encoder from taking the block for noise without trying to code it.
        input.copy_within(..100, 1000);
        let decoded = Judge::new().round_trip(&input, &[input.len()], &light(Options::new(), 6));
        assert_eq!(decoded.blocks[0].flags >> 2 == 0, is_stored, "{values} values");
    }
}

#[test]
fn on_valid_streams_that_no_encoder_would_write() {
    codings::assert_random_frames_decode(random::frame, 100, 16);
}

fn streams_to_damage(rng: &mut Rng) -> Vec<Vec<u8>> {
    let mut streams: Vec<_> = (0..60).map(|_| random::frame(rng, 2)).collect();
    let options = light(Options::compact(), 6);
    streams.extend(generators().map(|generator| compress(&generator(2000), &[40, 2000], &options)));
    streams
}

#[test]
fn on_damaged_streams() {
    codings::assert_damage_is_found(streams_to_damage);
}

#[test]
fn on_damaged_streams_whose_checksums_hold() {
    use Fault::*;
    let faults = [NoSet, Incomplete, Edits, CodeLength, NoBase, SubstreamSize, NoBitLeft, Distance];
    codings::assert_damage_is_found_without_checksums(streams_to_damage, &faults);
}
