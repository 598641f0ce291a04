//! Any input decodes the same with and without threads, and a `SeekReader` gives the decoder's bytes at every position.

#![no_main]

use std::io::{Cursor, Read, Seek, SeekFrom};

use mlz::{Decoder, ErrorKind, SeekReader};
use mlz_fuzz::compare::{any_window, repair_checksums, run_on};
use mlz_fuzz::{lower_block_limits, lower_table_limits};

const SIZE_LIMIT: usize = 64 << 10;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut stream = input.to_vec();
    if stream.len().is_multiple_of(2) {
        lower_block_limits(&mut stream);
        lower_table_limits(&mut stream);
        repair_checksums(&mut stream, SIZE_LIMIT);
    }
    let options = any_window().with_size_limit(SIZE_LIMIT as u64);
    let alone = run_on(&mut Decoder::with_options(&options), &stream, usize::MAX, 0);
    let threaded =
        run_on(&mut Decoder::with_options(&options.clone().with_threads(3)), &stream, 1 + stream.len() % 99, 0);
    // Threads see the size limit later, and may meet a fault first.
    if alone.error.as_ref().is_none_or(|error| error.kind() != ErrorKind::SizeLimit) {
        assert!(threaded == alone);
    }

    let mut reader = SeekReader::with_options(Cursor::new(&stream), &options);
    for start in [alone.bytes.len() / 2, 0, alone.bytes.len(), alone.bytes.len() / 3] {
        let mut bytes = Vec::new();
        let read = reader.seek(SeekFrom::Start(start as u64)).and_then(|_| reader.read_to_end(&mut bytes));
        assert!(alone.error.is_some() || read.is_ok() && bytes == alone.bytes[start..]);
    }
});
