//! The promises that a base could break.

use std::io::{Cursor, ErrorKind};

use mlz::{Base, MessageCompressor, MessageDecompressor, Options};

use crate::awkward::{MANNERS, Manner, Wire};
use crate::data::{Rng, noise, text};
use crate::decompressing::assert_fails;
use crate::families::{BLOCK_BYTES, builds, cases, codings, decompress_every_way, frame_of, small};

fn old() -> Vec<u8> {
    [text(1, 30_000), noise(2, 20 * BLOCK_BYTES)].concat()
}

/// Text that is new, that is mostly old, and that is old and longer than any block can be.
fn messages() -> [Vec<u8>; 4] {
    let old = old();
    let scraps = (0..300).flat_map(|index| &old[index * 331..][..20 + index % 70]).copied().collect();
    [text(3, 30), scraps, old[20_000..].to_vec(), noise(4, 700)]
}

fn with_base(options: Options) -> Options {
    options.with_base(Base::from_reader(Cursor::new(old())).unwrap())
}

#[test]
fn a_patch_depends_on_no_adapter_transport_write_size_or_earlier_stream() {
    let (messages, mut rng) = (messages(), Rng::new(1));
    for options in codings(small()).take(3) {
        let (expected, _) = frame_of(&messages, &with_base(options.clone()));
        let whole = mlz::compress_with(&messages.concat(), &with_base(options.clone())).unwrap();
        assert!(expected.len() < messages.concat().len() / 10);
        for (family, manner) in cases() {
            // Each builds the base's index anew, between pauses if it makes any.
            let options = with_base(options.clone());
            let (wire, mut writer) = (Wire::sink(manner), (family.writer)(&Wire::sink(Manner::Plain), &options));
            writer.send(&messages[1][500..]);
            writer.reset(&wire);
            for message in &messages {
                message.chunks(1 + rng.skewed(4095)).try_for_each(|chunk| writer.write_all(chunk)).unwrap();
                writer.send(&[]);
            }
            writer.end_with(&[]).unwrap();
            assert!(wire.written() == expected);
            let (source, build) = (Wire::source(&messages.concat(), Manner::Plain), *rng.pick(&builds(false)));
            assert!((family.compressing_reader)(&source, &options, build).read_all() == whole);
        }
    }
}

#[test]
fn patches_and_other_frames_read_as_one_stream_and_a_wrong_base_gives_no_byte() {
    let frames = |options| [frame_of(&messages(), &with_base(options)).0, mlz::compress(b"between").unwrap()].concat();
    let packed: Vec<u8> = codings(small()).take(3).flat_map(frames).collect();
    let (right, expected) = (with_base(small().with_checksums(false)), [&messages().concat()[..], b"between"].concat());
    decompress_every_way(&packed, &right, Manner::Fitful(1), |output, end| {
        assert!(end.is_ok() && output == expected.repeat(3));
    });
    for manner in MANNERS {
        decompress_every_way(&packed, &small().with_base(Base::new(text(1, 9))), manner, |output, end| {
            assert!(output.is_empty());
            assert_fails(end, ErrorKind::InvalidData, &["base is wrong"]);
        });
    }
}

#[test]
fn messages_are_patches_too_with_a_shrink_after_each() {
    for options in codings(with_base(Options::compact())).chain([with_base(Options::new())]) {
        let (mut sender, mut receiver) =
            (MessageCompressor::with_options(&options), MessageDecompressor::with_options(&options));
        for message in messages().iter().chain([&Vec::new()]).cycle().take(10) {
            let packed = sender.compress(message).unwrap().to_vec();
            assert!(receiver.decompress(&packed).unwrap() == *message);
            sender.shrink();
            receiver.shrink();
        }
    }
}
