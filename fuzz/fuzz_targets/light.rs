//! No light block makes the decoder's kernels leave their buffers, and each means the same in a ring and in a slice.
//!
//! The frame has no checksums, so that all damage reaches those kernels.

#![no_main]

use std::sync::LazyLock;

use mlz::{Decoder, Dictionary, ErrorKind};
use mlz_fuzz::compare::{any_window, assert_slice_agrees, run_on};
use mlz_fuzz::reference::crc::Crc;
use mlz_fuzz::reference::{DICTIONARY, LIGHT, MACHINES, MAGIC, NO_CHECKSUMS};

static TRAINED: LazyLock<Dictionary> =
    LazyLock::new(|| Dictionary::from_bytes(include_bytes!("../../tests/format/dictionary/light.dict")).unwrap());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&[.., flags, block_log, low, middle, high, _, _, _, _, _], blocks)) = input.split_first_chunk::<15>()
    else {
        return;
    };
    let flags = LIGHT | NO_CHECKSUMS | flags & (MACHINES | DICTIONARY);
    let mut stream = [&MAGIC[..], &[2, flags, block_log.clamp(12, 18), low, middle, high, 0]].concat();
    // A seed's own dictionary id and header checksum have the same length as the ones that replace them.
    let blocks = if flags & DICTIONARY == 0 { blocks } else { blocks.get(4..).unwrap_or_default() };
    stream.extend(TRAINED.id().to_le_bytes().iter().filter(|_| flags & DICTIONARY != 0));
    let (mut crc, header_bytes) = (Crc::default(), stream.len() + 4);
    crc.take_in(&stream);
    stream.extend(crc.value().to_le_bytes().iter().chain(blocks));

    let mut decoder = Decoder::with_options(&any_window().with_size_limit(1 << 19).with_dictionary(TRAINED.clone()));
    let whole = run_on(&mut decoder, &stream, usize::MAX, 0);
    // These runs reuse buffers that still hold the first run's bytes.
    assert!(run_on(&mut decoder, &stream, 200 + stream.len() % 50, 1 + stream.len() % 3000) == whole);
    assert_slice_agrees(&mut decoder, &stream, &whole);

    // A slice's bytes are valid only if the frame is, so an end marker is put after the last block before the fault.
    let Some(error) = whole.error.filter(|error| error.kind() == ErrorKind::Corrupt) else { return };
    stream.truncate(error.offset().unwrap() as usize);
    stream.extend([0xC8, 0, 0xF4].iter().chain(&(whole.bytes.len() as u32).to_le_bytes()));
    crc.take_in(&stream[header_bytes..]);
    stream.extend(crc.value().to_le_bytes());
    let repaired = run_on(&mut decoder, &stream, usize::MAX, 0);
    assert!(repaired.bytes == whole.bytes && (repaired.error.is_none() || !whole.frame_ends.is_empty()));
    assert_slice_agrees(&mut decoder, &stream, &repaired);
});
