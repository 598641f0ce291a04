//! Any bytes are safe to decode as a record and come back as a value, and neither leaves a trace for the next record.

#![no_main]

use std::sync::LazyLock;

use mlz::record::{RecordDecoder, RecordEncoder};
use mlz::{Dictionary, Options};

static DICTIONARY: LazyLock<Dictionary> =
    LazyLock::new(|| Dictionary::from_bytes(include_bytes!("../../tests/format/dictionary/orders.dict")).unwrap());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, bytes)) = input.split_first() else { return };
    let mut options = Options::new().with_checksums(false).with_message_limit(1 << 18);
    if choice >= 64 {
        options = options.with_dictionary(DICTIONARY.clone());
    }
    let options = options.with_level(1 + u32::from(choice) % 9).unwrap();
    let (mut encoder, mut decoder) = (RecordEncoder::with_options(&options), RecordDecoder::with_options(&options));
    let mut decoded = Vec::new();
    assert!(decoder.decode(bytes, &mut decoded).is_ok() || decoded.is_empty());

    for value in [&decoded, bytes] {
        let (mut record, mut fresh, mut restored) = (Vec::new(), Vec::new(), Vec::new());
        encoder.encode(value, &mut record).unwrap();
        RecordEncoder::with_options(&options).encode(value, &mut fresh).unwrap();
        assert!(record == fresh && record.len() <= value.len() + 1);
        decoder.decode(&record, &mut restored).unwrap();
        assert!(restored == value);
    }
});
