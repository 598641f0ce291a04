//! Readers and writers that decompress.

use std::io::{self, ErrorKind};

use mlz::Options;

use crate::awkward::{MANNERS, Manner, Wire};
use crate::data::{Rng, noise, text};
use crate::families::{BLOCK_BYTES, builds, cases, decompress_every_way, frame_of, retry, small};

const MESSAGES: [&[u8]; 3] = [b"to be or not to be", b"that is the question", b"to be or not"];

/// The messages that lie wholly before `offset`.
fn verified_before(offset: usize, ends: &[usize]) -> Vec<u8> {
    MESSAGES[..ends.partition_point(|&end| end <= offset)].concat()
}

#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(result: io::Result<T>, kind: ErrorKind, words: &[&str]) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && words.iter().all(|word| error.to_string().contains(word)), "{error:?}: {error}");
}

fn assert_restores(packed: &[u8], options: &Options, manner: Manner, data: &[u8]) {
    decompress_every_way(packed, options, manner, |output, end| {
        end.unwrap();
        assert!(output == data);
    });
}

#[test]
fn short_interrupted_and_blocked_transports_lose_and_repeat_nothing() {
    let messages = [text(1, 9000), noise(2, 5000), text(3, 40)];
    let (packed, _) = frame_of(&messages, &small());
    for manner in MANNERS {
        assert_restores(&packed, &small(), manner, &messages.concat());
    }
}

#[test]
fn input_truncated_anywhere_is_unexpected_eof_after_every_verified_byte() {
    let (packed, ends) = frame_of(&MESSAGES, &small());
    for kept_len in 0..packed.len() {
        decompress_every_way(&packed[..kept_len], &small(), MANNERS[kept_len % MANNERS.len()], |output, end| {
            assert_eq!(output, verified_before(kept_len, &ends));
            assert_fails(end, ErrorKind::UnexpectedEof, &["cut or never finished"]);
        });
    }
}

#[test]
fn damage_is_invalid_data_with_its_offset_and_sticks() {
    let (mut packed, ends) = frame_of(&MESSAGES, &small());
    packed[ends[1] - 1] ^= 1;
    for manner in MANNERS {
        decompress_every_way(&packed, &small(), manner, |output, end| {
            assert_eq!(output, MESSAGES[0]);
            assert_eq!(mlz::Error::from_io(end.as_ref().unwrap_err()).unwrap().offset(), Some(ends[0] as u64));
            assert_fails(end, ErrorKind::InvalidData, &[&format!("offset {}", ends[0])]);
        });
    }
}

#[test]
fn no_byte_of_a_damaged_block_is_released() {
    let (packed, ends) = frame_of(&MESSAGES, &small());
    for offset in 0..packed.len() {
        let mut damaged = packed.clone();
        damaged[offset] ^= 1 << (offset % 8);
        decompress_every_way(&damaged, &small(), Manner::Plain, |output, end| {
            assert!(end.is_err());
            assert_eq!(output, verified_before(offset, &ends));
        });
    }
}

#[test]
fn every_verified_byte_is_released_before_waiting_for_input() {
    // The large block takes an async adapter several time slices, with no further input to wake it.
    let messages = [text(1, 50), text(2, 500).repeat(400)];
    let (packed, ends) = frame_of(&messages, &Options::new());
    for (family, manner) in cases() {
        for (count, &end) in (1..).zip(&ends) {
            let expected = messages[..count].concat();
            for build in builds(false) {
                let wire = Wire::source(&packed, manner).stalling_at(end);
                let (output, end) = (family.reader)(&wire, &Options::new(), build).drain();
                assert!(output == expected);
                assert_fails(end, ErrorKind::WouldBlock, &[]);
            }
            let wire = Wire::sink(manner);
            (family.decompressing_writer)(&wire, &Options::new()).send(&packed[..end]);
            assert!(wire.written() == expected);
        }
    }
}

#[test]
fn a_decompressing_writer_passes_on_a_block_without_a_flush() {
    let (packed, ends) = frame_of(&MESSAGES, &small());
    for (family, _) in cases().filter(|&(_, manner)| manner == Manner::Plain) {
        let wire = Wire::sink(Manner::Plain);
        let mut writer = (family.decompressing_writer)(&wire, &small());
        writer.write_all(&packed[..ends[0]]).unwrap();
        assert_eq!(wire.written(), MESSAGES[0]);
    }
}

#[test]
fn joined_frames_read_as_one_stream() {
    let parts = [text(1, 5000), vec![], text(2, 10)];
    let options = [small(), Options::new(), Options::compact()];
    let frames = parts.iter().zip(&options).flat_map(|(part, options)| mlz::compress_with(part, options).unwrap());
    let packed: Vec<u8> = frames.collect();
    for manner in MANNERS {
        assert_restores(&packed, &small(), manner, &parts.concat());
    }
}

