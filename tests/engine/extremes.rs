//! Settings whose sizes come near 32 bits or pass them. `.ci/cross` runs these where `usize` has no more.

use mlz::Coding::{self, Dense, Light, Plain};
use mlz::Options;
use mlz::index::{Cost, Ladder};

use crate::{CODINGS, data, level};

const WINDOW_BYTES: u64 = 1 << 30;

fn widest(number: u32, coding: Coding) -> Options {
    level(number).with_coding(coding).with_window(WINDOW_BYTES).unwrap().with_window_limit(u64::MAX)
}

#[test]
fn estimates_do_not_wrap() {
    let ladder = Ladder::new(Cost::Gamma, WINDOW_BYTES).unwrap();
    for (number, coding) in (1..=9).flat_map(|number| CODINGS.map(|coding| (number, coding))) {
        let options = widest(number, coding);
        assert!(options.encoder_memory() > WINDOW_BYTES && options.decoder_memory() > options.window_needed());
        assert!(options.clone().with_ladder(ladder.clone()).encoder_memory() > 8 * WINDOW_BYTES);
        let parted = options.with_parts(0).unwrap();
        assert_eq!(parted.part_size(), Some(4 * WINDOW_BYTES));
        // WebAssembly runs on one thread, whatever is asked for.
        let is_alone = parted.clone().with_threads(usize::MAX).encoder_memory() == parted.encoder_memory();
        assert_eq!(is_alone, cfg!(target_family = "wasm"));
    }
}

#[test]
fn the_widest_window_and_the_longest_parts_come_back() {
    let input = data::prose(5000).repeat(2);
    for (number, coding, part_bytes) in
        [(1, Plain, 1 << 32), (6, Dense, (1 << 32) + 4096), (9, Plain, 1 << 40), (3, Light, 1 << 33)]
    {
        let options = widest(number, coding).with_parts(part_bytes).unwrap().with_threads(2);
        let packed = mlz::compress_with(&input, &options).unwrap();
        assert!(mlz::decompress_with(&packed, &options).unwrap() == input, "level {number}");
        assert_eq!(mlz::SeekReader::with_options(std::io::Cursor::new(packed), &options).parts().unwrap().len(), 1);
    }
}
