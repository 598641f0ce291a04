//! Both decoders give the same verdict, bytes and boundaries for dense frames.

use std::collections::HashSet;

use mlz::{Coding, Options};

use super::random;
use crate::agreement::{Judge, compress, generators};
use crate::codings;
use crate::data::{self, Rng};
use crate::reference::model::Name;
use crate::reference::{Block, Fault};

fn dense(preset: Options, level: usize) -> Options {
    codings::options(Coding::Dense, preset, level)
}

/// The symbol that names a coded block's profile.
pub fn profile(block: &Block) -> Option<usize> {
    block.symbols.iter().find(|&&(name, s)| name == Name::Profile && s != 15).map(|&(_, s)| s)
}

#[test]
fn on_every_kind_of_input_at_every_level() {
    codings::assert_every_level_round_trips(Coding::Dense, 2000);
}

#[test]
fn on_long_blocks_of_every_profile() {
    let (mut judge, mut profiles) = (Judge::new(), HashSet::new());
    for (index, (_, generator)) in data::REALISTIC.into_iter().enumerate() {
        // No block is lean before 256 KiB, and zeros are the quickest way there.
        let input = [generator(3000), data::zeros(256 << 10), generator(87_000)].concat();
        let decoded = judge.round_trip(&input, &[3000, input.len()], &dense(Options::new(), 3 + index));
        profiles.extend(decoded.blocks.iter().filter_map(profile).map(|s| s.min(2)));
    }
    assert_eq!(profiles, HashSet::from([0, 1, 2]));
}

#[test]
fn with_small_windows_and_flushes() {
    codings::assert_small_windows_round_trip(Coding::Dense, 5000);
}

#[test]
fn on_valid_streams_that_no_encoder_would_write() {
    codings::assert_random_frames_decode(random::frame, 200, 30);
}

fn streams_to_damage(rng: &mut Rng) -> Vec<Vec<u8>> {
    let mut streams: Vec<_> = (0..80).map(|_| [random::frame(rng, 4), random::frame(rng, 1)].concat()).collect();
    let options = dense(Options::compact(), 6);
    streams.extend(generators().map(|generator| compress(&generator(400), &[40, 400], &options)));
    streams
}

#[test]
fn on_damaged_streams() {
    codings::assert_damage_is_found(streams_to_damage);
}

#[test]
fn on_damaged_streams_whose_checksums_hold() {
    use Fault::*;
    let faults =
        [ReservedTableLog, ReservedRankLog, ReservedProfile, TableLimit, BytesOverLimit, RepIndex, Rank, Distance];
    codings::assert_damage_is_found_without_checksums(streams_to_damage, &faults);
}
