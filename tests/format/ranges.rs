//! The ranges of a dense frame's filtered blocks.

use std::io::Write;

use mlz::{MlzWriter, Options};

use crate::builder::{DENSE_HEADER, ENDS, FILTERED, Frame};
use crate::compare::{any_window, assert_agrees, run, run_on};
use crate::data::{self, Rng};

#[test]
fn each_range_has_its_own_base_and_the_rest_its_position() {
    let call = [0xE8, 0, 0x10, 0, 0];
    let frame = Frame::new(DENSE_HEADER).stored(0, b"abc").ranges(&[(5, Some(0x100)), (5, None), (3, Some(0))]);
    let stream = frame.stored(FILTERED | ENDS, &call.repeat(4)).end();
    let decoded = assert_agrees(&stream, &run(&stream));
    // The third call lies across the end of a range.
    let calls = [[0xE8, 0xFB, 0x0E, 0, 0], call, call, [0xE8, 0xE9, 0x0F, 0, 0]];
    assert_eq!((decoded.fault, &decoded.bytes[3..]), (None, calls.as_flattened()));
}

#[test]
fn any_list_of_ranges_is_read_alike_and_skipped_by_a_listing() {
    let (rng, code, mut decoder) = (&mut Rng::new(1), data::x86_code(4096), mlz::Decoder::with_options(&any_window()));
    for count in [0, 1, 2, 3, 30, 255] {
        let mut frame = Frame::new(DENSE_HEADER);
        for len in [0, 4, 300, 4096] {
            let mut range = || {
                let most = if rng.one_in(count + 1) { (1 << 22) - 1 } else { 511 };
                (rng.skewed(most) as u64, (!rng.one_in(4)).then(|| rng.below(1 << 25) as u64))
            };
            frame =
                frame.ranges(&(0..count).map(|_| range()).collect::<Vec<_>>()).stored(FILTERED | ENDS, &code[..len]);
        }
        let stream = frame.end();
        assert_eq!(assert_agrees(&stream, &run_on(&mut decoder, &stream, 1, 100)).fault, None);
        assert_eq!(mlz::list_frames(&stream[..]).next().unwrap().unwrap().compressed_size(), stream.len() as u64);
        (17..60).for_each(|kept_len| drop(assert_agrees(&stream[..kept_len], &run(&stream[..kept_len]))));
    }
}

/// The size of `input` with a flush after each piece, once it is seen to come back.
fn dense_size(input: &[u8], piece_bytes: usize) -> usize {
    let options = Options::new().with_level(2).and_then(|it| it.with_window(400_000)).unwrap().with_dense(true);
    let mut writer = MlzWriter::with_options(Vec::new(), &options);
    input.chunks(piece_bytes).try_for_each(|piece| writer.write_all(piece).and_then(|()| writer.flush())).unwrap();
    let stream = writer.finish().unwrap();
    assert!(mlz::decompress(&stream).unwrap() == input);
    stream.len()
}

#[test]
fn a_copy_of_a_program_costs_next_to_nothing_at_any_offset() {
    // The blocks of text are not filtered, though some of their bytes look like calls.
    let (code, mut text) = (data::x86_code(150_000), data::prose(150_000));
    text.chunks_mut(300).for_each(|chunk| (chunk[0], chunk[4]) = (0xE8, 0));
    let program = [&code[..80_000], &text, &code[80_000..]].concat();
    let once = dense_size(&program, usize::MAX);
    for (gap, copies) in [(0, 2), (1, 2), (12_345, 2), (777, 4)] {
        let all = dense_size(&[&program[..], &data::zeros(gap)].concat().repeat(copies), usize::MAX);
        assert!(all < once + 2000 * (copies - 1), "{all} against {once}, for {copies} copies {gap} apart");
    }
}

#[test]
fn a_copy_is_found_within_one_block_and_over_many_short_ones() {
    let code = data::x86_code(30_001);
    for piece_bytes in [usize::MAX, 5000] {
        let (once, twice) = (dense_size(&code, piece_bytes), dense_size(&code.repeat(2), piece_bytes));
        assert!(twice < once + 800, "{twice} against {once}");
    }
}

#[test]
fn the_pinned_stream_decodes_as_it_always_has() {
    let stream = include_bytes!("v2/good-ranges.mlz");
    let decoded = assert_agrees(stream, &run(stream));
    assert_eq!((decoded.fault, decoded.bytes.len(), crc32fast::hash(&decoded.bytes)), (None, 480, 0x33D4_A1B0));
}
