//! Both decoders give the same verdict, bytes and boundaries for dense frames.

use std::collections::HashSet;

use mlz::Options;

use super::random;
use crate::agreement::{Judge, compress, generators, message_ends, verdicts_on};
use crate::compare::mend_checksums;
use crate::data::{self, Rng};
use crate::reference::model::Name;
use crate::reference::{Block, Fault};

fn dense(preset: Options, level: usize) -> Options {
    preset.with_level(level as u32).unwrap().with_dense(true)
}

/// The symbol that names a coded block's profile.
pub fn profile(block: &Block) -> Option<usize> {
    block.symbols.iter().find(|&&(name, s)| name == Name::Profile && s != 15).map(|&(_, s)| s)
}

#[test]
fn on_every_kind_of_input_at_every_level() {
    let mut judge = Judge::new();
    for generator in generators() {
        let input = generator(2000);
        (1..=9).for_each(|level| drop(judge.round_trip(&input, &[input.len()], &dense(Options::new(), level))));
    }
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
    let (mut judge, rng) = (Judge::new(), &mut Rng::new(1));
    for generator in generators() {
        for window in [1 + rng.below(4), 5 + rng.below(300), 4096 + rng.below(8192)] {
            let preset = rng.pick(&[Options::new(), Options::messages(), Options::compact()]).clone();
            let options = dense(preset, 1 + rng.below(9)).with_window(window as u64).unwrap();
            let input = generator(5000 + window);
            judge.round_trip(&input, &message_ends(rng, input.len()), &options);
        }
    }
}

#[test]
fn on_valid_streams_that_no_encoder_would_write() {
    let (mut judge, rng) = (Judge::new(), &mut Rng::new(2));
    for _ in 0..200 {
        let stream = [random::frame(rng, 30), crate::random::frame(rng, 1), random::frame(rng, 3)].concat();
        assert_eq!(judge.check(&stream).fault, None);
    }
}

fn verdicts(seed: u64, repair: impl Fn(&mut [u8])) -> HashSet<Option<Fault>> {
    let rng = &mut Rng::new(seed);
    let mut streams: Vec<_> = (0..80).map(|_| [random::frame(rng, 4), random::frame(rng, 1)].concat()).collect();
    let options = dense(Options::compact(), 6);
    streams.extend(generators().map(|generator| compress(&generator(400), &[40, 400], &options)));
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
    for fault in [ReservedTallyLog, ReservedRankLog, ReservedProfile, TallyLimit, BytesOverLimit, Age, Rank, Distance] {
        assert!(verdicts.contains(&Some(fault)), "no damage led to {fault:?}");
    }
}
