//! The rules of docs/format-parts.md, in both decoders, on threads and from the end.

use std::io::{Cursor, Read};

use mlz::{Decoder, Dictionary, ErrorKind, MlzReader, Options, SeekReader};

use crate::compare::{Outcome, any_window, assert_agrees, repair_checksums, run, run_on};
use crate::fixtures::{Pinned, assert_pinned};
use crate::reference::crc::Crc;
use crate::reference::{self, Fault};
use crate::{data, heap};

const PART_BYTES: usize = 4096;
/// Where the part size and the part number stand in a header with no other flag.
const SIZE_AT: usize = 11;
const NUMBER_AT: usize = 19;

/// No row may ever change.
const FIXTURES: [Pinned; 4] = [
    ("dense", 9000, 0x8A6D_E15A, 1, 1),
    ("joined", 4897, 0xD20C_DFA0, 3, 4),
    ("messages", 16_384, 0x200F_34B9, 4, 1),
    ("prose", 12_000, 0x28EF_3738, 1, 1),
];

fn text(len: usize) -> Vec<u8> {
    data::log_lines(150).repeat(len.div_ceil(150))[..len].to_vec()
}

/// The parts of the frame that holds `text`, and then its index.
fn pieces(text: &[u8]) -> Vec<Vec<u8>> {
    let packed = mlz::compress_with(text, &Options::compact().with_parts(PART_BYTES as u64).unwrap()).unwrap();
    let frame = mlz::list_frames(&packed[..]).next().unwrap().unwrap();
    let starts = frame.parts().iter().map(|part| part.compressed_range().end as usize);
    let bounds: Vec<_> = [0].into_iter().chain(starts).chain([packed.len()]).collect();
    bounds.windows(2).map(|pair| packed[pair[0]..pair[1]].to_vec()).collect()
}

fn join(pieces: &[Vec<u8>], order: &[usize]) -> Vec<u8> {
    order.iter().flat_map(|&number| pieces[number].clone()).collect()
}

/// Checks every way of reading `stream` against the reference decoder, and returns its fault.
fn judge(stream: &[u8]) -> Option<Fault> {
    let outcome = run(stream);
    let fault = assert_agrees(stream, &outcome).fault;
    let mut threaded = Decoder::with_options(&any_window().with_threads(3));
    assert!(run_on(&mut threaded, stream, 100, 0) == outcome, "on threads");
    let mut bytes = Vec::new();
    let sought = SeekReader::with_options(Cursor::new(stream), &any_window()).read_to_end(&mut bytes);
    // Only a decoder that reads all the blocks in order can check messages.
    assert!(sought.is_ok() == fault.is_none() || fault == Some(Fault::OpenMessage), "{fault:?}, and {sought:?}");
    assert!(fault.is_some() || bytes == outcome.bytes);
    fault
}

fn repaired(mut stream: Vec<u8>) -> Vec<u8> {
    repair_checksums(&mut stream, usize::MAX);
    stream
}

fn with_number(mut bytes: Vec<u8>, at: usize, number: u64) -> Vec<u8> {
    bytes[at..at + 8].copy_from_slice(&number.to_le_bytes());
    bytes
}

#[test]
fn the_pinned_streams_decode_as_they_always_have() {
    for pinned @ (name, ..) in FIXTURES {
        let stream = std::fs::read(format!("{}/tests/format/v2/parts-{name}.mlz", env!("CARGO_MANIFEST_DIR"))).unwrap();
        assert_pinned(&stream, pinned);
        assert_eq!(judge(&stream), None, "{name}");
    }
}

#[test]
fn frames_that_end_on_and_beside_a_parts_end_are_valid() {
    for (len, count) in [(0, 1), (1, 1), (PART_BYTES, 1), (PART_BYTES + 1, 2), (3 * PART_BYTES, 3)] {
        let pieces = pieces(&text(len));
        assert_eq!((pieces.len() - 1, judge(&pieces.concat().repeat(2))), (count, None), "{len}");
    }
}

