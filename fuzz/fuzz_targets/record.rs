//! Any bytes are safe to decode as a record and come back as a value, and neither leaves a trace for the next record.

#![no_main]

use std::sync::LazyLock;

use mlz::record::{RecordDecoder, RecordEncoder};
use mlz::{Coding, Dictionary, Options};
use mlz_fuzz::reference::dictionary as second;

const FILES: [&[u8]; 2] = [
    include_bytes!("../../tests/format/dictionary/orders.dict"),
    include_bytes!("../../tests/format/dictionary/light.dict"),
];

/// Each of those, and none, as both decoders have it.
static DICTIONARIES: LazyLock<[(Option<Dictionary>, second::Dictionary); 3]> = LazyLock::new(|| {
    let [dense, light] =
        FILES.map(|file| (Dictionary::from_bytes(file).ok(), second::Dictionary::parse(file).unwrap()));
    [(None, second::Dictionary::default()), dense, light]
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, bytes)) = input.split_first() else { return };
    let (dictionary, second) = &DICTIONARIES[usize::from(choice >> 6).min(2)];
    let options = Options::new().with_checksums(false).with_message_limit(1 << 18);
    let options = dictionary.iter().cloned().fold(options, Options::with_dictionary);
    let coding = if choice & 32 == 0 { Coding::Dense } else { Coding::Light };
    let options = options.with_coding(coding).with_level(1 + u32::from(choice) % 9).unwrap();
    let (mut encoder, mut decoder) = (RecordEncoder::with_options(&options), RecordDecoder::with_options(&options));
    let mut decoded = Vec::new();
    let is_valid = decoder.decode(bytes, &mut decoded).is_ok();
    assert!(is_valid || decoded.is_empty());
    for spare in [0, 100] {
        let mut slice = vec![0xAA; decoded.len() + spare];
        let len = decoder.decode_into(bytes, &mut slice).ok();
        assert!(len.map(|len| &slice[..len]) == is_valid.then_some(&decoded[..]));
    }
    // The second decoder is slow on dense records, and has no limit for blocks.
    if matches!(bytes, [0xFE, 0xFA | 0xFB, ..]) || choice >= 128 && bytes.first() < Some(&0xFC) {
        assert!(second.record(bytes, false).as_ref() == is_valid.then_some(&decoded));
    }

    for value in [&decoded, bytes] {
        let (mut record, mut fresh, mut restored) = (Vec::new(), Vec::new(), Vec::new());
        encoder.encode(value, &mut record).unwrap();
        RecordEncoder::with_options(&options).encode(value, &mut fresh).unwrap();
        assert!(record == fresh && record.len() <= value.len() + 1);
        decoder.decode(&record, &mut restored).unwrap();
        assert!(restored == value);
    }
});
