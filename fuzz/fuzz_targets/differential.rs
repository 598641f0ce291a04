//! With its checksums made valid, any stream means the same to the decoder and to the reference decoder.

#![no_main]

use mlz::{Decoder, ErrorKind};
use mlz_fuzz::compare::{any_window, assert_agrees, repair_checksums, run_on};
use mlz_fuzz::{lower_block_limits, lower_table_limits};

const SIZE_LIMIT: usize = 64 << 10;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut stream = input.to_vec();
    lower_block_limits(&mut stream);
    lower_table_limits(&mut stream);
    repair_checksums(&mut stream, SIZE_LIMIT);
    let mut decoder = Decoder::with_options(&any_window().with_size_limit(SIZE_LIMIT as u64));
    let outcome = run_on(&mut decoder, &stream, usize::MAX, 0);
    if outcome.error.as_ref().is_none_or(|error| error.kind() != ErrorKind::SizeLimit) {
        assert_agrees(&stream, &outcome);
    }
    // A slice is a window with no room to spare.
    let mut slice = vec![0; outcome.bytes.len()];
    let len = decoder.decompress_into(&stream, &mut slice);
    assert!(if outcome.error.is_none() { len == Ok(slice.len()) && slice == outcome.bytes } else { len.is_err() });
    // The next run pauses, and finds the first one's bytes in the window.
    assert!(run_on(&mut decoder, &stream, 1 + stream.len() % 50, 1 + stream.len() % 97) == outcome);
});
