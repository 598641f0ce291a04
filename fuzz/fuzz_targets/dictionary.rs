//! Records and frames round-trip with any file that is accepted as a dictionary.

#![no_main]

use mlz::record::{RecordDecoder, RecordEncoder};
use mlz::{Coding, Dictionary, Options};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    assert!(Dictionary::from_bytes(file).ok().is_none_or(|dictionary| dictionary.to_bytes() == file));
    let content = &file[..file.len().saturating_sub(4)];
    let sealed = [content, &crc32fast::hash(content).to_le_bytes()].concat();
    let Ok(dictionary) = Dictionary::from_bytes(&sealed) else { return };

    let text = dictionary.text();
    let value =
        [&text[text.len().saturating_sub(200)..], &content[content.len() - 9..], &text[..text.len().min(200)]].concat();
    let options = Options::compact().with_level(1 + file.len() as u32 % 9).unwrap().with_dictionary(dictionary);
    let options = options.with_coding([Coding::Dense, Coding::Light, Coding::Light][file.len() / 9 % 3]);
    let (mut record, mut restored) = (Vec::new(), Vec::new());
    RecordEncoder::with_options(&options).encode(&value, &mut record).unwrap();
    RecordDecoder::with_options(&options).decode(&record, &mut restored).unwrap();
    assert!(restored == value);
    assert!(mlz::decompress_with(&mlz::compress_with(&value, &options).unwrap(), &options).unwrap() == value);
});