#[test]
fn anything_else_after_a_frame_is_an_error_from_its_first_byte() {
    let (frame, _) = frame_of(&MESSAGES, &small());
    for (manner, trailer) in MANNERS.into_iter().zip([&b"\0"[..], b"\n", b"\x1f\x8b", b"\xADx"]) {
        decompress_every_way(&[&frame, trailer].concat(), &small(), manner, |output, end| {
            assert_eq!(output, MESSAGES.concat());
            assert_fails(end, ErrorKind::InvalidData, &[&format!("offset {}", frame.len())]);
        });
    }
}

#[test]
fn a_reader_can_stop_after_one_frame_without_waiting() {
    for data in [vec![], text(1, 5000)] {
        let frame = mlz::compress_with(&data, &small()).unwrap();
        for (family, manner) in cases() {
            for build in builds(true) {
                let wire = Wire::source(&frame, manner).stalling_at(frame.len());
                assert!((family.reader)(&wire, &small(), build).read_all() == data);
            }
        }
    }
}

#[test]
fn a_reader_on_a_buf_read_takes_no_byte_past_the_frame() {
    let (frame, _) = frame_of(&MESSAGES, &small());
    for (family, manner) in cases() {
        let wire = Wire::source(&[&frame[..], &frame, b"trailer"].concat(), manner);
        let mut reader = (family.reader)(&wire, &small(), builds(true)[1]);
        for frames in 1..=2 {
            assert_eq!(reader.read_all(), MESSAGES.concat());
            assert_eq!(retry(|| reader.read(&mut [0])).unwrap(), 0);
            assert_eq!(reader.reset(&wire).state().position, frames * frame.len());
        }
    }
}

#[test]
fn the_window_limit_accepts_every_level_and_a_refusal_names_the_option() {
    for level in 1..=9 {
        let packed = mlz::compress_with(b"x", &Options::new().with_level(level).unwrap()).unwrap();
        assert_restores(&packed, &Options::new(), Manner::Plain, b"x");
    }
    let packed = mlz::compress_with(b"x", &Options::new().with_window(200_000_000).unwrap()).unwrap();
    decompress_every_way(&packed, &Options::new(), Manner::Plain, |output, end| {
        assert!(output.is_empty());
        assert_fails(end, ErrorKind::InvalidData, &["200000000", "134217728", "with_window_limit"]);
    });
    assert_restores(&packed, &Options::new().with_window_limit(200_000_000), Manner::Plain, b"x");
}

#[test]
fn the_size_limit_counts_all_frames_and_a_refusal_names_the_option() {
    let packed = mlz::compress_with(&[0; 3000], &small()).unwrap().repeat(2);
    decompress_every_way(&packed, &small().with_size_limit(5999), Manner::Plain, |output, end| {
        assert_eq!(output.len(), 3000);
        assert_fails(end, ErrorKind::InvalidData, &["6000", "5999", "with_size_limit"]);
    });
    assert_restores(&packed, &small().with_size_limit(6000), Manner::Plain, &[0; 6000]);
}

#[test]
fn mangled_input_gives_no_panic_and_no_wrong_byte() {
    let messages = [text(1, 100), text(2, BLOCK_BYTES + 500), noise(3, 100), text(4, 20)];
    let ((packed, _), data) = (frame_of(&messages, &small()), messages.concat());
    let mut rng = Rng::new(1);
    for seed in 0..150 {
        let (mut mangled, start) = (packed.clone(), rng.below(packed.len()));
        let end = packed.len().min(start + rng.below(20));
        mangled.splice(start..end, noise(seed, rng.below(20)));
        decompress_every_way(&mangled, &small(), Manner::Fitful(seed), |output, end| {
            assert!(data.starts_with(output));
            assert_eq!(end.is_ok(), mangled == packed);
        });
    }
}

#[test]
fn other_formats_and_newer_versions_are_named() {
    let inputs: [(&[u8], &str); 8] = [
        (b"\x1f\x8b\x08\0", "gzip"),
        (b"\xfd7zXZ\0\0", "xz"),
        (b"\x28\xb5\x2f\xfd\0", "zstd"),
        (b"BZh9", "bzip2"),
        (b"\x04\x22\x4d\x18", "lz4"),
        (b"PK\x03\x04", "zip"),
        (b"\xADMLZ\x03", "version 3"),
        (b"plain text", "not an mlz stream"),
    ];
    for (input, name) in inputs {
        for manner in MANNERS {
            decompress_every_way(input, &small(), manner, |_, end| assert_fails(end, ErrorKind::InvalidData, &[name]));
        }
    }
}
