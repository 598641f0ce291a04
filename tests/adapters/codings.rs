//! The promises that another coding, or leaving out checksums, could break.

use std::io::ErrorKind;

use mlz::{MessageCompressor, MessageDecompressor, Options};

use crate::awkward::{MANNERS, Manner, Wire};
use crate::data::{Rng, noise, text, x86_code};
use crate::decompressing::assert_fails;
use crate::families::{BLOCK_BYTES, builds, cases, codings, decompress_every_way, frame_of, messages_in, small};

/// Blocks that are coded, stored, filtered, and filtered from another base.
fn messages() -> [Vec<u8>; 5] {
    [text(1, 30), text(2, BLOCK_BYTES), noise(3, 700), x86_code(3000).repeat(2), text(4, 1)]
}

#[test]
fn output_depends_on_no_adapter_transport_write_size_or_earlier_stream() {
    let (messages, mut rng) = (messages(), Rng::new(1));
    for options in codings(small()) {
        let (expected, _) = frame_of(&messages, &options);
        let whole = mlz::compress_with(&messages.concat(), &options).unwrap();
        for (family, manner) in cases() {
            let (wire, mut writer) = (Wire::sink(manner), (family.writer)(&Wire::sink(Manner::Plain), &options));
            writer.send(&messages[3][500..]);
            writer.reset(&wire);
            for (index, message) in messages.iter().enumerate() {
                message.chunks(1 + rng.skewed(4095)).try_for_each(|chunk| writer.write_all(chunk)).unwrap();
                writer.send(&[]);
                assert!(messages_in(&wire.written()) == (messages[..=index].to_vec(), vec![]));
            }
            writer.end_with(&[]).unwrap();
            assert!(wire.written() == expected);
            let (source, build) = (Wire::source(&messages.concat(), manner), *rng.pick(&builds(false)));
            assert!((family.compressing_reader)(&source, &options, build).read_all() == whole);
        }
    }
}

#[test]
fn frames_of_every_coding_read_as_one_stream() {
    let packed: Vec<u8> = codings(small()).flat_map(|options| frame_of(&messages(), &options).0).collect();
    for manner in MANNERS {
        decompress_every_way(&packed, &small().with_checksums(false), manner, |output, end| {
            assert!(end.is_ok() && output == messages().concat().repeat(6));
        });
        // The first two are dense and light, which needs no option.
        decompress_every_way(&packed, &small(), manner, |output, end| {
            assert!(output == messages().concat().repeat(2));
            assert_fails(end, ErrorKind::InvalidData, &["with_checksums(false)"]);
        });
    }
}

#[test]
fn input_truncated_anywhere_is_unexpected_eof_after_every_whole_block() {
    let messages = [&b"to be or not to be"[..], b"to be or not"];
    for options in codings(small()) {
        let (packed, ends) = frame_of(&messages, &options);
        for kept_len in 0..packed.len() {
            decompress_every_way(&packed[..kept_len], &options, MANNERS[kept_len % MANNERS.len()], |output, end| {
                assert_eq!(output, messages[..ends.partition_point(|&end| end <= kept_len)].concat());
                assert_fails(end, ErrorKind::UnexpectedEof, &["cut or never finished"]);
            });
        }
    }
}

#[test]
fn mangled_input_is_an_error_within_the_limits_and_checksums_let_no_wrong_byte_out() {
    let (data, mut rng) = (messages().concat(), Rng::new(1));
    for (options, has_checksums) in
        codings(small().with_size_limit(data.len() as u64)).zip([true, true, false, false, false])
    {
        let (packed, _) = frame_of(&messages(), &options);
        for seed in 0..30 {
            let (mut mangled, start) = (packed.clone(), rng.below(packed.len()));
            mangled.splice(start..packed.len().min(start + rng.below(20)), noise(seed, rng.below(20)));
            decompress_every_way(&mangled, &options, Manner::Fitful(seed), |output, end| {
                assert!(output.len() <= data.len() && (data.starts_with(output) || !has_checksums));
                assert_eq!(end.is_ok(), mangled == packed);
            });
        }
    }
}

fn deliver(message: &[u8], sender: &Options, receiver: &Options) -> Result<Vec<u8>, mlz::Error> {
    let packed = MessageCompressor::with_options(sender).compress(message)?.to_vec();
    MessageDecompressor::with_options(receiver).decompress(&packed).map(|message| message.to_vec())
}

#[test]
fn the_default_limits_accept_dense_frames_of_every_level_and_preset() {
    let dense = |options: Options| options.with_dense(true);
    for level in 1..=9 {
        let packed = mlz::compress_with(b"x", &dense(Options::new()).with_level(level).unwrap()).unwrap();
        assert_eq!(mlz::decompress(&packed).unwrap(), b"x");
    }
    for preset in [Options::messages(), Options::compact()] {
        assert_eq!(deliver(b"x", &dense(preset.clone()), &Options::compact()).unwrap(), b"x");
        assert_eq!(deliver(b"x", &dense(Options::new()), &dense(preset.clone())).unwrap(), b"x");
        let wider = dense(Options::new()).with_window(Options::new().window() * 2).unwrap();
        assert_eq!(deliver(b"x", &wider, &dense(preset)).unwrap_err().kind(), mlz::ErrorKind::WindowLimit);
    }
}

#[test]
fn a_refusal_of_a_dense_frame_names_its_tables_and_the_limit_that_would_do() {
    let sender = Options::new().with_dense(true);
    let (window, needed) = (sender.window(), sender.window_needed());
    let error = deliver(b"x", &sender, &Options::messages().with_window_limit(needed - 1)).unwrap_err();
    let words = format!("window of {window} bytes and its tables count as {needed} bytes, above the window limit of");
    assert!(error.to_string().contains(&words) && error.refused_size() == Some(needed), "{error}");
    assert!(deliver(b"x", &sender, &Options::messages()).is_err());
    assert_eq!(deliver(b"x", &sender, &Options::messages().with_window_limit(needed)).unwrap(), b"x");
}
