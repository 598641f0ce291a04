//! With its checksums made valid, any stream means the same to the decoder and to the reference decoder.

#![no_main]

use mlz::{Decoder, ErrorKind};
use mlz_fuzz::compare::{any_window, assert_agrees, mend_checksums, run_on};
use mlz_fuzz::reference::{DENSE, MAGIC};

const SIZE_LIMIT: usize = 64 << 10;

/// A damaged payload often decodes to literals until its block is full, which takes the reference decoder seconds under
/// the largest limits. The `decode` target has those.
fn lower_block_limits(stream: &mut [u8]) {
    for at in 6..stream.len() {
        if stream[at - 6..].starts_with(&MAGIC) && (14..=19).contains(&stream[at]) {
            stream[at] = 12;
        }
    }
}

/// Likewise, a few bits can grow a dense frame's table to millions of tallies.
fn lower_tally_limits(stream: &mut [u8]) {
    for at in 11..stream.len() {
        if stream[at - 11..].starts_with(&MAGIC) && stream[at - 6] & DENSE != 0 && (17..=22).contains(&stream[at]) {
            stream[at] = 16;
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut stream = input.to_vec();
    lower_block_limits(&mut stream);
    lower_tally_limits(&mut stream);
    mend_checksums(&mut stream, SIZE_LIMIT);
    let mut decoder = Decoder::with_options(&any_window().with_size_limit(SIZE_LIMIT as u64));
    let outcome = run_on(&mut decoder, &stream, usize::MAX, 0);
    if outcome.error.as_ref().is_none_or(|error| error.kind() != ErrorKind::SizeLimit) {
        assert_agrees(&stream, &outcome);
    }
    // The second run pauses, and finds the first one's bytes in the window.
    assert!(run_on(&mut decoder, &stream, 1 + stream.len() % 50, 1 + stream.len() % 97) == outcome);
});