#[test]
fn truncation_anywhere_is_an_error() {
    let stream = pieces(&text(2 * PART_BYTES + 100)).concat();
    for kept_len in 0..stream.len() {
        assert_eq!(judge(&stream[..kept_len]), Some(Fault::Truncated), "{kept_len}");
        assert!(mlz::list_frames(&stream[..kept_len]).any(|frame| frame.is_err()), "{kept_len}");
    }
}

#[test]
fn a_changed_byte_anywhere_is_an_error() {
    let stream = pieces(&text(2 * PART_BYTES + 100)).concat();
    for at in 0..stream.len() {
        let mut damaged = stream.clone();
        damaged[at] ^= 1 << (at % 8);
        assert!(judge(&damaged).is_some(), "{at}");
    }
}

#[test]
fn a_part_that_is_dropped_repeated_moved_or_borrowed_is_an_error() {
    let mut own = pieces(&text(4 * PART_BYTES));
    own.extend([pieces(&data::zeros(4 * PART_BYTES)).swap_remove(1), vec![0; 512]]);
    let orders: [(&[usize], Fault); 9] = [
        (&[1, 2, 3, 4], Fault::PartOrder),
        (&[0, 2, 3, 4], Fault::PartOrder),
        (&[0, 1, 2, 4], Fault::Index),
        (&[0, 1, 1, 2, 3, 4], Fault::PartOrder),
        (&[0, 0, 1, 2, 3, 4], Fault::PartOrder),
        (&[0, 2, 1, 3, 4], Fault::PartOrder),
        (&[0, 5, 2, 3, 4], Fault::Index),
        (&[0, 1, 2, 3, 6], Fault::PartOrder),
        (&[0, 1, 2, 3, 4, 4], Fault::Magic),
    ];
    for (order, fault) in orders {
        let stream = join(&own, order);
        assert_eq!(judge(&stream), Some(fault), "{order:?}");
        assert!(mlz::list_frames(&stream[..]).any(|frame| frame.is_err()), "{order:?}");
        assert!(!mlz::decompress(&stream).unwrap_err().is_padding());
    }
}

#[test]
fn parts_must_have_the_size_and_the_header_of_the_first() {
    let (full, short, empty) = (pieces(&text(2 * PART_BYTES)), pieces(&text(100)), pieces(&[]));
    let larger = mlz::compress_with(&text(5000), &Options::compact().with_parts(5000).unwrap()).unwrap();
    let mut other_window = full[1].clone();
    other_window[7] += 1;
    let cases = [
        ([&short[0][..], &full[1], &full[2]].concat(), Fault::PartOrder),
        ([&full[0][..], &other_window, &full[2]].concat(), Fault::PartOrder),
        ([&full[0][..], &with_number(empty[0].clone(), NUMBER_AT, 1), &full[2]].concat(), Fault::FrameSize),
        (with_number(larger, SIZE_AT, 4999), Fault::PartSize),
        (with_number(full.concat(), SIZE_AT, 4095), Fault::ReservedPart),
        (with_number(full.concat(), SIZE_AT, (1 << 40) + 1), Fault::ReservedPart),
        (with_number(full.concat(), NUMBER_AT, (1 << 50) + 1), Fault::ReservedPart),
    ];
    for (number, (stream, fault)) in cases.into_iter().enumerate() {
        assert_eq!(judge(&repaired(stream)), Some(fault), "case {number}");
    }
}

#[test]
fn a_hostile_index_or_part_size_takes_no_memory() {
    let stream = pieces(&text(3 * PART_BYTES)).concat();
    let (index_at, checksum_at) = (stream.len() - 64, stream.len() - 8);
    // An entry's size, the count and the decoded size, each with a checksum that holds.
    for at in [index_at + 4, checksum_at - 16, checksum_at - 8] {
        for number in [0, 1, 4, 1 << 32, u64::MAX / 12, u64::MAX] {
            let (mut hostile, mut crc) = (with_number(stream.clone(), at, number), Crc::default());
            crc.take_in(&hostile[index_at..checksum_at]);
            hostile[checksum_at..][..4].copy_from_slice(&crc.value().to_le_bytes());
            let usage = heap::measure(|| SeekReader::new(Cursor::new(&hostile)).parts().unwrap_err());
            assert!(usage.peak_bytes < 100 << 10, "{}", usage.peak_bytes);
            assert_eq!(judge(&hostile), Some(Fault::Index));
        }
    }
    let huge = repaired(with_number(pieces(&text(PART_BYTES)).concat(), SIZE_AT, 1 << 40));
    assert_eq!(judge(&huge), None);
    let usage = heap::measure(|| mlz::decompress_with(&huge, &Options::new().with_threads(8)).unwrap());
    assert!(usage.peak_bytes < 1 << 20, "{}", usage.peak_bytes);
}

