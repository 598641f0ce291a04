//! The checks that the tests of the dense and the light coding have in common.

use std::collections::HashSet;

use mlz::{Coding, ErrorKind, Options};

use crate::agreement::{Judge, generators, message_ends, verdicts_on};
use crate::builder::Frame;
use crate::compare::{assert_agrees, repair_checksums, run};
use crate::data::Rng;
use crate::fixtures::{Pinned, assert_pinned};
use crate::reference::{self, Block, Fault};

/// Window sizes on both sides of each threshold at which a decoder may take another code path.
pub const WINDOWS: [u32; 15] = [1, 2, 3, 7, 15, 16, 31, 32, 33, 100, 1000, 4096, 8192, 65_536, 1 << 20];

pub fn options(coding: Coding, preset: Options, level: usize) -> Options {
    preset.with_level(level as u32).unwrap().with_coding(coding)
}

/// Both decoders read `len` bytes of each kind of input, as each level writes them.
pub fn assert_every_level_round_trips(coding: Coding, len: usize) {
    let mut judge = Judge::new();
    for input in generators().map(|generator| generator(len)) {
        for level in 1..=9 {
            judge.round_trip(&input, &[input.len()], &options(coding, Options::new(), level));
        }
    }
}

/// Both decoders read flushed inputs that are `beyond_window` bytes longer than a small window.
pub fn assert_small_windows_round_trip(coding: Coding, beyond_window: usize) {
    let (mut judge, rng) = (Judge::new(), &mut Rng::new(1));
    for generator in generators() {
        for window in [1 + rng.below(4), 5 + rng.below(300), 4096 + rng.below(8192)] {
            let preset = rng.pick(&[Options::new(), Options::messages(), Options::compact()]).clone();
            let options = options(coding, preset, 1 + rng.below(9)).with_window(window as u64).unwrap();
            let input = generator(beyond_window + window);
            judge.round_trip(&input, &message_ends(rng, input.len()), &options);
        }
    }
}

/// Both decoders accept `count` streams, each with a plain frame between two from `frame`. That function makes a random
/// frame of up to the given number of blocks.
pub fn assert_random_frames_decode(frame: fn(&mut Rng, usize) -> Vec<u8>, count: usize, most_blocks: usize) {
    let (mut judge, rng) = (Judge::new(), &mut Rng::new(2));
    for _ in 0..count {
        let stream = [frame(rng, most_blocks), crate::random::frame(rng, 1), frame(rng, 3)].concat();
        assert_eq!(judge.check(&stream).fault, None);
    }
}

/// Both decoders agree on damaged copies of `streams`, and the damage causes each fault of the framing.
pub fn assert_damage_is_found(streams: fn(&mut Rng) -> Vec<Vec<u8>>) {
    let rng = &mut Rng::new(3);
    let verdicts = verdicts_on(&streams(rng), rng, |_| {});
    assert_has_faults(&verdicts, &[Fault::Truncated, Fault::HeaderChecksum, Fault::BlockChecksum]);
}

/// Both decoders agree on damaged copies of `streams` with corrected checksums, and the damage causes each of `faults`.
pub fn assert_damage_is_found_without_checksums(streams: fn(&mut Rng) -> Vec<Vec<u8>>, faults: &[Fault]) {
    let rng = &mut Rng::new(4);
    let verdicts = verdicts_on(&streams(rng), rng, |stream| repair_checksums(stream, usize::MAX));
    assert!(verdicts.contains(&None) && !verdicts.contains(&Some(Fault::BlockChecksum)));
    assert_has_faults(&verdicts, faults);
}

fn assert_has_faults(verdicts: &HashSet<Option<Fault>>, faults: &[Fault]) {
    for &fault in faults {
        assert!(verdicts.contains(&Some(fault)), "no damage led to {fault:?}");
    }
}

/// Expects the last block of `frame` to be refused, after the bytes of all others.
#[track_caller]
pub fn assert_refused(frame: Frame, fault: Fault, kind: ErrorKind, words: &str) {
    let (offset, stream) = (*frame.starts.last().unwrap(), frame.end());
    let outcome = run(&stream);
    assert_eq!(assert_agrees(&stream, &outcome).fault, Some(fault));
    let error = outcome.error.unwrap();
    assert_eq!((error.kind(), error.offset()), (kind, Some(offset as u64)));
    assert!(error.to_string().contains(words), "{error}");
}

/// The committed streams `v2/PREFIX-NAME.mlz` of one coding.
pub struct Fixtures {
    pub prefix: &'static str,
    pub pinned: &'static [Pinned],
}

impl Fixtures {
    const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format/v2");

    fn file(&self, name: &str) -> String {
        format!("{}-{name}.mlz", self.prefix)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(format!("{}/{}", Self::FOLDER, self.file(name))).unwrap()
    }

    /// All their blocks, as the second decoder reads them.
    pub fn blocks(&self) -> Vec<Block> {
        self.pinned.iter().flat_map(|(name, ..)| reference::decode(&self.read(name)).blocks).collect()
    }

    pub fn assert_each_decodes_to_what_is_pinned(&self) {
        self.pinned.iter().for_each(|&pinned| assert_pinned(&self.read(pinned.0), pinned));
    }

    /// The folder has no other stream with this prefix, and its README names each one.
    pub fn assert_each_is_pinned_and_described(&self) {
        let entries = std::fs::read_dir(Self::FOLDER).unwrap();
        let files = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut files: Vec<_> = files.filter(|file| file.starts_with(&format!("{}-", self.prefix))).collect();
        files.sort();
        assert_eq!(files, Vec::from_iter(self.pinned.iter().map(|(name, ..)| self.file(name))));
        assert!(files.iter().all(|file| include_str!("v2/README.md").contains(file)));
    }
}
