//! Frames without checksums.

use std::io::{Read, Write};

use mlz::{Coding, Decoder, Error, ErrorKind, MlzReader, MlzWriter, Options};

use crate::CODINGS;
use crate::compare::{any_window, assert_agrees, run, run_on};
use crate::data;

fn unchecked(coding: Coding) -> Options {
    Options::compact().with_coding(coding).with_checksums(false)
}

/// A writer that has sent each line of `text` as a message.
fn log(text: &[u8], options: &Options) -> MlzWriter<Vec<u8>> {
    let mut writer = MlzWriter::with_options(Vec::new(), options);
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        writer.write_all(line).and_then(|()| writer.flush()).unwrap();
    }
    writer
}

#[test]
fn a_short_message_has_one_byte_of_framing() {
    for coding in CODINGS {
        let mut writer = log(b"hello\n", &unchecked(coding));
        let before = writer.get_ref().len();
        writer.write_all(b"hello again\n").and_then(|()| writer.flush()).unwrap();
        let block = &writer.get_ref()[before..];
        assert_eq!(usize::from(block[0]), block.len() - 1);
    }
}

#[test]
fn a_decoder_refuses_them_unless_its_options_allow_them() {
    let (checked, stream) =
        (mlz::compress(b"to be").unwrap(), mlz::compress_with(b" or", &unchecked(Coding::Plain)).unwrap());
    let joined = [&checked[..], &stream].concat();
    let outcome = run_on(&mut Decoder::new(), &joined, usize::MAX, 0);
    let (error, offset) = (outcome.error.unwrap(), checked.len());
    assert_eq!((&outcome.bytes[..], error.kind()), (&b"to be"[..], ErrorKind::NoChecksums));
    let message = format!("the frame at offset {offset} has no checksums; Options::with_checksums(false) accepts it");
    assert_eq!(error.to_string(), message);
    assert_eq!(mlz::decompress_with(&joined, &unchecked(Coding::Dense)).unwrap(), b"to be or");
    // Allowing them does not stop a decoder from verifying those that it gets.
    let mut damaged = joined;
    damaged[offset - 7] ^= 1;
    assert_eq!(run_on(&mut Decoder::with_options(&any_window()), &damaged, usize::MAX, 0).bytes, b"");
}

#[test]
fn every_truncation_and_flipped_bit_is_noticed_by_the_end_of_the_frame() {
    let (text, mut decoder) = (data::log_lines(400), Decoder::with_options(&any_window()));
    for coding in CODINGS {
        let stream = log(&text, &unchecked(coding)).finish().unwrap();
        assert_eq!(run_on(&mut decoder, &stream, 1, 1).bytes, text);
        for at in 0..stream.len() {
            let flipped = [&stream[..at], &[stream[at] ^ 1 << (at % 8)], &stream[at + 1..]].concat();
            for bad in [&stream[..at], &flipped] {
                let outcome = run_on(&mut decoder, bad, usize::MAX, 0);
                assert!(outcome.error.is_some() && mlz::list_frames(bad).any(|frame| frame.is_err()), "{at}");
                assert_agrees(bad, &outcome);
            }
        }
    }
}

#[test]
fn a_listing_tells_how_each_frame_was_written() {
    for (coding, checksums) in CODINGS.into_iter().flat_map(|coding| [(coding, false), (coding, true)]) {
        let options = Options::new().with_coding(coding).with_checksums(checksums);
        let stream = log(&data::log_lines(1000), &options).finish().unwrap();
        let frame = mlz::list_frames(&stream[..]).next().unwrap().unwrap();
        assert_eq!((frame.coding(), frame.has_checksums(), frame.decoded_size()), (coding, checksums, 1000));
        assert_eq!((frame.compressed_size(), frame.window_needed()), (stream.len() as u64, options.window_needed()));
        assert_eq!(stream[4], if coding != Coding::Plain || !checksums { 2 } else { 1 });
    }
}

#[test]
fn salvage_skips_them_whatever_the_options_allow() {
    let (checked, stream) =
        (mlz::compress(b"to be").unwrap(), mlz::compress_with(b" or", &unchecked(Coding::Plain)).unwrap());
    let joined = [&stream[..], &checked, &stream, &checked].concat();
    for options in [Options::new(), unchecked(Coding::Plain)] {
        let (mut reader, mut text) = (MlzReader::with_options(&joined[..], &options).salvage(), Vec::new());
        reader.read_to_end(&mut text).unwrap();
        assert_eq!(text, b"to beto be");
        let gaps = reader.take_gaps();
        assert_eq!(Vec::from_iter(gaps.iter().map(|gap| gap.end() - gap.start())), [stream.len() as u64; 2]);
        assert!(gaps[0].cause().to_string().ends_with("has no checksums, so salvage cannot verify it"));
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs a temporary folder")]
fn one_that_a_crash_left_is_finished_only_where_they_are_allowed() {
    let (text, folder) = (data::log_lines(1000), tempfile::tempdir().unwrap());
    let (path, options) = (folder.path().join("log.mlz"), unchecked(Coding::Dense));
    std::fs::write(&path, log(&text, &options).get_ref()).unwrap();
    let refusal = mlz::open_append(&path, &Options::new()).unwrap_err();
    assert_eq!(Error::from_io(&refusal).unwrap().kind(), ErrorKind::NoChecksums);
    drop(mlz::open_append(&path, &options).unwrap());
    assert_eq!(mlz::decompress_with(&std::fs::read(&path).unwrap(), &options).unwrap(), text);
}

#[test]
fn the_pinned_stream_decodes_as_its_twin_with_checksums_does() {
    let stream = include_bytes!("v2/good-unchecked.mlz");
    assert_eq!(assert_agrees(stream, &run(stream)).fault, None);
    assert!(run(stream) == run(include_bytes!("v1/good-messages.mlz")));
}
