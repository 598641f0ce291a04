//! Windows beyond a level's own.

use std::io::Write;

use mlz::{Coding, MlzWriter, Options};

use crate::{data, level, packed};

const PIECE_BYTES: usize = 600_000;

fn long(number: u32) -> Options {
    level(number).with_window(1 << 27).unwrap()
}

/// `piece`, and then enough to put it out of the reach of level `number`.
fn out_of_reach(piece: &[u8], number: u32) -> Vec<u8> {
    [piece, &data::zeros(level(number).window() as usize)].concat()
}

fn with_gaps(piece: &[u8]) -> Vec<u8> {
    piece.chunks(100_000).flat_map(|part| &part[10..]).copied().collect()
}

#[test]
fn a_far_copy_of_text_code_or_noise_costs_next_to_nothing() {
    // One level for each way to find matches. The x86 filter would change every call in the copy.
    for (number, generate) in [
        (1, data::noise as data::Generator),
        (2, data::x86_code),
        (4, data::noise),
        (6, data::x86_code),
        (8, data::prose),
    ] {
        let (piece, options) = (generate(PIECE_BYTES), long(number));
        let mut writer = MlzWriter::with_options(Vec::new(), &options);
        let (first, copy) = (out_of_reach(&piece, number), with_gaps(&piece));
        writer.write_all(&first).and_then(|()| writer.flush()).unwrap();
        let before = writer.get_ref().len();
        writer.write_all(&copy).unwrap();
        let stream = writer.finish().unwrap();
        assert!(stream.len() - before < 400, "level {number}: {} bytes", stream.len() - before);
        assert!(mlz::decompress(&stream).unwrap() == [first, copy].concat(), "level {number}");
    }
}

#[test]
fn the_other_codings_find_far_repeats_too() {
    let piece = data::prose(100_000);
    for (number, coding) in [(1, Coding::Dense), (4, Coding::Dense), (1, Coding::Light), (4, Coding::Light)] {
        let (options, first) =
            (level(number).with_window(1 << 26).unwrap().with_coding(coding), out_of_reach(&piece, number));
        let (once, twice) = (packed(&first, &options).len(), packed(&[first, piece.clone()].concat(), &options).len());
        assert!(twice < once + 100, "level {number}: {once}, then {twice} bytes");
    }
}

#[test]
fn far_repeats_do_not_depend_on_threads_or_on_earlier_frames() {
    let piece = data::log_lines(PIECE_BYTES);
    let input = [out_of_reach(&piece, 4), with_gaps(&piece), data::prose(50_000)].concat();
    for number in [1, 4] {
        let expected = packed(&input, &long(number));
        let mut writer = MlzWriter::with_options(Vec::new(), &long(number).with_threads(3));
        writer.write_all(&piece[7..]).unwrap();
        writer.reset(Vec::new());
        writer.write_all(&input).unwrap();
        assert!(writer.finish().unwrap() == expected, "level {number}");
    }
}

#[test]
fn an_encoder_that_has_shrunk_still_finds_far_repeats() {
    let piece = data::prose(100_000);
    for number in [1, 4] {
        let (mut writer, first) = (MlzWriter::with_options(Vec::new(), &long(number)), out_of_reach(&piece, number));
        writer.write_all(&first).and_then(|()| writer.flush()).unwrap();
        let before = writer.get_ref().len();
        writer.shrink();
        writer.write_all(&piece).unwrap();
        let stream = writer.finish().unwrap();
        assert!(stream.len() - before < 100, "level {number}: {} bytes", stream.len() - before);
        assert!(mlz::decompress(&stream).unwrap() == [&first[..], &piece].concat(), "level {number}");
    }
}

#[test]
fn the_default_level_reaches_far_in_little_memory() {
    let memory = |window| Options::new().with_window(window).unwrap().encoder_memory();
    assert!(memory(1 << 27) <= 384 << 20);
    assert!(memory(1 << 30) <= 1792 << 20);
}
