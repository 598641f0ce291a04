//! Patches: the crate's decoder and the reference decoder agree on what the encoder writes, on pinned streams, on every
//! fault, and on damage.

use std::io::Cursor;

use mlz::{Base, Decoder, ErrorKind, Options};

use crate::compare::{any_window, assert_same, assert_slice_agrees, run_on};
use crate::data::{self, Rng};
use crate::reference::crc::Crc;
use crate::reference::patch::{EDITS, LOADS, hash};
use crate::reference::{self, Decoded, Fault, MAGIC, PARTS, PATCH};

const BASE: &[u8] = include_bytes!("patch/old.base");

/// Each file's name, decoded length, CRC and count of messages. No row may ever change.
const PINNED: [(&str, usize, u32, usize); 5] = [
    ("dense", 53326, 0x246A_BA7C, 1),
    ("light", 46000, 0x5818_CDA9, 1),
    ("messages", 53326, 0x246A_BA7C, 18),
    ("parts", 53326, 0x246A_BA7C, 1),
    ("plain", 53326, 0x246A_BA7C, 1),
];

fn pinned(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/format/patch/{name}.mlz", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Checks that the decoder agrees with the reference: with the base in memory and behind a reader, with pauses, and into a slice.
fn agreed(stream: &[u8], base: &[u8]) -> Decoded {
    let decoder = |base: Base| Decoder::with_options(&any_window().with_base(base));
    let mut stored = decoder(Base::from_reader(Cursor::new(base.to_vec())).unwrap());
    let outcome = run_on(&mut decoder(Base::new(base.to_vec())), stream, usize::MAX, 0);
    assert!(run_on(&mut stored, stream, 1000, 300) == outcome);
    assert_slice_agrees(&mut stored, stream, &outcome);
    assert_same(reference::decode_patch(stream, base, true), stream, &outcome)
}

fn crc(bytes: &[u8]) -> u32 {
    let mut crc = Crc::default();
    crc.take_in(bytes);
    crc.value()
}

/// A patch of stored blocks, each given by its role byte, its text, and the decoded bytes that its checksum covers.
fn patch_of(base: &[u8], window: u32, blocks: &[(u8, &[u8], &[u8])]) -> Vec<u8> {
    let (size, id) = ((base.len() as u64).to_le_bytes(), hash(base).to_le_bytes());
    let (mut stream, mut crc, mut decoded_bytes) = (Vec::new(), Crc::default(), 0);
    let mut send = |decoded: &[u8], sent: &[&[u8]]| {
        crc.take_in(&[decoded, &sent.concat()].concat());
        stream.extend(sent.concat().iter().chain(&crc.value().to_le_bytes()));
    };
    send(&[], &[&MAGIC, &[2, PATCH, 12], &window.to_le_bytes(), &size, &id]);
    for &(role, text, decoded) in blocks {
        send(decoded, &[&[role, 0xC8, text.len() as u8], text]);
        decoded_bytes += decoded.len() as u32;
    }
    send(&[], &[&[0xF4], &decoded_bytes.to_le_bytes()]);
    stream
}

fn edits_fault(text: &[u8], decoded: &[u8]) -> Option<Fault> {
    agreed(&patch_of(b"0123456789", 4096, &[(EDITS, text, decoded)]), b"0123456789").fault
}

#[test]
fn the_reference_hash_has_its_check_values_and_matches_the_crates() {
    assert_eq!([hash(b""), hash(b"a")], [0xEF46_DB37_51D8_E999, 0xD24E_C4F1_A98C_6E5B]);
    for len in (0..70).chain([BASE.len()]) {
        assert_eq!(Base::new(&BASE[..len]).id().xxh64(), hash(&BASE[..len]));
    }
}

#[test]
fn each_pinned_patch_still_decodes_and_is_described() {
    for (name, len, checksum, message_count) in PINNED {
        let Decoded { fault, bytes, message_ends, blocks, .. } = agreed(&pinned(name), BASE);
        assert_eq!((fault, bytes.len(), crc(&bytes), message_ends.len()), (None, len, checksum, message_count));
        assert!([EDITS, LOADS].iter().all(|&role| blocks.iter().any(|block| block.role == Some(role))), "{name}");
        assert!(include_str!("patch/README.md").contains(&format!("`{name}.mlz`")));
    }
}

#[test]
fn the_pages_example_decodes() {
    let stream = crate::page::stream_in(include_str!("../../docs/format-patch.md"));
    let decoded = agreed(&stream, b"version 1 of the text");
    assert_eq!((decoded.fault, &decoded.bytes[..]), (None, &b"version 2 of the new text!"[..]));
}

#[test]
fn the_reference_reads_what_every_coding_and_kind_of_level_writes() {
    let old = [data::x86_code(40_000), data::prose(30_000), data::arm64_code(20_000)].concat();
    for (seed, coding) in (0..).zip(crate::CODINGS) {
        for (level, window) in [(1, 1 << 20), (3, 9000), (4, 70_000), (6, 20_000), (8, 1 << 20)] {
            let options = Options::new().with_coding(coding).with_level(level).unwrap().with_window(window).unwrap();
            let new = data::next_version(&old, seed + u64::from(level));
            let patch = mlz::compress_with(&new, &options.with_base(Base::new(old.clone()))).unwrap();
            let decoded = agreed(&patch, &old);
            assert!(decoded.fault.is_none() && decoded.bytes == new);
        }
    }
}

#[test]
fn edits_that_no_encoder_of_ours_writes_are_valid() {
    let cases: [(&[u8], &[u8]); 7] = [
        (&[0, 0, 0, 0], b""),
        // An empty copy at the very end of the base, and a number with all the bytes that it may have.
        (&[0, 3, 0, 0, 1, 18, 0, b'x'], b"x"),
        (&[0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x7E, 0, 0, 0, b'x'], b"x"),
        // A carry stops at the end of its copy, and at the end of its word.
        (&[0, 6, 1, 2, 0, 0, 1, 0, 0, 1, 0, 0xA0, 3], b"\x001"),
        (&[0, 3, 1, 5, 0, 0, 5, 0, 0x80, 0x80, 0x80, 0x80, 0x1A], b"012\x034"),
        // Insertions are filtered by their place in the output.
        (&[1, 3, 0, 0, 0, 0, 2, 0xE8, 0, 0, 9, 0], b"01\xE8\x02\0\0\0"),
        (&[2, 3, 0, 0, 0, 0, 4, 9, 0, 0, 0x94], b"0123\x08\0\0\x94"),
    ];
    for (text, decoded) in cases {
        assert_eq!(edits_fault(text, decoded), None, "{text:?}");
    }
}

#[test]
fn each_fault_in_edits_is_refused() {
    let cases: [(&[u8], Fault); 11] = [
        (&[], Fault::PatchNumber),
        (&[0x80; 11], Fault::PatchNumber),
        (&[3, 0, 0, 0], Fault::ReservedMachine),
        (&[0, 0, 0, 1], Fault::Section),
        (&[0, 2, 0, 0, 0, 0], Fault::PatchNumber),
        (&[0, 3, 0, 0, 2, 0, 0, b'x'], Fault::Section),
        (&[0, 3, 0, 0, 0, 2, 10], Fault::OutsideBase),
        (&[0, 3, 0, 0, 0, 1, 1], Fault::OutsideBase),
        (&[0, 3, 1, 1, 0, 0, 5, 5, 2], Fault::Gap),
        (&[0, 3, 0, 1, 0, 0, 5, 2], Fault::Gap),
        (&[0, 3, 1, 0, 0, 0, 5, 0], Fault::PatchNumber),
    ];
    for (text, fault) in cases {
        assert_eq!(edits_fault(text, b""), Some(fault), "{text:?}");
    }
}

#[test]
fn edits_decode_to_no_more_than_sixteen_block_limits() {
    let base = data::noise(65_537);
    for (low, fault) in [(0x80, None), (0x81, Some(Fault::BytesOverLimit))] {
        let blocks = [(EDITS, &[0, 5, 0, 0, 0, 0, low, 0x80, 4][..], &base[..65_536])];
        assert_eq!(agreed(&patch_of(&base, 1, &blocks), &base).fault, fault);
    }
}

#[test]
fn loads_stay_within_the_base_and_their_allowance() {
    let base = data::noise(4096 + 160);
    let fault = |window: u32, blocks: &[(u8, &[u8], &[u8])]| agreed(&patch_of(&base, window, blocks), &base).fault;
    let (all, ten) = ((LOADS, &[0, 2][..], &[][..]), (EDITS, &[0, 3, 0, 0, 0, 0, 10][..], &base[..10]));
    assert_eq!(fault(4096, &[(LOADS, &[], &[]), (LOADS, &[2, 0], &[]), ten, all]), None);
    assert_eq!(fault(4095, &[ten, all]), Some(Fault::Loads));
    assert_eq!(fault(8000, &[all, all]), Some(Fault::Loads));
    assert_eq!(fault(9000, &[(LOADS, &[0, 1, 1, 1], &[])]), Some(Fault::OutsideBase));
    assert_eq!(fault(9000, &[(LOADS, &[0], &[])]), Some(Fault::PatchNumber));
}

#[test]
fn the_size_limit_bounds_the_loads_of_joined_frames() {
    let base = data::noise(16 * 4096);
    let frame = patch_of(&base, 16 * 4096, &[(LOADS, &[0, 16], &[])]);
    let options = Options::new().with_base(Base::new(base));
    let decode =
        |frames: usize, limit| mlz::decompress_with(&frame.repeat(frames), &options.clone().with_size_limit(limit));
    // One window is free, and each byte of the limit allows 64 more.
    for (frames, limit) in [(1, 0), (2, 1024), (10, 9 * 1024), (100, u64::MAX)] {
        assert_eq!(decode(frames, limit).unwrap(), b"");
    }
    for (frames, limit) in [(2, 0), (2, 1023), (11, 9 * 1024)] {
        let error = decode(frames, limit).unwrap_err();
        assert!(error.kind() == ErrorKind::SizeLimit && error.to_string().contains("loads from its base"), "{error}");
    }
}

#[test]
fn the_size_limit_also_counts_what_other_threads_load() {
    let base = data::noise(16 * 4096);
    let (size, id) = ((base.len() as u64).to_le_bytes(), hash(&base).to_le_bytes());
    let header: [&[u8]; 7] = [&MAGIC, &[2, PARTS | PATCH, 12], &size[..4], &4096u64.to_le_bytes(), &[0; 8], &size, &id];
    // One part: a block of loads that leaves its message open, an empty block that ends it, and the end marker.
    let (mut frame, mut checked) = (Vec::new(), Vec::new());
    for piece in [&header.concat()[..], &[LOADS, 0xC0, 2, 0, 16], &[0xC8, 0], &[0xF0]] {
        checked.extend(piece);
        frame.extend(piece.iter().chain(&crc(&checked).to_le_bytes()));
    }
    let entry = [&(frame.len() as u64).to_le_bytes()[..], &frame[frame.len() - 4..]].concat();
    let index = [&b"\xAEIDX"[..], &entry, &1u64.to_le_bytes(), &[0; 8]].concat();
    frame.extend([&index[..], &crc(&index).to_le_bytes(), b"\xAEIDX"].concat());
    for threads in [1, 3] {
        let options = Options::new().with_base(Base::new(base.clone())).with_threads(threads).with_size_limit(1024);
        let read = |frames: usize| {
            let stream = frame.repeat(frames);
            std::io::copy(&mut mlz::MlzReader::with_options(&stream[..], &options), &mut std::io::sink())
        };
        assert_eq!(read(2).unwrap(), 0);
        assert!(read(3).unwrap_err().to_string().contains("loads from its base"), "{threads} threads");
    }
}

#[test]
fn the_size_limit_accepts_the_most_that_the_encoder_loads() {
    let (old, mut rng) = (data::noise(400_000), Rng::new(5));
    let options = Options::new().with_level(2).unwrap().with_window(1 << 16).unwrap().with_base(Base::new(old.clone()));
    // Each value has pieces too short for an edit, from four chunks. That is all that the encoder may load for 280 bytes.
    let value = |chunks: &[u8]| [(); 20].map(|()| &chunks[rng.below(chunks.len() - 14)..][..14]).concat();
    let values = Vec::from_iter(old.chunks_exact(4 * 4096).map(value));
    let stream = Vec::from_iter(values.iter().flat_map(|value| mlz::compress_with(value, &options).unwrap()));
    let loads = agreed(&stream, &old).blocks.iter().filter(|block| block.role == Some(LOADS)).count();
    let new = values.concat();
    assert!(
        loads == values.len()
            && mlz::decompress_with(&stream, &options.with_size_limit(new.len() as u64)).unwrap() == new
    );
}

#[test]
fn a_role_stands_only_before_a_data_block_that_is_not_filtered() {
    let good = patch_of(b"", 1, &[(EDITS, &[0; 4], b"")]);
    for (at, byte) in [(31, 0xEE), (32, 0xCC), (32, EDITS), (32, 0xF0)] {
        let mut stream = good.clone();
        stream[at] = byte;
        assert_eq!(agreed(&stream, b"").fault, Some(Fault::ReservedBlockHeader));
    }
}

#[test]
fn another_base_is_refused_at_the_header() {
    let mut other = BASE.to_vec();
    other[BASE.len() - 1] ^= 1;
    for base in [&other, &BASE[1..], &[]] {
        let decoded = agreed(&pinned("plain"), base);
        assert_eq!((decoded.fault, decoded.bytes.len()), (Some(Fault::Base), 0));
    }
    assert_eq!(mlz::decompress(&pinned("plain")).unwrap_err().kind(), ErrorKind::Base);
}

#[test]
fn the_decoders_agree_on_damage_whose_checksums_are_repaired() {
    let mut rng = Rng::new(64);
    let good: &[u8] = &[1, 9, 2, 3, 1, 0, 9, 5, 3, 40, 0, 9, 70, 2, 30, 6, 0x81, 3, 7, 0xE8, 1, 2, 3, 0, 9, 9];
    for round in 0..1500 {
        let (mut edits, mut loads) = (good.to_vec(), [0, 1, 1, 1]);
        (0..1 + rng.below(3)).for_each(|_| edits[rng.below(good.len())] = rng.skewed(256) as u8);
        loads[rng.below(4)] = rng.below(3) as u8;
        let base = &BASE[..9000];
        let mut stream = patch_of(base, 9000, &[(LOADS, &loads, &[]), (EDITS, &edits, &[])]);
        if round % 100 == 0 {
            stream = pinned("light");
            let at = 40 + rng.below(stream.len() - 40);
            stream[at] ^= 1 << rng.below(8);
        }
        let base = if round % 100 == 0 { BASE } else { base };
        for (at, checksum) in reference::decode_patch(&stream, base, false).checksums {
            stream[at..at + 4].copy_from_slice(&checksum.to_le_bytes());
        }
        agreed(&stream, base);
    }
}

#[test]
fn a_later_part_that_names_another_base_is_out_of_place() {
    let (mut stream, named) = (pinned("parts"), hash(BASE).to_le_bytes());
    let last = stream.windows(8).rposition(|bytes| bytes == named).unwrap();
    stream[last] ^= 1;
    for (at, checksum) in reference::decode_patch(&stream, BASE, false).checksums {
        stream[at..at + 4].copy_from_slice(&checksum.to_le_bytes());
    }
    assert_eq!(agreed(&stream, BASE).fault, Some(Fault::PartOrder));
    let alone = &stream[stream[..last].windows(4).rposition(|bytes| bytes == MAGIC).unwrap()..];
    assert_eq!(agreed(alone, BASE).fault, Some(Fault::PartOrder));
}
