//! Both decoders give the same verdict, bytes and boundaries.

use std::collections::HashSet;
use std::io::Write;

use mlz::{Decoder, MlzWriter, Options};

use crate::builder::UNCHECKED_HEADER;
use crate::compare::{any_window, assert_agrees, assert_slice_agrees, repair_checksums, run_on};
use crate::data::{self, Rng};
use crate::random;
use crate::reference::{Decoded, Fault};

/// One decoder serves all the streams of a test, so that whatever it keeps from one shows in the next.
pub struct Judge {
    decoder: Decoder,
    rng: Rng,
}

impl Judge {
    pub fn new() -> Self {
        Self { decoder: Decoder::with_options(&any_window()), rng: Rng::new(0) }
    }

    pub fn check(&mut self, stream: &[u8]) -> Decoded {
        let (piece_bytes, work_limit) = (*self.rng.pick(&[1, 7, usize::MAX]), *self.rng.pick(&[0, 0, 1, 100]));
        let outcome = run_on(&mut self.decoder, stream, piece_bytes, work_limit);
        assert_slice_agrees(&mut self.decoder, stream, &outcome);
        assert_agrees(stream, &outcome)
    }

    /// Compresses `input` as messages that end at `ends`, and expects just those back.
    pub fn round_trip(&mut self, input: &[u8], ends: &[usize], options: &Options) -> Decoded {
        let decoded = self.check(&compress(input, ends, options));
        assert_eq!((decoded.fault, &decoded.message_ends[..]), (None, ends), "{options:?}");
        assert!(decoded.bytes == input, "{options:?}");
        decoded
    }
}

pub fn compress(input: &[u8], ends: &[usize], options: &Options) -> Vec<u8> {
    let (mut writer, mut start) = (MlzWriter::with_options(Vec::new(), options), 0);
    for &end in ends {
        writer.write_all(&input[start..end]).unwrap();
        writer.flush().unwrap();
        start = end;
    }
    writer.finish().unwrap()
}

pub fn message_ends(rng: &mut Rng, len: usize) -> Vec<usize> {
    let next = |&end: &usize| (end < len).then(|| len.min(end + 1 + rng.skewed(8191)));
    std::iter::successors(Some(0), next).skip(1).collect()
}

pub fn generators() -> impl Iterator<Item = data::Generator> {
    data::REALISTIC.into_iter().chain(data::HARD).map(|(_, generator)| generator)
}

#[test]
fn on_every_kind_of_input_at_every_level() {
    let mut judge = Judge::new();
    for (index, generator) in generators().enumerate() {
        let input = generator(40_000);
        for level in 1..=9 {
            // Only long blocks are lean or interleaved, and they are slow to check, so each input is long at only some levels.
            let len = if (index + level).is_multiple_of(3) { input.len() } else { 3000 };
            judge.round_trip(&input[..len], &[len], &Options::new().with_level(level as u32).unwrap());
        }
    }
}

#[test]
fn with_small_windows_and_flushes() {
    let (mut judge, rng) = (Judge::new(), &mut Rng::new(1));
    for generator in generators() {
        for window in [1 + rng.below(4), 5 + rng.below(300), 4096, 65_535 + rng.below(2)] {
            let preset = rng.pick(&[Options::new(), Options::messages(), Options::compact()]).clone();
            let options = preset.with_level(1 + rng.below(9) as u32).unwrap().with_window(window as u64).unwrap();
            let input = generator(6000 + window + window / 8);
            judge.round_trip(&input, &message_ends(rng, input.len()), &options);
        }
    }
}

#[test]
fn on_valid_streams_that_no_encoder_would_write() {
    let (mut judge, rng) = (Judge::new(), &mut Rng::new(2));
    for _ in 0..500 {
        let stream = [random::frame(rng, 30), random::frame_like(UNCHECKED_HEADER, rng, 3)].concat();
        assert_eq!(judge.check(&stream).fault, None);
    }
}

fn damage(rng: &mut Rng, stream: &mut Vec<u8>) {
    let at = rng.below(stream.len());
    let end = stream.len().min(at + 1 + rng.skewed(31));
    match rng.below(10) {
        0 => stream.truncate(at + 1),
        1 => stream.insert(at, rng.bits() as u8),
        2 if at > 0 => drop(stream.drain(at..end)),
        3 => stream[at..end].fill(*rng.pick(&[0x00, 0xFF])),
        4 => stream[at] = rng.bits() as u8,
        _ => stream[at] ^= 1 << rng.below(8),
    }
}

/// The verdicts on damaged copies of short streams, from the encoder and from random choices.
fn verdicts(seed: u64, repair: impl Fn(&mut [u8])) -> HashSet<Option<Fault>> {
    let rng = &mut Rng::new(seed);
    let mut streams: Vec<_> = (0..200).map(|_| [random::frame(rng, 4), random::frame(rng, 1)].concat()).collect();
    streams.extend(generators().map(|generator| compress(&generator(900), &[40, 900], &Options::compact())));
    verdicts_on(&streams, rng, repair)
}

pub fn verdicts_on(streams: &[Vec<u8>], rng: &mut Rng, repair: impl Fn(&mut [u8])) -> HashSet<Option<Fault>> {
    let (mut judge, mut verdicts) = (Judge::new(), HashSet::new());
    for stream in streams {
        for _ in 0..30 {
            let mut stream = stream.clone();
            (0..=rng.skewed(3)).for_each(|_| damage(rng, &mut stream));
            repair(&mut stream);
            verdicts.insert(judge.check(&stream).fault);
        }
    }
    verdicts
}

#[test]
fn on_damaged_streams() {
    let verdicts = verdicts(3, |_| {});
    for fault in [Fault::Truncated, Fault::Magic, Fault::HeaderChecksum, Fault::BlockChecksum] {
        assert!(verdicts.contains(&Some(fault)), "no damage led to {fault:?}");
    }
}

#[test]
fn on_damaged_streams_whose_checksums_hold() {
    use Fault::*;
    let verdicts = verdicts(4, |stream| repair_checksums(stream, usize::MAX));
    assert!(verdicts.contains(&None) && !verdicts.contains(&Some(BlockChecksum)));
    let in_frames = [ReservedFlags, ReservedWindow, PayloadOverLimit, FrameSize, OpenMessage];
    let in_payloads = [ReservedProfile, BytesOverLimit, RepIndex, Distance, PayloadLeftOver, FirstState, NoWordLeft];
    for fault in in_frames.into_iter().chain(in_payloads) {
        assert!(verdicts.contains(&Some(fault)), "no damage led to {fault:?}");
    }
}
