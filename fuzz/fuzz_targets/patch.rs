//! Any patch means the same to both decoders, and any pair of versions makes a patch that applies.
//!
//! Inputs are kept small so that there are many runs. The windows are small too, so that loads still make the text slide.

#![no_main]

use std::io::Cursor;

use mlz::{Base, Decoder};
use mlz_fuzz::compare::{any_window, assert_same, run_on};
use mlz_fuzz::reference::{MAGIC, decode_patch};
use mlz_fuzz::{Choices, data, lower_block_limits, lower_table_limits};

const BASE: &[u8] = include_bytes!("../../tests/format/patch/old.base");
/// The reference decoder is slow, so it sees only the start of a patch.
const MAX_PATCH_BYTES: usize = 2 << 10;
const MAX_VERSION_BYTES: usize = 96 << 10;

fn apply(mut stream: Vec<u8>) {
    stream.truncate(MAX_PATCH_BYTES);
    lower_block_limits(&mut stream);
    lower_table_limits(&mut stream);
    for (at, checksum) in decode_patch(&stream, BASE, false).checksums {
        stream[at..at + 4].copy_from_slice(&checksum.to_le_bytes());
    }
    let mut decoder = Decoder::with_options(&any_window().with_base(Base::from_reader(Cursor::new(BASE)).unwrap()));
    let outcome = run_on(&mut decoder, &stream, usize::MAX, 0);
    assert!(run_on(&mut decoder, &stream, 1 + stream.len() % 300, 1 + stream.len() % 3000) == outcome);
    assert_same(decode_patch(&stream, BASE, true), &stream, &outcome);
}

/// A new version of `old`, in sections of three kinds.
fn new_version(old: &[u8], choices: &mut Choices<'_>) -> Vec<u8> {
    let (mut new, mut rng) = (Vec::new(), data::Rng::new(choices.byte().into()));
    while !choices.is_empty() && new.len() < MAX_VERSION_BYTES {
        let len = choices.pick(&[40_000, 20_000, 5000, 300, 20]).min(MAX_VERSION_BYTES - new.len());
        match choices.below(4) {
            0 => choices.expand(&mut new, MAX_VERSION_BYTES),
            1 => new.extend(data::next_version(&old[old.len() - len.min(old.len())..], rng.bits())),
            // Pieces from all over the base. Short ones cause loads, and long ones edits.
            _ => {
                let piece = (12 + choices.size(7)).min(old.len());
                (0..len / piece.max(1)).for_each(|_| new.extend(&old[rng.below(old.len() - piece + 1)..][..piece]));
            }
        }
        if choices.below(3) == 2 {
            break;
        }
    }
    new
}

fn make(mut choices: Choices<'_>) {
    let window = choices.pick(&[32_768, 40_000, 50_000, 9000, 100]);
    let (options, threads) = (choices.options().with_window(window).unwrap(), choices.pick(&[0, 0, 0, 0, 0, 1, 2, 3]));
    let old_bytes = choices.pick(&[MAX_VERSION_BYTES, 40_000, 20_000, 4097, 100, 0]);
    let old = choices.pick(&[&data::REALISTIC[..], &data::HARD].concat()).1(old_bytes);
    let new = new_version(&old, &mut choices);
    let patch = mlz::compress_with(&new, &options.clone().with_base(Base::new(old.clone()))).unwrap();
    let options = options.with_base(Base::from_reader(Cursor::new(old)).unwrap()).with_threads(threads.max(1));
    // Encoding takes most of the time, so only some runs do it twice.
    assert!(threads == 0 || mlz::compress_with(&new, &options).unwrap() == patch, "the patches differ");
    assert!(patch.len() <= options.compress_bound(new.len()));
    assert!(mlz::decompress_with(&patch, &options.with_size_limit(new.len() as u64)).unwrap() == new);
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if input.starts_with(&MAGIC) { apply(input.to_vec()) } else { make(Choices(input)) }
});