#[test]
fn salvage_goes_on_from_the_next_part() {
    let text = data::log_lines(4 * PART_BYTES);
    let mut own = pieces(&text);
    let mut damaged = own[1].clone();
    damaged[60] ^= 1;
    own.extend([damaged, own[0][1..].to_vec(), own[2][..100].to_vec()]);
    let cases: [(&[usize], &[usize]); 6] = [
        (&[0, 5, 2, 3, 4], &[0, 2, 3]),
        (&[6, 1, 2, 3, 4], &[1, 2, 3]),
        (&[0, 1, 7, 3, 4], &[0, 1, 3]),
        (&[0, 2, 3, 4], &[0, 2, 3]),
        (&[2, 3, 4], &[2, 3]),
        (&[0, 1, 0, 1, 2, 3, 4], &[0, 1, 0, 1, 2, 3]),
    ];
    let parts: Vec<_> = text.chunks(PART_BYTES).map(<[u8]>::to_vec).collect();
    for (order, kept) in cases {
        let (stream, mut bytes) = (join(&own, order), Vec::new());
        let mut reader = MlzReader::with_options(&stream[..], &Options::new().with_threads(2)).salvage();
        reader.read_to_end(&mut bytes).unwrap();
        assert!(bytes == join(&parts, kept), "{order:?}");
        assert_eq!(reader.take_gaps().len(), 1, "{order:?}");
    }
}

#[test]
fn an_error_names_the_next_part() {
    let own = pieces(&data::log_lines(4 * PART_BYTES));
    let mut stream = own.concat();
    stream[own[0].len() + 60] ^= 1;
    for threads in [1, 4] {
        let Outcome { error, .. } =
            run_on(&mut Decoder::with_options(&any_window().with_threads(threads)), &stream, usize::MAX, 0);
        let found = error.map(|error| (error.kind(), error.later_frame()));
        assert_eq!(found, Some((ErrorKind::Corrupt, Some((own[0].len() + own[1].len()) as u64))));
    }
}

#[test]
fn each_part_starts_afresh_from_the_dictionary() {
    let shared = data::noise(PART_BYTES);
    let (text, dictionary) = (shared.repeat(4), Dictionary::from_text(&shared).unwrap());
    let second = reference::dictionary::Dictionary::parse(&dictionary.to_bytes()).unwrap();
    let options = Options::messages().with_parts(PART_BYTES as u64).unwrap().with_dictionary(dictionary.clone());
    let packed = mlz::compress_with(&text, &options).unwrap();
    assert!(packed.len() < PART_BYTES / 4, "{}", packed.len());
    assert_eq!(Dictionary::id_in_frame(&packed[..64]), Ok(Some(dictionary.id())));
    let decoded = reference::decode_with(&packed, &second);
    assert!(decoded.fault.is_none() && decoded.bytes == text);

    let options = options.with_threads(3).with_read_ahead_limit(u64::MAX);
    assert!(mlz::compress_with(&text, &options).unwrap() == packed);
    assert!(mlz::decompress_with(&packed, &options).unwrap() == text);
    let mut reader = SeekReader::with_options(Cursor::new(&packed), &options);
    let (range, mut bytes) = (reader.parts().unwrap()[2].compressed_range(), Vec::new());
    assert!(reader.read_to_end(&mut bytes).is_ok() && bytes == text);
    let part = &packed[range.start as usize..range.end as usize];
    assert!(mlz::decompress_part(part, &options).unwrap() == shared);
    assert_eq!(mlz::decompress_part(part, &Options::new()).unwrap_err().kind(), ErrorKind::Dictionary);
}
