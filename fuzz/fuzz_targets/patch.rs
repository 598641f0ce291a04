//! Any patch means the same to both decoders, and any pair of versions makes a patch that applies.

#![no_main]

use std::io::Cursor;

use mlz::{Base, Decoder};
use mlz_fuzz::compare::{any_window, assert_same, run_on};
use mlz_fuzz::reference::{MAGIC, decode_patch};
use mlz_fuzz::{Choices, data, lower_block_limits, lower_table_limits};

const BASE: &[u8] = include_bytes!("../../tests/format/patch/old.base");
const MAX_BYTES: usize = 100 << 10;

fn apply(mut stream: Vec<u8>) {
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

fn make(mut choices: Choices<'_>) {
    let (options, threads, mut text) = (choices.options(), 1 + choices.below(3), Vec::new());
    let old_bytes = choices.size(16) - 1;
    while !choices.is_empty() && text.len() < MAX_BYTES {
        choices.expand(&mut text, MAX_BYTES);
    }
    // The rest of the text copies from its start, and so from the base.
    let (old, rest) = text.split_at(old_bytes.min(text.len()));
    let new = [rest, &data::next_version(old, old_bytes as u64)].concat();
    let (held, stored) = (Base::new(old.to_vec()), Base::from_reader(Cursor::new(old.to_vec())).unwrap());
    let patch = mlz::compress_with(&new, &options.clone().with_base(held)).unwrap();
    let options = options.with_base(stored).with_threads(threads);
    assert!(mlz::compress_with(&new, &options).unwrap() == patch, "the patches differ");
    assert!(patch.len() <= options.compress_bound(new.len()));
    assert!(mlz::decompress_with(&patch, &options.with_size_limit(new.len() as u64)).unwrap() == new);
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if input.starts_with(&MAGIC) { apply(input.to_vec()) } else { make(Choices(input)) }
});
