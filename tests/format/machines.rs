//! Frames whose filtered blocks name their machine, and the ARM64 filter.

use mlz::{Coding, ErrorKind, Options};

use crate::CODINGS;
use crate::agreement::Judge;
use crate::builder::{ENDS, FILTERED, Frame, HEADER, Header};
use crate::compare::{assert_agrees, run};
use crate::data::{self, Rng};
use crate::fixtures::assert_pinned;
use crate::reference::{Fault, MACHINES};

const MACHINES_HEADER: Header = Header { version: 2, flags: MACHINES, ..HEADER };

fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

#[test]
fn calls_and_near_pages_get_their_displacements_back() {
    // `bl` to 0x1000, `adrp x0` of page 9 and of one 1 GiB away, and `b`.
    let text = bytes(&[0x9400_0400, 0xB000_0040, 0x9020_0000, 0x1400_0400]);
    let frame = Frame::new(MACHINES_HEADER).machine(1).ranges(&[(16, Some(0x3004))]).stored(FILTERED | ENDS, &text);
    let stream = frame.end();
    let decoded = assert_agrees(&stream, &run(&stream));
    assert_eq!((decoded.fault, decoded.bytes), (None, bytes(&[0x97FF_F7FF, 0xD000_0020, 0x9020_0000, 0x1400_0400])));
}

#[test]
fn any_bytes_under_any_ranges_are_read_alike_and_skipped_by_a_listing() {
    let (rng, mut judge) = (&mut Rng::new(1), Judge::new());
    for _ in 0..100 {
        let mut frame = Frame::new(MACHINES_HEADER);
        for _ in 0..4 {
            let base = |rng: &mut Rng| if rng.one_in(2) { (1 << 25) - 1 - rng.below(200) } else { rng.below(1 << 25) };
            let range = |rng: &mut Rng| (rng.skewed(511) as u64, (!rng.one_in(4)).then(|| base(rng) as u64));
            let ranges: Vec<_> = (0..rng.below(4)).map(|_| range(rng)).collect();
            let byte =
                |rng: &mut Rng| if rng.one_in(3) { rng.bits() as u8 } else { *rng.pick(b"\x90\xF0\x94\x97\0\xFF\xE8") };
            let text: Vec<_> = (0..rng.skewed(1023)).map(|_| byte(rng)).collect();
            frame = frame.machine(rng.below(2) as u8).ranges(&ranges).stored(FILTERED | ENDS, &text);
        }
        let stream = frame.end();
        assert_eq!(judge.check(&stream).fault, None);
        assert_eq!(mlz::list_frames(&stream[..]).next().unwrap().unwrap().compressed_size(), stream.len() as u64);
        (15..30).for_each(|kept_len| drop(judge.check(&stream[..kept_len])));
    }
}

#[test]
fn unsupported_machines() {
    for machine in 2..=255 {
        let stream = Frame::new(MACHINES_HEADER).machine(machine).stored(FILTERED | ENDS, b"code").end();
        let outcome = run(&stream);
        assert_eq!(assert_agrees(&stream, &outcome).fault, Some(Fault::ReservedMachine));
        assert!(
            outcome.error.is_some_and(|it| it.kind() == ErrorKind::Unsupported && it.to_string().contains("machine"))
        );
    }
}

fn fast(coding: Coding) -> Options {
    Options::new().with_level(2).unwrap().with_coding(coding)
}

#[test]
fn each_block_gets_the_filter_of_its_own_code_if_the_options_allow_it() {
    let input =
        [data::arm64_code(20_000), data::x86_code(20_000), data::prose(20_001), data::arm64_code(21_000)].concat();
    let (ends, mut judge) = ([20_000, 40_000, 60_001, input.len()], Judge::new());
    for coding in CODINGS {
        let choices = [(fast(coding), coding == Coding::Light), (fast(coding).with_arm64(true), true)];
        for (options, has_arm64) in choices.into_iter().chain([(fast(coding).with_arm64(false), false)]) {
            let blocks = judge.round_trip(&input, &ends, &options).blocks;
            let filters: Vec<_> = blocks.iter().map(|it| (it.flags & FILTERED != 0).then_some(it.machine)).collect();
            assert_eq!(filters, [has_arm64.then_some(1), Some(0), None, has_arm64.then_some(1)], "{options:?}");
        }
    }
}

fn size(input: &[u8], options: &Options) -> usize {
    let stream = mlz::compress_with(input, options).unwrap();
    assert!(mlz::decompress(&stream).unwrap() == input);
    stream.len()
}

#[test]
fn arm64_code_shrinks_wherever_it_lies() {
    for (coding, lead) in CODINGS.into_iter().cycle().zip(0..4) {
        let input = [data::zeros(lead), data::arm64_code(100_000)].concat();
        let [with, without] = [true, false].map(|arm64| size(&input, &fast(coding).with_arm64(arm64)));
        assert!(100 * with < 92 * without, "{with} against {without}, after {lead} bytes");
    }
}

#[test]
fn with_a_long_window_code_is_filtered_and_a_copy_of_it_costs_next_to_nothing() {
    let options = fast(Coding::Light).with_window(1 << 26).unwrap();
    for code in [data::arm64_code(300_000), data::x86_code(300_000)] {
        let once = size(&code, &options);
        assert!(once < size(&code, &fast(Coding::Light)) + 100);
        for gap in [300_000, 4_500_003] {
            let twice = size(&[&code[..], &data::zeros(gap), &code].concat(), &options);
            assert!(twice < once + 3000, "{twice} against {once}, {gap} apart");
        }
    }
}

#[test]
fn the_pinned_stream_decodes_as_it_always_has() {
    assert_pinned(include_bytes!("v2/good-machines.mlz"), ("machines", 9601, 0x6F97_0283, 4, 2));
}
