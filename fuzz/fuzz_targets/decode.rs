//! Arbitrary bytes make no decoder panic, and all ways of reading them end alike.

#![no_main]

use std::io::Read;

use mlz::{Decoder, Error, MlzReader};
use mlz_fuzz::compare::{any_window, run_on};

libfuzzer_sys::fuzz_target!(|stream: &[u8]| {
    let options = any_window().with_size_limit(1 << 20);
    let mut decoder = Decoder::with_options(&options);
    let whole = run_on(&mut decoder, stream, usize::MAX, 0);
    assert!(run_on(&mut decoder, stream, 1 + stream.len() % 7, 1 + stream.len() % 300) == whole);

    let mut bytes = Vec::new();
    let error = MlzReader::with_options(stream, &options).read_to_end(&mut bytes).err();
    assert_eq!(error.as_ref().map(|error| Error::from_io(error).unwrap()), whole.error.as_ref());
    assert!(bytes == whole.bytes);

    let listed: Result<Vec<_>, _> = mlz::list_frames(stream).collect();
    if whole.error.is_none() {
        let frames = listed.unwrap();
        assert_eq!(frames.len(), whole.frame_ends.len());
        assert_eq!(frames.iter().map(|frame| frame.decoded_size()).sum::<u64>(), bytes.len() as u64);
    }
});
